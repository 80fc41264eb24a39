/* Recognises a log by its first bytes, unpacks it if need be, and passes it to its reader. */
#include "tools/lib/logs/input.h"

#include "tools/lib/logs/blf.h"
#include "tools/lib/logs/inflater.h"
#include "tools/lib/logs/mdf.h"

#include <string.h>

#define CHUNK_SIZE (64 * 1024)

/* A stream whose first bytes have been looked at, and are still to be read. */
struct peeked {
    struct byte_stream source;
    uint8_t opening[8];
    size_t size;
    size_t given;
};

static size_t read_peeked(void *context, uint8_t *out, size_t size)
{
    struct peeked *peeked = context;
    size_t count = size_at_most(peeked->size - peeked->given, size);

    if (count == 0 && peeked->size == sizeof peeked->opening)
        return peeked->source.read(peeked->source.context, out, size);
    memcpy(out, peeked->opening + peeked->given, count);
    peeked->given += count;
    return count;
}

static void peek(struct peeked *peeked, struct byte_stream source)
{
    *peeked = (struct peeked){.source = source};
    peeked->size = stream_fill(source, peeked->opening, sizeof peeked->opening);
}

static bool opens_with(const struct peeked *peeked, const char *signature)
{
    return memcmp(peeked->opening, signature, strlen(signature)) == 0;
}

static void read_text(struct log_reader *reader, struct byte_stream stream)
{
    uint8_t chunk[CHUNK_SIZE];

    for (size_t size = 0; (size = stream.read(stream.context, chunk, sizeof chunk)) > 0;)
        log_feed(reader, chunk, size);
}

static void read_contents(struct log_reader *reader, const struct log_input *input,
                          struct peeked *peeked, bool unpacked)
{
    struct byte_stream stream = {read_peeked, peeked};
    bool is_mdf = opens_with(peeked, "MDF     ") || opens_with(peeked, "UnFinMF ");
    struct byte_file file;

    /* A word such as LOGGER does not go on with the size of a BLF header, whose last byte is 0. */
    reader->binary = is_mdf || (opens_with(peeked, "LOGG") && peeked->opening[7] == 0);
    if (!reader->binary)
        read_text(reader, stream);
    else if (!is_mdf)
        blf_read(reader, stream);
    else if (input->make_seekable(input->stream.context, stream, unpacked, &file))
        mdf_read(reader, file);
}

static void read_gzip(struct log_reader *reader, const struct log_input *input,
                      struct peeked *packed)
{
    struct inflater inflater;
    struct peeked peeked;

    peek(&peeked, inflater_open(&inflater, (struct byte_stream){read_peeked, packed}, true));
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
    struct peeked peeked;

    peek(&peeked, input->stream);
    /* gzip data may be cut, or filled with zeros, after its first byte. */
    if (opens_with(&peeked, peeked.opening[1] == 0 ? "\x1F" : "\x1F\x8B"))
        read_gzip(reader, input, &peeked);
    else
        read_contents(reader, input, &peeked, false);
    log_finish(reader);
}
