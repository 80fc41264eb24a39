/* Runs each frame through the daemon's state table, and keeps count beside it. */
#include "tools/lib/doctor/exam.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>

/* A longer gap than this and four periods is a device that was off, or a hole in a log. */
#define LONGEST_GAP SECONDS(60)
/* Of a log's pause, no more than this counts as a time in which a device could have been heard. */
#define PAUSE_COUNTS_FOR SECONDS(1)
/* Each type of device sends something at least every 5 s. */
#define SENDING_GAP_MAX SECONDS(6)
#define CURRENTS_DIFFER_BY UNITS(1)
#define J1939_ERROR_WORD 0xFE00

bool message_holds(const struct heard_message *message, const struct signal *signal)
{
    const struct signal *first = message->signal;

    return is_message_field(signal) && signal->pgn == first->pgn &&
           signal->addressed == first->addressed && signal->destination == first->destination &&
           signal->indexed == first->indexed && signal->index == first->index;
}

static void list_signal(struct heard_device *heard, const struct signal *signal)
{
    struct heard_message *message = heard->messages;

    while (message < heard->messages + heard->message_count && !message_holds(message, signal))
        message++;
    if (!message->signal) {
        *message = (struct heard_message){.signal = signal, .optional = true};
        heard->message_count++;
    }
    message->optional &= signal->optional;
    if (signal->period != ON_CHANGE && (!message->period || signal->period < message->period)) {
        message->period = signal->period;
        message->slowest = latest(signal->period, signal->stale_after / 3);
    }
}

/* Returns NULL if nothing bounds the signal. */
static const struct bound *plausible_range(const struct type_rules *rules,
                                           const struct signal *signal)
{
    const struct bound *bound = clue_bound(signal);

    for (const struct bound *ceiling = rules->ceilings; !bound && ceiling->signal; ceiling++)
        if (fnmatch(ceiling->signal, signal->name, 0) == 0)
            bound = ceiling;
    return bound;
}

static bool add_device(struct exam *exam, const struct device *device)
{
    struct heard_device *heard = &exam->devices[device->index];
    struct arena *arena = &device->table->arena;

    *heard = (struct heard_device){
        .exam = exam,
        .device = device,
        .name = device->config->name,
        .rules = rules_of(device->codec),
        .awake_at_ask = NEVER,
        .awake_at_dm1 = NEVER,
        .messages = arena_take(arena, device->value_count + 1, sizeof *heard->messages),
        .values = arena_take(arena, device->value_count + 1, sizeof *heard->values)};
    if (!heard->messages || !heard->values)
        return false;
    for (size_t i = 0; i < device->value_count; i++) {
        const struct signal *signal = device->values[i].signal;

        if (!is_generic(device->codec) && i < device->native_count &&
            signal->origin == ORIGIN_FIELD)
            heard->values[i].plausibility.bound = plausible_range(heard->rules, signal);
        if (is_message_field(signal))
            list_signal(heard, signal);
    }
    return true;
}

static void note_silence(struct silences *silences, usec from, usec length)
{
    silences->count++;
    if (length > silences->longest) {
        silences->longest = length;
        silences->longest_from = from;
    }
}

static void note_gap(struct heard_message *known, usec gap)
{
    struct gaps *gaps = gap < known->period * 2 / 3    ? &known->too_short
                        : gap > known->slowest * 3 / 2 ? &known->too_long
                                                       : &known->fitting;

    if (gap > latest(LONGEST_GAP, 4 * known->slowest))
        return;
    gaps->count++;
    gaps->sum += gap;
}

static void note_cut(const struct device *device, struct heard_message *known,
                     const struct message *message)
{
    for (size_t i = 0; i < device->value_count; i++) {
        const struct signal *signal = device->values[i].signal;
        uint32_t raw = 0;

        if (message_holds(known, signal) && !signal->optional &&
            !signal_extract(signal, message, &raw)) {
            known->cut_count++;
            known->cut_size = message->size;
            known->cut_signal = signal;
            return;
        }
    }
}

/* Returns whether it is one of the device's documented messages. */
static bool note_known(struct heard_device *heard, const struct message *message)
{
    const struct exam *exam = heard->exam;
    bool any = false;

    for (size_t i = 0; i < heard->message_count; i++) {
        struct heard_message *known = &heard->messages[i];
        const struct signal *first = known->signal;

        if (first->pgn != message->pgn ||
            (first->addressed && message->destination != first->destination) ||
            (first->indexed && message->size > 0 && message->data[0] != first->index))
            continue;
        any = true;
        usec without = heard->awake - known->awake_at_last;
        if (known->count > 0 && known->period != ON_CHANGE &&
            earliest(without, exam->busy - known->busy_at_last) > silence_after(known->slowest))
            note_silence(&known->lapses, known->last - exam->start, without);
        if (known->count++ > 0)
            note_gap(known, exam->now - known->last);
        known->last = exam->now;
        known->busy_at_last = exam->busy;
        known->awake_at_last = heard->awake;
        note_cut(heard->device, known, message);
        for (size_t byte = 0; byte < message->size && byte < CAN_MAX_DLEN; byte++) {
            known->ones[byte] |= message->data[byte];
            known->zeros[byte] |= (uint8_t)~message->data[byte];
        }
    }
    return any;
}

