/* The signal filter holds --signals and --deadband: which signals are published, and how far a
 * number must move before it is published again. */
#pragma once

#include "tools/common/reply.h"

#define FILTER_ENTRIES_MAX 64
/* This pattern stands for the signals that `describe` marks as main. */
#define PATTERN_MAIN "@main"

struct deadband {
    const char *text; /* as it was typed */
    const char *unit; /* without a prefix such as the m of mV */
    decimal amount;   /* in that unit */
    bool preset;
};

/* A zeroed filter lets everything pass. It points into the texts that it is given. */
struct signal_filter {
    const char *patterns[FILTER_ENTRIES_MAX];
    size_t pattern_count;
    struct deadband deadbands[FILTER_ENTRIES_MAX];
    size_t deadband_count;
};

/* These complain and return false if the option's value is bad. A deadband replaces an earlier one
 * of its unit, but a preset one replaces none. */
bool signal_filter_add_pattern(struct signal_filter *filter, const char *pattern);
bool signal_filter_add_deadband(struct signal_filter *filter, const char *text, bool preset);

/* Takes the signals of a reply to `describe`, and leaves in `selected` only those to publish. It
 * warns of each pattern and deadband that applies to nothing. Returns false if memory ran out. */
bool signal_filter_select(const struct signal_filter *filter, json_t *signals, json_t *selected);

/* Returns the deadband for numbers of this unit, in this unit, or 0. */
decimal signal_filter_deadband(const struct signal_filter *filter, const char *unit);
