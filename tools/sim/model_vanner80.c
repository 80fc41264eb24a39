/* Models the Vanner 80-series, whose diagnostics follow its manual rather than J1939. */
#include "tools/sim/equalizer.h"
#include "tools/sim/trouble.h"

enum { PGN_BATTERY_STATES = 65497, STATE_INDEXES = 5 };
enum { AMBER_AS_PRINTED = 0x08 };
enum {
    STANDARD_REQUESTS = EQUALIZER_CONDITIONS,
    STATES_IN_TURN,
    HOT,
    LOW_CHARGE,
    WORN,
    CONDITIONS
};

#define LOAD_AMPS 20.0

static const struct condition conditions[CONDITIONS + 1] = {
    EQUALIZER_CONDITION_ROWS,
    [STANDARD_REQUESTS] = {"standard-requests", "it takes J1939's Request, not its manual's"},
    [STATES_IN_TURN] = {"states-in-turn", "one battery state message each 5 s, not five"},
    [HOT] = {"hot", "the batteries are at 60 degC"},
    [LOW_CHARGE] = {"low-charge", "the batteries have 8 % of their charge"},
    [WORN] = {"worn", "their health is 40 %"},
};

static const struct trouble_code codes[ALARMS + 1] = {
    [OVER_VOLTAGE] = {.spn = 168, .fmi = 0, .lamp = AMBER_AS_PRINTED},
    [UNDER_VOLTAGE] = {.spn = 168, .fmi = 1, .lamp = AMBER_AS_PRINTED},
    [IMBALANCE] = {.spn = 520448, .fmi = 0, .lamp = AMBER_AS_PRINTED},
    [EQUALIZER_FAULT] = {.spn = 520449, .fmi = 1, .lamp = AMBER_AS_PRINTED},
};

struct vanner80 {
    struct equalizer equalizer;
    struct trouble_log log;
    struct sim_transport transport;
    usec code_held_until[ALARMS];
    usec dm1_due;
    uint8_t state_index; /* the last one sent */
};

static void power_up(struct unit *unit, usec now)
{
    struct vanner80 *vanner = unit->state;

    equalizer_power_up(unit, now);
    vanner->log.codes = codes;
    vanner->log.active = 0;
    vanner->transport = (struct sim_transport){.bam_priority = PRIORITY_DEFAULT};
    vanner->dm1_due = NEVER;
}

/* Indexes 1 and 2 are the 12 V battery's, 3 and 4 the 24 V battery's. */
static void put_charge(struct can_frame *frame, const struct unit *unit, unsigned index)
{
    const struct equalizer *equalizer = unit->state;
    double held = unit->vehicle ? 100 * unit->vehicle->block.charge
                                : equalizer->parameters[index <= 2 ? SOC_12V : SOC_24V];
    double left = unit_has(unit, WORN) ? 40 : equalizer->parameters[index <= 2 ? SOH_12V : SOH_24V];
    double charge =
        clamp(world_scatter(unit->world, unit_has(unit, LOW_CHARGE) ? 8 : held, 100), 0, 100);
    double health = clamp(world_scatter(unit->world, left, 100), 0, 100);
    double achievable = charge * health / 100;
    double minutes = equalizer->parameters[CAPACITY] * 0.01 * achievable / 100 / LOAD_AMPS * 60;

    if (index % 2 == 1) {
        put_word(frame, 1, achievable / 0.1);
        put_word(frame, 3, health / 0.1);
        put_word(frame, 5, minutes / 0.5);
    } else {
        put_word(frame, 1, 0.98 * minutes / 0.5);
        put_word(frame, 3, (100 - charge) / 0.1);
        put_word(frame, 5, charge / 0.1);
    }
}

