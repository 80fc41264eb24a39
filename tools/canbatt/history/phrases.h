/* The text and the page say these in the same words. A phrase is "" where there is nothing to say.
 */
#pragma once

#include "tools/canbatt/history/summary.h"

struct phrase {
    char text[EPISODE_TEXT_SIZE + 300];
};

/* Returns "Sun 2026-03-01 00:00:00 to Mon 2026-03-02 00:00:00 UTC, 24 h 0 min". */
struct phrase window_words(const struct report *report);
/* Returns "2 things were wrong at the end", or the like. */
struct phrase conclusion_words(const struct summary *summary);
/* Returns the heading that comes before this entry of the findings. */
const char *findings_heading(const struct summary *summary, size_t index);

/* Returns when the episode that an entry shows began, and for how long it went on. */
struct phrase entry_when(const struct report *report, const struct history_entry *entry);
/* Returns how often it came, for how long in all, and the longest time. */
struct phrase entry_count(const struct report *report, const struct history_entry *entry);
/* Returns "First sign, 9 h 2 min earlier: TEXT". */
struct phrase entry_first_sign(const struct report *report, const struct history_entry *entry);
/* Returns "Also reported as A, B". */
struct phrase entry_repeats(const struct report *report, const struct history_entry *entry);

/* Returns "charger silent", "not recorded" or the like. */
struct phrase gap_words(const struct episode *gap);
/* Returns "charger.battery.voltage was 12.1 V before, 13.2 V after", or a part of that. */
struct phrase gap_voltages(const struct episode *gap);

/* Returns "12.4 V at the end", or when that last reading was. */
struct phrase last_voltage_words(const struct report *report, const struct time_series *voltage);
/* Returns "running 3 h 20 min" or the like, unless that time is too short to matter. */
struct phrase use_words(const struct report *report, const struct usage *usage, enum use use);
/* Returns "The engine failed to start at TIME, from 11.2 V", or the like. */
struct phrase last_start_words(const struct report *report, const struct usage *usage);
/* Returns "25.3 V at first, 24.6 V lately". */
struct phrase trend_words(const struct start_trend *trend);
/* Returns "12.5 Ah in, 30.1 Ah out". */
struct phrase charge_words(const struct time_series *series);
/* Returns "Left out here: 3 earlier. The JSON has all.", if there are more than `most`. */
struct phrase omitted_words(size_t count, size_t most, const char *what);
