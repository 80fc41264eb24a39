/* Describes the Vanner VANN-Guard 70-series battery equalizer. */
#include "lib/devices/vanner.h"

#define VOLTAGE(at_index, at_byte)                                                                 \
    .pgn = VANNER_PGN_SENSOR_VOLTAGES, INDEX(at_index), .byte = (at_byte), .bits = 16,             \
    .scale = MILLI(4), .unit = "V", .raw_min = 1, .period = SECONDS(5)

#define TEMPERATURE(at) VANNER_TEMPERATURE(at), .main = true, .optional = true

// clang-format off
static const struct signal relayed[] = {
    {.name = "sensor1.temperature", TEMPERATURE(0), .help = "Temperature at sensor 1"},
    {.name = "sensor2.temperature", TEMPERATURE(1), .help = "Temperature at sensor 2"},
    {.name = "sensor3.temperature", TEMPERATURE(2), .help = "Temperature at sensor 3"},
    {.name = "sensor4.temperature", TEMPERATURE(3), .help = "Temperature at sensor 4"},
    {.name = "sensor5.temperature", TEMPERATURE(4), .help = "Temperature at sensor 5"},
    {.name = "sensor6.temperature", TEMPERATURE(5), .help = "Temperature at sensor 6"},
    {.name = "sensor7.temperature", TEMPERATURE(6), .help = "Temperature at sensor 7"},
    {.name = "sensor8.temperature", TEMPERATURE(7), .help = "Temperature at sensor 8"},
    {.name = "sensor1.voltage", VOLTAGE(1, 2), .help = "Voltage at sensor 1"},
    {.name = "sensor2.voltage", VOLTAGE(1, 4), .help = "Voltage at sensor 2"},
    {.name = "sensor3.voltage", VOLTAGE(1, 6), .help = "Voltage at sensor 3"},
    {.name = "sensor4.voltage", VOLTAGE(2, 2), .help = "Voltage at sensor 4"},
    {.name = "sensor5.voltage", VOLTAGE(2, 4), .help = "Voltage at sensor 5"},
    {.name = "sensor6.voltage", VOLTAGE(2, 6), .help = "Voltage at sensor 6"},
    {.name = "sensor7.voltage", VOLTAGE(3, 2), .help = "Voltage at sensor 7"},
    {.name = "sensor8.voltage", VOLTAGE(3, 4), .help = "Voltage at sensor 8"},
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

static bool plan_changes(struct device *device, const struct write *write, struct plan *plan,
                         struct problem *problem)
{
    const struct bus_config *bus = &device->table->config->bus;

    if (bus->address != ADDRESS_VEHICLE_CONTROLLER)
        return refuse(problem, ERROR_PRECONDITION,
                      "a 70-series takes commands from address 216 only: set bus.address to 216, "
                      "if the vehicle has no controller there");
    return vanner_plan_controls(device, write, plan, problem);
}

const struct codec vanner70_codec = {
    .type = "vanner70",
    .product = "Vanner 70-series equalizer",
    .groups = {{.signals = vanner_common_signals},
               {.signals = vanner_control_signals, .assumed = true},
               {.signals = relayed}},
    .alarms = {vanner_alarms, vanner70_alarms},
    .settings = settings,
    .settings_assumed = true,
    .refusals = refusals,
    .plan_changes = plan_changes,
    /* What it does with others' commands is not documented, so it is guarded as an 80-series. */
    VANNER_MEMBERS,
};
