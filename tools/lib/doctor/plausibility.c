/* Holds a battery device's readings against bounds that even a faulty battery keeps to. */
#include "tools/lib/doctor/plausibility.h"

#include <fnmatch.h>

#define J1939_ERROR_WORD 0xFE00

const struct bound *plausible_range(const struct type_rules *rules, const struct signal *signal)
{
    const struct bound *bound = clue_bound(signal);

    for (const struct bound *ceiling = rules->ceilings; !bound && ceiling->signal; ceiling++)
        if (fnmatch(ceiling->signal, signal->name, 0) == 0)
            bound = ceiling;
    return bound;
}

void plausibility_note(struct plausibility *tally, const struct signal *signal, uint32_t raw)
{
    const struct bound *bound = tally->bound;
    struct reading reading = signal_read(signal, raw);

    if (signal->kind != KIND_NUMBER || reading.quality == QUALITY_UNAVAILABLE)
        return;
    tally->count++;
    /* A broken wire or a dead battery can give any voltage down to 0. */
    if (reading.quality == QUALITY_OK && !is_within(bound, reading.number) &&
        (reading.number < 0 || reading.number > UNITS(bound->most))) {
        tally->beyond++;
        tally->last_beyond = reading.number;
    }
    if (signal->bits != 16 || signal->bit != 0 || raw == J1939_ERROR_WORD)
        return;
    struct reading swapped = signal_read(signal, (raw & 0xFF) << 8 | raw >> 8);
    if (swapped.quality == QUALITY_OK && is_within(bound, swapped.number)) {
        tally->fit_if_swapped++;
        tally->last_swapped = swapped.number;
    }
}
