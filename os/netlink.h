/* Asks the kernel about a network interface. This needs no privilege. */
#pragma once

#include "lib/model/link_info.h"

/* Fills in `info`, and never blocks. Returns 0 or a negative errno, which is -ENODEV if there is no
 * such interface. */
int link_query(const char *name, struct link_info *info);

/* Does the same, and keeps the socket in *fd for the next time. Start with -1. */
int link_query_with(int *fd, const char *name, struct link_info *info);
