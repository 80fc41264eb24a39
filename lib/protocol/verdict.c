/* Writes the level and the findings, with their text and advice. */
#include "lib/protocol/verdict.h"

#include "lib/health/wording.h"
#include "lib/protocol/replies.h"

static void render_level(struct buffer *out, const struct health *health, uint64_t devices)
{
    enum level last = health_level(health, devices, false);

    json_text(out, "level", level_name(health_level(health, devices, true)));
    if (!health_is_provisional(health, devices))
        return;
    json_flag(out, "provisional", true);
    json_text(out, "last_level", health->was_known || last != LEVEL_OK ? level_name(last) : NULL);
}

void render_acknowledgment(struct buffer *out, const struct acknowledgment *acknowledgment,
                           usec time, usec now)
{
    usec until = time - now + acknowledgment->given + acknowledgment->lasts;

    if (acknowledgment->lasts <= 0)
        return;
    json_begin(out, "acknowledged");
    json_count(out, "uid", acknowledgment->uid);
    json_seconds(out, "until", (until + SECONDS(1) / 2) / SECONDS(1) * SECONDS(1));
    json_text(out, "note", *acknowledgment->note ? acknowledgment->note : NULL);
    json_end(out);
}

static void render_findings(struct buffer *out, const struct health *health, uint64_t devices,
                            usec time, usec now)
{
    json_begin_list(out, "findings");
    for (const struct finding *finding = health->findings;
         finding < health->findings + health->count; finding++) {
        if (!finding_concerns(finding, devices))
            continue;
        json_begin(out, NULL);
        json_text(out, "id", finding->id);
        json_text(out, "device", finding->device ? finding->device->config->name : NULL);
        json_text(out, "level", level_name(finding->level));
        render_age(out, "age", finding->since, now);
        json_flag_if_set(out, "stale", finding->stale);
        json_flag_if_set(out, "provisional", finding->provisional);
        if (*finding->follows)
            json_text(out, "follows", finding->follows);
        render_acknowledgment(out, &finding->acknowledgment, time, now);
        json_text(out, "text", finding_text(health, finding).text);
        json_text(out, "advice", finding_advice(finding).text);
        json_end(out);
    }
    json_end_list(out);
}

static uint64_t those_that(const struct table *table, bool (*are)(const struct device *device))
{
    uint64_t devices = 0;

    for (size_t i = 0; i < table->device_count; i++)
        devices |= (uint64_t)are(&table->devices[i]) << i;
    return devices;
}

static void render_names(struct buffer *out, const char *key, const struct table *table,
                         uint64_t devices)
{
    json_begin_list(out, key);
    for (size_t i = 0; i < table->device_count; i++)
        if (devices >> i & 1U)
            json_text(out, NULL, table->devices[i].config->name);
    json_end_list(out);
}

void reply_health(struct buffer *out, const struct health *health, uint64_t devices, usec time,
                  usec now)
{
    const struct table *table = health->table;
    uint64_t absent = devices & those_that(table, device_is_absent);

    reply_begin(out, true);
    render_level(out, health, devices);
    render_names(out, "asleep", table, devices & those_that(table, device_is_asleep));
    if (absent)
        render_names(out, "absent", table, absent);
    render_findings(out, health, devices, time, now);
    json_end_line(out);
}

void health_event_begin(struct buffer *out, usec time, const struct health *health, usec now)
{
    event_begin(out, time, "health");
    render_level(out, health, UINT64_MAX);
    render_findings(out, health, UINT64_MAX, time, now);
}
