/* Declares what Vanner's equalizers and sensors have in common. */
#pragma once

#include "lib/write/write.h"

enum {
    VANNER_PGN_CONTROL = 65490,
    VANNER_PGN_PARAMETERS = 65491,
    VANNER_PGN_STATUS = 65492,
    VANNER_PGN_HEARTBEAT = 65493,
    VANNER_PGN_VOLTAGES = 65494,
    VANNER_PGN_TEMPERATURES = 65495,
    VANNER_PGN_SENSOR_VOLTAGES = 65496,
};
enum { VANNER_INDEX_RESET = 0, VANNER_INDEX_CALIBRATE = 10 };

/* These are the codes of balance.state. */
enum { OFF, REVERSED, STANDBY, NORMAL, OVERLOAD, MALFUNCTION };

/* At these addresses, an equalizer acts on none of an Adel's commands. */
#define VANNER_SAFE_ADDRESSES "0x3F, 0x7F or 0xBF"

/* In a Smart Sensor's temperature, 0 is "no sensor", and 255 a real 127 degrees. */
#define VANNER_TEMPERATURE(at)                                                                     \
    .pgn = VANNER_PGN_TEMPERATURES, .byte = (at), .bits = 8, .offset = UNITS(-128),                \
    .unit = "degC", .raw_min = 1, .raw_max = 255, .period = SECONDS(5)

/* Both manuals give these. */
extern const struct signal vanner_common_signals[];
/* Bytes 0 and 3 of the status, and what is derived from them: only the 80-series manual has those.
 */
extern const struct signal vanner_control_signals[];

/* Both equalizers have the first list of alarms, and each type has one of the others. */
extern const struct alarm vanner_alarms[];
extern const struct alarm vanner70_alarms[];
extern const struct alarm vanner80_alarms[];
extern const struct alarm vanner_sensor_alarms[];
extern const struct fault_text vanner80_fault_texts[];
extern const struct untargeted vanner_equalizers;

/* Both equalizers' codecs have these. The inputs are in the order that vanner_derive reads them. */
#define VANNER_MEMBERS                                                                             \
    .default_address = 0x1E, .address_max = ADDRESS_MAX,                                           \
    .silence_advice = "Its monitor runs only while terminal B has +24 V.",                         \
    .inputs = {"battery_12v.voltage",   "battery_24v.voltage", "equalizer.running",                \
               "equalizer.shutdown",    "control.enabled",     "equalizer.heartbeat",              \
               "balance.upper_voltage", "balance.difference",  "balance.state",                    \
               "alarm.heartbeat_stuck"},                                                           \
    .derive = vanner_derive, .command_gap = SECONDS(1), .command_pgns = {VANNER_PGN_CONTROL, 2},   \
    .untargeted = &vanner_equalizers, .would_act = vanner_would_act

/* These are rows for the codec's settings. They are told from the others by their index of 0. */
#define VANNER_CONTROL(at) .bit = (at), .scale = UNITS(1), .range = {.min = 0, .max = UNITS(1)}
// clang-format off
#define VANNER_CONTROLS                                                                            \
    {.name = "control.jump_start", VANNER_CONTROL(0), .danger = DANGER_WHEN_ON},                   \
    {.name = "control.remote_onoff", VANNER_CONTROL(2)},                                           \
    {.name = "control.enabled", VANNER_CONTROL(4), .danger = DANGER_WHEN_OFF}
// clang-format on

void vanner_derive(struct device *device);
bool vanner_plan_controls(struct device *device, const struct write *write, struct plan *plan,
                          struct problem *problem);
bool vanner_would_act(uint8_t address, const struct message *message, struct effect *effect);
