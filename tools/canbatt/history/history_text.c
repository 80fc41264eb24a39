/* Prints a history for a terminal. Its sparklines fit their line, since wrapping would take their
 * gaps out. */
#include "tools/canbatt/history/output.h"
#include "tools/canbatt/history/phrases.h"
#include "tools/canbatt/history/when.h"
#include "tools/canbatt/screen/sparkline.h"
#include "tools/common/page.h"

#define STARTS_SHOWN 20
#define WRITES_SHOWN 100
#define TEXT_MARGIN 2
#define TEXT_DETAIL 4
#define FIGURE_WIDTH 9
#define SPARKLINE_LEAST 12
#define SPARKLINE_MOST 60
#define FULL_LINE_MOST 120
#define STARTED_MARK 'S'
#define FAILED_MARK 'X'

static const char use_marks[USE_COUNT] = {' ', '.', 'c', 'r'};

/* The bins from `first` up to `end` make one character. */
struct cell {
    size_t first;
    size_t end;
};

static struct cell cell_at(const struct report *report, size_t column, size_t width)
{
    size_t first = column * report->bin_count / width;
    size_t end = (column + 1) * report->bin_count / width;

    return (struct cell){first, end > first ? end : first + 1};
}

static void print_sparkline(struct page *page, const struct report *report,
                            const struct time_series *series, struct value_range range,
                            size_t column, size_t width)
{
    struct buffer line = {0};

    for (size_t i = 0; i < width; i++) {
        struct cell cell = cell_at(report, i, width);
        struct stretch stretch = series_stretch(series, cell.first, cell.end);
        decimal mean = latest(range.low, earliest(stretch_mean(series, &stretch), range.high));

        buffer_add_text(&line, stretch.known ? sparkline_bar(page, (double)range.low,
                                                             (double)range.high, (double)mean)
                                             : " ");
    }
    page_tab(page, column);
    page_line(page, TONE_TREND, "%s", buffer_text(&line));
    buffer_free(&line);
}

/* Returns the width of a drawing that leaves `taken` columns of a line to other things. */
static size_t drawing_width(size_t line, size_t taken, size_t most)
{
    size_t room = line > taken ? line - taken : 1;

    return room < most ? room : most;
}

static bool is_shaded(const struct shading *shading, struct cell cell)
{
    return memchr(shading->bins + cell.first, true, cell.end - cell.first) != NULL;
}

static char mark_of(const struct usage *usage, struct cell cell)
{
    enum use use = USE_RUNNING;

    if (is_shaded(&usage->failed, cell))
        return FAILED_MARK;
    if (is_shaded(&usage->started, cell))
        return STARTED_MARK;
    while (use > USE_UNKNOWN && !is_shaded(&usage->uses[use], cell))
        use--;
    return use_marks[use];
}

/* Prints a battery's voltage, its use and starts under that, and the times of the two ends. */
static void print_battery_plot(struct page *page, const struct report *report,
                               const struct shown_battery *battery, const struct usage *usage)
{
    const char *format = report->to - report->from < SECONDS(6 * 86400) ? "%a %H:%M" : "%b %d";
    struct time_text end = time_text(report->to, format);
    size_t width = drawing_width(page->width, TEXT_DETAIL + 1, FULL_LINE_MOST);
    char marks[FULL_LINE_MOST + 1] = "";

    print_sparkline(page, report, battery->voltage, usage->range, TEXT_DETAIL, width);
    if (battery->state) {
        for (size_t i = 0; i < width; i++)
            marks[i] = mark_of(usage, cell_at(report, i, width));
        page_tab(page, TEXT_DETAIL);
        page_line(page, TONE_PLAIN, "%s", marks);
    }
    page_tab(page, TEXT_DETAIL);
    page_print(page, TONE_PLAIN, "%s", time_text(report->from, format).text);
    page_tab(page, TEXT_DETAIL + (width > strlen(end.text) ? width - strlen(end.text) : 0));
    page_line(page, TONE_PLAIN, "%s", end.text);
}

static void print_reading(struct page *page, const struct report *report,
                          const struct time_series *series, size_t figures_at, size_t width)
{
    size_t column = figures_at + (size_t)3 * FIGURE_WIDTH + strlen(" degC ");

    page_begin_line(page, TEXT_MARGIN, TEXT_DETAIL);
    page_print(page, TONE_PLAIN, "%s", series->name);
    page_tab(page, figures_at);
    if (!series->whole.known) {
        page_line(page, TONE_DOUBT, " never current");
    } else if (series->kind != KIND_NUMBER) {
        page_line(page, TONE_PLAIN, " last: %s", stretch_label(series, &series->whole));
    } else {
        const decimal figures[] = {series->whole.min, stretch_mean(series, &series->whole),
                                   series->whole.max};

        for (size_t i = 0; i < 3; i++)
            page_print(page, TONE_PLAIN, " %*s", FIGURE_WIDTH - 1, decimal_text(figures[i]).text);
        page_print(page, TONE_PLAIN, " %s%s", series->unit, series->assumed ? "?" : "");
        if (column + SPARKLINE_LEAST > width) {
            page_end_line(page);
            column = TEXT_DETAIL;
        }
        print_sparkline(page, report, series, series_range(series), column,
                        drawing_width(width, column, SPARKLINE_MOST));
    }
    if (series->whole.known && series->is_battery_current) {
        page_tab(page, TEXT_DETAIL);
        page_line(page, TONE_PLAIN, "%s", charge_words(series).text);
    }
}

