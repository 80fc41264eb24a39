/* Balances the vehicle's sources against its loads, and passes the rest through its battery. */
#include "tools/sim/vehicle.h"

/* The voltages are those of one block. */
#define REGULATOR_VOLTS 14.1
#define BROKEN_REGULATOR_VOLTS 16.0
#define ALTERNATOR_AMPS 100.0
#define MAINTAINER_VOLTS 13.6
#define MAINTAINER_AMPS 5.0
#define QUIESCENT_AMPS 0.05
#define LIGHTS_AMPS 10.0
#define AWAKE_VOLTS 5.5

void vehicle_begin(struct sim_vehicle *vehicle, unsigned nominal, unsigned speed, bool running,
                   usec now)
{
    *vehicle = (struct sim_vehicle){
        .blocks = nominal / 12,
        .speed = speed,
        .block = {.charge = 0.98},
        .engine = {.phase = running ? SIM_RUNNING : SIM_PARKED, .since = now},
        .plugged_in = true,
        .charger = {.volts = MAINTAINER_VOLTS * nominal / 12, .limit = MAINTAINER_AMPS},
        .now = now,
    };
    vehicle_settle(vehicle);
}

static double load(const struct sim_vehicle *vehicle)
{
    return QUIESCENT_AMPS + vehicle->drain + vehicle->charger_load +
           (vehicle->lights ? LIGHTS_AMPS : 0) + sim_engine_amps(&vehicle->engine, &vehicle->block);
}

static void supply(struct sim_vehicle *vehicle, struct sim_source *source, bool works)
{
    double wanted =
        accumulator_accepts(&vehicle->block, source->volts / vehicle->blocks) - vehicle->amps;

    source->amps = works ? clamp(wanted, 0, source->limit) : 0;
    vehicle->amps += source->amps;
}

void vehicle_settle(struct sim_vehicle *vehicle)
{
    bool broken = vehicle->alternator == ALTERNATOR_OVERCHARGING;
    bool turns = vehicle->engine.phase == SIM_RUNNING && vehicle->alternator != ALTERNATOR_FAILED;
    struct sim_source alternator = {
        .volts = (broken ? BROKEN_REGULATOR_VOLTS : REGULATOR_VOLTS) * vehicle->blocks,
        .limit = ALTERNATOR_AMPS,
    };
    /* The source with the higher voltage gives all that it can before the other gives anything. */
    bool charger_first = vehicle->charger.volts > alternator.volts;

    vehicle->amps = -load(vehicle);
    if (charger_first)
        supply(vehicle, &vehicle->charger, vehicle->plugged_in);
    supply(vehicle, &alternator, turns);
    if (!charger_first)
        supply(vehicle, &vehicle->charger, vehicle->plugged_in);
    vehicle->volts = accumulator_volts(&vehicle->block, vehicle->amps) * vehicle->blocks;
}

void vehicle_step(struct sim_vehicle *vehicle, usec now)
{
    double seconds = (double)(now - vehicle->now) / (double)SECONDS(1);

    /* A start takes the same charge at any speed. */
    for (unsigned left = sim_engine_starts(&vehicle->engine) ? 1 : vehicle->speed; left; left--) {
        accumulator_pass(&vehicle->block, vehicle->amps, seconds);
        vehicle_settle(vehicle);
    }
    vehicle->now = now;
    sim_engine_step(&vehicle->engine, vehicle_block_volts(vehicle), now);
    vehicle_settle(vehicle);
}

usec vehicle_deadline(const struct sim_vehicle *vehicle)
{
    return earliest(vehicle->now + SECONDS(1), sim_engine_deadline(&vehicle->engine));
}

bool vehicle_is_awake(const struct sim_vehicle *vehicle)
{
    return vehicle->engine.phase != SIM_PARKED && vehicle_block_volts(vehicle) >= AWAKE_VOLTS;
}

bool vehicle_can_start(const struct sim_vehicle *vehicle)
{
    struct sim_vehicle trial = *vehicle;

    trial.engine.phase = SIM_CRANKING;
    vehicle_settle(&trial);
    return vehicle_block_volts(&trial) >= SIM_ENGINE_FIRES_VOLTS;
}

void vehicle_describe(const struct sim_vehicle *vehicle, struct buffer *out)
{
    const struct sim_engine *engine = &vehicle->engine;

    buffer_printf(out, "The %u V vehicle: %.2f V, %.2f A, %.0f %% charged, %s, shore lead %s%s\n",
                  12 * vehicle->blocks, vehicle->volts, vehicle->amps, 100 * vehicle->block.charge,
                  sim_engine_runs(engine)      ? "running"
                  : sim_engine_has_key(engine) ? "key on"
                                               : "parked",
                  vehicle->plugged_in ? "in" : "out",
                  vehicle_can_start(vehicle) ? "" : ", too empty to start");
}
