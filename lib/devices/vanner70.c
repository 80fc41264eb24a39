/* Vanner VANN-Guard 70-series battery equalizer, and the Smart Sensors that go with it. */
#include "lib/devices/vanner.h"
#include "lib/state/table.h"

enum { PGN_TEMPERATURES = 65495, PGN_SENSOR_VOLTAGES = 65496 };

/* 0 is "no sensor", and 255 a real 127 degrees. */
#define TEMPERATURE(at)                                                                            \
    .pgn = PGN_TEMPERATURES, .byte = (at), .bits = 8, .offset = UNITS(-128), .unit = "degC",       \
    .raw_min = 1, .raw_max = 255, .period = SECONDS(5)
#define VOLTAGE(at_index, at_byte)                                                                 \
    .pgn = PGN_SENSOR_VOLTAGES, INDEX(at_index), .byte = (at_byte), .bits = 16, .scale = MILLI(4), \
    .unit = "V", .raw_min = 1, .period = SECONDS(5)

// clang-format off
static const struct signal relayed[] = {
    {.name = "sensor1.temperature", TEMPERATURE(0), .help = "Temperature at Smart Sensor 1"},
    {.name = "sensor2.temperature", TEMPERATURE(1), .help = "Temperature at Smart Sensor 2"},
    {.name = "sensor3.temperature", TEMPERATURE(2), .help = "Temperature at Smart Sensor 3"},
    {.name = "sensor4.temperature", TEMPERATURE(3), .help = "Temperature at Smart Sensor 4"},
    {.name = "sensor5.temperature", TEMPERATURE(4), .help = "Temperature at Smart Sensor 5"},
    {.name = "sensor6.temperature", TEMPERATURE(5), .help = "Temperature at Smart Sensor 6"},
    {.name = "sensor7.temperature", TEMPERATURE(6), .help = "Temperature at Smart Sensor 7"},
    {.name = "sensor8.temperature", TEMPERATURE(7), .help = "Temperature at Smart Sensor 8"},
    {.name = "sensor1.voltage", VOLTAGE(1, 2), .help = "Voltage at Smart Sensor 1"},
    {.name = "sensor2.voltage", VOLTAGE(1, 4), .help = "Voltage at Smart Sensor 2"},
    {.name = "sensor3.voltage", VOLTAGE(1, 6), .help = "Voltage at Smart Sensor 3"},
    {.name = "sensor4.voltage", VOLTAGE(2, 2), .help = "Voltage at Smart Sensor 4"},
    {.name = "sensor5.voltage", VOLTAGE(2, 4), .help = "Voltage at Smart Sensor 5"},
    {.name = "sensor6.voltage", VOLTAGE(2, 6), .help = "Voltage at Smart Sensor 6"},
    {.name = "sensor7.voltage", VOLTAGE(3, 2), .help = "Voltage at Smart Sensor 7"},
    {.name = "sensor8.voltage", VOLTAGE(3, 4), .help = "Voltage at Smart Sensor 8"},
    {0},
};

static const struct signal sensor_signals[] = {
    {.name = "sensor.temperature", TEMPERATURE(2), .main = true,
     .help = "Temperature at the sensor"},
    /* The manual gives 0.04 V a bit, with a range that implies 0.05. */
    {.name = "sensor.voltage", .pgn = PGN_TEMPERATURES, .byte = 4, .bits = 16, .scale = MILLI(40),
     .unit = "V", .period = SECONDS(5), .assumed = true, .main = true,
     .help = "Voltage at the sensor's terminal"},
    {0},
};
// clang-format on

static const struct setting settings[] = {VANNER_CONTROLS, {0}};

#define NO_PARAMETERS "our copy of the 70-series manual lacks the pages on parameter writes"

static const struct refusal refusals[] = {
    {"sensors.reporting", "our copy of the 70-series manual does not say where that switch is"},
    {"config.*", NO_PARAMETERS},
    {"battery_*.so[ch]", NO_PARAMETERS},
    {"factory-reset", NO_PARAMETERS},
    {"calibrate", NO_PARAMETERS},
    {0},
};

static bool plan_changes(struct device *device, const struct order *order, struct plan *plan,
                         struct problem *problem)
{
    const struct bus_config *bus = &device->table->config->bus;

    if (bus->address != ADDRESS_VEHICLE_CONTROLLER)
        return refuse(problem, ERROR_PRECONDITION,
                      "a 70-series takes commands from address 216 only: set bus.address to 216, "
                      "if the vehicle has no controller there");
    return vanner_plan_controls(device, order, plan, problem);
}

const struct codec vanner70_codec = {
    .type = "vanner70",
    .product = "Vanner 70-series equalizer",
    .default_address = VANNER_ADDRESS,
    .address_max = ADDRESS_MAX,
    .groups = {{.signals = vanner_common_signals},
               {.signals = vanner_control_signals, .assumed = true},
               {.signals = relayed}},
    .inputs = {VANNER_INPUTS},
    .derive = vanner_derive,
    .settings = settings,
    .settings_assumed = true,
    .refusals = refusals,
    .command_gap = VANNER_COMMAND_GAP,
    .plan_changes = plan_changes,
    /* What it does with others' commands is not documented, so it is guarded as an 80-series. */
    .would_act = vanner_would_act,
};

const struct codec vanner_sensor_codec = {
    .type = "vanner-sensor",
    .product = "Vanner Smart Sensor",
    .default_address = ADDRESS_NULL,
    .address_min = 16,
    .address_max = 23,
    .groups = {{.signals = sensor_signals}},
};
