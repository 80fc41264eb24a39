#include "lib/logs/words.h"

#include <string.h>
#include <strings.h>

/* Three thousand years, in decimal digits of microseconds. Sums of a few such times still fit. */
#define TIME_DIGITS_MAX 17

const uint8_t digit_values_from_1[256] = {
    ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,  ['6'] = 7,  ['7'] = 8,
    ['8'] = 9,  ['9'] = 10, ['A'] = 11, ['B'] = 12, ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16,
    ['a'] = 11, ['b'] = 12, ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16,
};

struct word word_next(const char **at)
{
    const char *start = skip_blanks(*at);
    const char *end = start;

    while (*end && !is_blank(*end))
        end++;
    *at = end;
    return (struct word){start, (size_t)(end - start)};
}

bool word_is(struct word word, const char *text)
{
    return word.length == strlen(text) && strncasecmp(word.text, text, word.length) == 0;
}

bool word_is_among(struct word word, const char *const *texts)
{
    for (; *texts; texts++)
        if (word_is(word, *texts))
            return true;
    return false;
}

bool word_is_direction(struct word word)
{
    return word_is(word, "Rx") || word_is(word, "Tx");
}

bool word_strip(struct word *word, char last)
{
    if (word->length == 0 || word->text[word->length - 1] != last)
        return false;
    word->length--;
    return true;
}

bool word_number(struct word word, unsigned base, uint32_t *value)
{
    uint64_t number = 0;

    for (size_t i = 0; i < word.length; i++) {
        unsigned digit = digit_value(word.text[i]);

        number = number * base + digit;
        if (digit >= base || number > UINT32_MAX)
            return false;
    }
    *value = (uint32_t)number;
    return word.length > 0;
}

bool word_is_number(struct word word)
{
    uint32_t value = 0;

    return word_number(word, 10, &value);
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

bool word_time(struct word word, enum time_unit unit, usec *time)
{
    const char *at = word.text;

    return time_read(&at, unit, time) && at == word.text + word.length;
}
