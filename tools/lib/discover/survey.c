/* Counts, for each address, the messages that fit a known device, and sorts its voltages by the
 * battery that could give them. */
#include "tools/lib/discover/survey.h"

#include "lib/j1939/transport.h"
#include "lib/state/engine.h"

#include <stdlib.h>

/* Readings that are further apart in time are not compared. */
#define TOGETHER SECONDS(3)

static size_t number_of(const struct codec *codec)
{
    size_t type = 0;

    while (codecs[type] != codec)
        type++;
    return type;
}

const struct type_rules *rules_of(const struct codec *codec)
{
    return all_rules[number_of(codec)];
}

const struct type_evidence *evidence_of(const struct sender *sender, const struct codec *codec)
{
    return &sender->evidence[number_of(codec)];
}

static const struct bound *find_bound(const struct clue *clue, const struct signal *signal)
{
    for (const struct bound *bound = clue->bounds; bound->signal; bound++)
        if (clue->pgn == signal->pgn && strcmp(bound->signal, signal->name) == 0)
            return bound;
    return NULL;
}

const struct bound *clue_bound(const struct signal *signal)
{
    for (size_t type = 0; type < TYPE_COUNT; type++)
        for (const struct clue *clue = all_rules[type]->clues; clue->pgn; clue++)
            if (find_bound(clue, signal))
                return find_bound(clue, signal);
    return NULL;
}

/* The quality is QUALITY_UNKNOWN if the message does not hold that row of a codec. */
static struct reading read_row(const struct signal *row, const struct message *message)
{
    uint32_t raw = 0;

    if (!signal_extract(row, message, &raw))
        return (struct reading){.quality = QUALITY_UNKNOWN};
    struct signal signal = *row;
    signal_complete(&signal);
    return signal_read(&signal, raw);
}

static void weigh(struct sightings *sightings, const struct codec *codec, const struct clue *clue,
                  const struct message *message, usec now)
{
    const struct bound *first = clue->bounds->signal ? clue->bounds : NULL;
    bool any_value = false;
    bool any_error = false;

    for (const struct signal_group *group = codec->groups; group->signals; group++)
        for (const struct signal *row = group->signals; row->name; row++) {
            const struct bound *bound = find_bound(clue, row);

            if (first && !bound)
                continue;
            struct reading reading = read_row(row, message);
            bool ok = reading.quality == QUALITY_OK;

            any_value |= ok && bound == first;
            any_error |=
                reading.quality == QUALITY_ERROR || (ok && !is_within(bound, reading.number));
        }
    sightings->pgn = clue->pgn;
    sightings->unfitting += any_error;
    if (!any_value || any_error)
        return;
    if (sightings->fitting++ == 0)
        sightings->first = now;
    sightings->last = now;
}

static void gauge_note(struct gauge *gauge, struct survey *survey, bool of_starter,
                       struct reading reading)
{
    decimal volts = reading.number;
    usec now = survey->last;

    /* An input that is switched off says nothing of its battery. */
    if (reading.quality != QUALITY_OK || volts < UNITS(6))
        return;
    gauge->like_12 += volts < UNITS(18);
    gauge->like_24 += volts >= UNITS(18) && volts < UNITS(36);
    gauge->higher += volts >= UNITS(36);
    if (of_starter) {
        survey->starter_volts = volts;
        survey->starter_volts_at = now;
    } else if (survey->starter_volts != 0 && now - survey->starter_volts_at <= TOGETHER) {
        /* Two ECUs on one 12 V battery have been seen to differ by 0.55 V, which is about 4 %. */
        bool near = llabs(volts - survey->starter_volts) <= survey->starter_volts / 16;

        gauge->near += near;
        gauge->far += !near;
        gauge->near_while_running |=
            near && survey->running && now - survey->running_at <= TOGETHER;
    }
}

/* Cranking can pull 24 V below 18 V for much of a short log, while 12 V gets there only in a spike.
 * So a quarter of the readings is enough for 24 V. */
unsigned gauge_nominal(const struct gauge *gauge)
{
    if (gauge->higher >= gauge->like_12 + gauge->like_24)
        return 0;
    return 3 * gauge->like_24 >= gauge->like_12 ? 24 : 12;
}

