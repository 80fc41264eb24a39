/* Makes us a node on the bus: it joins the state table to everything that transmits. It has no
 * descriptor and no clock. The caller gives it frames and the time, and writes the frames that it
 * offers. */
#pragma once

#include "lib/node/filters.h"
#include "lib/node/polls.h"
#include "lib/node/write_queue.h"

/* `config` must outlive the node. `identity` goes into our NAME. Returns false if memory ran out.
 */
bool node_init(struct node *node, const struct config *config, uint32_t identity,
               struct observer observer);
void node_destroy(struct node *node);

/* A new configuration takes two calls. node_prepare ends the writes that cannot go on, and returns
 * the new table, or NULL if memory ran out. Once they are collected, node_reconfigure adopts it. */
struct table *node_prepare(struct node *node, const struct config *config, usec now);
void node_reconfigure(struct node *node, struct table *table, usec now);

void node_adapter(struct node *node, bool only_listens, usec now);
void node_link(struct node *node, bool up, usec now);
/* Frames were lost on the way to us. */
void node_frames_lost(struct node *node, usec now);
void node_receive(struct node *node, const struct can_frame *frame, usec now);
/* The kernel has echoed a frame of ours. */
void node_echo(struct node *node, const struct can_frame *frame, usec now);

/* After a suspend, set node->slept to its length, pass in the frames that were waiting, and call
 * this. The suspend is placed in the first gap between them that is long enough, or else here. */
void node_resume(struct node *node, usec now);

/* Brings the values and the verdict up to `now`, and sends nothing. */
void node_expire(struct node *node, usec now);

/* Does what is due. Call it after any of the above, and at node_deadline. */
void node_tick(struct node *node, usec now);
usec node_deadline(const struct node *node);
/* Says when there is next something to send, or the filters are to change. Unlike node_deadline, it
 * leaves out what only makes a value stale or changes the verdict. That comes out the same if it is
 * done later, as long as the frames up to then are passed in first, each with its own time. */
usec node_action_deadline(const struct node *node);
/* Whether received frames may be left in the kernel for a while, apart from those that
 * node_urgent_filters admit. They may not while something of ours waits for a frame. */
bool node_can_wait(const struct node *node);

/* Ticks, and returns the frame to write now or NULL; see tx_queue_next for what follows. Every
 * frame that we send comes from here. One could wake a whole vehicle, so there is none on a parked
 * bus. */
const struct can_frame *node_next_frame(struct node *node, usec now);

/* As claim_state_name, but a claim that waits for the bus to wake has not begun. */
static inline const char *node_claim_name(const struct node *node)
{
    bool waits = node->claim.state != CLAIM_HELD && !node->claim.was_lost;

    return waits && node_is_parked(node, node->now) ? "none" : claim_state_name(&node->claim);
}
