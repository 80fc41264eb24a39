/* Turns the records of an MDF file into frames, and merges those of its groups by time. */
#include "tools/lib/logs/binary.h"
#include "tools/lib/logs/mdf_layout.h"

#include <stdlib.h>

#define IDENTIFICATION_SIZE 64
#define ROUNDING 1e-4 /* by which a conversion may miss a whole number */
#define LENGTH_SIZE 4 /* of the number before each value of variable length */

/* Reads the data bytes of one type of frame, where those are kept apart from its records (VLSD). */
struct mdf_payloads {
    struct mdf_cursor cursor;
    const struct mdf_record_type *type; /* of the records that hold them, or NULL for SD blocks */
    uint64_t offset;                    /* of the next of those records */
};

struct mdf_log {
    struct mdf_file file;
    struct mdf_layout layout;
    /* This is the record that is being read. */
    struct mdf_record_type *type;
    uint8_t record[MDF_FRAME_RECORD_MAX];
};

static bool is_valid(const struct mdf_log *log, enum mdf_field_name name)
{
    const struct mdf_field *field = &log->type->fields[name];
    size_t byte = log->type->data_size + field->invalid_bit / 8;

    return field->present &&
           !(field->may_be_invalid && log->record[byte] >> field->invalid_bit % 8 & 1);
}

static uint64_t raw_value(const struct mdf_log *log, const struct mdf_field *field)
{
    size_t size = (field->bit + field->bits + 7) / 8;
    uint64_t raw = 0;

    for (size_t i = 0; i < size; i++)
        raw = raw << 8 | log->record[field->byte + (field->big_endian ? i : size - 1 - i)];
    raw >>= field->bit;
    return field->bits < 64 ? raw & ((UINT64_C(1) << field->bits) - 1) : raw;
}

static double float_value(uint64_t raw, uint32_t bits)
{
    uint32_t low = (uint32_t)raw;
    float narrow = 0;
    double wide = 0;

    memcpy(&narrow, &low, sizeof narrow);
    memcpy(&wide, &raw, sizeof wide);
    return bits == 32 ? narrow : wide;
}

static double value_of(const struct mdf_log *log, enum mdf_field_name name)
{
    const struct mdf_field *field = &log->type->fields[name];
    uint64_t raw = field->counted ? log->type->count : raw_value(log, field);
    double value = (double)raw;

    if (!field->counted && field->is_float)
        value = float_value(raw, field->bits);
    else if (!field->counted && field->is_signed && name != MDF_ID && raw >> (field->bits - 1))
        value = -(double)((~raw & UINT64_MAX >> (64 - field->bits)) + 1);
    return mdf_convert(&field->conversion, value, field->is_float);
}

/* Returns false, and leaves `number` alone, if the record has no such whole number. */
static bool read_number(const struct mdf_log *log, enum mdf_field_name name, uint32_t *number)
{
    double value = (is_valid(log, name) ? value_of(log, name) : -1) + ROUNDING;
    bool fits = value >= 0 && value <= UINT32_MAX && value - (uint32_t)value < 2 * ROUNDING;

    if (fits)
        *number = (uint32_t)value;
    return fits;
}

static bool read_time(const struct mdf_log *log, usec *time)
{
    if (!log->type->fields[MDF_TIME].present) {
        *time = NO_TIME;
        return true;
    }
    double since = value_of(log, MDF_TIME) * 1e6;
    bool fits = since > -(double)RECORD_TIME_MAX && since < (double)RECORD_TIME_MAX;
    if (fits)
        *time = log->layout.start + (usec)(since + (since < 0 ? -0.5 : 0.5));
    return fits && is_valid(log, MDF_TIME);
}

/* Reads up to a record's contents. Returns its type, or NULL at the end of the data. */
static struct mdf_record_type *begin_record(struct mdf_log *log, const struct mdf_group *group,
                                            struct mdf_cursor *cursor, uint64_t *size)
{
    struct mdf_record_type *type = group->types;
    const struct mdf_record_type *end = type + group->type_count;
    uint8_t bytes[8] = {0};

