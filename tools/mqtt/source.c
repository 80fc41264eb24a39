/* Watches the daemon for the mirror, and notices when it goes away or hangs. */
#include "tools/mqtt/source.h"

#include "tools/common/timeout.h"
#include "tools/mqtt/held.h"
#include "tools/mqtt/numbers.h"
#include "tools/mqtt/requests.h"

#include <errno.h>

#define RETRY_PAUSE SECONDS(1)
/* A hung daemon keeps its socket open, so a quiet one is asked for its status, or for a sample. */
#define PROBE_PERIOD SECONDS(5)
/* Samples are taken each --interval, but within these bounds. */
#define SAMPLE_PERIOD_LEAST MILLISECONDS(100)
#define SAMPLE_PERIOD_MOST SECONDS(10)
#define ANSWER_TIMEOUT SECONDS(10)
/* A device that has not spoken this long after a start or a resume is shown as silent. */
#define WAKE_TIME_MOST SECONDS(15)
/* After this many lines from the daemon, the broker gets its turn. */
#define LINES_AT_ONCE 1000

static usec patience(const struct source *source)
{
    return source->globals->timeout ? source->globals->timeout : ANSWER_TIMEOUT;
}

const char *source_status(const struct source *source)
{
    if (source->mirror->outbox->waking)
        return source->waking_status;
    return source->daemon == DAEMON_PRESENT ? STATUS_ONLINE : STATUS_NO_DAEMON;
}

void source_close(struct source *source)
{
    connection_close(&source->connection);
    buffer_free(&source->sample);
    buffer_free(&source->unanswered);
}

static void lose(struct source *source, const char *cause)
{
    if (source->daemon != DAEMON_AWAY)
        complain("no daemon at %s: %s", source->globals->socket, cause);
    if (source->mirror->current)
        mirror_announce_daemon(source->mirror, false);
    mirror_lapse(source->mirror);
    source_close(source);
    source->daemon = DAEMON_AWAY;
    source->due = source->now + RETRY_PAUSE;
}

static void ask(struct source *source, const char *request)
{
    if (!source->connection.open)
        return;
    if (source->unanswered.length == 0)
        source->due = source->now + patience(source);
    buffer_add(&source->unanswered, request, strcspn(request, " "));
    buffer_add_char(&source->unanswered, '\0');
    source->mirror->outbox->failed |= source->unanswered.failed;
    int error = connection_send(&source->connection, request);
    if (error)
        lose(source, connection_error(error));
}

static void ask_everything(struct source *source)
{
    buffer_free(&source->sample);
    ask(source, "describe");
    ask(source, "watch");
    ask(source, "status");
    ask(source, "health");
    ask(source, "faults");
    source->watches_all = true;
    source->daemon_is_old = false;
}

static void plan_probe(struct source *source)
{
    usec interval = source->mirror->outbox->options->interval;
    usec sample_period = earliest(latest(interval, SAMPLE_PERIOD_LEAST), SAMPLE_PERIOD_MOST);

    source->probe_at = source->now + (source->sample.length > 0 ? sample_period : PROBE_PERIOD);
}

static void probe(struct source *source)
{
    ask(source, source->sample.length > 0 ? buffer_text(&source->sample) : "status");
    plan_probe(source);
}

/* Each change that is watched wakes us. A deadband says that small changes are of no interest, so
 * then only the alarms are watched, and the other values are sampled. */
static void narrow_watch(struct source *source)
{
    const struct signal_filter *filter = &source->mirror->outbox->options->filter;
    bool sampled = filter->deadband_count > 0;
    struct buffer request = {0};

    source->watches_all = false;
    request_sample(&source->sample, source->mirror, sampled);
    if (sampled || filter->pattern_count > 0)
        request_watch(&request, source->mirror, sampled);
    else
        buffer_add_text(&request, "watch");
    if (!source->daemon_is_old)
        buffer_add_text(&request, BATCH_FLAG);
    source->mirror->outbox->failed |= request.failed || source->sample.failed;
    ask(source, buffer_text(&request));
    buffer_free(&request);
    plan_probe(source);
}

/* When a device or a finding comes or goes, the verdict and the samples must not lag behind. */
static void ask_what_follows(struct source *source)
{
    ask(source, "health");
    if (source->sample.length > 0)
        probe(source);
}

/* After a start or a resume, all is stale for some seconds. With --max-age that is not published:
 * the broker keeps what it has, and the status does not vouch for it meanwhile. */
static void begin_wake(struct source *source)
{
    struct outbox *outbox = source->mirror->outbox;

    outbox->waking = true;
    outbox->has_news = false;
    source->waking_status = source->daemon == DAEMON_AWAY ? STATUS_NO_DAEMON : STATUS_OFFLINE;
    source->awake_by = source->now + (outbox->options->max_age ? WAKE_TIME_MOST : 0);
}

static void take_description(struct source *source, json_t *reply)
{
    if (!source->mirror->current)
        begin_wake(source);
    mirror_take_description(source->mirror, reply);
}

static void take_faults(struct source *source, json_t *reply)
{
    mirror_take_faults(source->mirror, reply);
    if (source->daemon == DAEMON_AWAY)
        complain("the daemon is back");
    source->daemon = DAEMON_PRESENT;
}

/* Returns whether the next reply is to this request. Replies come in the order of the requests. */
static bool awaits(struct source *source, const char *verb)
{
    return strcmp(buffer_text(&source->unanswered), verb) == 0;
}

static bool awaits_values(struct source *source)
{
    return awaits(source, "get") || awaits(source, "watch");
}

