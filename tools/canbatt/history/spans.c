/* Opens and closes the episodes of findings and of gaps. */
#include "tools/canbatt/history/spans.h"

#include "lib/base/array.h"
#include "lib/health/repeats.h"
#include "lib/health/wording.h"

#include <stdlib.h>

/* A gap that is shorter than this is only a difference in rounding. */
#define BREAK_LEAST MILLISECONDS(1)
/* A reading that comes later than this says little of why a finding was raised. */
#define READINGS_WITHIN SECONDS(60)

static const struct finding *find_finding(const struct spans *spans, const char *id)
{
    const struct finding *finding = health_finding(spans->health, id);

    return finding && !finding->provisional ? finding : NULL;
}

static void open_finding(struct spans *spans, struct open_finding *open,
                         const struct finding *finding, usec from)
{
    *open = (struct open_finding){
        .head = {.kind = EPISODE_FINDING, .level = finding->level, .from = from, .to = NEVER}};
    open->head.seen = spans->report->now;
    open->head.of_battery = finding->device && finding->device->codec->is_battery;
    open->head.of_starter = finding->device && finding->device->config->battery.engine;
    open->number = finding->number;
    open->readings_due = finding_readings_due(finding);
    spans->awaits_readings |= open->readings_due > 0;
    memcpy(open->id, finding->id, sizeof open->id);
    episodes_add(&spans->report->episodes, &open->head,
                 (const char *[]){finding->id, finding_text(spans->health, finding).text,
                                  finding_advice(finding).text});
}

static void reword_finding(struct spans *spans, struct open_finding *open)
{
    const struct finding *finding = find_finding(spans, open->id);

    if (!finding || finding->stale || spans->report->now - open->head.from > READINGS_WITHIN) {
        open->readings_due = 0;
        return;
    }
    size_t due = finding_readings_due(finding);
    if (due < open->readings_due)
        episodes_reword(&spans->report->episodes, &open->head,
                        (const char *[]){finding->id, finding_text(spans->health, finding).text,
                                         finding_advice(finding).text});
    open->readings_due = due;
}

void spans_reword(struct spans *spans)
{
    spans->awaits_readings = false;
    for (size_t i = 0; i < spans->finding_count; i++) {
        if (spans->findings[i].readings_due > 0)
            reword_finding(spans, &spans->findings[i]);
        spans->awaits_readings |= spans->findings[i].readings_due > 0;
    }
}

/* Returns false if it has ended. One that has changed its level goes on as a new episode. */
static bool follow_finding(struct spans *spans, struct open_finding *open)
{
    const struct finding *finding = find_finding(spans, open->id);
    usec now = spans->report->now;
    /* The clocks may not show how old a finding is that the daemon has remembered. */
    bool remembered =
        finding && finding->since < spans->health->woke && finding->number == open->number;

    if (finding && !spans->recording && !remembered &&
        finding->since + spans->offset > spans->broke_off)
        finding = NULL;
    if (finding)
        open->number = finding->number;
    if (finding && finding->level == open->head.level)
        return true;
    open->head.to = spans->recording || finding ? now : spans->broke_off;
    open->head.end_unseen = !spans->recording && !finding;
    episodes_update(&spans->report->episodes, &open->head);
    if (finding)
        open_finding(spans, open, finding, now);
    return finding != NULL;
}

static struct open_finding *find_open(const struct spans *spans, const char *id)
{
    for (size_t i = 0; i < spans->finding_count; i++)
        if (strcmp(spans->findings[i].id, id) == 0)
            return &spans->findings[i];
    return NULL;
}

static bool link_to(const struct spans *spans, uint64_t *link, const char *id)
{
    const struct open_finding *other = find_open(spans, id);

    if (!other || *link == episode_link(&other->head))
        return false;
    *link = episode_link(&other->head);
    return true;
}

