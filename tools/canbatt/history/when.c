/* Parses WHEN, and formats times and their differences. */
#include "tools/canbatt/history/when.h"

#include "lib/base/array.h"
#include "lib/base/decimal.h"

#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WHEN_FORMS                                                                                 \
    "1h30m, \"2 days ago\", 6pm, 06:30, friday, \"yesterday 18:00\", 2026-03-01 or "               \
    "2026-03-01T06:30Z"
#define AGO_MOST SECONDS(100LL * 365 * 86400)
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* A date and time as they were given. */
struct given_time {
    struct tm date;
    usec fraction;
    usec zone; /* NEVER for local time */
    bool has_time_of_day;
};

static bool take_char(const char **at, const char *choices)
{
    bool there = **at && strchr(choices, **at);

    *at += there;
    return there;
}

static bool take_word(const char **at, const char *word)
{
    bool there = strncasecmp(*at, word, strlen(word)) == 0;

    *at += there ? strlen(word) : 0;
    return there;
}

/* Returns the unit's seconds, or 0. An M alone could mean months. */
static int take_unit(const char **at)
{
    static const struct {
        const char *names[5];
        int seconds;
    } units[] = {{{"s", "sec", "secs", "second", "seconds"}, 1},
                 {{"m", "min", "mins", "minute", "minutes"}, 60},
                 {{"h", "hr", "hrs", "hour", "hours"}, 3600},
                 {{"d", "day", "days"}, 86400},
                 {{"w", "week", "weeks"}, 7 * 86400}};
    const char *word = *at;
    size_t length = strspn(word, LETTERS);

    if (length == 1 && *word == 'M')
        return 0;
    *at += length;
    for (size_t i = 0; i < ARRAY_LENGTH(units); i++)
        for (size_t j = 0; j < ARRAY_LENGTH(units[i].names) && units[i].names[j]; j++)
            if (strlen(units[i].names[j]) == length &&
                strncasecmp(word, units[i].names[j], length) == 0)
                return units[i].seconds;
    return 0;
}

/* Each unit must be smaller than the one before it. */
static bool parse_ago(const char *at, usec now, usec *time)
{
    int larger = INT_MAX;

    *time = now;
    do {
        decimal count = 0;

        if (!isdigit((unsigned char)*at) || decimal_parse(at, &at, &count) < 0)
            return false;
        take_char(&at, " ");
        int unit = take_unit(&at);
        if (unit == 0 || unit >= larger || count / 1000 > AGO_MOST / unit)
            return false;
        *time -= count / 1000 * unit;
        larger = unit;
        take_char(&at, " ");
    } while (*at && strcasecmp(at, "ago") != 0);
    return true;
}

static bool take_number(const char **at, int least_digits, int most_digits, int most, int *number)
{
    int digits = 0;

    for (*number = 0; digits < most_digits && isdigit((unsigned char)**at); digits++)
        *number = *number * 10 + *(*at)++ - '0';
    return digits >= least_digits && *number <= most;
}

static bool take_date(const char **at, struct tm *date)
{
    if (!take_number(at, 4, 4, 2200, &date->tm_year) || !take_char(at, "-") ||
        !take_number(at, 2, 2, 12, &date->tm_mon) || !take_char(at, "-") ||
        !take_number(at, 2, 2, 31, &date->tm_mday) || date->tm_year < 1969)
        return false;
    date->tm_year -= 1900;
    date->tm_mon--;
    struct tm normal = *date;
    timegm(&normal);
    return normal.tm_mon == date->tm_mon && normal.tm_mday == date->tm_mday;
}

static bool take_minutes_and_seconds(const char **at, struct tm *date, usec *fraction)
{
    if (!take_number(at, 2, 2, 59, &date->tm_min))
        return false;
    if (!take_char(at, ":"))
        return true;
    if (!take_number(at, 2, 2, 59, &date->tm_sec))
        return false;
    if (take_char(at, ".,"))
        for (usec place = SECONDS(1) / 10; isdigit((unsigned char)**at); place /= 10)
            *fraction += (*(*at)++ - '0') * place;
    return true;
}

static bool take_time_of_day(const char **at, struct tm *date, usec *fraction)
{
    if (!take_number(at, 1, 2, 23, &date->tm_hour))
        return false;
    bool has_minutes = take_char(at, ":");
    if (has_minutes && !take_minutes_and_seconds(at, date, fraction))
        return false;
    bool pm = take_word(at, "pm") || take_word(at, " pm");
    if (!pm && !take_word(at, "am") && !take_word(at, " am"))
        return has_minutes;
    if (date->tm_hour < 1 || date->tm_hour > 12)
        return false;
    date->tm_hour = date->tm_hour % 12 + (pm ? 12 : 0);
    return true;
}

/* Reads the rest of the text. *zone gets NEVER if that is empty. */
static bool take_zone(const char *at, usec *zone)
{
    int hours = 0;
    int minutes = 0;

    *zone = *at ? 0 : NEVER;
    take_char(&at, " ");
    if (!*at || strcasecmp(at, "Z") == 0 || strcasecmp(at, "UTC") == 0)
        return *zone == NEVER || *at;
    int sign = *at == '-' ? -1 : 1;
    if (!take_char(&at, "+-") || !take_number(&at, 2, 2, 23, &hours))
        return false;
    if ((take_char(&at, ":") || *at) && !take_number(&at, 2, 2, 59, &minutes))
        return false;
    *zone = sign * SECONDS(hours * 3600 + minutes * 60);
    return !*at;
}