static void send_next_state(struct unit *unit)
{
    struct vanner80 *vanner = unit->state;
    struct can_frame frame = broadcast_new(PGN_BATTERY_STATES);

    vanner->state_index = (uint8_t)(vanner->state_index % STATE_INDEXES + 1);
    frame.data[0] = vanner->state_index;
    if (vanner->state_index < STATE_INDEXES) {
        put_charge(&frame, unit, vanner->state_index);
    } else {
        /* The manual gives the major and minor states no meanings. */
        frame.data[1] = frame.data[3] = 1;
        frame.data[2] = frame.data[4] = 0;
        put_word(&frame, 5, unit_degrees(unit, 3000 + (unit_has(unit, HOT) ? 60 : 22.5)) / 0.1);
    }
    unit_send(unit, frame);
}

/* Sends DM1 byte for byte as the manual draws it. Byte 1 is 0 while there is a fault, and a single
 * code is followed by zeros unless it is the equalizer fault. */
static void send_dm1(struct vanner80 *vanner)
{
    uint32_t active = vanner->log.active;
    struct sim_message outgoing = trouble_message(&vanner->log, PGN_DM1, active);

    if (active) {
        outgoing.data[1] = 0;
        if (outgoing.size < CAN_MAX_DLEN && active != 1U << EQUALIZER_FAULT)
            outgoing.size = CAN_MAX_DLEN;
    }
    sim_transport_send(&vanner->transport, outgoing);
}

/* Each code changes at most once a second. */
static void update_codes(struct unit *unit, struct vanner80 *vanner, usec now)
{
    uint32_t active = vanner->log.active;

    for (unsigned i = 0; i < ALARMS; i++) {
        if (!((active ^ vanner->equalizer.alarms) >> i & 1U))
            continue;
        if (timer_fires(&vanner->code_held_until[i], SECONDS(1), now))
            active ^= 1U << i;
        else
            unit_wake(unit, vanner->code_held_until[i]);
    }
    if (trouble_set(&vanner->log, active))
        vanner->dm1_due = now;
}

static void step(struct unit *unit, usec now)
{
    struct vanner80 *vanner = unit->state;

    equalizer_step(unit, true, now);
    if (unit_ticks(unit, EVERY_5_SECONDS, now))
        for (int left = unit_has(unit, STATES_IN_TURN) ? 1 : STATE_INDEXES; left > 0; left--)
            send_next_state(unit);
    update_codes(unit, vanner, now);
    if (now >= vanner->dm1_due) {
        send_dm1(vanner);
        vanner->dm1_due = vanner->log.active ? now + SECONDS(1) : NEVER;
    }
    unit_wake(unit, vanner->dm1_due);
    sim_transport_step(&vanner->transport, unit, now);
}

/* A Request in the form that it does not take gives a PGN that it does not answer. */
static uint32_t requested_pgn(const struct unit *unit, const struct message *request)
{
    const uint8_t *data = request->data;

    if (unit_has(unit, STANDARD_REQUESTS))
        return message_requests(request);
    return request->size == CAN_MAX_DLEN ? (uint32_t)(data[0] << 16 | data[1] << 8 | data[2]) : 0;
}

static enum reaction hear(struct unit *unit, const struct message *message, usec now)
{
    struct vanner80 *vanner = unit->state;

    if (message->pgn != PGN_REQUEST)
        return equalizer_hear(unit, message, now);
    uint32_t pgn = requested_pgn(unit, message);
    if (pgn == PGN_DM1)
        send_dm1(vanner);
    else if (pgn == PGN_COMPONENT_ID)
        sim_transport_send(&vanner->transport, sim_text_message(pgn, "*EQ8001*"));
    else if (pgn == PGN_SOFTWARE_ID)
        sim_transport_send(&vanner->transport, sim_text_message(pgn, "1EQ8001*"));
    return REACTION_NOTED;
}

const struct model vanner80_model = {
    .conditions = conditions,
    .state_size = sizeof(struct vanner80),
    .install = equalizer_install,
    .power_up = power_up,
    .step = step,
    .hear = hear,
};
