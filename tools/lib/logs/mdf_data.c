/* Follows MDF's lists of data blocks, and holds one block of each in memory if it is compressed. */
#include "tools/lib/logs/mdf_data.h"

#include "tools/lib/logs/inflater.h"

#include <stdlib.h>

#define UNPACKED_MAX (128 * 1024 * 1024)
#define DEFLATE_RATIO_MAX 1032
#define DZ_FIELDS 24

enum { ZIP_DEFLATE, ZIP_TRANSPOSE_AND_DEFLATE };

struct file_range {
    struct mdf_file *file;
    uint64_t at;
    uint64_t end;
};

static size_t read_range(void *context, uint8_t *out, size_t size)
{
    struct file_range *range = context;

    size = size_at_most(range->end - range->at, size);
    if (!mdf_read_bytes(range->file, range->at, out, size))
        return 0;
    range->at += size;
    return size;
}

void mdf_cursor_close(struct mdf_cursor *cursor)
{
    if (cursor->unpacked)
        cursor->file->unpacked_size -= cursor->unpacked_size;
    free(cursor->unpacked);
    cursor->unpacked = NULL;
}

static bool unpack(struct mdf_cursor *cursor, struct file_range packed, size_t size)
{
    struct mdf_file *file = cursor->file;
    struct inflater inflater;

    cursor->unpacked = malloc(size + 1);
    if (!cursor->unpacked)
        return mdf_no_memory(file);
    cursor->unpacked_size = size;
    file->unpacked_size += size;
    size_t got =
        stream_fill(inflater_open(&inflater, (struct byte_stream){read_range, &packed}, false),
                    cursor->unpacked, size + 1);
    inflater_close(&inflater);
    if (inflater.state == INFLATER_DAMAGED)
        return mdf_damaged(file, cursor->block, inflater.damage);
    if (got > size || (!cursor->cut && (got < size || inflater.state != INFLATER_ENDED)))
        return mdf_damaged(file, cursor->block, "it does not unpack to the size that it states");
    /* The start of a transposed block holds a part of every record, and the whole of none. */
    cursor->size = got == size || cursor->columns == 1 ? got : 0;
    return true;
}

static bool enter_compressed(struct mdf_cursor *cursor, const struct mdf_block *block,
                             uint64_t present)
{
    struct mdf_file *file = cursor->file;
    uint8_t fields[DZ_FIELDS];

    if (!mdf_read_bytes(file, block->fields_at, fields, sizeof fields))
        return false;
    uint64_t size = little_endian(fields + 8, 8);
    uint64_t packed = little_endian(fields + 16, 8);
    if (fields[2] > ZIP_TRANSPOSE_AND_DEFLATE)
        return mdf_unsupported(file, "a DZ block of zip type %u (not deflate)", fields[2]);
    cursor->columns = fields[2] == ZIP_DEFLATE ? 1 : (size_t)little_endian(fields + 4, 4);
    if (memcmp(fields, cursor->type, 2) != 0)
        return mdf_damaged(file, block->address, "it holds the wrong type of data");
    if (block->fields_size < sizeof fields || packed > block->fields_size - sizeof fields ||
        size / DEFLATE_RATIO_MAX > packed || cursor->columns == 0)
        return mdf_damaged(file, block->address, "its size is impossible");
    if (size > UNPACKED_MAX - file->unpacked_size)
        return mdf_unsupported(file, "a need for over 128 MiB of unpacked DZ blocks at once");
    uint64_t start = block->fields_at + sizeof fields;
    return unpack(cursor, (struct file_range){file, start, block->fields_at + present},
                  (size_t)size);
}

/* The last DT block of an unfinalised file runs to the file's end, unless its size is right. */
static bool find_true_size(struct mdf_file *file, struct mdf_block *block)
{
    uint64_t after = (block->fields_at + block->fields_size + 7) / 8 * 8;
    uint8_t next[8] = {0};

    if (after + sizeof next <= file->bytes.size && !mdf_read_bytes(file, after, next, sizeof next))
        return false;
    if (memcmp(next, "##", 2) == 0 && little_endian(next + 4, 4) == 0)
        return true;
    if (file->last_block > block->address)
        return mdf_unsupported(file, "an unfinalised DT block with other blocks after it");
    block->fields_size = file->bytes.size - block->fields_at;
    return true;
}

static bool enter(struct mdf_cursor *cursor, uint64_t address, bool last)
{
    struct mdf_file *file = cursor->file;
    struct mdf_block block;

    mdf_cursor_close(cursor);
    cursor->block = address;
    cursor->before += cursor->size;
    cursor->size = cursor->at = cursor->window_size = 0;
    if (!mdf_read_block(file, address, NULL, &block))
        return false;
    if (!mdf_block_is(&block, cursor->type) && !mdf_block_is(&block, "DZ"))
        return mdf_unsupported(file, "data in a block of type %s", block.type);
    if (block.fields_at > file->bytes.size)
        return mdf_cut(file);
    if (last && file->stale & MDF_STALE_LAST_DT_LENGTH && mdf_block_is(&block, "DT") &&
        !find_true_size(file, &block))
        return false;
    uint64_t room = file->bytes.size - block.fields_at;
    cursor->cut = block.fields_size > room;
    uint64_t present = cursor->cut ? room : block.fields_size;
    cursor->stored += MDF_BLOCK_HEADER + present;
    if (cursor->stored > file->bytes.size)
        return mdf_damaged(file, address, "its data is listed more than once");
    if (mdf_block_is(&block, "DZ"))
        return enter_compressed(cursor, &block, present);
    cursor->start = block.fields_at;
    cursor->size = present;
    return true;
}

