/* Checks and cleans UTF-8, and finds the name nearest to a mistyped one. */
#include "lib/base/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/param.h>

#define LONGEST_WORD 128

static bool code_is_safe(uint32_t code)
{
    return code >= 0xA0 && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF) &&
           (code < 0x2028 || code > 0x202E) && (code < 0x2066 || code > 0x2069) && code != 0xFFFE &&
           code != 0xFFFF;
}

size_t text_safe_length(const char *text, size_t length)
{
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const uint8_t *bytes = (const uint8_t *)text;

    if (bytes[0] < 0x80)
        return bytes[0] >= 0x20 && bytes[0] != 0x7F;
    size_t size = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4 || size > length)
        return 0;
    uint32_t code = bytes[0] & (0x7FU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    return code >= least[size] && code_is_safe(code) ? size : 0;
}

bool text_is_safe(const char *text, size_t length)
{
    for (size_t at = 0, size = 0; at < length; at += size) {
        size = text_safe_length(text + at, length - at);
        if (size == 0)
            return false;
    }
    return true;
}

void text_clean(char *out, size_t size, const char *text, size_t length)
{
    size_t at = 0;

    while (at < length) {
        size_t safe = text_safe_length(text + at, length - at);
        size_t step = safe ? safe : 1;

        if (at + step >= size)
            break;
        memmove(out + at, safe ? text + at : "?", step);
        at += step;
    }
    out[at] = '\0';
}

bool text_is_among(const char *text, const char *const *list)
{
    while (*list && strcmp(*list, text) != 0)
        list++;
    return *list != NULL;
}

void text_append(char *out, size_t size, const char *format, ...)
{
    size_t used = strlen(out);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(out + used, size - used, format, arguments);
    va_end(arguments);
}

static size_t edit_distance(const char *a, const char *b, size_t b_length)
{
    size_t row[LONGEST_WORD + 1];

    for (size_t j = 0; j <= b_length; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;

        for (size_t j = 1; j <= b_length; j++) {
            bool differs = tolower((unsigned char)*a) != tolower((unsigned char)b[j - 1]);
            size_t above = row[j];

            row[j] = MIN(diagonal + differs, MIN(above, row[j - 1]) + 1);
            diagonal = above;
        }
    }
    return row[b_length];
}

void nearest_offer(struct nearest *nearest, const char *candidate)
{
    size_t word_length = strlen(nearest->word);
    size_t length = strlen(candidate);

    if (word_length > LONGEST_WORD || length > LONGEST_WORD)
        return;
    size_t distance = edit_distance(nearest->word, candidate, length);
    bool near = (distance <= 2 && distance < word_length) || distance <= word_length / 3;
    if (near && distance < length && (!nearest->best || distance < nearest->distance)) {
        nearest->best = candidate;
        nearest->distance = distance;
    }
}

struct hint nearest_hint(const struct nearest *nearest)
{
    struct hint hint = {""};

    if (nearest->best)
        snprintf(hint.text, sizeof hint.text, "; did you mean \"%s\"?", nearest->best);
    return hint;
}
