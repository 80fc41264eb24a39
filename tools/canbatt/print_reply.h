/* Shows people the readings, faults and results of writes that are in the daemon's replies. */
#pragma once

#include "tools/canbatt/caller.h"
#include "tools/common/page.h"

/* Returns true for a reading that is `ok`, or `written` and so as current as it can be. */
bool reading_is_known(const json_t *reading);

/* Says in plain words why a reading is not `ok`. */
struct shown reading_doubt(const json_t *reading);

/* Returns a text such as "13.65 V", "13.65 V (stale, assumed)" or "unavailable". */
struct shown reading_shown(const json_t *reading);
enum tone reading_tone(const json_t *reading);

/* Returns a text such as "under-voltage (SPN 168, FMI 1, 2 times)". */
struct shown fault_shown(const json_t *fault);

/* Says why a fault list of this quality cannot be relied on, or returns NULL if it can. */
const char *faults_doubt(const char *quality);

/* Returns a text such as "12 s", "5 min", "3 h" or "2 days". */
struct shown duration_shown(decimal seconds);

/* Prints a line for each of the "values" of a reply. */
void readings_print(json_t *values);

/* Prints the last reply to a write, whether or not that succeeded: each result, and the frames. */
void write_reply_print(const struct caller *caller);
