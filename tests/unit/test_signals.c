/* Every signal of every device, with its place and its values worked out from the manual. */
#include "lib/base/array.h"
#include "lib/devices/catalog.h"
#include "tests/unit/harness.h"

#include <stdio.h>

#define UNAVAILABLE "null unavailable"
#define INVALID "null error"
#define EACH(...)                                                                                  \
    (const struct sample[])                                                                        \
    {                                                                                              \
        __VA_ARGS__,                                                                               \
        {                                                                                          \
            0                                                                                      \
        }                                                                                          \
    }

struct sample {
    uint32_t raw;
    const char *reads; /* NULL ends a list */
};

struct encoding {
    unsigned bits;
    const char *unit;
    const struct sample *samples;
};

struct row {
    const char *name;
    uint32_t pgn;
    unsigned byte; /* from 0 */
    unsigned bit;
    const struct encoding *encoding;
    int period;    /* in seconds; 0 is on change */
    uint8_t index; /* or 0 */
    bool assumed;
};

static const struct sample thousandths[] = {
    {0, "0 ok"}, {0x3552, "13.65 ok"}, {0xFFFE, "65.534 ok"}, {0xFFFF, UNAVAILABLE}, {0}};
static const struct sample words[] = {{0, "0 ok"}, {0x0102, "258 ok"}, {0xFFFF, "65535 ok"}, {0}};
static const struct sample bytes[] = {
    {0, "0 ok"}, {15, "15 ok"}, {254, "254 ok"}, {255, UNAVAILABLE}, {0}};
static const struct sample j1939_thousandths[] = {{0, "0 ok"},
                                                  {0x3552, "13.65 ok"},
                                                  {0xFAFF, "64.255 ok"},
                                                  {0xFB00, INVALID},
                                                  {0xFEFF, INVALID},
                                                  {0xFF00, UNAVAILABLE},
                                                  {0}};

static const struct encoding millivolts = {16, "V", thousandths};
static const struct encoding milliamps = {16, "A", thousandths};
static const struct encoding cell_volts = {16, "V/cell", thousandths};
static const struct encoding word = {16, "", words};
static const struct encoding word_minutes = {16, "min", words};
static const struct encoding small = {8, "", bytes};
static const struct encoding hours = {8, "h", bytes};
static const struct encoding minutes = {8, "min", bytes};
static const struct encoding seconds = {8, "s", bytes};
static const struct encoding percent = {8, "%", bytes};
static const struct encoding code = {8, "", EACH({0, "0 ok"}, {8, "8 ok"}, {255, "255 ok"})};
static const struct encoding one_bit = {1, "", EACH({0, "false ok"}, {1, "true ok"})};
static const struct encoding two_bits = {
    2, "", EACH({0, "false ok"}, {1, "true ok"}, {2, INVALID}, {3, UNAVAILABLE})};
static const struct encoding byte_flag = {
    8, "", EACH({0, "false ok"}, {1, "true ok"}, {2, INVALID}, {254, INVALID}, {255, UNAVAILABLE})};
static const struct encoding any_bit = {
    8, "", EACH({0, "false ok"}, {1, "true ok"}, {254, "true ok"}, {255, UNAVAILABLE})};
static const struct encoding adel_stage = {
    8, "",
    EACH({0, "\"none\" ok"}, {1, "\"recovery\" ok"}, {2, "\"bulk\" ok"}, {3, "\"absorption\" ok"},
         {4, "\"trickle\" ok"}, {5, INVALID}, {255, UNAVAILABLE})};
static const struct encoding type_selected = {
    8, "",
    EACH({0, "\"open_lead\" ok"}, {1, "\"agm\" ok"}, {2, "\"gel\" ok"}, {3, "\"nicd\" ok"},
         {4, "\"unexpected\" ok"}, {5, INVALID}, {255, UNAVAILABLE})};
