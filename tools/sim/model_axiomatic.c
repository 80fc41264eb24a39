/* Models the Axiomatic AX090600. Its manual gives no resolutions, stage numbers, setpoints or SPNs,
 * so those below are made up. */
#include "tools/sim/sim_node.h"

#define PGN_STATUS 65280
#define PGN_FIRST_RECEIVE 65408

/* The NAME has manufacturer 162, function instance 3 and function 141. */
#define CHARGER_NAME (NAME_CAN_MOVE | UINT64_C(141) << 40 | UINT64_C(3) << 35 | UINT64_C(162) << 21)
/* The rival's NAME is another maker's, and wins against any node that can move. */
#define RIVAL_NAME (UINT64_C(25) << 40 | UINT64_C(1) << 21)

#define HOT_BATTERY_CELSIUS 50
#define SUPPLY_VOLTS_MIN 16

enum stage { STAGE_HALTED, STAGE_PRECHARGE, STAGE_BULK, STAGE_ABSORPTION, STAGE_FLOAT };

enum {
    SUPPLY_HIGH,
    SUPPLY_LOW,
    BATTERY_HIGH,
    BATTERY_LOW,
    OVERTEMPERATURE,
    LOST_COMMUNICATION,
    LOAD,
    ADDRESS_CONFLICT,
    LATCHING,
    NO_DM1,
    REFUSES_CLEARING,
    COARSE,
    TEMPERATURE_FEED,
    CONDITIONS,
};

static const struct condition conditions[CONDITIONS + 1] = {
    [SUPPLY_HIGH] = {"supply-high", "code 520448/3; charging stops"},
    [SUPPLY_LOW] = {"supply-low", "code 520448/4; charging stops"},
    [BATTERY_HIGH] = {"battery-high", "code 520449/3"},
    [BATTERY_LOW] = {"battery-low", "code 520449/4; the battery is flat"},
    [OVERTEMPERATURE] = {"overtemperature", "code 520450/0; charging stops"},
    [LOST_COMMUNICATION] = {"lost-communication", "code 520451/9"},
    [LOAD] = {"load", "5 A are drawn from the battery"},
    [ADDRESS_CONFLICT] = {"address-conflict", "another node takes its address"},
    [LATCHING] = {"latching", "codes stay active until DM11"},
    [NO_DM1] = {"no-dm1", "it is set up to send no DM1"},
    [REFUSES_CLEARING] = {"refuses-clearing", "it says no to DM3 and DM11"},
    [COARSE] = {"coarse", "it is set up for 0.01 V and A a bit"},
    [TEMPERATURE_FEED] = {"temperature-feed", "it stops while PGN 65408 says over 50 degC"},
};

static const struct trouble_code codes[CONDITIONS + 1] = {
    [SUPPLY_HIGH] = {.spn = 520448, .fmi = 3, .lamp = LAMP_AMBER},
    [SUPPLY_LOW] = {.spn = 520448, .fmi = 4, .lamp = LAMP_AMBER},
    [BATTERY_HIGH] = {.spn = 520449, .fmi = 3, .lamp = LAMP_AMBER},
    [BATTERY_LOW] = {.spn = 520449, .fmi = 4, .lamp = LAMP_AMBER},
    [OVERTEMPERATURE] = {.spn = 520450, .fmi = 0, .lamp = LAMP_AMBER},
    [LOST_COMMUNICATION] = {.spn = 520451, .fmi = 9, .lamp = LAMP_AMBER},
};

static const struct {
    double volts;
    double amps;
} limits[] = {
    [STAGE_HALTED] = {0, 0},        [STAGE_PRECHARGE] = {14.4, 0.2}, [STAGE_BULK] = {14.4, 2},
    [STAGE_ABSORPTION] = {14.2, 2}, [STAGE_FLOAT] = {13.5, 2},
};

struct axiomatic {
    struct sim_node node;
    struct sim_battery battery;
    enum stage stage;
    bool battery_hot;
    bool rival_there;
};

static void install(struct unit *unit)
{
    struct axiomatic *charger = unit->state;

    charger->node.log.codes = codes;
    charger->node.software = "\1AX090600 simulated*";
    charger->battery = (struct sim_battery){.capacity = 12, .charge = 0.7};
}

static void power_up(struct unit *unit, usec now)
{
    struct axiomatic *charger = unit->state;

    sim_node_power_up(unit, CHARGER_NAME, now);
    charger->stage = STAGE_HALTED;
    charger->battery_hot = false;
    charger->rival_there = false;
}

