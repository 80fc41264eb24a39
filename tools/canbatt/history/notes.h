/* Reads a segment's file of notes, a line at a time. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/base/usec.h"
#include "tools/lib/logs/inflater.h"

#include <jansson.h>
#include <sys/types.h>

struct notes {
    json_t *next;     /* the note that is up, or NULL at the end; of a checkpoint, only its times */
    long long frames; /* how many frames come before it */
    struct buffer line; /* its text */
    const char *flaw;   /* why the end came early, or NULL */
    bool cut;           /* that is only because the file is cut short */

    int file;
    int error; /* of reading it */
    off_t offset;
    struct inflater inflater;
    struct byte_stream text;
    char chunk[1024]; /* small, since of most files only the first line is wanted */
    size_t chunk_size;
    size_t chunk_taken;
};

/* Reads the first note of the gzip member at `from`. `notes` must not move until notes_close. */
void notes_open(struct notes *notes, const char *path, off_t from);
void notes_step(struct notes *notes);
void notes_close(struct notes *notes);
