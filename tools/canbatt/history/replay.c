/* Drives a state table and its verdict as lib/node does. */
#include "tools/canbatt/history/replay.h"

#include "lib/checkpoint/checkpoint.h"
#include "lib/config/load.h"
#include "lib/protocol/names.h"
#include "lib/state/freshness.h"
#include "tools/common/reply.h"

#include <errno.h>
#include <stdlib.h>

static decimal number_if_known(const struct value *value)
{
    return value->quality == QUALITY_OK ? value->number : 0;
}

/* A start is told of again if the engine dies at once, or if a checkpoint is still cranking when
 * the frames before it have already ended that start. */
static void list_start(struct replay *replay, const struct device *battery)
{
    const struct value *values = battery->values;
    usec time = battery->live.battery.cranked_at + replay->offset;
    struct episode_head *last = &replay->starts[battery->index];
    struct value_text result = value_text(&values[BATTERY_START_RESULT]);
    const char *texts[EPISODE_TEXTS] = {battery->config->name, result.text, ""};

    if (last->kind == EPISODE_START && last->from == time) {
        episodes_reword(&replay->report->episodes, last, texts);
        return;
    }
    *last = (struct episode_head){.kind = EPISODE_START, .from = time, .to = time};
    last->figures[START_VOLTAGE] = number_if_known(&values[BATTERY_START_VOLTAGE]);
    last->figures[START_SECONDS] = number_if_known(&values[BATTERY_START_SECONDS]);
    last->figures[START_SPEED] = number_if_known(&values[BATTERY_START_SPEED]);
    episodes_add(&replay->report->episodes, last, texts);
}

static void hear(void *context, const struct event *event)
{
    struct replay *replay = context;

    if (event->kind == EVENT_START)
        list_start(replay, event->device);
    if (replay->settling || event->kind == EVENT_START)
        return;
    if (event->kind != EVENT_VALUE) {
        spans_presence(&replay->spans, event->device);
        return;
    }
    if (replay->series[event->value->id])
        report_set(replay->report, replay->series[event->value->id], event->value);
    if (event->value == replay->voltages[event->device->index])
        spans_voltage(&replay->spans, event->device, event->value);
}

static void on_verdict(void *context)
{
    struct replay *replay = context;

    if (!replay->settling)
        spans_verdict(&replay->spans);
}

static void on_time(void *context)
{
    struct replay *replay = context;

    report_advance(replay->report, replay->now + replay->offset);
}

/* People see a battery's starts in a table, and its other memories in its voltage. */
static bool is_usual(const struct replay *replay, const struct signal *signal)
{
    return replay->wants_all || (signal->main && !(replay->report->draws && signal->lasting));
}

/* A battery is shown whichever readings were asked for. */
static const struct time_series *series_to_show(struct replay *replay, const struct value *value)
{
    struct time_series **series = &replay->series[value->id];

    if (!*series && (*series = report_series(replay->report, value)))
        (*series)->unasked = true;
    return *series;
}

static void choose_of_device(struct replay *replay, const struct device *device,
                             const struct selection *selection)
{
    const struct value *voltage = replay->voltages[device->index] = spans_voltage_of(device);

    replay->report->has_engine |= device->config->battery.engine != NULL;
    for (const struct value *value = device->values; value < device->values + device->value_count;
         value++)
        if (replay->report->has_patterns ? has_value(selection, value)
                                         : is_usual(replay, value->signal))
            replay->series[value->id] = report_series(replay->report, value);
    if (voltage && replay->series[voltage->id])
        replay->series[voltage->id]->is_device_voltage = true;
    if (device->codec->is_battery && replay->report->draws)
        report_show_battery(replay->report, device,
                            series_to_show(replay, &device->values[BATTERY_VOLTAGE]),
                            series_to_show(replay, &device->values[BATTERY_PHASE]));
}

/* People get the batteries first. Columns and members keep the order of the configuration. */
static void choose_series(struct replay *replay)
{
    const struct table *table = replay->table;
    struct selection selection;
    struct problem ignored;

    /* A pattern need match in only one of the window's configurations. */
    for (size_t i = 1; i < replay->patterns.count; i++) {
        struct request one = {.count = 2, .words = {NULL, replay->patterns.words[i]}};

        if (select_values(&selection, table, &one, &replay->unmatched[i]))
            replay->matched |= UINT64_C(1) << i;
    }
    select_values(&selection, table, &replay->patterns, &ignored);
    for (int first = 1; first >= 0; first--)
        for (size_t i = 0; i < table->device_count; i++)
            if ((replay->report->draws && table->devices[i].codec->is_battery) == first)
                choose_of_device(replay, &table->devices[i], &selection);
}

static void end_all_series(struct replay *replay)
{
    for (struct time_series *series = replay->report->first; series; series = series->next)
        report_set(replay->report, series, NULL);
}

