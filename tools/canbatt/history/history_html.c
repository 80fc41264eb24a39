/* Prints a history as one page that needs no script and no network. */
#include "tools/canbatt/history/html.h"
#include "tools/canbatt/history/output.h"
#include "tools/canbatt/history/phrases.h"
#include "tools/canbatt/history/plot.h"
#include "tools/canbatt/history/when.h"

/* These keep the page small whatever happened. */
#define FINDINGS_SHOWN 40
#define ROWS_SHOWN 60
#define PLOTS_SHOWN 250

#define EXTREMES_KEY "<span>&darr;&uarr; a short extreme beyond the axis</span> "
#define LEVELS_KEY                                                                                 \
    "<span><b class=\"critical-span\"></b>critical</span> "                                        \
    "<span><b class=\"warning-span\"></b>warning</span> "

static void print_quiet(struct phrase phrase)
{
    html_element("<p class=\"quiet\">", phrase.text, "</p>\n");
}

/* The figures that follow its first words are not bold. */
static void print_headline(const char *text)
{
    int length = (int)strcspn(text, ":;");
    char words[EPISODE_TEXT_SIZE];
    char between[] = {text[length], '\0'};

    snprintf(words, sizeof words, "%.*s", length, text);
    html_element("<b>", words, "</b>");
    html_element(between, *between ? text + length + 1 : "", "");
}

/* On the first screen, the shading of the battery's plot stands for the bar. */
static void print_finding(const struct time_axis *axis, const struct history_entry *entry,
                          bool leads)
{
    const struct report *report = axis->report;
    const char *level = level_name(entry->level);

    printf("<article class=\"%s\"><h3><em class=\"%s\">%s</em> ", level, level, level);
    print_headline(entry->shown.texts[FINDING_TEXT]);
    html_element("</h3><p class=\"quiet\">", entry->key.text, ", ");
    html_element("", entry_when(report, entry).text, "</p>");
    html_element("<p>", entry->shown.texts[FINDING_ADVICE], "</p>");
    print_quiet(entry_first_sign(report, entry));
    print_quiet(entry_count(report, entry));
    print_quiet(entry_repeats(report, entry));
    if (!leads || report->battery_count == 0)
        plot_bar(axis, &entry->shading, level);
    printf("</article>\n");
}

/* Prints the entries from `first` up to `end`. */
static void print_findings(const struct time_axis *axis, const struct summary *summary,
                           size_t first, size_t end)
{
    for (size_t i = first; i < end && i < summary->findings.count; i++) {
        html_element("<h2>", findings_heading(summary, i), "</h2>\n");
        print_finding(axis, &summary->findings.list[i], i < LEADING_ENTRIES);
    }
}

static void print_key(const struct summary *summary, const struct usage *usage)
{
    const struct report *report = summary->report;

    printf("<p class=\"key\">");
    if (usage->start_count > usage->failed_count)
        printf("<span>" STARTED_SIGN " started</span> ");
    if (usage->failed_count > 0)
        printf("<span class=\"failed\">" FAILED_SIGN " failed</span> ");
    for (enum use use = USE_COUNT; use-- > 0;)
        if (*use_words(report, usage, use).text)
            printf("<span><b class=\"%s\"></b>%s</span> ", use_classes[use],
                   use_words(report, usage, use).text);
    printf("%s" EXTREMES_KEY "</p>", summary->findings.count > 0 ? LEVELS_KEY : "");
}

static void print_battery(const struct time_axis *axis, const struct summary *summary,
                          const struct shown_battery *battery)
{
    struct usage usage;

    summary_usage(summary, battery, &usage);
    html_element("<figure><figcaption><h3>", battery->name, ": ");
    html_element("", last_voltage_words(axis->report, battery->voltage).text, "</h3>");
    html_element(start_has_failed(&usage.last_start) ? "<small class=\"bad\">" : "<small>",
                 last_start_words(axis->report, &usage).text, "</small>");
    printf("</figcaption>");
    if (battery->voltage->whole.known && battery->state) {
        plot_battery(axis, battery->voltage, &usage);
        print_key(summary, &usage);
    } else if (battery->voltage->whole.known) {
        plot_series(axis, battery->voltage);
    }
    printf("</figure>\n");
}

static void print_caption(const struct time_series *series)
{
    html_element("<figcaption><h3>", series->name, "");
    html_element(" <small>", strcmp(series->unit, "degC") ? series->unit : "°C", "</small>");
    printf("%s</h3><small>", series->assumed ? " <small>(assumed)</small>" : "");
    if (series->kind == KIND_NUMBER)
        printf("least <b>%s</b>, mean <b>%s</b>, greatest <b>%s</b>, last <b>%s</b>",
               decimal_text(series->whole.min).text,
               decimal_text(stretch_mean(series, &series->whole)).text,
               decimal_text(series->whole.max).text, decimal_text(series->last).text);
    else
        html_element("last <b>", stretch_label(series, &series->whole), "</b>");
    if (series->is_battery_current)
        printf("; %s", charge_words(series).text);
    printf("</small></figcaption>");
}

static bool is_with_a_battery(const struct report *report, const struct time_series *series)
{
    for (size_t i = 0; i < report->battery_count; i++)
        if (series == report->batteries[i].voltage || series == report->batteries[i].state)
            return true;
    return false;
}

