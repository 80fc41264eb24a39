/* Describes the Adel System CB12245AJ battery charger. */
#include "lib/devices/adel.h"
#include "lib/base/text.h"
#include "lib/write/write.h"

enum { PGN_CLEAR_HISTORY = 65490, PGN_SET_PARAMETER = 65491, PGN_SEND_MAP = 65492 };
enum { SPN_FORCE_BOOST = 520346, SPN_FACTORY_RESET = 520358 };
enum { STAGE_BULK = 2, STAGE_TRICKLE = 4 };

#define CONFIRM_WITHIN SECONDS(4)

// clang-format off
static const struct label stages[] = {
    {0, "none", "It is not charging"},
    {1, "recovery", "It is bringing a deeply discharged battery back"},
    {STAGE_BULK, "bulk", "It gives its full current, until the battery reaches the bulk voltage"},
    {3, "absorption", "It holds the voltage while the current falls"},
    {STAGE_TRICKLE, "trickle", "The battery is full, and is kept so at the float voltage"},
    {0},
};

#define BATTERY_TYPES \
    {OPEN_LEAD, "open_lead", "Flooded lead-acid"}, \
    {AGM, "agm", "Lead-acid with an absorbent glass mat"}, \
    {GEL, "gel", "Lead-acid with a gelled electrolyte"}, \
    {NICD, "nicd", "Nickel-cadmium"}
static const struct label chosen_types[] = {BATTERY_TYPES, {0}};
static const struct label reported_types[] = {
    BATTERY_TYPES, {UNEXPECTED, "unexpected", "The jumpers give no valid type"}, {0}};

static const struct label states[] = {
    {0, "idle", "It is not charging"},
    {1, "charging", "It is in recovery, bulk or absorption"},
    {2, "maintaining", "It keeps a full battery at the float voltage"},
    {BATTERY_FAULT, "battery_fault", "The battery is missing, reversed or shorted"},
    {CANNOT_CHARGE, "cannot_charge", "It has no mains, or it has failed"},
    {0},
};
// clang-format on

/* The map uses the whole of a field, where J1939 would stop at 250 or 64255. */
#define THOUSANDTHS(of) .bits = 16, .scale = MILLI(1), .raw_max = 65534, .unit = (of)
#define WORD .bits = 16, .raw_max = 65535
#define BYTE(of) .bits = 8, .raw_max = 254, .unit = (of)
#define FLAG .bits = 8, .kind = KIND_BOOL
#define BIT(at) .bit = (at), .bits = 1, .kind = KIND_BOOL
#define CODE(list) .bits = 8, .kind = KIND_ENUM, .labels = (list)

