/* `canbatt record` stays connected to the daemon, and keeps what it hands over in a folder. */
#include "lib/base/array.h"
#include "lib/base/text.h"
#include "os/environment.h"
#include "os/files.h"
#include "os/unix_signals.h"
#include "os/wall_clock.h"
#include "tools/canbatt/record/recorder.h"
#include "tools/common/connection.h"
#include "tools/common/reply.h"
#include "tools/common/subcommand.h"
#include "tools/common/timeout.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define MAX_SIZE_USUAL (UINT64_C(256) << 20)
#define MAX_SIZE_LEAST (UINT64_C(64) << 10)
#define FLUSH_USUAL SECONDS(60)
#define FLUSH_LEAST MILLISECONDS(10)
/* Six of these fit into the usual --flush, with time to spare. */
#define BATCH_MOST MILLISECONDS(9500)
#define RECONNECT_AFTER SECONDS(1)
#define CONNECT_WITHIN SECONDS(2)
#define LAST_BATCH_WITHIN SECONDS(5)
#define LINES_A_TURN 4096

struct record_run {
    struct recorder recorder;
    struct connection connection;
    const char *socket;
    usec batch;
    usec connect_at;     /* NEVER while connected */
    unsigned unanswered; /* requests */
    bool outage_told;
    bool refused;
    int signals;
    int clock_watch; /* becomes readable when the wall clock is set; or negative */
};

static void disconnect(struct record_run *run, const char *why)
{
    if (!run->outage_told)
        complain("nothing is recorded until the daemon at %s is back: %s", run->socket, why);
    run->outage_told = true;
    run->unanswered = 0;
    connection_close(&run->connection);
    recorder_pause(&run->recorder, clock_now());
    run->connect_at = clock_now() + RECONNECT_AFTER;
}

static void ask(struct record_run *run, const char *argument)
{
    char request[64];

    if (!run->connection.open)
        return;
    snprintf(request, sizeof request, "record %s", argument);
    run->unanswered++;
    int error = connection_send(&run->connection, request);
    if (error)
        disconnect(run, connection_error(error));
}

static void ask_for_checkpoint(struct record_run *run)
{
    run->recorder.wants_checkpoint = false;
    ask(run, decimal_text(run->batch * 1000).text);
}

static void connect_to_daemon(struct record_run *run)
{
    int error = connection_open(&run->connection, run->socket, clock_now() + CONNECT_WITHIN);

    run->connect_at = NEVER;
    if (error)
        disconnect(run, connection_error(error));
    ask_for_checkpoint(run);
}

static void take_other_line(struct record_run *run, const char *line)
{
    json_t *reply = reply_parse(line);
    const char *why =
        *member_text(reply, "message") ? member_text(reply, "message") : connection_error(-EPROTO);

    if (member_is(reply, "error", "denied") || member_is(reply, "error", "bad_request"))
        run->refused = fail(true, "the daemon at %s refuses: %s", run->socket, why);
    run->outage_told |= run->refused;
    disconnect(run, why);
    json_decref(reply);
}

/* Returns false if there was none by the deadline. */
static bool take_line(struct record_run *run, usec deadline, usec now)
{
    const char *line = NULL;
    int error =
        run->connection.open ? connection_read(&run->connection, deadline, &line) : -ETIMEDOUT;

    if (error && error != -ETIMEDOUT)
        disconnect(run, connection_error(error));
    if (error)
        return false;
    if (!recorder_take(&run->recorder, line, now)) {
        take_other_line(run, line);
    } else if (text_starts_with(line, "{\"ok\"") && run->unanswered > 0) {
        run->unanswered--;
        if (run->outage_told)
            complain("the daemon at %s is back", run->socket);
        run->outage_told = false;
    }
    return true;
}

/* Returns true if more may be waiting. */
static bool take_batch(struct record_run *run)
{
    usec now = clock_now();

    for (int i = 0; i < LINES_A_TURN; i++)
        if (!take_line(run, LONG_AGO, now) || run->recorder.wants_checkpoint)
            return run->recorder.wants_checkpoint;
    return true;
}

/* On a silent bus the daemon sleeps, and would not see that the clock has been set. */
static void watch_clock(struct record_run *run)
{
    file_close(&run->clock_watch);
    run->clock_watch = wall_clock_watch();
}

/* Returns false when it is time to stop. */
static bool wait_for_work(struct record_run *run, bool busy)
{
    struct pollfd waits[] = {
        {.fd = run->signals, .events = POLLIN},
        {.fd = run->clock_watch, .events = POLLIN},
        {.fd = run->recorder.archive.watch, .events = POLLIN},
        {.fd = run->connection.open ? run->connection.fd : -1, .events = POLLIN}};

    poll(waits, ARRAY_LENGTH(waits),
         busy ? 0 : milliseconds_until(earliest(run->connect_at, run->recorder.deadline)));
    if (waits[1].revents) {
        watch_clock(run);
        ask(run, "--flush");
    }
    if (waits[2].revents)
        recorder_notice_removal(&run->recorder, clock_now());
    return !waits[0].revents;
}