static void drop_table(struct replay *replay)
{
    health_destroy(&replay->health);
    table_free(replay->table);
    free(replay->series);
    replay->health = (struct health){0};
    replay->table = NULL;
    replay->series = NULL;
}

static bool make_table(struct replay *replay, struct problem *problem)
{
    struct observer observer = {.hear = hear,
                                .context = replay,
                                .kinds = 1U << EVENT_VALUE | 1U << EVENT_ONLINE |
                                         1U << EVENT_OFFLINE | 1U << EVENT_START};
    struct health_observer judged = {
        .on_verdict = on_verdict, .on_deadline = on_time, .context = replay};

    drop_table(replay);
    replay->table = table_new(replay->given ? replay->given : replay->recorded, observer);
    if (replay->table)
        replay->series = calloc(replay->table->value_count + 1, sizeof(struct time_series *));
    if (replay->series && health_init(&replay->health, replay->table, judged)) {
        choose_series(replay);
        return true;
    }
    replay_break(replay);
    return refuse(problem, ERROR_BUSY, "%s", strerror(ENOMEM));
}

/* The replay answers no transfer, so its table must not take the daemon's address for its own. */
static void take_self(struct replay *replay)
{
    replay->self = replay->table->self;
    replay->table->self = ADDRESS_NULL;
}

/* Goes on from a state that was put into the table while `settling` was set. */
static void resume(struct replay *replay, usec now, usec offset)
{
    const struct table *table = replay->table;

    replay->offset = offset;
    replay->now = now;
    on_time(replay);
    if (!replay->running)
        replay->last_frame = now;
    replay->running = replay->settling = true;
    health_update(&replay->health, now);
    replay->settling = false;
    end_all_series(replay);
    for (const struct device *device = table->devices;
         device < table->devices + table->device_count; device++)
        for (size_t i = 0; i < device->value_count; i++)
            if (replay->series[device->values[i].id])
                report_set(replay->report, replay->series[device->values[i].id],
                           &device->values[i]);
    spans_resume(&replay->spans, offset);
}

/* Drops the table if the configuration is another one. */
static bool follow_config(struct replay *replay, const struct tree *checkpoint,
                          struct problem *problem)
{
    const struct config *old = replay->recorded;
    struct buffer source = {0};

    checkpoint_read_config(checkpoint, &source);
    bool same = old && old->source_size == source.length &&
                memcmp(old->source, buffer_text(&source), source.length) == 0;
    struct config *config =
        same ? NULL : config_parse("its configuration", source.data, source.length, problem);
    buffer_free(&source);
    if (config) {
        drop_table(replay);
        config_free(replay->recorded);
        replay->recorded = config;
    }
    return same || config;
}

/* A daemon with the configuration of -c would have remembered its own conclusions over a restart,
 * and no checkpoint has those. Returns false unless the break was one of a daemon with a memory. */
static bool outlast_restart(struct replay *replay, const struct tree *checkpoint, usec offset)
{
    usec woke = stored_time(checkpoint, "woke", LONG_AGO);
    usec by = replay->offset - offset;

    if (!replay->table || woke < replay->now + by)
        return false;
    checkpoint_shift(&replay->health, 0, NEVER, by);
    replay->settling = true;
    health_wake(&replay->health, replay->now + by, woke);
    return true;
}

bool replay_checkpoint(struct replay *replay, const struct buffer *line, usec now, usec offset,
                       struct problem *problem)
{
    __attribute__((cleanup(arena_free))) struct arena arena = {0};
    const struct tree *checkpoint =
        tree_parse_json(&arena, "its checkpoint", line->data, line->length, problem);

    if (!checkpoint || (!replay->given && !follow_config(replay, checkpoint, problem)))
        return false;
    bool goes_on = replay->running ? replay->table != NULL
                                   : replay->given && outlast_restart(replay, checkpoint, offset);
    if (!goes_on && !make_table(replay, problem))
        return false;
    replay->report->out_of_memory |=
        !checkpoint_read(checkpoint, &replay->health,
                         goes_on && replay->given ? CHECKPOINT_READINGS : CHECKPOINT_WHOLE);
    take_self(replay);
    resume(replay, now, offset);
    return true;
}

bool replay_start(struct replay *replay, usec now, usec offset, struct problem *problem)
{
    replay_break(replay);
    if (!replay->given && !replay->recorded)
        return refuse(problem, ERROR_NOT_FOUND, "its configuration is not known; give one with -c");
    if (!make_table(replay, problem))
        return false;
    take_self(replay);
    resume(replay, now, offset);
    return true;
}

void replay_break(struct replay *replay)
{
    replay->running = false;
    end_all_series(replay);
    spans_break(&replay->spans);
}