static const struct encoding type_set = {8, "",
                                         EACH({0, "\"open_lead\" ok"}, {1, "\"agm\" ok"},
                                              {2, "\"gel\" ok"}, {3, "\"nicd\" ok"}, {4, INVALID},
                                              {255, UNAVAILABLE})};
static const struct encoding charger_state = {
    4, "",
    EACH({0, "\"idle\" ok"}, {1, "\"charging\" ok"}, {2, "\"maintaining\" ok"}, {3, INVALID},
         {12, INVALID}, {13, "\"battery_fault\" ok"}, {14, "\"cannot_charge\" ok"},
         {15, UNAVAILABLE})};
static const struct encoding nominal = {8, "V",
                                        EACH({0, INVALID}, {11, INVALID}, {12, "12 ok"},
                                             {24, "24 ok"}, {25, INVALID}, {255, UNAVAILABLE})};
static const struct encoding kelvin = {16, "degC",
                                       EACH({0, INVALID}, {232, INVALID}, {233, "-40 ok"},
                                            {298, "25 ok"}, {398, "125 ok"}, {399, INVALID},
                                            {0xFF00, UNAVAILABLE})};
static const struct encoding current = {16, "A",
                                        EACH({0, "-1600 ok"}, {31999, "-0.05 ok"},
                                             {32050, "2.5 ok"}, {0xFAFF, "1612.75 ok"},
                                             {0xFB00, INVALID}, {0xFF00, UNAVAILABLE})};
static const struct encoding potential = {16, "V",
                                          EACH({0, "0 ok"}, {2721, "13.605 ok"},
                                               {0xFAFF, "321.275 ok"}, {0xFB00, INVALID},
                                               {0xFEFF, INVALID}, {0xFF00, UNAVAILABLE})};
static const struct encoding share = {
    16, "%",
    EACH({0, "0 ok"}, {875, "87.5 ok"}, {1000, "100 ok"}, {1001, INVALID}, {0xFFFF, UNAVAILABLE})};
static const struct encoding run_time = {16, "min",
                                         EACH({0, "0 ok"}, {481, "240.5 ok"},
                                              {0xFAFF, "32127.5 ok"}, {0xFB00, INVALID},
                                              {0xFF00, UNAVAILABLE})};
static const struct encoding battery_heat = {16, "degC",
                                             EACH({0, INVALID}, {29399, INVALID}, {29400, "-60 ok"},
                                                  {30225, "22.5 ok"}, {31500, "150 ok"},
                                                  {31501, INVALID}, {0xFFFF, UNAVAILABLE})};
static const struct encoding sensor_heat = {
    8, "degC", EACH({0, UNAVAILABLE}, {1, "-127 ok"}, {128, "0 ok"}, {255, "127 ok"})};
static const struct encoding relayed_volts = {16, "V",
                                              EACH({0, UNAVAILABLE}, {1, "0.004 ok"},
                                                   {3400, "13.6 ok"}, {0xFAFF, "257.02 ok"},
                                                   {0xFB00, INVALID}, {0xFFFF, UNAVAILABLE})};
static const struct encoding sensor_volts = {16, "V",
                                             EACH({0, "0 ok"}, {340, "13.6 ok"},
                                                  {0xFAFF, "2570.2 ok"}, {0xFB00, INVALID},
                                                  {0xFFFF, UNAVAILABLE})};
static const struct encoding stage_number = {
    8, "", EACH({0, "0 ok"}, {250, "250 ok"}, {251, INVALID}, {255, UNAVAILABLE})};
static const struct encoding assumed_volts = {16, "V", j1939_thousandths};
static const struct encoding assumed_amps = {16, "A", j1939_thousandths};

#define ROW(n, p, by, bi, e, ...)                                                                  \
    {                                                                                              \
        .name = (n), .pgn = (p), .byte = (by), .bit = (bi), .encoding = &(e), __VA_ARGS__          \
    }
#define CHANGE .period = 0

