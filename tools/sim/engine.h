/* Models a diesel engine's key, start and stop. It keeps to real time at any --speed. */
#pragma once

#include "lib/base/usec.h"
#include "tools/sim/battery.h"

#include <stdbool.h>

/* Voltages here are those of one 12 V block. With less at the starter, the engine does not fire. */
#define SIM_ENGINE_FIRES_VOLTS 8.0

enum sim_phase {
    SIM_PARKED,
    SIM_KEY_ON,
    SIM_SELF_TEST, /* the first of a start */
    SIM_PREHEAT,
    SIM_INRUSH, /* the starter draws current, and no speed shows yet */
    SIM_CRANKING,
    SIM_LABOURING, /* it has not fired, and the driver keeps trying */
    SIM_FIRED,     /* the alternator does not charge yet */
    SIM_RUNNING,
    SIM_RUN_DOWN,
    SIM_STOPPED,
    SIM_ROCKING, /* the crankshaft swings back */
    SIM_AFTER_RUN,
};

struct sim_engine {
    enum sim_phase phase;
    usec since;
};

bool sim_engine_has_key(const struct sim_engine *engine);
bool sim_engine_runs(const struct sim_engine *engine);
/* Returns whether a start is under way. */
bool sim_engine_starts(const struct sim_engine *engine);

void sim_engine_turn_key(struct sim_engine *engine, bool on, usec now);
/* Turns the key on and begins a start, unless the engine runs or is being started. */
void sim_engine_start(struct sim_engine *engine, usec now);

/* Returns when the phase ends by itself, or NEVER. */
usec sim_engine_deadline(const struct sim_engine *engine);
/* Goes on to the next phase if it is due. An engine stalls if `volts` is too low for its ECU. */
void sim_engine_step(struct sim_engine *engine, double volts, usec now);

double sim_engine_rpm(const struct sim_engine *engine, double volts, usec now);
/* Returns what the ignition, the heater, the starter or the running vehicle draw from the block. */
double sim_engine_amps(const struct sim_engine *engine, const struct accumulator *block);
