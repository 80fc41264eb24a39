/* Keeps a snapshot current at little cost, and renders its metrics. */
#include "tools/canbatt/metrics/exporter.h"

#include "os/clock.h"
#include "tools/canbatt/metrics/prometheus.h"

#define REFRESH_TIMEOUT SECONDS(30)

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

int exporter_refresh(struct exporter *exporter)
{
    exporter->samples.instance = exporter->caller.globals->instance.name;
    start_timeout(&exporter->caller);
    int status = update(exporter) ? EXIT_DONE : take(exporter);

    prometheus_add(&exporter->samples, &exporter->snapshot);
    buffer_clear(&exporter->text);
    samples_render(&exporter->samples, &exporter->text);
    samples_clear(&exporter->samples);
    return status;
}

bool exporter_stays_provisional(struct exporter *exporter)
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

int exporter_finish(struct exporter *exporter, int status)
{
    buffer_free(&exporter->text);
    samples_free(&exporter->samples);
    value_cache_free(&exporter->cache);
    snapshot_free(&exporter->snapshot);
    return caller_finish(&exporter->caller, status);
}