// clang-format off
static const struct signal signals[] = {
    {.name = "battery.voltage", .pgn = 65290, .byte = 0, THOUSANDTHS("V"), .period = SECONDS(1),
     .main = true, .help = "Voltage at the battery terminals"},
    {.name = "battery.current", .pgn = 65290, .byte = 2, THOUSANDTHS("A"), .period = SECONDS(1),
     .main = true, .help = "Current into the battery"},
    {.name = "charge.stage", .pgn = 65292, .byte = 0, CODE(stages),
     .main = true, .help = "Stage of the charge"},
    {.name = "charge.power_supply_mode", .pgn = 65293, .byte = 0, FLAG,
     .help = "The battery terminals act as a power supply"},
    {.name = "battery.type", .pgn = 65293, .byte = 1, CODE(reported_types),
     .help = "Battery type in use, from the setting or the jumpers"},
    {.name = "battery.nominal_voltage", .pgn = 65294, .byte = 0, .bits = 8, .unit = "V",
     .raw_min = 12, .raw_max = 24, .help = "Output voltage chosen by jumper"},
    {.name = "jumper.agm", .pgn = 65294, .byte = 1, BIT(0), .help = "AGM jumper at power-up"},
    {.name = "jumper.gel", .pgn = 65294, .byte = 1, BIT(1), .help = "Gel jumper at power-up"},
    {.name = "jumper.nicd", .pgn = 65294, .byte = 1, BIT(2), .help = "NiCd jumper at power-up"},
    {.name = "jumper.power_supply", .pgn = 65294, .byte = 1, BIT(5),
     .help = "Power supply jumper at power-up"},
    {.name = "jumper.fast_charge", .pgn = 65294, .byte = 1, BIT(6),
     .help = "Fast charge jumper at power-up"},
    {.name = "jumper.output_24v", .pgn = 65294, .byte = 2, BIT(0),
     .help = "24 V output jumper at power-up"},
    {.name = "device.temperature", .pgn = 65295, .byte = 0, .bits = 16, .offset = UNITS(-273),
     .unit = "degC", .raw_min = 233, .raw_max = 398, .period = SECONDS(1),
     .main = true, .help = "Temperature inside the charger"},
    {.name = "device.variant", .pgn = 65296, .byte = 0, WORD, .help = "Product variant"},
    {.name = "device.firmware", .pgn = 65296, .byte = 2, WORD, .help = "Firmware release"},
    {.name = "device.function", .pgn = 65296, .byte = 4, .bits = 8, .raw_max = 255,
     .help = "Kind of product; 2 is a charger"},

    {.name = "history.cycles_completed", .pgn = 65300, .byte = 0, WORD,
     .help = "Charges that reached trickle"},
    {.name = "history.cycles_aborted", .pgn = 65300, .byte = 2, WORD,
     .help = "Charges cut short by disconnecting the battery"},
    {.name = "history.run_time", .pgn = 65300, .byte = 6, WORD, .unit = "min",
     .help = "Time spent charging"},
    {.name = "history.low_voltage_events", .pgn = 65301, .byte = 0, WORD,
     .help = "Times the battery fell below 11 V, or 22 V"},
    {.name = "history.high_voltage_events", .pgn = 65301, .byte = 2, WORD,
     .help = "Times the battery rose above 17.5 V, or 31.4 V"},
    {.name = "history.highest_voltage", .pgn = 65301, .byte = 4, THOUSANDTHS("V"),
     .help = "Highest battery voltage seen"},
    {.name = "history.lowest_voltage", .pgn = 65301, .byte = 6, THOUSANDTHS("V"),
     .help = "Lowest battery voltage seen"},
    {.name = "history.overtemperature_events", .pgn = 65303, .byte = 0, WORD,
     .help = "Times the charger overheated"},

    {.name = "config.bulk_voltage", .pgn = 65307, .byte = 0, THOUSANDTHS("V/cell"),
     .help = "Voltage that ends the bulk stage"},
    {.name = "config.max_bulk_time", .pgn = 65307, .byte = 2, BYTE("h"),
     .help = "Longest bulk stage"},
    {.name = "config.min_bulk_time", .pgn = 65307, .byte = 3, BYTE("min"),
     .help = "Shortest bulk stage"},
    {.name = "config.traction_bulk_voltage", .pgn = 65307, .byte = 6, THOUSANDTHS("V/cell"),
     .help = "Traction margin on the bulk voltage"},
    {.name = "config.absorption_voltage", .pgn = 65308, .byte = 0, THOUSANDTHS("V/cell"),
     .help = "Voltage held during absorption"},
    {.name = "config.max_absorption_time", .pgn = 65308, .byte = 2, BYTE("h"),
     .help = "Longest absorption stage"},
    {.name = "config.min_absorption_time", .pgn = 65308, .byte = 3, BYTE("min"),
     .help = "Shortest absorption stage"},
    {.name = "config.return_amps_threshold", .pgn = 65308, .byte = 4, BYTE("%"),
     .help = "Share of the highest current below which trickle starts"},
    {.name = "config.return_amps_time", .pgn = 65308, .byte = 5, BYTE("s"),
     .help = "How long the current must stay that low"},
    {.name = "config.trickle_voltage", .pgn = 65309, .byte = 0, THOUSANDTHS("V/cell"),
     .help = "Voltage held once the battery is full"},
    {.name = "charge.boost_forced", .pgn = 65309, .byte = 2, FLAG,
     .help = "A return to bulk was commanded"},
    {.name = "config.return_to_bulk_voltage", .pgn = 65309, .byte = 3, THOUSANDTHS("V/cell"),
     .help = "Voltage below which trickle gives way to bulk"},
    {.name = "config.return_to_bulk_delay", .pgn = 65309, .byte = 5, BYTE("s"),
     .help = "How long the voltage must stay that low"},
    {.name = "config.battery_type", .pgn = 65310, .byte = 0, CODE(chosen_types),
     .help = "Battery type, unless a jumper overrules it"},
    {.name = "config.switchoff_voltage", .pgn = 65311, .byte = 2, THOUSANDTHS("V/cell"),
     .help = "Voltage below which it switches off without mains"},
    {.name = "config.max_charge_current", .pgn = 65312, .byte = 0, THOUSANDTHS("A"),
     .help = "Highest charge current"},
    {.name = "device.factory_reset", .pgn = 65313, .byte = 0, FLAG,
     .help = "A factory reset was commanded"},
    {.name = "device.product", .pgn = 65313, .byte = 1, .bits = 8, .raw_max = 255,
     .help = "Product code; 8 is the CB12245AJ"},
    {.name = "config.switchoff_delay", .pgn = 65314, .byte = 0, BYTE("s"),
     .help = "Delay before it switches off without mains"},

    {.name = "alarm.reversed_polarity", .pgn = 65316, .byte = 0, BIT(0),
     .help = "The battery is connected the wrong way round"},
    {.name = "alarm.battery_disconnected", .pgn = 65316, .byte = 0, BIT(1),
     .help = "No battery is connected"},
    {.name = "alarm.cell_shorted", .pgn = 65316, .byte = 0, BIT(2),
     .help = "A cell of the battery is shorted"},
    {.name = "alarm.over_voltage", .pgn = 65316, .byte = 1, BIT(0),
     .help = "The battery voltage is too high for the output setting"},
    {.name = "alarm.device_failure", .pgn = 65317, .byte = 0, .bits = 8, .kind = KIND_NONZERO,
     .assumed = true, .help = "The charger reports a failure of its own"},
    {.name = "alarm.overtemperature", .pgn = 65317, .byte = 1, FLAG,
     .help = "The charger is too hot, and gives a tenth of its current"},
    {.name = "alarm.overload", .pgn = 65319, .byte = 0, FLAG,
     .help = "The output is shorted or overloaded"},

    {.name = "charger.state", .pgn = 64789, .byte = 0, .bits = 4, .kind = KIND_ENUM,
     .labels = states, .period = SECONDS(1), .main = true, .help = "State, in J1939's terms"},
    {.name = "charger.output_current", .pgn = 64789, .byte = 3, .bits = 16, .scale = MILLI(50),
     .offset = UNITS(-1600), .unit = "A", .period = SECONDS(1),
     .help = "Output current, in J1939's coarser steps"},
    {0},
};

