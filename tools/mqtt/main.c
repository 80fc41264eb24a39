/* canbatt-mqtt is the bridge from the daemon to a broker. Data flows from the daemon through
 * source.c, mirror.c, outbox.c and broker.c, and nothing flows the other way. */
#include "os/clock.h"
#include "os/files.h"
#include "os/unix_signals.h"
#include "os/wall_clock.h"
#include "tools/common/invocation.h"
#include "tools/common/mqtt_usage.h"
#include "tools/mqtt/broker.h"
#include "tools/mqtt/held.h"
#include "tools/mqtt/queue_file.h"
#include "tools/mqtt/source.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define STEP_LEAST SECONDS(5)

static int milliseconds_from(usec now, usec due)
{
    return due == NEVER ? -1 : (int)earliest((latest(due - now, 0) + 999) / 1000, INT_MAX);
}

/* Every time that the bridge publishes is by the wall clock, so a step of that clock makes them
 * wrong. *offset is the wall clock less clock_now, as of the last step. */
static void follow_wall_clock(struct source *source, struct queue_file *file, usec *offset,
                              usec now)
{
    if (llabs(clock_wall() - now - *offset) < STEP_LEAST)
        return;
    /* A suspend since `now` looks the same, so both clocks are read again. */
    usec step = (wall_clock_offset() - *offset + 500) / 1000 * 1000;
    if (llabs(step) < STEP_LEAST)
        return;
    *offset += step;
    if (event_queue_shift(&file->outbox->events, step))
        queue_file_outdate(file);
    held_shift(file->outbox, step);
    source_clock_was_set(source, now);
}

static int loop(struct source *source, struct broker *broker, struct queue_file *file, int wall_fd,
                int signal_fd)
{
    enum { SIGNALS, WALL, SOURCE, BROKER, WAITS };
    struct pollfd waits[WAITS] = {[SIGNALS] = {.fd = signal_fd, .events = POLLIN},
                                  [WALL] = {.fd = wall_fd, .events = POLLIN}};
    usec offset = wall_clock_offset();
    uint64_t ticks = 0;

    for (;;) {
        /* On some boxes, each reading of the clock is a slow system call. */
        usec now = clock_now();

        while (waits[WALL].revents && read(wall_fd, &ticks, sizeof ticks) > 0)
            continue;
        follow_wall_clock(source, file, &offset, now);
        usec due = source_step(source, waits[SOURCE].revents != 0, now);
        if (outbox_failed(broker->outbox))
            return fail(EXIT_FAILED, "out of memory");
        /* Until the daemon has answered, we cannot tell which of the broker's topics are old. */
        if (source->daemon != DAEMON_AWAITED) {
            /* What the next run must know of an event is written before the event goes out. */
            queue_file_step(file, broker->handle != NULL);
            due = earliest(due,
                           broker_step(broker, source_status(source), waits[BROKER].revents, now));
            due = earliest(due, queue_file_step(file, broker->handle != NULL));
        }
        waits[SOURCE] = (struct pollfd){.fd = source->connection.open ? source->connection.fd : -1,
                                        .events = POLLIN};
        waits[BROKER] = broker_wait(broker);
        poll(waits, WAITS, milliseconds_from(now, due));
        if (waits[SIGNALS].revents && unix_signals_next(signal_fd) != 0)
            return EXIT_DONE;
    }
}

static int relay(const struct globals *globals, struct broker *broker, struct queue_file *file,
                 int signal_fd)
{
    struct mirror mirror;
    struct source source = {.globals = globals, .mirror = &mirror};
    bool remembers = file->path && mqtt_options_keep_session(broker->outbox->options);

    mirror_init(&mirror, broker->outbox);
    if (remembers)
        broker_remember(broker, file->path);
    int wall_fd = wall_clock_watch();
    int status = loop(&source, broker, file, wall_fd, signal_fd);
    file_close(&wall_fd);
    /* A stop often means that the power is going, and the broker may keep us for seconds. */
    queue_file_save(file);
    /* Topics that the next run can take over stay as they are, and the status disowns them. */
    if (remembers)
        mirror_leave(&mirror);
    else
        mirror_lapse(&mirror);
    source_close(&source);
    if (!outbox_failed(broker->outbox))
        broker_close(broker);
    bool saved = queue_file_save(file);
    uint64_t left = event_queue_undelivered(&broker->outbox->events);
    if (left > 0 && saved)
        complain("%" PRIu64 " events wait in %s for the next run", left, file->path);
    else if (left > 0)
        complain("%" PRIu64 " events never reached the broker", left);
    mirror_free(&mirror);
    return status;
}

static int run_mqtt(const struct globals *globals, int argc, char **argv)
{
    struct mqtt_options options = {.instance = &globals->instance};
    struct outbox outbox;
    struct queue_file file;
    struct broker broker = {.outbox = &outbox, .dial.options = &options};

    if (!mqtt_options_read(&options, argc, argv))
        return EXIT_USAGE;
    mosquitto_lib_init();
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    int signal_fd = unix_signals_open((const int[]){SIGINT, SIGTERM, SIGHUP, 0});
    broker.dial.done_fd = eventfd(0, EFD_CLOEXEC);
    if (signal_fd < 0 || broker.dial.done_fd < 0)
        return fail(EXIT_FAILED, "cannot wait for events: %s", strerror(errno));
    outbox_init(&outbox, &options);
    int status = queue_file_open(&file, options.queue_file, &outbox)
                     ? relay(globals, &broker, &file, signal_fd)
                     : EXIT_USAGE;
    queue_file_close(&file);
    /* The dialling thread cannot be interrupted, and must not meet OpenSSL's exit handlers. */
    if (broker.dialling)
        _exit(status);
    outbox_free(&outbox);
    close(broker.dial.done_fd);
    close(signal_fd);
    return status;
}

int main(int argc, char **argv)
{
    static const struct subcommand mqtt = {MQTT_USAGE, .run = run_mqtt};
    static char name[] = "mqtt";
    struct invocation invocation = invocation_read(argc, argv);

    /* Messages name the subcommand, however the bridge was started. */
    argv[0] = name;
    return invocation_run(&invocation, &mqtt, invocation.argc, argv);
}
