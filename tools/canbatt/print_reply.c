/* Puts readings, faults and the results of writes into words. */
#include "tools/canbatt/print_reply.h"

#include <stdio.h>

struct shown duration_shown(decimal seconds)
{
    long long whole = seconds / UNITS(1);
    struct shown shown;

    if (whole < 120)
        snprintf(shown.text, sizeof shown.text, "%lld s", whole);
    else if (whole < 2 * 3600)
        snprintf(shown.text, sizeof shown.text, "%lld min", whole / 60);
    else if (whole < 2 * 86400)
        snprintf(shown.text, sizeof shown.text, "%lld h", whole / 3600);
    else
        snprintf(shown.text, sizeof shown.text, "%lld days", whole / 86400);
    return shown;
}

bool reading_is_known(const json_t *reading)
{
    return member_is(reading, "quality", "ok") || member_is(reading, "quality", "written");
}

struct shown reading_doubt(const json_t *reading)
{
    struct shown shown = member_shown(reading, "quality");
    decimal age = 0;

    if (member_is(reading, "quality", "stale") && member_decimal(reading, "age", &age))
        text_append(shown.text, sizeof shown.text, ": last heard %s ago", duration_shown(age).text);
    else if (member_is(reading, "quality", "unknown"))
        text_append(shown.text, sizeof shown.text, ": never heard or written");
    else if (member_is(reading, "quality", "unavailable"))
        text_append(shown.text, sizeof shown.text, ": the device has no value for it");
    else if (member_is(reading, "quality", "error"))
        text_append(shown.text, sizeof shown.text, ": the device sends no valid value");
    else if (member_is(reading, "quality", "written"))
        text_append(shown.text, sizeof shown.text, ": last sent, and cannot be read back");
    return shown;
}

struct shown fault_shown(const json_t *fault)
{
    struct shown shown = member_shown(fault, "text");
    long long count = member_integer(fault, "count");

    /* In the old layout the SPN is only a guess, and the text already shows the bytes. */
    if (member_flag(fault, "old_layout"))
        return shown;
    /* Leaves room for the code after the longest text. */
    text_clean(shown.text, sizeof shown.text - 128, shown.text, strlen(shown.text));
    text_append(shown.text, sizeof shown.text, " (SPN %lld, FMI %lld", member_integer(fault, "spn"),
                member_integer(fault, "fmi"));
    if (count > 1)
        text_append(shown.text, sizeof shown.text, ", %lld times", count);
    text_append(shown.text, sizeof shown.text, ")");
    return shown;
}

const char *faults_doubt(const char *quality)
{
    if (strcmp(quality, "ok") == 0)
        return NULL;
    if (strcmp(quality, "unavailable") == 0)
        return "the device has no trouble codes";
    if (strcmp(quality, "stale") == 0)
        return "the last report is stale";
    return "the device has not reported them";
}

struct shown reading_shown(const json_t *reading)
{
    bool ok = member_is(reading, "quality", "ok");
    bool assumed = member_flag(reading, "assumed");
    bool has_value = !json_is_null(json_object_get(reading, "value"));
    struct shown shown =
        has_value ? member_with_unit(reading, "value") : member_shown(reading, "quality");

    /* Leaves room for the marks after the longest text. */
    text_clean(shown.text, sizeof shown.text - 64, shown.text, strlen(shown.text));
    if (has_value && !ok)
        text_append(shown.text, sizeof shown.text, " (%s%s)", member_text(reading, "quality"),
                    assumed ? ", assumed" : "");
    else if (assumed)
        text_append(shown.text, sizeof shown.text, " (assumed)");
    return shown;
}

enum tone reading_tone(const json_t *reading)
{
    return reading_is_known(reading) && !member_flag(reading, "assumed") ? TONE_PLAIN : TONE_DOUBT;
}

void readings_print(json_t *values)
{
    struct page page = page_unwrapped();
    size_t longest = 0;

    for_each_key (name, values)
        if (strlen(name) > longest)
            longest = strlen(name);
    for_each_key (name, values) {
        const json_t *reading = json_object_get(values, name);

        page_print(&page, TONE_PLAIN, "%s", name);
        page_tab(&page, longest + 2);
        page_line(&page, reading_tone(reading), "%s", reading_shown(reading).text);
    }
    page_flush(&page);
}

static void print_result(struct page *page, const json_t *part)
{
    if (member_is(part, "result", "confirmed"))
        page_line(page, TONE_GOOD, "confirmed");
    else if (member_flag(part, "unchanged"))
        page_line(page, TONE_PLAIN, "sent (it was so already)");
    else if (member_is(part, "result", "sent"))
        page_line(page, TONE_DOUBT, "sent (no read-back)");
    else if (member_is(part, "result", "dry_run"))
        page_line(page, TONE_PLAIN, "dry run, nothing sent");
    else if (member_is(part, "result", "not_sent"))
        page_line(page, TONE_BAD, "not sent");
    else
        page_line(page, TONE_BAD, "%s", member_text(part, "result"));
}

static void print_part(struct page *page, const json_t *part)
{
    const json_t *old = json_object_get(part, "old");
    const json_t *value = json_object_get(part, "value");

    page_print(page, TONE_PLAIN, "%s: ", member_text(part, "name"));
    if (value && !json_is_null(value)) {
        if (old && !json_is_null(old))
            page_print(page, TONE_PLAIN, "%s -> ", member_shown(part, "old").text);
        page_print(page, TONE_PLAIN, "%s, ", member_with_unit(part, "value").text);
    }
    print_result(page, part);
}

void write_reply_print(const struct caller *caller)
{
    const json_t *reply = caller->reply;
    const json_t *entry = NULL;
    size_t index = 0;

    if (caller_echo(caller))
        return;
    struct page page = page_unwrapped();
    json_array_foreach (json_object_get(reply, "parts"), index, entry)
        print_part(&page, entry);
    if (index == 0 && json_object_get(reply, "result"))
        print_result(&page, reply);
    json_array_foreach (json_object_get(reply, "frames"), index, entry)
        page_line(&page, TONE_PLAIN, "  frame %s", json_string_value(entry));
    page_flush(&page);
    if (json_object_get(reply, "warning"))
        complain("warning: %s", member_text(reply, "warning"));
}