#define WHOLE(low, high) .scale = UNITS(1), .range = {.min = UNITS(low), .max = UNITS(high)}
#define LEAD(low, high) \
    .scale = MILLI(1), .rule = RANGE_BY_CHEMISTRY, .range = {.min = MILLI(low), .max = MILLI(high)}
#define AT_12V(low, high) \
    .scale = MILLI(1), .rule = RANGE_BY_VOLTAGE, .range = {.min = MILLI(low), .max = MILLI(high)}
#define ON_NICD(low, high) .other_range = {.min = MILLI(low), .max = MILLI(high)}
#define AT_24V(low, high) .other_range = {.min = MILLI(low), .max = MILLI(high)}
#define FACTORY(lead, nicd) .factory = MILLI(lead), .other_factory = MILLI(nicd)

static const struct setting settings[] = {
    {.name = "config.bulk_voltage", .spn = 520335, LEAD(2200, 2500), ON_NICD(1400, 1550),
     FACTORY(2400, 1510)},
    {.name = "config.max_bulk_time", .spn = 520336, WHOLE(1, 24), .factory = UNITS(15)},
    {.name = "config.min_bulk_time", .spn = 520337, WHOLE(1, 5), .factory = UNITS(2)},
    {.name = "config.absorption_voltage", .spn = 520340, LEAD(2200, 2500), ON_NICD(1300, 1550),
     FACTORY(2375, 1510)},
    {.name = "config.max_absorption_time", .spn = 520341, WHOLE(1, 24), FACTORY(4000, 8000)},
    {.name = "config.min_absorption_time", .spn = 520342, WHOLE(1, 240), .factory = UNITS(15)},
    {.name = "config.return_amps_threshold", .spn = 520343, WHOLE(1, 100), .factory = UNITS(6)},
    {.name = "config.return_amps_time", .spn = 520344, WHOLE(1, 240), .factory = UNITS(30)},
    {.name = "config.trickle_voltage", .spn = 520345, LEAD(2210, 2450), ON_NICD(1300, 1550),
     FACTORY(2230, 1400)},
    {.name = "config.return_to_bulk_voltage", .spn = 520347, LEAD(2000, 2200), ON_NICD(1200, 1320),
     FACTORY(2130, 1280)},
    {.name = "config.return_to_bulk_delay", .spn = 520348, WHOLE(1, 240), .factory = UNITS(30)},
    {.name = "config.battery_type", .spn = 520349, WHOLE(OPEN_LEAD, NICD), .alone = true,
     .factory = UNITS(OPEN_LEAD)},
    {.name = "config.switchoff_voltage", .spn = 520356, LEAD(2000, 2208), ON_NICD(1200, 1325),
     FACTORY(2183, 1310)},
    {.name = "config.max_charge_current", .spn = 520357, AT_12V(600, 6000), AT_24V(500, 5000),
     .factory = MILLI(5000)},
    {.name = "config.switchoff_delay", .spn = 520363, WHOLE(1, 240), .factory = UNITS(10)},
    {0},
};
// clang-format on