static void print_readings(struct page *page, const struct report *report)
{
    size_t figures_at = TEXT_MARGIN + strlen("Readings");
    bool assumed = false;
    size_t width = page->width;

    for (const struct time_series *series = report->first; series; series = series->next)
        if (report_lists(report, series) && TEXT_MARGIN + strlen(series->name) + 1 > figures_at)
            figures_at = TEXT_MARGIN + strlen(series->name) + 1;
    page->width = 0;
    page_end_line(page);
    page_begin_line(page, 0, 0);
    page_print(page, TONE_STRONG, "Readings");
    page_tab(page, figures_at);
    page_line(page, TONE_PLAIN, "%*s%*s%*s", FIGURE_WIDTH, "least", FIGURE_WIDTH, "mean",
              FIGURE_WIDTH, "greatest");
    for (const struct time_series *series = report->first; series; series = series->next) {
        if (!report_lists(report, series))
            continue;
        print_reading(page, report, series, figures_at, width);
        assumed |= series->assumed && series->whole.known && series->kind == KIND_NUMBER;
    }
    page_begin_line(page, 0, 0);
    if (assumed)
        page_line(page, TONE_PLAIN, "A ? marks a reading whose scale is assumed.");
    page->width = width;
}

static void print_title(struct page *page, const char *title, const char *rest)
{
    page_end_line(page);
    page_begin_line(page, 0, TEXT_DETAIL);
    page_print(page, TONE_STRONG, "%s", title);
    page_line(page, TONE_PLAIN, "%s", rest);
}

static void print_detail(struct page *page, const char *lead, const char *text)
{
    if (!*text)
        return;
    page_begin_line(page, TEXT_DETAIL, TEXT_DETAIL + (*lead ? 2 : 0));
    page_line(page, TONE_PLAIN, "%s%s", lead, text);
}

static void print_finding(struct page *page, const struct report *report,
                          const struct history_entry *entry)
{
    page_begin_line(page, TEXT_MARGIN, TEXT_DETAIL);
    page_print(page, entry->level == LEVEL_CRITICAL ? TONE_BAD : TONE_DOUBT, "%s",
               level_name(entry->level));
    page_print(page, TONE_STRONG, " %s", entry->key.text);
    page_line(page, TONE_PLAIN, ", %s", entry_when(report, entry).text);
    print_detail(page, "", entry->shown.texts[FINDING_TEXT]);
    print_detail(page, "Advice: ", entry->shown.texts[FINDING_ADVICE]);
    print_detail(page, "", entry_first_sign(report, entry).text);
    print_detail(page, "", entry_count(report, entry).text);
    print_detail(page, "", entry_repeats(report, entry).text);
    page_flush(page);
}

/* Prints the entries from `first` up to `end`. */
static void print_findings(struct page *page, const struct summary *summary, size_t first,
                           size_t end)
{
    for (size_t i = first; i < end && i < summary->findings.count; i++) {
        if (*findings_heading(summary, i))
            print_title(page, findings_heading(summary, i), "");
        print_finding(page, summary->report, &summary->findings.list[i]);
    }
}

static void print_key(struct page *page, const struct report *report, const struct usage *usage)
{
    const char *between = "";

    page_begin_line(page, TEXT_DETAIL, TEXT_DETAIL);
    if (usage->start_count > usage->failed_count)
        page_print(page, TONE_PLAIN, "%c started, ", STARTED_MARK);
    if (usage->failed_count > 0)
        page_print(page, TONE_PLAIN, "%c failed, ", FAILED_MARK);
    for (enum use use = USE_COUNT; use-- > 0;) {
        if (!*use_words(report, usage, use).text)
            continue;
        page_print(page, TONE_PLAIN, "%s%.*s%s%s", between, use != USE_UNKNOWN, &use_marks[use],
                   use != USE_UNKNOWN ? " " : "", use_words(report, usage, use).text);
        between = ", ";
    }
    page_end_line(page);
}

static void print_battery(struct page *page, const struct summary *summary,
                          const struct shown_battery *battery)
{
    const struct report *report = summary->report;
    struct usage usage;

    summary_usage(summary, battery, &usage);
    page_end_line(page);
    page_begin_line(page, 0, TEXT_DETAIL);
    page_print(page, TONE_STRONG, "%s", battery->name);
    page_print(page, TONE_PLAIN, ": %s", last_voltage_words(report, battery->voltage).text);
    if (battery->voltage->whole.known)
        page_print(page, TONE_PLAIN, "; the plot spans %s to %s V",
                   decimal_text(usage.range.low).text, decimal_text(usage.range.high).text);
    page_end_line(page);
    if (!battery->voltage->whole.known)
        return;
    print_battery_plot(page, report, battery, &usage);
    if (battery->state)
        print_key(page, report, &usage);
    print_detail(page, "", last_start_words(report, &usage).text);
}

