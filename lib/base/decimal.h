/* A decimal is an exact number, held as an integer that counts billionths. */
#pragma once

/* Nearly every file includes this. There, a switch over an enum needs a default or every member. */
#pragma GCC diagnostic error "-Wswitch"

#include <stddef.h>
#include <stdint.h>

typedef int64_t decimal;

#define UNITS(n) ((decimal)(n)*1000000000)
#define MILLI(n) ((decimal)(n)*1000000)
#define DECIMAL_MAX UNITS(9000000000)
#define DECIMAL_TEXT_SIZE 24

/* Writes the shortest exact form, as "13.65", and a NUL. Returns the length. */
size_t decimal_format(char out[DECIMAL_TEXT_SIZE], decimal value);

/* Does the same for a count of millionths, such as a time in microseconds. */
size_t decimal_format_millionths(char out[DECIMAL_TEXT_SIZE], int64_t value);

/* This is for printf arguments: decimal_text(x).text lives until the end of the statement. */
struct decimal_text {
    char text[DECIMAL_TEXT_SIZE];
};
struct decimal_text decimal_text(decimal value);

/* Reads [+-]digits[.digits] and leaves *end after it. Returns 0, or -EINVAL without a digit,
 * -ERANGE beyond DECIMAL_MAX, or -EDOM if nonzero digits past the ninth place were cut off. */
int decimal_parse(const char *text, const char **end, decimal *value);
