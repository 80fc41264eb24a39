/* Names and lists the files of a history folder, and keeps its version and its locks. The format is
 * described in canbatt-folder(5). */
#pragma once

#include "lib/base/usec.h"

#include <stdbool.h>
#include <stddef.h>

#define FORMAT_FILE "format"
#define FORMAT_LINE "canbatt history 1"
#define FRAMES_SUFFIX ".log.gz"
#define NOTES_SUFFIX ".notes.gz"

/* A segment is a file of notes and, if there were frames, a file of those. They share a stem. */
struct segment_name {
    char stem[sizeof "0000000000-20260101T000000Z"];
    uint64_t number;
    uint64_t size; /* of its files together */
};

struct segment_list {
    struct segment_name *names; /* oldest first; to be freed */
    size_t count;
};

struct segment_name segment_name_new(uint64_t number, usec wall);
/* Returns the time in the name, to the second. */
usec segment_name_time(const struct segment_name *name);

struct file_name {
    char text[sizeof(struct segment_name) + sizeof NOTES_SUFFIX];
};
struct file_name segment_file(const struct segment_name *name, const char *suffix);

/* Lists the regular files that have a name of ours. Returns 0 or an errno. */
int folder_list(int folder, bool with_sizes, struct segment_list *list);

/* Returns false, after complaining, if the format file names a format that is not ours. */
bool folder_check_format(int format_file, const char *path);

/* These are bytes of the format file. */
enum folder_lock {
    LOCK_RECORDER,   /* a recorder has the folder */
    LOCK_UP_TO_DATE, /* it hears the daemon, and can write */
};
/* Returns 0 or an errno. */
int folder_set_lock(int format_file, enum folder_lock lock, bool held);
bool folder_is_locked(int format_file, enum folder_lock lock);