static void link_to_leader(struct spans *spans, struct open_finding *open)
{
    const struct finding *finding = find_finding(spans, open->id);

    if (!finding)
        return;
    bool changed = link_to(spans, &open->head.leader, finding->follows);
    if (link_to(spans, &open->head.repeats, repeats_cause(spans->health, finding)) || changed)
        episodes_update(&spans->report->episodes, &open->head);
}

static const struct finding *oldest_not_open(const struct spans *spans)
{
    const struct health *health = spans->health;
    const struct finding *oldest = NULL;

    for (const struct finding *finding = health->findings;
         finding < health->findings + health->count; finding++)
        if (!finding->provisional && (!oldest || finding->since < oldest->since) &&
            !find_open(spans, finding->id))
            oldest = finding;
    return oldest;
}

static void end_gap(struct spans *spans, struct device_gaps *gaps, usec time)
{
    struct episode_head *gap = &gaps->gap;

    if (gap->kind != EPISODE_GAP)
        return;
    gap->to = gaps->last_end = time;
    if (time <= gaps->excused_until || time - gap->from < BREAK_LEAST)
        gap->kind = EPISODE_VOID;
    episodes_update(&spans->report->episodes, gap);
    if (gaps->waiting_count == ARRAY_LENGTH(gaps->waiting))
        memmove(gaps->waiting, gaps->waiting + 1, --gaps->waiting_count * sizeof *gap);
    gaps->waiting[gaps->waiting_count++] = *gap;
    gap->kind = EPISODE_VOID;
}

static void begin_gap(struct spans *spans, struct device_gaps *gaps, enum gap_cause cause,
                      usec from)
{
    bool after_gap = gaps->gap.kind == EPISODE_GAP || from == gaps->last_end;

    end_gap(spans, gaps, from);
    gaps->excused_until = LONG_AGO;
    gaps->gap = (struct episode_head){.kind = EPISODE_GAP,
                                      .cause = cause,
                                      .from = from,
                                      .to = NEVER,
                                      .after_gap = after_gap,
                                      .has_before = gaps->has_last,
                                      .before = gaps->last};
    episodes_add(&spans->report->episodes, &gaps->gap,
                 (const char *[]){gaps->name, gaps->voltage, ""});
}

static enum gap_cause cause_of_silence(const struct device *device)
{
    return device_is_asleep(device) ? GAP_ASLEEP : GAP_SILENT;
}

void spans_verdict(struct spans *spans)
{
    const struct table *table = spans->health->table;
    size_t kept = 0;

    /* The state at the end of the window is the last that counts. */
    if (spans->report->now > spans->report->to)
        return;
    for (size_t i = 0; i < spans->finding_count; i++)
        if (follow_finding(spans, &spans->findings[i]))
            spans->findings[kept++] = spans->findings[i];
    spans->finding_count = kept;
    for (const struct finding *finding = NULL; (finding = oldest_not_open(spans));) {
        struct open_finding *grown =
            realloc(spans->findings, (spans->finding_count + 1) * sizeof *grown);

        spans->report->out_of_memory |= !grown;
        if (!grown)
            return;
        spans->findings = grown;
        open_finding(spans, &grown[spans->finding_count++], finding,
                     finding->since + spans->offset);
    }
    for (size_t i = 0; i < spans->finding_count; i++)
        link_to_leader(spans, &spans->findings[i]);
    for (size_t i = 0; spans->recording && i < table->device_count; i++) {
        const struct episode_head *gap = &spans->devices[i].gap;

        if (gap->kind == EPISODE_GAP && gap->cause == GAP_ASLEEP &&
            table->devices[i].live.overslept)
            begin_gap(spans, &spans->devices[i], GAP_SILENT, spans->report->now);
    }
}

void spans_presence(struct spans *spans, const struct device *device)
{
    struct device_gaps *gaps = &spans->devices[device->index];

    if (device->codec->is_battery)
        return;
    if (device->live.online)
        end_gap(spans, gaps, spans->report->now);
    else
        begin_gap(spans, gaps, cause_of_silence(device),
                  latest(device->live.heard + spans->offset, gaps->last_end));
}

