/* Compares what the daemon says with what it said before, and passes on the changes. */
#include "tools/mqtt/mirror.h"

#include "lib/base/json.h"
#include "os/clock.h"

#include <stdio.h>

void mirror_init(struct mirror *mirror, struct outbox *outbox)
{
    *mirror =
        (struct mirror){.outbox = outbox,
                        .published = json_object(),
                        .readings = json_object(),
                        .faults = json_array(),
                        .health = {.outbox = outbox, .concerned = json_object(), .renew_at = NEVER},
                        .fresh = true};
}

void mirror_free(struct mirror *mirror)
{
    json_decref(mirror->bus);
    json_decref(mirror->devices);
    json_decref(mirror->described);
    json_decref(mirror->published);
    json_decref(mirror->readings);
    json_decref(mirror->faults);
    json_decref(mirror->fault_quality);
    json_decref(mirror->health.verdict);
    json_decref(mirror->health.concerned);
}

static void forget_unpublished(struct mirror *mirror)
{
    const char *name = key_after(mirror->readings, NULL);

    for (const char *next = NULL; name; name = next) {
        next = key_after(mirror->readings, name);
        if (!json_object_get(mirror->published, name)) {
            outbox_remove(mirror->outbox, topic_of_signal(name).text);
            json_object_del(mirror->readings, name);
        }
    }
}

bool mirror_announces(const struct mirror *mirror, const char *name)
{
    const json_t *signal = json_object_get(mirror->described, name);

    return member_flag(signal, "alarm") && !member_is(signal, "level", "ignore");
}

void mirror_announce_daemon(struct mirror *mirror, bool online)
{
    struct buffer payload = payload_begin(NULL);

    json_text(&payload, "event", "daemon");
    json_flag(&payload, "online", online);
    outbox_announce(mirror->outbox, &payload);
}

void mirror_take_description(struct mirror *mirror, json_t *reply)
{
    json_t *signals = json_object_get(reply, "signals");

    if (!mirror->current)
        mirror_announce_daemon(mirror, true);
    mirror->current = true;
    keep_instead(&mirror->described, signals);
    mirror->outbox->failed |=
        !signal_filter_select(&mirror->outbox->options->filter, signals, mirror->published);
    forget_unpublished(mirror);
}

static void put_quality(struct buffer *payload, const char *quality, bool current)
{
    bool lasting = strcmp(quality, "unknown") == 0 || strcmp(quality, "unavailable") == 0 ||
                   strcmp(quality, "error") == 0;

    json_text(payload, "quality", current || lasting ? quality : "stale");
}

static void retain_reading(struct mirror *mirror, const char *name, const json_t *reading,
                           enum urgency urgency)
{
    struct buffer payload = payload_begin(mirror->current ? reading : NULL);
    decimal deadband =
        signal_filter_deadband(&mirror->outbox->options->filter, member_text(reading, "unit"));
    decimal number = 0;

    member_copy(&payload, reading, "value");
    member_copy(&payload, reading, "unit");
    put_quality(&payload, member_text(reading, "quality"), mirror->current);
    member_copy(&payload, reading, "assumed");
    member_copy(&payload, reading, "measured");
    json_end(&payload);
    struct topic *topic =
        outbox_retain(mirror->outbox, topic_of_signal(name).text, &payload, urgency);
    if (topic && mirror->current && member_decimal(reading, "value", &number))
        topic_apply_deadband(topic, number, deadband);
}

static void announce_alarm(struct mirror *mirror, const char *name, const json_t *reading)
{
    struct buffer payload = payload_begin(reading);
    struct topic_name device;

    snprintf(device.text, sizeof device.text, "%.*s", (int)strcspn(name, "."), name);
    json_text(&payload, "event", "alarm");
    json_text(&payload, "device", device.text);
    json_text(&payload, "signal", signal_of(name, device.text));
    json_flag(&payload, "active", member_flag(reading, "value"));
    member_copy(&payload, reading, "assumed");
    outbox_announce(mirror->outbox, &payload);
}

static const json_t *last_reading(struct mirror *mirror, const char *name)
{
    void *entry = json_object_iter_at(mirror->readings, name);
    const char *text = json_string_value(json_object_iter_value(entry));

    if (text)
        mirror->outbox->failed |=
            json_object_iter_set_new(mirror->readings, entry, reply_parse(text)) < 0;
    return json_object_iter_value(entry);
}

/* The payload's own time does not say how old such a reading is. */
static bool needs_date(const struct mirror *mirror, const char *name, const json_t *reading)
{
    const json_t *signal = json_object_get(mirror->published, name);

    return signal && !member_flag(signal, "alarm") &&
           !json_is_null(json_object_get(reading, "value")) &&
           (member_flag(signal, "lasting") || member_is(reading, "quality", "stale"));
}

