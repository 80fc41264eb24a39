/* Takes the engine through the phases of a start and of a stop. */
#include "tools/sim/engine.h"

#define IDLE_RPM 700.0
#define ROCKING_RPM 37.0
#define CRANKING_RPM_A_VOLT 20.0
#define STALLS_VOLTS 8.0

static const struct {
    usec lasts; /* or 0, until something happens */
    enum sim_phase next;
    double amps;
    double starter_ohms;
} phases[] = {
    [SIM_PARKED] = {0},
    [SIM_KEY_ON] = {.amps = 5},
    [SIM_SELF_TEST] = {SECONDS(3), SIM_PREHEAT, 5, 0},
    [SIM_PREHEAT] = {SECONDS(5), SIM_INRUSH, 90, 0},
    [SIM_INRUSH] = {MILLISECONDS(300), SIM_CRANKING, 0, 0.012},
    [SIM_CRANKING] = {MILLISECONDS(1200), SIM_FIRED, 0, 0.02},
    [SIM_LABOURING] = {SECONDS(4), SIM_KEY_ON, 0, 0.02},
    [SIM_FIRED] = {SECONDS(3), SIM_RUNNING, 30, 0},
    [SIM_RUNNING] = {.amps = 30},
    [SIM_RUN_DOWN] = {MILLISECONDS(1500), SIM_STOPPED, 2, 0},
    [SIM_STOPPED] = {MILLISECONDS(400), SIM_ROCKING, 2, 0},
    [SIM_ROCKING] = {MILLISECONDS(200), SIM_AFTER_RUN, 2, 0},
    [SIM_AFTER_RUN] = {SECONDS(8), SIM_PARKED, 2, 0},
};

static void enter(struct sim_engine *engine, enum sim_phase phase, usec now)
{
    *engine = (struct sim_engine){.phase = phase, .since = now};
}

bool sim_engine_has_key(const struct sim_engine *engine)
{
    return engine->phase >= SIM_KEY_ON && engine->phase <= SIM_RUNNING;
}

bool sim_engine_runs(const struct sim_engine *engine)
{
    return engine->phase == SIM_FIRED || engine->phase == SIM_RUNNING;
}

bool sim_engine_starts(const struct sim_engine *engine)
{
    return engine->phase >= SIM_SELF_TEST && engine->phase <= SIM_FIRED;
}

void sim_engine_turn_key(struct sim_engine *engine, bool on, usec now)
{
    if (on != sim_engine_has_key(engine))
        enter(engine,
              on                        ? SIM_KEY_ON
              : sim_engine_runs(engine) ? SIM_RUN_DOWN
                                        : SIM_AFTER_RUN,
              now);
}

void sim_engine_start(struct sim_engine *engine, usec now)
{
    if (!sim_engine_runs(engine) && !sim_engine_starts(engine))
        enter(engine, SIM_SELF_TEST, now);
}

usec sim_engine_deadline(const struct sim_engine *engine)
{
    return phases[engine->phase].lasts ? engine->since + phases[engine->phase].lasts : NEVER;
}

void sim_engine_step(struct sim_engine *engine, double volts, usec now)
{
    bool too_slow = engine->phase == SIM_CRANKING && volts < SIM_ENGINE_FIRES_VOLTS;

    if (sim_engine_runs(engine) && volts < STALLS_VOLTS)
        enter(engine, SIM_KEY_ON, now);
    else if (now >= sim_engine_deadline(engine))
        enter(engine, too_slow ? SIM_LABOURING : phases[engine->phase].next, now);
}

double sim_engine_rpm(const struct sim_engine *engine, double volts, usec now)
{
    if (engine->phase == SIM_CRANKING || engine->phase == SIM_LABOURING)
        return CRANKING_RPM_A_VOLT * volts;
    if (engine->phase == SIM_RUN_DOWN)
        return IDLE_RPM * (double)(sim_engine_deadline(engine) - now) /
               (double)phases[SIM_RUN_DOWN].lasts;
    return sim_engine_runs(engine) ? IDLE_RPM : engine->phase == SIM_ROCKING ? ROCKING_RPM : 0;
}

double sim_engine_amps(const struct sim_engine *engine, const struct accumulator *block)
{
    double ohms = phases[engine->phase].starter_ohms;

    return ohms > 0 ? accumulator_drives(block, ohms) : phases[engine->phase].amps;
}
