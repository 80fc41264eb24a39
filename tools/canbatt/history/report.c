/* Counts each value for as long as it held, into the totals, the bins and the rows. */
#include "tools/canbatt/history/report.h"

#include "tools/canbatt/history/local_time.h"

#include <fnmatch.h>
#include <stdlib.h>

/* No zone changes its offset and changes it back within this. */
#define ZONE_KEPT_LEAST SECONDS(7 * 86400)
/* What is shorter than this, as a crank is, never counts as lasting. Twice this always does. */
#define SAMPLE_STEP SECONDS(20)

static void merge(struct stretch *into, const struct stretch *later)
{
    if (!later->known)
        return;
    if (!into->known || later->min < into->min)
        into->min = later->min;
    if (!into->known || later->max > into->max)
        into->max = later->max;
    into->sum += later->sum;
    into->time += later->time;
    into->label = later->label;
    into->labels |= later->labels;
    into->known = true;
}

static inline void add(struct stretch *stretch, const struct time_series *series, usec time)
{
    merge(stretch, &(struct stretch){.known = true,
                                     .min = series->number,
                                     .max = series->number,
                                     .sum = (double)series->number * (double)time,
                                     .time = time,
                                     .label = series->label,
                                     .labels = UINT32_C(1) << series->label});
}

static void add_to_bins(const struct report *report, struct time_series *series, usec from, usec to)
{
    usec bin = earliest((from - report->from) / report->bin_width, BINS_MAX - 1);

    do {
        usec end = earliest(to, report->from + (bin + 1) * report->bin_width);

        add(&series->bins[bin++], series, end - from);
        from = end;
    } while (from < to && bin < BINS_MAX);
}

static void take_sample(struct lasting *lasting, decimal number)
{
    decimal *before = lasting->samples;
    decimal median =
        latest(earliest(before[0], before[1]), earliest(latest(before[0], before[1]), number));

    if (++lasting->count == 3)
        lasting->range = (struct value_range){median, median};
    lasting->range.low = earliest(lasting->range.low, median);
    lasting->range.high = latest(lasting->range.high, median);
    before[0] = before[1];
    before[1] = number;
}

static void add_to_whole(struct time_series *series, usec from, usec to)
{
    if (!series->whole.known || series->number < series->whole.min)
        series->min_time = from;
    if (!series->whole.known || series->number > series->whole.max)
        series->max_time = from;
    add(&series->whole, series, to - from);
    series->last = series->number;
    series->last_time = to;
    series->label_times[series->label] += to - from;
    while (series->bins && series->lasting.count * SAMPLE_STEP < series->whole.time)
        take_sample(&series->lasting, series->number);
    if (series->number > 0)
        series->sum_in += (double)series->number * (double)(to - from);
}

/* A reading that has held for no time, such as the last of a log, counts too. */
static void count_until(const struct report *report, struct time_series *series, usec time)
{
    usec from = latest(series->since, report->from);
    usec to = earliest(time, report->to);
    bool uncounted = series->uncounted;

    series->since = time;
    series->uncounted = false;
    if (!series->current || to < from || (to == from && !uncounted))
        return;
    add_to_whole(series, from, to);
    if (report->take_row)
        add(&series->row, series, to - from);
    if (series->bins)
        add_to_bins(report, series, from, to);
}

static void end_row(struct report *report, usec end)
{
    for (struct time_series *series = report->first; series; series = series->next)
        count_until(report, series, end);
    report->take_row(report->context, report, report->row_time);
    for (struct time_series *series = report->first; series; series = series->next)
        series->row = (struct stretch){0};
    report->row_time = end;
    report->row_end = local_next_step(end, report->step);
}

static void widen_bins(struct report *report)
{
    report->bin_width *= 2;
    for (struct time_series *series = report->first; series; series = series->next)
        for (size_t i = 0; series->bins && i < BINS_MAX; i++)
            series->bins[i] = series_stretch(series, 2 * i, 2 * i + 2);
}