static void note_unknown(struct heard_device *heard, uint32_t pgn, int index)
{
    bool expected = pgn == PGN_DM1 || pgn == PGN_DM2
                        ? heard->device->config->has_dm1
                        : pgn_is_housekeeping(pgn) || is_undocumented(heard->rules, pgn);

    for (size_t i = 0; i < heard->unknown_count; i++)
        if (heard->unknown[i].pgn == pgn && heard->unknown[i].index == index)
            return;
    if (heard->unknown_count < UNKNOWN_MESSAGES_MAX && !expected)
        heard->unknown[heard->unknown_count++] = (struct unknown_message){pgn, index};
}

/* Notes a frame's time, and the silence that it ends if that was long enough to go offline or to
 * miss a steady message. Of any gap, no more than a period counts as sending: the rest is a silence
 * of the whole device, which no single message is to be blamed for. */
static void note_presence(const struct exam *exam, struct heard_device *heard)
{
    const struct device *device = heard->device;
    const struct device_config *other = device->config->awake_with;
    usec other_sending = other ? heard_of(exam, other)->sending : 0;
    bool may_sleep = other ? other_sending - heard->other_sending_at_last < AWAKE_WITH_AFTER
                           : device->config->sleeps;
    usec gap = heard->frames++ > 0 ? exam->now - heard->last : 0;
    usec allowed = device->offline_after;
    usec counted = gap <= allowed ? gap : 0;

    for (const struct heard_message *message = heard->messages;
         message < heard->messages + heard->message_count; message++) {
        if (message->period == ON_CHANGE || message->count == 0)
            continue;
        counted = earliest(counted, message->slowest);
        allowed = earliest(allowed, is_steady(message) ? silence_after(message->slowest) : NEVER);
    }
    bool bus_paused = exam->busy - heard->busy_at_last <= allowed;
    heard->awake += counted;
    if (gap > allowed)
        note_silence(may_sleep    ? &heard->naps
                     : bus_paused ? &heard->pauses
                                  : &heard->dropouts,
                     heard->last - exam->start, gap);
    heard->sending += gap <= SENDING_GAP_MAX ? gap : 0;
    heard->last = exam->now;
    heard->busy_at_last = exam->busy;
    heard->other_sending_at_last = other_sending;
}

static void note_frame(const struct exam *exam, struct heard_device *heard,
                       const struct message *message)
{
    const struct device *device = heard->device;
    uint32_t announced = transport_announces(message);

    note_presence(exam, heard);
    if (message->pgn == PGN_DM1 || announced == PGN_DM1)
        heard->awake_at_dm1 = heard->awake;
    if (announced <= PGN_MAX && !device_route(device, announced))
        note_unknown(heard, announced, -1);
    else if (!note_known(heard, message))
        note_unknown(heard, message->pgn,
                     device_route(device, message->pgn) ? message->data[0] : -1);
}

static void note_plausibility(struct plausibility *tally, const struct signal *signal, uint32_t raw)
{
    const struct bound *bound = tally->bound;
    struct reading reading = signal_read(signal, raw);

    if (signal->kind != KIND_NUMBER || reading.quality == QUALITY_UNAVAILABLE)
        return;
    tally->count++;
    /* A broken wire or a dead battery can give any voltage down to 0. */
    if (reading.quality == QUALITY_OK && !is_within(bound, reading.number) &&
        (reading.number < 0 || reading.number > UNITS(bound->most))) {
        tally->beyond++;
        tally->last_beyond = reading.number;
    }
    if (signal->bits != 16 || signal->bit != 0 || raw == J1939_ERROR_WORD)
        return;
    struct reading swapped = signal_read(signal, (raw & 0xFF) << 8 | raw >> 8);
    if (swapped.quality == QUALITY_OK && is_within(bound, swapped.number)) {
        tally->fit_if_swapped++;
        tally->last_swapped = swapped.number;
    }
}

static void note_value(struct heard_value *heard, const struct value *value)
{
    bool refused = value->quality == QUALITY_ERROR && value->signal->origin == ORIGIN_FIELD;

    heard->count++;
    heard->unavailable += value->quality == QUALITY_UNAVAILABLE;
    if (value->signal->origin == ORIGIN_FIELD)
        note_plausibility(&heard->plausibility, value->signal, value->raw);
    heard->reading = (struct reading){.quality = value->quality, .number = value->number};
    heard->implausible = refused && signal_read(value->signal, value->raw).quality == QUALITY_OK;
    if (refused && !heard->implausible) {
        heard->rejected++;
        heard->rejected_raw = value->raw;
    }
}

