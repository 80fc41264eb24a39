/* Scales and draws bands, means, strips of labels and shading. */
#include "tools/canbatt/history/plot.h"

#include "lib/base/array.h"
#include "tools/canbatt/history/html.h"
#include "tools/canbatt/history/when.h"

#include <stdlib.h>

#define WIDTH 1440
#define HEIGHT 200
#define COLUMNS_OF_ALL 24000
#define TICKS_WANTED 6
#define LABELS_ON_A_PHONE 35 /* in characters */
#define STEPS_MOST 5
/* The values of extremes are at least this far apart, and so fit on a phone. */
#define EXTREMES_APART (WIDTH / 5)

const char *const use_classes[USE_COUNT] = {"unknown", "parked", "charging", "running"};

static usec tick_step(usec length)
{
    static const int seconds[] = {1,     2,     5,     10,    15,     30,    60,
                                  120,   300,   600,   900,   1800,   3600,  7200,
                                  10800, 21600, 43200, 86400, 172800, 604800};
    usec step = 0;

    for (size_t i = 0; step * TICKS_WANTED < length; i++)
        step = i < ARRAY_LENGTH(seconds) ? SECONDS(seconds[i]) : step * 2;
    return latest(step, SECONDS(1));
}

static void place_ticks(struct time_axis *axis)
{
    const struct report *report = axis->report;
    usec step = tick_step(report->to - report->from);
    usec zone = zone_offset(report->from);
    bool zones = report->crosses_zones;

    axis->tick_format = step < SECONDS(60)             ? (zones ? "%H:%M:%S %Z" : "%H:%M:%S")
                        : step < SECONDS(6 * 3600)     ? (zones ? "%H:%M %Z" : "%H:%M")
                        : step < SECONDS(86400)        ? "%a %H:%M"
                        : step < SECONDS(56LL * 86400) ? "%b %d"
                                                       : "%Y-%m";
    for (usec local = (report->from + zone) / step * step;
         local - zone <= report->to && axis->tick_count < TICKS_MAX; local += step) {
        usec time = local - (step > SECONDS(3600) ? zone_offset(local - zone) : zone);

        if (time >= report->from && time <= report->to)
            axis->ticks[axis->tick_count++] = time;
    }
}

struct time_axis time_axis_new(const struct report *report)
{
    struct time_axis axis = {.report = report};
    size_t plots = 0;

    for (const struct time_series *series = report->first; series; series = series->next)
        plots += series->whole.known;
    axis.bins_a_column = plots * report->bin_count / COLUMNS_OF_ALL + 1;
    axis.columns = (report->bin_count + axis.bins_a_column - 1) / axis.bins_a_column;
    place_ticks(&axis);
    return axis;
}

static int x_of_time(const struct report *report, usec time)
{
    double length = (double)latest(report->to - report->from, 1);

    return (int)((double)(earliest(time, report->to) - report->from) / length * WIDTH + 0.5);
}

static double percent(int x)
{
    return 100.0 * x / WIDTH;
}

static int x_of_bin(const struct report *report, size_t bin)
{
    return x_of_time(report, report->from + (usec)bin * report->bin_width);
}

static void draw_shading(const struct report *report, const struct shading *shading,
                         const char *class_name)
{
    printf("<path class=\"%s\" d=\"", class_name);
    for (size_t first = 0, end = 0; first < BINS_MAX; first = end + 1) {
        for (end = first; end < BINS_MAX && shading->bins[end];)
            end++;
        if (end == first)
            continue;
        int left = x_of_bin(report, first);
        int width = (int)latest(x_of_bin(report, end) - left, 2);
        printf("M%d 0h%dv%dh-%dz", left, width, HEIGHT, width);
    }
    printf("\"/>");
}

