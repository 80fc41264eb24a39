/* Reads the objects of a BLF file. After the file's header come containers, which are objects too.
 * Their contents, joined, are the objects that hold frames, so one of those may span containers. */
#include "tools/lib/logs/binary.h"

#include "tools/lib/logs/inflater.h"

#include <inttypes.h>
#include <stdlib.h>

#define FILE_HEADER_MIN 24
#define START_AT 40 /* in the file's header */
#define START_SIZE 16
#define OBJECT_BASE 16 /* the signature, the header's size and version, the size and the type */
#define OBJECT_HEADER_MIN 32
#define OBJECT_KEPT 128 /* enough for either header and the start of any frame */
#define PADDING_MAX 7
#define CONTAINER_HEADER 16
#define CONTAINER_MAX (16 * 1024 * 1024)

enum {
    OBJECT_CAN_MESSAGE = 1,
    OBJECT_CAN_ERROR = 2,
    OBJECT_CONTAINER = 10,
    OBJECT_CAN_ERROR_EXT = 73,
    OBJECT_CAN_MESSAGE2 = 86,
    OBJECT_CAN_FD_MESSAGE = 100,
    OBJECT_CAN_FD_MESSAGE_64 = 101,
    OBJECT_CAN_FD_ERROR_64 = 104,
    OBJECT_RESTORE_POINTS = 115,
};
enum { METHOD_STORED = 0, METHOD_ZLIB = 2 };
enum { TIME_IN_10_MICROSECONDS = 1 };
enum { MESSAGE_DIRECTION = 0x0F, MESSAGE_REMOTE = 0x80, MESSAGE_FD = 0x01 };
enum { MESSAGE_64_REMOTE = 0x10, MESSAGE_64_TX_REQUEST = 0x80, MESSAGE_64_FD = 0x1000 };
/* A request to transmit is logged before the frame is sent, which it may never be. */
enum { DIRECTION_TX_REQUEST = 2 };

struct blf {
    struct log_reader *reader;
    struct buffered_stream *file;
    uint64_t left; /* of the outer object, in the file */
    bool ended;
    /* These bytes come before the rest of the outer object. */
    const uint8_t *ready;
    size_t ready_size;
    uint8_t base[OBJECT_BASE];
    uint8_t *unpacked;
};

/* These two note a flaw and return false. */
static bool blf_cut(struct blf *blf)
{
    return log_flaw(blf->reader, FLAW_CUT, "the BLF file is cut short");
}

static bool blf_damaged(struct blf *blf, const char *cause)
{
    return log_flaw(blf->reader, FLAW_FATAL, "the BLF file is damaged before byte %" PRIu64 ": %s",
                    blf->file->offset, cause);
}

static size_t read_outer_object(void *context, uint8_t *out, size_t size)
{
    struct blf *blf = context;
    size_t got = blf->left > 0 ? buffered_read(blf->file, out, size_at_most(blf->left, size)) : 0;

    blf->left -= got;
    return got;
}

static bool skip(struct byte_stream stream, uint64_t size)
{
    uint8_t scrap[1024];

    for (size_t got = 1; size > 0 && got > 0; size -= got)
        got = stream.read(stream.context, scrap, size_at_most(size, sizeof scrap));
    return size == 0;
}

/* A power cut can leave zeros where the rest of a file was to be. */
static bool holds_only_zeros(struct byte_stream stream, uint8_t base[OBJECT_BASE])
{
    static const uint8_t zeros[OBJECT_BASE];

    for (size_t size = OBJECT_BASE; size > 0; size = stream_fill(stream, base, OBJECT_BASE))
        if (memcmp(base, zeros, size) != 0)
            return false;
    return true;
}

/* Reads the start of the next object. Writers differ in the padding that they put before it. */
static bool find_object(struct blf *blf, struct byte_stream stream, uint8_t base[OBJECT_BASE])
{
    size_t size = stream_fill(stream, base, OBJECT_BASE);

    for (unsigned padding = 0; size > 0 && memcmp(base, "LOBJ", size_at_most(size, 4)) != 0;) {
        if (++padding > PADDING_MAX)
            return size < OBJECT_BASE || holds_only_zeros(stream, base)
                       ? blf_cut(blf)
                       : blf_damaged(blf, "an object does not begin where one should");
        memmove(base, base + 1, --size);
        size += stream_fill(stream, base + size, 1);
    }
    if (size < OBJECT_BASE)
        return size > 0 && blf_cut(blf);
    return little_endian(base + 8, 4) >= OBJECT_BASE ||
           blf_damaged(blf, "an object is smaller than its header");
}

