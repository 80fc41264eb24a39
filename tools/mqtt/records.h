/* After its heading, each line of the queue file and of the held file is a record with a checksum,
 * so that a line that was cut or damaged costs only itself. See canbatt-queue(5). */
#pragma once

#include "lib/base/buffer.h"

/* A file is written anew once this much of it is outdated. */
#define OUTDATED_BYTES_ALLOWED (64 * 1024)

uint32_t checksum(const void *data, size_t size);

__attribute__((format(printf, 2, 3))) void record_add(struct buffer *out, const char *format, ...);

/* Writes and syncs the text. Returns 0 or an errno. */
int records_write(int fd, const struct buffer *text);

/* Turns the lines that begin at `from` into their records, each with a NUL after it. A line that is
 * not sound gives an empty one. Returns whether all were sound. */
bool records_read(struct buffer *content, size_t from);

/* Loops over what records_read has left. The body may cut its record into words. */
#define for_each_line(record, records)                                                             \
    for (char *(record) = (records)->data, *next = NULL;                                           \
         (record) < (records)->data + (records)->length && (next = strchr(record, '\0') + 1);      \
         (record) = next)
