/* Plays an equalizer's voltages, alarms and status messages, and takes its commands. */
#include "tools/sim/equalizer.h"

#include "lib/base/array.h"

enum {
    PGN_CONTROL = 65490,
    PGN_PARAMETERS = 65491,
    PGN_STATUS = 65492,
    PGN_HEARTBEAT = 65493,
    PGN_VOLTAGES = 65494,
};

enum { DISABLE, ENABLE, RESERVED, NO_ACTION };
enum { INDEX_RESET = 0, INDEX_LAST_SOH = 8, INDEX_CALIBRATE = 10, PROFILE_MAX = 4 };
enum { NOT_REQUESTED = 0xFF00 };

/* The manual gives no defaults and no limit for the imbalance: these are made up. */
#define IMBALANCE_VOLTS 1.0
#define DRAIN_VOLTS_A_SECOND 0.002
#define DRAIN_VOLTS_MAX 3.0
#define DISCHARGE_VOLTS_A_SECOND (1.5 / 3600)
#define SILENT_BELOW_VOLTS 16
#define STRAIN_SHOWS_AFTER 600

static void restore_defaults(struct equalizer *equalizer)
{
    uint16_t *parameters = equalizer->parameters;

    parameters[CAPACITY] = 10000;
    parameters[SOC_12V] = parameters[SOH_12V] = parameters[SOC_24V] = parameters[SOH_24V] = 100;
    parameters[OVER_SETPOINT] = 300;
    parameters[UNDER_SETPOINT] = 240;
    parameters[FAULT_TIMER] = 0;
}

void equalizer_install(struct unit *unit)
{
    struct equalizer *equalizer = unit->state;

    restore_defaults(equalizer);
    equalizer->parameters[SOC_12V] = 86;
    equalizer->parameters[SOH_12V] = 94;
    equalizer->parameters[SOC_24V] = 88;
    equalizer->parameters[SOH_24V] = 96;
}

void equalizer_power_up(struct unit *unit, usec now)
{
    struct equalizer *equalizer = unit->state;

    (void)now;
    equalizer->jump_start = false;
    equalizer->remote_allowed = false;
    equalizer->enabled = true;
    for (unsigned i = 0; i < ALARMS; i++)
        equalizer->cause_since[i] = NEVER;
}

static bool equalizer_running(const struct unit *unit)
{
    const struct equalizer *equalizer = unit->state;

    return equalizer->enabled && !unit_has(unit, SHUTDOWN) && !unit_has(unit, EQUALIZER_FAULT);
}

static void pass_second(struct unit *unit)
{
    struct equalizer *equalizer = unit->state;
    bool strained = unit_has(unit, OVERLOAD) || unit_has(unit, REVERSED);
    /* While it is not running, the 12 V loads drain the lower battery alone. Once it runs again, it
     * makes that up ten times as fast. */
    double drain = DRAIN_VOLTS_A_SECOND * unit->speed * (equalizer_running(unit) ? -10 : 1);

    equalizer->drained = clamp(equalizer->drained + drain, 0, DRAIN_VOLTS_MAX);
    equalizer->strained = strained ? equalizer->strained + unit->speed : 0;
    if (!unit_has(unit, DISCHARGE))
        equalizer->discharged = 0;
    else if (!unit->browned_out)
        equalizer->discharged += DISCHARGE_VOLTS_A_SECOND * unit->speed;
}

static void measure(struct unit *unit)
{
    struct equalizer *equalizer = unit->state;
    double gap = equalizer->strained > STRAIN_SHOWS_AFTER ? 0.9 : 0.3;
    double behind = unit_has(unit, IMBALANCE)  ? 1.5
                    : unit_has(unit, OVERLOAD) ? gap
                    : unit_has(unit, REVERSED) ? -gap
                                               : 0.07;

    equalizer->volts_24 = unit_has(unit, OVER_VOLTAGE)    ? 32
                          : unit_has(unit, UNDER_VOLTAGE) ? 22
                          : unit->vehicle                 ? unit->vehicle->volts
                                                          : 27.2;
    equalizer->volts_24 -= equalizer->discharged;
    unit->browned_out = equalizer->volts_24 < SILENT_BELOW_VOLTS;
    equalizer->volts_24 = world_dip(unit->world, equalizer->volts_24);
    equalizer->volts_12 = (equalizer->volts_24 - behind - equalizer->drained) / 2;
    if (unit_has(unit, SUPPLIES_28V) || unit_has(unit, SUPPLIES_24V)) {
        equalizer->volts_12 = unit_has(unit, SUPPLIES_28V) ? 14 : 12;
        equalizer->volts_24 = 2 * equalizer->volts_12;
    }
}

static void raise_alarms(struct unit *unit, usec now)
{
    struct equalizer *equalizer = unit->state;
    const bool causes[ALARMS] = {
        [OVER_VOLTAGE] = equalizer->volts_24 > equalizer->parameters[OVER_SETPOINT] / 10.0,
        [UNDER_VOLTAGE] = equalizer->parameters[UNDER_SETPOINT] / 10.0 > equalizer->volts_24,
        [IMBALANCE] = equalizer->volts_24 - 2 * equalizer->volts_12 > IMBALANCE_VOLTS,
        [EQUALIZER_FAULT] = unit_has(unit, EQUALIZER_FAULT),
    };
    usec delay = SECONDS(equalizer->parameters[FAULT_TIMER]);

    equalizer->alarms = 0;
    for (unsigned i = 0; i < ALARMS; i++) {
        usec *since = &equalizer->cause_since[i];

        *since = causes[i] ? earliest(*since, now) : NEVER;
        if (causes[i] && now >= *since + delay)
            equalizer->alarms |= 1U << i;
        else if (causes[i])
            unit_wake(unit, *since + delay);
    }
}