/* A container is unpacked whole, so that no frame of it is passed on if its checksum is wrong. */
static bool unpack(struct blf *blf, size_t size)
{
    struct byte_stream packed = {read_outer_object, blf};
    struct inflater inflater;

    if (size > CONTAINER_MAX)
        return log_flaw(blf->reader, FLAW_FATAL,
                        "a BLF container unpacks to %zu bytes, and the limit is 16 MiB", size);
    free(blf->unpacked);
    blf->unpacked = malloc(size + 1);
    if (!blf->unpacked)
        return log_flaw(blf->reader, FLAW_FATAL, "there is no memory for a BLF container");
    size_t got = stream_fill(inflater_open(&inflater, packed, false), blf->unpacked, size + 1);
    inflater_close(&inflater);
    if (inflater.state == INFLATER_DAMAGED)
        return blf_damaged(blf, inflater.damage);
    if (got > size || (inflater.state == INFLATER_CUT && blf->left == 0))
        return blf_damaged(blf, "a container does not have the size that it states");
    blf->ready = blf->unpacked;
    blf->ready_size = got;
    return skip(packed, blf->left) || blf_cut(blf);
}

static bool open_outer_object(struct blf *blf)
{
    uint8_t header[CONTAINER_HEADER];

    if (!find_object(blf, (struct byte_stream){buffered_read, blf->file}, blf->base))
        return false;
    blf->left = little_endian(blf->base + 8, 4) - OBJECT_BASE;
    /* Old files have their objects outside any container. */
    if (little_endian(blf->base + 12, 4) != OBJECT_CONTAINER) {
        blf->ready = blf->base;
        blf->ready_size = OBJECT_BASE;
        return true;
    }
    if (blf->left < sizeof header)
        return blf_damaged(blf, "a container is smaller than its header");
    if (stream_fill((struct byte_stream){read_outer_object, blf}, header, sizeof header) <
        sizeof header)
        return blf_cut(blf);
    unsigned method = (unsigned)little_endian(header, 2);
    if (method == METHOD_ZLIB)
        return unpack(blf, (size_t)little_endian(header + 8, 4));
    return method == METHOD_STORED ||
           log_flaw(blf->reader, FLAW_FATAL, "BLF compression method %u is not supported", method);
}

static size_t read_contents(void *context, uint8_t *out, size_t size)
{
    struct blf *blf = context;

    while (!blf->ended && blf->ready_size == 0 && blf->left == 0)
        blf->ended = !open_outer_object(blf);
    if (blf->ready_size > 0) {
        size = size_at_most(blf->ready_size, size);
        memcpy(out, blf->ready, size);
        blf->ready += size;
        blf->ready_size -= size;
        return size;
    }
    size = blf->ended ? 0 : read_outer_object(blf, out, size);
    if (size == 0 && !blf->ended)
        blf->ended = !blf_cut(blf);
    return size;
}

/* All four types of message have the identifier at byte 4, with bit 31 set if it has 29 bits. */
static enum line_kind read_frame(const uint8_t *body, size_t size, size_t data_at, uint8_t code,
                                 struct binary_record *record)
{
    record->identifier = (uint32_t)little_endian(body + 4, 4);
    record->extended = record->identifier & CAN_EFF_FLAG;
    record->size = size_at_most(code, CAN_MAX_DLEN);
    if (code > 15 || size < data_at + record->size)
        return LINE_BAD_RECORD;
    memcpy(record->data, body + data_at, record->size);
    return LINE_FRAME;
}

/* The types for CAN FD also hold the classic frames of a channel that is set up for FD. */
static enum line_kind read_body(uint32_t type, const uint8_t *body, size_t size,
                                struct binary_record *record)
{
    record->channel = (uint32_t)little_endian(body, type == OBJECT_CAN_FD_MESSAGE_64 ? 1 : 2);
    switch (type) {
    case OBJECT_CAN_MESSAGE:
    case OBJECT_CAN_MESSAGE2:
    case OBJECT_CAN_FD_MESSAGE:
        if ((body[2] & MESSAGE_DIRECTION) == DIRECTION_TX_REQUEST)
            return LINE_EVENT;
        if (type == OBJECT_CAN_FD_MESSAGE && body[13] & MESSAGE_FD)
            return LINE_FD;
        if (body[2] & MESSAGE_REMOTE)
            return LINE_REMOTE;
        return read_frame(body, size, type == OBJECT_CAN_FD_MESSAGE ? 20 : 8, body[3], record);
    case OBJECT_CAN_FD_MESSAGE_64:
        if (body[34] == DIRECTION_TX_REQUEST || body[12] & MESSAGE_64_TX_REQUEST)
            return LINE_EVENT;
        if (little_endian(body + 12, 4) & MESSAGE_64_FD)
            return LINE_FD;
        if (body[12] & MESSAGE_64_REMOTE)
            return LINE_REMOTE;
        return body[2] < size_at_most(body[1], CAN_MAX_DLEN)
                   ? LINE_BAD_RECORD
                   : read_frame(body, size, 40, body[1], record);
    case OBJECT_CAN_ERROR:
    case OBJECT_CAN_ERROR_EXT:
    case OBJECT_CAN_FD_ERROR_64:
        return LINE_ERROR;
    default:
        return type == OBJECT_RESTORE_POINTS ? LINE_HEADER : LINE_EVENT;
    }
}