static const struct row adel[] = {
    ROW("battery.voltage", 65290, 0, 0, millivolts, .period = 1),
    ROW("battery.current", 65290, 2, 0, milliamps, .period = 1),
    ROW("charge.stage", 65292, 0, 0, adel_stage, CHANGE),
    ROW("charge.power_supply_mode", 65293, 0, 0, byte_flag, CHANGE),
    ROW("battery.type", 65293, 1, 0, type_selected, CHANGE),
    ROW("battery.nominal_voltage", 65294, 0, 0, nominal, CHANGE),
    ROW("jumper.agm", 65294, 1, 0, one_bit, CHANGE),
    ROW("jumper.gel", 65294, 1, 1, one_bit, CHANGE),
    ROW("jumper.nicd", 65294, 1, 2, one_bit, CHANGE),
    ROW("jumper.power_supply", 65294, 1, 5, one_bit, CHANGE),
    ROW("jumper.fast_charge", 65294, 1, 6, one_bit, CHANGE),
    ROW("jumper.output_24v", 65294, 2, 0, one_bit, CHANGE),
    ROW("device.temperature", 65295, 0, 0, kelvin, .period = 1),
    ROW("device.variant", 65296, 0, 0, word, CHANGE),
    ROW("device.firmware", 65296, 2, 0, word, CHANGE),
    ROW("device.function", 65296, 4, 0, code, CHANGE),
    ROW("history.cycles_completed", 65300, 0, 0, word, CHANGE),
    ROW("history.cycles_aborted", 65300, 2, 0, word, CHANGE),
    ROW("history.run_time", 65300, 6, 0, word_minutes, CHANGE),
    ROW("history.low_voltage_events", 65301, 0, 0, word, CHANGE),
    ROW("history.high_voltage_events", 65301, 2, 0, word, CHANGE),
    ROW("history.highest_voltage", 65301, 4, 0, millivolts, CHANGE),
    ROW("history.lowest_voltage", 65301, 6, 0, millivolts, CHANGE),
    ROW("history.overtemperature_events", 65303, 0, 0, word, CHANGE),
    ROW("config.bulk_voltage", 65307, 0, 0, cell_volts, CHANGE),
    ROW("config.max_bulk_time", 65307, 2, 0, hours, CHANGE),
    ROW("config.min_bulk_time", 65307, 3, 0, minutes, CHANGE),
    ROW("config.traction_bulk_voltage", 65307, 6, 0, cell_volts, CHANGE),
    ROW("config.absorption_voltage", 65308, 0, 0, cell_volts, CHANGE),
    ROW("config.max_absorption_time", 65308, 2, 0, hours, CHANGE),
    ROW("config.min_absorption_time", 65308, 3, 0, minutes, CHANGE),
    ROW("config.return_amps_threshold", 65308, 4, 0, percent, CHANGE),
    ROW("config.return_amps_time", 65308, 5, 0, seconds, CHANGE),
    ROW("config.trickle_voltage", 65309, 0, 0, cell_volts, CHANGE),
    ROW("charge.boost_forced", 65309, 2, 0, byte_flag, CHANGE),
    ROW("config.return_to_bulk_voltage", 65309, 3, 0, cell_volts, CHANGE),
    ROW("config.return_to_bulk_delay", 65309, 5, 0, seconds, CHANGE),
    ROW("config.battery_type", 65310, 0, 0, type_set, CHANGE),
    ROW("config.switchoff_voltage", 65311, 2, 0, cell_volts, CHANGE),
    ROW("config.max_charge_current", 65312, 0, 0, milliamps, CHANGE),
    ROW("device.factory_reset", 65313, 0, 0, byte_flag, CHANGE),
    ROW("device.product", 65313, 1, 0, code, CHANGE),
    ROW("config.switchoff_delay", 65314, 0, 0, seconds, CHANGE),
    ROW("alarm.reversed_polarity", 65316, 0, 0, one_bit, CHANGE),
    ROW("alarm.battery_disconnected", 65316, 0, 1, one_bit, CHANGE),
    ROW("alarm.cell_shorted", 65316, 0, 2, one_bit, CHANGE),
    ROW("alarm.over_voltage", 65316, 1, 0, one_bit, CHANGE),
    ROW("alarm.device_failure", 65317, 0, 0, any_bit, CHANGE, .assumed = true),
    ROW("alarm.overtemperature", 65317, 1, 0, byte_flag, CHANGE),
    ROW("alarm.overload", 65319, 0, 0, byte_flag, CHANGE),
    ROW("charger.state", 64789, 0, 0, charger_state, .period = 1),
    ROW("charger.output_current", 64789, 3, 0, current, .period = 1),
    {0},
};