    if (!mdf_cursor_has_more(cursor) || !mdf_cursor_read(cursor, bytes, group->id_size))
        return NULL;
    uint64_t id = little_endian(bytes, group->id_size);
    while (group->id_size > 0 && type < end && type->id != id)
        type++;
    if (type == end) {
        /* A logger that loses power leaves whatever was on its card after the last record. */
        if (log->file.unfinalised || log->file.reader->flaw == FLAW_CUT)
            log_flaw(log->file.reader, FLAW_CUT,
                     "the MDF file is cut short at a record of an unknown type");
        else
            mdf_damaged(&log->file, cursor->block, "a record is of an unknown type");
        return NULL;
    }
    if (type->variable && !mdf_cursor_read(cursor, bytes, LENGTH_SIZE))
        return NULL;
    *size = type->variable ? little_endian(bytes, LENGTH_SIZE) : type->size;
    return type;
}

static bool open_payloads(struct mdf_log *log, const struct mdf_group *group)
{
    uint64_t address = log->type->fields[MDF_BYTES].address;
    struct mdf_payloads *payloads = arena_take(&log->file.arena, 1, sizeof *payloads);

    if (!payloads)
        return mdf_no_memory(&log->file);
    log->type->payloads = payloads;
    for (size_t i = 0; i < group->type_count; i++)
        if (group->types[i].address == address && group->types[i].variable)
            payloads->type = &group->types[i];
    mdf_cursor_open(&payloads->cursor, &log->file, payloads->type ? group->data : address,
                    payloads->type ? "DT" : "SD");
    return true;
}

/* Moves the cursor of the payloads to the bytes of the present record, and gives their size. */
static bool find_payload(struct mdf_log *log, const struct mdf_group *group, uint64_t *size)
{
    struct mdf_payloads *payloads = log->type->payloads;
    struct mdf_cursor *cursor = &payloads->cursor;
    uint64_t offset = raw_value(log, &log->type->fields[MDF_BYTES]);
    uint8_t length[LENGTH_SIZE];

    if (!payloads->type) {
        if (!mdf_cursor_seek(cursor, offset) || !mdf_cursor_read(cursor, length, sizeof length))
            return false;
        *size = little_endian(length, sizeof length);
        return true;
    }
    if (log->file.stale & MDF_STALE_VLSD_OFFSETS)
        offset = payloads->offset;
    while (payloads->offset <= offset) {
        const struct mdf_record_type *type = begin_record(log, group, cursor, size);
        bool found = type == payloads->type && payloads->offset == offset;

        if (!type)
            return mdf_cut(&log->file);
        if (type == payloads->type)
            payloads->offset += LENGTH_SIZE + *size;
        if (found)
            return true;
        if (!mdf_cursor_read(cursor, NULL, *size))
            return false;
    }
    return mdf_unsupported(&log->file, "VLSD data that is out of order");
}

/* Copies up to eight data bytes, and gives the number that the file has. */
static bool read_payload(struct mdf_log *log, const struct mdf_group *group, uint8_t *data,
                         uint64_t *size)
{
    const struct mdf_field *field = &log->type->fields[MDF_BYTES];

    if (!field->variable) {
        *size = field->bits / 8;
        memcpy(data, log->record + field->byte, size_at_most(*size, CAN_MAX_DLEN));
        return true;
    }
    if ((!log->type->payloads && !open_payloads(log, group)) || !find_payload(log, group, size))
        return false;
    struct mdf_cursor *cursor = &log->type->payloads->cursor;
    size_t kept = size_at_most(*size, CAN_MAX_DLEN);
    return mdf_cursor_read(cursor, data, kept) && mdf_cursor_read(cursor, NULL, *size - kept);
}

static enum line_kind read_frame(const struct mdf_log *log, uint64_t bytes_present,
                                 struct binary_record *record)
{
    uint32_t size = 0;
    uint32_t extended = 0;
    uint32_t fd = 0;

