/* Cuts tokens from a line, compares them and reads their numbers. */
#include "tools/lib/logs/token.h"

/* This many digits of microseconds are 3000 years, so sums of a few such times still fit. */
#define TIME_DIGITS_MAX 17

// clang-format off
const int64_t digit_values[256] = {
    [0 ... '0' - 1] = -1,       ['0'] = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9,
    ['9' + 1 ... 'A' - 1] = -1, ['A'] = 10, 11, 12, 13, 14, 15,
    ['F' + 1 ... 'a' - 1] = -1, ['a'] = 10, 11, 12, 13, 14, 15,
    ['f' + 1 ... 255] = -1};
// clang-format on

struct token token_next(const char **at)
{
    const char *start = skip_blanks(*at);
    const char *end = start;

    while (*end && !is_blank(*end))
        end++;
    *at = end;
    return (struct token){start, (size_t)(end - start)};
}

bool token_is(struct token token, const char *text)
{
    return token.length == strlen(text) && strncasecmp(token.text, text, token.length) == 0;
}

bool token_is_direction(struct token token)
{
    return token_is(token, "Rx") || token_is(token, "Tx");
}

bool token_strip(struct token *token, char last)
{
    if (token->length == 0 || token->text[token->length - 1] != last)
        return false;
    token->length--;
    return true;
}

bool token_number(struct token token, unsigned base, uint32_t *value)
{
    uint64_t number = 0;

    for (size_t i = 0; i < token.length; i++) {
        unsigned digit = digit_value(token.text[i]);

        number = number * base + digit;
        if (digit >= base || number > UINT32_MAX)
            return false;
    }
    *value = (uint32_t)number;
    return token.length > 0;
}

bool token_is_number(struct token token)
{
    uint32_t value = 0;

    return token_number(token, 10, &value);
}

bool time_read(const char **at, enum time_unit unit, usec *time)
{
    const char *text = *at;
    unsigned places = unit;
    uint64_t value = 0;

    for (; digit_value(*text) < 10; text++)
        value = value * 10 + digit_value(*text);
    if (text == *at || (size_t)(text - *at) + places > TIME_DIGITS_MAX)
        return false;
    if (*text == '.' || *text == ',') {
        for (text++; places > 0 && digit_value(*text) < 10; places--)
            value = value * 10 + digit_value(*text++);
        while (digit_value(*text) < 10)
            text++;
    }
    for (; places > 0; places--)
        value *= 10;
    *time = (usec)value;
    *at = text;
    return true;
}

bool token_time(struct token token, enum time_unit unit, usec *time)
{
    const char *at = token.text;

    return time_read(&at, unit, time) && at == token.text + token.length;
}
