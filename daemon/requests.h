/* The table of requests. */
#pragma once

#include "daemon/client.h"

/* Answers one line, or leaves the client waiting. line[length] must be writable. `whole` is false
 * if the client closed before the newline. */
void requests_serve(struct client *client, char *line, size_t length, bool whole);

/* Answers a client that wants stored faults, if the devices have had their say. */
void requests_resume(struct client *client);
