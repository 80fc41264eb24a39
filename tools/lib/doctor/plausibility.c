/* Holds a battery device's readings against bounds that even a faulty battery keeps to. */
#include "tools/lib/doctor/plausibility.h"

#include "lib/base/array.h"
#include "tools/lib/doctor/exam.h"

#include <fnmatch.h>

#define J1939_ERROR_WORD 0xFE00

/* These add to the bounds by which discover knows a device. */
static const struct {
    const char *pattern;
    int most;
} ceilings[] = {
    {"config.*_voltage", 3}, /* for one cell */
    {"config.max_charge_current", 20},
    {"history.*est_voltage", 40},
    {"sensor?.voltage", 60},
};

void plausibility_init(struct plausibility *tally, const struct device *device, size_t signal)
{
    const struct signal *row = device->values[signal].signal;

    *tally = (struct plausibility){0};
    if (is_generic(device->codec) || signal >= device->native_count || row->origin != ORIGIN_FIELD)
        return;
    tally->bounded = clue_bounds(row, &tally->bounds);
    for (size_t i = 0; i < ARRAY_LENGTH(ceilings) && !tally->bounded; i++) {
        tally->bounded = fnmatch(ceilings[i].pattern, row->name, 0) == 0;
        tally->bounds.max = UNITS(ceilings[i].most);
    }
}

static bool is_within(const struct plausibility *tally, decimal number, decimal least)
{
    return !tally->bounded || (number >= least && number <= tally->bounds.max);
}

void plausibility_note(struct plausibility *tally, const struct signal *signal, uint32_t raw)
{
    struct reading reading = signal_read(signal, raw);
    /* A broken wire or a dead battery can give any voltage down to 0. */
    decimal least = tally->bounds.min < 0 ? tally->bounds.min : 0;

    if (signal->kind != KIND_NUMBER || reading.quality == QUALITY_UNAVAILABLE)
        return;
    tally->count++;
    if (reading.quality == QUALITY_OK && !is_within(tally, reading.number, least)) {
        tally->beyond++;
        tally->last_beyond = reading.number;
    }
    if (signal->bits != 16 || signal->bit != 0 || raw == J1939_ERROR_WORD)
        return;
    struct reading swapped = signal_read(signal, (raw & 0xFF) << 8 | raw >> 8);
    if (swapped.quality == QUALITY_OK && is_within(tally, swapped.number, tally->bounds.min)) {
        tally->fit_if_swapped++;
        tally->last_swapped = swapped.number;
    }
}