void plot_backdrop(const struct time_axis *axis)
{
    const struct report *report = axis->report;
    struct shading levels[LEVEL_CRITICAL + 1] = {0};
    struct shading unrecorded = {0};

    for (struct episode each = {0}; episodes_next(&report->episodes, EPISODE_ANY, &each);)
        if (each.head.kind == EPISODE_FINDING)
            shading_add(&levels[each.head.level], report, &each.head);
        else if (each.head.kind == EPISODE_GAP && each.head.cause >= GAP_NOT_RECORDED)
            shading_add(&unrecorded, report, &each.head);
    printf("<svg class=\"defs\" aria-hidden=\"true\"><defs>"
           "<pattern id=\"stripes\" width=\"10\" height=\"10\" patternUnits=\"userSpaceOnUse\">"
           "<rect width=\"10\" height=\"3\" fill=\"#1c2530\" opacity=\".1\"/></pattern>"
           "<g id=\"grid\"><path class=\"grid\" d=\"");
    for (size_t i = 0; i < axis->tick_count; i++)
        printf("M%d 0v%d", x_of_time(report, axis->ticks[i]), HEIGHT);
    printf("\"/></g><g id=\"shading\">");
    draw_shading(report, &levels[LEVEL_WARNING], "warning-span");
    draw_shading(report, &levels[LEVEL_CRITICAL], "critical-span");
    draw_shading(report, &unrecorded, "gap-span");
    printf("</g></defs></svg>\n");
}

static void begin_drawing(const char *class_name)
{
    printf("<div class=\"%s\"><svg viewBox=\"0 0 %d %d\" preserveAspectRatio=\"none\" "
           "aria-hidden=\"true\">",
           class_name, WIDTH, HEIGHT);
}

static void print_time_labels(const struct time_axis *axis)
{
    size_t length = strlen(time_text(axis->report->from, axis->tick_format).text);

    /* A phone then shows every second label. */
    printf("<div class=\"times%s\">",
           axis->tick_count * length > LABELS_ON_A_PHONE ? " crowded" : "");
    for (size_t i = 0; i < axis->tick_count; i++) {
        printf("<i style=\"left:%.1f%%\">", percent(x_of_time(axis->report, axis->ticks[i])));
        html_element("", time_text(axis->ticks[i], axis->tick_format).text, "</i>");
    }
    printf("</div>");
}

void plot_bar(const struct time_axis *axis, const struct shading *shading, const char *class_name)
{
    begin_drawing("bar");
    printf("<use href=\"#grid\"/>");
    draw_shading(axis->report, shading, class_name);
    printf("</svg></div>");
    print_time_labels(axis);
}

/* This is in billionths, as a decimal is, but may reach beyond the greatest decimal. */
struct value_axis {
    double low;
    double step;
    int steps;
};

/* Returns an axis with no steps if it would need more than STEPS_MOST. */
static struct value_axis try_step(struct value_range range, double step)
{
    double low = (double)(int64_t)((double)range.low / step) * step;

    low -= low > (double)range.low ? step : 0;
    double steps = ((double)range.high - low) / step;
    if (steps == 0)
        return (struct value_axis){low - step, step, 2};
    return (struct value_axis){low, step,
                               steps <= STEPS_MOST ? (int)steps + (steps > (int)steps) : 0};
}

/* Finds the finest step of 1, 2 or 5 with which a few steps hold the range. */
static struct value_axis value_axis_of(struct value_range range, decimal resolution)
{
    static const double factors[] = {2, 2.5, 2};
    struct value_axis axis = {0};
    double step = 10;

    for (size_t i = 0; axis.steps == 0; i++) {
        if (step >= (double)resolution)
            axis = try_step(range, step);
        step *= factors[i % ARRAY_LENGTH(factors)];
    }
    return axis;
}

/* Returns by how much a number is above the axis, or with a `side` of -1 below it. */
static double beyond(const struct value_axis *axis, decimal number, int side)
{
    return side * ((double)number - axis->low - (side > 0 ? axis->step * axis->steps : 0));
}

