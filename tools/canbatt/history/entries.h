/* Joins the episodes of a history into entries for people: one for each cause, however often it
 * came and however many findings have reported it. */
#pragma once

#include "lib/health/health.h"
#include "tools/canbatt/history/report.h"

/* A finding's id, or a gap's device and cause. */
struct entry_key {
    char text[FINDING_ID_SIZE];
};

struct history_entry {
    struct entry_key key;
    /* The episode whose texts are shown: the one that lasts, or else the worst and longest. */
    struct episode shown;
    bool lasts;       /* it is still so at the window's end */
    enum level level; /* the worst of `shown` and of what repeats that */
    size_t count;
    usec first; /* the beginnings of the first and of the last time */
    usec last;
    usec last_end;
    usec total;
    usec longest;
    struct shading shading;

    /* Of the findings that only repeat it. */
    char repeats[300];   /* their ids, each after a space */
    usec repeated_until; /* the end of the last, if it has outlasted this entry; else LONG_AGO */
    uint64_t first_sign; /* the link to one that came long before `shown`, or 0 */
};

struct entries {
    struct history_entry *list;
    size_t count;
    size_t lasting; /* this many, at the front, are still so at the window's end */
};

/* Fills a zeroed list. `kind` is that of findings or of gaps. They come worst and longest first.
 * Returns false if memory ran out. The caller frees the list. */
bool entries_gather(struct entries *entries, const struct report *report, enum episode_kind kind);

/* Returns the entry of a device's gaps of one cause, or NULL. */
const struct history_entry *entries_gap(const struct entries *gaps, const char *device,
                                        enum gap_cause cause);