/* As local_times, but in the zone that was given, if any. */
static size_t resolve(struct given_time given, usec times[2])
{
    usec reading = SECONDS(timegm(&given.date)) + given.fraction;

    if (given.zone == NEVER)
        return local_times(reading, times);
    times[0] = reading - given.zone;
    return 1;
}

static struct tm midnight(usec now, int days_ago)
{
    struct tm date = local_date(now);

    date.tm_hour = date.tm_min = date.tm_sec = 0;
    date.tm_mday -= days_ago;
    return date;
}

/* A weekday is the last such day before today. Its name may be cut to three letters or more. */
static bool take_weekday(const char **at, usec now, struct tm *date)
{
    static const char *const names[] = {"sunday",   "monday", "tuesday", "wednesday",
                                        "thursday", "friday", "saturday"};
    const char *word = *at;

    take_word(&word, "last ");
    size_t length = strspn(word, LETTERS);
    for (int day = 0; day < 7 && length >= 3; day++) {
        if (strncasecmp(word, names[day], length) != 0)
            continue;
        *date = midnight(now, (local_date(now).tm_wday - day + 6) % 7 + 1);
        *at = word + length;
        return true;
    }
    return false;
}

static bool parse_day_and_time(const char *at, usec now, struct given_time *given)
{
    bool yesterday = take_word(&at, "yesterday");

    if (yesterday || take_word(&at, "today"))
        given->date = midnight(now, yesterday);
    else if (!take_weekday(&at, now, &given->date) && !take_date(&at, &given->date))
        return false;
    given->has_time_of_day = take_char(&at, "Tt ");
    return (!given->has_time_of_day || take_time_of_day(&at, &given->date, &given->fraction)) &&
           take_zone(at, &given->zone);
}

/* Searches back from the day after tomorrow, since a zone that is named may be ahead of ours. */
static bool parse_time_of_day(const char *at, usec now, usec *time)
{
    struct given_time given = {.date = midnight(now, -2)};
    usec times[2];

    if (!take_time_of_day(&at, &given.date, &given.fraction) || !take_zone(at, &given.zone))
        return false;
    for (;; given.date.tm_mday--)
        for (size_t count = resolve(given, times); count > 0; count--)
            if ((*time = times[count - 1]) <= now)
                return true;
}

bool when_parse(const char *text, usec now, usec *time, struct problem *problem)
{
    struct given_time given = {0};
    usec times[2];

    *time = now;
    if (strcasecmp(text, "now") == 0 || parse_ago(text, now, time) ||
        parse_time_of_day(text, now, time))
        return true;
    if (!parse_day_and_time(text, now, &given))
        return refuse(problem, ERROR_BAD_REQUEST, "\"%s\" is not a time; give one like " WHEN_FORMS,
                      text);
    size_t count = resolve(given, times);
    *time = times[0];
    if (count == 1 || !given.has_time_of_day)
        return true;
    if (count == 0)
        return refuse(problem, ERROR_BAD_REQUEST,
                      "there is no \"%s\", as the clocks go forward then; give another time", text);
    return refuse(problem, ERROR_BAD_REQUEST,
                  "\"%s\" comes twice, as the clocks go back then; add %s for the first or %s for "
                  "the second",
                  text, offset_text(times[0]).text, offset_text(times[1]).text);
}

struct time_text time_text(usec time, const char *format)
{
    struct tm date = local_date(time);
    struct time_text result = {""};

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    strftime(result.text, sizeof result.text, format, &date);
#pragma GCC diagnostic pop
    return result;
}

struct time_text moment_text(usec time, bool with_zone)
{
    return time_text(time,
                     with_zone || local_is_repeated(time) ? DATE_AND_TIME " %Z" : DATE_AND_TIME);
}

struct time_text offset_text(usec time)
{
    long long minutes = zone_offset(time) / SECONDS(60);
    struct time_text result;

    snprintf(result.text, sizeof result.text, "%c%02lld:%02lld", minutes < 0 ? '-' : '+',
             llabs(minutes) / 60, llabs(minutes) % 60);
    return result;
}

struct time_text length_text(usec length)
{
    long long seconds = (length + SECONDS(1) / 2) / SECONDS(1);
    struct time_text result;

    if (length < SECONDS(1))
        snprintf(result.text, sizeof result.text, "%s s",
                 decimal_text(MILLI(length / MILLISECONDS(1))).text);
    else if (seconds < 60)
        snprintf(result.text, sizeof result.text, "%lld s", seconds);
    else if (seconds < 3600)
        snprintf(result.text, sizeof result.text, "%lld min %lld s", seconds / 60, seconds % 60);
    else if (seconds < 2 * 86400LL)
        snprintf(result.text, sizeof result.text, "%lld h %lld min", seconds / 3600,
                 seconds / 60 % 60);
    else
        snprintf(result.text, sizeof result.text, "%lld days %lld h", seconds / 86400,
                 seconds / 3600 % 24);
    return result;
}
