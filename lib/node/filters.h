/* Says which frames the kernel is to admit. */
#pragma once

#include "lib/node/node_state.h"

#define FILTERS_MAX 512 /* the kernel's limit for one socket */

/* Gives the kernel filters that admit all that we need, and returns their number. */
size_t node_filters(const struct node *node, struct can_filter filters[FILTERS_MAX]);
/* Does the same for those of the frames that need an answer or new filters at once, or that only an
 * alarm causes. */
size_t node_urgent_filters(const struct node *node, struct can_filter filters[FILTERS_MAX]);
/* Narrows the filters for an ECU that has just been heard, and widens them once it has not. */
void filters_review(struct node *node, usec now);