static const struct ordering orderings[] = {
    {.lower = "config.trickle_voltage", .upper = "config.absorption_voltage"},
    {.lower = "config.trickle_voltage", .upper = "config.bulk_voltage"},
    {.lower = "config.return_to_bulk_voltage", .upper = "config.trickle_voltage"},
    {.lower = "config.min_absorption_time", .upper = "config.max_absorption_time", .factor = 60},
    {0},
};

static const struct argument histories[] = {
    {"all", "every one of them", 0},
    {"history.cycles_completed", "completed charges", 520318},
    {"history.cycles_aborted", "aborted charges", 520319},
    {"history.run_time", "time spent charging", 520321},
    {"history.low_voltage_events", "low voltage events", 520322},
    {"history.high_voltage_events", "high voltage events", 520323},
    {"history.highest_voltage", "the highest voltage", 520324},
    {"history.lowest_voltage", "the lowest voltage", 520325},
    {"history.overtemperature_events", "overtemperature events", 520327},
    {0},
};

static struct can_frame refresh(uint8_t address)
{
    struct can_frame frame = frame_new(PRIORITY_DEFAULT, PGN_SEND_MAP, ADDRESS_GLOBAL);

    frame.data[0] = address;
    return frame;
}

static struct command *add_command(struct plan *plan, struct device *device, uint32_t pgn,
                                   uint32_t spn, uint32_t value)
{
    struct command *command = plan_add(plan, device, pgn);

    command->frame.data[0] = device->live.address;
    field_put(command->frame.data, 1, 0, 32, spn);
    field_put(command->frame.data, 5, 0, pgn == PGN_SET_PARAMETER ? 16 : 8, value);
    return command;
}

static bool range_now(const struct device *device, const struct write *write,
                      const struct setting *setting, struct range *range, const char **when,
                      struct problem *problem)
{
    bool by_voltage = setting->rule == RANGE_BY_VOLTAGE;
    const struct change *staged = write_change(write, device, "config.battery_type");
    const struct value *value =
        require_current(device, by_voltage ? "battery.nominal_voltage" : "battery.type", problem);