/* Gives the reading `measured` if it needs that, and returns whether that is news to the broker. */
static bool date_reading(struct mirror *mirror, const char *name, json_t *reading)
{
    decimal age = 0;

    if (!needs_date(mirror, name, reading) || !member_decimal(reading, "age", &age))
        return false;
    usec measured = clock_wall() - age / 1000;
    mirror->outbox->failed |=
        json_object_set_new(reading, "measured", json_integer(measured / SECONDS(1))) < 0;
    const struct topic *topic = outbox_find(mirror->outbox, topic_of_signal(name).text);
    return measured_is_news(topic ? topic->measured_sent : 0, measured);
}

static void take_reading(struct mirror *mirror, const char *name, json_t *reading)
{
    const json_t *before = last_reading(mirror, name);
    bool alarm = mirror_announces(mirror, name);
    bool other_meaning = mirror->fresh || member_differs(before, reading, "quality") ||
                         member_differs(before, reading, "unit") ||
                         member_differs(before, reading, "assumed");

    if (!json_object_get(mirror->published, name))
        return;
    bool measured_anew = date_reading(mirror, name, reading);
    if (other_meaning || measured_anew || member_differs(before, reading, "value"))
        retain_reading(mirror, name, reading,
                       alarm || other_meaning ? URGENCY_AT_ONCE : URGENCY_PACED);
    /* Silence clears nothing, so a stale reading can begin an alarm but cannot end one. */
    if (alarm && (member_flag(reading, "value") || member_is(reading, "quality", "ok")))
        announce_alarm(mirror, name, reading);
    mirror->outbox->failed |= json_object_set(mirror->readings, name, reading) < 0;
}

void mirror_take_values(struct mirror *mirror, json_t *reply)
{
    json_t *values = json_object_get(reply, "values");

    for_each_key (name, values)
        take_reading(mirror, name, json_object_get(values, name));
}

void mirror_take_change(struct mirror *mirror, json_t *line)
{
    const char *name = member_text(line, "name");

    if (needs_date(mirror, name, line))
        mirror->lacks_ages = true;
    else
        take_reading(mirror, name, line);
}

/* Retains the state of the bus, a device or its faults, if the topic says something else. */
static void retain_state(struct mirror *mirror, const char *name, struct buffer *payload)
{
    const struct topic *topic = outbox_find(mirror->outbox, name);

    json_end(payload);
    if (mirror->fresh || !topic ||
        strcmp(payload_after_time(topic->payload), payload_after_time(buffer_text(payload))) != 0)
        outbox_retain(mirror->outbox, name, payload, URGENCY_AT_ONCE);
    buffer_free(payload);
}

static void retain_bus(struct mirror *mirror)
{
    struct buffer payload = payload_begin(NULL);

    member_copy(&payload, mirror->bus, "interface");
    json_text(&payload, "state", mirror->current ? member_text(mirror->bus, "state") : NULL);
    retain_state(mirror, TOPIC_BUS, &payload);
}

static void retain_devices(struct mirror *mirror)
{
    for_each_key (name, mirror->devices) {
        const json_t *device = json_object_get(mirror->devices, name);
        struct buffer payload = payload_begin(NULL);

        member_copy(&payload, device, "type");
        member_copy(&payload, device, "address");
        if (mirror->current)
            member_copy(&payload, device, "online");
        else
            json_text(&payload, "online", NULL);
        retain_state(mirror, topic_of_device(name, "").text, &payload);
    }
}

void mirror_take_status(struct mirror *mirror, json_t *reply)
{
    json_t *devices = json_object_get(reply, "devices");

    keep_instead(&mirror->bus, json_object_get(reply, "bus"));
    retain_bus(mirror);
    for_each_key (name, mirror->devices) {
        if (!json_object_get(devices, name)) {
            outbox_remove(mirror->outbox, topic_of_device(name, "").text);
            outbox_remove(mirror->outbox, topic_of_device(name, "/faults").text);
        }
    }
    keep_instead(&mirror->devices, devices);
    retain_devices(mirror);
}

static void put_fault(struct buffer *payload, const json_t *fault)
{
    static const char *const keys[] = {"spn", "fmi", "count", "text", "old_layout", "bytes", NULL};

    for (const char *const *key = keys; *key; key++)
        member_copy(payload, fault, *key);
}

static void retain_faults(struct mirror *mirror, const char *device)
{
    const json_t *fault = NULL;
    size_t index = 0;

    if (!json_object_get(mirror->fault_quality, device))
        return;
    struct buffer payload = payload_begin(NULL);
    put_quality(&payload, member_text(mirror->fault_quality, device), mirror->current);
    json_begin_list(&payload, "faults");
    json_array_foreach (mirror->faults, index, fault) {
        if (!member_is(fault, "device", device))
            continue;
        json_begin(&payload, NULL);
        put_fault(&payload, fault);
        json_end(&payload);
    }
    json_end_list(&payload);
    retain_state(mirror, topic_of_device(device, "/faults").text, &payload);
}

