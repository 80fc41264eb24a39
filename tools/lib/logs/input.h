/* Reads a whole log, whether it is text or binary, and compressed or not. */
#pragma once

#include "tools/lib/logs/reader.h"
#include "tools/lib/logs/stream.h"

struct log_input {
    struct byte_stream stream;
    /* If set, this is called, with the stream's context, for a format that has to seek. `contents`
     * are the whole log, and `unpacked` says that they are not the bytes of `stream`. */
    bool (*make_seekable)(void *context, struct byte_stream contents, bool unpacked,
                          struct byte_file *file);
};

/* Gives all of the input to an open reader, and finishes that. See reader->flaw afterwards. */
void log_read(struct log_reader *reader, const struct log_input *input);
