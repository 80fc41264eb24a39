/* Finds the CAN frames of an MDF file: which groups have them, and where each field is. The
 * groups and their types of record also hold how far they have been read. */
#pragma once

#include "tools/lib/logs/mdf_conversion.h"
#include "tools/lib/logs/mdf_data.h"

#define MDF_FRAME_RECORD_MAX 4096
#define MDF_GROUPS_MAX 256
#define MDF_TYPES_MAX 1024

enum mdf_field_name {
    MDF_TIME,
    MDF_BUS,
    MDF_ID,
    MDF_IDE,
    MDF_DLC,
    MDF_LENGTH,
    MDF_EDL,
    MDF_BYTES,
    MDF_FIELDS
};

/* This is what MDF calls a channel. It has been checked to lie within its record. */
struct mdf_field {
    bool present;
    bool counted; /* its raw value is the number of the record, and takes no room */
    bool big_endian;
    bool is_signed;
    bool is_float;
    uint8_t bit;
    uint32_t byte;
    uint32_t bits;
    bool may_be_invalid;
    uint32_t invalid_bit; /* counted from the end of the record's data */
    struct mdf_conversion conversion;
    /* A field of variable length (VLSD) holds an offset into the data at this address. */
    bool variable;
    uint64_t address;
};

/* A channel group, which is one type of record. */
struct mdf_record_type {
    uint64_t address;
    uint64_t id;
    bool variable; /* each record is a length, and that many bytes of another record's field */
    uint32_t data_size;
    uint64_t size;       /* with the invalidation bytes */
    enum line_kind kind; /* LINE_FRAME for data frames of every kind */
    struct mdf_field fields[MDF_FIELDS];
    uint64_t count;                /* of the records that have been read */
    struct mdf_payloads *payloads; /* NULL until they are needed */
};

/* A data group. It is unsorted if it has several types of record. */
struct mdf_group {
    uint64_t data;
    size_t id_size;
    struct mdf_record_type *types;
    size_t type_count;
    struct mdf_cursor cursor;
    bool has_next;
    struct binary_record next; /* read ahead, so that the groups can be merged by time */
};

/* It has only the groups with CAN frames. */
struct mdf_layout {
    usec start;
    struct mdf_group groups[MDF_GROUPS_MAX];
    size_t group_count;
    struct mdf_record_type types[MDF_TYPES_MAX];
    size_t type_count;
};

/* Fills a zeroed layout. After a flaw, it has what was whole before that. */
void mdf_layout_read(struct mdf_layout *layout, struct mdf_file *file);