static void announce_fault(struct mirror *mirror, const json_t *fault, bool active)
{
    struct buffer payload = payload_begin(fault);

    json_text(&payload, "event", "fault");
    member_copy(&payload, fault, "device");
    json_flag(&payload, "active", active);
    put_fault(&payload, fault);
    outbox_announce(mirror->outbox, &payload);
}

/* Records a fault as active or gone, and returns whether that is a change. */
static bool set_fault(struct mirror *mirror, json_t *fault, bool active)
{
    size_t at = fault_find(mirror->faults, fault);

    if (active == (at < json_array_size(mirror->faults)))
        return false;
    announce_fault(mirror, fault, active);
    if (active) {
        /* The fault is announced again when it goes, and must not carry this time then. */
        json_object_del(fault, "time");
        mirror->outbox->failed |= json_array_append(mirror->faults, fault) < 0;
    } else {
        json_array_remove(mirror->faults, at);
    }
    return true;
}

void mirror_take_fault(struct mirror *mirror, json_t *line)
{
    if (set_fault(mirror, line, member_flag(line, "active")))
        retain_faults(mirror, member_text(line, "device"));
}

/* A fault is gone only if a current list lacks it. One that the configuration ignores is forgotten:
 * the daemon does not tell a watcher when it comes or goes, so it cannot be listed as current. */
static void reconcile_faults(struct mirror *mirror, json_t *listed, const char *device)
{
    bool current = member_is(mirror->fault_quality, device, "ok");
    json_t *fault = NULL;
    size_t index = 0;

    for (size_t at = json_array_size(mirror->faults); current && at-- > 0;) {
        fault = json_array_get(mirror->faults, at);
        if (member_is(fault, "device", device) &&
            fault_find(listed, fault) == json_array_size(listed))
            set_fault(mirror, fault, false);
    }
    json_array_foreach (listed, index, fault)
        if (member_is(fault, "device", device) && member_is(fault, "level", "ignore"))
            json_array_remove(mirror->faults, fault_find(mirror->faults, fault));
        else if (member_is(fault, "device", device))
            set_fault(mirror, fault, true);
    retain_faults(mirror, device);
}

/* Ends each fault that an earlier run announced and that a current list lacks. What is no longer
 * configured will never be seen to end, and is forgotten. */
static void settle_unended(struct mirror *mirror, const json_t *listed)
{
    struct unended *unended = &mirror->outbox->events.unended;
    const json_t *qualities = mirror->fault_quality;

    for (size_t at = json_array_size(unended->events); at-- > 0;) {
        const json_t *event = json_array_get(unended->events, at);
        const char *device = member_text(event, "device");
        const json_t *fault = json_array_get(listed, fault_find(listed, event));
        bool alarm = member_is(event, "event", "alarm");
        struct topic_name name;

        snprintf(name.text, sizeof name.text, "%s.%s", device, member_text(event, "signal"));
        if (alarm ? !mirror_announces(mirror, name.text)
                  : !json_object_get(qualities, device) || member_is(fault, "level", "ignore"))
            unended_forget(unended, at);
        else if (!alarm && !fault && member_is(qualities, device, "ok"))
            announce_fault(mirror, event, false);
    }
}

void mirror_take_faults(struct mirror *mirror, json_t *reply)
{
    json_t *qualities = json_object_get(reply, "quality");
    json_t *listed = json_object_get(reply, "faults");

    keep_instead(&mirror->fault_quality, qualities);
    for (size_t at = json_array_size(mirror->faults); at-- > 0;)
        if (!json_object_get(qualities, member_text(json_array_get(mirror->faults, at), "device")))
            json_array_remove(mirror->faults, at);
    for_each_key (device, qualities)
        reconcile_faults(mirror, listed, device);
    settle_unended(mirror, listed);
    mirror->fresh = false;
}

void mirror_leave(struct mirror *mirror)
{
    health_mirror_lapse(&mirror->health);
    for_each_key (name, mirror->devices)
        if (member_is(json_object_get(mirror->devices, name), "type", "battery"))
            outbox_release(mirror->outbox, topic_of_device(name, "/signals/").text);
}

void mirror_lapse(struct mirror *mirror)
{
    bool was_current = mirror->current;

    mirror->outbox->waking = mirror->current = false;
    mirror->fresh = true;
    health_mirror_lapse(&mirror->health);
    /* The first time, the broker may hold the bus's state from an earlier run. */
    if (was_current || !mirror->lapsed)
        retain_bus(mirror);
    mirror->lapsed = true;
    if (!was_current)
        return;
    retain_devices(mirror);
    for_each_key (name, mirror->devices)
        retain_faults(mirror, name);
    for_each_key (name, mirror->readings)
        retain_reading(mirror, name, last_reading(mirror, name), URGENCY_AT_ONCE);
}
