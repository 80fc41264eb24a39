/* Reads an MDF block, and checks its sizes against the file. */
#include "tools/lib/logs/mdf_block.h"

#include "lib/base/array.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#define STEPS_MAX 1000000

bool mdf_cut(struct mdf_file *file)
{
    return log_flaw(file->reader, FLAW_CUT, "the MDF file is cut short");
}

bool mdf_damaged(struct mdf_file *file, uint64_t address, const char *cause)
{
    return log_flaw(file->reader, FLAW_FATAL,
                    "the MDF file is damaged in the block at byte %" PRIu64 ": %s", address, cause);
}

bool mdf_unsupported(struct mdf_file *file, const char *format, ...)
{
    char what[120];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    return log_flaw(file->reader, FLAW_FATAL,
                    "the MDF file has %s, which is not supported; convert it to ASC", what);
}

bool mdf_no_memory(struct mdf_file *file)
{
    return log_flaw(file->reader, FLAW_FATAL, "there is no memory to read the MDF file");
}

bool mdf_count_step(struct mdf_file *file, uint64_t *steps)
{
    return ++*steps <= size_at_most(file->bytes.size / MDF_BLOCK_HEADER, STEPS_MAX) ||
           log_flaw(file->reader, FLAW_FATAL,
                    "the links of the MDF file form a loop, or join over a million blocks");
}

bool mdf_read_bytes(struct mdf_file *file, uint64_t address, uint8_t *out, size_t size)
{
    const struct byte_file *bytes = &file->bytes;

    return (address <= bytes->size && size <= bytes->size - address &&
            bytes->read_at(bytes->context, address, out, size)) ||
           mdf_cut(file);
}

bool mdf_block_is(const struct mdf_block *block, const char *type)
{
    return strcmp(block->type, type) == 0;
}

bool mdf_read_block(struct mdf_file *file, uint64_t address, const char *type,
                    struct mdf_block *block)
{
    uint8_t header[MDF_BLOCK_HEADER] = {0};
    uint8_t links[sizeof block->links] = {0};

    *block = (struct mdf_block){.address = address};
    if (!mdf_read_bytes(file, address, header, sizeof header))
        return false;
    memcpy(block->type, header + 2, 2);
    if (memcmp(header, "##", 2) != 0 || !isupper(header[2]) || !isupper(header[3]) ||
        (type && !mdf_block_is(block, type)))
        return mdf_damaged(file, address, "a link leads to no block of the right type");
    uint64_t size = little_endian(header + 8, 8);
    block->link_count = little_endian(header + 16, 8);
    if (size < sizeof header || size > INT64_MAX || block->link_count > (size - sizeof header) / 8)
        return mdf_damaged(file, address, "its size is impossible");
    block->fields_at = address + sizeof header + 8 * block->link_count;
    block->fields_size = address + size - block->fields_at;
    if (address > file->last_block)
        file->last_block = address;
    size_t count = size_at_most(block->link_count, ARRAY_LENGTH(block->links));
    if (!mdf_read_bytes(file, address + sizeof header, links, 8 * count))
        return false;
    for (size_t i = 0; i < count; i++)
        block->links[i] = little_endian(links + 8 * i, 8);
    if (mdf_block_is(block, "DT") || mdf_block_is(block, "SD") || mdf_block_is(block, "DZ"))
        return true;
    return mdf_read_bytes(file, block->fields_at, block->fields,
                          size_at_most(block->fields_size, sizeof block->fields));
}