static void take_refusal(struct source *source, const json_t *reply)
{
    /* A daemon of release 1.0.0 does not know `health`. A name is not found if a reload has just
     * removed it, and the event of that reload has us ask for everything again. */
    if (awaits(source, "health") && member_is(reply, "error", "bad_request")) {
        source->daemon_is_old = true;
        health_mirror_lapse(&source->mirror->health);
    } else if (!member_is(reply, "error", "not_found")) {
        lose(source, member_text(reply, "message"));
    }
}

static void note_reply(struct source *source)
{
    if (source->unanswered.length == 0)
        return;
    buffer_consume(&source->unanswered, strlen(buffer_text(&source->unanswered)) + 1);
    source->due = source->now + patience(source);
}

static void take_reply(struct source *source, json_t *reply)
{
    if (!member_flag(reply, "ok"))
        take_refusal(source, reply);
    else if (awaits(source, "describe"))
        take_description(source, reply);
    else if (awaits_values(source))
        mirror_take_values(source->mirror, reply);
    else if (awaits(source, "status"))
        mirror_take_status(source->mirror, reply);
    else if (awaits(source, "faults"))
        take_faults(source, reply);
    else if (awaits(source, "health"))
        health_mirror_take_reply(&source->mirror->health, reply);
    note_reply(source);
}

static void take_event(struct source *source, json_t *line)
{
    if (member_is(line, "event", "fault")) {
        mirror_take_fault(source->mirror, line);
    } else if (member_is(line, "event", "fault_quality")) {
        ask(source, "faults");
    } else if (member_is(line, "event", "device") || member_is(line, "event", "link")) {
        ask(source, "status");
        ask_what_follows(source);
    } else if (member_is(line, "event", "health")) {
        health_mirror_take_event(&source->mirror->health, line);
        ask_what_follows(source);
    } else if (member_is(line, "event", "wake") && source->mirror->outbox->options->max_age) {
        begin_wake(source);
        ask_what_follows(source);
    } else if (member_is(line, "event", "reload")) {
        ask_everything(source);
    }
}

/* A daemon that tells of changes has not hung. */
static void note_change(struct source *source)
{
    if (source->sample.length == 0)
        plan_probe(source);
}

static void take_line(struct source *source, const char *text)
{
    if (numbers_take_change(source->mirror, text)) {
        note_change(source);
        return;
    }
    if (awaits_values(source) && numbers_take_sample(source->mirror, text)) {
        note_reply(source);
        return;
    }
    json_auto_t *line = reply_parse(text);
    if (!line) {
        lose(source, connection_error(-EPROTO));
    } else if (json_object_get(line, "ok")) {
        take_reply(source, line);
    } else if (json_object_get(line, "event")) {
        take_event(source, line);
    } else {
        mirror_take_change(source->mirror, line);
        note_change(source);
    }
}

/* Takes the lines of one read, since poll tells of any more. Returns false if some are left. */
static bool take_lines(struct source *source, bool readable)
{
    for (int count = 0; count < LINES_AT_ONCE; count++) {
        const char *text = NULL;

        if (!source->connection.open ||
            (!readable && source->connection.taken == source->connection.input.length))
            return true;
        readable = false;
        int error = connection_read(&source->connection, 0, &text);
        if (error && error != -ETIMEDOUT)
            lose(source, connection_error(error));
        if (error)
            return true;
        take_line(source, text);
    }
    return false;
}

static bool is_idle(const struct source *source)
{
    return source->connection.open && source->unanswered.length == 0;
}

/* Returns when the wake ends at the latest, or NEVER. News does not wait for the other devices. */
static usec follow_wake(struct source *source)
{
    struct outbox *outbox = source->mirror->outbox;

    if (!outbox->waking || source->daemon != DAEMON_PRESENT)
        return NEVER;
    bool known = is_idle(source) && (outbox->has_news || !source->mirror->health.provisional);
    if (!known && source->now < source->awake_by)
        return source->awake_by;
    held_end_wake(outbox, source->now);
    return NEVER;
}

/* What the daemon remembers from before the boot was dated by another clock, so only it can say
 * which times the step has moved. The topics wait for its answers as after a resume. */
void source_clock_was_set(struct source *source, usec now)
{
    struct outbox *outbox = source->mirror->outbox;

    source->now = now;
    if (source->daemon != DAEMON_PRESENT)
        return;
    if (!outbox->waking) {
        outbox->waking = outbox->has_news = true;
        source->waking_status = STATUS_ONLINE;
        source->awake_by = now + WAKE_TIME_MOST;
    }
    source->mirror->fresh = true;
    if (source->mirror->health.renew_at != NEVER)
        source->mirror->health.renew_at = now;
    /* This has the daemon look at the clock before it gives any age. */
    ask(source, "status");
    ask_everything(source);
}

static void ask_what_is_due(struct source *source)
{
    health_mirror_hurry_readings(&source->mirror->health);
    if (source->watches_all)
        narrow_watch(source);
    else if (source->now >= source->mirror->health.renew_at)
        ask(source, "health");
    else if (source->now >= source->probe_at)
        probe(source);
}

static void connect_again(struct source *source)
{
    int error =
        connection_open(&source->connection, source->globals->socket, source->now + RETRY_PAUSE);

    if (error)
        lose(source, connection_error(error));
    ask_everything(source);
}

usec source_step(struct source *source, bool readable, usec now)
{
    source->now = now;
    if (!take_lines(source, readable))
        return 0;
    if (source->mirror->lacks_ages)
        ask(source, "get");
    source->mirror->lacks_ages = false;
    usec wake_due = follow_wake(source);
    if (is_idle(source))
        ask_what_is_due(source);
    else if (source->now >= source->due && source->connection.open)
        lose(source, connection_error(-ETIMEDOUT));
    else if (source->now >= source->due)
        connect_again(source);
    return earliest(wake_due, is_idle(source)
                                  ? earliest(source->probe_at, source->mirror->health.renew_at)
                                  : source->due);
}
