/* `canbatt metrics` prints the values for Prometheus, or keeps a file of them. */
#include "os/capabilities.h"
#include "os/unix_signals.h"
#include "os/watchdog.h"
#include "tools/canbatt/metrics/prometheus.h"
#include "tools/canbatt/metrics/textfile.h"
#include "tools/canbatt/metrics/value_cache.h"
#include "tools/common/timeout.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define REFRESH_TIMEOUT SECONDS(30)
#define INTERVAL_MIN MILLISECONDS(100)
/* A provisional verdict is asked for this often, so that the real one need not wait an interval. */
#define PROVISIONAL_GAP SECONDS(1)

struct exporter {
    const char *path; /* or NULL for standard output */
    const char *link; /* or NULL */
    usec interval;    /* or 0 for once */
    struct caller caller;
    struct snapshot snapshot;
    long long reloads; /* the daemon's count before it described its signals, or -1 */
    struct value_cache cache;
    struct samples samples;
    struct buffer text;
};

static bool read_options(struct exporter *exporter, int argc, char **argv)
{
    enum { INTERVAL = 256, LINK };
    static const struct option known[] = {{"output", required_argument, NULL, 'o'},
                                          {"interval", required_argument, NULL, INTERVAL},
                                          {"link", required_argument, NULL, LINK},
                                          {0}};
    const char *interval = NULL;

    for (int option = 0; (option = next_option(argc, argv, "o:", known)) != -1;)
        if (option == 'o')
            exporter->path = optarg;
        else if (option == INTERVAL)
            interval = optarg;
        else if (option == LINK)
            exporter->link = *optarg ? optarg : NULL;
        else
            return false;
    if (interval &&
        (!seconds_parse(interval, &exporter->interval) || exporter->interval < INTERVAL_MIN))
        complain_of_usage(argv[0], "--interval takes 0.1 to 86400 seconds, not \"%s\"", interval);
    else if (!exporter->path && (interval || exporter->link))
        complain_of_usage(argv[0], "%s needs --output", interval ? "--interval" : "--link");
    else
        return has_operands(argc, argv, 0, 0);
    return false;
}

/* Returns the count in the reply to status, or -1. */
static long long reloads_of(const struct caller *caller)
{
    const json_t *count = json_object_get(caller->reply, "reloads");

    return json_is_integer(count) ? json_integer_value(count) : -1;
}

/* The reply to get goes to the cache unparsed. */
static bool receive_values(struct exporter *exporter)
{
    struct caller *caller = &exporter->caller;
    const char *line = NULL;
    int error = connection_read(&caller->connection, caller->give_up_at, &line);

    if (error)
        return caller_fail(caller, false, "no daemon at %s: %s", caller->globals->socket,
                           connection_error(error));
    return value_cache_add(&exporter->cache, &exporter->samples, exporter->snapshot.signals, line);
}

/* Renews the snapshot except for its signals, and adds the values straight to the samples. */
static bool ask_again(struct exporter *exporter)
{
    struct snapshot *snapshot = &exporter->snapshot;
    struct caller *caller = &exporter->caller;

    keep_instead(&snapshot->values, NULL);
    /* Sent together, the requests wake the daemon only once. */
    if (caller_ask(caller, "health\nfaults\nget\nstatus") != EXIT_DONE)
        return false;
    keep_instead(&snapshot->health, caller->reply);
    if (caller_next_reply(caller) != EXIT_DONE)
        return false;
    keep_instead(&snapshot->faults, json_object_get(caller->reply, "faults"));
    keep_instead(&snapshot->fault_quality, json_object_get(caller->reply, "quality"));
    if (!receive_values(exporter) || caller_next_reply(caller) != EXIT_DONE)
        return false;
    keep_instead(&snapshot->devices, json_object_get(caller->reply, "devices"));
    keep_instead(&snapshot->bus, json_object_get(caller->reply, "bus"));
    return true;
}

/* The signals' descriptions cost more than all else together, and change only with the
 * configuration. Returns false unless they still hold: the same daemon has answered, without a
 * reload. */
static bool update(struct exporter *exporter)
{
    struct caller *caller = &exporter->caller;

    if (!exporter->snapshot.signals || exporter->reloads < 0)
        return false;
    caller->impatient = true;
    bool answered = ask_again(exporter);
    caller->impatient = false;
    /* The replies that are left would be taken for those to later requests. */
    if (!answered)
        connection_close(&caller->connection);
    return answered && reloads_of(caller) == exporter->reloads;
}

static int take(struct exporter *exporter)
{
    snapshot_free(&exporter->snapshot);
    value_cache_free(&exporter->cache);
    samples_clear(&exporter->samples);
    if (clock_now() >= exporter->caller.give_up_at && exporter->caller.failure[0])
        return EXIT_NO_DAEMON;
    exporter->caller.was_connected = false; /* so that a missing daemon is not waited for */
    int status = caller_ask(&exporter->caller, "status");
    exporter->reloads = reloads_of(&exporter->caller);
    if (status != EXIT_DONE)
        return status;
    unsigned connections = exporter->caller.connections;
    status = snapshot_take_with_health(&exporter->snapshot, &exporter->caller, NULL);
    /* After a restart in between, the descriptions may be those of the old daemon. */
    if (exporter->caller.connections != connections)
        exporter->reloads = -1;
    return status;
}