/* `object` is filled with zeros after its `size` bytes. */
static enum line_kind read_object(const uint8_t *object, size_t size, struct binary_record *record)
{
    size_t header = (size_t)little_endian(object + 4, 2);
    uint64_t version = little_endian(object + 6, 2);
    /* What was recorded before a trigger has a negative time. */
    int64_t time = (int64_t)little_endian(object + 24, 8);

    if (header < OBJECT_HEADER_MIN || header > OBJECT_KEPT / 2 || header > size || version < 1 ||
        version > 2)
        return LINE_BAD_RECORD;
    if (little_endian(object + 16, 4) != TIME_IN_10_MICROSECONDS)
        record->time = time / 1000 + time % 1000 / 500;
    else if (time >= -RECORD_TIME_MAX / 10 && time <= RECORD_TIME_MAX / 10)
        record->time = time * 10;
    else
        return LINE_BAD_RECORD;
    return read_body((uint32_t)little_endian(object + 12, 4), object + header, size - header,
                     record);
}

static bool take_object(struct blf *blf)
{
    struct byte_stream contents = {read_contents, blf};
    struct binary_record record = {.has_channel = true};
    uint8_t object[OBJECT_KEPT] = {0};

    if (!find_object(blf, contents, object))
        return false;
    uint64_t size = little_endian(object + 8, 4);
    size_t kept = size_at_most(size, sizeof object);
    if (stream_fill(contents, object + OBJECT_BASE, kept - OBJECT_BASE) < kept - OBJECT_BASE ||
        !skip(contents, size - kept))
        return blf_cut(blf);
    record.kind = read_object(object, kept, &record);
    log_take(blf->reader, &record);
    return true;
}

/* The file's header has the start as a SYSTEMTIME of Windows. */
static bool read_header(struct blf *blf, uint8_t header[START_AT + START_SIZE])
{
    enum { YEAR, MONTH, WEEKDAY, DAY, HOUR, MINUTE, SECOND, MILLISECOND, PARTS };
    struct byte_stream file = {buffered_read, blf->file};
    uint32_t parts[PARTS];

    if (stream_fill(file, header, FILE_HEADER_MIN) < FILE_HEADER_MIN)
        return blf_cut(blf);
    uint64_t size = little_endian(header + 4, 4);
    if (size < FILE_HEADER_MIN)
        return blf_damaged(blf, "its header is too small");
    stream_fill(file, header + FILE_HEADER_MIN,
                size_at_most(size, START_AT + START_SIZE) - FILE_HEADER_MIN);
    for (size_t i = 0; i < PARTS; i++)
        parts[i] = (uint32_t)little_endian(header + START_AT + 2 * i, 2);
    usec time = SECONDS(parts[HOUR] * 3600 + parts[MINUTE] * 60 + parts[SECOND]) +
                MILLISECONDS(parts[MILLISECOND]);
    blf->reader->dialect.date =
        date_of_start(date_from_parts(parts[YEAR], parts[MONTH], parts[DAY], time), 0);
    return skip(file, size - blf->file->offset) || blf_cut(blf);
}

void blf_read(struct log_reader *reader, struct buffered_stream *file)
{
    struct blf blf = {.reader = reader, .file = file};
    uint8_t header[START_AT + START_SIZE] = {0};

    if (read_header(&blf, header))
        while (take_object(&blf))
            continue;
    /* Only the stated size shows a cut between two objects. Padding may be missing at the end. */
    if (little_endian(header + 16, 8) > file->offset + PADDING_MAX)
        blf_cut(&blf);
    free(blf.unpacked);
}
