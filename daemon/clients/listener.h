/* Holds the socket on which clients connect. */
#pragma once

#include "lib/base/problem.h"

/* These get the listening socket: the one that systemd passed, or one on a path that no live daemon
 * has. They return the descriptor, or a negative number with the problem set. */
int listener_inherit(struct problem *problem);
int listener_bind(const char *path, struct problem *problem);

/* Tells the clients that wait on systemd's socket, if it passed one, why the daemon cannot start.
 * It waits for no client, so the start still fails at once. */
void listener_turn_away(const struct problem *cause);
