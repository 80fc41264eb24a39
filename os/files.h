/* Reads, writes, syncs and closes files. The first three functions return 0 or an errno. */
#pragma once

#include "lib/base/buffer.h"

#include <sys/stat.h>

/* Adds the rest of the file to `content`. It stops with EFBIG once that has over `most` bytes. */
int file_read_all(int fd, struct buffer *content, size_t most);

int file_write_all(int fd, const void *data, size_t size);

/* Syncs the folder that holds `path`, so that a new name in it outlasts a power cut. */
int file_sync_folder(const char *path);

/* Closes *fd unless it is negative, and leaves it -1. */
void file_close(int *fd);

/* Closes `fd` unless it is negative, and passes on a result that was worked out before that. */
int file_close_with(int fd, int result);

static inline bool file_is_same(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}
