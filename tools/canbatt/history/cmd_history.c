/* `canbatt history` works out the window, replays its sources in order, and prints a report. */
#include "lib/base/array.h"
#include "lib/base/text.h"
#include "lib/config/load.h"
#include "tools/canbatt/history/output.h"
#include "tools/canbatt/history/sources.h"
#include "tools/canbatt/history/when.h"
#include "tools/common/subcommand.h"
#include "tools/common/timeout.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <time.h>

#define WINDOW_USUAL SECONDS(24 * 3600)
#define PATTERNS_MAX 63
/* A recorder at work has yet to write about this much, with the usual --flush. */
#define UNWRITTEN_MOST SECONDS(180)
/* Under another configuration, a checkpoint may not say how far an alarm has got. */
#define LEAD_IN SECONDS(3600)

enum history_format { HISTORY_TEXT, HISTORY_JSON, HISTORY_CSV, HISTORY_HTML, HISTORY_FORMATS };

struct history_source {
    const char *path;
    bool is_log;
    usec start;
    struct timeline timeline;
};

struct history {
    struct history_source *sources;
    size_t source_count;
    const char *config_path;
    const char *channel;
    const char *title;
    enum history_format format;
    bool any_log;
    bool failed;
    usec now;
    usec start; /* these three are as in struct boots, but of all the folders */
    usec set_start;
    usec end;
    bool up_to_date; /* a recorder is at work in one */
    struct report report;
    struct replay replay;
    struct csv_rows rows;
};

static int compare_starts(const void *a, const void *b)
{
    const struct history_source *first = a;
    const struct history_source *second = b;

    return (first->start > second->start) - (first->start < second->start);
}

static bool open_folder(struct history *history, struct history_source *source)
{
    const struct boots *boots = &source->timeline.boots;

    if (!timeline_read(&source->timeline, source->path, history->now))
        return false;
    source->start = boots->own_start;
    history->start = earliest(history->start, boots->start);
    history->set_start = earliest(history->set_start, boots->set_start);
    history->end = latest(history->end, boots->end);
    history->up_to_date |= source->timeline.up_to_date;
    return true;
}

/* Keeps those that can be read, in the order of their starts. Returns false if there is none. */
static bool open_sources(struct history *history)
{
    size_t kept = 0;

    for (size_t i = 0; i < history->source_count; i++) {
        struct history_source *source = &history->sources[i];
        bool usable = true;

        if (!source->is_log)
            usable = open_folder(history, source);
        else if (history->source_count > 1)
            usable = log_start(source->path, history->channel, &source->start);
        if (usable)
            history->sources[kept++] = *source;
    }
    history->failed = kept < history->source_count;
    history->source_count = kept;
    qsort(history->sources, kept, sizeof *history->sources, compare_starts);
    return kept > 0;
}

/* Chooses the ends of a window over folders that the user has left open. A log's follow from the
 * log as it is played. The window ends with the recording if a recorder is at work and has written
 * lately, or if none is and --since was not given. Otherwise it runs up to now. */
static void choose_window(struct history *history)
{
    struct report *report = &history->report;
    usec end = history->end;

    if (report->to == NEVER) {
        bool ends_with_recording =
            history->up_to_date ? history->now - end < UNWRITTEN_MOST : report->from == NEVER;

        report->to = ends_with_recording && (report->from == NEVER || report->from < end)
                         ? end
                         : latest(history->now, end);
    }
    if (report->from == NEVER) {
        usec start = report->to < CLOCK_SET_FROM ? history->start : history->set_start;

        report->from = report->to - WINDOW_USUAL;
        if (start > report->from && start <= report->to)
            report->from = start;
    }
}

/* Returns false after complaining of sources that cannot be joined. */
static bool play_sources(struct history *history)
{
    struct replay *replay = &history->replay;
    struct report *report = &history->report;
    const char *reached_by = "";

    for (size_t i = 0; i < history->source_count; i++) {
        struct history_source *source = &history->sources[i];
        struct boots *boots = &source->timeline.boots;
        usec reached = report->started ? report->now : LONG_AGO;

        /* A segment goes on from its checkpoint, so unlike a log it cannot be joined halfway. */
        if (!source->is_log &&
            boots_choose(boots, report->from, report->to, replay->given ? LEAD_IN : 0) < reached) {
            if (boots->end < report->from)
                continue;
            return fail(false,
                        "%s and %s overlap in time, and a history is of one bus and one recorder; "
                        "give one at a time",
                        reached_by, source->path);
        }
        if (!replay_is_past_window(replay))
            history->failed |= source->is_log ? !play_log(replay, source->path, history->channel)
                                              : !play_folder(replay, &source->timeline);
        if (report->started && report->now > reached)
            reached_by = source->path;
    }
    if (report->to == NEVER && report->started)
        report->to = report->now;
    replay_break(replay);
    return true;
}

