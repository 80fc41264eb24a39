/* Plays the Adel charger's charging stages, alarms and history. */
#include "tools/sim/model_adel.h"

#define LOW_VOLTS 11.0
#define LOAD_AMPS 12.0

static double blocks(const struct adel *adel)
{
    return adel->values[NOMINAL_VOLTAGE] / 12.0;
}

/* Converts a setting in mV a cell to volts across a 12 V block. */
static double block_volts(const struct adel *adel, enum adel_parameter setting)
{
    return adel->values[setting] * (adel->values[SELECTED_TYPE] == ADEL_NICD ? 10 : 6) / 1000.0;
}

static uint16_t thousandths(double value)
{
    return (uint16_t)((uint32_t)(value * 2000 + 1) / 2);
}

static void count(struct adel *adel, enum adel_parameter counter)
{
    if (adel->values[counter] < UINT16_MAX)
        adel->values[counter]++;
}

void adel_enter(struct adel *adel, enum adel_stage stage)
{
    if (stage == ADEL_TRICKLE)
        count(adel, CYCLES_COMPLETED);
    adel->values[CHARGING_STATUS] = (uint16_t)stage;
    adel->values[FORCE_BOOST] = 0;
    adel->stage_seconds = 0;
    adel->leaving_seconds = 0;
}

bool adel_battery_faulty(const struct adel *adel)
{
    return adel_has(adel, REVERSED_POLARITY) || adel_has(adel, BATTERY_DISCONNECTED) ||
           adel_has(adel, CELL_SHORTED) || adel_has(adel, OVERLOAD);
}

static void raise_alarms(struct adel *adel)
{
    if (adel_has(adel, OVER_VOLTAGE) && !adel->values[VOLTAGE_ALARM])
        count(adel, HIGH_EVENTS);
    if (adel_has(adel, OVERTEMPERATURE) && !adel->values[TEMPERATURE_ALARM])
        count(adel, HOT_EVENTS);
    adel->values[CONNECTION_ALARM] =
        (uint16_t)(adel_has(adel, REVERSED_POLARITY) | adel_has(adel, BATTERY_DISCONNECTED) << 1 |
                   adel_has(adel, CELL_SHORTED) << 2);
    adel->values[VOLTAGE_ALARM] = adel_has(adel, OVER_VOLTAGE);
    adel->values[FAILURE_ALARM] = adel_has(adel, DEVICE_FAILURE);
    adel->values[TEMPERATURE_ALARM] = adel_has(adel, OVERTEMPERATURE);
    adel->values[LOAD_ALARM] = adel_has(adel, OVERLOAD);
}

/* Connects a battery of its own, or else the vehicle's, whose readings it then copies. */
static void connect_battery(struct adel *adel, double volts, double amps, double load)
{
    struct sim_vehicle *vehicle = adel->unit->vehicle;

    if (!vehicle) {
        battery_connect(&adel->battery, volts, amps, load);
        return;
    }
    vehicle->charger = (struct sim_source){.volts = volts * blocks(adel), .limit = amps};
    vehicle->charger_load = load;
    vehicle_settle(vehicle);
    adel->battery.volts = vehicle->volts / blocks(adel);
    adel->battery.amps = vehicle->charger.amps;
}

static void start_or_stop(struct adel *adel)
{
    const struct sim_vehicle *vehicle = adel->unit->vehicle;
    bool has_mains = !adel_has(adel, NO_MAINS) && (!vehicle || vehicle->plugged_in);
    uint16_t stage = adel->values[CHARGING_STATUS];

    if (adel_has(adel, BATTERY_DISCONNECTED) && stage != ADEL_NONE && stage != ADEL_TRICKLE)
        count(adel, CYCLES_ABORTED);
    if (adel_battery_faulty(adel) || adel_has(adel, OVER_VOLTAGE) || !has_mains ||
        adel_has(adel, DEVICE_FAILURE) || adel->values[SELECTED_TYPE] == ADEL_UNEXPECTED) {
        adel_enter(adel, ADEL_NONE);
    } else if (stage == ADEL_NONE) {
        connect_battery(adel, 0, 0, 0);
        if (adel_has(adel, BATTERY_FULL))
            adel_enter(adel, ADEL_TRICKLE);
        else
            adel_enter(adel, adel->battery.volts < LOW_VOLTS ? ADEL_RECOVERY : ADEL_BULK);
    }
}

static double load(const struct adel *adel)
{
    return adel_has(adel, LOAD) ? LOAD_AMPS : 0;
}