static void send_status(const struct unit *unit)
{
    const struct equalizer *equalizer = unit->state;
    uint32_t alarms = equalizer->alarms;
    const bool flags[] = {
        equalizer->jump_start,
        equalizer->remote_allowed,
        unit_has(unit, EXTERNAL_24V),
        unit_has(unit, EXTERNAL_12V),
        unit_has(unit, EXTERNAL_GROUND),
        alarms & 1U << OVER_VOLTAGE,
        alarms & 1U << UNDER_VOLTAGE,
        alarms & 1U << IMBALANCE,
        equalizer_running(unit),
        alarms & 1U << EQUALIZER_FAULT,
        unit_has(unit, SHUTDOWN),
        unit_has(unit, COMPENSATION_LOW),
        unit_has(unit, COMPENSATION_HIGH),
        true, /* Smart Sensor messages are on */
        equalizer->enabled,
        alarms & (1U << OVER_VOLTAGE | 1U << UNDER_VOLTAGE | 1U << IMBALANCE),
    };
    struct can_frame frame = broadcast_new(PGN_STATUS);

    for (unsigned i = 0; i < ARRAY_LENGTH(flags); i++)
        field_put(frame.data, i / 4, i % 4 * 2, 2, flags[i]);
    unit_send(unit, frame);
}

static void send_heartbeat(struct unit *unit)
{
    struct equalizer *equalizer = unit->state;
    struct can_frame frame = broadcast_new(PGN_HEARTBEAT);

    if (!unit_has(unit, HEARTBEAT_STUCK))
        equalizer->heartbeat = !equalizer->heartbeat;
    field_put(frame.data, 0, 0, 2, equalizer->heartbeat);
    unit_send(unit, frame);
}

static void send_voltages(const struct unit *unit, bool with_currents)
{
    const struct equalizer *equalizer = unit->state;
    struct can_frame frame = broadcast_new(PGN_VOLTAGES);
    double amps_24 = unit->vehicle ? unit->vehicle->amps : 5.25;
    double amps_12 = !equalizer_running(unit) ? -20 : unit->vehicle ? amps_24 : 4.5;

    put_word(&frame, 0, world_scatter(unit->world, equalizer->volts_12, 12) / 0.005);
    put_word(&frame, 2, world_scatter(unit->world, equalizer->volts_24, 24) / 0.005);
    if (with_currents) {
        /* A current is sent with 1600 A added. */
        put_word(&frame, 4, world_scatter(unit->world, 1600 + amps_12, 50) / 0.05);
        put_word(&frame, 6, world_scatter(unit->world, 1600 + amps_24, 50) / 0.05);
    }
    unit_send(unit, frame);
}

void equalizer_step(struct unit *unit, bool with_currents, usec now)
{
    if (unit_ticks(unit, EVERY_SECOND, now))
        pass_second(unit);
    measure(unit);
    raise_alarms(unit, now);
    if (unit_ticks(unit, EVERY_3_SECONDS, now)) {
        send_status(unit);
        send_heartbeat(unit);
        send_voltages(unit, with_currents);
    }
}

/* The manual does not say what the reserved code does, so it counts as acting. */
static bool take_control(bool *state, unsigned code)
{
    if (code == DISABLE || code == ENABLE)
        *state = code == ENABLE;
    return code != NO_ACTION;
}

static bool take_controls(struct equalizer *equalizer, unsigned byte)
{
    unsigned on_off = byte >> 4 & 3;
    bool acted = take_control(&equalizer->jump_start, byte & 3);

    acted |= take_control(&equalizer->remote_allowed, byte >> 2 & 3);
    if (equalizer->remote_allowed || on_off == RESERVED)
        acted |= take_control(&equalizer->enabled, on_off);
    return acted;
}

static bool in_range(unsigned parameter, uint32_t raw)
{
    if (parameter >= SOC_12V && parameter <= SOH_24V)
        return raw <= 100;
    if (parameter == OVER_SETPOINT || parameter == UNDER_SETPOINT)
        return raw >= 200 && raw <= 400;
    return raw <= (parameter == FAULT_TIMER ? 60 : 64255);
}

/* The manual does not say what a value out of range does, so that counts as acting too. */
static bool take_parameters(struct equalizer *equalizer, const struct message *message)
{
    unsigned index = message->data[0];
    unsigned fields = index == INDEX_RESET || index == INDEX_LAST_SOH ? 1 : 3;
    bool acted = false;

    if (index >= INDEX_CALIBRATE)
        return index == INDEX_CALIBRATE && message->size >= 2 && message->data[1] != 0xFF;
    for (unsigned i = 0; i < fields && 2 * i + 3 <= message->size; i++) {
        uint32_t raw = field_get(message->data, 2 * i + 1, 0, 16);

        acted |= raw < NOT_REQUESTED;
        if (index == INDEX_RESET && raw <= PROFILE_MAX)
            restore_defaults(equalizer);
        else if (index != INDEX_RESET && in_range(3 * index + i, raw))
            equalizer->parameters[3 * index + i] = (uint16_t)raw;
    }
    return acted;
}

enum reaction equalizer_hear(struct unit *unit, const struct message *message, usec now)
{
    (void)now;
    if (message->size < 1 || unit_has(unit, IGNORES_WRITES))
        return REACTION_NONE;
    if ((message->pgn == PGN_CONTROL && take_controls(unit->state, message->data[0])) ||
        (message->pgn == PGN_PARAMETERS && take_parameters(unit->state, message)))
        return REACTION_ACTED;
    return REACTION_NONE;
}
