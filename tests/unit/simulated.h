/* A harness whose bus has the simulator's devices on it. */
#pragma once

#include "tests/unit/harness.h"
#include "tools/sim/world.h"

struct frame_queue {
    struct can_frame frames[256];
    size_t count;
};

struct simulated {
    struct harness *harness;
    struct world *world;
    struct frame_queue to_world;
    struct frame_queue to_node;
    uint64_t acted;         /* as from world_receive, for all of the node's frames */
    struct buffer commands; /* its frames on PGNs 65490 and 65491 */
    struct buffer reply;
    /* If set, sees the frames of both sides, in the order in which the node does. */
    void (*spy)(void *context, const struct can_frame *frame);
    void *spy_context;
};

/* `commands` are the simulator's, each ending with ';'. Every device has been heard on return. */
struct simulated *simulated_start(const char *yaml, const char *commands);
void simulated_free(struct simulated *simulated);

/* Carries out the simulator's commands, and waits until the devices have reported. */
void simulated_do(struct simulated *simulated, const char *commands);
void simulated_wait(struct simulated *simulated, usec duration);

/* Runs a `set` or `run` to its end. Returns the reply, with `commands` holding its frames alone. */
__attribute__((format(printf, 2, 3))) const char *simulated_write(struct simulated *simulated,
                                                                  const char *format, ...);
