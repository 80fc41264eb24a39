/* Puts the parts of a report into words. */
#include "tools/canbatt/history/phrases.h"

#include "lib/base/text.h"
#include "tools/canbatt/history/when.h"

#define say(phrase, ...) text_append((phrase).text, sizeof(phrase).text, __VA_ARGS__)
/* A reading stands for any time that is this near. */
#define SAME_TIME SECONDS(60)

static struct time_text at(const struct report *report, usec time)
{
    return moment_text(time, report->names_zones);
}

struct phrase window_words(const struct report *report)
{
    struct phrase out = {""};

    say(out, "%s %s to ", time_text(report->from, "%a").text, at(report, report->from).text);
    say(out, "%s %s, %s", time_text(report->to, "%a").text, moment_text(report->to, true).text,
        length_text(report->to - report->from).text);
    return out;
}

static struct phrase failure_words(const struct report *report)
{
    struct phrase out = {""};
    size_t failed = 0;
    bool last_failed = false;

    for (struct episode start = {0}; episodes_next(&report->episodes, EPISODE_START, &start);) {
        last_failed = start_has_failed(&start);
        failed += last_failed;
    }
    if (last_failed)
        say(out, "The engine did not start. ");
    else if (failed > 0)
        say(out, "%zu start%s failed. ", failed, failed == 1 ? "" : "s");
    return out;
}

static const char *things(size_t count)
{
    return count == 1 ? "thing was" : "things were";
}

/* A fault that no longer shows need not be mended: an overcharge ends when the engine stops. */
struct phrase conclusion_words(const struct summary *summary)
{
    const struct report *report = summary->report;
    const struct entries *findings = &summary->findings;
    struct phrase out = failure_words(report);

    if (findings->lasting > 0)
        say(out, "%zu %s wrong", findings->lasting, things(findings->lasting));
    else if (findings->count > 0)
        say(out, "%zu %s wrong, but no longer showed", findings->count, things(findings->count));
    else
        say(out, "No fault showed, earlier or");
    if (report->episodes.ends_unrecorded)
        say(out, " when the recording ended, at %s",
            at(report, report->episodes.unrecorded_from).text);
    else
        say(out, " at the end");
    if (findings->lasting == 0 && findings->count > 0)
        say(out, ". The cause may still be there");
    return out;
}

const char *findings_heading(const struct summary *summary, size_t index)
{
    size_t lasting = summary->findings.lasting;

    if (index < lasting)
        return index == LEADING_ENTRIES ? "Also wrong at the end" : "";
    if (index == lasting)
        return index > 0 ? "Earlier" : "";
    return index == LEADING_ENTRIES ? "Also wrong for a time" : "";
}

/* A finding from before the window is first seen in a checkpoint. */
static bool is_seen_late(const struct episode_head *head)
{
    return head->kind == EPISODE_FINDING && head->seen > head->from + SAME_TIME;
}

struct phrase entry_when(const struct report *report, const struct history_entry *entry)
{
    const struct episode_head *head = &entry->shown.head;
    usec end = episode_end(&report->episodes, head);
    struct phrase out = {""};

    say(out, "%s %s, for %s%s", entry->lasts ? "since" : "from", at(report, head->from).text,
        head->end_unseen || (entry->lasts && end < report->to) ? "at least " : "",
        length_text(end - head->from).text);
    if (is_seen_late(head))
        say(out, " (figures of %s)", at(report, head->seen).text);
    else if (entry->lasts && head->kind == EPISODE_FINDING)
        say(out, " (figures from then)");
    return out;
}

struct phrase entry_count(const struct report *report, const struct history_entry *entry)
{
    struct phrase out = {""};

    if (entry->count > 1)
        say(out, "%zu times, %s in all, the longest %s; first at %s, last at %s", entry->count,
            length_text(entry->total).text, length_text(entry->longest).text,
            at(report, entry->first).text, at(report, entry->last).text);
    else if (entry->first < entry->shown.head.from || entry->last_end > entry->shown.head.to)
        say(out, "With its other levels it lasted %s, from %s", length_text(entry->total).text,
            at(report, entry->first).text);
    return out;
}

struct phrase entry_first_sign(const struct report *report, const struct history_entry *entry)
{
    struct phrase out = {""};
    struct episode sign;

