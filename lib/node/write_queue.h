/* Takes each write through its commands, one at a time. Writes to one device take turns. */
#pragma once

#include "lib/node/node_state.h"
#include "lib/write/proof.h"

#define PENDING_WRITES_MAX 16

enum write_state {
    WRITE_QUEUED,     /* behind earlier writes to its devices */
    WRITE_PACING,     /* the device needs a pause between commands */
    WRITE_LISTENING,  /* the command waits for the device to be heard */
    WRITE_SENDING,    /* it is in the transmit queue, or with the adapter */
    WRITE_CONFIRMING, /* it was echoed, and waits for its result */
    WRITE_DONE,
};

/* A write and its progress. The caller allocates it with calloc, and fills in `write`. */
struct pending_write {
    struct write write;
    struct pending_write *next;
    enum write_state state;
    struct command *command; /* the one under way, in write.plan */
    enum tx_state tx_state;
    bool was_queued;  /* the command has been in the transmit queue at least once */
    bool handed_over; /* the adapter has had it */
    usec deadline;
    usec ask_at; /* when to prompt the device to speak */
    bool probed; /* a probe follows the command */
    struct evidence evidence;
};

/* Call node_tick first, as the write is checked as of the node's time. Returns false if it is done
 * already, as it was refused or is a dry run. Otherwise the node keeps it for write_queue_collect.
 */
bool write_queue_submit(struct node *node, struct pending_write *pending);

/* Returns a write that is done, for the caller to report and free; or NULL. */
struct pending_write *write_queue_collect(struct node *node);

/* Ends every write, saying why. */
void write_queue_abort(struct node *node, const char *why);

/* The rest is for node.c. */
void write_queue_advance(struct node *node, usec now);
/* `names_us` is false for an Acknowledgment that does not say who asked. */
void write_queue_acknowledge(struct node *node, const struct device *device, uint32_t pgn,
                             uint8_t code, bool names_us);
/* Moves the writes to the devices of `table`, which may be NULL, and ends those that have none. */
void write_queue_transfer(struct node *node, const struct table *table);
