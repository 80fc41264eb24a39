/* `canbatt metrics` prints the values for Prometheus, or keeps a file of them. */
#include "os/capabilities.h"
#include "os/unix_signals.h"
#include "os/watchdog.h"
#include "tools/canbatt/metrics/exporter.h"
#include "tools/canbatt/metrics/textfile.h"
#include "tools/common/timeout.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define INTERVAL_MIN MILLISECONDS(100)
/* A provisional verdict is asked for this often, so that the real one need not wait an interval. */
#define PROVISIONAL_GAP SECONDS(1)

struct metrics_options {
    const char *path; /* or NULL for standard output */
    const char *link; /* or NULL */
    usec interval;    /* or 0 for once */
};

static bool read_options(struct metrics_options *options, int argc, char **argv)
{
    enum { INTERVAL = 256, LINK };
    static const struct option known[] = {{"output", required_argument, NULL, 'o'},
                                          {"interval", required_argument, NULL, INTERVAL},
                                          {"link", required_argument, NULL, LINK},
                                          {0}};
    const char *interval = NULL;

    for (int option = 0; (option = next_option(argc, argv, "o:", known)) != -1;)
        if (option == 'o')
            options->path = optarg;
        else if (option == INTERVAL)
            interval = optarg;
        else if (option == LINK)
            options->link = *optarg ? optarg : NULL;
        else
            return false;
    if (interval &&
        (!seconds_parse(interval, &options->interval) || options->interval < INTERVAL_MIN))
        complain_of_usage(argv[0], "--interval takes 0.1 to 86400 seconds, not \"%s\"", interval);
    else if (!options->path && (interval || options->link))
        complain_of_usage(argv[0], "%s needs --output", interval ? "--interval" : "--link");
    else
        return has_operands(argc, argv, 0, 0);
    return false;
}

static int export_once(struct exporter *exporter, const char *path)
{
    int status = exporter_refresh(exporter);

    if (path)
        return textfile_write(path, &exporter->text) ? status : EXIT_FAILED;
    if (exporter->text.failed)
        return fail(EXIT_FAILED, "out of memory");
    fputs(buffer_text(&exporter->text), stdout);
    return status;
}

/* A missing daemon is no failure here, since the file says so. It is logged when it begins. */
static bool export_again(struct exporter *exporter, const struct metrics_options *options,
                         int *last_status)
{
    int status = exporter_refresh(exporter);

    if (status != EXIT_DONE && status != *last_status)
        complain("%s", exporter->caller.failure);
    exporter->caller.failure[0] = '\0';
    *last_status = status;
    return textfile_write(options->path, &exporter->text) &&
           (!options->link || textfile_is_linked(options->link, options->path));
}

static int export_until_signal(struct exporter *exporter, const struct metrics_options *options,
                               int signal_fd)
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
        if (now >= export_at || !exporter_stays_provisional(exporter)) {
            export_at = now + options->interval;
            if (!export_again(exporter, options, &last_status))
                return EXIT_FAILED;
        }
        ask_at = member_flag(exporter->snapshot.health, "provisional")
                     ? earliest(export_at, now + PROVISIONAL_GAP)
                     : export_at;
    } while (poll(&wait, 1, milliseconds_until(earliest(ask_at, feed_at))) <= 0);
    return EXIT_DONE;
}

static int export_repeatedly(struct exporter *exporter, const struct metrics_options *options)
{
    int signal_fd = unix_signals_open((const int[]){SIGINT, SIGTERM, SIGHUP, 0});

    if (signal_fd < 0)
        return fail(EXIT_FAILED, "cannot wait for signals: %s", strerror(errno));
    int status = export_until_signal(exporter, options, signal_fd);
    close(signal_fd);
    /* The last numbers would pass for current ones. */
    if (!textfile_remove(options->path))
        return fail(EXIT_FAILED, "cannot remove %s: %s", options->path, strerror(errno));
    return status;
}

static int run_metrics(const struct globals *globals, int argc, char **argv)
{
    struct exporter exporter = {.caller.globals = globals};
    struct metrics_options options = {0};

    if (!read_options(&options, argc, argv))
        return EXIT_USAGE;
    if (options.link && !textfile_link(options.link, options.path))
        return EXIT_FAILED;
    /* The unit gives us capabilities for the link alone. */
    int error = options.interval ? capabilities_drop() : 0;
    if (error)
        return fail(EXIT_FAILED, "cannot give up the capabilities: %s", strerror(-error));
    return exporter_finish(&exporter, options.interval ? export_repeatedly(&exporter, &options)
                                                       : export_once(&exporter, options.path));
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
