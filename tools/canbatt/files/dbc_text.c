#include "tools/canbatt/files/dbc_text.h"

#include "lib/base/text.h"

#include <ctype.h>
#include <stdio.h>

static bool is_taken(const struct dbc_name *name, const struct dbc_name *taken, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(taken[i].text, name->text) == 0)
            return true;
    return false;
}

struct dbc_name dbc_name(const char *wanted, const struct dbc_name *taken, size_t count)
{
    struct dbc_name name;
    char suffix[16];

    snprintf(name.text, sizeof name.text, "%s%s", isalpha((unsigned char)*wanted) ? "" : "_",
             wanted);
    for (char *at = name.text; *at; at++)
        if (!isalnum((unsigned char)*at))
            *at = '_';
    size_t length = strlen(name.text);
    for (unsigned number = 2; is_taken(&name, taken, count); number++) {
        size_t size = (size_t)snprintf(suffix, sizeof suffix, "_%u", number);

        memcpy(name.text + (length + size > DBC_NAME_MAX ? DBC_NAME_MAX - size : length), suffix,
               size + 1);
    }
    return name;
}

/* The tools disagree on escapes, and some end a statement at a semicolon inside a string. */
static char plain(char character)
{
    switch (character) {
    case '"':
        return '\'';
    case '\\':
        return '/';
    case ';':
        return ',';
    default:
        return character;
    }
}

void dbc_add_text(struct buffer *out, const char *text)
{
    while (*text) {
        size_t size = text_safe_length(text, strnlen(text, 4));
        unsigned char first = (unsigned char)*text;

        if (size == 1)
            buffer_add_char(out, plain(*text));
        else if (size == 2 && first <= 0xC3)
            buffer_add_char(out, (char)(first << 6 | (text[1] & 0x3F)));
        else
            buffer_add_char(out, '?');
        text += size > 0 ? size : 1;
    }
}
