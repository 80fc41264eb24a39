/* Describes the Vanner VANN-Guard 80-series battery equalizer and monitor. */
#include "lib/devices/vanner.h"

#include <stdlib.h>

#define PGN_BATTERY_STATES 65497

/* The five indexes may each come every 5 s or take turns; the manual does not say. */
#define STATES(at_index, at_byte)                                                                  \
    .pgn = PGN_BATTERY_STATES, INDEX(at_index), .byte = (at_byte), .period = SECONDS(5),           \
    .stale_after = SECONDS(80)
#define CONFIRM_STATE_WITHIN SECONDS(30)

#define CURRENT(at)                                                                                \
    .pgn = VANNER_PGN_VOLTAGES, .byte = (at), .bits = 16, .scale = MILLI(50),                      \
    .offset = UNITS(-1600), .unit = "A", .period = SECONDS(3)
#define PERCENT .bits = 16, .scale = MILLI(100), .unit = "%", .raw_max = 1000
#define MINUTES .bits = 16, .scale = MILLI(500), .unit = "min"
#define CODE .bits = 8, .raw_max = 254

#define FIELD(at_index, at_byte) .index = (at_index), .byte = (at_byte)
/* In thousandths. */
#define STEPS(step, low, high)                                                                     \
    .scale = MILLI(step), .range = {.min = MILLI(low), .max = MILLI(high)}
#define SIGNED(step) STEPS(step, -32768 * (step), 31487 * (step)), .offset = MILLI(-32768 * (step))

// clang-format off
static const struct signal signals[] = {
    {.name = "battery_12v.current", CURRENT(4), .main = true, .optional = true,
     .help = "Current through the lower battery"},
    {.name = "battery_24v.current", CURRENT(6), .main = true, .optional = true,
     .help = "Current through the 24 V string"},
    {.name = "battery_12v.soc_achievable", STATES(1, 1), PERCENT,
     .help = "Charge that the lower battery can reach"},
    {.name = "battery_12v.soh", STATES(1, 3), PERCENT, .help = "Health of the lower battery"},
    {.name = "battery_12v.time_to_run", STATES(1, 5), MINUTES,
     .help = "Predicted run time of the lower battery"},
    {.name = "battery_12v.time_to_run_adjusted", STATES(2, 1), MINUTES,
     .help = "Run time of the lower battery at its temperature"},
    {.name = "battery_12v.depth_of_discharge", STATES(2, 3), PERCENT,
     .help = "Depth of discharge of the lower battery"},
    {.name = "battery_12v.soc", STATES(2, 5), PERCENT, .main = true, .optional = true,
     .help = "Charge of the lower battery"},
    {.name = "battery_24v.soc_achievable", STATES(3, 1), PERCENT,
     .help = "Charge that the 24 V string can reach"},
    {.name = "battery_24v.soh", STATES(3, 3), PERCENT, .help = "Health of the 24 V string"},
    {.name = "battery_24v.time_to_run", STATES(3, 5), MINUTES,
     .help = "Predicted run time of the 24 V string"},
    {.name = "battery_24v.time_to_run_adjusted", STATES(4, 1), MINUTES,
     .help = "Run time of the 24 V string at its temperature"},
    {.name = "battery_24v.depth_of_discharge", STATES(4, 3), PERCENT,
     .help = "Depth of discharge of the 24 V string"},
    {.name = "battery_24v.soc", STATES(4, 5), PERCENT, .main = true, .optional = true,
     .help = "Charge of the 24 V string"},
    {.name = "battery_12v.major_state", STATES(5, 1), CODE,
     .help = "Monitor's major state for the lower battery; undocumented"},
    {.name = "battery_12v.minor_state", STATES(5, 2), CODE,
     .help = "Monitor's minor state for the lower battery; undocumented"},
    {.name = "battery_24v.major_state", STATES(5, 3), CODE,
     .help = "Monitor's major state for the 24 V string; undocumented"},
    {.name = "battery_24v.minor_state", STATES(5, 4), CODE,
     .help = "Monitor's minor state for the 24 V string; undocumented"},
    {.name = "battery.temperature", STATES(5, 5), .bits = 16, .scale = MILLI(100),
     .offset = UNITS(-3000), .unit = "degC", .raw_min = 29400, .raw_max = 31500, .main = true,
     .optional = true, .help = "Temperature of the batteries"},
    {0},
};

