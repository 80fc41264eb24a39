/* Prints a history for a terminal. */
#include "tools/canbatt/history/output.h"
#include "tools/canbatt/history/phrases.h"
#include "tools/canbatt/history/text_plots.h"
#include "tools/canbatt/history/when.h"

#define STARTS_SHOWN 20
#define WRITES_SHOWN 100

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
    text_plot_battery(page, report, battery, &usage);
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
        decimal number = start_figure(&start->head, i);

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
        text_plot_series(page, summary->report, &trend.series);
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
    text_plot_readings(&page, report);
    print_title(&page, "Gaps", summary->gaps.count > 0 ? "" : ": none");
    for (size_t i = 0; i < summary->gaps.count; i++)
        print_gap(&page, report, &summary->gaps.list[i]);
    print_title(&page, "Writes", report->episodes.counts[EPISODE_WRITE] > 0 ? "" : ": none");
    print_latest(&page, report, EPISODE_WRITE, WRITES_SHOWN);
    page_flush(&page);
}
