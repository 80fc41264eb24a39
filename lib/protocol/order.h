/* Reads a `set` or `run` request. Whether it may be carried out is for order_plan to say. */
#pragma once

#include "lib/devices/command.h"
#include "lib/protocol/words.h"
#include "lib/state/table.h"

bool order_parse(struct order *order, const struct table *table, struct words *words,
                 struct problem *problem);
