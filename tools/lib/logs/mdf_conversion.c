/* Follows ASAM's rules for the conversions from a number to a number, and refuses the others. */
#include "tools/lib/logs/mdf_conversion.h"

#include "lib/base/array.h"

#define NUMBERS_AT 24 /* among the fields */
#define NUMBERS_MAX 512
#define FIRST_REFERENCE 4 /* among the links */

enum {
    CC_IDENTITY,
    CC_LINEAR,
    CC_RATIONAL,
    CC_FORMULA,
    CC_INTERPOLATED,
    CC_NEAREST,
    CC_RANGES,
    CC_VALUE_TO_TEXT,
    CC_RANGE_TO_TEXT,
};

/* A conversion has at least `least` numbers, and a table goes on in rows of `row`. */
static const struct {
    size_t least;
    size_t row;
} shapes[] = {
    [CC_LINEAR] = {.least = 2},
    [CC_RATIONAL] = {.least = 6},
    [CC_INTERPOLATED] = {.least = 2, .row = 2},
    [CC_NEAREST] = {.least = 2, .row = 2},
    [CC_RANGES] = {.least = 1, .row = 3},
};

static double double_at(const uint8_t *bytes)
{
    uint64_t bits = little_endian(bytes, sizeof bits);
    double value = 0;

    memcpy(&value, &bits, sizeof value);
    return value;
}

static bool refuse_conversion(struct mdf_file *file, const char *name, unsigned type,
                              const char *why)
{
    return mdf_unsupported(file, "CAN frames whose %s has a conversion of type %u (%s)", name, type,
                           why);
}

static bool keeps_value(const struct mdf_block *block)
{
    const uint8_t *numbers = block->fields + NUMBERS_AT;

    return block->fields[0] == CC_IDENTITY ||
           (block->fields[0] == CC_LINEAR && double_at(numbers) == 0 &&
            double_at(numbers + 8) == 1);
}

/* In place of a text, a table of texts may have a further conversion. */
static bool check_texts(struct mdf_file *file, const struct mdf_block *block, const char *name)
{
    uint8_t link[8];
    struct mdf_block target;

    if (block->link_count > FIRST_REFERENCE + NUMBERS_MAX)
        return refuse_conversion(file, name, block->fields[0], "too long a table");
    for (uint64_t i = FIRST_REFERENCE; i < block->link_count; i++) {
        if (!mdf_read_bytes(file, block->address + MDF_BLOCK_HEADER + 8 * i, link, sizeof link))
            return false;
        uint64_t address = little_endian(link, sizeof link);
        if (address && !mdf_read_block(file, address, NULL, &target))
            return false;
        if (address && mdf_block_is(&target, "CC") && !keeps_value(&target))
            return refuse_conversion(file, name, block->fields[0], "with a scale among its texts");
    }
    return true;
}

static bool read_numbers(struct mdf_conversion *conversion, struct mdf_file *file,
                         const struct mdf_block *block)
{
    uint8_t bytes[8 * NUMBERS_MAX];
    size_t count = conversion->count;
    size_t least = shapes[conversion->type].least;
    size_t row = shapes[conversion->type].row;

    if (count < least || (row && (count - least) % row != 0) ||
        block->fields_size < NUMBERS_AT + 8 * count)
        return mdf_damaged(file, block->address, "the conversion lacks some of its numbers");
    double *numbers = arena_take(&file->arena, count, sizeof *numbers);
    if (!numbers)
        return mdf_no_memory(file);
    if (!mdf_read_bytes(file, block->fields_at + NUMBERS_AT, bytes, 8 * count))
        return false;
    for (size_t i = 0; i < count; i++)
        numbers[i] = double_at(bytes + 8 * i);
    for (size_t i = 2; row == 2 && i < count; i += 2)
        if (!(numbers[i - 2] <= numbers[i]))
            return mdf_damaged(file, block->address, "the keys of the table are out of order");
    conversion->numbers = numbers;
    return true;
}

bool mdf_conversion_read(struct mdf_conversion *conversion, struct mdf_file *file, uint64_t address,
                         const char *name, bool may_have_texts)
{
    struct mdf_block block;

    if (!mdf_read_block(file, address, "CC", &block))
        return false;
    uint8_t type = block.fields[0];
    if (keeps_value(&block))
        return true;
    if (may_have_texts && (type == CC_VALUE_TO_TEXT || type == CC_RANGE_TO_TEXT))
        return check_texts(file, &block, name);
    if (type == CC_FORMULA || type >= ARRAY_LENGTH(shapes))
        return refuse_conversion(file, name, type, type == CC_FORMULA ? "a formula" : "for text");
    conversion->type = type;
    conversion->count = (size_t)little_endian(block.fields + 6, 2);
    if (conversion->count > NUMBERS_MAX)
        return refuse_conversion(file, name, type, "too long a table");
    return read_numbers(conversion, file, &block);
}

/* A row is a key and its value. Beyond the keys, the first or the last value holds. */
static double look_up(const struct mdf_conversion *conversion, double raw)
{
    const double *row = conversion->numbers;
    const double *last = row + conversion->count - 2;

    while (row < last && row[2] <= raw)
        row += 2;
    if (row == last || raw <= row[0])
        return row[1];
    double part = (raw - row[0]) / (row[2] - row[0]);
    if (conversion->type == CC_INTERPOLATED)
        return row[1] + part * (row[3] - row[1]);
    return part > 0.5 ? row[3] : row[1];
}

/* A row is two limits and a value, and the default follows the rows. Only a range of integers
 * includes its upper limit. */
static double look_up_range(const struct mdf_conversion *conversion, double raw, bool is_float)
{
    const double *end = conversion->numbers + conversion->count - 1;

    for (const double *row = conversion->numbers; row < end; row += 3)
        if (raw >= row[0] && (is_float ? raw < row[1] : raw <= row[1]))
            return row[2];
    return *end;
}

double mdf_convert(const struct mdf_conversion *conversion, double raw, bool is_float)
{
    const double *p = conversion->numbers;

    switch (conversion->type) {
    case CC_LINEAR:
        return raw * p[1] + p[0];
    case CC_RATIONAL:
        return ((p[0] * raw + p[1]) * raw + p[2]) / ((p[3] * raw + p[4]) * raw + p[5]);
    case CC_INTERPOLATED:
    case CC_NEAREST:
        return look_up(conversion, raw);
    case CC_RANGES:
        return look_up_range(conversion, raw, is_float);
    default:
        return raw;
    }
}
