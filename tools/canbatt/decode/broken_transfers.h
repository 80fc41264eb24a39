/* Counts the multi-packet transfers in a log that gave no message, by device and reason. */
#pragma once

#include "tools/canbatt/files/log_file.h"

struct broken_transfers {
    struct table *table;
    bool has_fractions; /* a time in the log was not a whole second */
    struct transport_replay replays[DEVICES_MAX];
    struct tally tallies[DEVICES_MAX][TRANSFER_FAULTS];
};

/* `broken` starts zeroed, and must not move afterwards. */
void broken_transfers_watch(struct broken_transfers *broken, struct table *table);

/* Call this before the table takes a frame. `sender` is NULL if it is no configured device. */
void broken_transfers_follow(struct broken_transfers *broken, const struct device *sender,
                             const struct record *record);

/* Writes the counts to standard error at the end of the log. Returns whether there were any. */
bool broken_transfers_report(struct broken_transfers *broken, const struct log_file *file);