/* What is beyond the axis is drawn at its edge. */
static int y_of(const struct value_axis *axis, decimal number)
{
    double share = ((double)number - axis->low) / (axis->step * axis->steps);

    return share <= 0 ? HEIGHT : share >= 1 ? 0 : HEIGHT - (int)(share * HEIGHT + 0.5);
}

struct plot_column {
    struct value_range range;
    int left;
    int right;
    int top;
    int bottom;
    int mean;
    bool known;
};

/* Each step goes to its new height, and then along to its far edge. */
static void draw_band(const struct plot_column *first, const struct plot_column *last)
{
    printf("M%d %d", first->left, first->top);
    for (const struct plot_column *at = first; at < last; at++)
        if (at[1].top != at->top)
            printf("H%dV%d", at->right, at[1].top);
    printf("H%dV%d", last->right, last->bottom);
    for (const struct plot_column *at = last; at > first; at--)
        if (at[-1].bottom != at->bottom)
            printf("H%dV%d", at->left, at[-1].bottom);
    printf("H%dz", first->left);
}

static void draw_mean(const struct plot_column *first, const struct plot_column *last)
{
    printf("M%d %d", first->left, first->mean);
    for (const struct plot_column *at = first; at <= last; at++)
        if ((at > first && at[-1].mean != at->mean) || (at < last && at[1].mean != at->mean))
            printf("L%d %d", (at->left + at->right) / 2, at->mean);
    printf("H%d", last->right);
}

/* Draws each run of known columns by itself, which leaves the gaps empty. */
static void draw_runs(const struct time_axis *axis, const struct plot_column *columns,
                      const char *class_name,
                      void (*draw)(const struct plot_column *first, const struct plot_column *last))
{
    printf("<path class=\"%s\" d=\"", class_name);
    for (size_t first = 0, end = 0; first < axis->columns; first = end + 1) {
        for (end = first; end < axis->columns && columns[end].known;)
            end++;
        if (end > first)
            draw(&columns[first], &columns[end - 1]);
    }
    printf("\"/>");
}

static decimal extreme_of(const struct plot_column *column, int side)
{
    return side > 0 ? column->range.high : column->range.low;
}

/* Gives the values of what is beyond one edge of the axis, from the farthest, while they fit. */
static void mark_extremes(const struct time_axis *axis, const struct plot_column *columns,
                          const struct value_axis *values, int side)
{
    const struct plot_column *end = columns + axis->columns;
    bool taken[BINS_MAX] = {0};

    for (;;) {
        const struct plot_column *worst = NULL;

        for (const struct plot_column *at = columns; at < end; at++)
            if (at->known && !taken[at - columns] &&
                beyond(values, extreme_of(at, side), side) >
                    (worst ? beyond(values, extreme_of(worst, side), side) : 0))
                worst = at;
        if (!worst)
            return;
        printf("<u class=\"%s\" style=\"left:%.1f%%;--x:-%.0f%%\">%s%s</u>",
               side > 0 ? "over" : "under", percent(worst->left), percent(worst->left),
               side > 0 ? "&uarr;" : "&darr;", decimal_text(extreme_of(worst, side)).text);
        for (const struct plot_column *at = columns; at < end; at++)
            taken[at - columns] |= abs(at->left - worst->left) < EXTREMES_APART;
    }
}

static struct plot_column column_at(const struct time_axis *axis, const struct time_series *series,
                                    const struct value_axis *values, size_t first)
{
    size_t end = first + axis->bins_a_column;
    struct stretch stretch = series_stretch(series, first, end);

    return (struct plot_column){.known = stretch.known,
                                .left = x_of_bin(axis->report, first),
                                .right = x_of_bin(axis->report, end),
                                .top = y_of(values, stretch.max),
                                .bottom = y_of(values, stretch.min),
                                .mean = y_of(values, stretch_mean(series, &stretch)),
                                .range = {stretch.min, stretch.max}};
}

