/* The frames that wait to be sent. Only one at a time is handed to the kernel, which cannot be made
 * to give a frame back: on a bus where nothing acknowledges, the rest expire here instead of going
 * out in a burst minutes later. */
#pragma once

#include "lib/base/usec.h"
#include "lib/j1939/message.h"

#define OUTBOX_SIZE 64

enum fate {
    FATE_NONE,
    FATE_QUEUED,
    FATE_IN_FLIGHT, /* the kernel has it */
    FATE_SENT,      /* the kernel has echoed it */
    FATE_DROPPED,   /* it was never handed over */
    FATE_UNKNOWN,   /* it was handed over, and no echo came */
};

struct parcel {
    struct can_frame frame;
    usec expires;
    enum fate *fate; /* kept up to date, if not NULL */
    bool claiming;   /* it has its source address, and may go before we hold one */
    bool replaces;   /* a waiting frame with the same identifier */
};

/* Zeroed, it is empty. */
struct outbox {
    struct parcel queue[OUTBOX_SIZE];
    size_t count;
    struct parcel flight;
    bool flying;
    usec flight_since;
    usec give_up_at;
    usec retry_at;
    usec refused_since;
    bool refused;
    bool stalled; /* for a second or more, and no frame has left since */
    uint64_t sent;
};

/* False if it is full. The last few places are kept for parcels whose fate is followed. */
bool outbox_add(struct outbox *outbox, struct parcel parcel);

/* Stops following a fate, and drops its frame if that still waits. */
void outbox_withdraw(struct outbox *outbox, enum fate *fate);

/* Drops what waits. */
void outbox_clear(struct outbox *outbox);
/* Also gives up on the frame in flight: the link has gone. */
void outbox_reset(struct outbox *outbox);

/* The frame to write now, or NULL. `self` is our address, or ADDRESS_NULL. The caller then tells
 * whether the kernel took it, or had no room. */
const struct can_frame *outbox_next(struct outbox *outbox, uint8_t self, usec now);
void outbox_written(struct outbox *outbox, usec now);
void outbox_refused(struct outbox *outbox, usec now);

void outbox_echo(struct outbox *outbox, const struct can_frame *frame);

/* Another node was heard. It would have acknowledged, so an echo that is overdue was lost. */
static inline void outbox_heard(struct outbox *outbox, usec now)
{
    if (outbox->flying && outbox->stalled && outbox->give_up_at == NEVER)
        outbox->give_up_at = now + SECONDS(1);
}

/* True if it gave up on the frame in flight. */
bool outbox_tick(struct outbox *outbox, usec now);
usec outbox_deadline(const struct outbox *outbox);
