/* Splits a line in place, within the limits of the protocol. */
#include "lib/protocol/request.h"

#include "lib/base/text.h"

bool request_split(struct request *request, char *line, size_t length, struct problem *problem)
{
    request->count = 0;
    for (size_t at = 0; at < length; at++) {
        size_t start = at;

        while (at < length && line[at] != ' ' && line[at] != '\t' && line[at] != '\r')
            at++;
        line[at] = '\0';
        if (at == start)
            continue;
        if (!text_is_safe(line + start, at - start))
            return refuse(problem, ERROR_BAD_REQUEST,
                          "a request is UTF-8 text with no control character");
        if (at - start > WORD_SIZE_MAX)
            return refuse(problem, ERROR_BAD_REQUEST, "a word has at most %d bytes", WORD_SIZE_MAX);
        if (request->count == WORDS_MAX)
            return refuse(problem, ERROR_BAD_REQUEST, "a request has at most %d words", WORDS_MAX);
        request->words[request->count++] = line + start;
    }
    return request->count > 0 || refuse(problem, ERROR_BAD_REQUEST, "the request is empty");
}

bool request_take_flag(struct request *request, const char *flag)
{
    size_t count = request->count;

    request->count = 1;
    for (size_t i = 1; i < count; i++)
        if (strcmp(request->words[i], flag) != 0)
            request->words[request->count++] = request->words[i];
    return request->count < count;
}

bool request_expect_no_flag(const struct request *request, const char *flags,
                            struct problem *problem)
{
    for (size_t i = 1; i < request->count; i++)
        if (strncmp(request->words[i], "--", 2) == 0)
            return refuse(problem, ERROR_BAD_REQUEST, "\"%s\" is not a flag of %s, which takes %s",
                          request->words[i], request->words[0], flags);
    return true;
}
