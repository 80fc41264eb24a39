/* can-utils' candump:
 *   (1635188456.508900) can0 18FF0A80#5235C409 R                       with -L or -l
 *   (000.001000)  can0  RX - -  18FF0A80   [4]  52 35 C4 09   'R5..'   on the screen */
#include "lib/logs/formats.h"

#include <string.h>
#include <time.h>

/* No count from the start of a log, and no step within it, comes near this. */
#define SURELY_ABSOLUTE SECONDS(1000000000)

/* -tA. The log does not name its time zone, so the date is taken as UTC. */
static bool read_date(const char **at, usec *time)
{
    struct tm date = {0};
    const char *rest = strptime(*at, "%Y-%m-%d %H:%M:", &date);
    usec seconds = 0;

    if (!rest || date.tm_year < 70 || !time_read(&rest, IN_SECONDS, &seconds))
        return false;
    /* Not timegm: a 32-bit time_t ends in 2038. */
    int year = date.tm_year + 1900 - 1;
    int leap_days = year / 4 - year / 100 + year / 400 - (1969 / 4 - 1969 / 100 + 1969 / 400);
    int64_t days = (date.tm_year - 70) * 365 + leap_days + date.tm_yday;
    *time = SECONDS((days * 24 + date.tm_hour) * 3600 + date.tm_min * 60) + seconds;
    *at = rest;
    return true;
}

/* False if the line starts with a damaged time. */
static bool read_stamp(const char **at, struct entry *entry)
{
    if (**at != '(')
        return true;
    const char *start = skip_blanks(*at + 1);
    const char *end = start;
    if (!time_read(&end, IN_SECONDS, &entry->time) || *end != ')') {
        end = start;
        if (!read_date(&end, &entry->time) || *end != ')')
            return false;
    }
    entry->timing = TIMING_POINT;
    *at = end + 1;
    return true;
}

/* 3 digits are 11 bits. A 29-bit identifier has 8, or 7 where a converter drops the zero. */
static enum line_kind identify(struct entry *entry, struct word word)
{
    uint32_t identifier = 0;

    if ((word.length != 3 && word.length != 7 && word.length != 8) ||
        !word_number(word, 16, &identifier))
        return LINE_UNREADABLE;
    return entry_identify(entry, identifier, word.length > 3);
}

static enum line_kind read_packed_data(const char *at, struct entry *entry)
{
    uint8_t count = 0;

    for (; count < CAN_MAX_DLEN && digit_value(at[0]) < 16 && digit_value(at[1]) < 16; count++) {
        entry->frame.data[count] = (uint8_t)(digit_value(at[0]) << 4 | digit_value(at[1]));
        at += at[2] == '.' ? 3 : 2;
    }
    entry->frame.can_dlc = count;
    entry->open_ended = count < CAN_MAX_DLEN && *at == '\0';
    /* A length code above 8 still means eight bytes. */
    if (count == CAN_MAX_DLEN && at[0] == '_' && digit_value(at[1]) < 16)
        at += 2;
    if (is_blank(*at)) {
        at = skip_blanks(at);
        at = skip_blanks(at + (*at == 'R' || *at == 'T'));
    }
    return *at == '\0' ? LINE_FRAME : LINE_UNREADABLE;
}

enum line_kind parse_candump_log(struct dialect *dialect, const char *at, struct entry *entry)
{
    (void)dialect;
    if (!read_stamp(&at, entry))
        return LINE_UNREADABLE;
    /* With neither time nor interface, it is a frame as cansend takes it. */
    if (entry->timing != TIMING_NONE)
        entry->channel = word_next(&at);
    at = skip_blanks(at);
    const char *mark = strchr(at, '#');
    if (!mark)
        return LINE_UNREADABLE;
    enum line_kind kind = identify(entry, (struct word){at, (size_t)(mark - at)});
    if (kind == LINE_UNREADABLE || kind == LINE_ERROR)
        return kind;
    if (mark[1] == '#')
        return LINE_FD;
    if (mark[1] == 'R' || mark[1] == 'r')
        return LINE_REMOTE;
    return kind == LINE_FRAME ? read_packed_data(mark + 1, entry) : kind;
}

/* [8], or {C} for a length code above 8. CAN FD has two digits. */
static enum line_kind read_length(struct word word, uint32_t *count)
{
    bool is_code = word_strip(&word, '}');

    if ((!is_code && !word_strip(&word, ']')) || word.length < 2 ||
        word.text[0] != (is_code ? '{' : '[') ||
        !word_number((struct word){word.text + 1, word.length - 1}, 16, count))
        return LINE_UNREADABLE;
    if (is_code && *count > CAN_MAX_DLEN)
        *count = CAN_MAX_DLEN;
    return word.length == 2 ? LINE_FRAME : LINE_FD;
}

enum line_kind parse_candump_screen(struct dialect *dialect, const char *at, struct entry *entry)
{
    uint32_t count = 0;

    (void)dialect;
    if (!read_stamp(&at, entry))
        return LINE_UNREADABLE;
    if (entry->timing == TIMING_POINT && entry->time < SURELY_ABSOLUTE)
        entry->timing = TIMING_UNSURE;
    entry->channel = word_next(&at);
    if (word_is(entry->channel, "DROPCOUNT:"))
        return LINE_EVENT;
    struct word word = word_next(&at);
    for (int skipped = word_is_direction(word) ? 0 : 3; skipped < 3; skipped++)
        word = word_next(&at);
    enum line_kind kind = identify(entry, word);
    enum line_kind by_length = read_length(word_next(&at), &count);
    if (kind == LINE_UNREADABLE || by_length != LINE_FRAME)
        return kind == LINE_UNREADABLE ? kind : by_length;
    if (strncmp(skip_blanks(at), "remote", strlen("remote")) == 0)
        return LINE_REMOTE;
    if (!entry_read_bytes(entry, &at, count, 16))
        return LINE_UNREADABLE;
    /* "[0]" may have gone on with "remote request". */
    entry->open_ended = count == 0;
    word = word_next(&at);
    if (word_is(word, "ERRORFRAME"))
        return LINE_ERROR;
    return word.length == 0 || word.text[0] == '\'' ? kind : LINE_UNREADABLE;
}
