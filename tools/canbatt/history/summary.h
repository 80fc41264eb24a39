/* Works out what the text and the page say of a finished report, so that they say the same. */
#pragma once

#include "tools/canbatt/history/entries.h"

/* This many entries come before the batteries. More would push those off a phone's screen. */
#define LEADING_ENTRIES 1

struct summary {
    const struct report *report;
    struct entries findings;
    struct entries gaps;
};

/* Where a stretch has several of these, it is shown as the last. */
enum use { USE_UNKNOWN, USE_PARKED, USE_CHARGING, USE_RUNNING, USE_COUNT };

/* How a battery was used. It is parked while it rests or cranks, and while what measures it is
 * asleep. */
struct usage {
    usec times[USE_COUNT];
    usec asleep; /* of the parked time */
    struct shading uses[USE_COUNT];
    struct shading started;
    struct shading failed;
    struct value_range range; /* of the voltages that last, and of those before the starts */
    size_t start_count;
    size_t failed_count;
    struct episode last_start;
};
void summary_usage(const struct summary *summary, const struct shown_battery *battery,
                   struct usage *usage);

extern const char *const start_units[START_FIGURES];
#define TREND_ENDS 5

/* One figure of a battery's starts over time. */
struct start_trend {
    struct time_series series;
    struct stretch bins[BINS_MAX];
    decimal early; /* the medians of the first and of the last TREND_ENDS */
    decimal late;
};
/* Returns false if too few starts have that figure. */
bool summary_trend(const struct summary *summary, const struct shown_battery *battery,
                   enum start_figure figure, struct start_trend *trend);
bool start_has_failed(const struct episode *start);
