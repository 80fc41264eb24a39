/* Moves frames between the bus socket and the node. */
#pragma once

#include "daemon/bus/bus.h"

/* Reads what has come, has the node do what is due, and writes the frames that it offers. */
void frames_settle(struct bus *bus);

/* Reads all that waits, each frame as of the time when it came. */
void frames_drain(struct bus *bus);

/* Reads what may be waiting unseen, so that a reply is up to date and clients delay no frame. */
void frames_catch_up(struct bus *bus);

/* This includes the node's deadline. */
static inline usec frames_deadline(const struct bus *bus)
{
    usec node = bus->deferred ? node_action_deadline(bus->node) : node_deadline(bus->node);

    return earliest(earliest(bus->check_at, bus->restart_at), earliest(bus->resume_at, node));
}
