/* Models an engine controller that keeps to J1939. */
#include "tools/sim/sim_node.h"

#define PGN_ENGINE_CONTROLLER 61444
#define PGN_ELECTRICAL_POWER 65271
#define SPEED_PRIORITY 3

/* The NAME has function 0 (engine) in the on-highway industry group, and cannot change address. */
#define ENGINE_NAME (UINT64_C(1) << 60)

enum { OIL_PRESSURE, COOLANT_TEMPERATURE, BOOST_SENSOR, LOW_VOLTAGE, ASH, CONDITIONS };

static const struct condition conditions[CONDITIONS + 1] = {
    [OIL_PRESSURE] = {"oil-pressure", "code 100/1, red lamp"},
    [COOLANT_TEMPERATURE] = {"coolant-temperature", "code 110/0, protect lamp"},
    [BOOST_SENSOR] = {"boost-sensor", "code 102/3, malfunction lamp"},
    [LOW_VOLTAGE] = {"low-voltage", "code 168/18, amber lamp"},
    [ASH] = {"ash", "code 3720/15, no lamp"},
};

static const struct trouble_code codes[CONDITIONS + 1] = {
    [OIL_PRESSURE] = {.spn = 100, .fmi = 1, .lamp = LAMP_RED},
    [COOLANT_TEMPERATURE] = {.spn = 110, .fmi = 0, .lamp = LAMP_PROTECT},
    [BOOST_SENSOR] = {.spn = 102, .fmi = 3, .lamp = LAMP_MIL},
    [LOW_VOLTAGE] = {.spn = 168, .fmi = 18, .lamp = LAMP_AMBER},
    [ASH] = {.spn = 3720, .fmi = 15},
};

static void power_up(struct unit *unit, usec now)
{
    struct sim_node *node = unit->state;

    node->log.codes = codes;
    node->software = "\1SIM 1.0*";
    node->component = "CANBT*Simulated ECU*000001**";
    sim_node_power_up(unit, ENGINE_NAME, now);
}

static void send_voltages(const struct unit *unit)
{
    const struct sim_vehicle *vehicle = unit->vehicle;
    struct can_frame frame = broadcast_new(PGN_ELECTRICAL_POWER);
    double low = vehicle ? 11.0 * vehicle->blocks : 22.0;
    double volts = unit_volts(unit, unit_has(unit, LOW_VOLTAGE) ? low
                                    : vehicle                   ? vehicle->volts
                                                                : 27.6);

    put_word(&frame, 4, volts / 0.05);
    if (vehicle)
        put_word(&frame, 6, sim_engine_has_key(&vehicle->engine) ? volts / 0.05 : 0);
    unit_send(unit, frame);
}

static void send_speed(const struct unit *unit, usec now)
{
    struct can_frame frame = frame_new(SPEED_PRIORITY, PGN_ENGINE_CONTROLLER, ADDRESS_GLOBAL);
    double rpm = sim_engine_rpm(&unit->vehicle->engine, vehicle_block_volts(unit->vehicle), now);

    put_word(&frame, 3, world_scatter(unit->world, rpm, rpm) / 0.125);
    unit_send(unit, frame);
}

static void step(struct unit *unit, usec now)
{
    if (!sim_node_step(unit, now))
        return;
    if (unit_ticks(unit, EVERY_SECOND, now))
        send_voltages(unit);
    if (unit->leads && unit_ticks(unit, EVERY_50_MS, now))
        send_speed(unit, now);
}

const struct model ecu_model = {
    .conditions = conditions,
    .state_size = sizeof(struct sim_node),
    .on_ignition = true,
    .power_up = power_up,
    .step = step,
    .hear = sim_node_hear,
};
