/* Counts the readings of a signal that its device could not give, and those that it could give if
 * the byte order were the other one. */
#pragma once

#include "tools/lib/discover/survey.h"

struct plausibility {
    const struct bound *bound; /* or NULL */
    uint64_t count;
    uint64_t beyond;
    decimal last_beyond;
    uint64_t fit_if_swapped;
    decimal last_swapped;
};

/* Returns NULL if nothing bounds the signal. */
const struct bound *plausible_range(const struct type_rules *rules, const struct signal *signal);
void plausibility_note(struct plausibility *tally, const struct signal *signal, uint32_t raw);

/* Whether a part of the whole is too large for a few garbled frames. */
static inline bool is_frequent(uint64_t part, uint64_t whole)
{
    return part > 0 && part * 5 >= whole;
}

/* Whether nearly all readings would be plausible in the other byte order. */
static inline bool fits_if_swapped(const struct plausibility *tally)
{
    return tally->fit_if_swapped > 0 &&
           !is_frequent(tally->count - tally->fit_if_swapped, tally->count);
}