static void explain_empty_window(const struct history *history)
{
    const struct report *report = &history->report;

    if (!history->any_log)
        complain("nothing was recorded from %s to %s; the recording runs from %s to %s",
                 moment_text(report->from, false).text, moment_text(report->to, false).text,
                 moment_text(history->start, false).text, moment_text(history->end, false).text);
    else if (report->started)
        complain("nothing was logged in that window; the log %s at %s",
                 report->now < report->from ? "ends" : "starts",
                 moment_text(report->now, false).text);
    if (!history->any_log && history->up_to_date && report->to >= history->end &&
        report->from <= history->now)
        complain("the recorder is running, and what it hears takes up to its --flush (60 s by "
                 "default) to reach the files; try again then");
}

static bool is_worth_printing(const struct history *history)
{
    const struct report *report = &history->report;
    const struct replay *replay = &history->replay;

    if (report->out_of_memory || report->episodes.error)
        return fail(false, "cannot keep the findings and gaps in a temporary file or in memory: %s",
                    strerror(report->out_of_memory ? ENOMEM : report->episodes.error));
    if (!report->has_data) {
        explain_empty_window(history);
        return false;
    }
    for (size_t i = 1; i < replay->patterns.count; i++)
        if (!(replay->matched >> i & 1U))
            return fail(false, "%s", replay->unmatched[i].message);
    return true;
}

/* A folder may have been fetched from the vehicle, so the host that recorded it comes first. */
static void name_vehicle(struct history *history)
{
    struct utsname system;
    const char *name = uname(&system) == 0 ? system.nodename : "";

    for (size_t i = 0; i < history->source_count; i++)
        if (*history->sources[i].timeline.host)
            name = history->sources[i].timeline.host;
    name = history->title ? history->title : name;
    text_clean(history->report.title, sizeof history->report.title, name, strlen(name));
}

static bool print_report(struct history *history)
{
    struct summary summary = {.report = &history->report};

    if (history->format == HISTORY_CSV)
        return history_print_csv(&history->rows, &history->report);
    if (history->format == HISTORY_JSON) {
        history_print_json(&history->report);
        return true;
    }
    bool made = entries_gather(&summary.findings, summary.report, EPISODE_FINDING) &&
                entries_gather(&summary.gaps, summary.report, EPISODE_GAP);
    if (made)
        (history->format == HISTORY_TEXT ? history_print_text : history_print_html)(&summary);
    free(summary.findings.list);
    free(summary.gaps.list);
    return made || fail(false, "%s", strerror(ENOMEM));
}

static bool make_report(struct history *history)
{
    struct report *report = &history->report;
    enum history_format format = history->format;

    report->draws = format == HISTORY_TEXT || format == HISTORY_HTML;
    report->has_patterns = history->replay.patterns.count > 1;
    history->replay.wants_all = format == HISTORY_JSON;
    history->replay.report = report;
    history->replay.spans = (struct spans){.report = report, .health = &history->replay.health};
    if (!open_sources(history) || (format == HISTORY_CSV && !csv_rows_open(&history->rows, report)))
        return false;
    if (!history->any_log)
        choose_window(history);
    if (!play_sources(history) || !is_worth_printing(history))
        return false;
    report_finish(report);
    name_vehicle(history);
    return print_report(history) && !history->failed;
}

static int show(struct history *history)
{
    struct problem problem;
    struct config *config =
        history->config_path ? config_load(history->config_path, &problem) : NULL;

    if (history->config_path && !config)
        return fail(EXIT_FAILED, "%s", problem.message);
    history->replay.given = config;
    bool done = make_report(history);
    for (size_t i = 0; i < history->source_count; i++)
        free(history->sources[i].timeline.boots.segments);
    csv_rows_close(&history->rows);
    replay_free(&history->replay);
    report_free(&history->report);
    config_free(config);
    return done ? EXIT_DONE : EXIT_FAILED;
}

enum {
    OPTION_DIR = 256,
    OPTION_LOG,
    OPTION_SINCE,
    OPTION_UNTIL,
    OPTION_FORMAT,
    OPTION_STEP,
    OPTION_CHANNEL,
    OPTION_TITLE,
    OPTION_MIN_MAX,
};

static int take_option(struct history *history, int option)
{
    static const char *const formats[HISTORY_FORMATS] = {"text", "json", "csv", "html"};
    struct report *report = &history->report;
    struct problem problem;

    if (option == OPTION_DIR || option == OPTION_LOG) {
        history->sources[history->source_count++] =
            (struct history_source){.path = optarg, .is_log = option == OPTION_LOG};
        history->any_log |= option == OPTION_LOG;
    } else if (option == OPTION_SINCE || option == OPTION_UNTIL) {
        if (!when_parse(optarg, history->now, option == OPTION_SINCE ? &report->from : &report->to,
                        &problem))
            return usage_error("history", "%s", problem.message);
    } else if (option == OPTION_STEP) {
        if (!seconds_parse(optarg, &report->step) || report->step < MILLISECONDS(1))
            return usage_error("history", "--step takes seconds, from 0.001 to 86400, not \"%s\"",
                               optarg);
    } else if (option == OPTION_FORMAT) {
        for (history->format = 0; history->format < HISTORY_FORMATS; history->format++)
            if (strcasecmp(formats[history->format], optarg) == 0)
                return EXIT_DONE;
        return usage_error("history", "\"%s\" is not a format; there are text, json, csv and html",
                           optarg);
    } else if (option == OPTION_CHANNEL) {
        history->channel = optarg;
    } else if (option == OPTION_TITLE) {
        history->title = optarg;
    } else if (option == OPTION_MIN_MAX) {
        history->rows.with_extremes = true;
    } else if (option == 'c') {
        history->config_path = optarg;
    }
    return option == '?' ? EXIT_USAGE : EXIT_DONE;
}

