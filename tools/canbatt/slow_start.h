/* Tells the user where to look while systemd holds the socket and no daemon answers. */
#pragma once

#include "tools/common/connection.h"

/* Waits a few seconds for the answer to a connection's first request. If none comes, it says so on
 * standard error and returns, so that the caller goes on waiting for a slow start. */
void slow_start_notice(const struct connection *connection, const char *instance_suffix,
                       usec deadline);
