/* Keeps the memory in the state folder; the format is in lib/checkpoint/memory.h. */
#pragma once

#include "daemon/journal/journal.h"
#include "daemon/store/state_folder.h"
#include "lib/checkpoint/saving.h"

/* The owner sets the first three and `deadline`, and zeroes the rest. */
struct memory_file {
    struct journal *journal;
    struct state_folder *folder;
    struct health *health;
    usec deadline; /* call memory_file_settle then; NEVER at first */

    struct anchor anchor;
    struct saving saving;
    struct buffer text; /* kept, so that a frame that changes the verdict allocates nothing */
    bool shifted;       /* the clock has changed the ages; for the owner to act on, and clear */
    bool loaded;
    char failure[1200]; /* why the last write failed, or "" */
    usec clock_followed;
};

/* Gives a verdict that has judged nothing yet what the file has. */
void memory_file_load(struct memory_file *file, usec now);

/* Brings the ages of what was remembered in line with the wall clock. */
void memory_file_follow_clock(struct memory_file *file, usec now);

/* Call it in each turn. It writes the file if that is due. */
void memory_file_settle(struct memory_file *file, usec now);

/* Writes the file if it lacks anything. */
void memory_file_close(struct memory_file *file, usec now);
