/* Drives zlib over a stream, and tells data that is cut short from data that is damaged. */
#include "tools/lib/logs/inflater.h"

#include <limits.h>

#define GZIP_FIRST_BYTE 0x1F
#define GZIP_WRAPPER 16 /* zlib takes this as an addition to the window size */

static void note_damage(struct inflater *inflater, const char *damage)
{
    inflater->state = INFLATER_DAMAGED;
    inflater->damage = damage;
}

/* A power cut can leave zeros in place of a file's end. Within a member they would unpack to a copy
 * of earlier text, which can look like a whole frame. */
static void read_source(struct inflater *inflater)
{
    size_t size =
        inflater->source.read(inflater->source.context, inflater->input, sizeof inflater->input);
    size_t due = size;

    while (inflater->gzip && due > 0 && inflater->input[due - 1] == 0)
        due--;
    inflater->source_ended = size == 0;
    /* Data that is only cut ends in one zero now and then, but hardly ever in two. */
    inflater->in_fill = size == 0 && inflater->zeros_held > 1;
    if (due > 0 || size == 0) {
        inflater->zeros_due = inflater->zeros_held;
        inflater->zeros_held = 0;
    }
    inflater->zeros_held += size - due;
    inflater->input_due = due;
}

static bool has_input(struct inflater *inflater)
{
    static const uint8_t zeros[256];
    z_stream *zlib = &inflater->zlib;

    while (zlib->avail_in == 0) {
        if (inflater->zeros_due > 0) {
            zlib->next_in = (Bytef *)zeros;
            zlib->avail_in = (uInt)size_at_most(inflater->zeros_due, sizeof zeros);
            inflater->zeros_due -= zlib->avail_in;
        } else if (inflater->input_due > 0) {
            zlib->next_in = inflater->input;
            zlib->avail_in = (uInt)inflater->input_due;
            inflater->input_due = 0;
        } else if (inflater->source_ended) {
            return false;
        } else {
            read_source(inflater);
        }
    }
    return true;
}

/* Tapes and power cuts leave zeros after a member. */
static void find_member(struct inflater *inflater)
{
    z_stream *zlib = &inflater->zlib;

    for (; has_input(inflater); zlib->next_in++, zlib->avail_in--) {
        if (*zlib->next_in == 0)
            continue;
        if (*zlib->next_in != GZIP_FIRST_BYTE)
            inflater->state = INFLATER_TRAILING;
        inflater->between_members = false;
        inflateReset(zlib);
        return;
    }
    inflater->state = INFLATER_ENDED;
}

static void step(struct inflater *inflater)
{
    int result = inflate(&inflater->zlib, Z_NO_FLUSH);

    if (result == Z_STREAM_END && inflater->gzip)
        inflater->between_members = true;
    else if (result == Z_STREAM_END)
        inflater->state = INFLATER_ENDED;
    else if (result != Z_OK && result != Z_BUF_ERROR)
        note_damage(inflater, inflater->zlib.msg ? inflater->zlib.msg : zError(result));
    /* More is read only when zlib has nothing left to give, since a live pipe may make us wait. */
    else if (result == Z_BUF_ERROR && !has_input(inflater))
        inflater->state = INFLATER_CUT;
}

/* The zeros may finish a member, but may add nothing to it. */
static void step_into_fill(struct inflater *inflater)
{
    uInt room = inflater->zlib.avail_out;

    inflater->zlib.avail_out = 0;
    inflater->state =
        inflate(&inflater->zlib, Z_NO_FLUSH) == Z_STREAM_END ? INFLATER_ENDED : INFLATER_CUT;
    inflater->zlib.avail_out = room;
}

static size_t read_unpacked(void *context, uint8_t *out, size_t size)
{
    struct inflater *inflater = context;
    uInt room = (uInt)size_at_most(size, UINT_MAX);

    inflater->zlib.next_out = out;
    inflater->zlib.avail_out = room;
    while (inflater->state == INFLATER_RUNNING && inflater->zlib.avail_out == room) {
        if (inflater->between_members)
            find_member(inflater);
        else if (inflater->in_fill)
            step_into_fill(inflater);
        else
            step(inflater);
    }
    return room - inflater->zlib.avail_out;
}

struct byte_stream inflater_open(struct inflater *inflater, struct byte_stream source, bool gzip)
{
    *inflater = (struct inflater){.source = source, .gzip = gzip};
    int result = inflateInit2(&inflater->zlib, MAX_WBITS + (gzip ? GZIP_WRAPPER : 0));

    if (result != Z_OK)
        note_damage(inflater, zError(result));
    return (struct byte_stream){read_unpacked, inflater};
}

void inflater_close(struct inflater *inflater)
{
    inflateEnd(&inflater->zlib);
}