static double supply_volts(const struct unit *unit)
{
    if (unit_has(unit, SUPPLY_HIGH) || unit_has(unit, SUPPLY_LOW))
        return unit_has(unit, SUPPLY_HIGH) ? 37.5 : 15.5;
    return unit->vehicle ? unit->vehicle->volts : 27.2;
}

static enum stage next_stage(const struct unit *unit)
{
    const struct axiomatic *charger = unit->state;
    const struct sim_battery *battery = &charger->battery;

    if (unit_has(unit, SUPPLY_HIGH) || supply_volts(unit) < SUPPLY_VOLTS_MIN ||
        unit_has(unit, OVERTEMPERATURE) ||
        (unit_has(unit, TEMPERATURE_FEED) && charger->battery_hot))
        return STAGE_HALTED;
    switch (charger->stage) {
    case STAGE_BULK:
        if (battery->volts < 10.8)
            return STAGE_PRECHARGE;
        return battery->volts >= 14.2 ? STAGE_ABSORPTION : STAGE_BULK;
    case STAGE_ABSORPTION:
        return battery->amps < 0.2 ? STAGE_FLOAT : STAGE_ABSORPTION;
    case STAGE_FLOAT:
        return battery->volts < 12.6 ? STAGE_BULK : STAGE_FLOAT;
    default:
        return battery->volts < 11 ? STAGE_PRECHARGE : STAGE_BULK;
    }
}

static void charge_for_a_second(struct unit *unit)
{
    struct axiomatic *charger = unit->state;
    struct sim_battery *battery = &charger->battery;
    double load = unit_has(unit, LOAD) ? 5 : 0;

    if (unit_has(unit, BATTERY_LOW))
        battery->charge = 0;
    battery_connect(battery, limits[charger->stage].volts, limits[charger->stage].amps, load);
    charger->stage = next_stage(unit);
    battery_connect(battery, limits[charger->stage].volts, limits[charger->stage].amps, load);
    battery_pass_second(battery, load);
}

static void send_status(const struct unit *unit)
{
    const struct axiomatic *charger = unit->state;
    struct can_frame frame = broadcast_new(PGN_STATUS);
    double step = unit_has(unit, COARSE) ? 0.01 : 0.001;
    bool high = unit_has(unit, BATTERY_HIGH);

    frame.data[0] = (uint8_t)charger->stage;
    put_word(&frame, 1, high ? 0 : world_scatter(unit->world, charger->battery.amps, 2) / step);
    put_word(&frame, 3, unit_volts(unit, supply_volts(unit)) / step);
    put_word(&frame, 5, unit_volts(unit, high ? 16.2 : charger->battery.volts) / step);
    unit_send(unit, frame);
}

static void send_rival_claim(const struct unit *unit)
{
    world_transmit(unit->world, NULL, sim_claim_frame(RIVAL_NAME | unit->home, unit->home));
}

static void step(struct unit *unit, usec now)
{
    struct axiomatic *charger = unit->state;

    charger->node.latching = unit_has(unit, LATCHING);
    charger->node.no_dm1 = unit_has(unit, NO_DM1);
    charger->node.refuses_clearing = unit_has(unit, REFUSES_CLEARING);
    if (sim_node_step(unit, now) && unit_ticks(unit, EVERY_SECOND, now)) {
        for (unsigned i = 0; i < unit->speed; i++)
            charge_for_a_second(unit);
        send_status(unit);
    }
    /* The rival claims last, so that nothing more comes from the address that it takes. */
    if (unit_has(unit, ADDRESS_CONFLICT) && !charger->rival_there)
        send_rival_claim(unit);
    charger->rival_there = unit_has(unit, ADDRESS_CONFLICT);
}

static enum reaction hear(struct unit *unit, const struct message *message, usec now)
{
    struct axiomatic *charger = unit->state;

    if (message->pgn == PGN_FIRST_RECEIVE && message->size >= 1)
        charger->battery_hot = message->data[0] - 40 > HOT_BATTERY_CELSIUS;
    if (charger->rival_there && message->destination == ADDRESS_GLOBAL &&
        message_requests(message) == PGN_ADDRESS_CLAIM)
        send_rival_claim(unit);
    return sim_node_hear(unit, message, now);
}

const struct model axiomatic_model = {
    .conditions = conditions,
    .state_size = sizeof(struct axiomatic),
    .on_ignition = true,
    .install = install,
    .power_up = power_up,
    .step = step,
    .hear = hear,
};
