/* Counts, for each address, the messages that fit a known device. */
#include "tools/lib/discover/survey.h"

#include "lib/base/array.h"
#include "lib/devices/catalog.h"
#include "lib/j1939/transport.h"
#include "tools/lib/discover/standard_signals.h"

#include <string.h>

struct bound {
    const char *signal;
    int least; /* in the signal's unit */
    int most;
};

/* A message fits its rule if the codec finds a valid value in it and no invalid one. Where a rule
 * has bounds, the first bounded signal must have a value, and all must be within their bounds. The
 * bounds are wide enough for a faulty battery. */
static const struct clue_rule {
    const char *type;
    uint32_t pgn;
    struct bound bounds[3];
} rules[CLUES] = {
    // clang-format off
    [CLUE_ADEL_BATTERY] = {"adel", 65290, {{"battery.voltage", 0, 40}, {"battery.current", 0, 20}}},
    [CLUE_ADEL_TEMPERATURE] = {"adel", 65295},
    [CLUE_ADEL_STATE] = {"adel", 64789, {{"charger.output_current", -1, 20}}},
    [CLUE_ADEL_STAGE] = {"adel", 65292},
    [CLUE_ADEL_JUMPERS] = {"adel", 65294},
    [CLUE_VANNER_STATUS] = {"vanner80", 65492},
    [CLUE_VANNER_HEARTBEAT] = {"vanner80", 65493},
    [CLUE_VANNER_VOLTAGES] = {"vanner70", 65494, {{"battery_24v.voltage", 5, 40},
                                                  {"battery_12v.voltage", 0, 24}}},
    [CLUE_VANNER_CURRENTS] = {"vanner80", 65494, {{"battery_12v.current", -1000, 1000},
                                                  {"battery_24v.current", -1000, 1000}}},
    [CLUE_VANNER_BATTERY_STATES] = {"vanner80", 65497},
    [CLUE_VANNER_TEMPERATURES] = {"vanner70", 65495},
    [CLUE_VANNER_SENSOR_VOLTAGES] = {"vanner70", 65496},
    [CLUE_SENSOR] = {"vanner-sensor", 65495, {{"sensor.voltage", 1, 60},
                                              {"sensor.temperature", -55, 125}}},
    [CLUE_AXIOMATIC] = {"axiomatic", 65280, {{"supply.voltage", 9, 40}, {"battery.current", 0, 3},
                                             {"battery.voltage", 0, 20}}},
    // clang-format on
};

uint32_t clue_pgn(enum clue clue)
{
    return rules[clue].pgn;
}

static const struct bound *find_bound(const struct clue_rule *rule, const char *signal)
{
    for (size_t i = 0; i < ARRAY_LENGTH(rule->bounds) && rule->bounds[i].signal; i++)
        if (strcmp(rule->bounds[i].signal, signal) == 0)
            return &rule->bounds[i];
    return NULL;
}

bool clue_bounds(const struct signal *signal, struct range *range)
{
    for (size_t i = 0; i < CLUES; i++) {
        const struct bound *bound = find_bound(&rules[i], signal->name);

        if (bound && rules[i].pgn == signal->pgn) {
            *range = (struct range){.min = UNITS(bound->least), .max = UNITS(bound->most)};
            return true;
        }
    }
    return false;
}

/* Where the rule has bounds, only those signals count. */
static enum quality judge_field(const struct clue_rule *rule, struct signal signal,
                                const struct message *message)
{
    const struct bound *bound = find_bound(rule, signal.name);
    uint32_t raw = 0;

    if ((rule->bounds[0].signal && !bound) || !signal_extract(&signal, message, &raw))
        return QUALITY_UNKNOWN;
    signal_complete(&signal);
    struct reading reading = signal_read(&signal, raw);
    if (reading.quality == QUALITY_OK && bound &&
        (reading.number < UNITS(bound->least) || reading.number > UNITS(bound->most)))
        return QUALITY_ERROR;
    return reading.quality;
}

static void weigh(struct sightings *sightings, const struct clue_rule *rule,
                  const struct message *message, usec now)
{
    bool any_value = false;
    bool any_error = false;

    for (const struct signal_group *group = codec_find(rule->type)->groups; group->signals; group++)
        for (const struct signal *row = group->signals; row->name; row++) {
            enum quality quality =
                row->pgn == rule->pgn ? judge_field(rule, *row, message) : QUALITY_UNKNOWN;

            any_value |= quality == QUALITY_OK &&
                         (!rule->bounds[0].signal || find_bound(rule, row->name) == rule->bounds);
            any_error |= quality == QUALITY_ERROR;
        }
    sightings->unfitting += any_error;
    if (!any_value || any_error)
        return;
    if (sightings->fitting++ == 0)
        sightings->first = now;
    sightings->last = now;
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

/* Whether it is a Request, the receiver's part in a transfer, or a call for an Adel's values. */
static bool is_question(const struct can_frame *frame, const struct message *message)
{
    struct can_frame refresh = adel_codec.refresh(frame->data[0]);

    frame_set_source(&refresh, message->source);
    return message->pgn == PGN_REQUEST || frame_equal(&refresh, frame) ||
           (message->pgn == PGN_TRANSPORT_CONTROL && transport_announces(message) > PGN_MAX);
}

static void note_pgn(struct sender *sender, uint32_t pgn)
{
    /* The 70-series manual has a Smart Sensor send this one too, and gives no layout. */
    if (pgn_is_housekeeping(pgn) || pgn == clue_pgn(CLUE_VANNER_SENSOR_VOLTAGES))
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
    sender->sends_speed |= gauges_hear(sender->gauges, &survey->news, &message, now);
    note_pgn(sender, message.pgn);
    sender->standard_signals |= standard_signals_in(&message);
    for (size_t i = 0; i < CLUES; i++)
        if (rules[i].pgn == message.pgn)
            weigh(&sender->clues[i], &rules[i], &message, now);
}
