/* Holds the state of the bus, and tells the node of it and of the frames that come. link.h keeps
 * the socket open, and frames.h says when it is read. */
#pragma once

#include "daemon/bus/bus_socket.h"
#include "daemon/journal/journal.h"
#include "lib/base/buffer.h"

#define RETRY_FIRST MILLISECONDS(100)
/* How long a link may stay bus-off beyond its own restart-ms. The wait doubles while restarts bring
 * no lasting cure, since each one disturbs a bus that is in trouble. */
#define RESTART_FIRST SECONDS(1)
#define RESTART_MAX SECONDS(120)
#define RESTART_CURED_AFTER SECONDS(300)
/* The batches of one turn are limited, so that a flood leaves time for clients and watchdog. */
#define BATCHES_A_TURN 4

enum bus_state { BUS_DOWN, BUS_ABSENT, BUS_OFF, BUS_UP };

struct bus {
    /* The owner sets these before bus_init. The bus takes its configuration from the node. */
    sd_event *loop;
    struct node *node;
    struct journal *journal;
    void (*on_change)(void *context); /* of `state`, before the node hears of it */
    void *context;
    bool wanted_at_once; /* the owner sets it while a client wants each change as it comes */

    usec now;
    enum bus_state state;
    char hint[sizeof(struct problem)]; /* why it is not up */
    struct bus_socket socket;
    sd_event_source *monitor;
    int netlink; /* for asking about the link, or -1 */

    struct link_info link; /* as of `checked_at` */
    struct link_difference difference;
    bool refuses_restart_ms;
    usec checked_at;
    usec check_at;
    usec backoff;
    usec next_bring_up;
    usec restart_at; /* of a link that stays bus-off, or NEVER */
    usec restart_backoff;
    usec restarted_at;

    usec last_read;
    size_t streak;  /* frames that came with no pause between */
    usec resume_at; /* when to read the frames that are left to gather, or NEVER */
    bool deferred;  /* they gather for up to WAIT_MOST, and are then taken as of when they came */
    usec last_frame;
    usec frame_before;
    uint64_t received;
    uint64_t dropped;
    uint64_t overruns;
    uint64_t overruns_told; /* by error frames since `checked_at` */
};

void bus_init(struct bus *bus);
void bus_close(struct bus *bus);

/* Passes on a turn's packets, or a whole `backlog` as of when each came. Returns their number. */
size_t bus_receive(struct bus *bus, bool backlog);
/* Passes on what still waits in the socket, and closes it. */
void bus_close_socket(struct bus *bus);
/* Does the same and looks again soon, as the link is gone or another is configured. */
void bus_leave(struct bus *bus);

/* Writes the member "bus" of a status reply. */
void bus_render(const struct bus *bus, struct buffer *out);
const char *bus_state_name(enum bus_state state);

void bus_set_state(struct bus *bus, enum bus_state state, const char *hint);
void bus_went_off(struct bus *bus);
void bus_lose_frames(struct bus *bus, const char *where);
void bus_report_troubles(const struct bus *bus);

/* A restart_ms of 0 says that the link is to stay off. */
static inline bool bus_restarts_link(const struct bus *bus)
{
    const struct bus_config *config = &bus->node->config->bus;

    return config->bitrate && config->restart_ms && !config->unix_path;
}
