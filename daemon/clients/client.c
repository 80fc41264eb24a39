/* Buffers the input and output of a connection, within its limits. */
#include "daemon/clients/client.h"

#include "lib/protocol/replies.h"
#include "os/clock.h"
#include "os/files.h"

#include <errno.h>
#include <stdlib.h>

#define BACKLOG_MAX (1024 * 1024)
/* While this much of a client's output is unsent, its next request has to wait. */
#define OUTPUT_PAUSE (16 * 1024)
/* A buffer that has grown beyond this is freed once it is empty. */
#define OUTPUT_KEPT (16 * 1024)
/* Lines that are held back go out at this size. It is below OUTPUT_PAUSE and OUTPUT_KEPT, so
 * holding back delays no request and allocates nothing. */
#define HELD_MAX (12 * 1024)
#define REQUESTS_A_TURN 8

bool client_may_subscribe(const struct client *client, struct problem *problem)
{
    return !client->reserved ||
           refuse(problem, ERROR_BUSY, "too many connections; this one is only for short requests");
}

void client_set_watch(struct client *client, struct watch *watch, bool prompt)
{
    client->clients->prompt_count += (size_t)(prompt - client->prompt);
    client->prompt = prompt;
    client->clients->watcher_count += (size_t)((watch != NULL) - (client->watch != NULL));
    free(client->watch);
    client->watch = watch;
}

void client_set_records(struct client *client, bool records)
{
    client->clients->recorder_count += (size_t)(records - client->records);
    client->records = records;
}

void client_release(struct client *client)
{
    client->held_until = 0;
    client->clients->unsettled = true;
}

struct buffer *clients_new_line(struct clients *clients)
{
    buffer_clear(&clients->line);
    return &clients->line;
}

static void unsubscribe(struct client *client)
{
    client_set_watch(client, NULL, false);
    client_set_records(client, false);
}

void client_close(struct client *client)
{
    if (client->fd < 0)
        return;
    client->source = sd_event_source_unref(client->source);
    file_close(&client->fd);
    client->wants_stored = false;
    users_leave(&client->clients->users, client->user);
    client->user = NULL;
    client->clients->count--;
    client->clients->unsettled = true;
    client->write = NULL;
    unsubscribe(client);
    buffer_free(&client->out);
}

void client_drop(struct client *client, const char *why)
{
    struct buffer *out = &client->out;
    const char *end = out->length > 0 ? memchr(out->data, '\n', out->length) : NULL;
    int room = 1024 * 1024;

    journal_say(client->clients->journal, ENTRY_CLIENT, LOG_WARNING,
                "a client (pid %d, uid %u) was dropped: %s", client->peer.pid, client->peer.uid,
                why);
    /* Enlarge the socket buffer, so that the rest of the current line and the reason both fit. */
    setsockopt(client->fd, SOL_SOCKET, SO_SNDBUF, &room, sizeof room);
    out->length = end ? (size_t)(end - out->data) + 1 : 0;
    event_begin(out, clock_wall(), "dropped");
    json_text(out, "message", why);
    json_end_line(out);
    if (!out->failed)
        send(client->fd, out->data, out->length, MSG_NOSIGNAL);
    client_close(client);
}

void client_push(struct client *client, const struct buffer *line)
{
    if (client->out.length + line->length > BACKLOG_MAX + client->replies_out) {
        client_drop(client, "it fell more than 1 MiB behind");
        return;
    }
    if (client->hold > 0 && client->out.length == 0 && !client_is_waiting(client)) {
        buffer_reserve(&client->out, HELD_MAX);
        client->held_until = client->clients->now + client->hold;
        client->clients->release_at = earliest(client->clients->release_at, client->held_until);
    }
    buffer_add(&client->out, line->data, line->length);
    client->out.failed |= line->failed;
    if (client->held_until == 0 || client->out.length >= HELD_MAX || client->out.failed)
        client_release(client);
}

static bool has_request(const struct client *client)
{
    return client->in_length > 0 && (client->ended || client->in_length == REQUEST_SIZE_MAX ||
                                     memchr(client->in, '\n', client->in_length));
}

static void send_output(struct client *client)
{
    struct buffer *out = &client->out;
    ssize_t size = send(client->fd, out->data, out->length, MSG_NOSIGNAL);

    client->gone |= size < 0 && errno != EAGAIN;
    if (client->gone)
        size = (ssize_t)out->length;
    size_t sent = size > 0 ? (size_t)size : 0;
    buffer_consume(out, sent);
    client->replies_out -= sent < client->replies_out ? sent : client->replies_out;
    client->blocked = out->length > 0;
    if (out->length == 0 && out->capacity > OUTPUT_KEPT)
        buffer_free(out);
}

