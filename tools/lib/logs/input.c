/* Recognises a log by its first bytes, unpacks it if need be, and passes it to its reader. */
#include "tools/lib/logs/input.h"

#include "tools/lib/logs/binary.h"
#include "tools/lib/logs/inflater.h"

#define CHUNK_SIZE (64 * 1024)
#define OPENING_SIZE 8

static void peek(struct buffered_stream *peeked, struct byte_stream source)
{
    *peeked = (struct buffered_stream){.source = source};
    peeked->size = stream_fill(source, peeked->data, OPENING_SIZE);
}

static bool opens_with(const struct buffered_stream *peeked, const char *signature)
{
    return memcmp(peeked->data, signature, strlen(signature)) == 0;
}

static void read_text(struct log_reader *reader, struct byte_stream stream)
{
    uint8_t chunk[CHUNK_SIZE];

    for (size_t size = 0; (size = stream.read(stream.context, chunk, sizeof chunk)) > 0;)
        log_feed(reader, chunk, size);
}

static void read_contents(struct log_reader *reader, const struct log_input *input,
                          struct buffered_stream *peeked, bool unpacked)
{
    struct byte_stream stream = {buffered_read, peeked};
    bool is_mdf = opens_with(peeked, "MDF     ") || opens_with(peeked, "UnFinMF ");
    struct byte_file file;

    /* A word such as LOGGER does not go on with the size of a BLF header, whose last byte is 0. */
    reader->binary = is_mdf || (opens_with(peeked, "LOGG") && peeked->data[7] == 0);
    if (!reader->binary)
        read_text(reader, stream);
    else if (!is_mdf)
        blf_read(reader, peeked);
    else if (input->make_seekable &&
             input->make_seekable(input->stream.context, stream, unpacked, &file))
        mdf_read(reader, file);
}

static void read_gzip(struct log_reader *reader, const struct log_input *input,
                      struct buffered_stream *packed)
{
    struct inflater inflater;
    struct buffered_stream peeked;

    peek(&peeked, inflater_open(&inflater, (struct byte_stream){buffered_read, packed}, true));
    read_contents(reader, input, &peeked, true);
    if (inflater.state == INFLATER_CUT)
        log_flaw(reader, FLAW_CUT, "the gzip data is cut short");
    else if (inflater.state == INFLATER_TRAILING)
        log_flaw(reader, FLAW_CUT, "the gzip data is followed by something else");
    else if (inflater.state == INFLATER_DAMAGED)
        log_flaw(reader, FLAW_FATAL, "the gzip data is damaged (%s), so frames may be wrong",
                 inflater.damage);
    inflater_close(&inflater);
}

void log_read(struct log_reader *reader, const struct log_input *input)
{
    struct buffered_stream peeked;

    peek(&peeked, input->stream);
    /* gzip data may be cut, or filled with zeros, after its first byte. */
    if (opens_with(&peeked, peeked.data[1] == 0 ? "\x1F" : "\x1F\x8B"))
        read_gzip(reader, input, &peeked);
    else
        read_contents(reader, input, &peeked, false);
    log_finish(reader);
}
