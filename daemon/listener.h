/* Gets the listening socket: from systemd, or by binding a path that no live daemon has. */
#pragma once

#include "lib/base/problem.h"

/* The descriptor, or -1 with the problem set. */
int listener_open(const char *path, bool *inherited, struct problem *problem);