void client_flush(struct client *client)
{
    if (client->out.failed)
        client_close(client);
    if (client->fd < 0)
        return;
    if (client->held_until > client->clients->now)
        client->clients->release_at = earliest(client->clients->release_at, client->held_until);
    else
        client->held_until = 0;
    if (client->out.length > 0 && !client->blocked && client->held_until == 0)
        send_output(client);
    if (client->gone)
        unsubscribe(client);
    bool more = has_request(client);
    bool waiting = client_is_waiting(client);
    /* A request that is already buffered raises no EPOLLIN. We ask for EPOLLOUT instead, which
     * comes at once if the socket has room, and so gives that request a turn. */
    uint32_t events = (client->blocked || (more && !waiting) ? EPOLLOUT : 0U) |
                      (client->ended || more ? 0U : EPOLLIN);
    if (events == 0 && !waiting && !client->watch && !client->records) {
        client_close(client);
        return;
    }
    /* epoll reports a hang-up without end, so the source is off while its request is pending. */
    if (client->gone)
        sd_event_source_set_enabled(client->source, waiting ? SD_EVENT_OFF : SD_EVENT_ON);
    sd_event_source_set_io_events(client->source, events);
}

static void take_request(struct client *client, request_handler *handler, void *context)
{
    const char *newline = memchr(client->in, '\n', client->in_length);
    size_t length = newline ? (size_t)(newline - client->in) : client->in_length;
    bool too_long = length == REQUEST_SIZE_MAX;
    size_t before = client->out.length;
    struct problem problem;

    if (too_long && !client->skipping) {
        problem_set(&problem, ERROR_BAD_REQUEST, "a request has at most %d bytes",
                    REQUEST_SIZE_MAX);
        reply_problem(&client->out, &problem);
    } else if (!client->skipping) {
        client->cut_short = !newline;
        handler(context, client, client->in, length);
    }
    client->skipping = too_long;
    if (client->out.length > before)
        client->replies_out += client->out.length - before;
    length += newline != NULL;
    client->in_length -= length;
    memmove(client->in, client->in + length, client->in_length);
}

static void read_input(struct client *client)
{
    ssize_t size =
        recv(client->fd, client->in + client->in_length, REQUEST_SIZE_MAX - client->in_length, 0);

    if (size > 0)
        client->in_length += (size_t)size;
    else if (size == 0 || errno != EAGAIN)
        client->ended = true;
}

void client_set_priority(struct client *client)
{
    if (client->fd >= 0)
        sd_event_source_set_priority(client->source, user_has_had_slice(client->user)
                                                         ? SD_EVENT_PRIORITY_IDLE
                                                         : SD_EVENT_PRIORITY_NORMAL);
}

void client_serve(struct client *client, request_handler *handler, void *context)
{
    usec now = client->clients->now;

    client->gone |= (client->ready_events & (EPOLLHUP | EPOLLERR)) != 0;
    client->blocked &= !client->gone && !(client->ready_events & EPOLLOUT);
    if (client->ready_events & EPOLLIN)
        read_input(client);
    for (int i = 0; i < REQUESTS_A_TURN && client->fd >= 0 && !client_is_waiting(client) &&
                    client->out.length < OUTPUT_PAUSE && has_request(client) &&
                    (i == 0 || clock_now() < now + TIME_SLICE);
         i++) {
        client->last_request = now;
        take_request(client, handler, context);
    }
    client->held_until = 0;
    client_flush(client);
    client->clients->unsettled |= client->blocked || client->wants_stored;
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *context)
{
    struct client *client = context;

    (void)source, (void)fd;
    client->ready_events = events;
    client->clients->ready = client;
    return 0;
}

struct client *client_new(struct clients *clients, sd_event *loop, int fd, const struct ucred *peer)
{
    struct client *client = malloc(sizeof *client);
    struct user *user = client ? users_join(&clients->users, peer->uid) : NULL;
    sd_event_source *source = NULL;

    if (!user || sd_event_add_io(loop, &source, fd, EPOLLIN, on_ready, client) < 0) {
        if (user)
            users_leave(&clients->users, user);
        free(client);
        return NULL;
    }
    *client = (struct client){.clients = clients,
                              .next = clients->first,
                              .source = source,
                              .fd = fd,
                              .peer = *peer,
                              .user = user};
    clients->first = client;
    clients->count++;
    client_set_priority(client);
    return client;
}
