/* Holds the state folder, and reads and replaces its files. Each function that returns an int
 * returns 0 or an errno. */
#pragma once

#include "os/files.h"

struct state_folder {
    char path[1025];
    int fd; /* held open and locked, or -1 */
};

/* Makes the folder if need be, and holds it open, so that it can be used when descriptors have run
 * out, and locked. The error is EWOULDBLOCK if another daemon has it. */
int state_folder_hold(struct state_folder *folder);

/* Tries a few times, and leaves `text` empty after a failure. */
int state_folder_read(struct state_folder *folder, const char *name, struct buffer *text,
                      size_t most);

/* A power cut at any point leaves either the old file or the new one. */
int state_folder_replace(const struct state_folder *folder, const char *name,
                         const struct buffer *text);

/* Renames a file to NAME.damaged-N, and says how that went. */
struct aside {
    char text[80];
};
struct aside state_folder_set_aside(const struct state_folder *folder, const char *name);

/* Puts an error of these functions into words. */
const char *state_folder_error(int error);
