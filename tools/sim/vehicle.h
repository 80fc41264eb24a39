/* A vehicle has one battery, and the engine, alternator, loads and shore lead that work on it. */
#pragma once

#include "lib/base/buffer.h"
#include "tools/sim/engine.h"

enum sim_alternator { ALTERNATOR_HEALTHY, ALTERNATOR_FAILED, ALTERNATOR_OVERCHARGING };

/* A source holds the battery at `volts`, as far as `limit` amperes can. */
struct sim_source {
    double volts;
    double limit;
    double amps; /* what it gives now */
};

struct sim_vehicle {
    unsigned blocks; /* of 12 V, in series and all alike */
    unsigned speed;
    struct accumulator block;
    struct sim_engine engine;
    enum sim_alternator alternator;
    bool lights;
    bool plugged_in;
    double drain;
    struct sim_source charger; /* it works while the shore lead is in */
    double charger_load;       /* what a device's `load` fault draws */
    usec now;

    /* vehicle_settle works these out. */
    double volts;
    double amps; /* into the battery */
};

/* Sets up a healthy vehicle on shore power, with a charger that is not on the bus. */
void vehicle_begin(struct sim_vehicle *vehicle, unsigned nominal, unsigned speed, bool running,
                   usec now);

/* Brings the voltage and the currents in line with a change. */
void vehicle_settle(struct sim_vehicle *vehicle);

/* Lets the time pass until `now`, which is no later than vehicle_deadline. */
void vehicle_step(struct sim_vehicle *vehicle, usec now);
usec vehicle_deadline(const struct sim_vehicle *vehicle);

/* Returns whether the devices that are on the ignition have power. */
bool vehicle_is_awake(const struct sim_vehicle *vehicle);

/* Returns whether the battery could start the engine now. */
bool vehicle_can_start(const struct sim_vehicle *vehicle);

/* Adds a line for a person. */
void vehicle_describe(const struct sim_vehicle *vehicle, struct buffer *out);

static inline double vehicle_block_volts(const struct sim_vehicle *vehicle)
{
    return vehicle->volts / vehicle->blocks;
}
