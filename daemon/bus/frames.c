/* Decides when to read the socket, and writes the frames that the node offers. */
#include "daemon/bus/frames.h"

#include "daemon/bus/link.h"

#include <errno.h>

/* A wake-up costs far more than a frame, so on a busy bus a few frames are left to gather: for long
 * enough to be worth it, and not so long that the socket overflows or an RTS waits. */
#define GATHER_FRAMES 4
#define GATHER_LEAST MILLISECONDS(10)
#define GATHER_MOST MILLISECONDS(60)
#define BUSY_GAP MILLISECONDS(30)
/* This is more than a device sends in one burst, for which gathering would only add wake-ups. */
#define BUSY_STREAK 8

/* Leaves the socket unread until `when`. With NEVER, each frame is read as it comes. */
static void gather_until(struct bus *bus, usec when)
{
    if (!bus->socket.source)
        return;
    if ((when == NEVER) != (bus->resume_at == NEVER))
        sd_event_source_set_enabled(bus->socket.source, when == NEVER ? SD_EVENT_ON : SD_EVENT_OFF);
    bus->resume_at = when;
}

static void read_turn(struct bus *bus)
{
    usec elapsed = bus->now - bus->last_read;
    size_t count = bus_receive(bus, false);
    usec gap = count > 0 ? elapsed / (usec)count : BUSY_GAP;
    /* A unix: bus holds only what its sender's buffer does: about 35 ms of a full bus. */
    usec most = bus->node->config->bus.unix_path ? GATHER_LEAST : GATHER_MOST;
    usec pause = earliest(latest(GATHER_FRAMES * gap, GATHER_LEAST), most);

    bus->streak = gap < BUSY_GAP ? bus->streak + count : 0;
    /* Do not pause while frames are left unread, an echo is awaited or a write is pending. */
    bool urgent =
        count == BATCHES_A_TURN * BATCH_SIZE || bus->node->tx_queue.in_flight || bus->node->writes;
    gather_until(bus, bus->streak > BUSY_STREAK && !urgent ? bus->now + pause : NEVER);
}

/* While no client wants each change at once, and frames come more often than we would have to wake
 * for them, they are left to gather for as long as the socket is sure to hold them. */
static void defer(struct bus *bus, bool after_urgent)
{
    usec wait = earliest(WAIT_MOST, bus->socket.holds * 2 / 3);
    bool was_deferred = bus->deferred;

    bus->deferred = wait > GATHER_MOST && !bus->wanted_at_once && !after_urgent &&
                    bus->frame_before > bus->now - wait && node_can_wait(bus->node);
    if (bus->deferred || was_deferred)
        gather_until(bus, bus->deferred ? bus->last_read + wait : NEVER);
}

void frames_drain(struct bus *bus)
{
    bus->streak = 0;
    bus->socket.readable = false;
    bus_receive(bus, true);
}

void frames_catch_up(struct bus *bus)
{
    if (bus->now != bus->last_read &&
        (bus->resume_at != NEVER || bus->now - bus->last_read > GATHER_LEAST))
        bus_receive(bus, bus->deferred);
}

static const struct can_frame *next_frame(struct bus *bus)
{
    const struct can_frame *frame = node_next_frame(bus->node, bus->now);

    /* Read first: a waiting frame may forbid ours, and must not be taken for an answer to it. */
    if (frame && bus_receive(bus, false) > 0)
        frame = node_next_frame(bus->node, bus->now);
    if (bus->node->filters_changed)
        link_update_filters(bus);
    return bus->state == BUS_UP && !node_only_listens(bus->node) ? frame : NULL;
}

static void send_frames(struct bus *bus)
{
    struct node *node = bus->node;

    for (size_t sent = 0; sent < 2 * TX_QUEUE_SIZE; sent++) {
        const struct can_frame *next = next_frame(bus);

        if (!next)
            return;
        struct can_frame frame = *next;
        if (send(bus->socket.fd, &frame, sizeof frame, MSG_NOSIGNAL) >= 0) {
            tx_queue_written(&node->tx_queue, bus->now);
            if (bus->node->config->bus.unix_path)
                node_echo(node, &frame, bus->now);
            else
                gather_until(bus, NEVER);
        } else if (errno == ENOBUFS || errno == EAGAIN || errno == ENOMEM || errno == EINTR) {
            tx_queue_refused(&node->tx_queue, bus->now);
        } else {
            bus_leave(bus);
        }
    }
    /* Only a flood of Requests on a unix: bus gets this far. The remaining answers wait for the
     * retry timer, as if the kernel had had no room. */
    tx_queue_refused(&node->tx_queue, bus->now);
}

void frames_settle(struct bus *bus)
{
    /* The urgent frame may reach the main socket a moment after its copy has woken us. */
    bool urgent = bus->socket.urgent;

    if (bus->deferred)
        frames_catch_up(bus);
    else if (bus->socket.readable || urgent || bus->now >= bus->resume_at)
        read_turn(bus);
    bus->socket.readable = bus->socket.urgent = false;
    if (bus->now >= earliest(bus->check_at, bus->restart_at))
        link_check(bus);
    send_frames(bus);
    defer(bus, urgent);
}