    if (!read_time(log, &record->time) || !read_number(log, MDF_ID, &record->identifier))
        return LINE_BAD_RECORD;
    if (!read_number(log, MDF_LENGTH, &size)) {
        if (!read_number(log, MDF_DLC, &size))
            return LINE_BAD_RECORD;
        /* Without EDL, only the bytes themselves tell what a code above 8 means. */
        if (size > CAN_MAX_DLEN && (is_valid(log, MDF_EDL) || bytes_present <= CAN_MAX_DLEN))
            size = CAN_MAX_DLEN;
    }
    /* A table that gives the length from the code has CAN FD's lengths for a classic frame too. */
    if (read_number(log, MDF_EDL, &fd) && size > CAN_MAX_DLEN && bytes_present == CAN_MAX_DLEN)
        size = CAN_MAX_DLEN;
    if (fd || size > CAN_MAX_DLEN)
        return LINE_FD;
    /* IDE may be a channel of its own, or bit 31 of the identifier. */
    if (!read_number(log, MDF_IDE, &extended))
        extended = record->identifier > CAN_SFF_MASK;
    record->extended = extended || record->identifier & CAN_EFF_FLAG;
    record->has_channel = read_number(log, MDF_BUS, &record->channel);
    record->size = size;
    return size <= bytes_present ? LINE_FRAME : LINE_BAD_RECORD;
}

/* Reads a group's next record. One that is no data frame keeps the time of the one before. */
static bool advance(struct mdf_log *log, struct mdf_group *group)
{
    struct binary_record *next = &group->next;
    uint64_t size = 0;

    do {
        log->type = begin_record(log, group, &group->cursor, &size);
        if (!log->type ||
            !mdf_cursor_read(&group->cursor, log->type->kind == LINE_FRAME ? log->record : NULL,
                             size))
            return false;
    } while (log->type->variable);
    *next = (struct binary_record){.kind = log->type->kind, .time = next->time};
    if (next->kind != LINE_FRAME)
        return true;
    size = 0;
    if (is_valid(log, MDF_BYTES) && !read_payload(log, group, next->data, &size))
        return false;
    next->kind = read_frame(log, size, next);
    log->type->count++;
    return true;
}

static void merge(struct mdf_log *log)
{
    struct mdf_group *groups = log->layout.groups;
    struct mdf_group *end = groups + log->layout.group_count;
    struct log_reader *reader = log->file.reader;

    for (struct mdf_group *group = groups; group < end; group++) {
        mdf_cursor_open(&group->cursor, &log->file, group->data, "DT");
        group->has_next = advance(log, group);
    }
    while (reader->flaw != FLAW_FATAL) {
        struct mdf_group *first = NULL;

        for (struct mdf_group *group = groups; group < end; group++)
            if (group->has_next && (!first || group->next.time < first->next.time))
                first = group;
        if (!first)
            return;
        log_take(reader, &first->next);
        first->has_next = advance(log, first);
    }
}

static bool read_identification(struct mdf_file *file)
{
    uint8_t bytes[IDENTIFICATION_SIZE];

    if (!mdf_read_bytes(file, 0, bytes, sizeof bytes))
        return false;
    unsigned version = (unsigned)little_endian(bytes + 28, 2);
    if (version / 100 != 4)
        return mdf_unsupported(file, "version %u.%02u", version / 100, version % 100);
    file->unfinalised = bytes[0] == 'U';
    file->stale = file->unfinalised ? (unsigned)little_endian(bytes + 60, 4) : 0;
    return file->stale <= MDF_STALE_KNOWN ||
           mdf_unsupported(file, "finalising steps that only its own writer knows");
}

void mdf_read(struct log_reader *reader, struct byte_file bytes)
{
    struct mdf_file file = {.reader = reader, .bytes = bytes};
    struct mdf_log *log = calloc(1, sizeof *log);

    if (!log) {
        mdf_no_memory(&file);
        return;
    }
    log->file = file;
    if (read_identification(&log->file))
        mdf_layout_read(&log->layout, &log->file);
    if (log->layout.group_count > 0 && reader->flaw != FLAW_FATAL)
        merge(log);
    else if (reader->flaw == FLAW_NONE)
        log_flaw(reader, FLAW_FATAL,
                 "the MDF file has no CAN_DataFrame channel, so it is not a log of a CAN bus");
    for (size_t i = 0; i < log->layout.group_count; i++)
        mdf_cursor_close(&log->layout.groups[i].cursor);
    for (size_t i = 0; i < log->layout.type_count; i++)
        if (log->layout.types[i].payloads)
            mdf_cursor_close(&log->layout.types[i].payloads->cursor);
    arena_free(&log->file.arena);
    free(log);
}
