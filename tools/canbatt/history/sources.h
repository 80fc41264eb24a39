/* Feeds folders and logs to a replay. Each function tells the user of what it cannot read, goes on
 * with the rest, and then returns false. */
#pragma once

#include "tools/canbatt/history/replay.h"
#include "tools/canbatt/history/timeline.h"

/* Reads only the segments that boots_choose has marked. */
bool play_folder(struct replay *replay, const struct timeline *timeline);

/* `channel` may be NULL. */
bool play_log(struct replay *replay, const char *path, const char *channel);
/* Gives the time of a log's first frame. A pipe, which can be read only once, comes last. */
bool log_start(const char *path, const char *channel, usec *time);
