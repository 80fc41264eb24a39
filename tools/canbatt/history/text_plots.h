/* Draws a history's readings for a terminal. */
#pragma once

#include "tools/canbatt/history/summary.h"
#include "tools/common/page.h"

#define TEXT_MARGIN 2
#define TEXT_DETAIL 4

/* Prints a battery's voltage, its use and starts under that, and the times of the two ends. */
void text_plot_battery(struct page *page, const struct report *report,
                       const struct shown_battery *battery, const struct usage *usage);
/* Prints a line with only a sparkline. */
void text_plot_series(struct page *page, const struct report *report,
                      const struct time_series *series);
/* Prints the table of readings. */
void text_plot_readings(struct page *page, const struct report *report);

/* The mark of each use, and of the starts. */
extern const char use_marks[USE_COUNT];
#define STARTED_MARK 'S'
#define FAILED_MARK 'X'
