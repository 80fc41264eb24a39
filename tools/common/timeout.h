/* Helps the client to wait: until a deadline, for a while, or as long as an option says. */
#pragma once

#include "os/clock.h"

#include <stdbool.h>

/* Returns the timeout that makes poll() wake at `deadline`, which may be past or NEVER. */
int milliseconds_until(usec deadline);

void sleep_for(usec duration);

/* Reads an option's value as a number of seconds, from 0 to a day. */
bool seconds_parse(const char *text, usec *duration);
