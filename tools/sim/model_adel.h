/* Declares the model of the Adel CB12245AJ, for its side of the bus and for its charging. */
#pragma once

#include "tools/sim/unit.h"

enum { ADEL_SPN_BASE = 520300, ADEL_PGN_FIRST = 65290, ADEL_PGN_LAST = 65319 };

/* Each parameter's number is its SPN less ADEL_SPN_BASE. */
enum adel_parameter {
    BATTERY_VOLTAGE = 0,
    CHARGE_CURRENT = 1,
    CHARGING_STATUS = 5,
    POWER_SUPPLY = 6,
    SELECTED_TYPE = 7,
    NOMINAL_VOLTAGE = 8,
    JUMPERS = 9,
    KELVIN = 10,
    VARIANT = 11,
    FIRMWARE = 12,
    FUNCTION = 13,
    CYCLES_COMPLETED = 18,
    CYCLES_ABORTED = 19,
    RUN_TIME = 21,
    LOW_EVENTS = 22,
    HIGH_EVENTS = 23,
    HIGHEST_VOLTAGE = 24,
    LOWEST_VOLTAGE = 25,
    HOT_EVENTS = 27,
    BULK_VOLTAGE = 35,
    MAX_BULK_TIME = 36,
    MIN_BULK_TIME = 37,
    TRACTION_BULK = 39,
    ABSORPTION_VOLTAGE = 40,
    MAX_ABSORPTION_TIME = 41,
    MIN_ABSORPTION_TIME = 42,
    RETURN_AMPS = 43,
    RETURN_AMPS_TIME = 44,
    TRICKLE_VOLTAGE = 45,
    FORCE_BOOST = 46,
    RETURN_TO_BULK_VOLTAGE = 47,
    RETURN_TO_BULK_DELAY = 48,
    BATTERY_TYPE = 49,
    SWITCHOFF_VOLTAGE = 56,
    MAX_CURRENT = 57,
    FACTORY_SETTINGS = 58,
    PRODUCT = 59,
    SWITCHOFF_DELAY = 63,
    CONNECTION_ALARM = 67,
    VOLTAGE_ALARM = 68,
    FAILURE_ALARM = 70,
    TEMPERATURE_ALARM = 71,
    LOAD_ALARM = 74,
    ADEL_PARAMETERS,
};

enum adel_stage { ADEL_NONE, ADEL_RECOVERY, ADEL_BULK, ADEL_ABSORPTION, ADEL_TRICKLE };
enum adel_type { ADEL_OPEN_LEAD, ADEL_AGM, ADEL_GEL, ADEL_NICD, ADEL_UNEXPECTED };

enum adel_condition {
    REVERSED_POLARITY,
    BATTERY_DISCONNECTED,
    CELL_SHORTED,
    OVER_VOLTAGE,
    OVERTEMPERATURE,
    OVERLOAD,
    DEVICE_FAILURE,
    NO_MAINS,
    LOAD,
    BATTERY_FLAT,
    BATTERY_FULL,
    JUMPER_AGM,
    JUMPER_GEL,
    JUMPER_NICD,
    JUMPER_POWER_SUPPLY,
    JUMPER_24V,
    IGNORES_WRITES,
    ADEL_CONDITIONS,
};

struct adel {
    const struct unit *unit;
    uint16_t values[ADEL_PARAMETERS];
    struct sim_battery battery; /* one 12 V block of it */
    unsigned stage_seconds;
    unsigned leaving_seconds; /* for which the reason to leave the stage has held */
    unsigned run_seconds;
    bool voltage_low;
    /* Each frame is kept as it was last sent, and is zeroed to have it sent again. */
    struct can_frame sent[ADEL_PGN_LAST - ADEL_PGN_FIRST + 1];
};

static inline bool adel_has(const struct adel *adel, enum adel_condition condition)
{
    return unit_has(adel->unit, condition);
}

/* Returns whether the battery is missing, reversed or shorted. */
bool adel_battery_faulty(const struct adel *adel);

/* Brings the alarms, the stage and the measurements in line with the unit's conditions. */
void adel_measure(struct adel *adel);
void adel_charge_for_a_second(struct adel *adel);
void adel_enter(struct adel *adel, enum adel_stage stage);
