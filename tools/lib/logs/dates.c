/* Reads dates without the C library, whose calendar depends on the locale and may end in 2038. */
#include "tools/lib/logs/dates.h"

#include "lib/base/array.h"
#include "tools/lib/logs/token.h"

#define HOUR SECONDS(3600)

struct log_date date_of_start(usec stated, usec time)
{
    if (stated == NO_DATE)
        return (struct log_date){.kind = DATE_NONE};
    return (struct log_date){.kind = DATE_LOCAL_START, .stated = stated, .origin = stated - time};
}

/* Month 13 is the next year's first. */
static int64_t days_before(int64_t year, uint32_t month)
{
    static const int in_year[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    /* This is the last year whose February has passed. */
    int64_t last = year - (month < 3);
    int64_t leap_days = last / 4 - last / 100 + last / 400 - (1969 / 4 - 1969 / 100 + 1969 / 400);

    return (year - 1970) * 365 + leap_days + in_year[month - 1];
}

usec date_from_parts(uint32_t year, uint32_t month, uint32_t day, usec time_of_day)
{
    /* A day may end with a leap second. */
    if (year < 1970 || year > 9999 || month < 1 || month > 12 || day < 1 ||
        day > days_before(year, month + 1) - days_before(year, month) ||
        time_of_day >= ONE_DAY + SECONDS(1))
        return NO_DATE;
    return (days_before(year, month) + day - 1) * ONE_DAY + time_of_day;
}

/* Reads a number and the mark after it, or a number alone if `mark` is 0. */
static bool take_number(const char **at, char mark, uint32_t *number)
{
    struct token digits = {*at, strspn(*at, "0123456789")};

    if (!token_number(digits, 10, number) || (mark && digits.text[digits.length] != mark))
        return false;
    *at += digits.length + (mark != 0);
    return true;
}

/* Reads 8:00:00.5, or BusMaster's 8:0:0:500, and an am or pm after it. */
static usec take_time_of_day(const char **at)
{
    uint32_t hour = 0;
    uint32_t minute = 0;
    uint32_t thousandths = 0;
    usec seconds = 0;

    *at = skip_blanks(*at);
    if (!take_number(at, ':', &hour) || !take_number(at, ':', &minute) ||
        !time_read(at, IN_SECONDS, &seconds) || hour > 23 || minute > 59 || seconds >= SECONDS(61))
        return NO_DATE;
    if (**at == ':') {
        ++*at;
        if (!take_number(at, 0, &thousandths) || thousandths > 999)
            return NO_DATE;
    }
    /* PEAK's tools add tenths of a millisecond, as in 8:00:00.500.3. */
    *at += strspn(*at, ".0123456789");
    const char *after = *at;
    struct token half = token_next(&after);
    if (token_is(half, "am") || token_is(half, "pm")) {
        /* CANalyzer may put either word after an hour above 12. */
        if (hour <= 12)
            hour = hour % 12 + (token_is(half, "pm") ? 12 : 0);
        *at = after;
    }
    return hour * HOUR + SECONDS(minute * 60) + seconds + MILLISECONDS(thousandths);
}

/* Returns 1 to 12, or 0. The umlaut is in UTF-8, in Windows-1252, or as it comes from UTF-16. */
static uint32_t month_named(struct token word)
{
    static const char *const names[12][6] = {
        {"January"},
        {"February"},
        {"March", "Mrz", "M\xC3\xA4rz", "M\xE4rz", "M?rz"},
        {"April"},
        {"May", "Mai"},
        {"June", "Juni"},
        {"July", "Juli"},
        {"August"},
        {"September"},
        {"October", "Oktober"},
        {"November"},
        {"December", "Dezember"},
    };

    for (uint32_t month = 0; month < ARRAY_LENGTH(names) && word.length >= 3; month++)
        for (const char *const *name = names[month]; *name; name++)
            if (strncasecmp(*name, word.text, word.length) == 0)
                return month + 1;
    return 0;
}

usec date_from_words(const char *at)
{
    uint32_t day = 0;
    uint32_t year = 0;

    token_next(&at);
    uint32_t month = month_named(token_next(&at));
    if (!token_number(token_next(&at), 10, &day))
        return NO_DATE;
    usec time = take_time_of_day(&at);
    if (!token_number(token_next(&at), 10, &year) || *skip_blanks(at) != '\0')
        return NO_DATE;
    return date_from_parts(year, month, day, time);
}

usec date_from_numbers(const char *at)
{
    uint32_t parts[3];

    at = skip_blanks(at);
    char mark = at[strspn(at, "0123456789")];
    if ((mark != '-' && mark != '.' && mark != ':') || !take_number(&at, mark, &parts[0]) ||
        !take_number(&at, mark, &parts[1]) || !take_number(&at, 0, &parts[2]))
        return NO_DATE;
    bool year_first = mark == '-';
    return date_from_parts(parts[year_first ? 0 : 2], parts[1], parts[year_first ? 2 : 0],
                           take_time_of_day(&at));
}