static void print_start(struct page *page, const struct report *report, const struct episode *start)
{
    page_begin_line(page, TEXT_MARGIN, TEXT_DETAIL);
    page_print(page, TONE_PLAIN, "%s  ", moment_text(start->head.from, report->names_zones).text);
    page_print(page, start_has_failed(start) ? TONE_BAD : TONE_PLAIN, "%-7s",
               start->texts[START_RESULT]);
    for (enum start_figure i = 0; i < START_FIGURES; i++) {
        decimal number = start->head.figures[i];

        page_print(page, TONE_PLAIN, " %7s %-*s", number ? decimal_text(number).text : "-",
                   (int)strlen(start_units[i]), number ? start_units[i] : "");
    }
    page_line(page, TONE_PLAIN, "  %s", start->texts[START_BATTERY]);
}

static void print_write(struct page *page, const struct report *report, const struct episode *write)
{
    page_begin_line(page, TEXT_MARGIN, TEXT_DETAIL);
    page_line(page, TONE_PLAIN, "%s  uid %u: %s: %s",
              moment_text(write->head.from, report->names_zones).text, write->head.uid,
              write->texts[WRITE_LINE], write->texts[WRITE_RESULT]);
    print_detail(page, "was ", write->texts[WRITE_OLD]);
}

/* Prints the last `most` starts or writes. */
static void print_latest(struct page *page, const struct report *report, enum episode_kind kind,
                         size_t most)
{
    size_t left = report->episodes.counts[kind];

    print_detail(page, "", omitted_words(left, most, "earlier").text);
    for (struct episode episode = {0}; episodes_next(&report->episodes, kind, &episode); left--)
        if (left <= most)
            (kind == EPISODE_START ? print_start : print_write)(page, report, &episode);
}

static void print_trends(struct page *page, const struct summary *summary,
                         const struct shown_battery *battery)
{
    struct start_trend trend;

    for (enum start_figure figure = 0; figure < START_FIGURES; figure++) {
        if (!summary_trend(summary, battery, figure, &trend))
            continue;
        page_begin_line(page, TEXT_MARGIN, TEXT_DETAIL);
        page_line(page, TONE_PLAIN, "%s, %s: %s", battery->name, trend.series.name,
                  trend_words(&trend).text);
        print_sparkline(page, summary->report, &trend.series, series_range(&trend.series),
                        TEXT_DETAIL, drawing_width(page->width, TEXT_DETAIL + 1, FULL_LINE_MOST));
    }
}

static void print_starts(struct page *page, const struct summary *summary)
{
    const struct report *report = summary->report;

    print_title(page, "Starts",
                report->episodes.counts[EPISODE_START] > 0
                    ? ", with the voltage before, and the time and speed of cranking"
                    : ": none");
    print_latest(page, report, EPISODE_START, STARTS_SHOWN);
    for (size_t i = 0; i < report->battery_count; i++)
        print_trends(page, summary, &report->batteries[i]);
}

static void print_gap(struct page *page, const struct report *report,
                      const struct history_entry *entry)
{
    page_begin_line(page, TEXT_MARGIN, TEXT_DETAIL);
    page_line(page, TONE_PLAIN, "%s, %s", gap_words(&entry->shown).text,
              entry_when(report, entry).text);
    print_detail(page, "", gap_voltages(&entry->shown).text);
    print_detail(page, "", entry_count(report, entry).text);
}

void history_print_text(const struct summary *summary)
{
    const struct report *report = summary->report;
    struct page page = page_wrapped();

    page_begin_line(&page, 0, TEXT_DETAIL);
    page_print(&page, TONE_STRONG, "%s", report->title);
    page_print(&page, TONE_PLAIN, ": ");
    page_line(&page, TONE_STRONG, "%s", conclusion_words(summary).text);
    page_line(&page, TONE_PLAIN, "%s", window_words(report).text);
    if (summary->findings.count > 0)
        page_end_line(&page);
    print_findings(&page, summary, 0, LEADING_ENTRIES);
    for (size_t i = 0; i < report->battery_count; i++)
        print_battery(&page, summary, &report->batteries[i]);
    print_findings(&page, summary, LEADING_ENTRIES, SIZE_MAX);
    if (report->has_engine)
        print_starts(&page, summary);
    print_readings(&page, report);
    print_title(&page, "Gaps", summary->gaps.count > 0 ? "" : ": none");
    for (size_t i = 0; i < summary->gaps.count; i++)
        print_gap(&page, report, &summary->gaps.list[i]);
    print_title(&page, "Writes", report->episodes.counts[EPISODE_WRITE] > 0 ? "" : ": none");
    print_latest(&page, report, EPISODE_WRITE, WRITES_SHOWN);
    page_flush(&page);
}
