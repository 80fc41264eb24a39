#pragma once

#include "lib/base/usec.h"

#include <stdbool.h>

/* For timeouts: it never steps. */
usec clock_now(void);
usec clock_wall(void);

/* What to give poll() to wake at `deadline`, which may be past or NEVER. */
int milliseconds_until(usec deadline);

void clock_sleep(usec duration);

/* Reads an option's value: seconds from 0 to a day. */
bool seconds_parse(const char *text, usec *duration);
