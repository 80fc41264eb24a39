/* Reads and applies the conversion (CC) that gives an MDF channel's value from its raw one. */
#pragma once

#include "tools/lib/logs/mdf_block.h"

/* A zeroed conversion keeps the raw value. */
struct mdf_conversion {
    uint8_t type;
    size_t count;
    const double *numbers;
};

/* `name` is the channel's, for errors. Where a conversion only gives texts to the raw values, they
 * are kept if `may_have_texts`. The numbers live in the file's arena. */
bool mdf_conversion_read(struct mdf_conversion *conversion, struct mdf_file *file, uint64_t address,
                         const char *name, bool may_have_texts);

double mdf_convert(const struct mdf_conversion *conversion, double raw, bool is_float);
