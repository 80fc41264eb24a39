/* Sends the configured feeds. Those of one PGN share a frame, at the shortest of their periods. */
#pragma once

#include "lib/node/node.h"

void feeds_restart(struct node *node);
void feeds_hear(struct node *node, const struct value *value);
void feeds_tick(struct node *node, usec now);
