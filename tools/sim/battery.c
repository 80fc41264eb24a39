/* Works out a simulated battery's voltage, current and charge. */
#include "tools/sim/battery.h"

#define SAGS_BELOW 0.02
#define OHM_AMPERE_HOURS 0.96

void battery_connect(struct sim_battery *battery, double volts, double amps, double load)
{
    double sag = clamp(1 - battery->charge / SAGS_BELOW, 0, 1);
    double resting = 11.7 + battery->charge - 1.7 * sag;
    double ohms = OHM_AMPERE_HOURS / battery->capacity;
    /* A battery takes ever less current as it fills. */
    double filling_ohms = ohms * (1 + 1 / (1.002 - battery->charge));

    battery->amps = clamp((volts - resting) / filling_ohms + load, 0, amps);
    double net = battery->amps - load;
    battery->volts = resting + net * (net > 0 ? filling_ohms : ohms);
}

void battery_pass_second(struct sim_battery *battery, double load)
{
    battery->charge =
        clamp(battery->charge + (battery->amps - load) / 3600 / battery->capacity, 0, 1);
}

/* An accumulator's voltage follows from its charge, surface charge and internal resistance. */
#define ACCUMULATOR_AMPERE_HOURS 140.0

/* The resting voltage is 12.7 V when full and 12.0 V at 35 %, and collapses at the very end. */
#define EMPTY_VOLTS 11.62
#define SPAN_VOLTS 1.08
#define NEARLY_EMPTY 0.05
#define COLLAPSE_VOLTS 6.0

/* Surface charge builds up in minutes and fades in hours. A load takes it off sooner. */
#define SURFACE_VOLTS 0.42
#define SURFACE_BUILDS_SECONDS 300.0
#define SURFACE_FADES_SECONDS 3600.0
#define SURFACE_AMPERE_SECONDS 3600.0

/* Beside the drop in the resistance, a load loses up to this much, and half of it at HALF_AMPS. */
#define POLARIZATION_VOLTS 0.25
#define POLARIZATION_HALF_AMPS 15.0

static double open_volts(const struct accumulator *block)
{
    double collapse = clamp(1 - block->charge / NEARLY_EMPTY, 0, 1);

    return EMPTY_VOLTS + SPAN_VOLTS * block->charge - COLLAPSE_VOLTS * collapse * collapse +
           block->surface;
}

static double discharging_ohms(const struct accumulator *block)
{
    return 0.004 + 0.0012 / (block->charge + 0.05);
}

/* A battery takes ever less current as it fills. */
static double charging_ohms(const struct accumulator *block)
{
    return 0.007 + 0.007 / (1.002 - block->charge);
}

double accumulator_volts(const struct accumulator *block, double amps)
{
    if (amps >= 0)
        return open_volts(block) + amps * charging_ohms(block);
    double volts = open_volts(block) + amps * discharging_ohms(block) +
                   POLARIZATION_VOLTS * amps / (POLARIZATION_HALF_AMPS - amps);
    return volts > 0 ? volts : 0;
}

double accumulator_accepts(const struct accumulator *block, double volts)
{
    double above = volts - open_volts(block);

    return above / (above > 0 ? charging_ohms(block) : discharging_ohms(block));
}

double accumulator_drives(const struct accumulator *block, double ohms)
{
    return (open_volts(block) - POLARIZATION_VOLTS) / (ohms + discharging_ohms(block));
}

void accumulator_pass(struct accumulator *block, double amps, double seconds)
{
    if (amps > 0) {
        double target = SURFACE_VOLTS * clamp(block->surface + amps * charging_ohms(block), 0, 1);

        block->surface += (target - block->surface) * seconds / SURFACE_BUILDS_SECONDS;
    } else {
        block->surface *= 1 - seconds * (1 / SURFACE_FADES_SECONDS - amps / SURFACE_AMPERE_SECONDS);
    }
    block->charge = clamp(block->charge + amps * seconds / 3600 / ACCUMULATOR_AMPERE_HOURS, 0, 1);
}
