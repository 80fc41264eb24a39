/* Holds one connection, which takes lines in and sends lines out. An error closes only that
 * connection. client_drop is the one place where the daemon ends one for exceeding a limit. */
#pragma once

#include "daemon/clients/users.h"
#include "daemon/journal/journal.h"
#include "lib/base/buffer.h"
#include "lib/protocol/request.h"

#include <sys/socket.h>
#include <systemd/sd-event.h>

/* All the connections. It starts zeroed, apart from `journal` and `release_at`. */
struct clients {
    struct journal *journal;
    struct client *first;
    struct users users;
    size_t count; /* of those that are open */
    size_t watcher_count;
    size_t prompt_count; /* of the watchers that want each change at once */
    size_t recorder_count;
    usec lag;  /* how long ago the change that is being told of happened */
    usec wall; /* the wall clock in this turn, or 0 until a watcher's line needs it */
    usec now;
    usec release_at;      /* no output is held back beyond this; NEVER if none is */
    struct client *ready; /* the one that the loop has just woken for, or NULL */
    bool unsettled;       /* a client has new output, has closed, or waits for the bus */
    struct buffer line;   /* the line that is being sent to several */
};

struct client {
    struct clients *clients;
    struct client *next;
    sd_event_source *source;
    int fd; /* -1 once it is closed; the server frees it soon after */
    uint32_t ready_events;
    usec last_request;
    struct ucred peer;
    struct user *user; /* NULL once it is closed */
    bool reserved;     /* it has one of the places that are kept for writes */

    /* While `wants_stored` or `write` is set, its later requests wait. */
    bool wants_stored;
    char stored_device[DEVICE_NAME_MAX + 1]; /* "" for all */
    uint64_t awaited; /* a bit for each device that has yet to give its stored faults */
    const struct write_request *write;

    struct watch *watch; /* one block from malloc, or NULL */
    bool prompt;
    bool records;
    /* Lines that are pushed may wait this long, so that the client wakes once for many. They go
     * sooner if they fill a batch, if the client makes a request, or on client_release. */
    usec hold;
    usec held_until; /* or 0 */
    struct buffer out;
    size_t replies_out; /* at most this much of `out` is replies, not a watcher's backlog */
    bool blocked;       /* the socket is full */

    bool gone;      /* it reads no more, but the writes that it sent are still made */
    bool ended;     /* it has half-closed */
    bool skipping;  /* the rest of a line that was too long is being discarded */
    bool cut_short; /* the request that is being answered has no newline */
    size_t in_length;
    char in[REQUEST_SIZE_MAX + 1];
};

/* Takes over `fd`, unless it returns NULL. */
struct client *client_new(struct clients *clients, sd_event *loop, int fd,
                          const struct ucred *peer);
/* Closes it, if it is still open. The server then takes it off the list, and frees it. */
void client_close(struct client *client);

/* Answers one request. line[length] is writable. */
typedef void request_handler(void *context, struct client *client, char *line, size_t length);

/* Reads what the client has sent, and has a few of its requests answered. */
void client_serve(struct client *client, request_handler *handler, void *context);

/* Puts the client behind all others if its user has used up its time slice in this round. */
void client_set_priority(struct client *client);

/* Sends what it can, and decides what to wait for next. */
void client_flush(struct client *client);

/* Adds a line for a watcher, or drops the watcher if it is too far behind. */
void client_push(struct client *client, const struct buffer *line);
void client_release(struct client *client);

/* Empties and returns clients->line. */
struct buffer *clients_new_line(struct clients *clients);

/* Returns false, with the problem set, if its place is not one for `watch` or `record`. */
bool client_may_subscribe(const struct client *client, struct problem *problem);
void client_set_records(struct client *client, bool records);

/* Replaces its watch, and frees the old one. `watch` may be NULL. */
void client_set_watch(struct client *client, struct watch *watch, bool prompt);

/* Tells the client and the journal why, and closes it. */
void client_drop(struct client *client, const char *why);

static inline bool client_is_waiting(const struct client *client)
{
    return client->write || client->wants_stored;
}