static void pass_time(struct replay *replay, usec now)
{
    struct report *report = replay->report;

    if (now < replay->now)
        return;
    report->has_data |= report->now < report->to && now + replay->offset >= report->from;
    health_advance(&replay->health, &replay->now, now);
    on_time(replay);
}

void replay_advance(struct replay *replay, usec now)
{
    if (!replay->running)
        return;
    pass_time(replay, now);
    health_update(&replay->health, replay->now);
}

/* The answer to a Request of the daemon's stays current until it asks again. */
static void follow_request(const struct replay *replay, const struct message *message)
{
    const struct device *device = replay->table->by_address[message->destination];
    struct route *route = device ? device_route(device, message_requests(message)) : NULL;

    if (route && route->optional)
        freshness_optional_asked(route, replay->now);
}

void replay_frame(struct replay *replay, const struct message *message, usec now)
{
    if (!replay->running)
        return;
    /* Many frames have the time of the one before. */
    if (now > replay->now || !replay->report->has_data)
        pass_time(replay, now);
    replay->last_frame = replay->now;
    if (message->source == replay->self && replay->self != ADDRESS_NULL)
        follow_request(replay, message);
    table_receive(replay->table, message, replay->now);
    health_update(&replay->health, replay->now);
    if (replay->spans.awaits_readings)
        spans_reword(&replay->spans);
}

static void follow_bus(struct replay *replay, const struct buffer *line)
{
    struct arena arena = {0};
    struct problem ignored;
    const struct tree *note = tree_parse_json(&arena, "", line->data, line->length, &ignored);

    if (note) {
        checkpoint_read_bus(note, &replay->health, CHECKPOINT_WHOLE);
        take_self(replay);
    }
    arena_free(&arena);
}

/* Nothing was recorded while the box was suspended. */
static void wake(struct replay *replay, usec since, usec now)
{
    replay_advance(replay, earliest(since, now));
    replay_break(replay);
    replay->settling = true;
    health_wake(&replay->health, replay->now, latest(now, replay->now));
    resume(replay, replay->health.woke, replay->offset);
}

static void lose_frames(struct replay *replay, const json_t *note)
{
    struct episode_head gap = {.kind = EPISODE_GAP,
                               .cause = GAP_FRAMES_LOST,
                               .from = replay->last_frame + replay->offset,
                               .to = replay->report->now};

    for (size_t i = 0; i < replay->table->device_count; i++)
        freshness_frames_lost(&replay->table->devices[i], replay->now);
    if (!member_flag(note, "link"))
        episodes_add(&replay->report->episodes, &gap, (const char *[]){"", "", ""});
    replay->last_frame = replay->now;
}

/* What has been heard again since stays current. */
static void make_stale(struct device *device, const json_t *note)
{
    const char *name = member_text(note, "signal");
    const struct value *value = device_value(device, name);
    usec heard = member_time(note, "heard", LONG_AGO);

    if (value && value->heard <= heard)
        freshness_values_written(device, value->signal->name, UINT64_MAX);
    else if (!*name && device->live.active.heard <= heard)
        freshness_faults_written(device);
}

void replay_write(struct replay *replay, const json_t *note)
{
    usec time = latest(replay->report->now, member_time(note, "at", LONG_AGO) + replay->offset);
    struct episode_head write = {.kind = EPISODE_WRITE,
                                 .from = time,
                                 .to = time,
                                 .uid = (uint32_t)member_integer(note, "uid"),
                                 .pid = (uint32_t)member_integer(note, "pid")};

    episodes_add(&replay->report->episodes, &write,
                 (const char *[]){member_text(note, "request"), member_text(note, "result"),
                                  member_text(note, "old")});
}

void replay_note(struct replay *replay, const struct notes *notes)
{
    const json_t *note = notes->next;
    usec now = member_time(note, "at", LONG_AGO);

    if (!replay->running)
        return;
    if (member_is(note, "event", "wake"))
        wake(replay, member_time(note, "since", now), now);
    struct device *device = table_device(replay->table, member_text(note, "device"));
    /* A `heard` note tells of an earlier frame. It is taken before the time moves on, or the device
     * would go offline first. */
    if (device && member_is(note, "event", "heard") && device->live.online)
        device->live.heard = latest(device->live.heard, member_time(note, "heard", LONG_AGO));
    replay_advance(replay, now);
    if (member_is(note, "event", "bus"))
        follow_bus(replay, &notes->line);
    else if (member_is(note, "event", "lost"))
        lose_frames(replay, note);
    else if (member_is(note, "event", "write"))
        replay_write(replay, note);
    else if (device && member_is(note, "event", "stale"))
        make_stale(device, note);
    health_update(&replay->health, replay->now);
}

bool replay_is_past_window(const struct replay *replay)
{
    return replay->report->started && replay->report->now > replay->report->to;
}

void replay_free(struct replay *replay)
{
    drop_table(replay);
    config_free(replay->recorded);
    free(replay->spans.findings);
}