static const struct row vanner80[] = {
    ROW("control.jump_start", 65492, 0, 0, two_bits, .period = 3),
    ROW("control.remote_onoff", 65492, 0, 2, two_bits, .period = 3),
    ROW("alarm.external_24v", 65492, 0, 4, two_bits, .period = 3),
    ROW("alarm.external_12v", 65492, 0, 6, two_bits, .period = 3),
    ROW("alarm.external_ground", 65492, 1, 0, two_bits, .period = 3),
    ROW("alarm.over_voltage", 65492, 1, 2, two_bits, .period = 3),
    ROW("alarm.under_voltage", 65492, 1, 4, two_bits, .period = 3),
    ROW("alarm.imbalance", 65492, 1, 6, two_bits, .period = 3),
    ROW("equalizer.running", 65492, 2, 0, two_bits, .period = 3),
    ROW("alarm.equalizer", 65492, 2, 2, two_bits, .period = 3),
    ROW("equalizer.shutdown", 65492, 2, 4, two_bits, .period = 3),
    ROW("alarm.compensation_low", 65492, 2, 6, two_bits, .period = 3),
    ROW("alarm.compensation_high", 65492, 3, 0, two_bits, .period = 3),
    ROW("sensors.reporting", 65492, 3, 2, two_bits, .period = 3),
    ROW("control.enabled", 65492, 3, 4, two_bits, .period = 3),
    ROW("alarm.battery", 65492, 3, 6, two_bits, .period = 3),
    ROW("equalizer.heartbeat", 65493, 0, 0, two_bits, .period = 3),
    ROW("battery_12v.voltage", 65494, 0, 0, potential, .period = 3),
    ROW("battery_24v.voltage", 65494, 2, 0, potential, .period = 3),
    ROW("battery_12v.current", 65494, 4, 0, current, .period = 3),
    ROW("battery_24v.current", 65494, 6, 0, current, .period = 3),
    ROW("battery_12v.soc_achievable", 65497, 1, 0, share, .period = 5, .index = 1),
    ROW("battery_12v.soh", 65497, 3, 0, share, .period = 5, .index = 1),
    ROW("battery_12v.time_to_run", 65497, 5, 0, run_time, .period = 5, .index = 1),
    ROW("battery_12v.time_to_run_adjusted", 65497, 1, 0, run_time, .period = 5, .index = 2),
    ROW("battery_12v.depth_of_discharge", 65497, 3, 0, share, .period = 5, .index = 2),
    ROW("battery_12v.soc", 65497, 5, 0, share, .period = 5, .index = 2),
    ROW("battery_24v.soc_achievable", 65497, 1, 0, share, .period = 5, .index = 3),
    ROW("battery_24v.soh", 65497, 3, 0, share, .period = 5, .index = 3),
    ROW("battery_24v.time_to_run", 65497, 5, 0, run_time, .period = 5, .index = 3),
    ROW("battery_24v.time_to_run_adjusted", 65497, 1, 0, run_time, .period = 5, .index = 4),
    ROW("battery_24v.depth_of_discharge", 65497, 3, 0, share, .period = 5, .index = 4),
    ROW("battery_24v.soc", 65497, 5, 0, share, .period = 5, .index = 4),
    ROW("battery_12v.major_state", 65497, 1, 0, small, .period = 5, .index = 5),
    ROW("battery_12v.minor_state", 65497, 2, 0, small, .period = 5, .index = 5),
    ROW("battery_24v.major_state", 65497, 3, 0, small, .period = 5, .index = 5),
    ROW("battery_24v.minor_state", 65497, 4, 0, small, .period = 5, .index = 5),
    ROW("battery.temperature", 65497, 5, 0, battery_heat, .period = 5, .index = 5),
    {0},
};

