/* Cuts the text of a DBC file into tokens. */
#include "tools/lib/dbc/scanner.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const char *skip_space(struct scanner *scanner)
{
    scanner->at += strspn(scanner->at, " \n");
    return scanner->at;
}

/* Some tools allow more in a name than Vector's do. */
static size_t name_length(const char *text)
{
    return strcspn(text, " \n:;,\"|@()[]");
}

bool scan_mark(struct scanner *scanner, char mark)
{
    bool found = *skip_space(scanner) == mark;

    scanner->at += found;
    return found;
}

bool scan_word(struct scanner *scanner, const char *word)
{
    const char *at = skip_space(scanner);
    size_t length = strlen(word);
    bool found = strncmp(at, word, length) == 0 && name_length(at) == length;

    scanner->at += found ? length : 0;
    return found;
}

bool scan_integer(struct scanner *scanner, int64_t least, int64_t most, int64_t *value)
{
    const char *at = skip_space(scanner);
    char *end = NULL;

    *value = strtoll(at, &end, 10);
    if (end == at || isalpha((unsigned char)*end) || *value < least || *value > most)
        return false;
    scanner->at = end;
    return true;
}

bool scan_number(struct scanner *scanner, double *value)
{
    const char *at = skip_space(scanner);
    char *end = NULL;

    *value = strtod(at, &end);
    if (end == at || strspn(at, "+-.0123456789eE") < (size_t)(end - at))
        return false;
    scanner->at = end;
    return true;
}

static char *copy(struct scanner *scanner, const char *text, size_t length)
{
    char *copied = arena_copy(scanner->arena, text, length);

    scanner->out_of_memory |= !copied;
    return copied;
}

const char *scan_name(struct scanner *scanner)
{
    const char *at = skip_space(scanner);
    size_t length = name_length(at);

    scanner->at += length;
    return length > 0 ? copy(scanner, at, length) : NULL;
}

/* Every keyword but VERSION is in capitals and ends with _. */
static bool starts_statement(const char *text)
{
    text += strspn(text, " \n");
    size_t length = strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_");

    return !*text || (length >= 3 && text[length - 1] == '_' && text[length] == ' ');
}

bool ends_line(const char *text)
{
    text += strspn(text, " ");
    return !*text || *text == '\n' || strncmp(text, "//", 2) == 0;
}

static bool ends_statement(const char *after_quote)
{
    const char *next = after_quote + strspn(after_quote, " \n");

    if (*next == ';')
        return ends_line(next + 1) || starts_statement(next + 1);
    return ends_line(after_quote) && starts_statement(after_quote);
}

/* Finds the closing quote, or returns NULL. Vector's tools do not escape a backslash, so one may
 * stand before the quote that ends a statement. */
static const char *string_end(const char *opening, bool last)
{
    const char *at = strchr(opening + 1, '"');

    while (at && (last || at[-1] == '\\') && !ends_statement(at + 1))
        at = strchr(at + 1, '"');
    return at;
}

static const char *take_string(struct scanner *scanner, bool last)
{
    const char *opening = skip_space(scanner);
    const char *end = *opening == '"' ? string_end(opening, last) : NULL;
    char *text = end ? copy(scanner, opening + 1, (size_t)(end - opening - 1)) : NULL;
    char *out = text;

    if (!text)
        return NULL;
    for (const char *at = text; *at; at++)
        if (at[0] != '\\' || at[1] != '"')
            *out++ = *at;
    *out = '\0';
    scanner->at = end + 1;
    return text;
}

const char *scan_string(struct scanner *scanner)
{
    return take_string(scanner, false);
}

bool scan_end(struct scanner *scanner)
{
    return ends_line(scanner->at) || scan_mark(scanner, ';');
}

bool scan_last_string(struct scanner *scanner, const char **text)
{
    const char *found = take_string(scanner, true);

    if (!found || !scan_end(scanner))
        return false;
    *text = found;
    return true;
}

/* A string counts only up to its line's end here, so a stray quote hides no later statement. */
bool scan_rest(struct scanner *scanner)
{
    const char *at = scanner->at;

    for (bool quoted = false, remark = false;
         *at && *at != '\n' && (*at != ';' || quoted || remark); at++) {
        quoted ^= *at == '"';
        remark |= !quoted && at[0] == '/' && at[1] == '/';
    }
    scanner->at = at + (*at != '\0');
    return true;
}
