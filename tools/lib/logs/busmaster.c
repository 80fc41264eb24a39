/* Parses BusMaster's log of CAN frames, whose header lines are set in asterisks:
 *   10:00:01:2500 Rx 1 0x18FF0A80 x 4 52 35 C4 09 */
#include "tools/lib/logs/formats.h"

#define DAYS_MAX 100000
/* A time of day may be this far before its header's, after a change of summer time and drift. */
#define BEHIND_MAX SECONDS(2 * 3600)
#define FIRST_FRAME_WITHIN SECONDS(60)

/* Returns the text after `start`, in which a space stands for any blanks, or NULL. */
static const char *starts_with(const char *text, const char *start)
{
    for (; *start; start++) {
        if (*start == ' ' ? !is_blank(*text) : strncasecmp(text, start, 1) != 0)
            return NULL;
        text = *start == ' ' ? skip_blanks(text) : text + 1;
    }
    return text;
}

static void read_header(struct busmaster_dialect *dialect, const char *at)
{
    const char *date = starts_with(at, "START DATE AND TIME");

    if (starts_with(at, "BUSMASTER"))
        *dialect = (struct busmaster_dialect){0};
    else if (date)
        dialect->start = date_from_numbers(date);
    else if (starts_with(at, "HEX*") || starts_with(at, "DEC*"))
        dialect->base = starts_with(at, "HEX") ? 16 : 10;
    else if (starts_with(at, "SYSTEM MODE"))
        dialect->mode = BUSMASTER_SYSTEM;
    else if (starts_with(at, "ABSOLUTE MODE"))
        dialect->mode = BUSMASTER_ABSOLUTE;
    else if (starts_with(at, "RELATIVE MODE"))
        dialect->mode = BUSMASTER_RELATIVE;
}

/* Reads hours, minutes, seconds and four digits for tenths of a millisecond. SavvyCAN writes
 * milliseconds there, in three digits. */
static bool read_time(struct token token, usec *time)
{
    uint32_t parts[3];
    uint32_t fraction = 0;

    for (size_t i = 0; i < 3; i++) {
        const char *colon = memchr(token.text, ':', token.length);
        size_t length = colon ? (size_t)(colon - token.text) : 0;

        if (length > 5 || !token_number((struct token){token.text, length}, 10, &parts[i]))
            return false;
        token = (struct token){token.text + length + 1, token.length - length - 1};
    }
    if (parts[1] > 59 || parts[2] > 59 || token.length < 3 || token.length > 4 ||
        !token_number(token, 10, &fraction))
        return false;
    *time = SECONDS(parts[0] * 3600 + parts[1] * 60 + parts[2]) +
            (usec)fraction * (token.length == 4 ? 100 : 1000);
    return true;
}

/* The time of day starts again at midnight, and two channels may pass it out of order. */
static usec count_days(struct busmaster_dialect *dialect, usec time)
{
    if (time < dialect->last_time - ONE_DAY / 2 && dialect->days < DAYS_MAX)
        dialect->days++;
    else if (time > dialect->last_time + ONE_DAY - SECONDS(1) && dialect->days > 0)
        dialect->days--;
    dialect->last_time = time;
    return time + dialect->days * ONE_DAY;
}

/* A header has the time at which the logging began. Its first frame shows how the times relate. */
static struct log_date date_frames(const struct dialect *dialect, usec first)
{
    const struct busmaster_dialect *own = &dialect->busmaster;
    usec start = own->start;

    if (start == NO_DATE || own->mode == BUSMASTER_RELATIVE)
        return date_of_start(start, dialect->sum);
    /* The hours go on past 24, from the midnight before the adapter was connected. */
    if (own->mode == BUSMASTER_SYSTEM) {
        usec wait = ((first - start + BEHIND_MAX) % ONE_DAY + ONE_DAY) % ONE_DAY - BEHIND_MAX;

        return date_of_start(start, first - wait);
    }
    if (first <= FIRST_FRAME_WITHIN)
        return date_of_start(start, 0);
    struct log_date date = date_of_start(start, first);
    date.doubt = "its times seem to count from before its date, so its first frame is put there";
    return date;
}

static enum line_kind read_frame(const struct busmaster_dialect *dialect, const char *at,
                                 struct parsed_line *parsed)
{
    struct token token = token_next(&at);
    struct token type = token_next(&at);
    unsigned base = token_skip(&token, "0x") || dialect->base == 16 ? 16 : 10;
    uint32_t identifier = 0;
    uint32_t count = 0;

    if (token_is(type, "sr") || token_is(type, "xr"))
        return LINE_REMOTE;
    if (token_is(type, "s-fd") || token_is(type, "x-fd"))
        return LINE_FD;
    if ((!token_is(type, "s") && !token_is(type, "x")) || !token_number(token, base, &identifier) ||
        !token_number(token_next(&at), 10, &count))
        return LINE_UNREADABLE;
    if (count > CAN_MAX_DLEN)
        return LINE_FD;
    if (!parsed_read_bytes(parsed, &at, count, base) || *skip_blanks(at) != '\0')
        return LINE_UNREADABLE;
    return parsed_identify(parsed, identifier, token_is(type, "x"));
}

enum line_kind parse_busmaster(struct dialect *dialect, const char *at, struct parsed_line *parsed)
{
    struct busmaster_dialect *own = &dialect->busmaster;

    if (starts_with(at, "***")) {
        read_header(own, at + strlen("***"));
        return LINE_HEADER;
    }
    if (!read_time(token_next(&at), &parsed->time) || !token_is_direction(token_next(&at)))
        return LINE_UNREADABLE;
    parsed->channel = token_next(&at);
    if (!token_is_number(parsed->channel))
        return LINE_UNREADABLE;
    parsed->timing = own->mode == BUSMASTER_RELATIVE ? TIMING_STEP : TIMING_POINT;
    if (own->mode == BUSMASTER_SYSTEM)
        parsed->time = count_days(own, parsed->time);
    if (own->start != 0)
        dialect->date = date_frames(dialect, parsed->time);
    own->start = 0;
    return read_frame(own, at, parsed);
}