static const struct setting settings[] = {
    VANNER_CONTROLS,
    {.name = "config.cells", FIELD(1, 1), STEPS(1000, 1000, 24000),
     .help = "Number of cells; typically 6 or 12"},
    {.name = "config.charge_efficiency", FIELD(1, 3), STEPS(100, 1000, 100000), .unit = "%",
     .help = "Charge efficiency"},
    {.name = "config.peukert_capacity", FIELD(1, 5), STEPS(10, 1000, 642550), .unit = "Ah",
     .help = "Peukert capacity"},
    {.name = "config.peukert_exponent", FIELD(2, 1), STEPS(1, 1000, 2000),
     .help = "Peukert exponent"},
    {.name = "config.temperature_constant", FIELD(2, 3), STEPS(1, 0, 64255),
     .help = "Temperature constant; typically 0.01"},
    {.name = "config.rated_temperature", FIELD(2, 5), STEPS(10, 0, 642550), .unit = "degC",
     .help = "Temperature of the battery's rating"},
    {.name = "config.endpoint_voltage", FIELD(3, 1), STEPS(1, 0, 64255), .unit = "V",
     .help = "Voltage of an empty battery"},
    {.name = "config.charge_threshold", FIELD(3, 3), SIGNED(10), .unit = "A",
     .help = "Current that counts as charging; typically 5"},
    {.name = "config.discharge_threshold", FIELD(3, 5), SIGNED(10), .unit = "A",
     .help = "Current that counts as discharging; typically -5"},
    {.name = "config.boost_charge_threshold", FIELD(4, 1), SIGNED(10), .unit = "A",
     .help = "Current that counts as a boost charge; typically 50"},
    {.name = "config.start_threshold", FIELD(4, 3), SIGNED(100), .unit = "A",
     .help = "Current that counts as a start; typically 150"},
    {.name = "config.cold_start_threshold", FIELD(4, 5), SIGNED(100), .unit = "A",
     .help = "Current that counts as a cold start; typically 300"},
    {.name = "config.capacity", FIELD(5, 1), STEPS(10, 1000, 642550), .unit = "Ah",
     .help = "Rated capacity"},
    {.name = "config.cranking_current", FIELD(5, 3), STEPS(100, 0, 6425500), .unit = "A",
     .help = "Cranking current; typically 350"},
    {.name = "config.trip_voltage", FIELD(5, 5), STEPS(1, 0, 64255), .unit = "V",
     .help = "Trip voltage; typically 1.25"},
    {.name = "config.capacity_rating", FIELD(6, 1), STEPS(10, 0, 642550),
     .help = "C rate of the rated capacity; typically 10"},
    {.name = "config.current_low_full_scale", FIELD(6, 3), STEPS(100, 0, 6425500), .unit = "A",
     .help = "Full scale of the current sensor's low range; typically 80"},
    {.name = "config.current_high_full_scale", FIELD(6, 5), STEPS(100, 0, 6425500), .unit = "A",
     .help = "Full scale of the current sensor's high range; typically 600"},
    {.name = "battery_12v.soc", FIELD(7, 1), STEPS(1000, 0, 100000)},
    {.name = "battery_12v.soh", FIELD(7, 3), STEPS(1000, 0, 100000)},
    {.name = "battery_24v.soc", FIELD(7, 5), STEPS(1000, 0, 100000)},
    {.name = "battery_24v.soh", FIELD(8, 1), STEPS(1000, 0, 100000)},
    {.name = "config.over_voltage", FIELD(9, 1), STEPS(100, 20000, 40000), .unit = "V",
     .help = "Threshold of the over-voltage alarm"},
    {.name = "config.under_voltage", FIELD(9, 3), STEPS(100, 20000, 40000), .unit = "V",
     .help = "Threshold of the under-voltage alarm"},
    {.name = "config.fault_delay", FIELD(9, 5), STEPS(1000, 0, 60000), .unit = "s",
     .help = "How long a fault must last to be reported"},
    {0},
};
// clang-format on

static const struct ordering orderings[] = {
    {.lower = "config.discharge_threshold", .upper = "config.charge_threshold"},
    {.lower = "config.charge_threshold", .upper = "config.boost_charge_threshold"},
    {.lower = "config.discharge_threshold", .upper = "config.boost_charge_threshold"},
    {.lower = "config.start_threshold", .upper = "config.cold_start_threshold"},
    {.lower = "config.current_low_full_scale", .upper = "config.current_high_full_scale"},
    {0},
};

static bool check_thresholds(const struct device *device, const struct write *write,
                             struct problem *problem)
{
    decimal under = 0;
    decimal over = 0;

    if ((write_change(write, device, "config.under_voltage") ||
         write_change(write, device, "config.over_voltage")) &&
        value_after(device, write, "config.under_voltage", &under) &&
        value_after(device, write, "config.over_voltage", &over) && under >= over)
        return refuse(problem, ERROR_PRECONDITION,
                      "%s.config.under_voltage (%s V) must be below config.over_voltage (%s V)",
                      device->config->name, decimal_text(under).text, decimal_text(over).text);
    return true;
}