    if (!value)
        return false;
    decimal state = staged && !by_voltage ? staged->value : value->number;
    bool other = state == (by_voltage ? UNITS(24) : UNITS(NICD));
    if (by_voltage ? !other && state != UNITS(12) : state == UNITS(UNEXPECTED))
        return refuse(problem, ERROR_PRECONDITION,
                      "the range depends on %s, which is unexpected; "
                      "check the charger's jumpers",
                      value->name);
    *range = other ? setting->other_range : setting->range;
    if (by_voltage) {
        *when = other ? " with a 24 V battery" : " with a 12 V battery";
        return true;
    }
    *when = other ? " with a NiCd battery" : " with a lead battery";
    const struct value *nominal = device_value(device, "battery.nominal_voltage");
    if (nominal->quality == QUALITY_OK)
        range->cells = (unsigned)(nominal->number / (other ? MILLI(1200) : UNITS(2)));
    return true;
}

static bool require_disconnected(const struct device *device, const char *what,
                                 struct problem *problem)
{
    const struct value *alarm = require_current(device, "alarm.battery_disconnected", problem);

    return alarm && (alarm->number != 0 ||
                     refuse(problem, ERROR_PRECONDITION, "%s: disconnect the battery from %s first",
                            what, device->config->name));
}

static const char *const changed_with_type[] = {"config.*", NULL};
static const char *const changed_by_reset[] = {"config.*", "history.*", "battery.type", NULL};

static bool has_type_jumper(const struct device *device)
{
    return device_value(device, "jumper.agm")->number ||
           device_value(device, "jumper.gel")->number ||
           device_value(device, "jumper.nicd")->number;
}

static bool plan_changes(struct device *device, const struct write *write, struct plan *plan,
                         struct problem *problem)
{
    for (size_t i = 0; i < write->change_count; i++) {
        const struct change *change = &write->changes[i];
        bool is_type = change->setting->alone;

        if (change->device != device)
            continue;
        if (is_type && !require_disconnected(device, "this changes the battery type", problem))
            return false;
        struct command *command =
            add_command(plan, device, PGN_SET_PARAMETER, change->setting->spn, change_raw(change));
        command_carry(command, write, change);
        command_expect(command, change->setting->name, change->value, 0, CONFIRM_WITHIN);
        if (!is_type)
            continue;
        /* Jumpers can overrule the type, so the one in use must follow. */
        command_expect(command, "battery.type", change->value, 0, CONFIRM_WITHIN);
        command->side_effects = changed_with_type;
        if (has_type_jumper(device))
            command->if_rejected =
                "; a jumper overrules config.battery_type, even if that was taken";
    }
    return true;
}

static bool plan_force_boost(const struct write *write, struct plan *plan, struct problem *problem)
{
    const struct value *stage = require_current(write->device, "charge.stage", problem);

    if (!stage)
        return false;
    if (stage->number != UNITS(STAGE_TRICKLE))
        return refuse(problem, ERROR_PRECONDITION,
                      "force-boost works only in trickle, and %s is %s", stage->name, stage->text);
    command_expect(add_command(plan, write->device, PGN_SET_PARAMETER, SPN_FORCE_BOOST, 1),
                   "charge.stage", UNITS(STAGE_BULK), 0, CONFIRM_WITHIN);
    return true;
}

static decimal factory_value(const struct setting *setting, decimal type)
{
    if (type == UNITS(NICD) && setting->other_factory)
        return setting->other_factory;
    if (strcmp(setting->name, "config.trickle_voltage") == 0 && type != UNITS(OPEN_LEAD))
        return type == UNITS(AGM) ? MILLI(2250) : MILLI(2300);
    return setting->factory;
}

static bool factory_now(const struct device *device, const struct setting *setting, decimal *value)
{
    const struct value *type = device_value(device, "battery.type");

    *value = factory_value(setting, type->number);
    return !setting->other_factory ||
           (type->quality == QUALITY_OK && type->number != UNITS(UNEXPECTED));
}

/* A cleared extreme takes the present voltage, so no value would prove that. */
static void expect_cleared(struct command *command, const struct argument *history)
{
    if (strcmp(device_value(command->device, history->word)->signal->unit, "V") != 0)
        command_expect(command, history->word, 0, 0, CONFIRM_WITHIN);
}

