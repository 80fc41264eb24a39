/* Prints a history as one JSON object. */
#include "lib/base/json.h"
#include "tools/canbatt/history/output.h"

static void put_number(struct buffer *out, const char *key, bool known, decimal number)
{
    if (known)
        json_decimal(out, key, number);
    else
        json_text(out, key, NULL);
}

static void put_time(struct buffer *out, const char *key, bool known, usec time)
{
    if (known)
        json_seconds(out, key, time);
    else
        json_text(out, key, NULL);
}

static void put_text(struct buffer *out, const char *key, const char *text)
{
    json_text(out, key, *text ? text : NULL);
}

static void put_figures(struct buffer *out, const struct time_series *series)
{
    const struct stretch *whole = &series->whole;

    put_number(out, "min", whole->known, whole->min);
    put_time(out, "min_time", whole->known, series->min_time);
    put_number(out, "mean", whole->known, stretch_mean(series, whole));
    put_number(out, "max", whole->known, whole->max);
    put_time(out, "max_time", whole->known, series->max_time);
    put_number(out, "last", whole->known, series->last);
    if (series->is_battery_current) {
        put_number(out, "ah_in", whole->known, series_ampere_hours(series, true));
        put_number(out, "ah_out", whole->known, series_ampere_hours(series, false));
    }
}

static void put_series(struct buffer *out, const struct time_series *series)
{
    json_begin(out, series->name);
    json_text(out, "unit", series->unit);
    if (series->kind == KIND_NUMBER)
        put_figures(out, series);
    else if (series->kind == KIND_BOOL && series->whole.known)
        json_flag(out, "last", series->last != 0);
    else
        json_text(out, "last", series->whole.known ? stretch_label(series, &series->whole) : NULL);
    json_seconds(out, "seconds", series->whole.time);
    json_flag_if_set(out, "assumed", series->assumed);
    json_end(out);
}

static void put_span(struct buffer *out, const struct report *report,
                     const struct episode_head *head)
{
    json_seconds(out, "from", head->from);
    put_time(out, "to", head->to <= report->to, head->to);
}

static void put_episode(struct buffer *out, const struct report *report,
                        const struct episode *episode)
{
    static const char *const figure_keys[START_FIGURES] = {"voltage", "seconds", "speed"};
    const struct episode_head *head = &episode->head;
    struct episode leader;

    if (head->kind == EPISODE_FINDING) {
        json_text(out, "id", episode->texts[FINDING_ID]);
        json_text(out, "level", level_name(head->level));
        json_text(out, "text", episode->texts[FINDING_TEXT]);
        json_text(out, "advice", episode->texts[FINDING_ADVICE]);
        put_span(out, report, head);
        json_flag_if_set(out, "end_unseen", head->end_unseen);
        if (episodes_follow(&report->episodes, head->leader, &leader))
            json_text(out, "follows", leader.texts[FINDING_ID]);
    } else if (head->kind == EPISODE_START) {
        json_text(out, "battery", episode->texts[START_BATTERY]);
        json_seconds(out, "time", head->from);
        for (enum start_figure i = 0; i < START_FIGURES; i++)
            put_number(out, figure_keys[i], head->figures[i] != 0, head->figures[i]);
        json_text(out, "result", episode->texts[START_RESULT]);
    } else if (head->kind == EPISODE_GAP) {
        put_text(out, "device", episode->texts[GAP_DEVICE]);
        put_span(out, report, head);
        json_text(out, "cause", gap_cause_name(head->cause));
        put_text(out, "signal", episode->texts[GAP_SIGNAL]);
        put_number(out, "before", head->has_before, head->before);
        put_number(out, "after", head->has_after, head->after);
    } else {
        json_seconds(out, "time", head->from);
        json_count(out, "uid", head->uid);
        json_count(out, "pid", head->pid);
        json_text(out, "request", episode->texts[WRITE_LINE]);
        json_text(out, "result", episode->texts[WRITE_RESULT]);
        put_text(out, "old", episode->texts[WRITE_OLD]);
    }
}

/* The last character stays, since the writer places its commas by that. */
static void pass_on(struct buffer *out)
{
    if (out->length == 0)
        return;
    fwrite(out->data, 1, out->length - 1, stdout);
    buffer_consume(out, out->length - 1);
}

static void put_episodes(struct buffer *out, const struct report *report, const char *key,
                         enum episode_kind kind)
{
    json_begin_list(out, key);
    for (struct episode episode = {0}; episodes_next(&report->episodes, kind, &episode);
         pass_on(out)) {
        json_begin(out, NULL);
        put_episode(out, report, &episode);
        json_end(out);
    }
    json_end_list(out);
}

void history_print_json(const struct report *report)
{
    struct buffer out = {0};

    json_begin(&out, NULL);
    json_text(&out, "title", report->title);
    json_seconds(&out, "from", report->from);
    json_seconds(&out, "to", report->to);
    json_begin(&out, "signals");
    for (const struct time_series *series = report->first; series; series = series->next)
        put_series(&out, series);
    json_end(&out);
    put_episodes(&out, report, "findings", EPISODE_FINDING);
    put_episodes(&out, report, "starts", EPISODE_START);
    put_episodes(&out, report, "gaps", EPISODE_GAP);
    put_episodes(&out, report, "writes", EPISODE_WRITE);
    json_end_line(&out);
    fputs(buffer_text(&out), stdout);
    buffer_free(&out);
}
