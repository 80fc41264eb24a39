/* Finds a DBC file's encoding. It does without iconv, whose tables a small system often lacks. */
#include "tools/lib/dbc/dbc_text.h"

#define UNKNOWN_CHARACTER 0xFFFD
/* Western words do not have this many characters in a row that are not ASCII. */
#define FOREIGN_RUN 4

enum dbc_encoding { UTF16_LE, UTF16_BE, UTF8, WINDOWS_1252 };

/* Returns 0 if the bytes are not UTF-8. */
static size_t from_utf8(const uint8_t *at, size_t left, uint32_t *code)
{
    size_t size = *at < 0x80 ? 1 : *at < 0xE0 ? 2 : *at < 0xF0 ? 3 : 4;

    *code = size == 1 ? *at : *at & 0x7FU >> size;
    if (size > left || (size > 1 && (*at < 0xC2 || *at > 0xF4)))
        return 0;
    for (size_t i = 1; i < size; i++) {
        if ((at[i] & 0xC0) != 0x80)
            return 0;
        *code = *code << 6 | (at[i] & 0x3FU);
    }
    return size;
}

/* Returns the character's size. */
static size_t read_character(enum dbc_encoding encoding, const uint8_t *at, size_t left,
                             uint32_t *code)
{
    static const uint16_t from_0x80[32] = {
        0x20AC, '?',    0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, '?',    0x017D, '?',    '?',    0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, '?',    0x017E, 0x0178};

    if (encoding == UTF16_LE || encoding == UTF16_BE) {
        size_t high = encoding == UTF16_LE ? 1 : 0;

        *code = left < 2 ? ' ' : (uint32_t)(at[high] << 8 | at[1 - high]);
        return 2;
    }
    /* A file that two tools have edited can have a few bytes of Windows-1252 among its UTF-8. */
    size_t size = encoding == UTF8 ? from_utf8(at, left, code) : 0;
    if (size > 0)
        return size;
    *code = *at >= 0x80 && *at < 0xA0 ? from_0x80[*at - 0x80] : *at;
    return 1;
}

static enum dbc_encoding find_encoding(const uint8_t *data, size_t size)
{
    size_t valid = 0;
    size_t invalid = 0;
    uint32_t code = 0;

    if (size >= 2 && ((data[0] == 0xFF && data[1] == 0xFE) || (data[0] && !data[1])))
        return UTF16_LE;
    if (size >= 2 && ((data[0] == 0xFE && data[1] == 0xFF) || (!data[0] && data[1])))
        return UTF16_BE;
    for (size_t at = 0; at < size;) {
        size_t length = from_utf8(data + at, size - at, &code);

        valid += length > 1;
        invalid += length == 0;
        at += length > 0 ? length : 1;
    }
    return valid >= invalid ? UTF8 : WINDOWS_1252;
}

static void add_character(struct buffer *out, uint32_t code)
{
    static const uint8_t leads[] = {0x00, 0xC0, 0xE0, 0xF0};

    if ((code < 0x20 && code != '\n') || (code >= 0x7F && code <= 0xA0))
        code = ' ';
    if ((code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF || code > 0x10FFFF)
        code = UNKNOWN_CHARACTER;
    unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    buffer_add_char(out, (char)(leads[more] | code >> 6 * more));
    while (more-- > 0)
        buffer_add_char(out, (char)(0x80 | (code >> 6 * more & 0x3F)));
}

bool dbc_text_decode(struct buffer *out, const uint8_t *data, size_t size)
{
    size_t at = size >= 3 && memcmp(data, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    enum dbc_encoding encoding = find_encoding(data, size);
    unsigned run = 0;
    bool likely = true;

    for (uint32_t code = 0, before = 0; at < size; before = code) {
        at += read_character(encoding, data + at, size - at, &code);
        if (code != 0xFEFF && (code != '\n' || before != '\r'))
            add_character(out, code == '\r' ? '\n' : code);
        run = code >= 0x80 && encoding == WINDOWS_1252 ? run + 1 : 0;
        likely &= run < FOREIGN_RUN;
    }
    return likely;
}
