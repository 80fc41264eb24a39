/* Text from the bus or a user, and names that may be mistyped. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The length of the UTF-8 character at `text` if it is safe to show, else 0. Invalid UTF-8, control
 * characters, line separators and the marks that reorder a line are not. */
size_t text_safe_length(const char *text, size_t length);

bool text_is_safe(const char *text, size_t length);

/* Copies what fits in `size`, NUL included, with '?' for each byte that is not safe to show. */
void text_clean(char *out, size_t size, const char *text, size_t length);

/* Appends to the string in `out` what fits in `size`. */
__attribute__((format(printf, 3, 4))) void text_append(char *out, size_t size, const char *format,
                                                       ...);

/* Finds the candidate nearest to a mistyped word. Start with {.word = word} and offer each. */
struct nearest {
    const char *word;
    const char *best; /* NULL while none is near enough to suggest */
    size_t distance;
};
void nearest_offer(struct nearest *nearest, const char *candidate);

/* For printf arguments: `; did you mean "best"?`, or nothing. */
struct hint {
    char text[160];
};
struct hint nearest_hint(const struct nearest *nearest);
