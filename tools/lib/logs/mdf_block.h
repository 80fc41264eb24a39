/* Reads the blocks that an MDF 4 file is made of. Each has a type, links to others, and fields. */
#pragma once

#include "lib/base/arena.h"
#include "tools/lib/logs/reader.h"
#include "tools/lib/logs/stream.h"

#define MDF_BLOCK_HEADER 24

/* An unfinalised file says by these flags what its writer has not brought up to date. */
enum {
    MDF_STALE_LAST_DT_LENGTH = 0x04,
    MDF_STALE_LAST_DL = 0x10,
    MDF_STALE_VLSD_OFFSETS = 0x40,
    MDF_STALE_KNOWN = 0x7F,
};

struct mdf_file {
    struct log_reader *reader;
    struct byte_file bytes;
    struct arena arena; /* what lasts as long as the reading */
    bool unfinalised;
    unsigned stale;
    uint64_t last_block;  /* the highest address at which a block was seen */
    size_t unpacked_size; /* of the compressed blocks that are in memory */
};

/* Links and fields that the block does not have are zero. */
struct mdf_block {
    uint64_t address;
    char type[3];
    uint64_t link_count;
    uint64_t links[6];
    uint64_t fields_at;
    uint64_t fields_size; /* as stated, which may be more than the file has */
    uint8_t fields[64];
};

/* Whatever fails, here and in the other mdf_ files, has noted a flaw in the reader. */
bool mdf_read_bytes(struct mdf_file *file, uint64_t address, uint8_t *out, size_t size);

/* `type` is the one that the block must have, or NULL. Only a block of data may be cut short. */
bool mdf_read_block(struct mdf_file *file, uint64_t address, const char *type,
                    struct mdf_block *block);

bool mdf_block_is(const struct mdf_block *block, const char *type);

/* Counts a step along links. It fails once there were more than the file has room for blocks. */
bool mdf_count_step(struct mdf_file *file, uint64_t *steps);

/* These note a flaw and return false. */
bool mdf_cut(struct mdf_file *file);
bool mdf_damaged(struct mdf_file *file, uint64_t address, const char *cause);
__attribute__((format(printf, 2, 3))) bool mdf_unsupported(struct mdf_file *file,
                                                           const char *format, ...);
bool mdf_no_memory(struct mdf_file *file);