void report_advance(struct report *report, usec time)
{
    if (!report->started) {
        report->started = true;
        report->now = time;
        if (report->from == NEVER)
            report->from = time;
        report->row_time = report->from;
        report->row_end = local_next_step(report->from, report->step);
        report->bin_width = report->to == NEVER
                                ? MILLISECONDS(1)
                                : latest(report->to - report->from, 0) / BINS_MAX + 1;
    }
    report->now = latest(report->now, time);
    usec end = earliest(report->now, report->to);
    while (end - report->from > report->bin_width * BINS_MAX)
        widen_bins(report);
    while (report->take_row && end >= report->row_end)
        end_row(report, report->row_end);
}

static void compare_zones(struct report *report)
{
    usec zone = zone_offset(report->to);

    for (usec time = report->from; time < report->to && !report->crosses_zones;
         time += ZONE_KEPT_LEAST)
        report->crosses_zones = zone_offset(time) != zone;
    report->names_zones = report->crosses_zones;
    for (struct episode each = {0}; episodes_next(&report->episodes, EPISODE_ANY, &each);)
        report->names_zones |= each.head.from < report->from && zone_offset(each.head.from) != zone;
}

static void stand_in_for_battery(struct report *report)
{
    const struct time_series *series = report->first;

    while (series && !(series->is_device_voltage && series->whole.known))
        series = series->next;
    if (!series || report->battery_count > 0)
        return;
    report->battery_count = 1;
    report->batteries->voltage = series;
    memcpy(report->batteries->name, series->name, sizeof series->name);
}

void report_finish(struct report *report)
{
    report_advance(report, report->to);
    bool row_begun = report->row_time < report->to;
    for (struct time_series *series = report->first; series; series = series->next) {
        count_until(report, series, report->to);
        row_begun |= series->row.known;
    }
    if (report->take_row && row_begun)
        end_row(report, report->to);
    report->bin_count =
        (size_t)latest((report->to - report->from + report->bin_width - 1) / report->bin_width, 1);
    stand_in_for_battery(report);
    episodes_finish(&report->episodes, report->from, report->to);
    compare_zones(report);
}

void report_free(struct report *report)
{
    while (report->first) {
        struct time_series *series = report->first;

        report->first = series->next;
        for (size_t i = 0; i < LABELS_MAX; i++)
            free(series->labels[i]);
        free(series->bins);
        free(series);
    }
    episodes_close(&report->episodes);
}

static bool is_battery_current(const struct signal *signal)
{
    return signal->kind == KIND_NUMBER && strcmp(signal->unit, "A") == 0 &&
           fnmatch("*battery*current", signal->name, 0) == 0;
}

static bool reads_negative(const struct signal *signal)
{
    return signal->origin != ORIGIN_FIELD || signal->offset < 0 || signal->is_signed ||
           signal->scale < 0;
}

/* A signal that a reload has given another unit or kind goes on under a name of its own. */
struct time_series *report_series(struct report *report, const struct value *value)
{
    const struct signal *signal = value->signal;
    struct time_series like = {.kind = signal_is_flag(signal) ? KIND_BOOL : signal->kind,
                               .assumed = signal->assumed,
                               .is_battery_current = is_battery_current(signal),
                               .reads_negative = reads_negative(signal),
                               .resolution = signal->origin == ORIGIN_FIELD ? llabs(signal->scale)
                                                                            : MILLI(10)};
    struct time_series **link = &report->first;

    snprintf(like.name, sizeof like.name, "%s", value->name);
    snprintf(like.unit, sizeof like.unit, "%s", signal->unit);
    for (; *link; link = &(*link)->next) {
        if (strcmp((*link)->name, like.name) != 0)
            continue;
        if ((*link)->kind == like.kind && strcmp((*link)->unit, like.unit) == 0) {
            (*link)->assumed |= like.assumed;
            return *link;
        }
        snprintf(like.name, sizeof like.name, "%s (%s)", value->name,
                 *like.unit ? like.unit : kind_name(like.kind));
    }
    like.bins = report->draws ? calloc(BINS_MAX, sizeof *like.bins) : NULL;
    *link = malloc(sizeof like);
    report->out_of_memory |= !*link || (report->draws && !like.bins);
    if (*link)
        **link = like;
    else
        free(like.bins);
    return *link;
}

