/* Writes the lines that recorders get; see canbatt-protocol(7). */
#include "daemon/clients/recording.h"

#include "lib/checkpoint/checkpoint.h"
#include "lib/protocol/replies.h"
#include "os/clock.h"
#include "os/wall_clock.h"

#include <stdlib.h>

#define RECORDERS_OF_A_USER 4
#define BATCH_USUAL SECONDS(10)
#define BATCH_MAX_SECONDS 60
#define CLOCK_CHECK_GAP SECONDS(5)
#define CLOCK_STEP_LEAST MILLISECONDS(500)

static bool is_wanted(const struct recording *recording)
{
    return recording->clients->recorder_count > 0;
}

/* Begins a line, which is never dated before the last one. `event` is NULL for a frame. */
static struct buffer *begin_at(struct recording *recording, const char *event, usec time)
{
    struct buffer *line = clients_new_line(recording->clients);

    recording->now = latest(recording->now, time);
    json_begin(line, NULL);
    json_seconds(line, "at", recording->now);
    if (event)
        json_text(line, "event", event);
    return line;
}

static struct buffer *begin(struct recording *recording, const char *event)
{
    return begin_at(recording, event, recording->node->now);
}

static void send_line(struct recording *recording, bool at_once)
{
    struct clients *clients = recording->clients;

    json_end_line(&clients->line);
    for (struct client *client = clients->first; client; client = client->next) {
        if (!client->records)
            continue;
        client_push(client, &clients->line);
        if (at_once)
            client_release(client);
    }
}

/* Returns true if the recorders had heard otherwise. */
static bool remember_bus(struct recording *recording)
{
    const struct health *health = &recording->node->health;
    bool changed = recording->asks != health->table->asks || recording->self != health->table->self;

    recording->asks = health->table->asks;
    recording->self = health->table->self;
    for (size_t i = 0; i < TROUBLE_COUNT; i++) {
        changed |= recording->troubles[i] != health->troubles[i].since;
        recording->troubles[i] = health->troubles[i].since;
    }
    return changed;
}

/* `only` is NULL for every recorder. */
static void send_checkpoint(struct recording *recording, struct client *only)
{
    struct buffer *line = begin(recording, "checkpoint");

    json_seconds(line, "clock_offset", recording->clock_offset);
    json_text(line, "interface", recording->node->config->bus.interface);
    checkpoint_write(line, &recording->node->health, CHECKPOINT_WHOLE);
    json_end_line(line);
    for (struct client *client = recording->clients->first; client; client = client->next) {
        if (!client->records || (only && client != only))
            continue;
        /* Its size follows from the configuration, so it is no sign of a slow reader. */
        client->replies_out += only ? 0 : line->length;
        if (only)
            buffer_add(&client->out, line->data, line->length);
        else
            client_push(client, line);
        client->out.failed |= line->failed;
    }
    if (!only)
        recording->checkpoint_at = recording->now + CHECKPOINT_PERIOD;
}

/* Returns true if the clock has been set, which takes a checkpoint. */
static bool check_clock(struct recording *recording)
{
    usec offset = wall_clock_offset();
    usec step = offset - recording->clock_offset;

    recording->clock_checked = recording->node->now;
    if (llabs(step) < CLOCK_STEP_LEAST)
        return false;
    json_seconds(begin(recording, "clock"), "step", step);
    send_line(recording, false);
    recording->clock_offset = offset;
    send_checkpoint(recording, NULL);
    return true;
}

static void catch_up(struct recording *recording, usec now)
{
    const struct node *node = recording->node;
    const struct device *device = NULL;

    /* This note keeps the time of the line before it, at which the device was still online. */
    while ((device = sieve_take_silent(&recording->sieve, node->table, now))) {
        usec heard = earliest(device->live.heard, now);
        struct buffer *line = begin_at(recording, "heard", heard);

        json_text(line, "device", device->config->name);
        json_seconds(line, "heard", heard);
        send_line(recording, false);
    }
    recording->now = latest(recording->now, now);
    if (remember_bus(recording)) {
        checkpoint_write_bus(begin(recording, "bus"), &node->health, CHECKPOINT_WHOLE);
        send_line(recording, false);
    }
}

static void on_frame(void *context, const struct can_frame *frame, bool ours, usec now)
{
    struct recording *recording = context;

    if (!is_wanted(recording))
        return;
    catch_up(recording, now);
    if (!ours && !sieve_passes(&recording->sieve, &recording->node->health, frame, now))
        return;
    if (recording->now >= recording->checkpoint_at)
        send_checkpoint(recording, NULL);
    json_text(begin(recording, NULL), "frame", frame_text(frame).text);
    send_line(recording, false);
}

static void on_frames_lost(void *context, usec now)
{
    struct recording *recording = context;
    const struct node *node = recording->node;

    if (!is_wanted(recording))
        return;
    catch_up(recording, now);
    json_flag(begin(recording, "lost"), "link", !node_is_up(node) || node->listening_since == now);
    send_line(recording, false);
}

void recording_init(struct recording *recording, struct node *node, struct clients *clients)
{
    *recording = (struct recording){.node = node, .clients = clients};
    node->tap = (struct node_tap){
        .on_frame = on_frame, .on_frames_lost = on_frames_lost, .context = recording};
}

/* A replay has no writes, so it must be told what they have made stale. */
static void note_stale(struct recording *recording, const struct event *event)
{
    const struct value *value = event->value;
    const struct fault_state *faults = &event->device->live.active;
    usec heard = value ? value->heard : faults->heard;

    if ((value ? value->quality : faults->quality) != QUALITY_STALE || heard == NEVER)
        return;
    struct buffer *line = begin(recording, "stale");
    json_text(line, "device", event->device->config->name);
    json_text(line, "signal", value ? value->signal->name : NULL);
    json_seconds(line, "heard", heard);
    send_line(recording, false);
}

