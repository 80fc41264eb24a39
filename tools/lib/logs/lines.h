/* Cuts bytes into lines, in constant memory. It takes UTF-8 and UTF-16, with or without a
 * byte-order mark, LF, CRLF or CR, and a terminal's colours. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LINE_LENGTH_MAX 1024

struct line {
    const char *text; /* valid during the call */
    bool too_long;    /* `text` is only its start */
    bool has_nul;     /* `text` stops at the first one */
    bool terminated;  /* false for a last line that may have been cut */
};

/* Start with the first three members set. */
struct lines {
    void (*take)(void *context, const struct line *line);
    /* If set, this is offered the bytes from the start of a line, and returns how many it took. It
     * may take whole lines of printable ASCII that end with LF, which saves searching and copying
     * them. */
    size_t (*take_plain)(void *context, const char *text, size_t size);
    void *context;
    enum encoding {
        ENCODING_UNKNOWN,
        ENCODING_BYTES,
        ENCODING_UTF16_LE,
        ENCODING_UTF16_BE
    } encoding;
    bool has_odd_byte; /* the first half of a UTF-16 unit, or the first byte of all */
    uint8_t odd_byte;
    bool after_cr;
    bool too_long;
    size_t length;
    char text[LINE_LENGTH_MAX + 1];
};

void lines_feed(struct lines *lines, const uint8_t *data, size_t size);
void lines_finish(struct lines *lines);