/* The old numbers stand for as long as we wait, so all the requests share one timeout. */
static void start_timeout(struct caller *caller)
{
    usec timeout = caller->globals->timeout;

    caller->give_up_at = clock_now() + (timeout ? timeout : REFRESH_TIMEOUT);
}

/* Replaces `text`, and returns an exit status. After a failure the text says that the daemon is
 * down, and the caller has the cause. */
static int refresh(struct exporter *exporter)
{
    start_timeout(&exporter->caller);
    int status = update(exporter) ? EXIT_DONE : take(exporter);

    prometheus_add(&exporter->samples, &exporter->snapshot);
    buffer_clear(&exporter->text);
    samples_render(&exporter->samples, &exporter->text);
    samples_clear(&exporter->samples);
    return status;
}

/* Asks for the verdict alone, and returns whether the daemon says that it still is provisional. */
static bool stays_provisional(struct exporter *exporter)
{
    struct caller *caller = &exporter->caller;

    start_timeout(caller);
    caller->impatient = true;
    bool answered = caller_ask(caller, "health") == EXIT_DONE;
    caller->impatient = false;
    /* The next daemon to answer may have other signals. */
    if (!answered)
        exporter->reloads = -1;
    return answered && member_flag(caller->reply, "provisional");
}

static int export_once(struct exporter *exporter)
{
    int status = refresh(exporter);

    if (exporter->path)
        return textfile_write(exporter->path, &exporter->text) ? status : EXIT_FAILED;
    if (exporter->text.failed)
        return fail(EXIT_FAILED, "out of memory");
    fputs(buffer_text(&exporter->text), stdout);
    return status;
}

/* A missing daemon is no failure here, since the file says so. It is logged when it begins. */
static bool export_again(struct exporter *exporter, int *last_status)
{
    int status = refresh(exporter);

    if (status != EXIT_DONE && status != *last_status)
        complain("%s", exporter->caller.failure);
    exporter->caller.failure[0] = '\0';
    *last_status = status;
    return textfile_write(exporter->path, &exporter->text) &&
           (!exporter->link || textfile_is_linked(exporter->link, exporter->path));
}

static int export_until_signal(struct exporter *exporter, int signal_fd)
{
    struct pollfd wait = {.fd = signal_fd, .events = POLLIN};
    int last_status = EXIT_DONE;
    usec export_at = LONG_AGO;
    usec ask_at = LONG_AGO; /* for an export, or before that for a provisional verdict */
    usec feed_at = LONG_AGO;

    do {
        usec now = clock_now();

        if (now >= feed_at)
            feed_at = watchdog_feed(now);
        if (now < ask_at)
            continue;
        if (now >= export_at || !stays_provisional(exporter)) {
            export_at = now + exporter->interval;
            if (!export_again(exporter, &last_status))
                return EXIT_FAILED;
        }
        ask_at = member_flag(exporter->snapshot.health, "provisional")
                     ? earliest(export_at, now + PROVISIONAL_GAP)
                     : export_at;
    } while (poll(&wait, 1, milliseconds_until(earliest(ask_at, feed_at))) <= 0);
    return EXIT_DONE;
}

static int export_repeatedly(struct exporter *exporter)
{
    int signal_fd = unix_signals_open((const int[]){SIGINT, SIGTERM, SIGHUP, 0});

    if (signal_fd < 0)
        return fail(EXIT_FAILED, "cannot wait for signals: %s", strerror(errno));
    int status = export_until_signal(exporter, signal_fd);
    close(signal_fd);
    /* The last numbers would pass for current ones. */
    if (!textfile_remove(exporter->path))
        return fail(EXIT_FAILED, "cannot remove %s: %s", exporter->path, strerror(errno));
    return status;
}

static int run_metrics(const struct globals *globals, int argc, char **argv)
{
    struct exporter exporter = {.caller.globals = globals,
                                .samples.instance = globals->instance.name};

    if (!read_options(&exporter, argc, argv))
        return EXIT_USAGE;
    if (exporter.link && !textfile_link(exporter.link, exporter.path))
        return EXIT_FAILED;
    /* The unit gives us capabilities for the link alone. */
    int error = exporter.interval ? capabilities_drop() : 0;
    if (error)
        return fail(EXIT_FAILED, "cannot give up the capabilities: %s", strerror(-error));
    int status = exporter.interval ? export_repeatedly(&exporter) : export_once(&exporter);
    buffer_free(&exporter.text);
    samples_free(&exporter.samples);
    value_cache_free(&exporter.cache);
    snapshot_free(&exporter.snapshot);
    return caller_finish(&exporter.caller, status);
}

const struct subcommand cmd_metrics = {
    .name = "metrics",
    .usage = "[-o FILE [--interval SECONDS] [--link LINK]]",
    .summary = "Print the verdict and the current values for Prometheus",
    .help = "  -o, --output FILE       replace FILE atomically, for node_exporter's textfile\n"
            "                          collector\n"
            "      --interval SECONDS  do so again and again, and remove FILE when stopped\n"
            "      --link LINK         first make LINK a symbolic link to FILE, which can\n"
            "                          then be in memory rather than on flash\n"
            "\nWithout a daemon, the only metric is \"canbatt_up 0\".\n"
            "\nExamples:\n"
            "  canbatt metrics | grep volts\n"
            "  canbatt metrics -o /run/canbatt.prom --interval 15 \\\n"
            "      --link /var/lib/prometheus/node-exporter/canbatt.prom\n",
    .run = run_metrics,
    .no_json = true,
};