static const struct row vanner70[] = {
    ROW("control.jump_start", 65492, 0, 0, two_bits, .period = 3, .assumed = true),
    ROW("control.remote_onoff", 65492, 0, 2, two_bits, .period = 3, .assumed = true),
    ROW("alarm.external_24v", 65492, 0, 4, two_bits, .period = 3, .assumed = true),
    ROW("alarm.external_12v", 65492, 0, 6, two_bits, .period = 3, .assumed = true),
    ROW("alarm.external_ground", 65492, 1, 0, two_bits, .period = 3),
    ROW("alarm.over_voltage", 65492, 1, 2, two_bits, .period = 3),
    ROW("alarm.under_voltage", 65492, 1, 4, two_bits, .period = 3),
    ROW("alarm.imbalance", 65492, 1, 6, two_bits, .period = 3),
    ROW("equalizer.running", 65492, 2, 0, two_bits, .period = 3),
    ROW("alarm.equalizer", 65492, 2, 2, two_bits, .period = 3),
    ROW("equalizer.shutdown", 65492, 2, 4, two_bits, .period = 3),
    ROW("alarm.compensation_low", 65492, 2, 6, two_bits, .period = 3),
    ROW("alarm.compensation_high", 65492, 3, 0, two_bits, .period = 3, .assumed = true),
    ROW("sensors.reporting", 65492, 3, 2, two_bits, .period = 3, .assumed = true),
    ROW("control.enabled", 65492, 3, 4, two_bits, .period = 3, .assumed = true),
    ROW("alarm.battery", 65492, 3, 6, two_bits, .period = 3, .assumed = true),
    ROW("equalizer.heartbeat", 65493, 0, 0, two_bits, .period = 3),
    ROW("battery_12v.voltage", 65494, 0, 0, potential, .period = 3),
    ROW("battery_24v.voltage", 65494, 2, 0, potential, .period = 3),
    ROW("sensor1.temperature", 65495, 0, 0, sensor_heat, .period = 5),
    ROW("sensor2.temperature", 65495, 1, 0, sensor_heat, .period = 5),
    ROW("sensor3.temperature", 65495, 2, 0, sensor_heat, .period = 5),
    ROW("sensor4.temperature", 65495, 3, 0, sensor_heat, .period = 5),
    ROW("sensor5.temperature", 65495, 4, 0, sensor_heat, .period = 5),
    ROW("sensor6.temperature", 65495, 5, 0, sensor_heat, .period = 5),
    ROW("sensor7.temperature", 65495, 6, 0, sensor_heat, .period = 5),
    ROW("sensor8.temperature", 65495, 7, 0, sensor_heat, .period = 5),
    ROW("sensor1.voltage", 65496, 2, 0, relayed_volts, .period = 5, .index = 1),
    ROW("sensor2.voltage", 65496, 4, 0, relayed_volts, .period = 5, .index = 1),
    ROW("sensor3.voltage", 65496, 6, 0, relayed_volts, .period = 5, .index = 1),
    ROW("sensor4.voltage", 65496, 2, 0, relayed_volts, .period = 5, .index = 2),
    ROW("sensor5.voltage", 65496, 4, 0, relayed_volts, .period = 5, .index = 2),
    ROW("sensor6.voltage", 65496, 6, 0, relayed_volts, .period = 5, .index = 2),
    ROW("sensor7.voltage", 65496, 2, 0, relayed_volts, .period = 5, .index = 3),
    ROW("sensor8.voltage", 65496, 4, 0, relayed_volts, .period = 5, .index = 3),
    {0},
};

