/* Defines the state that the parts of the node share. node.h drives them. */
#pragma once

#include "lib/health/health.h"
#include "lib/node/address_claim.h"
#include "lib/state/freshness.h"

/* The tries of one question. */
struct poll {
    bool demanded; /* by a client or a write, whether or not the answer is current */
    bool refused;
    bool reversed; /* the form of the last try */
    bool probe;    /* the last try was a probe */
    unsigned tries;
    usec asked_at;
    usec others_asked_at; /* an answer may then be to them, and not to us */
    usec retry_at;
};

/* All that is being asked of one device. */
struct polls {
    struct poll each[QUESTION_COUNT];
    usec deadline;
    usec held_until;           /* what a probe asks is not asked otherwise before this */
    usec commanded_at;         /* by another tool */
    uint32_t last_change;      /* the PGN of its latest on-change message, or 0 */
    uint32_t change_to_repeat; /* what that was at the last probe */
    bool answered;             /* it has answered the last probe */
    size_t next_route;
    bool refused_routes[VALUES_MAX];
    bool reversed; /* the form of Request that the device last answered */
    bool faulty;   /* its last DM1 had a fault */
};

/* When we next send what to one device. */
struct schedule {
    struct polls polls;
    usec feed_due[FEEDS_MAX];
    usec next_command;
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
    bool adapter_only_listens;
    uint8_t filtered_address; /* our address, as the filters have it */
    bool claims_wanted;       /* a Request for all claims is to be sent */
    bool feeds_idle;          /* a feed waits for its source or its receiver */
    bool filters_changed;     /* for the caller to act on, and clear */
};

static inline bool node_is_up(const struct node *node)
{
    return node->listening_since != NEVER;
}

static inline bool node_only_listens(const struct node *node)
{
    return node->config->bus.listen || node->adapter_only_listens;
}

/* A bus that is awake can seem silent for almost this long, as the filters may hide an ECU's frames
 * for 2 s. */
#define PARKED_AFTER MILLISECONDS(2500)

static inline bool node_is_parked(const struct node *node, usec now)
{
    return node->table->all_sleep && now >= node->bus_heard + PARKED_AFTER;
}
