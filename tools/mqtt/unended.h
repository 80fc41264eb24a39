/* Holds what a subscriber to the events takes to be so: the alarms and faults whose beginning has
 * been announced and whose end has not, and the last word on the verdict and on the daemon. The
 * queue file keeps it, so that a later run announces only what differs. */
#pragma once

#include "tools/common/reply.h"

struct unended {
    json_t *events;    /* an array of those that began them, without their times */
    json_t *last;      /* the texts of the last `health` and `daemon` events, by those names */
    uint64_t revision; /* counts the changes */
};

/* Takes note of an event of any kind. Returns false if memory ran out. */
bool unended_note(struct unended *unended, const char *text);

/* Returns whether an event says what the last one on its alarm, its fault or the daemon said. */
bool unended_repeats(const struct unended *unended, const char *text);

/* Returns the last event of this name for the caller to free, or NULL if it is not known. */
json_t *unended_last(const struct unended *unended, const char *name);

void unended_forget(struct unended *unended, size_t index);
