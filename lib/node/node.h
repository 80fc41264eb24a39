/* Makes us a node on the bus: it joins the state table to everything that transmits. It has no
 * descriptor and no clock. The caller gives it frames and the time, and writes the frames that it
 * offers. */
#pragma once

#include "lib/health/health.h"
#include "lib/node/address_claim.h"
#include "lib/node/polls.h"

#define FILTERS_MAX 512 /* the kernel's limit for one socket */

/* When we next send what to one device. */
struct schedule {
    struct polls polls;
    usec feed_due[FEEDS_MAX];
    usec next_command;
};

/* What the CAN adapter can do. */
struct adapter {
    bool listen_only;
};

/* Whoever is told of what comes from the bus, before the node takes it. It may be zeroed. */
struct node_tap {
    void (*on_frame)(void *context, const struct can_frame *frame, bool ours, usec now);
    void (*on_frames_lost)(void *context, usec now);
    void *context;
};

struct node {
    const struct config *config;
    struct table *table;
    struct observer observer;
    struct health health; /* the caller may set its observer */
    struct node_tap tap;  /* the caller may set it */
    /* If the caller sets it, it hears first of a suspend, with the observer's context. */
    void (*on_wake)(void *context, usec since, usec now);
    struct tx_queue tx_queue;
    struct address_claim claim;
    struct schedule schedules[DEVICES_MAX]; /* by device->index */
    struct pending_write *writes;           /* the writes, oldest first */
    usec polls_deadline;
    usec feeds_deadline;
    usec writes_deadline;
    usec filters_deadline;
    uint64_t narrowed; /* a bit for each ECU of which the filters admit only what we decode */
    usec next_claims_request; /* the next request for all claims is not sooner */
    usec now;
    usec slept;           /* see node_resume */
    usec bus_heard;       /* the last frame of another node, or LONG_AGO */
    usec listening_since; /* NEVER without a link */
    uint32_t identity;
    struct pgn_range guarded;  /* from guard_pgns */
    uint32_t untargeted_heard; /* bit N says that the guard has heard a codecs[N] */
    struct adapter adapter;
    uint8_t filtered_address; /* our address, as the filters have it */
    bool claims_wanted;       /* a Request for all claims is to be sent */
    bool feeds_idle;          /* a feed waits for its source or its receiver */
    bool filters_changed;     /* for the caller to act on, and clear */
};

/* `config` must outlive the node. `identity` goes into our NAME. Returns false if memory ran out.
 */
bool node_init(struct node *node, const struct config *config, uint32_t identity,
               struct observer observer);
void node_destroy(struct node *node);

/* A new configuration takes two calls. node_prepare ends the writes that cannot go on, and returns
 * the new table, or NULL if memory ran out. Once they are collected, node_reconfigure adopts it. */
struct table *node_prepare(struct node *node, const struct config *config, usec now);
void node_reconfigure(struct node *node, struct table *table, usec now);

void node_adapter(struct node *node, struct adapter adapter, usec now);
void node_link(struct node *node, bool up, usec now);
/* Frames were lost on the way to us. */
void node_frames_lost(struct node *node, usec now);
void node_receive(struct node *node, const struct can_frame *frame, usec now);
/* The kernel has echoed a frame of ours. */
void node_echo(struct node *node, const struct can_frame *frame, usec now);

/* After a suspend, set node->slept to its length, pass in the frames that were waiting, and call
 * this. The suspend is placed in the first gap between them that is long enough, or else here. */
void node_resume(struct node *node, usec now);

/* Brings the values and the verdict up to `now`, and sends nothing. */
void node_expire(struct node *node, usec now);

/* Does what is due. Call it after any of the above, and at node_deadline. */
void node_tick(struct node *node, usec now);
usec node_deadline(const struct node *node);
/* Says when there is next something to send, or the filters are to change. Unlike node_deadline, it
 * leaves out what only makes a value stale or changes the verdict. That comes out the same if it is
 * done later, as long as the frames up to then are passed in first, each with its own time. */
usec node_action_deadline(const struct node *node);
/* Whether received frames may be left in the kernel for a while, apart from those that
 * node_urgent_filters admit. They may not while something of ours waits for a frame. */
bool node_can_wait(const struct node *node);

/* Ticks, and returns the frame to write now or NULL; see tx_queue_next for what follows. Every
 * frame that we send comes from here. One could wake a whole vehicle, so there is none on a parked
 * bus. */
const struct can_frame *node_next_frame(struct node *node, usec now);

/* Gives the kernel filters that admit all that we need, and returns their number. */
size_t node_filters(const struct node *node, struct can_filter filters[FILTERS_MAX]);
/* Does the same for those of the frames that need an answer or new filters at once, or that only an
 * alarm causes. */
size_t node_urgent_filters(const struct node *node, struct can_filter filters[FILTERS_MAX]);
/* Narrows the filters for an ECU that has just been heard, and widens them once it has not. */
void filters_review(struct node *node, usec now);

/* Makes every feed due now. */
void feeds_restart(struct node *node);
/* Wakes the feeds that wait for their source or their receiver, if the event may end that wait. */
void feeds_hear(struct node *node, const struct event *event);
/* Sends the feeds that are due. Those of one PGN share a frame, at the shortest of their periods.
 */
void feeds_tick(struct node *node, usec now);

static inline bool node_is_up(const struct node *node)
{
    return node->listening_since != NEVER;
}

static inline bool node_only_listens(const struct node *node)
{
    return node->config->bus.listen || node->adapter.listen_only;
}

/* A bus that is awake can seem silent for almost this long, as the filters may hide an ECU's frames
 * for 2 s. */
#define PARKED_AFTER MILLISECONDS(2500)

static inline bool node_is_parked(const struct node *node, usec now)
{
    return node->table->all_sleep && now >= node->bus_heard + PARKED_AFTER;
}

/* As claim_state_name, but a claim that waits for the bus to wake has not begun. */
static inline const char *node_claim_name(const struct node *node)
{
    bool waits = node->claim.state != CLAIM_HELD && !node->claim.was_lost;

    return waits && node_is_parked(node, node->now) ? "none" : claim_state_name(&node->claim);
}
