/* Makes text from the bus or a user safe to show, and suggests names for mistyped ones. */
#pragma once

#include <stdbool.h>
#include <string.h>

/* Returns the length of the UTF-8 character at `text`, or 0 if it is unsafe to show. Invalid UTF-8,
 * control characters, line separators, the marks that reorder a line, and U+FFFE and U+FFFF, which
 * YAML and XML forbid, are unsafe. */
size_t text_safe_length(const char *text, size_t length);

bool text_is_safe(const char *text, size_t length);

/* Copies what fits in `size`, NUL included, with '?' for each byte that is not safe to show. */
void text_clean(char *out, size_t size, const char *text, size_t length);

static inline bool text_starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Returns what follows `start`, or NULL if the text is NULL or starts otherwise. */
static inline const char *text_after(const char *text, const char *start)
{
    return text && text_starts_with(text, start) ? text + strlen(start) : NULL;
}

/* The list ends with NULL. */
bool text_is_among(const char *text, const char *const *list);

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

/* Returns `; did you mean "best"?` or an empty text, for use as a printf argument. */
struct hint {
    char text[240];
};
struct hint nearest_hint(const struct nearest *nearest);
