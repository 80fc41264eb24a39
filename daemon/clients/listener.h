/* Holds the socket on which clients connect. */
#pragma once

#include "lib/base/problem.h"

/* Gets the listening socket: from systemd, or by binding a path that no live daemon has.
 * Returns the descriptor, or a negative number with the problem set. */
int listener_open(const char *path, bool *inherited, struct problem *problem);

/* Tells the clients that wait on systemd's socket, if it passed one, why the daemon cannot start.
 * It waits for no client, so the start still fails at once. */
void listener_turn_away(const struct problem *cause);
