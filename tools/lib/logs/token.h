/* Splits a line of a log into tokens, and reads them as numbers and times. */
#pragma once

#include "lib/base/usec.h"

#include <stdbool.h>
#include <string.h>
#include <strings.h>

struct token {
    const char *text;
    size_t length; /* 0 at the end of the line */
};

/* Mail programs turn runs of spaces into no-break spaces: A0, or C2 A0 in UTF-8. */
static inline bool is_blank(char character)
{
    uint8_t byte = (uint8_t)character;

    return byte == ' ' || byte == '\t' || byte == 0xA0 || byte == 0xC2;
}

static inline const char *skip_blanks(const char *text)
{
    while (is_blank(*text))
        text++;
    return text;
}

/* This has the value of each decimal or hex digit, and -1 for any other character. The entries are
 * as wide as the numbers that they go into, which saves a step for each digit. */
extern const int64_t digit_values[256];

/* Returns more than 15 for a character that is no digit. */
static inline unsigned digit_value(char character)
{
    return (unsigned)digit_values[(uint8_t)character];
}

/* Returns the token at *at, and moves *at past it. */
struct token token_next(const char **at);

/* These compare in any letter case. */
bool token_is(struct token token, const char *text);
bool token_is_direction(struct token token);

/* Takes `last` off the end of the token, and returns whether it was there. */
bool token_strip(struct token *token, char last);

/* Does the same with its start, in any letter case. */
static inline bool token_skip(struct token *token, const char *start)
{
    size_t length = strlen(start);

    if (token->length < length || strncasecmp(token->text, start, length) != 0)
        return false;
    *token = (struct token){token->text + length, token->length - length};
    return true;
}

/* These fail unless the whole token is the number. */
bool token_number(struct token token, unsigned base, uint32_t *value);
bool token_is_number(struct token token);

/* Each unit's value is the number of decimal places down to a microsecond. */
enum time_unit { IN_MICROSECONDS = 0, IN_MILLISECONDS = 3, IN_SECONDS = 6 };

/* Reads digits[.digits], or the same with a comma, and moves *at past them. */
bool time_read(const char **at, enum time_unit unit, usec *time);
bool token_time(struct token token, enum time_unit unit, usec *time);
