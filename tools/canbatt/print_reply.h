/* Shows people the readings and the results of writes that are in the daemon's replies. */
#pragma once

#include "tools/canbatt/caller.h"
#include "tools/common/page.h"

/* Returns a text such as "13.65 V", "13.65 V (stale, assumed)" or "unavailable". */
struct shown reading_shown(const json_t *reading);
enum tone reading_tone(const json_t *reading);

/* Prints a line for each of the "values" of a reply. */
void readings_print(struct page *page, json_t *values);

/* Prints the last reply to a write, whether or not that succeeded: each result, and the frames. */
void write_reply_print(const struct caller *caller);
