/* Hears a live bus for a while, and never writes to it. */
#pragma once

#include "lib/discover/survey.h"

/* `interface` is a name such as can0, or unix:PATH. Ctrl-C ends it early. False after complaining.
 */
bool listen_to_bus(struct survey *survey, const char *interface, usec duration);