static int read_arguments(struct history *history, const struct globals *globals, int argc,
                          char **argv)
{
    static const struct option options[] = {{"dir", required_argument, NULL, OPTION_DIR},
                                            {"log", required_argument, NULL, OPTION_LOG},
                                            {"config", required_argument, NULL, 'c'},
                                            {"since", required_argument, NULL, OPTION_SINCE},
                                            {"until", required_argument, NULL, OPTION_UNTIL},
                                            {"format", required_argument, NULL, OPTION_FORMAT},
                                            {"step", required_argument, NULL, OPTION_STEP},
                                            {"channel", required_argument, NULL, OPTION_CHANNEL},
                                            {"title", required_argument, NULL, OPTION_TITLE},
                                            {"min-max", no_argument, NULL, OPTION_MIN_MAX},
                                            {0}};
    const struct report *report = &history->report;
    struct request *patterns = &history->replay.patterns;

    history->format = globals->json ? HISTORY_JSON : HISTORY_TEXT;
    for (int option = 0; (option = next_option(argc, argv, "c:", options)) != -1;)
        if (take_option(history, option) != EXIT_DONE)
            return EXIT_USAGE;
    if (!has_operands(argc, argv, 0, PATTERNS_MAX))
        return EXIT_USAGE;
    for (patterns->count = 1; optind < argc;)
        patterns->words[patterns->count++] = argv[optind++];
    if (globals->json && history->format != HISTORY_JSON)
        return usage_error(argv[0], "--json and --format contradict each other");
    if (history->rows.with_extremes && history->format != HISTORY_CSV)
        return usage_error(argv[0], "--min-max adds columns, and so needs --format csv");
    if (history->title && (!*history->title || strlen(history->title) >= TITLE_SIZE))
        return usage_error(argv[0], "--title takes a name of 1 to %d bytes", TITLE_SIZE - 1);
    if (history->any_log && !history->config_path)
        return usage_error(argv[0], "--log needs -c CONFIG; \"canbatt discover FILE\" writes one");
    if (report->from != NEVER && report->from >= report->to)
        return usage_error(argv[0], "--since, %s, is not before --until, %s",
                           moment_text(report->from, false).text,
                           moment_text(report->to, false).text);
    if (history->source_count == 0)
        history->sources[history->source_count++].path = globals->instance.history_dir;
    return EXIT_DONE;
}

static int run(const struct globals *globals, int argc, char **argv)
{
    struct history history = {.sources = calloc((size_t)argc, sizeof *history.sources),
                              .now = clock_wall(),
                              .start = NEVER,
                              .set_start = NEVER,
                              .end = LONG_AGO,
                              .report = {.from = NEVER, .to = NEVER, .step = SECONDS(60)}};

    _Static_assert(PATTERNS_MAX < ARRAY_LENGTH(history.replay.patterns.words), "each has a word");
    if (!history.sources)
        return fail(EXIT_FAILED, "%s", strerror(ENOMEM));
    tzset();
    int status = read_arguments(&history, globals, argc, argv);
    if (status == EXIT_DONE)
        status = show(&history);
    free(history.sources);
    return status;
}

const struct subcommand cmd_history = {
    .name = "history",
    .usage = "[PATTERN...] [--dir DIR | --log FILE]... [-c CONFIG] [--since WHEN] [--until WHEN] "
             "[--format text|json|csv|html] [--title NAME] [--step SECONDS] [--min-max] [--channel "
             "NAME]",
    .summary = "Show what was wrong, and the starts, gaps and readings",
    .help = "It needs no daemon. Without a pattern it shows the main readings.\n\n"
            "      --dir DIR        a recorder's folder (" HISTORY_DEFAULT_DIR ")\n"
            "      --log FILE       any log that \"decode\" reads; it needs -c\n"
            "  -c, --config CONFIG  decode by this, not by the configuration of the time\n"
            "      --since WHEN     1h30m, '2 days ago', 6pm, 'friday 18:00', or an ISO time\n"
            "      --until WHEN     the default is a folder's last 24 h, or all of a log\n"
            "      --format FORMAT  text, json, csv, or html for one page with plots\n"
            "      --title NAME     the vehicle's name (that of the host that recorded)\n"
            "      --step SECONDS   the time of one row of csv (60)\n"
            "      --min-max        give each row's least and greatest too, in csv\n"
            "      --channel NAME   read only this channel of a log, such as can1 or 2\n\n"
            "Examples:\n"
            "  canbatt history --since 18:00\n"
            "  canbatt history --since 7d --format html > week.html\n"
            "  canbatt history '*.voltage' -c coach.yaml --log trip.asc --format csv\n",
    .run = run,
};