static struct command *add_indexed(struct plan *plan, struct device *device, uint8_t index)
{
    struct command *command = plan_add(plan, device, VANNER_PGN_PARAMETERS);

    command->frame.data[0] = index;
    return command;
}

static bool plan_changes(struct device *device, const struct write *write, struct plan *plan,
                         struct problem *problem)
{
    for (unsigned index = VANNER_INDEX_RESET + 1; index < VANNER_INDEX_CALIBRATE; index++) {
        struct command *command = NULL;

        for (size_t i = 0; i < write->change_count; i++) {
            const struct change *change = &write->changes[i];
            const struct setting *setting = change->setting;

            if (change->device != device || setting->index != index)
                continue;
            command = command ? command : add_indexed(plan, device, setting->index);
            field_put(command->frame.data, setting->byte, 0, 16, change_raw(change));
            command_carry(command, write, change);
            if (device_value(device, setting->name)->signal->origin != ORIGIN_WRITTEN)
                command_expect(command, setting->name, change->value, UNITS(1),
                               CONFIRM_STATE_WITHIN);
        }
    }
    return check_thresholds(device, write, problem) &&
           vanner_plan_controls(device, write, plan, problem);
}

/* The monitor works these out from the battery profile. */
static const char *const battery_states[] = {"*.so[ch]*", "*.time_to_run*", "*.depth_of_discharge",
                                             NULL};

static bool plan_factory_reset(const struct write *write, struct plan *plan,
                               struct problem *problem)
{
    struct command *command = add_indexed(plan, write->device, VANNER_INDEX_RESET);

    (void)problem;
    field_put(command->frame.data, 1, 0, 16, write->argument->code);
    command->resets = true;
    command->side_effects = battery_states;
    return true;
}

static bool require_near(const struct device *device, const char *name, decimal reference,
                         struct problem *problem)
{
    const struct value *value = require_current(device, name, problem);

    return value &&
           (llabs(value->number - reference) <= reference / 100 * 3 ||
            refuse(problem, ERROR_PRECONDITION,
                   "calibration presumes reference supplies, but %s is %s V, more than "
                   "3 %% from %s V",
                   value->name, decimal_text(value->number).text, decimal_text(reference).text));
}

static bool plan_calibrate(const struct write *write, struct plan *plan, struct problem *problem)
{
    decimal total = write->argument->code == 1 ? UNITS(28) : UNITS(24);

    add_indexed(plan, write->device, VANNER_INDEX_CALIBRATE)->frame.data[1] =
        (uint8_t)write->argument->code;
    return require_near(write->device, "battery_24v.voltage", total, problem) &&
           require_near(write->device, "battery_12v.voltage", total / 2, problem);
}

static const struct argument profiles[] = {
    {"0", "system default", 0},         {"1", "East Penn 8A31DT", 1},
    {"2", "SVR80 (UK test system)", 2}, {"3", "XE70 (Vanner test system)", 3},
    {"4", "Deka 7T31 x 2", 4},          {0},
};

static const struct argument references[] = {
    {"28V", "28 V and 14 V are connected", 1},
    {"24V", "24 V and 12 V are connected", 2},
    {0},
};

static const struct action actions[] = {
    {.name = "factory-reset",
     .concerns = (const char *const[]){"config.*", NULL},
     .plan = plan_factory_reset,
     .arguments = profiles,
     .needs_yes = true,
     .help = "Replace every setting with those of a battery profile"},
    {.name = "calibrate",
     .concerns = (const char *const[]){"battery_*.voltage", NULL},
     .plan = plan_calibrate,
     .arguments = references,
     .needs_yes = true,
     .assumed = true,
     .help = "Calibrate the voltage inputs against reference supplies"},
    {0},
};

static const char *const write_inputs[] = {"battery_12v.voltage", "battery_24v.voltage", NULL};

const struct codec vanner80_codec = {
    .type = "vanner80",
    .product = "Vanner 80-series equalizer",
    .groups = {{.signals = vanner_common_signals},
               {.signals = vanner_control_signals},
               {.signals = signals}},
    .alarms = {vanner_alarms, vanner80_alarms},
    .fault_texts = vanner80_fault_texts,
    .has_dm1 = true,
    .has_component_id = true,
    .has_software_id = true,
    .silent_when_healthy = true,
    .lamp_2_is_on = true,
    .reversed_requests = true,
    .counts_in_ascii = true,
    .settings = settings,
    .orderings = orderings,
    .actions = actions,
    .write_inputs = write_inputs,
    .plan_changes = plan_changes,
    VANNER_MEMBERS,
};
