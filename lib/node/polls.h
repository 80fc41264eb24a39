/* Sends the Requests for what lib/state/freshness.h says is due, with back-off until the device
 * answers or refuses. */
#pragma once

#include "lib/node/node_state.h"

#define ANSWER_WITHIN MILLISECONDS(1250)
/* A later message is not taken for an answer. */
#define ANSWER_LATEST (2 * ANSWER_WITHIN)

void polls_init(struct polls *polls);

/* Looks again at what to ask, as our address, the configuration or the bus has changed. `afresh`
 * ends the back-off too, since earlier tries may never have left. */
void polls_restart(struct node *node, bool afresh, usec now);
void polls_hear(struct node *node, const struct event *event);
void polls_acknowledged(struct node *node, struct device *device, uint32_t pgn, uint8_t code);
/* Takes a Request or command from the bus. An answer to another node's is no answer to us, and the
 * time for an answer to our own runs from here. */
void polls_overhear(struct node *node, const struct can_frame *frame, bool ours, usec now);
void polls_tick(struct node *node, usec now);

/* Asks every node for its claim, unless that was done a moment ago. */
void polls_ask_claims(struct node *node, usec now);

/* Has the device send its claim, or repeat what it sends on change. */
void polls_prompt(struct node *node, const struct device *device);

/* Holds back, until then, the polls whose answers could pass for that to a probe. */
void polls_hold(struct node *node, const struct device *device, usec until);
/* Whether such an answer may still come. */
bool polls_are_open(const struct node *node, const struct device *device);
/* Asks a device, straight after a command, for something that it does not send unasked. It is not
 * repeated: a later answer would not show that the device could hear the command. */
void polls_probe(struct node *node, const struct device *device);

/* Asks for a device's stored faults, if it has such. Unless `urgent`, an answer or a try of the
 * last 30 s will do. */
void polls_ask_stored(struct node *node, struct device *device, bool urgent);
bool polls_await_stored(const struct node *node, const struct device *device);
