/* The one path of `set` and `run`: permission, the node, then the journal and the reply. */
#pragma once

#include "daemon/client.h"

/* False, with the problem set, only if memory ran out. */
bool writes_serve(struct client *client, struct words *words, bool whole, struct problem *problem);

/* Reports the writes that are done. */
void writes_settle(struct daemon *daemon);

/* The client's write goes on without it. */
void writes_orphan(struct client *client);
