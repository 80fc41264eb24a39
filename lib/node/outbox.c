#include "lib/node/outbox.h"

#include <string.h>

#define RESERVED 24
#define STALLED_AFTER SECONDS(1)
#define RETRY_SOON MILLISECONDS(20)
#define RETRY_STALLED MILLISECONDS(250)

static void settle(struct parcel *parcel, enum fate fate)
{
    if (parcel->fate)
        *parcel->fate = fate;
}

static void remove_at(struct outbox *outbox, size_t at, enum fate fate)
{
    settle(&outbox->queue[at], fate);
    outbox->count--;
    memmove(&outbox->queue[at], &outbox->queue[at + 1],
            (outbox->count - at) * sizeof(struct parcel));
}

/* The source is left out: it is filled in last. */
static bool supersedes(const struct parcel *parcel, const struct parcel *waiting)
{
    struct can_frame frame = waiting->frame;

    if (!waiting->claiming)
        frame_set_source(&frame, ADDRESS_NULL);
    return !parcel->fate && !waiting->fate &&
           (parcel->replaces ? frame.can_id == parcel->frame.can_id
                             : frame_equal(&frame, &parcel->frame));
}

bool outbox_add(struct outbox *outbox, struct parcel parcel)
{
    size_t at = 0;

    while (at < outbox->count && !supersedes(&parcel, &outbox->queue[at]))
        at++;
    if (at == outbox->count) {
        if (at >= (parcel.fate ? OUTBOX_SIZE : OUTBOX_SIZE - RESERVED))
            return false;
        outbox->count++;
    }
    outbox->queue[at] = parcel;
    settle(&parcel, FATE_QUEUED);
    return true;
}

void outbox_withdraw(struct outbox *outbox, enum fate *fate)
{
    for (size_t i = outbox->count; i-- > 0;)
        if (outbox->queue[i].fate == fate)
            remove_at(outbox, i, FATE_DROPPED);
    if (outbox->flying && outbox->flight.fate == fate) {
        *fate = FATE_UNKNOWN;
        outbox->flight.fate = NULL;
    }
}

void outbox_clear(struct outbox *outbox)
{
    while (outbox->count > 0)
        remove_at(outbox, outbox->count - 1, FATE_DROPPED);
}

static void land(struct outbox *outbox, enum fate fate)
{
    if (outbox->flying)
        settle(&outbox->flight, fate);
    outbox->flying = false;
}

void outbox_reset(struct outbox *outbox)
{
    outbox_clear(outbox);
    land(outbox, FATE_UNKNOWN);
    outbox->refused = outbox->stalled = false;
}

static void drop_expired(struct outbox *outbox, usec now)
{
    for (size_t i = outbox->count; i-- > 0;)
        if (now >= outbox->queue[i].expires)
            remove_at(outbox, i, FATE_DROPPED);
}

const struct can_frame *outbox_next(struct outbox *outbox, uint8_t self, usec now)
{
    if (outbox->flying || (outbox->refused && now < outbox->retry_at))
        return NULL;
    outbox->retry_at = 0;
    drop_expired(outbox, now);
    for (size_t i = 0; i < outbox->count; i++) {
        struct parcel parcel = outbox->queue[i];

        if (!parcel.claiming && self == ADDRESS_NULL)
            continue;
        if (!parcel.claiming)
            frame_set_source(&parcel.frame, self);
        memmove(&outbox->queue[1], &outbox->queue[0], i * sizeof parcel);
        outbox->queue[0] = parcel;
        return &outbox->queue[0].frame;
    }
    return NULL;
}

void outbox_written(struct outbox *outbox, usec now)
{
    outbox->flight = outbox->queue[0];
    remove_at(outbox, 0, FATE_IN_FLIGHT);
    outbox->flying = true;
    outbox->flight_since = now;
    outbox->give_up_at = NEVER;
    outbox->refused = false;
}

void outbox_refused(struct outbox *outbox, usec now)
{
    if (!outbox->refused)
        outbox->refused_since = now;
    outbox->refused = true;
    outbox->stalled |= now >= outbox->refused_since + STALLED_AFTER;
    outbox->retry_at = now + (outbox->stalled ? RETRY_STALLED : RETRY_SOON);
}

void outbox_echo(struct outbox *outbox, const struct can_frame *frame)
{
    outbox->sent++;
    if (!outbox->flying || !frame_equal(frame, &outbox->flight.frame))
        return;
    land(outbox, FATE_SENT);
    outbox->stalled = false;
}

bool outbox_tick(struct outbox *outbox, usec now)
{
    drop_expired(outbox, now);
    if (!outbox->flying)
        return false;
    outbox->stalled |= now >= outbox->flight_since + STALLED_AFTER;
    if (now < outbox->give_up_at)
        return false;
    land(outbox, FATE_UNKNOWN);
    return true;
}

usec outbox_deadline(const struct outbox *outbox)
{
    if (outbox->flying)
        return outbox->stalled ? outbox->give_up_at : outbox->flight_since + STALLED_AFTER;
    return outbox->count > 0 && outbox->refused && outbox->retry_at ? outbox->retry_at : NEVER;
}
