/* A world holds the simulated devices of one bus. Time is passed in and there are no sockets, so a
 * test can run a week of it in seconds. The same calls always give the same frames. */
#pragma once

#include "lib/model/config.h"
#include "tools/sim/vehicle.h"

#define WORLD_SPEED_MAX 3600

struct world_options {
    /* Gets each frame that a device sends, with its time. It must not call back into the world. */
    void (*emit)(void *context, const struct can_frame *frame, usec when);
    void *context;
    unsigned speed; /* seconds of charging in each second, 0 being 1; message rates do not change */
    unsigned vehicle; /* 12 or 24; with 0, the first `battery` of the configuration decides */
};

/* Plays each device of `config`, which must outlive the world. They power up at `now`, in the first
 * world_step. Nothing is allocated later. */
struct world *world_new(const struct config *config, struct world_options options, usec now,
                        struct problem *problem);
void world_free(struct world *world);

/* Does all that is due by `now`, each thing at its own time. */
void world_step(struct world *world, usec now);

/* Returns when to call world_step next, or NEVER while every device is off and there is no vehicle.
 */
usec world_deadline(const struct world *world);

/* Takes any frame from another node. Returns which devices acted on it, that is, took it as a
 * command: bit N is config->devices[N]. To answer a Request is not to act. */
uint64_t world_receive(struct world *world, const struct can_frame *frame, usec now);

/* These take effect in the next world_step. They fail on a name that is not known. */
bool world_set_fault(struct world *world, const char *device, const char *fault, bool present,
                     usec now, struct problem *problem);
bool world_set_power(struct world *world, const char *device, bool on, usec now,
                     struct problem *problem);

/* Lets each reading scatter by up to this share of its usual size. */
void world_set_noise(struct world *world, double share, usec now);

/* Starts the engine, which pulls every voltage down for some seconds. */
void world_crank(struct world *world, usec now);

/* Puts the devices on the one battery of a new, healthy vehicle of 12 or 24 V. */
void world_set_vehicle(struct world *world, unsigned nominal, usec now);

/* Returns the vehicle as it is at `now`, or NULL. Whoever changes it must then say so. */
struct sim_vehicle *world_vehicle(struct world *world, usec now);
void world_vehicle_changed(struct world *world);

/* Lists, for a person, each device and the faults that it can have. */
void world_list(const struct world *world, struct buffer *out);
