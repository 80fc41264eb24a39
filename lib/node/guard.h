/* Guards against cross-talk. Chargers and equalizers take their commands on the same broadcast
 * PGNs, so before a frame goes out, every other device's codec is asked what it would do with it.
 */
#pragma once

#include "lib/node/node_state.h"
#include "lib/write/write.h"

/* At these addresses, an equalizer acts on none of an Adel's commands. */
#define GUARD_SAFE_ADDRESSES "0x3F, 0x7F or 0xBF"

bool codec_is_equalizer(const struct codec *codec);

/* Takes every message, to learn of an equalizer that is not configured. Returns whether its PGN is
 * one on which devices take commands. */
bool guard_notice(struct node *node, const struct message *message);

/* Gives each command of a write our source address, and refuses the write if another device would
 * act on one. If it is `forced`, that is only noted in the plan. */
bool guard_check(const struct node *node, struct plan *plan, bool forced, usec now,
                 struct problem *problem);

/* Queues a frame that is not part of a write, unless a device other than `target` would act on it.
 * Returns false only if the queue had no room. */
bool guard_send(struct node *node, const struct device *target, struct tx_frame item);

/* Says in `text` what the equalizer of that name would make of this device's commands. It leaves
 * the text alone if the device is no charger, or is at a safe address. */
void guard_describe_pair(const struct device_config *charger, const char *equalizer, char *text,
                         size_t size);

/* Gives a sentence for each pair of addresses at which the guard will refuse writes. */
void guard_warnings(const struct config *config, void (*warn)(void *context, const char *text),
                    void *context);
