/* Models 12 V lead-acid batteries. */
#pragma once

static inline double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

/* A charger's own battery is modelled just well enough to lead the charger through its stages. */
struct sim_battery {
    double capacity; /* Ah */
    double charge;   /* 0 to 1 */
    double volts;    /* at the terminals */
    double amps;     /* from the charger */
};

/* Sets `volts` and `amps` for a charger with these two limits, and a load in amperes. */
void battery_connect(struct sim_battery *battery, double volts, double amps, double load);

/* Lets the current flow for one second. */
void battery_pass_second(struct sim_battery *battery, double load);

/* An accumulator is one block of a vehicle's battery, from full to too empty for a start. */
struct accumulator {
    double charge;  /* 0 to 1 */
    double surface; /* volts that charging has left on top of the resting voltage */
};

/* Returns the voltage at the terminals. `amps` flow into the battery, or out if negative. */
double accumulator_volts(const struct accumulator *block, double amps);

/* Returns the current that flows in at this voltage. It is negative below the resting voltage. */
double accumulator_accepts(const struct accumulator *block, double volts);

/* Returns the current that a load of this resistance draws. */
double accumulator_drives(const struct accumulator *block, double ohms);

/* Lets a current flow for at most a second. */
void accumulator_pass(struct accumulator *block, double amps, double seconds);
