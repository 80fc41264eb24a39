/* The daemon's only source of time. The soak test links a clock of its own in place of clock.c. */
#pragma once

#include "lib/base/usec.h"

/* CLOCK_BOOTTIME: it counts through a suspend, and never jumps. */
usec clock_now(void);
usec clock_wall(void);
/* How long the box has been suspended in all. */
usec clock_slept(void);
