/* Models what the Vanner 70- and 80-series share: the batteries, the status and the commands. The
 * pages on the 70-series' commands are missing, so it takes the 80-series', from any sender. */
#pragma once

#include "tools/sim/unit.h"

enum equalizer_condition {
    OVER_VOLTAGE,
    UNDER_VOLTAGE,
    IMBALANCE,
    EQUALIZER_FAULT,
    ALARMS, /* those above wait for the fault timer */
    EXTERNAL_24V = ALARMS,
    EXTERNAL_12V,
    EXTERNAL_GROUND,
    COMPENSATION_LOW,
    COMPENSATION_HIGH,
    SHUTDOWN,
    OVERLOAD,
    REVERSED,
    SUPPLIES_28V,
    SUPPLIES_24V,
    HEARTBEAT_STUCK,
    IGNORES_WRITES,
    DISCHARGE,
    EQUALIZER_CONDITIONS,
};

#define EQUALIZER_CONDITION_ROWS                                                                   \
    [OVER_VOLTAGE] = {"over-voltage", "the batteries are at 32 V"},                                \
    [UNDER_VOLTAGE] = {"under-voltage", "the batteries are at 22 V"},                              \
    [IMBALANCE] = {"imbalance", "the lower battery is 1.5 V behind"},                              \
    [EQUALIZER_FAULT] = {"equalizer-fault", "alarm; it stops running"},                            \
    [EXTERNAL_24V] = {"external-24v", "alarm"}, [EXTERNAL_12V] = {"external-12v", "alarm"},        \
    [EXTERNAL_GROUND] = {"external-ground", "alarm"},                                              \
    [COMPENSATION_LOW] = {"compensation-low", "alarm"},                                            \
    [COMPENSATION_HIGH] = {"compensation-high", "alarm"},                                          \
    [SHUTDOWN] = {"shutdown", "it is shut down"},                                                  \
    [OVERLOAD] = {"overload", "the lower battery is 0.3 V behind, later 0.9 V"},                   \
    [REVERSED] = {"reversed", "the lower battery is 0.3 V ahead, later 0.9 V"},                    \
    [SUPPLIES_28V] = {"supplies-28v", "it is on 28 V and 14 V, to be calibrated"},                 \
    [SUPPLIES_24V] = {"supplies-24v", "it is on 24 V and 12 V, to be calibrated"},                 \
    [HEARTBEAT_STUCK] = {"heartbeat-stuck", "the heartbeat stops alternating"},                    \
    [IGNORES_WRITES] = {"ignores-writes", "it takes no command"},                                  \
    [DISCHARGE] = {"discharge", "the batteries lose 1.5 V an hour; it is silent below 16 V"}

/* These parameters change what the equalizer reports. They are numbered three to an index. */
enum equalizer_parameter {
    CAPACITY = 5 * 3,
    SOC_12V = 7 * 3,
    SOH_12V,
    SOC_24V,
    SOH_24V,
    OVER_SETPOINT = 9 * 3,
    UNDER_SETPOINT,
    FAULT_TIMER,
    EQUALIZER_PARAMETERS,
};

/* The state of each equalizer model begins with this struct. */
struct equalizer {
    uint16_t parameters[EQUALIZER_PARAMETERS]; /* raw */
    double drained;                            /* volts lost by the lower battery */
    double discharged;                         /* volts lost by both */
    double strained;                           /* seconds of overload, or of being reversed */
    double volts_12;
    double volts_24;
    bool jump_start;
    bool remote_allowed;
    bool enabled;
    bool heartbeat;
    uint32_t alarms; /* bit N is condition N */
    usec cause_since[ALARMS];
};

void equalizer_install(struct unit *unit);
void equalizer_power_up(struct unit *unit, usec now);

/* Sends the status, the heartbeat and the voltages when they are due. */
void equalizer_step(struct unit *unit, bool with_currents, usec now);
enum reaction equalizer_hear(struct unit *unit, const struct message *message, usec now);
