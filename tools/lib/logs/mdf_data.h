/* Reads MDF data as one run of bytes, whether it lies in a plain block (DT, SD), a compressed one
 * (DZ), or a list of those (DL, HL). */
#pragma once

#include "tools/lib/logs/mdf_block.h"

struct mdf_cursor {
    struct mdf_file *file;
    const char *type; /* of the plain blocks */
    bool ended;       /* no block follows this one */
    uint64_t stored;  /* the room that the blocks so far take in the file */

    uint64_t next_list;
    uint64_t next_link; /* the address of a link in the present list */
    uint64_t links_left;

    uint64_t block;  /* its address */
    uint64_t before; /* the bytes of data in earlier blocks */
    uint64_t size;
    uint64_t at;
    uint64_t start; /* of a plain block's data, in the file */
    bool cut;       /* the block had more than `size` */
    uint8_t *unpacked;
    size_t unpacked_size;
    size_t columns; /* by which `unpacked` is transposed, or 1 */
    uint64_t window_at;
    size_t window_size;
    uint8_t window[4096];
};

/* `address` may be 0, for no data. A zeroed cursor may be closed. */
void mdf_cursor_open(struct mdf_cursor *cursor, struct mdf_file *file, uint64_t address,
                     const char *type);
void mdf_cursor_close(struct mdf_cursor *cursor);

bool mdf_cursor_has_more(struct mdf_cursor *cursor);

/* Reads `size` bytes, or skips them if `out` is NULL. Data that ends before that is cut short. */
bool mdf_cursor_read(struct mdf_cursor *cursor, uint8_t *out, uint64_t size);

/* Goes forward to any offset in the data, or back within the present block. */
bool mdf_cursor_seek(struct mdf_cursor *cursor, uint64_t offset);