static void draw_numbers(const struct time_axis *axis, const struct time_series *series,
                         struct value_range range)
{
    struct value_axis values = value_axis_of(range, series->resolution);
    struct plot_column columns[BINS_MAX] = {0};

    for (size_t i = 0; i < axis->columns; i++)
        columns[i] = column_at(axis, series, &values, i * axis->bins_a_column);
    begin_drawing("plot");
    printf("<use href=\"#shading\"/><use href=\"#grid\"/><path class=\"grid\" d=\"");
    for (int i = 0; i <= values.steps; i++)
        printf("M0 %dh%d", HEIGHT * i / values.steps, WIDTH);
    printf("\"/>");
    if (values.low < 0 && beyond(&values, 0, 1) < 0)
        printf("<path class=\"zero\" d=\"M0 %dh%d\"/>", y_of(&values, 0), WIDTH);
    draw_runs(axis, columns, "band", draw_band);
    draw_runs(axis, columns, "mean", draw_mean);
    printf("</svg>");
    for (int i = 0; i <= values.steps; i++)
        printf("<i style=\"top:%d%%\">%.10g</i>", 100 - 100 * i / values.steps,
               (values.low + i * values.step) / (double)UNITS(1));
    mark_extremes(axis, columns, &values, 1);
    mark_extremes(axis, columns, &values, -1);
    printf("</div>");
}

static void draw_labels(const struct time_axis *axis, const struct time_series *series)
{
    static const char *const colours[] = {"c0", "c1", "c2", "c3", "c4", "c5", "c6", "c7"};
    struct shading shadings[LABELS_MAX] = {0};
    bool drawn[LABELS_MAX] = {0};

    for (size_t bin = 0; bin < axis->columns * axis->bins_a_column && bin < BINS_MAX; bin++) {
        size_t first = bin - bin % axis->bins_a_column;
        struct stretch column = series_stretch(series, first, first + axis->bins_a_column);

        if (column.known)
            shadings[column.label].bins[bin] = drawn[column.label] = true;
    }
    begin_drawing("bar");
    for (size_t label = 0; label < LABELS_MAX; label++)
        if (drawn[label])
            draw_shading(axis->report, &shadings[label], colours[label % ARRAY_LENGTH(colours)]);
    printf("</svg></div><p class=\"key\">");
    for (size_t label = 0; label < LABELS_MAX; label++) {
        if (!drawn[label])
            continue;
        printf("<span><b class=\"%s\"></b>", colours[label % ARRAY_LENGTH(colours)]);
        html_text(series->labels[label]);
        printf("</span> ");
    }
    printf("</p>");
}

void plot_series(const struct time_axis *axis, const struct time_series *series)
{
    if (series->kind != KIND_NUMBER) {
        draw_labels(axis, series);
        return;
    }
    draw_numbers(axis, series, series_range(series));
    print_time_labels(axis);
}

static void mark_starts(const struct report *report, const struct shading *starts,
                        const char *class_name, const char *sign)
{
    for (size_t bin = 0; bin < BINS_MAX; bin++)
        if (starts->bins[bin])
            printf("<u class=\"%s\" style=\"left:%.1f%%\">%s</u>", class_name,
                   percent(x_of_bin(report, bin)), sign);
}

void plot_battery(const struct time_axis *axis, const struct time_series *voltage,
                  const struct usage *usage)
{
    draw_numbers(axis, voltage, usage->range);
    begin_drawing("bar use");
    for (enum use use = USE_PARKED; use < USE_COUNT; use++)
        draw_shading(axis->report, &usage->uses[use], use_classes[use]);
    printf("</svg>");
    mark_starts(axis->report, &usage->started, "started", STARTED_SIGN);
    mark_starts(axis->report, &usage->failed, "failed", FAILED_SIGN);
    printf("</div>");
    print_time_labels(axis);
}
