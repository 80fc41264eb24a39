/* The one place that decides whether a write may go out. */
#pragma once

#include "lib/devices/command.h"
#include "lib/node/node.h"

/* Checks the whole order against the state of this moment, and works out its frames. */
bool order_plan(const struct node *node, const struct order *order, struct plan *plan, usec now,
                struct problem *problem);

/* The range that holds now. `order` may be NULL. `when` ends the sentence that states it. */
bool setting_range(const struct device *device, const struct order *order,
                   const struct setting *setting, struct range *range, const char **when,
                   struct problem *problem);

/* A bit for each device that the order writes to, by its index. */
uint64_t order_devices(const struct order *order);
