/* Decides when the daemon's verdict is announced and retained. It judges nothing.
 *
 * A verdict here is the daemon's in the form that MQTT gives it. It has `time` and `level`, and its
 * findings have `since` in place of `age`. What is provisional is left out, so `level` is null
 * until one is known. A `health` event that was announced can be read as a verdict too. */
#include "tools/mqtt/health_mirror.h"

#include "lib/base/json.h"
#include "os/clock.h"

#include <stdlib.h>

/* A connection has one last will, and `status` takes it. So that a verdict does not outlive a dead
 * bridge, it says when it expires, and is renewed before that. These are in keep-alive periods. */
#define RENEWED_AFTER 3
#define EXPIRES_AFTER 4
/* The daemon's times move by this much when it restarts. */
#define JITTER SECONDS(10)

enum finding_form { FINDING_CURRENT, FINDING_LAST_KNOWN, FINDING_BRIEF };

/* An age would be wrong as soon as the broker had stored it, so it becomes the time `since`. */
static void write_finding(struct buffer *out, json_t *finding, usec time, enum finding_form form)
{
    json_t *acknowledged = json_object_get(finding, "acknowledged");
    usec age = member_time(finding, "age", NEVER);

    json_begin(out, NULL);
    for_each_key (key, finding)
        if (strcmp(key, "age") != 0 && strcmp(key, "stale") != 0 &&
            (form != FINDING_BRIEF || strcmp(key, "advice") != 0))
            member_copy(out, finding, key);
    if (age != NEVER)
        json_seconds(out, "since", (time - age) / 1000 * 1000);
    json_flag_if_set(out, "stale", form == FINDING_LAST_KNOWN || member_flag(finding, "stale"));
    if (acknowledged) {
        json_begin(out, "acknowledged");
        for_each_key (key, acknowledged)
            member_copy(out, acknowledged, key);
        json_end(out);
    }
    json_end(out);
}

static void write_findings(struct buffer *out, const json_t *verdict, enum finding_form form)
{
    usec time = member_time(verdict, "time", clock_wall());
    json_t *finding = NULL;
    size_t index = 0;

    json_begin_list(out, "findings");
    json_array_foreach (json_object_get(verdict, "findings"), index, finding)
        if (!member_flag(finding, "provisional"))
            write_finding(out, finding, time, form);
    json_end_list(out);
}

static void write_names(struct buffer *out, const json_t *verdict, const char *key)
{
    const json_t *names = json_object_get(verdict, key);

    json_begin_list(out, key);
    for (size_t i = 0; i < json_array_size(names); i++)
        json_text(out, NULL, json_string_value(json_array_get(names, i)));
    json_end_list(out);
}

static void write_devices(struct buffer *out, const json_t *verdict)
{
    write_names(out, verdict, "asleep");
    if (json_object_get(verdict, "absent"))
        write_names(out, verdict, "absent");
}

/* A daemon of release 1.1.0 marks only the findings. */
static bool is_provisional(const json_t *line)
{
    const json_t *finding = NULL;
    size_t index = 0;

    json_array_foreach (json_object_get(line, "findings"), index, finding)
        if (member_flag(finding, "provisional"))
            return true;
    return member_flag(line, "provisional");
}

/* Takes a reply to `health` or a watcher's line. Returns a new object, or NULL without memory. */
static json_t *verdict_read(const json_t *line)
{
    bool provisional = is_provisional(line);
    struct buffer text = {0};

    json_begin(&text, NULL);
    json_seconds(&text, "time", member_time(line, "time", clock_wall() / 1000 * 1000));
    json_text(&text, "level",
              json_string_value(json_object_get(line, provisional ? "last_level" : "level")));
    json_flag_if_set(&text, "provisional", provisional);
    write_devices(&text, line);
    write_findings(&text, line, FINDING_CURRENT);
    json_end(&text);
    json_t *verdict = reply_parse(buffer_text(&text));
    buffer_free(&text);
    return verdict;
}

/* A clock that is wrong or is set moves `until` and `since` alike, which replaces nothing. */
static bool acknowledgments_differ(const json_t *one, const json_t *other)
{
    const json_t *first = json_object_get(one, "acknowledged");
    const json_t *second = json_object_get(other, "acknowledged");
    usec moved = member_time(first, "until", 0) - member_time(second, "until", 0);
    usec clock_moved = member_time(one, "since", 0) - member_time(other, "since", 0);

    return member_differs(first, second, "uid") || member_differs(first, second, "note") ||
           (llabs(moved) > JITTER && llabs(moved - clock_moved) > JITTER);
}

/* A finding's start and the reading in its text are no news. */
static const json_t *find(const json_t *verdict, const json_t *wanted)
{
    const json_t *finding = NULL;
    size_t index = 0;

    json_array_foreach (json_object_get(verdict, "findings"), index, finding)
        if (!member_differs(finding, wanted, "id") && !member_differs(finding, wanted, "level") &&
            !acknowledgments_differ(finding, wanted))
            return finding;
    return NULL;
}

/* Returns whether the verdict has this finding, and nothing in it is news. */
static bool verdict_has(const json_t *verdict, const json_t *finding)
{
    const json_t *found = find(verdict, finding);

    return found && !member_differs(found, finding, "stale");
}

