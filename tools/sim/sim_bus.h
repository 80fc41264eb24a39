/* This is the simulator's end of the bus. It opens a CAN interface, or listens on a unix: bus,
 * where it also passes each peer's frames on to the others. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/model/config.h"

#include <poll.h>

#define SIM_BUS_PEERS_MAX 16
#define SIM_BUS_POLLS (SIM_BUS_PEERS_MAX + 1)

struct sim_bus {
    /* The caller sets these. */
    const struct bus_config *config;
    void (*receive)(void *context, const struct can_frame *frame);
    void *context;

    int listener; /* negative on a CAN interface, which is ports[0] */
    struct port {
        int fd; /* or -1 */
        bool queue_full;
        struct buffer backlog; /* of frames */
    } ports[SIM_BUS_PEERS_MAX];
};

/* Close the bus whether or not it could be opened. */
bool sim_bus_open(struct sim_bus *bus, struct problem *problem);
void sim_bus_close(struct sim_bus *bus);

/* Sends to each port but `from`, which may be NULL. This never blocks. If frames do not leave, the
 * oldest are dropped in the end. */
void sim_bus_send(struct sim_bus *bus, const struct port *from, const struct can_frame *frame);

/* Fills in what to wait for, and returns the longest time to wait, or NEVER. */
usec sim_bus_prepare(const struct sim_bus *bus, struct pollfd polls[SIM_BUS_POLLS]);

/* Call this after the wait, to send and receive. It returns false if the interface is gone. */
bool sim_bus_serve(struct sim_bus *bus, const struct pollfd polls[SIM_BUS_POLLS],
                   struct problem *problem);
