/* Reads the names, numbers and strings of a DBC file. Each scan_* skips the blanks and line ends
 * before what it reads, and takes nothing more if it returns false or NULL. */
#pragma once

#include "lib/base/arena.h"

#include <stdbool.h>
#include <stdint.h>

struct scanner {
    const char *at; /* in text that ends with NUL */
    struct arena *arena;
    bool out_of_memory;
};

bool scan_mark(struct scanner *scanner, char mark);
/* Takes this word, if it is the whole of the next name. */
bool scan_word(struct scanner *scanner, const char *word);
bool scan_integer(struct scanner *scanner, int64_t least, int64_t most, int64_t *value);
bool scan_number(struct scanner *scanner, double *value);

/* What these return lives in the arena. */
const char *scan_name(struct scanner *scanner);
const char *scan_string(struct scanner *scanner);
/* Reads a string that ends its statement, and so may hold quotes that are not escaped. */
bool scan_last_string(struct scanner *scanner, const char **text);
bool scan_end(struct scanner *scanner);
/* Moves past the next semicolon or line end, and returns true. It is not misled by a string or by
 * a // comment. */
bool scan_rest(struct scanner *scanner);

/* Whether only blanks or a comment are left on this line. */
bool ends_line(const char *text);