static bool enter_list(struct mdf_cursor *cursor)
{
    struct mdf_file *file = cursor->file;
    struct mdf_block list;

    if (!mdf_read_block(file, cursor->next_list, "DL", &list))
        return false;
    cursor->next_list = list.links[0];
    cursor->next_link = list.address + MDF_BLOCK_HEADER + 8;
    cursor->links_left = little_endian(list.fields + 4, 4);
    if (file->stale & MDF_STALE_LAST_DL && !cursor->next_list && list.link_count > 0)
        cursor->links_left = list.link_count - 1;
    return cursor->links_left < list.link_count ||
           mdf_damaged(file, list.address, "it counts more blocks than it has links");
}

/* Gives the address of the next block in the lists without moving past it, or 0 at their end. */
static bool peek_link(struct mdf_cursor *cursor, uint64_t *address)
{
    uint8_t link[8];

    *address = 0;
    while (cursor->links_left == 0 && cursor->next_list)
        if (!enter_list(cursor))
            return false;
    if (cursor->links_left == 0)
        return true;
    if (!mdf_read_bytes(cursor->file, cursor->next_link, link, sizeof link))
        return false;
    *address = little_endian(link, sizeof link);
    return *address || cursor->file->unfinalised ||
           mdf_damaged(cursor->file, cursor->next_link, "a link to data is missing");
}

static bool enter_next(struct mdf_cursor *cursor)
{
    uint64_t address = 0;
    uint64_t following = 0;

    if (cursor->cut)
        return mdf_cut(cursor->file);
    if (!peek_link(cursor, &address) || !address)
        return false;
    cursor->next_link += 8;
    cursor->links_left--;
    if (!peek_link(cursor, &following))
        cursor->links_left = cursor->next_list = 0;
    return enter(cursor, address, !following);
}

/* This is checked beforehand, so that a loop does not give the same frames again. */
static bool lists_have_an_end(struct mdf_file *file, uint64_t address)
{
    struct mdf_block list;

    for (uint64_t steps = 0; address; address = list.links[0])
        if (!mdf_count_step(file, &steps) || !mdf_read_block(file, address, "DL", &list))
            return file->reader->flaw != FLAW_FATAL;
    return true;
}

void mdf_cursor_open(struct mdf_cursor *cursor, struct mdf_file *file, uint64_t address,
                     const char *type)
{
    struct mdf_block block;

    *cursor = (struct mdf_cursor){.file = file, .type = type, .ended = true};
    if (!address || !mdf_read_block(file, address, NULL, &block))
        return;
    if (mdf_block_is(&block, "HL") || mdf_block_is(&block, "DL")) {
        cursor->next_list = mdf_block_is(&block, "HL") ? block.links[0] : address;
        cursor->ended = !lists_have_an_end(file, cursor->next_list);
    } else {
        cursor->ended = !enter(cursor, address, true);
    }
}

bool mdf_cursor_has_more(struct mdf_cursor *cursor)
{
    while (cursor->at == cursor->size && !cursor->ended)
        cursor->ended = !enter_next(cursor);
    return cursor->at < cursor->size;
}

/* Transposition stores the first byte of each row, then each second byte, and so on. The bytes
 * after the last whole row stay where they are. */
static void copy_unpacked(const struct mdf_cursor *cursor, uint8_t *out, size_t size)
{
    size_t columns = cursor->columns;
    size_t rows = cursor->unpacked_size / columns;

    for (size_t at = (size_t)cursor->at; size > 0; at++, size--)
        *out++ = cursor->unpacked[at < rows * columns ? at % columns * rows + at / columns : at];
}

/* Returns how many of the bytes it has copied, which is 0 only if the file cannot be read. */
static size_t copy_plain(struct mdf_cursor *cursor, uint8_t *out, size_t size)
{
    if (cursor->at < cursor->window_at || cursor->at - cursor->window_at >= cursor->window_size) {
        size_t wanted = size_at_most(cursor->size - cursor->at, sizeof cursor->window);

        if (!mdf_read_bytes(cursor->file, cursor->start + cursor->at, cursor->window, wanted))
            return 0;
        cursor->window_at = cursor->at;
        cursor->window_size = wanted;
    }
    size_t skipped = (size_t)(cursor->at - cursor->window_at);
    size = size_at_most(cursor->window_size - skipped, size);
    memcpy(out, cursor->window + skipped, size);
    return size;
}

bool mdf_cursor_read(struct mdf_cursor *cursor, uint8_t *out, uint64_t size)
{
    while (size > 0) {
        if (!mdf_cursor_has_more(cursor))
            return mdf_cut(cursor->file);
        size_t count = size_at_most(size, size_at_most(cursor->size - cursor->at, SIZE_MAX));
        if (out && cursor->unpacked)
            copy_unpacked(cursor, out, count);
        else if (out)
            count = copy_plain(cursor, out, count);
        if (count == 0)
            return false;
        out = out ? out + count : NULL;
        cursor->at += count;
        size -= count;
    }
    return true;
}

bool mdf_cursor_seek(struct mdf_cursor *cursor, uint64_t offset)
{
    if (offset < cursor->before)
        return mdf_unsupported(cursor->file, "VLSD data that is out of order");
    if (offset - cursor->before > cursor->at)
        return mdf_cursor_read(cursor, NULL, offset - cursor->before - cursor->at);
    cursor->at = offset - cursor->before;
    return true;
}
