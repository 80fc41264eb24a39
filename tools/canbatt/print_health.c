/* Shows the level and the findings in one way, for `health`, `status`, `top` and `watch`. */
#include "tools/canbatt/print_health.h"

#include "tools/canbatt/print_reply.h"

#include <time.h>

#define MARGIN 2

int health_number(const json_t *health)
{
    return member_is(health, "level", "ok")         ? HEALTH_OK
           : member_is(health, "level", "warning")  ? HEALTH_WARNING
           : member_is(health, "level", "critical") ? HEALTH_CRITICAL
                                                    : HEALTH_UNKNOWN;
}

const char *health_word(int number)
{
    static const char *const words[] = {"OK", "WARNING", "CRITICAL", "UNKNOWN"};

    return words[number];
}

const char *finding_mark(const json_t *finding)
{
    if (json_object_get(finding, "acknowledged"))
        return member_flag(finding, "stale") ? " (stale, acknowledged)" : " (acknowledged)";
    if (member_flag(finding, "stale"))
        return " (stale)";
    return member_flag(finding, "provisional") ? " (provisional)" : "";
}

static const json_t *leader_of(const json_t *findings, const json_t *finding)
{
    const char *id = member_text(finding, "follows");

    for (size_t i = 0; *id && i < json_array_size(findings); i++)
        if (member_is(json_array_get(findings, i), "id", id))
            return json_array_get(findings, i);
    return NULL;
}

/* Findings that follow each other in a circle are each their own entry. */
static const json_t *entry_of(const json_t *findings, const json_t *finding)
{
    const json_t *entry = finding;

    for (size_t steps = 0; steps < json_array_size(findings); steps++) {
        const json_t *leader = leader_of(findings, entry);

        if (!leader)
            return entry;
        entry = leader;
    }
    return finding;
}

bool finding_is_entry(const json_t *findings, const json_t *finding)
{
    return entry_of(findings, finding) == finding;
}

struct shown finding_followers(const json_t *findings, const json_t *entry)
{
    struct shown ids = {""};
    const json_t *finding = NULL;
    size_t index = 0;

    json_array_foreach (findings, index, finding)
        if (finding != entry && entry_of(findings, finding) == entry)
            text_append(ids.text, sizeof ids.text, "%s%s", *ids.text ? ", " : "",
                        member_text(finding, "id"));
    return ids;
}

static enum tone level_tone(const json_t *object)
{
    static const enum tone tones[] = {TONE_GOOD, TONE_DOUBT, TONE_BAD, TONE_BAD};

    return tones[health_number(object)];
}

static void print_devices(struct page *page, const json_t *health, const char *key)
{
    const json_t *device = NULL;
    size_t index = 0;

    json_array_foreach (json_object_get(health, key), index, device)
        page_print(page, TONE_PLAIN, "%s%s%s%s", index ? "" : "; ", index ? "" : key,
                   index ? ", " : ": ", json_string_value(device));
}

static void print_summary(struct page *page, const json_t *health)
{
    const json_t *findings = json_object_get(health, "findings");
    size_t count = 0;
    size_t acknowledged = 0;

    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *finding = json_array_get(findings, i);

        if (!finding_is_entry(findings, finding))
            continue;
        count++;
        acknowledged += json_object_get(finding, "acknowledged") != NULL;
    }
    page_begin_line(page, 0, MARGIN);
    page_print(page, level_tone(health), "%s", health_word(health_number(health)));
    if (count == 0)
        page_print(page, TONE_PLAIN, ": no findings");
    else
        page_print(page, TONE_PLAIN, ": %zu finding%s", count, count == 1 ? "" : "s");
    if (acknowledged > 0)
        page_print(page, TONE_PLAIN, ", %zu acknowledged", acknowledged);
    if (member_flag(health, "provisional"))
        page_print(page, TONE_DOUBT, " (provisional)");
    print_devices(page, health, "asleep");
    print_devices(page, health, "absent");
    page_end_line(page);
}

void acknowledgment_print(struct page *page, const json_t *acknowledged)
{
    time_t until = (time_t)member_integer(acknowledged, "until");
    const char *note = member_text(acknowledged, "note");
    struct tm parts = {0};
    char date[32] = "";

    if (localtime_r(&until, &parts))
        strftime(date, sizeof date, "%Y-%m-%d %H:%M", &parts);
    page_line(page, TONE_PLAIN, "Acknowledged by uid %lld until %s%s%s",
              member_integer(acknowledged, "uid"), date, *note ? ": " : "", note);
}

static void print_name(struct page *page, const json_t *finding)
{
    page_print(page, level_tone(finding), "%s ", member_text(finding, "level"));
    page_print(page, TONE_STRONG, "%s%s", member_text(finding, "id"), finding_mark(finding));
}

static void print_followers(struct page *page, size_t margin, const char *ids)
{
    if (!*ids)
        return;
    page_begin_line(page, margin, margin + MARGIN);
    page_line(page, TONE_PLAIN, "Also reported as %s", ids);
}

static void print_briefly(struct page *page, const json_t *finding, const char *followers)
{
    page_begin_line(page, MARGIN, 2 * MARGIN);
    print_name(page, finding);
    page_line(page, TONE_PLAIN, ": %s", member_text(finding, "text"));
    print_followers(page, (size_t)2 * MARGIN, followers);
}

static void print_with_advice(struct page *page, const json_t *finding, const char *followers)
{
    decimal age = 0;

    page_end_line(page);
    page_begin_line(page, 0, MARGIN);
    print_name(page, finding);
    if (member_decimal(finding, "age", &age))
        page_print(page, TONE_PLAIN, ", for %s", duration_shown(age).text);
    page_end_line(page);
    page_begin_line(page, MARGIN, MARGIN);
    page_line(page, TONE_PLAIN, "%s", member_text(finding, "text"));
    page_begin_line(page, MARGIN, 2 * MARGIN);
    page_line(page, TONE_PLAIN, "Advice: %s", member_text(finding, "advice"));
    print_followers(page, MARGIN, followers);
    if (json_object_get(finding, "acknowledged")) {
        page_begin_line(page, MARGIN, 2 * MARGIN);
        acknowledgment_print(page, json_object_get(finding, "acknowledged"));
    }
}

void health_print(struct page *page, const json_t *health, bool with_advice)
{
    const json_t *findings = json_object_get(health, "findings");
    const json_t *finding = NULL;
    size_t index = 0;

    print_summary(page, health);
    json_array_foreach (findings, index, finding)
        if (finding_is_entry(findings, finding))
            (with_advice ? print_with_advice
                         : print_briefly)(page, finding, finding_followers(findings, finding).text);
}