static void compare_currents(struct heard_device *heard, uint32_t pgn)
{
    const struct value *battery = device_value(heard->device, heard->rules->twin_currents[0]);
    const struct value *output = device_value(heard->device, heard->rules->twin_currents[1]);

    if (pgn != output->signal->pgn || battery->quality != QUALITY_OK ||
        output->quality != QUALITY_OK)
        return;
    heard->currents_compared++;
    if (llabs(battery->number - output->number) > CURRENTS_DIFFER_BY) {
        heard->currents_differing++;
        heard->differing[0] = battery->number;
        heard->differing[1] = output->number;
    }
}

static void on_event(void *context, const struct event *event)
{
    struct exam *exam = context;
    const struct device *device = event->device;
    struct heard_device *heard = &exam->devices[device->index];

    if (event->kind == EVENT_NOTICE) {
        if (!exam->in_claim && !*heard->suggestion)
            snprintf(heard->suggestion, sizeof heard->suggestion, "%s", event->text);
        return;
    }
    if (event->message->size > CAN_MAX_DLEN)
        note_known(heard, event->message);
    for (size_t i = 0; i < device->touched_count; i++)
        note_value(&heard->values[device->touched[i] - device->values], device->touched[i]);
    if (heard->rules->twin_currents[0])
        compare_currents(heard, event->message->pgn);
}

struct exam *exam_new(const struct config *config, struct diagnosis *diagnosis)
{
    struct exam *exam = calloc(1, sizeof *exam);

    if (!exam)
        return NULL;
    exam->diagnosis = diagnosis;
    exam->start = NEVER;
    exam->table =
        table_new(config, (struct observer){.hear = on_event,
                                            .context = exam,
                                            .kinds = 1U << EVENT_MESSAGE | 1U << EVENT_NOTICE});
    bool made = exam->table && health_init(&exam->health, exam->table, (struct health_observer){0});
    for (size_t i = 0; made && i < config->device_count; i++)
        made = add_device(exam, &exam->table->devices[i]);
    if (made)
        return exam;
    exam_free(exam);
    return NULL;
}

void exam_free(struct exam *exam)
{
    if (exam) {
        health_destroy(&exam->health);
        table_free(exam->table);
    }
    free(exam);
}

void exam_advance(struct exam *exam, usec now)
{
    usec step = exam->start == NEVER ? 0 : latest(now - exam->now, 0);

    exam->busy += exam->live ? step : earliest(step, PAUSE_COUNTS_FOR);
    exam->now = exam->start == NEVER ? now : latest(exam->now, now);
    exam->start = earliest(exam->start, exam->now);
    health_update(&exam->health, exam->now);
}

static void note_command(struct exam *exam, const struct can_frame *frame,
                         const struct message *message)
{
    struct shared_commands shared = {
        .count = exam->shared.count + 1, .pgn = message->pgn, .source = message->source};
    size_t takers = 0;

    for (size_t i = 0; i < exam->table->device_count; i++) {
        struct heard_device *heard = &exam->devices[i];
        const struct device *device = heard->device;
        struct effect effect;

        if (!pgn_is_in(device->codec->command_pgns, message->pgn) ||
            device->live.address == message->source ||
            !codec_would_act(device->codec, device->live.address, frame, &effect))
            continue;
        if (takers < 2)
            shared.takers[takers++] = device;
        if (heard->frames > 0 && heard->awake_at_ask == NEVER &&
            codec_is_refresh(device->codec, device->live.address, frame))
            heard->awake_at_ask = heard->awake;
    }
    if (takers == 2)
        exam->shared = shared;
}

void exam_hear(struct exam *exam, const struct can_frame *frame, usec now)
{
    struct message message;

    if (!message_from_frame(&message, frame))
        return;
    exam_advance(exam, now);
    survey_hear(&exam->survey, frame, exam->now);
    exam->in_claim = message.pgn == PGN_ADDRESS_CLAIM;
    table_receive(exam->table, &message, exam->now);
    const struct device *device = exam->table->by_address[message.source];
    if (device)
        note_frame(exam, &exam->devices[device->index], &message);
    note_command(exam, frame, &message);
}

void exam_recall_claim(struct exam *exam, uint8_t address, uint64_t name)
{
    uint64_t data = htole64(name);
    struct message claim = {.pgn = PGN_ADDRESS_CLAIM,
                            .source = address,
                            .destination = ADDRESS_GLOBAL,
                            .size = sizeof data,
                            .data = (const uint8_t *)&data};

    exam->in_claim = true;
    table_receive(exam->table, &claim, exam->now);
}

void exam_stand_in(struct heard_device *heard, size_t signal, struct reading reading)
{
    const struct signal *row = heard->device->values[signal].signal;
    struct heard_value *value = &heard->values[signal];

    if (value->count > 0)
        return;
    value->reading = reading;
    value->from_daemon = true;
    if (value->plausibility.bound && reading.quality == QUALITY_OK)
        note_plausibility(&value->plausibility, row,
                          (uint32_t)((reading.number - row->offset) / row->scale) &
                              signal_all_ones(row));
}
