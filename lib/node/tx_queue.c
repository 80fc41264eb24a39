/* Queues, expires and retries our frames, and notices when none leaves. */
#include "lib/node/tx_queue.h"

#define RESERVED 24
#define STALLED_AFTER SECONDS(1)
#define RETRY_SOON MILLISECONDS(20)
#define RETRY_STALLED MILLISECONDS(250)

static void set_state(struct tx_frame *item, enum tx_state state)
{
    if (item->state)
        *item->state = state;
}

static void remove_at(struct tx_queue *queue, size_t at, enum tx_state state)
{
    set_state(&queue->waiting[at], state);
    queue->count--;
    memmove(&queue->waiting[at], &queue->waiting[at + 1],
            (queue->count - at) * sizeof(struct tx_frame));
}

/* The source address is not compared, as it is filled in only when a frame is sent. */
static bool supersedes(const struct tx_frame *item, const struct tx_frame *waiting)
{
    struct can_frame frame = waiting->frame;

    if (!waiting->claiming)
        frame_set_source(&frame, ADDRESS_NULL);
    return !item->state && !waiting->state &&
           (item->replaces ? frame.can_id == item->frame.can_id
                           : frame_equal(&frame, &item->frame));
}

bool tx_queue_add(struct tx_queue *queue, struct tx_frame item)
{
    size_t at = 0;

    while (at < queue->count && !supersedes(&item, &queue->waiting[at]))
        at++;
    if (at == queue->count) {
        if (at >= (item.state ? TX_QUEUE_SIZE : TX_QUEUE_SIZE - RESERVED))
            return false;
        queue->count++;
    }
    queue->waiting[at] = item;
    set_state(&item, TX_QUEUED);
    return true;
}

void tx_queue_withdraw(struct tx_queue *queue, enum tx_state *state)
{
    for (size_t i = queue->count; i-- > 0;)
        if (queue->waiting[i].state == state)
            remove_at(queue, i, TX_DROPPED);
    if (queue->in_flight && queue->sending.state == state) {
        *state = TX_UNKNOWN;
        queue->sending.state = NULL;
    }
}

void tx_queue_clear(struct tx_queue *queue)
{
    while (queue->count > 0)
        remove_at(queue, queue->count - 1, TX_DROPPED);
}

static void finish(struct tx_queue *queue, enum tx_state state)
{
    if (queue->in_flight)
        set_state(&queue->sending, state);
    queue->in_flight = false;
}

void tx_queue_reset(struct tx_queue *queue)
{
    tx_queue_clear(queue);
    finish(queue, TX_UNKNOWN);
    queue->refused = queue->stalled = false;
}

static void drop_expired(struct tx_queue *queue, usec now)
{
    for (size_t i = queue->count; i-- > 0;)
        if (now >= queue->waiting[i].expires)
            remove_at(queue, i, TX_DROPPED);
}

const struct can_frame *tx_queue_next(struct tx_queue *queue, uint8_t self, bool parked, usec now)
{
    if (queue->in_flight || (queue->refused && now < queue->retry_at))
        return NULL;
    queue->retry_at = 0;
    drop_expired(queue, now);
    for (size_t i = 0; i < queue->count && !parked; i++) {
        struct tx_frame item = queue->waiting[i];

        if (!item.claiming && self == ADDRESS_NULL)
            continue;
        if (!item.claiming)
            frame_set_source(&item.frame, self);
        memmove(&queue->waiting[1], &queue->waiting[0], i * sizeof item);
        queue->waiting[0] = item;
        return &queue->waiting[0].frame;
    }
    return NULL;
}

void tx_queue_written(struct tx_queue *queue, usec now)
{
    queue->sending = queue->waiting[0];
    remove_at(queue, 0, TX_IN_FLIGHT);
    queue->in_flight = true;
    queue->sending_since = now;
    queue->give_up_at = NEVER;
    queue->refused = false;
}

void tx_queue_refused(struct tx_queue *queue, usec now)
{
    if (!queue->refused)
        queue->refused_since = now;
    queue->refused = true;
    queue->stalled |= now >= queue->refused_since + STALLED_AFTER;
    queue->retry_at = now + (queue->stalled ? RETRY_STALLED : RETRY_SOON);
}

void tx_queue_echo(struct tx_queue *queue, const struct can_frame *frame)
{
    queue->sent++;
    if (!queue->in_flight || !frame_equal(frame, &queue->sending.frame))
        return;
    finish(queue, TX_SENT);
    queue->stalled = false;
}

bool tx_queue_tick(struct tx_queue *queue, usec now)
{
    drop_expired(queue, now);
    if (!queue->in_flight)
        return false;
    queue->stalled |= now >= queue->sending_since + STALLED_AFTER;
    if (now < queue->give_up_at)
        return false;
    finish(queue, TX_UNKNOWN);
    return true;
}

usec tx_queue_deadline(const struct tx_queue *queue)
{
    if (queue->in_flight)
        return queue->stalled ? queue->give_up_at : queue->sending_since + STALLED_AFTER;
    return queue->count > 0 && queue->refused && queue->retry_at ? queue->retry_at : NEVER;
}
