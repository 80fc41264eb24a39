#include "lib/protocol/words.h"

#include "lib/base/text.h"

#include <string.h>

static bool is_blank(char character)
{
    return character == ' ' || character == '\t' || character == '\r';
}

bool words_split(struct words *words, char *line, size_t length, struct problem *problem)
{
    words->count = 0;
    for (size_t at = 0; at < length; at++) {
        size_t start = at;

        while (at < length && !is_blank(line[at]))
            at++;
        line[at] = '\0';
        if (at == start)
            continue;
        if (!text_is_safe(line + start, at - start))
            return refuse(problem, ERROR_BAD_REQUEST,
                          "a request is UTF-8 text with no control character");
        if (at - start > WORD_SIZE_MAX)
            return refuse(problem, ERROR_BAD_REQUEST, "a word has at most %d bytes", WORD_SIZE_MAX);
        if (words->count == WORDS_MAX)
            return refuse(problem, ERROR_BAD_REQUEST, "a request has at most %d words", WORDS_MAX);
        words->each[words->count++] = line + start;
    }
    return words->count > 0 || refuse(problem, ERROR_BAD_REQUEST, "the request is empty");
}

bool words_take_flag(struct words *words, const char *flag)
{
    size_t count = words->count;

    words->count = 1;
    for (size_t i = 1; i < count; i++)
        if (strcmp(words->each[i], flag) != 0)
            words->each[words->count++] = words->each[i];
    return words->count < count;
}

bool words_expect_no_flag(const struct words *words, const char *flags, struct problem *problem)
{
    for (size_t i = 1; i < words->count; i++)
        if (strncmp(words->each[i], "--", 2) == 0)
            return refuse(problem, ERROR_BAD_REQUEST, "\"%s\" is not a flag of %s, which takes %s",
                          words->each[i], words->each[0], flags);
    return true;
}
