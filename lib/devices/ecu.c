/* Describes any other ECU. It has trouble codes, identification and the configured signals. As a
 * j1939-power it also has J1939's own electrical signals, each optional as no node sends them all.
 */
#include "lib/model/codec.h"

#define AT(group, first, width)                                                                    \
    .pgn = (group), .byte = (first), .bits = (width), .period = SECONDS(1), .optional = true
#define VOLTS(group, first) AT(group, first, 16), .scale = MILLI(50), .unit = "V"
#define AMPERES(group, first)                                                                      \
    AT(group, first, 16), .scale = MILLI(50), .offset = UNITS(-1600), .unit = "A"
#define DEGREES(group, first) AT(group, first, 8), .offset = UNITS(-40), .unit = "degC"
#define ALTERNATOR_STATE AT(65237, 2, 2), .kind = KIND_ENUM, .labels = alternator_states
#define CHARGER_STATE(group) AT(group, 0, 4), .kind = KIND_ENUM, .labels = charger_states
#define MAINS(group) AT(group, 0, 2), .bit = 4, .kind = KIND_BOOL

static const struct label alternator_states[] = {
    {.code = 0, .text = "not_charging"},
    {.code = 1, .text = "charging"},
    {0},
};

static const struct label charger_states[] = {
    {.code = 0, .text = "idle"},           {.code = 1, .text = "charging"},
    {.code = 2, .text = "maintaining"},    {.code = 13, .text = "battery_fault"},
    {.code = 14, .text = "cannot_charge"}, {0},
};

// clang-format off
static const struct signal signals[] = {
    {.name = "battery.current", AT(65271, 0, 8), .offset = UNITS(-125), .unit = "A", .main = true,
     .help = "Net current into the battery (SPN 114)"},
    {.name = "alternator.current", AT(65271, 1, 8), .unit = "A", .main = true,
     .help = "Current from the alternator (SPN 115)"},
    {.name = "charging.voltage", VOLTS(65271, 2), .main = true,
     .help = "Voltage of the charging system (SPN 167)"},
    {.name = "battery.voltage", VOLTS(65271, 4), .main = true,
     .help = "Battery voltage at the ECU's power input (SPN 168)"},
    {.name = "keyswitch.voltage", VOLTS(65271, 6), .main = true,
     .help = "Battery voltage behind the key switch (SPN 158)"},
    {.name = "battery2.voltage", VOLTS(65165, 0),
     .help = "Voltage of the second battery (SPN 444)"},
    {.name = "alternator.current_fine", AMPERES(65106, 0),
     .help = "Current from the alternator, with a wider range and finer steps (SPN 1795)"},
    {.name = "battery.current_fine", AMPERES(65106, 2),
     .help = "Net current into the battery, with a wider range and finer steps (SPN 2579)"},
    {.name = "battery.temperature", DEGREES(65104, 0),
     .help = "Temperature of the battery (SPN 1800)"},
    {.name = "battery2.temperature", DEGREES(65104, 1),
     .help = "Temperature of the second battery (SPN 1801)"},
    {.name = "alternator.speed", AT(65237, 0, 16), .scale = MILLI(500), .unit = "rpm",
     .help = "Speed of the alternator (SPN 589)"},
    {.name = "alternator.state", ALTERNATOR_STATE, .main = true,
     .help = "Whether the alternator charges (SPN 3353)"},
    {.name = "alternator2.state", ALTERNATOR_STATE, .bit = 2,
     .help = "Whether the second alternator charges (SPN 3354)"},
    {.name = "charger.state", CHARGER_STATE(64789), .main = true,
     .help = "State of the charger (SPN 4990)"},
    {.name = "charger.mains", MAINS(64789),
     .help = "The charger is connected to the mains (SPN 4991)"},
    {.name = "charger.output_voltage", VOLTS(64789, 1), .main = true,
     .help = "Output voltage of the charger (SPN 4992)"},
    {.name = "charger.output_current", AMPERES(64789, 3), .main = true,
     .help = "Output current of the charger (SPN 4993)"},
    {.name = "charger2.state", CHARGER_STATE(64788),
     .help = "State of the second charger (SPN 4994)"},
    {.name = "charger2.mains", MAINS(64788),
     .help = "The second charger is connected to the mains (SPN 4995)"},
    {.name = "charger2.output_voltage", VOLTS(64788, 1),
     .help = "Output voltage of the second charger (SPN 4996)"},
    {.name = "charger2.output_current", AMPERES(64788, 3),
     .help = "Output current of the second charger (SPN 4997)"},
    {.name = "battery.soc", AT(64694, 0, 16), .scale = MILLI(25) / 10, .unit = "%", .main = true,
     .assumed = true, .help = "State of charge (SPN 5981)"},
    {.name = "battery.capacity", AT(64694, 2, 16), .unit = "Ah",
     .assumed = true, .help = "Capacity of the battery (SPN 5982)"},
    {.name = "battery.soh", AT(64694, 4, 8), .scale = MILLI(500), .unit = "%",
     .assumed = true, .help = "State of health (SPN 5983)"},
    {0},
};

#define SUPPLY(how, volts)                                                                         \
    .level = LEVEL_CRITICAL, .delay = SECONDS(60), .input = "battery.voltage",                     \
    .fallback = "keyswitch.voltage", .test = ALARM_##how, .limit = UNITS(volts), .unit = "V",      \
    .by_system = true, .optional = true, .never_missed = true

static const struct alarm alarms[] = {
    {.name = "alarm.low_voltage", SUPPLY(BELOW, 11), .text = "The supply voltage is too low",
     .follows_battery = {"alarm.discharging", "alarm.flat"},
     .advice = "With the engine running, check the alternator and its belt. With it off, switch the "
               "loads off and charge the battery."},
    {.name = "alarm.high_voltage", SUPPLY(ABOVE, 16), .text = "The supply voltage is too high",
     .follows_battery = {"alarm.overcharge"},
     .advice = "The battery will gas and dry out: ventilate, and keep sparks away. Check the "
               "alternator's regulator and any charger."},
    {0},
};
// clang-format on

static const struct refusal refusals[] = {
    {.pattern = "clear-*", .reason = "a device of type j1939 is only read, so its faults stay"},
    {0},
};

/* Such a device is only read, and may be asked for anything. */
#define ECU_MEMBERS                                                                                \
    .default_address = ADDRESS_NULL, .address_max = ADDRESS_MAX, .has_dm1 = true, .has_dm2 = true, \
    .has_component_id = true, .has_software_id = true, .any_frame_is_life = true,                  \
    .answers_any_request = true, .refusals = refusals

const struct codec ecu_codec = {.type = "j1939", .product = "J1939 ECU", ECU_MEMBERS};

const struct codec power_codec = {
    .type = "j1939-power",
    .product = "J1939 ECU with electrical signals",
    .groups = {{.signals = signals}},
    .alarms = {alarms},
    ECU_MEMBERS,
};