void spans_voltage(struct spans *spans, const struct device *device, const struct value *value)
{
    struct device_gaps *gaps = &spans->devices[device->index];

    if (!value || !value->present)
        return;
    gaps->has_last = true;
    gaps->last = value->number;
    while (value->quality == QUALITY_OK && gaps->waiting_count > 0) {
        struct episode_head *gap = &gaps->waiting[--gaps->waiting_count];

        gap->has_after = true;
        gap->after = value->number;
        episodes_update(&spans->report->episodes, gap);
    }
}

const struct value *spans_voltage_of(const struct device *device)
{
    const struct value *first = NULL;

    for (size_t i = 0; i < device->value_count; i++) {
        const struct signal *signal = device->values[i].signal;

        if (!signal->main || strcmp(signal->unit, "V") != 0)
            continue;
        if (strstr(signal->name, "battery"))
            return &device->values[i];
        first = first ? first : &device->values[i];
    }
    return first;
}

/* Moves each device's gaps to its index in this table, and ends those of devices that have left. */
static void follow_devices(struct spans *spans, const struct table *table)
{
    struct device_gaps moved[DEVICES_MAX] = {0};

    for (size_t i = 0; i < DEVICES_MAX; i++) {
        const struct device *device = table_device(table, spans->devices[i].name);

        if (device && !device->codec->is_battery)
            moved[device->index] = spans->devices[i];
        else
            end_gap(spans, &spans->devices[i], spans->report->now);
    }
    memcpy(spans->devices, moved, sizeof moved);
}

static void resume_device(struct spans *spans, const struct device *device)
{
    struct device_gaps *gaps = &spans->devices[device->index];
    const struct value *voltage = spans_voltage_of(device);
    const struct report *report = spans->report;
    bool never_heard = device->live.heard == NEVER;
    usec woke = spans->health->woke;
    usec from = report->now;

    snprintf(gaps->name, sizeof gaps->name, "%s", device->config->name);
    snprintf(gaps->voltage, sizeof gaps->voltage, "%s", voltage ? voltage->name : "");
    if (!spans->was_on && report->from < report->now)
        begin_gap(spans, gaps, GAP_NOT_RECORDED, report->from);
    else if (!spans->was_on && !never_heard)
        from = latest(device->live.heard, woke) + spans->offset;
    if (device->live.online || !spans->recording)
        end_gap(spans, gaps, report->now);
    spans_voltage(spans, device, voltage);
    if (device->live.online || device_is_absent(device) || gaps->gap.kind == EPISODE_GAP)
        return;
    begin_gap(spans, gaps, cause_of_silence(device), from);
    if (never_heard)
        gaps->excused_until = report->now + device->offline_after;
    else if (device->live.heard < woke)
        gaps->excused_until = woke + spans->offset + device->offline_after;
}

void spans_resume(struct spans *spans, usec offset)
{
    const struct table *table = spans->health->table;

    spans->offset = offset;
    follow_devices(spans, table);
    for (size_t i = 0; i < table->device_count; i++)
        if (!table->devices[i].codec->is_battery)
            resume_device(spans, &table->devices[i]);
    spans_verdict(spans);
    spans->recording = spans->was_on = true;
    if (spans->report->now <= spans->report->to)
        spans->report->episodes.ends_unrecorded = false;
}

void spans_drop_excused(struct spans *spans)
{
    for (size_t i = 0; i < DEVICES_MAX; i++)
        if (spans->report->to <= spans->devices[i].excused_until)
            end_gap(spans, &spans->devices[i], spans->report->to);
}

void spans_break(struct spans *spans)
{
    if (!spans->recording)
        return;
    spans->recording = false;
    spans->broke_off = spans->report->now;
    if (spans->broke_off >= spans->report->to)
        return;
    spans->report->episodes.ends_unrecorded = true;
    spans->report->episodes.unrecorded_from = spans->broke_off;
    for (size_t i = 0; i < DEVICES_MAX; i++)
        if (*spans->devices[i].name)
            begin_gap(spans, &spans->devices[i], GAP_NOT_RECORDED, spans->broke_off);
}