static const struct row sensor[] = {
    ROW("sensor.temperature", 65495, 2, 0, sensor_heat, .period = 5),
    ROW("sensor.voltage", 65495, 4, 0, sensor_volts, .period = 5, .assumed = true),
    {0},
};

static const struct row axiomatic[] = {
    ROW("charge.stage", 65280, 0, 0, stage_number, .period = 1),
    ROW("battery.current", 65280, 1, 0, assumed_amps, .period = 1, .assumed = true),
    ROW("supply.voltage", 65280, 3, 0, assumed_volts, .period = 1, .assumed = true),
    ROW("battery.voltage", 65280, 5, 0, assumed_volts, .period = 1, .assumed = true),
    {0},
};

static const struct encoding net_amps = {
    8, "A", EACH({0, "-125 ok"}, {250, "125 ok"}, {251, INVALID}, {255, UNAVAILABLE})};
static const struct encoding whole_amps = {
    8, "A", EACH({0, "0 ok"}, {250, "250 ok"}, {251, INVALID}, {255, UNAVAILABLE})};
static const struct encoding standard_degrees = {
    8, "degC", EACH({0, "-40 ok"}, {250, "210 ok"}, {251, INVALID}, {255, UNAVAILABLE})};
static const struct encoding standard_health = {
    8, "%", EACH({0, "0 ok"}, {181, "90.5 ok"}, {251, INVALID}, {255, UNAVAILABLE})};
static const struct encoding standard_volts = {
    16, "V",
    EACH({270, "13.5 ok"}, {0xFAFF, "3212.75 ok"}, {0xFB00, INVALID}, {0xFFFF, UNAVAILABLE})};
static const struct encoding standard_amps = {
    16, "A", EACH({0, "-1600 ok"}, {32101, "5.05 ok"}, {0xFB00, INVALID}, {0xFFFF, UNAVAILABLE})};
static const struct encoding revolutions = {
    16, "rpm", EACH({0, "0 ok"}, {8001, "4000.5 ok"}, {0xFB00, INVALID}, {0xFFFF, UNAVAILABLE})};
static const struct encoding fine_percent = {
    16, "%", EACH({1, "0.0025 ok"}, {40000, "100 ok"}, {0xFB00, INVALID}, {0xFFFF, UNAVAILABLE})};
static const struct encoding standard_capacity = {
    16, "Ah", EACH({0, "0 ok"}, {300, "300 ok"}, {0xFB00, INVALID}, {0xFFFF, UNAVAILABLE})};
static const struct encoding alternator = {
    2, "",
    EACH({0, "\"not_charging\" ok"}, {1, "\"charging\" ok"}, {2, INVALID}, {3, UNAVAILABLE})};
static const struct encoding standard_charger = {
    4, "",
    EACH({0, "\"idle\" ok"}, {1, "\"charging\" ok"}, {2, "\"maintaining\" ok"},
         {13, "\"battery_fault\" ok"}, {14, "\"cannot_charge\" ok"}, {3, INVALID},
         {15, UNAVAILABLE})};

