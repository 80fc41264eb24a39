/* Gathers the facts of a folder's segments, and has boots_place give them their times. */
#pragma once

#include "tools/canbatt/history/boots.h"

#include <limits.h>

struct timeline {
    struct boots boots;           /* its segments are to be freed */
    uint64_t newest;              /* the number of the segment that was begun last */
    char host[HOST_NAME_MAX + 1]; /* that recorded the latest segment, or "" */
    bool up_to_date;              /* a recorder is at work there */
};

/* Fills a zeroed timeline. Returns false after complaining, also if there is no segment. */
bool timeline_read(struct timeline *timeline, const char *path, usec now);

struct file_path {
    char text[PATH_MAX];
};
struct file_path segment_path(const struct segment *segment, const char *suffix);
/* Returns 0 if the file is missing, or if a recorder was cut off before it wrote to it. */
uint64_t segment_size(const struct segment *segment, const char *suffix);