static void fetch_last_batch(struct record_run *run)
{
    usec deadline = clock_now() + LAST_BATCH_WITHIN;

    run->outage_told = false;
    ask(run, "--flush");
    while (run->unanswered > 0 && take_line(run, deadline, clock_now()))
        continue;
}

static int record(struct record_run *run)
{
    struct recorder *recorder = &run->recorder;

    watch_clock(run);
    for (bool busy = false;
         !run->refused && !recorder->has_no_folder && wait_for_work(run, busy);) {
        if (clock_now() >= run->connect_at)
            connect_to_daemon(run);
        busy = take_batch(run);
        recorder_tick(recorder, clock_now());
        if (recorder->wants_checkpoint)
            ask_for_checkpoint(run);
    }
    fetch_last_batch(run);
    recorder_pause(recorder, clock_now());
    connection_close(&run->connection);
    return run->refused || recorder->has_no_folder ? EXIT_FAILED : EXIT_DONE;
}

/* The unit passes the ID, since it hides /proc/sys. Without one, each start counts as a boot. */
static void identify_boot(char *boot, size_t size)
{
    const char *given = environment_value("CANBATT_BOOT_ID");
    FILE *file = given ? NULL : fopen("/proc/sys/kernel/random/boot_id", "re");
    char text[64] = "";
    size_t length = 0;

    if (!file || !fgets(text, sizeof text, file))
        snprintf(text, sizeof text, "%" PRIx64 "%x", (uint64_t)clock_now(), (unsigned)getpid());
    if (file)
        fclose(file);
    for (const char *at = given ? given : text; *at && length + 1 < size; at++)
        if (isalnum((unsigned char)*at))
            boot[length++] = *at;
    boot[length] = '\0';
}

static bool size_parse(const char *text, uint64_t *size)
{
    static const char units[] = "KMG";
    const char *end = NULL;
    decimal number = 0;

    if (decimal_parse(text, &end, &number) < 0 || number < 0)
        return false;
    const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    double bytes = (double)number / (double)UNITS(1) * (unit ? 1 << 10 * (unit - units + 1) : 1);
    *size = (uint64_t)bytes;
    return !end[unit != NULL] && *size >= MAX_SIZE_LEAST;
}

static int start(const char *socket, const char *path, uint64_t max_size, usec flush)
{
    /* A frame waits for its batch and then for the sync, and the two together make `flush`. */
    struct record_run run = {.socket = socket,
                             .batch = earliest(flush / 4, BATCH_MOST),
                             .clock_watch = -1,
                             .recorder = {.flush = flush, .deadline = NEVER, .synced = LONG_AGO}};

    run.recorder.sync_after = flush - run.batch;
    identify_boot(run.recorder.boot, sizeof run.recorder.boot);
    signal(SIGXFSZ, SIG_IGN);
    run.signals = unix_signals_open((const int[]){SIGTERM, SIGINT, SIGHUP, 0});
    if (run.signals < 0)
        return fail(EXIT_FAILED, "cannot watch for signals: %s", strerror(errno));
    int status = archive_open(&run.recorder.archive, path, max_size) ? record(&run) : EXIT_FAILED;
    archive_close(&run.recorder.archive);
    return status;
}

static int run(const struct globals *globals, int argc, char **argv)
{
    enum { OPTION_DIR = 256, OPTION_MAX_SIZE, OPTION_FLUSH };
    static const struct option options[] = {{"dir", required_argument, NULL, OPTION_DIR},
                                            {"max-size", required_argument, NULL, OPTION_MAX_SIZE},
                                            {"flush", required_argument, NULL, OPTION_FLUSH},
                                            {0}};
    const char *path = globals->instance.history_dir;
    uint64_t max_size = MAX_SIZE_USUAL;
    usec flush = FLUSH_USUAL;

    for (int option = 0; (option = next_option(argc, argv, "", options)) != -1;) {
        if (option == '?')
            return EXIT_USAGE;
        if (option == OPTION_DIR)
            path = optarg;
        if (option == OPTION_MAX_SIZE && !size_parse(optarg, &max_size))
            return usage_error(argv[0], "--max-size takes 64K or more, as 256M or 2G, not \"%s\"",
                               optarg);
        if (option == OPTION_FLUSH && (!seconds_parse(optarg, &flush) || flush < FLUSH_LEAST))
            return usage_error(argv[0], "--flush takes seconds, from 0.01 to 86400, not \"%s\"",
                               optarg);
    }
    return has_operands(argc, argv, 0, 0) ? start(globals->socket, path, max_size, flush)
                                          : EXIT_USAGE;
}

const struct subcommand cmd_record = {
    .name = "record",
    .usage = "[--dir DIR] [--max-size SIZE] [--flush SECONDS]",
    .summary = "Keep the devices' frames in a folder, for \"history\"",
    .help = "It runs until it is stopped. canbatt-record.service runs it on a vehicle.\n\n"
            "      --dir DIR        the folder (" HISTORY_DEFAULT_DIR ")\n"
            "      --max-size SIZE  above this, the oldest files go (256M)\n"
            "      --flush SECONDS  the most that a power cut may take (60)\n\n"
            "Examples:\n"
            "  systemctl enable --now canbatt-record\n"
            "  canbatt record --dir bench-test --flush 5\n",
    .run = run,
    .no_json = true,
};