static const struct row power[] = {
    ROW("battery.current", 65271, 0, 0, net_amps, .period = 1),
    ROW("alternator.current", 65271, 1, 0, whole_amps, .period = 1),
    ROW("charging.voltage", 65271, 2, 0, standard_volts, .period = 1),
    ROW("battery.voltage", 65271, 4, 0, standard_volts, .period = 1),
    ROW("keyswitch.voltage", 65271, 6, 0, standard_volts, .period = 1),
    ROW("battery2.voltage", 65165, 0, 0, standard_volts, .period = 1),
    ROW("alternator.current_fine", 65106, 0, 0, standard_amps, .period = 1),
    ROW("battery.current_fine", 65106, 2, 0, standard_amps, .period = 1),
    ROW("battery.temperature", 65104, 0, 0, standard_degrees, .period = 1),
    ROW("battery2.temperature", 65104, 1, 0, standard_degrees, .period = 1),
    ROW("alternator.speed", 65237, 0, 0, revolutions, .period = 1),
    ROW("alternator.state", 65237, 2, 0, alternator, .period = 1),
    ROW("alternator2.state", 65237, 2, 2, alternator, .period = 1),
    ROW("charger.state", 64789, 0, 0, standard_charger, .period = 1),
    ROW("charger.mains", 64789, 0, 4, two_bits, .period = 1),
    ROW("charger.output_voltage", 64789, 1, 0, standard_volts, .period = 1),
    ROW("charger.output_current", 64789, 3, 0, standard_amps, .period = 1),
    ROW("charger2.state", 64788, 0, 0, standard_charger, .period = 1),
    ROW("charger2.mains", 64788, 0, 4, two_bits, .period = 1),
    ROW("charger2.output_voltage", 64788, 1, 0, standard_volts, .period = 1),
    ROW("charger2.output_current", 64788, 3, 0, standard_amps, .period = 1),
    ROW("battery.soc", 64694, 0, 0, fine_percent, .period = 1, .assumed = true),
    ROW("battery.capacity", 64694, 2, 0, standard_capacity, .period = 1, .assumed = true),
    ROW("battery.soh", 64694, 4, 0, standard_health, .period = 1, .assumed = true),
    {0},
};

static const struct type {
    const char *name;
    uint8_t address;
    const struct row *rows;
    const char *first; /* frames that it needs before it is believed */
} types[] = {
    {"adel", 0x80, adel, ""},
    {"vanner80", 0x1E, vanner80, ""},
    {"vanner70", 0x1E, vanner70, ""},
    {"vanner-sensor", 0x10, sensor, ""},
    {"axiomatic", 0x1A, axiomatic, "18FF001A#02D007406A2233FF"},
    {"j1939-power", 0x00, power, ""},
    {"j1939", 0x00, (const struct row[]){{0}}, ""},
};

static struct harness *start(const struct type *type)
{
    char yaml[80];
    struct harness *harness;

    snprintf(yaml, sizeof yaml, "devices: {d: {type: %s, address: %u}}", type->name, type->address);
    harness = harness_start(yaml);
    harness_hear(harness, type->first);
    return harness;
}

static struct can_frame frame_of(const struct row *row, uint8_t source, uint32_t raw, int filler)
{
    struct can_frame frame = {.can_id = 0x98000000 | row->pgn << 8 | source, .can_dlc = 8};

    memset(frame.data, filler, sizeof frame.data);
    if (row->index)
        frame.data[0] = row->index;
    for (unsigned i = 0; i < row->encoding->bits; i++) {
        unsigned at = row->byte * 8 + row->bit + i;

        frame.data[at / 8] = (frame.data[at / 8] & ~(1U << at % 8)) | (raw >> i & 1) << at % 8;
    }
    return frame;
}

static void expect(struct harness *harness, const struct row *row, struct can_frame frame,
                   const char *reads)
{
    char name[80];

    snprintf(name, sizeof name, "d.%s", row->name);
    harness_receive(harness, &frame);
    if (strcmp(harness_value(harness, name), reads) != 0)
        fail_msg("after %s, %s is %s, not %s", frame_text(&frame).text, name,
                 harness_value(harness, name), reads);
}

static void for_each_row(void (*check)(struct harness *, const struct type *, const struct row *))
{
    for (const struct type *type = types; type < types + ARRAY_LENGTH(types); type++) {
        for (const struct row *row = type->rows; row->name; row++) {
            struct harness *harness = start(type);

            check(harness, type, row);
            harness_free(harness);
        }
    }
}

