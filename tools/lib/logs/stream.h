/* Defines the two ways in which a caller gives a log's bytes: in order, or from any place. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct byte_stream {
    /* Waits for at least one byte and returns how many it gave, or 0 at the end. */
    size_t (*read)(void *context, uint8_t *out, size_t size);
    void *context;
};

struct byte_file {
    /* Reads bytes that lie within `size`. Returns false if they cannot all be read. */
    bool (*read_at)(void *context, uint64_t offset, uint8_t *out, size_t size);
    void *context;
    uint64_t size;
};

/* Reads `size` bytes, or fewer if the stream ends first. */
static inline size_t stream_fill(struct byte_stream stream, uint8_t *out, size_t size)
{
    size_t done = 0;

    for (size_t got = 1; done < size && got > 0; done += got)
        got = stream.read(stream.context, out + done, size - done);
    return done;
}

static inline uint64_t little_endian(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;

    while (size > 0)
        value = value << 8 | bytes[--size];
    return value;
}

static inline size_t size_at_most(uint64_t size, size_t limit)
{
    return size < limit ? (size_t)size : limit;
}

/* With this before a stream, its first bytes can be looked at, and small reads are cheap. */
struct buffered_stream {
    struct byte_stream source;
    uint64_t offset; /* the number of bytes that it has given */
    size_t at;
    size_t size;
    uint8_t data[16 * 1024];
};

static inline size_t buffered_read(void *context, uint8_t *out, size_t size)
{
    struct buffered_stream *stream = context;
    struct byte_stream source = stream->source;

    if (stream->at == stream->size && size >= sizeof stream->data) {
        size = source.read(source.context, out, size);
    } else {
        if (stream->at == stream->size) {
            stream->size = source.read(source.context, stream->data, sizeof stream->data);
            stream->at = 0;
        }
        size = size_at_most(stream->size - stream->at, size);
        memcpy(out, stream->data + stream->at, size);
        stream->at += size;
    }
    stream->offset += size;
    return size;
}
