/* Converts between true time and local time, which skips and repeats at a change of summer time. A
 * clock's reading is counted from 1970 as if it were UTC. */
#pragma once

#include "lib/base/usec.h"

#include <stdbool.h>
#include <time.h>

struct tm local_date(usec time);
/* Returns how far local time is ahead of UTC at that time. */
usec zone_offset(usec time);

/* Gives the times, none to two, at which the local clock reads so, and returns their number. For a
 * reading that is skipped, times[0] is when it would have come without the change. */
size_t local_times(usec reading, usec times[2]);
/* Whether the local clock reads the same at another time. */
bool local_is_repeated(usec time);

/* Returns the next time after this one at which the local clock is at a whole step. */
usec local_next_step(usec time, usec step);