static void print_readings(const struct time_axis *axis)
{
    const struct report *report = axis->report;
    size_t count = 0;

    printf("<h2>Readings</h2>\n<p class=\"key\"><span><b class=\"mean\"></b>mean</span> "
           "<span><b class=\"band\"></b>least to greatest</span> " EXTREMES_KEY LEVELS_KEY
           "<span><b class=\"gap-span\"></b>not recorded</span></p>\n");
    for (const struct time_series *series = report->first; series; series = series->next) {
        if (!report_lists(report, series) || is_with_a_battery(report, series) ||
            count++ >= PLOTS_SHOWN)
            continue;
        if (!series->whole.known) {
            html_element("<p class=\"quiet\">", series->name, " was never current.</p>\n");
            continue;
        }
        printf("<figure>");
        print_caption(series);
        plot_series(axis, series);
        printf("</figure>\n");
    }
    print_quiet(omitted_words(count, PLOTS_SHOWN, "more readings"));
}

static void begin_row(const struct report *report, const struct episode *episode)
{
    usec time = episode->head.from;

    printf("<tr><td>%s", time_text(time, "%Y&#8209;%m&#8209;%d").text);
    html_element("", strchr(moment_text(time, report->names_zones).text, ' '), "</td>");
}

static void print_start(const struct report *report, const struct episode *start)
{
    begin_row(report, start);
    printf("<td%s>", start_has_failed(start) ? " class=\"bad\"" : "");
    html_text(start->texts[START_RESULT]);
    if (report->battery_count > 1)
        html_element(" <small>", start->texts[START_BATTERY], "</small>");
    for (enum start_figure figure = 0; figure < START_FIGURES; figure++) {
        decimal number = start->head.figures[figure];

        printf("</td><td>%s&nbsp;%s", number ? decimal_text(number).text : "&ndash;",
               number ? start_units[figure] : "");
    }
    printf("</td></tr>\n");
}

static void print_write(const struct report *report, const struct episode *write)
{
    begin_row(report, write);
    printf("<td>uid %u</td><td>", write->head.uid);
    html_text(write->texts[WRITE_RESULT]);
    printf("</td><td>");
    html_text(write->texts[WRITE_LINE]);
    html_element("<br><small>was ", write->texts[WRITE_OLD], "</small>");
    printf("</td></tr>\n");
}

/* Prints the last starts or writes. */
static void print_latest(const struct report *report, enum episode_kind kind, const char *head)
{
    size_t left = report->episodes.counts[kind];

    if (left == 0) {
        printf("<p>None.</p>\n");
        return;
    }
    print_quiet(omitted_words(left, ROWS_SHOWN, "earlier"));
    puts(head);
    for (struct episode episode = {0}; episodes_next(&report->episodes, kind, &episode); left--)
        if (left <= ROWS_SHOWN)
            (kind == EPISODE_START ? print_start : print_write)(report, &episode);
    printf("</table>\n");
}

static void print_starts(const struct time_axis *axis, const struct summary *summary)
{
    const struct report *report = summary->report;
    struct start_trend trend;

    printf("<h2>Starts</h2>\n");
    for (size_t i = 0; i < report->battery_count; i++) {
        for (enum start_figure figure = 0; figure < START_FIGURES; figure++) {
            if (!summary_trend(summary, &report->batteries[i], figure, &trend))
                continue;
            html_element("<figure class=\"trend\"><figcaption><h3>", report->batteries[i].name, "");
            printf(", %s</h3><small>%s</small></figcaption>", trend.series.name,
                   trend_words(&trend).text);
            plot_series(axis, &trend.series);
            printf("</figure>\n");
        }
    }
    print_latest(report, EPISODE_START,
                 "<table><thead><tr><th>Time</th><th>Result</th><th>Before</th>"
                 "<th>Cranked</th><th>Speed</th></tr></thead>");
}

static void print_gaps(const struct summary *summary)
{
    const struct report *report = summary->report;

    printf("<h2>Gaps</h2>\n%s", summary->gaps.count > 0 ? "" : "<p>None.</p>\n");
    for (size_t i = 0; i < summary->gaps.count; i++) {
        const struct history_entry *entry = &summary->gaps.list[i];

        html_element("<p><b>", gap_words(&entry->shown).text, "</b>, ");
        html_element("", entry_when(report, entry).text, "</p>\n");
        print_quiet(gap_voltages(&entry->shown));
        print_quiet(entry_count(report, entry));
    }
}

static void print_head(const struct summary *summary)
{
    const struct report *report = summary->report;

    printf("<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
           "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
           "<meta http-equiv=\"Content-Security-Policy\" "
           "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n<title>");
    html_element("", report->title, ": ");
    printf("battery history, %s</title>\n<style>%s</style></head>\n<body><header>",
           time_text(report->to, "%Y-%m-%d").text, html_style);
    html_element("<h1>", report->title, "</h1>\n");
    print_quiet(window_words(report));
    html_element("<p class=\"conclusion\">", conclusion_words(summary).text, "</p></header>\n");
}

void history_print_html(const struct summary *summary)
{
    const struct report *report = summary->report;
    struct time_axis axis = time_axis_new(report);

    print_head(summary);
    plot_backdrop(&axis);
    print_findings(&axis, summary, 0, LEADING_ENTRIES);
    for (size_t i = 0; i < report->battery_count; i++)
        print_battery(&axis, summary, &report->batteries[i]);
    print_findings(&axis, summary, LEADING_ENTRIES, FINDINGS_SHOWN);
    print_quiet(omitted_words(summary->findings.count, FINDINGS_SHOWN, "more findings"));
    if (report->has_engine)
        print_starts(&axis, summary);
    print_readings(&axis);
    print_gaps(summary);
    printf("<h2>Writes</h2>\n");
    print_latest(report, EPISODE_WRITE,
                 "<table class=\"wide\"><thead><tr><th>Time</th><th>By</th><th>Result</th>"
                 "<th>Request</th></tr></thead>");
    printf("<p class=\"quiet\"><br>Made by canbatt " CANBATT_VERSION
           ". Only current readings count, and a mean is weighted by time.</p>\n</body></html>\n");
}