void recording_event(struct recording *recording, const struct event *event)
{
    if (!is_wanted(recording) || event->device->table != recording->node->table ||
        event->device->codec->is_battery)
        return;
    if (event->kind == EVENT_OFFLINE) {
        catch_up(recording, recording->node->now);
        json_text(begin(recording, "offline"), "device", event->device->config->name);
        send_line(recording, false);
    } else if (event->kind == EVENT_ONLINE && table_count_online(event->device->table) == 1) {
        /* Files that end in a silence are read as saying that it still lasts. */
        json_text(begin(recording, "online"), "device", event->device->config->name);
        send_line(recording, true);
    } else if (recording->node->writes &&
               (event->kind == EVENT_VALUE || event->kind == EVENT_FAULT_QUALITY)) {
        note_stale(recording, event);
    }
}

void recording_finding(struct recording *recording, const struct finding *finding,
                       enum finding_change change)
{
    if (!is_wanted(recording) || change == FINDING_DUE_AGAIN)
        return;
    catch_up(recording, recording->node->now);
    struct buffer *line = begin(recording, "finding");
    json_text(line, "id", finding->id);
    json_text(line, "level", level_name(change == FINDING_RAISED ? finding->level : LEVEL_OK));
    send_line(recording, true);
}

void recording_link(struct recording *recording, const char *state, usec now)
{
    if (!is_wanted(recording))
        return;
    catch_up(recording, now);
    json_text(begin(recording, "link"), "state", state);
    send_line(recording, false);
}

void recording_write(struct recording *recording, const struct ucred *peer, const char *request,
                     const char *result, const char *old)
{
    if (!is_wanted(recording))
        return;
    struct buffer *line = begin(recording, "write");
    json_count(line, "uid", peer->uid);
    json_count(line, "pid", (uint64_t)peer->pid);
    json_text(line, "request", request);
    json_text(line, "result", result);
    json_text(line, "old", old);
    send_line(recording, true);
}

void recording_wake(struct recording *recording, usec since, usec now)
{
    if (!is_wanted(recording))
        return;
    json_seconds(begin_at(recording, "wake", now), "since", since);
    send_line(recording, true);
    recording->sieve = (struct sieve){0};
}

void recording_checkpoint(struct recording *recording)
{
    if (is_wanted(recording) && !check_clock(recording))
        send_checkpoint(recording, NULL);
}

void recording_reload(struct recording *recording)
{
    recording->sieve = (struct sieve){0};
    if (is_wanted(recording))
        send_checkpoint(recording, NULL);
}

void recording_stop(struct recording *recording)
{
    if (!is_wanted(recording))
        return;
    check_clock(recording);
    catch_up(recording, clock_now());
    begin(recording, "stop");
    send_line(recording, true);
}

void recording_settle(struct recording *recording)
{
    if (!is_wanted(recording))
        return;
    catch_up(recording, recording->node->now);
    if (recording->node->now >= recording->clock_checked + CLOCK_CHECK_GAP)
        check_clock(recording);
}

usec recording_deadline(const struct recording *recording)
{
    return is_wanted(recording) ? sieve_deadline(&recording->sieve, recording->node->table) : NEVER;
}

static bool read_batch(const struct request *request, usec *batch, struct problem *problem)
{
    const char *end = "";
    decimal seconds = 0;

    if (request->count == 1)
        return true;
    if (request->count > 2 || decimal_parse(request->words[1], &end, &seconds) < 0 || *end ||
        seconds < 0 || seconds > UNITS(BATCH_MAX_SECONDS))
        return refuse(problem, ERROR_BAD_REQUEST,
                      "expected: record [SECONDS], with 0 to %d, or record --flush",
                      BATCH_MAX_SECONDS);
    *batch = seconds / 1000;
    return true;
}

static bool has_room(const struct client *client, struct problem *problem)
{
    size_t count = 0;

    for (const struct client *other = client->clients->first; other; other = other->next)
        count += other != client && other->records && other->user == client->user;
    return count < RECORDERS_OF_A_USER ||
           refuse(problem, ERROR_BUSY, "uid %u has %d recorders, which is the limit",
                  client->peer.uid, RECORDERS_OF_A_USER);
}

static void start_afresh(struct recording *recording)
{
    recording->sieve = (struct sieve){0};
    recording->clock_offset = wall_clock_offset();
    recording->checkpoint_at = recording->node->now + CHECKPOINT_PERIOD;
    remember_bus(recording);
}

bool recording_serve(struct recording *recording, struct client *client, struct request *request,
                     struct problem *problem)
{
    bool flush = request_take_flag(request, "--flush");
    usec batch = BATCH_USUAL;

    if (!request_expect_no_flag(request, "--flush", problem) ||
        !read_batch(request, &batch, problem) || !client_may_subscribe(client, problem) ||
        !has_room(client, problem))
        return false;
    if (flush && (!client->records || request->count > 1))
        return refuse(problem, ERROR_BAD_REQUEST,
                      "record --flush stands alone, and follows record");
    if (is_wanted(recording))
        check_clock(recording);
    else
        start_afresh(recording);
    catch_up(recording, recording->node->now);
    /* Those lines may have put it too far behind. */
    if (client->fd < 0)
        return true;
    reply_begin(&client->out, true);
    json_seconds(&client->out, "at", recording->now);
    json_end_line(&client->out);
    if (flush)
        return true;
    client_set_records(client, true);
    client->hold = batch;
    send_checkpoint(recording, client);
    return true;
}
