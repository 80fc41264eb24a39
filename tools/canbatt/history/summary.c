/* Gathers a report's entries, and each battery's use and starts. */
#include "tools/canbatt/history/summary.h"

#include <stdlib.h>

const char *const start_units[START_FIGURES] = {"V", "s", "rpm"};

static enum use use_of(const char *state)
{
    if (strcmp(state, "running") == 0)
        return USE_RUNNING;
    return strcmp(state, "charging") == 0 ? USE_CHARGING : USE_PARKED;
}

static void add_states(struct usage *usage, const struct time_series *state)
{
    for (size_t label = 0; label < LABELS_MAX && state->labels[label]; label++) {
        enum use use = use_of(state->labels[label]);

        usage->times[use] += state->label_times[label];
        for (size_t bin = 0; bin < BINS_MAX; bin++)
            usage->uses[use].bins[bin] |= state->bins[bin].labels >> label & 1U;
    }
}

static bool next_start(const struct report *report, const struct shown_battery *battery,
                       struct episode *start)
{
    while (episodes_next(&report->episodes, EPISODE_START, start))
        if (strcmp(start->texts[START_BATTERY], battery->name) == 0)
            return true;
    return false;
}

void summary_usage(const struct summary *summary, const struct shown_battery *battery,
                   struct usage *usage)
{
    const struct report *report = summary->report;
    const struct history_entry *asleep = entries_gap(&summary->gaps, battery->source, GAP_ASLEEP);

    *usage = (struct usage){.range = series_range(battery->voltage)};
    if (!battery->state)
        return;
    if (asleep) {
        usage->asleep = asleep->total - latest(report->from - asleep->first, 0);
        usage->times[USE_PARKED] = usage->asleep;
        usage->uses[USE_PARKED] = asleep->shading;
    }
    add_states(usage, battery->state);
    /* A reading stays current for some seconds into a sleep, so parked time takes what is left. */
    usec left = report->to - report->from - usage->times[USE_RUNNING] - usage->times[USE_CHARGING];
    usage->times[USE_PARKED] = earliest(usage->times[USE_PARKED], left);
    usage->times[USE_UNKNOWN] = left - usage->times[USE_PARKED];
    for (struct episode start = {0}; next_start(report, battery, &start);) {
        decimal voltage = start.head.figures[START_VOLTAGE];

        shading_add(start_has_failed(&start) ? &usage->failed : &usage->started, report,
                    &start.head);
        if (voltage != 0)
            usage->range = (struct value_range){earliest(usage->range.low, voltage),
                                                latest(usage->range.high, voltage)};
        usage->start_count++;
        usage->failed_count += start_has_failed(&start);
        usage->last_start = start;
    }
}

bool start_has_failed(const struct episode *start)
{
    return strcmp(start->texts[START_RESULT], "failed") == 0;
}

static int compare_decimals(const void *a, const void *b)
{
    return (*(const decimal *)a > *(const decimal *)b) -
           (*(const decimal *)a < *(const decimal *)b);
}

static decimal median(decimal numbers[TREND_ENDS])
{
    qsort(numbers, TREND_ENDS, sizeof *numbers, compare_decimals);
    return numbers[TREND_ENDS / 2];
}

bool summary_trend(const struct summary *summary, const struct shown_battery *battery,
                   enum start_figure figure, struct start_trend *trend)
{
    /* An axis has no finer step than the resolution, so noise does not look like a trend. */
    static const struct time_series figures[START_FIGURES] = {
        [START_VOLTAGE] = {.name = "voltage before", .resolution = MILLI(200)},
        [START_SECONDS] = {.name = "cranking time", .resolution = MILLI(200)},
        [START_SPEED] = {.name = "cranking speed", .resolution = UNITS(10)},
    };
    decimal first[TREND_ENDS];
    decimal last[TREND_ENDS];
    size_t count = 0;

    *trend = (struct start_trend){.series = figures[figure]};
    snprintf(trend->series.unit, sizeof trend->series.unit, "%s", start_units[figure]);
    trend->series.kind = KIND_NUMBER;
    trend->series.bins = trend->bins;
    for (struct episode start = {0}; next_start(summary->report, battery, &start);) {
        decimal number = start.head.figures[figure];

        if (number == 0)
            continue;
        if (count < TREND_ENDS)
            first[count] = number;
        last[count++ % TREND_ENDS] = number;
        series_add_point(summary->report, &trend->series, start.head.from, number);
    }
    if (count < (size_t)2 * TREND_ENDS)
        return false;
    trend->early = median(first);
    trend->late = median(last);
    return true;
}