static void regulate(struct adel *adel)
{
    uint16_t stage = adel->values[CHARGING_STATUS];
    double amps = stage == ADEL_NONE ? 0 : adel->values[MAX_CURRENT] / 1000.0;
    enum adel_parameter target = stage == ADEL_TRICKLE      ? TRICKLE_VOLTAGE
                                 : stage == ADEL_ABSORPTION ? ABSORPTION_VOLTAGE
                                                            : BULK_VOLTAGE;

    if (adel_has(adel, OVERTEMPERATURE) || stage == ADEL_RECOVERY)
        amps /= 10;
    connect_battery(adel, block_volts(adel, target), amps, load(adel));
}

static double terminal_volts(const struct adel *adel)
{
    if (adel_has(adel, OVER_VOLTAGE))
        return blocks(adel) > 1 ? 32 : 18;
    if (adel_has(adel, CELL_SHORTED))
        return adel->battery.volts * blocks(adel) - 2;
    return adel_battery_faulty(adel) ? 0 : adel->battery.volts * blocks(adel);
}

void adel_measure(struct adel *adel)
{
    double *charge =
        adel->unit->vehicle ? &adel->unit->vehicle->block.charge : &adel->battery.charge;

    if (adel_has(adel, BATTERY_FLAT) || adel_has(adel, BATTERY_FULL))
        *charge = adel_has(adel, BATTERY_FULL);
    raise_alarms(adel);
    start_or_stop(adel);
    regulate(adel);
    adel->values[BATTERY_VOLTAGE] = thousandths(terminal_volts(adel));
    adel->values[CHARGE_CURRENT] = thousandths(adel->battery.amps);
    adel->values[KELVIN] =
        (uint16_t)(273 + (adel_has(adel, OVERTEMPERATURE) ? 110 : 25 + 3 * adel->battery.amps));
}

static void keep_history(struct adel *adel)
{
    uint16_t *values = adel->values;
    uint16_t voltage = values[BATTERY_VOLTAGE];
    bool low = voltage < thousandths(LOW_VOLTS * blocks(adel));

    if (voltage == 0)
        return;
    if (low && !adel->voltage_low && !values[POWER_SUPPLY])
        count(adel, LOW_EVENTS);
    adel->voltage_low = low;
    if (voltage > values[HIGHEST_VOLTAGE])
        values[HIGHEST_VOLTAGE] = voltage;
    if (voltage < values[LOWEST_VOLTAGE] || values[LOWEST_VOLTAGE] == 0)
        values[LOWEST_VOLTAGE] = voltage;
    if (values[CHARGING_STATUS] != ADEL_NONE && ++adel->run_seconds % 60 == 0)
        count(adel, RUN_TIME);
}

static bool has_held(struct adel *adel, bool reason, enum adel_parameter seconds)
{
    adel->leaving_seconds = reason ? adel->leaving_seconds + 1 : 0;
    return adel->leaving_seconds >= adel->values[seconds];
}

static enum adel_stage next_stage(struct adel *adel)
{
    const uint16_t *values = adel->values;
    enum adel_stage stage = values[CHARGING_STATUS];
    unsigned seconds = adel->stage_seconds;
    double volts = adel->battery.volts;
    bool tapering = values[CHARGE_CURRENT] * 100 < values[MAX_CURRENT] * values[RETURN_AMPS];
    bool sagging = volts < block_volts(adel, RETURN_TO_BULK_VOLTAGE);

    if (stage == ADEL_RECOVERY && volts >= LOW_VOLTS)
        return ADEL_BULK;
    if (stage == ADEL_BULK && seconds >= values[MAX_BULK_TIME] * 3600U)
        return ADEL_TRICKLE;
    if (stage == ADEL_BULK && seconds >= values[MIN_BULK_TIME] * 60U &&
        volts > block_volts(adel, BULK_VOLTAGE) - 0.001)
        return ADEL_ABSORPTION;
    if (stage == ADEL_ABSORPTION && seconds >= values[MAX_ABSORPTION_TIME] * 3600U)
        return ADEL_TRICKLE;
    if (stage == ADEL_ABSORPTION && has_held(adel, tapering, RETURN_AMPS_TIME) &&
        seconds >= values[MIN_ABSORPTION_TIME] * 60U)
        return ADEL_TRICKLE;
    if (stage == ADEL_TRICKLE && has_held(adel, sagging, RETURN_TO_BULK_DELAY))
        return ADEL_BULK;
    return stage;
}

void adel_charge_for_a_second(struct adel *adel)
{
    battery_pass_second(&adel->battery, load(adel));
    keep_history(adel);
    adel->stage_seconds++;
    enum adel_stage stage = next_stage(adel);
    if (stage != adel->values[CHARGING_STATUS])
        adel_enter(adel, stage);
    adel_measure(adel);
}