static void check_samples(struct harness *harness, const struct type *type, const struct row *row)
{
    for (int filler = 0; filler <= 0xFF; filler += 0x55)
        for (const struct sample *sample = row->encoding->samples; sample->reads; sample++)
            expect(harness, row, frame_of(row, type->address, sample->raw, filler), sample->reads);
}

static void each_signal_reads_as_its_manual_says(void **state)
{
    for_each_row(check_samples);
}

static void check_strangers(struct harness *harness, const struct type *type, const struct row *row)
{
    const struct sample *first = row->encoding->samples;
    const struct sample *other = first + 1;
    struct can_frame frame;

    while (strcmp(other->reads, first->reads) == 0)
        other++;
    frame = frame_of(row, type->address, other->raw, 0);
    expect(harness, row, frame_of(row, type->address, first->raw, 0), first->reads);
    expect(harness, row, frame_of(row, type->address + 1, other->raw, 0), first->reads);
    for (int index = 0; row->index && index <= 0xFF; index++) {
        struct can_frame indexed = frame;

        indexed.data[0] = index;
        if (index != row->index)
            expect(harness, row, indexed, first->reads);
    }
    frame.can_dlc = row->byte + (row->bit + row->encoding->bits - 1) / 8;
    expect(harness, row, frame, first->reads);
    frame.can_dlc++;
    expect(harness, row, frame, other->reads);
}

static void another_sender_or_index_or_a_short_frame_changes_nothing(void **state)
{
    for_each_row(check_strangers);
}

static void check_description(struct harness *harness, const struct type *type,
                              const struct row *row)
{
    struct can_frame frame = frame_of(row, type->address, 1, 0);
    const struct value *value = device_value(harness->node.table->devices, row->name);
    usec lasts = row->pgn == 65497 ? SECONDS(80) : SECONDS(3 * row->period) + MILLISECONDS(500);

    harness_receive(harness, &frame);
    if (strcmp(value->signal->unit, row->encoding->unit) != 0 ||
        value->signal->assumed != row->assumed || value->signal->period != SECONDS(row->period) ||
        value->expires != (row->period ? harness->now + lasts : harness->now + SECONDS(200)))
        fail_msg("%s of %s has another unit, period or assumed mark", row->name, type->name);
}

static void units_periods_and_assumed_marks_are_right(void **state)
{
    for_each_row(check_description);
}

static void check_covered(const struct type *type)
{
    struct harness *harness = start(type);
    const struct device_config *device = harness->config->devices;

    for (size_t i = 0; i < device->signal_count; i++) {
        const struct row *row = type->rows;

        while (row->name && strcmp(row->name, device->signals[i].name) != 0)
            row++;
        if (!row->name && device->signals[i].origin == ORIGIN_FIELD &&
            !signal_is_from_alarm(&device->signals[i]))
            fail_msg("%s of %s has no row in " __FILE__, device->signals[i].name, type->name);
    }
    harness_free(harness);
}

static void every_field_of_every_codec_has_a_row(void **state)
{
    for (size_t i = 0; i < TYPE_COUNT; i++) {
        const struct type *type = types;

        while (type < types + ARRAY_LENGTH(types) && strcmp(type->name, codecs[i]->type) != 0)
            type++;
        if (type == types + ARRAY_LENGTH(types))
            fail_msg("%s has no cases: add it to `types` in " __FILE__, codecs[i]->type);
        else
            check_covered(type);
    }
    assert_int_equal(TYPE_COUNT, ARRAY_LENGTH(types));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_signal_reads_as_its_manual_says),
        cmocka_unit_test(another_sender_or_index_or_a_short_frame_changes_nothing),
        cmocka_unit_test(units_periods_and_assumed_marks_are_right),
        cmocka_unit_test(every_field_of_every_codec_has_a_row),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