/* Returns whether the findings are news after `before`, which is NULL if nothing is known. */
static bool verdict_differs(const json_t *before, const json_t *verdict)
{
    const json_t *findings = json_object_get(verdict, "findings");
    /* After a start or a resume every finding is stale until its device is heard. */
    bool provisional = member_flag(verdict, "provisional");
    const json_t *finding = NULL;
    size_t index = 0;

    json_array_foreach (findings, index, finding)
        if (provisional ? !find(before, finding) : !verdict_has(before, finding))
            return true;
    return !before ||
           json_array_size(json_object_get(before, "findings")) != json_array_size(findings);
}

/* Notes the device of each finding that one verdict has and the other lacks. */
static void note_concerned(struct health_mirror *health, const json_t *one, const json_t *other)
{
    const json_t *finding = NULL;
    size_t index = 0;

    json_array_foreach (json_object_get(one, "findings"), index, finding)
        if (!verdict_has(other, finding))
            health->outbox->failed |=
                json_object_set_new(health->concerned, member_text(finding, "device"),
                                    json_true()) < 0;
}

void health_mirror_hurry_readings(struct health_mirror *health)
{
    for_each_key (device, health->concerned)
        outbox_hurry(health->outbox, topic_of_device(device, "/signals/").text, clock_now());
    json_object_clear(health->concerned);
}

static void announce(struct health_mirror *health, const json_t *verdict)
{
    json_auto_t *before = unended_last(&health->outbox->events.unended, "health");
    struct buffer event = payload_begin(verdict);

    json_text(&event, "event", "health");
    member_copy(&event, verdict, "level");
    write_findings(&event, verdict, FINDING_BRIEF);
    if (verdict_differs(before, verdict)) {
        outbox_announce(health->outbox, &event);
        note_concerned(health, verdict, before);
        note_concerned(health, before, verdict);
    } else if (member_differs(before, verdict, "level")) {
        /* The first verdict of a healthy vehicle is no news, but it gives the last level. */
        json_end(&event);
        health->outbox->failed |=
            !unended_note(&health->outbox->events.unended, buffer_text(&event));
    }
    buffer_free(&event);
}

/* Returns the verdict in a reply or a line, having announced it, or NULL if none is known yet. */
static json_t *take(struct health_mirror *health, const json_t *line)
{
    json_t *verdict = verdict_read(line);

    health->outbox->failed |= !verdict;
    health->provisional = member_flag(verdict, "provisional");
    if (*member_text(verdict, "level"))
        announce(health, verdict);
    else
        keep_instead(&verdict, NULL);
    return verdict;
}

void health_mirror_take_event(struct health_mirror *health, json_t *line)
{
    json_decref(take(health, line));
}

static void retain_verdict(struct health_mirror *health, enum urgency urgency)
{
    usec lifetime = EXPIRES_AFTER * SECONDS(health->outbox->options->keepalive);
    struct buffer payload = payload_begin(NULL);

    member_copy(&payload, health->verdict, "level");
    json_text(&payload, "last_level", member_text(health->verdict, "level"));
    json_text(&payload, "quality", "ok");
    json_seconds(&payload, "expires", (clock_wall() + lifetime) / SECONDS(1) * SECONDS(1));
    write_devices(&payload, health->verdict);
    write_findings(&payload, health->verdict, FINDING_CURRENT);
    json_end(&payload);
    outbox_retain(health->outbox, TOPIC_HEALTH, &payload, urgency);
}

static bool devices_differ(const json_t *before, const json_t *verdict)
{
    return !member_flag(verdict, "provisional") &&
           (member_differs(before, verdict, "asleep") || member_differs(before, verdict, "absent"));
}

void health_mirror_take_reply(struct health_mirror *health, json_t *reply)
{
    json_auto_t *verdict = take(health, reply);
    bool same = health->renew_at != NEVER && !verdict_differs(health->verdict, verdict) &&
                !devices_differ(health->verdict, verdict);
    usec now = clock_now();

    if (!verdict) {
        health_mirror_lapse(health);
    } else if (!same || now >= health->renew_at) {
        keep_instead(&health->verdict, verdict);
        health->renew_at = now + RENEWED_AFTER * SECONDS(health->outbox->options->keepalive);
        retain_verdict(health, same                  ? URGENCY_RENEWAL
                               : health->provisional ? URGENCY_AT_ONCE
                                                     : URGENCY_FIRST);
    }
}

void health_mirror_lapse(struct health_mirror *health)
{
    /* The first time, the broker may hold a verdict from an earlier run. */
    if (health->renew_at == NEVER && outbox_has(health->outbox, TOPIC_HEALTH))
        return;
    json_auto_t *announced = unended_last(&health->outbox->events.unended, "health");
    const json_t *last = health->verdict ? health->verdict : announced;
    struct buffer payload = payload_begin(NULL);
    json_text(&payload, "level", NULL);
    json_text(&payload, "last_level", json_string_value(json_object_get(announced, "level")));
    json_text(&payload, "quality", health->verdict ? "stale" : "unknown");
    write_findings(&payload, last, FINDING_LAST_KNOWN);
    json_end(&payload);
    outbox_retain(health->outbox, TOPIC_HEALTH, &payload, URGENCY_FIRST);
    health->renew_at = NEVER;
}