    if (episodes_follow(&report->episodes, entry->first_sign, &sign))
        say(out, "First sign, %s earlier: %s",
            length_text(entry->shown.head.from - sign.head.from).text,
            sign.texts[is_seen_late(&sign.head) ? FINDING_ID : FINDING_TEXT]);
    return out;
}

struct phrase entry_repeats(const struct report *report, const struct history_entry *entry)
{
    struct phrase out = {""};

    if (*entry->repeats)
        say(out, "Also reported as%s", entry->repeats);
    if (entry->repeated_until != LONG_AGO)
        say(out, "; that went on until %s", at(report, entry->repeated_until).text);
    return out;
}

struct phrase gap_words(const struct episode *gap)
{
    static const char *const words[] = {[GAP_SILENT] = "silent",
                                        [GAP_ASLEEP] = "asleep",
                                        [GAP_NOT_RECORDED] = "not recorded",
                                        [GAP_FRAMES_LOST] = "frames were lost"};
    struct phrase out = {""};

    if (gap->head.cause < GAP_NOT_RECORDED)
        say(out, "%s ", gap->texts[GAP_DEVICE]);
    say(out, "%s", words[gap->head.cause]);
    return out;
}

struct phrase gap_voltages(const struct episode *gap)
{
    const struct episode_head *head = &gap->head;
    struct phrase out = {""};

    if (head->after_gap)
        return out;
    if (head->has_before || head->has_after)
        say(out, "%s was ", gap->texts[GAP_SIGNAL]);
    if (head->has_before)
        say(out, "%s V before%s", decimal_text(head->before).text, head->has_after ? ", " : "");
    if (head->has_after)
        say(out, "%s V after", decimal_text(head->after).text);
    return out;
}

struct phrase last_voltage_words(const struct report *report, const struct time_series *voltage)
{
    usec age = report->to - voltage->last_time;
    struct phrase out = {""};

    if (!voltage->whole.known)
        say(out, "no reading of its voltage");
    else if (age <= SAME_TIME)
        say(out, "%s V at the end", decimal_text(voltage->last).text);
    else
        say(out, "last read %s V, %s before the end", decimal_text(voltage->last).text,
            length_text(age).text);
    if (voltage->whole.known && voltage->assumed)
        say(out, " (assumed)");
    return out;
}

struct phrase use_words(const struct report *report, const struct usage *usage, enum use use)
{
    static const char *const words[USE_COUNT] = {"no record", "parked", "charging", "running"};
    struct phrase out = {""};

    if (usage->times[use] > earliest(SECONDS(60), (report->to - report->from) / 100))
        say(out, "%s %s", words[use], length_text(usage->times[use]).text);
    if (*out.text && use == USE_PARKED && usage->asleep > usage->times[use] / 2)
        say(out, " (no reading while asleep)");
    return out;
}

struct phrase last_start_words(const struct report *report, const struct usage *usage)
{
    const struct episode_head *head = &usage->last_start.head;
    bool failed = start_has_failed(&usage->last_start);
    struct phrase out = {""};

    if (usage->start_count == 0)
        return out;
    say(out, "The engine %s at %s", failed ? "failed to start" : "last started",
        at(report, head->from).text);
    if (head->figures[START_VOLTAGE])
        say(out, ", from %s V", decimal_text(head->figures[START_VOLTAGE]).text);
    if (usage->failed_count > failed)
        say(out, "; %zu of %zu starts failed", usage->failed_count, usage->start_count);
    return out;
}

struct phrase trend_words(const struct start_trend *trend)
{
    struct phrase out = {""};

    say(out, "%s %s at first, %s %s lately", decimal_text(trend->early).text, trend->series.unit,
        decimal_text(trend->late).text, trend->series.unit);
    return out;
}

struct phrase charge_words(const struct time_series *series)
{
    struct phrase out = {""};

    say(out, "%s Ah in, %s Ah out%s", decimal_text(series_ampere_hours(series, true)).text,
        decimal_text(series_ampere_hours(series, false)).text,
        series->reads_negative || series->whole.min < 0 ? "" : " (it cannot show a discharge)");
    return out;
}

struct phrase omitted_words(size_t count, size_t most, const char *what)
{
    struct phrase out = {""};

    if (count > most)
        say(out, "Left out here: %zu %s. The JSON has all.", count - most, what);
    return out;
}
