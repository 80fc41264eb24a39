/* A request line, split into words. */
#pragma once

#include "lib/base/problem.h"

#include <stddef.h>

#define REQUEST_SIZE_MAX 4096 /* with its newline */
#define WORDS_MAX 64
#define WORD_SIZE_MAX 160

struct words {
    const char *each[WORDS_MAX]; /* the first names the request */
    size_t count;
};

/* Splits in place: line[length] must be writable. On success there is at least one word. */
bool words_split(struct words *words, char *line, size_t length, struct problem *problem);

/* Removes `flag` wherever it stands, and says whether it did. */
bool words_take_flag(struct words *words, const char *flag);

/* Refuses any flag that is still there. `flags` lists those that the request takes. */
bool words_expect_no_flag(const struct words *words, const char *flags, struct problem *problem);
