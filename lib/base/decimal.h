/* Exact decimal numbers: integers that count billionths. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef int64_t decimal;

#define UNITS(n) ((decimal)(n)*1000000000)
#define MILLI(n) ((decimal)(n)*1000000)
#define DECIMAL_MAX UNITS(9000000000)
#define DECIMAL_TEXT_SIZE 24

/* Writes the shortest exact form, as "13.65", and a NUL. Returns the length. */
size_t decimal_format(char out[DECIMAL_TEXT_SIZE], decimal value);

/* The same for a count of millionths, such as a time in microseconds. */
size_t decimal_format_millionths(char out[DECIMAL_TEXT_SIZE], int64_t value);

/* For printf arguments: decimal_text(x).text lives until the end of the statement. */
struct decimal_text {
    char text[DECIMAL_TEXT_SIZE];
};
struct decimal_text decimal_text(decimal value);

/* Reads [+-]digits[.digits] and leaves *end after it. Returns 0, -EINVAL without a digit, -ERANGE
 * beyond DECIMAL_MAX, or -EDOM if a digit past the ninth place is not 0; then *value is cut there.
 */
int decimal_parse(const char *text, const char **end, decimal *value);