static void hear_as(struct type_evidence *evidence, const struct type_rules *rules,
                    struct survey *survey, const struct message *message)
{
    for (size_t i = 0; rules->clues[i].pgn; i++)
        if (rules->clues[i].pgn == message->pgn)
            weigh(&evidence->clues[i], rules->codec, &rules->clues[i], message, survey->last);
    for (size_t i = 0; rules->voltages[i].signal; i++)
        if (rules->voltages[i].pgn == message->pgn)
            gauge_note(&evidence->gauges[i], survey, rules->voltages[i].of_starter,
                       read_row(codec_row(rules->codec, rules->voltages[i].signal), message));
}

static void hear_standard(struct sender *sender, struct survey *survey,
                          const struct message *message)
{
    const struct signal *rows = standard_rules.codec->groups[0].signals;

    for (size_t i = 0; rows[i].name; i++)
        if (rows[i].pgn == message->pgn && read_row(&rows[i], message).quality == QUALITY_OK)
            sender->standard_signals |= 1U << i;
    if (!engine_speed_is_in(message))
        return;
    sender->sends_speed = true;
    survey->running = engine_speed_in(message) >= ENGINE_RUNS_FROM;
    survey->running_at = survey->last;
}

static void hear_claim(struct survey *survey, uint8_t address, uint64_t name)
{
    bool moved = false;

    for (unsigned i = 0; i <= ADDRESS_MAX && name != 0; i++) {
        struct sender *other = &survey->senders[i];

        moved |= i != address && (other->name == name || other->loser == name);
        /* When a node moves, the evidence from its old address is dropped. */
        if (i != address && other->name == name)
            *other = (struct sender){0};
    }
    if (address > ADDRESS_MAX || survey->senders[address].name == name)
        return;
    struct sender *sender = &survey->senders[address];
    bool wins = sender->name == 0 || name < sender->name;

    sender->loser = wins ? sender->name : name;
    if (wins) {
        sender->name = name;
        sender->moved = moved;
    }
}

bool pgn_is_housekeeping(uint32_t pgn)
{
    return pgn == PGN_ACKNOWLEDGMENT || pgn == PGN_REQUEST || pgn == PGN_TRANSPORT_DATA ||
           pgn == PGN_TRANSPORT_CONTROL || pgn == PGN_ADDRESS_CLAIM || pgn == PGN_DM1 ||
           pgn == PGN_DM2 || pgn == PGN_SOFTWARE_ID || pgn == PGN_COMPONENT_ID;
}

static bool carries_dm1(const struct message *message)
{
    return message->pgn == PGN_DM1 ||
           (message->pgn == PGN_TRANSPORT_CONTROL && message->destination == ADDRESS_GLOBAL &&
            message->size == CAN_MAX_DLEN && field_get(message->data, 5, 0, 24) == PGN_DM1);
}

/* Whether it is a Request, the receiver's part in a transfer, or a call for a device's values. */
static bool is_question(const struct can_frame *frame, const struct message *message)
{
    for (size_t type = 0; type < TYPE_COUNT; type++)
        if (pgn_is_in(codecs[type]->command_pgns, message->pgn) &&
            codec_is_refresh(codecs[type], frame->data[0], frame))
            return true;
    return message->pgn == PGN_REQUEST ||
           (message->pgn == PGN_TRANSPORT_CONTROL && transport_announces(message) > PGN_MAX);
}

static void note_pgn(struct sender *sender, uint32_t pgn)
{
    if (pgn_is_housekeeping(pgn))
        return;
    for (size_t type = 0; type < TYPE_COUNT; type++)
        if (is_undocumented(all_rules[type], pgn))
            return;
    /* In `sender->pgn`, 0 stands for none yet, so PGN 0 itself counts at once. */
    sender->sends_several |= pgn == 0 || (sender->pgn != 0 && sender->pgn != pgn);
    sender->pgn = pgn;
}

void survey_hear(struct survey *survey, const struct can_frame *frame, usec now)
{
    struct message message;

    if (!message_from_frame(&message, frame))
        return;
    if (survey->frames++ == 0)
        survey->first = now;
    survey->last = now;
    if (message.pgn == PGN_ADDRESS_CLAIM && message.size == CAN_MAX_DLEN)
        hear_claim(survey, message.source, name_from_claim(message.data));
    if (message.source > ADDRESS_MAX)
        return;
    struct sender *sender = &survey->senders[message.source];
    sender->frames++;
    sender->questions += is_question(frame, &message);
    sender->sends_dm1 |= carries_dm1(&message);
    note_pgn(sender, message.pgn);
    hear_standard(sender, survey, &message);
    for (size_t type = 0; type < TYPE_COUNT; type++)
        hear_as(&sender->evidence[type], all_rules[type], survey, &message);
}
