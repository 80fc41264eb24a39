#pragma once

#include "tools/canbatt/client.h"

/* Prints what the last reply says of a write, whether it succeeded or not: each part with its
 * result, and the frames. */
void outcome_print(const struct client *client);
