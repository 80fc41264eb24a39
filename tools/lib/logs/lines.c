/* Finds a log's encoding, and cuts its bytes into lines. */
#include "tools/lib/logs/lines.h"

#include <string.h>

#define BYTE_ORDER_MARK 0xFEFF
#define UTF8_MARK "\xEF\xBB\xBF"
#define NO_BREAK_SPACE 0xA0
#define ESCAPE 0x1B

static void append(struct lines *lines, const uint8_t *data, size_t size)
{
    /* A power cut leaves a run of NULs, and the logger goes on after it. */
    for (; lines->length == 0 && size > 0 && *data == 0; size--)
        data++;
    if (size > LINE_LENGTH_MAX - lines->length) {
        size = LINE_LENGTH_MAX - lines->length;
        lines->too_long = true;
    }
    memcpy(lines->text + lines->length, data, size);
    lines->length += size;
}

/* Removes the terminal colours that candump -c writes, even into a file. */
static void remove_colours(char *text)
{
    char *out = text;

    for (const char *at = text; *at;) {
        size_t length = at[0] == ESCAPE && at[1] == '[' ? 2 + strspn(at + 2, "0123456789;") : 0;

        if (length > 0 && at[length] == 'm')
            at += length + 1;
        else
            *out++ = *at++;
    }
    *out = '\0';
}

static void hand_over(struct lines *lines, bool terminated)
{
    lines->text[lines->length] = '\0';
    bool plain = strchrnul(lines->text, ESCAPE) == lines->text + lines->length;
    struct line line = {.text = lines->text,
                        .too_long = lines->too_long,
                        .has_nul = !plain && strlen(lines->text) < lines->length,
                        .terminated = terminated};

    if (!plain)
        remove_colours(lines->text);
    /* A byte-order mark can start any line, because files get joined. */
    if (lines->length >= strlen(UTF8_MARK) && memcmp(line.text, UTF8_MARK, strlen(UTF8_MARK)) == 0)
        line.text += strlen(UTF8_MARK);
    lines->take(lines->context, &line);
    lines->length = 0;
    lines->too_long = false;
}

static const uint8_t *find(const uint8_t *from, const uint8_t *end, uint8_t byte)
{
    const uint8_t *found = memchr(from, byte, (size_t)(end - from));

    return found ? found : end;
}

static void split(struct lines *lines, const uint8_t *at, size_t size)
{
    const uint8_t *end = at + size;
    const uint8_t *cr = find(at, end, '\r');
    const uint8_t *lf = find(at, end, '\n');

    while (at < end) {
        if (lines->take_plain && cr == end && lines->length == 0 && !lines->after_cr)
            at += lines->take_plain(lines->context, (const char *)at, (size_t)(end - at));
        if (cr < at)
            cr = find(at, end, '\r');
        if (lf < at)
            lf = find(at, end, '\n');
        const uint8_t *stop = cr < lf ? cr : lf;
        bool rest_of_crlf = lines->after_cr && at == lf;

        append(lines, at, (size_t)(stop - at));
        lines->after_cr = stop < end && stop == cr;
        if (stop == end)
            return;
        if (!rest_of_crlf)
            hand_over(lines, true);
        at = stop + 1;
    }
}

/* Narrows UTF-16 to bytes, which is enough because all that matters in a log is ASCII. */
static void split_utf16(struct lines *lines, const uint8_t *data, size_t size)
{
    uint8_t narrow[512];
    size_t count = 0;

    for (size_t i = 0; i < size; i++) {
        lines->has_odd_byte = !lines->has_odd_byte;
        if (lines->has_odd_byte) {
            lines->odd_byte = data[i];
            continue;
        }
        int unit = lines->encoding == ENCODING_UTF16_LE ? lines->odd_byte | data[i] << 8
                                                        : lines->odd_byte << 8 | data[i];
        if (unit != BYTE_ORDER_MARK)
            narrow[count++] = unit < 0x80 || unit == NO_BREAK_SPACE ? (uint8_t)unit : '?';
        if (count == sizeof narrow) {
            split(lines, narrow, count);
            count = 0;
        }
    }
    if (count > 0)
        split(lines, narrow, count);
}

static enum encoding encoding_of(uint8_t first, uint8_t second)
{
    if ((first == 0xFF && second == 0xFE) || (first != 0 && second == 0))
        return ENCODING_UTF16_LE;
    if ((first == 0xFE && second == 0xFF) || (first == 0 && second != 0))
        return ENCODING_UTF16_BE;
    return ENCODING_BYTES;
}

void lines_feed(struct lines *lines, const uint8_t *data, size_t size)
{
    /* A first byte that comes alone waits as if it were half of a UTF-16 unit. */
    if (lines->encoding == ENCODING_UNKNOWN && lines->has_odd_byte + size >= 2) {
        lines->encoding = lines->has_odd_byte ? encoding_of(lines->odd_byte, data[0])
                                              : encoding_of(data[0], data[1]);
        if (lines->encoding == ENCODING_BYTES && lines->has_odd_byte)
            split(lines, &lines->odd_byte, 1);
    }
    if (lines->encoding == ENCODING_BYTES)
        split(lines, data, size);
    else
        split_utf16(lines, data, size);
}

void lines_finish(struct lines *lines)
{
    if (lines->encoding == ENCODING_UNKNOWN && lines->has_odd_byte)
        split(lines, &lines->odd_byte, 1);
    if (lines->length > 0)
        hand_over(lines, false);
}