void report_show_battery(struct report *report, const struct device *battery,
                         const struct time_series *voltage, const struct time_series *state)
{
    size_t i = 0;

    while (i < report->battery_count && report->batteries[i].voltage != voltage)
        i++;
    if (i == DEVICES_MAX || !voltage || !state)
        return;
    struct shown_battery *shown = &report->batteries[i];
    report->battery_count += i == report->battery_count;
    *shown = (struct shown_battery){.voltage = voltage, .state = state};
    snprintf(shown->name, sizeof shown->name, "%s", battery->config->name);
    snprintf(shown->source, sizeof shown->source, "%s",
             battery->config->battery.voltage.device->name);
}

static uint8_t find_label(struct report *report, struct time_series *series, const char *text)
{
    uint8_t i = 0;

    for (; i < LABELS_MAX - 1 && series->labels[i]; i++)
        if (strcmp(series->labels[i], text) == 0)
            return i;
    char *copy = strdup(text);
    report->out_of_memory |= !copy;
    free(series->labels[i]);
    series->labels[i] = copy;
    return i;
}

void report_set(struct report *report, struct time_series *series, const struct value *value)
{
    count_until(report, series, report->now);
    series->current = value && value->quality == QUALITY_OK && report->now <= report->to;
    if (!series->current)
        return;
    series->number = value->number;
    series->uncounted = report->now >= report->from;
    if (series->kind != KIND_NUMBER)
        series->label = find_label(report, series,
                                   series->kind != KIND_BOOL ? value_text(value).text
                                   : value->number           ? "true"
                                                             : "false");
}

bool report_lists(const struct report *report, const struct time_series *series)
{
    return !series->unasked && (series->whole.known || report->has_patterns);
}

void shading_add(struct shading *shading, const struct report *report,
                 const struct episode_head *head)
{
    usec first = (latest(head->from, report->from) - report->from) / report->bin_width;
    usec last = (earliest(head->to, report->to) - report->from) / report->bin_width;

    for (usec bin = earliest(first, BINS_MAX - 1); bin <= last && bin < BINS_MAX; bin++)
        shading->bins[bin] = true;
}

struct stretch series_stretch(const struct time_series *series, size_t first, size_t end)
{
    struct stretch joined = {0};

    for (size_t i = first; i < end && i < BINS_MAX; i++)
        merge(&joined, &series->bins[i]);
    return joined;
}

void series_add_point(const struct report *report, struct time_series *series, usec time,
                      decimal number)
{
    series->number = number;
    add(&series->whole, series, 0);
    add_to_bins(report, series, time, time);
}

struct value_range series_range(const struct time_series *series)
{
    const struct stretch *whole = &series->whole;
    struct value_range range = series->lasting.range;
    /* Noise is no extreme, however steady the reading is otherwise. */
    double near = ((double)range.high - (double)range.low) / 4 +
                  (double)latest(llabs(range.low), llabs(range.high)) / 50 +
                  2 * (double)series->resolution;

    if (series->lasting.count < 3 || (double)whole->min >= (double)range.low - near)
        range.low = whole->min;
    if (series->lasting.count < 3 || (double)whole->max <= (double)range.high + near)
        range.high = whole->max;
    return range;
}

const char *stretch_label(const struct time_series *series, const struct stretch *stretch)
{
    return series->labels[stretch->label] ? series->labels[stretch->label] : "";
}

static decimal round_to(double number, decimal step)
{
    double steps = number / (double)step;

    return (decimal)(steps + (steps < 0 ? -0.5 : 0.5)) * step;
}

decimal stretch_mean(const struct time_series *series, const struct stretch *stretch)
{
    decimal step = MILLI(1);

    if (stretch->min == stretch->max)
        return stretch->min;
    if (stretch->time == 0)
        return stretch->min / 2 + stretch->max / 2;
    while (step > 1 && series->resolution > 0 && step > series->resolution)
        step /= 10;
    decimal mean = round_to(stretch->sum / (double)stretch->time, step);
    return latest(stretch->min, earliest(mean, stretch->max));
}

decimal series_ampere_hours(const struct time_series *series, bool in)
{
    double sum = (in ? series->sum_in : series->sum_in - series->whole.sum) / (double)SECONDS(3600);

    return round_to(sum < (double)DECIMAL_MAX ? sum : (double)DECIMAL_MAX, MILLI(1));
}
