/* Draws the plots of a history's page as SVG. A drawing stretches to the page's width, and its
 * labels are HTML, so they keep their size on a phone. */
#pragma once

#include "tools/canbatt/history/summary.h"

#define TICKS_MAX 8

/* What all the plots share. */
struct time_axis {
    const struct report *report;
    size_t bins_a_column;
    size_t columns;
    usec ticks[TICKS_MAX];
    size_t tick_count;
    const char *tick_format;
};

/* Where there are many plots, they get fewer columns, so that the page stays small. */
struct time_axis time_axis_new(const struct report *report);

/* Prints the shading that every plot has behind it. Call it once, before the others. */
void plot_backdrop(const struct time_axis *axis);
void plot_series(const struct time_axis *axis, const struct time_series *series);
/* Prints a battery's voltage, and under it how the battery was used and when it was started. */
void plot_battery(const struct time_axis *axis, const struct time_series *voltage,
                  const struct usage *usage);
/* Prints a thin bar, with the shading in this CSS class, and the times under it. */
void plot_bar(const struct time_axis *axis, const struct shading *shading, const char *class_name);

/* The CSS class of each use. */
extern const char *const use_classes[USE_COUNT];
#define STARTED_SIGN "&#9650;"
#define FAILED_SIGN "&#10005;"
