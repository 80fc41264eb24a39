/* The simulator's end of the bus: a CAN interface, or the listener of a unix: bus, where it also
 * passes each peer's frames on to the others. */
#pragma once

#include "lib/config/config.h"

#include <poll.h>

#define WIRE_PEERS_MAX 16
#define WIRE_POLLS (WIRE_PEERS_MAX + 1)

typedef void wire_receiver(void *context, const struct can_frame *frame);

/* `bus` must outlive the wire. */
struct wire *wire_open(const struct bus_config *bus, struct problem *problem);
void wire_close(struct wire *wire);

/* Never blocks. Where frames do not leave, the oldest are dropped in the end. */
void wire_send(struct wire *wire, const struct can_frame *frame);

/* Fills in what to wait for, and returns the longest time to wait, or NEVER. */
usec wire_prepare(const struct wire *wire, struct pollfd polls[WIRE_POLLS]);

/* After the wait. False if the interface is gone. */
bool wire_serve(struct wire *wire, const struct pollfd polls[WIRE_POLLS], wire_receiver *receive,
                void *context, struct problem *problem);