static bool plan_factory_reset(const struct write *write, struct plan *plan,
                               struct problem *problem)
{
    struct device *device = write->device;
    const struct value *type = require_current(device, "battery.type", problem);

    if (!type || !require_current(device, "jumper.agm", problem) ||
        (type->number != UNITS(OPEN_LEAD) &&
         !require_disconnected(device, "a factory reset returns to open lead", problem)))
        return false;
    /* A jumper keeps its type in use, and the map gives the defaults of each type. */
    decimal type_after = has_type_jumper(device) ? type->number : UNITS(OPEN_LEAD);
    struct command *command = add_command(plan, device, PGN_SET_PARAMETER, SPN_FACTORY_RESET, 1);
    command->side_effects = changed_by_reset;
    command->partly_unreported = type_after == UNITS(UNEXPECTED);
    command_expect(command, "battery.type", type_after, 0, CONFIRM_WITHIN);
    for (const struct setting *setting = settings; setting->name; setting++)
        if (!command->partly_unreported || !setting->other_factory)
            command_expect(command, setting->name, factory_value(setting, type_after), 0,
                           CONFIRM_WITHIN);
    for (const struct argument *history = histories + 1; history->word; history++)
        expect_cleared(command, history);
    return true;
}

static bool plan_clear_history(const struct write *write, struct plan *plan,
                               struct problem *problem)
{
    (void)problem;
    for (const struct argument *history = histories + 1; history->word; history++) {
        if (write->argument != histories && write->argument != history)
            continue;
        struct command *command =
            add_command(plan, write->device, PGN_CLEAR_HISTORY, history->code, 0);
        command->subject = history->word;
        expect_cleared(command, history);
    }
    return true;
}

static const struct action actions[] = {
    {.name = "force-boost",
     .concerns = (const char *const[]){"charge.stage", "charge.boost_forced", NULL},
     .plan = plan_force_boost,
     .help = "Go from trickle back to bulk"},
    {.name = "factory-reset",
     .concerns = (const char *const[]){"config.*", "device.factory_reset", NULL},
     .plan = plan_factory_reset,
     .needs_yes = true,
     .help = "Restore the default settings, for open lead, and wipe the histories"},
    {.name = "clear-history",
     .concerns = (const char *const[]){"history.*", NULL},
     .plan = plan_clear_history,
     .needs_yes = true,
     .arguments = histories,
     .help = "Clear a counter or a voltage extreme"},
    {0},
};

static bool would_act(uint8_t address, const struct message *message, struct effect *effect)
{
    if (message->pgn < PGN_CLEAR_HISTORY || message->pgn > PGN_SEND_MAP || message->size == 0 ||
        message->data[0] != address)
        return false;
    text_append(effect->text, sizeof effect->text, "%s, addressed to it",
                message->pgn == PGN_CLEAR_HISTORY   ? "a command to clear history"
                : message->pgn == PGN_SET_PARAMETER ? "a command to set a parameter"
                                                    : "a request for its values");
    return true;
}

static const char *const write_inputs[] = {"battery.type",
                                           "battery.nominal_voltage",
                                           "charge.stage",
                                           "alarm.battery_disconnected",
                                           "history.*",
                                           "jumper.agm",
                                           "jumper.gel",
                                           "jumper.nicd",
                                           NULL};

const struct codec adel_codec = {
    .type = "adel",
    .product = "Adel CB12245AJ charger",
    .default_address = ADDRESS_NULL,
    .address_max = ADDRESS_MAX,
    .groups = {{.signals = signals}},
    .alarms = {adel_alarms},
    .silence_advice =
        "Without mains it runs from the battery, and switches itself off when that is low.",
    .refresh = refresh,
    .factory_now = factory_now,
    .settings = settings,
    .orderings = orderings,
    .actions = actions,
    .write_inputs = write_inputs,
    .range_now = range_now,
    .plan_changes = plan_changes,
    .command_pgns = {PGN_CLEAR_HISTORY, 3},
    .would_act = would_act,
};
