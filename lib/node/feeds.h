/* Sends values on to the devices that take them. */
#pragma once

#include "lib/node/node_state.h"

/* Makes every feed due now. */
void feeds_restart(struct node *node);
/* Wakes the feeds that wait for their source or their receiver, if the event may end that wait. */
void feeds_hear(struct node *node, const struct event *event);
/* Sends the feeds that are due. Those of one PGN share a frame, at the shortest of their periods.
 */
void feeds_tick(struct node *node, usec now);
