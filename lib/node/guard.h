/* Guards against cross-talk. Devices of different makers take their commands on the same broadcast
 * PGNs, so before a frame goes out, every other device's codec is asked what it would do with it.
 */
#pragma once

#include "lib/node/node_state.h"
#include "lib/write/write.h"

/* Returns the least range that holds every PGN in which guard_notice takes an interest. */
struct pgn_range guard_pgns(void);

/* Takes a message of those PGNs, to learn of an untargeted device that is not configured. Returns
 * whether its PGN is one on which devices take commands. */
bool guard_notice(struct node *node, const struct message *message);

/* Gives each command of a write our source address, and refuses the write if another device would
 * act on one. If it is `forced`, that is only noted in the plan. */
bool guard_check(const struct node *node, struct plan *plan, bool forced, usec now,
                 struct problem *problem);

/* Queues a frame that is not part of a write, unless a device other than `target` would act on it.
 * Returns false only if the queue had no room. */
bool guard_send(struct node *node, const struct device *target, struct tx_frame item);

typedef void guard_warn(void *context, const char *text);

/* Returns the first configured device of that kind, or NULL. */
const struct device_config *guard_find(const struct config *config, const struct untargeted *kind);

/* Gives a sentence for each device that has cross-talk with the one of that kind and name. */
void guard_warnings_for(const struct config *config, const struct untargeted *kind,
                        const char *name, guard_warn *warn, void *context);

/* Gives a sentence for each pair of addresses at which the guard will refuse writes. */
void guard_warnings(const struct config *config, guard_warn *warn, void *context);
