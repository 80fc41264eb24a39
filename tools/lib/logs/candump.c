/* Parses the formats of candump:
 *   (1635188456.508900) can0 18FF0A80#5235C409 R                       with -L or -l
 *   (000.001000)  can0  RX - -  18FF0A80   [4]  52 35 C4 09   'R5..'   on the screen
 *   <0x18ff0a80> [4] 52 35 c4 09                                       from the older canutils */
#include "lib/base/text.h"
#include "tools/lib/logs/formats.h"

#include <endian.h>
#include <limits.h>
#include <net/if.h>
#include <time.h>

/* A time this large must be a date: no offset from the start of a log comes near it. */
#define SURELY_ABSOLUTE SECONDS(1000000000)

/* Reads the date that -tA prints. The log names no time zone, so it is taken as UTC. */
static bool read_date(const char **at, usec *time)
{
    struct tm date = {0};
    const char *rest = strptime(*at, "%Y-%m-%d %H:%M:", &date);
    usec seconds = 0;

    if (!rest || !time_read(&rest, IN_SECONDS, &seconds))
        return false;
    *time = date_from_parts((uint32_t)date.tm_year + 1900, (uint32_t)date.tm_mon + 1,
                            (uint32_t)date.tm_mday,
                            SECONDS(date.tm_hour * 3600 + date.tm_min * 60) + seconds);
    *at = rest;
    return *time != NO_DATE;
}

/* Reads the time in brackets, if the line has one. Returns false if that time is damaged. */
static bool read_stamp(const char **at, struct parsed_line *parsed)
{
    if (**at != '(')
        return true;
    const char *start = skip_blanks(*at + 1);
    const char *end = start;
    if (!time_read(&end, IN_SECONDS, &parsed->time) || *end != ')') {
        end = start;
        if (!read_date(&end, &parsed->time) || *end != ')')
            return false;
    }
    parsed->timing = TIMING_POINT;
    *at = end + 1;
    return true;
}

/* An 11-bit identifier has 3 digits. A 29-bit one has 8, or 7 where a converter drops the zero. */
static enum line_kind read_identifier(const char **at, struct parsed_line *parsed)
{
    const char *text = *at;
    uint32_t identifier = 0;
    size_t length = 0;

    for (unsigned digit = 0; (digit = digit_value(text[length])) < 16; length++)
        identifier = identifier << 4 | digit;
    *at += length;
    if (length != 3 && length != 7 && length != 8)
        return LINE_UNREADABLE;
    return parsed_identify(parsed, identifier, length > 3);
}

static enum line_kind identify(struct parsed_line *parsed, struct token token)
{
    const char *end = token.text;
    enum line_kind kind = read_identifier(&end, parsed);

    return end == token.text + token.length ? kind : LINE_UNREADABLE;
}

static enum line_kind read_packed_data(const char *at, struct parsed_line *parsed)
{
    uint8_t count = 0;

    while (count < CAN_MAX_DLEN) {
        unsigned high = digit_value(at[0]);
        unsigned byte = high < 16 ? high << 4 | digit_value(at[1]) : UINT_MAX;

        if (byte > UINT8_MAX)
            break;
        parsed->frame.data[count++] = (uint8_t)byte;
        at += at[2] == '.' ? 3 : 2;
    }
    parsed->frame.can_dlc = count;
    parsed->open_ended = count < CAN_MAX_DLEN && *at == '\0';
    /* A length code above 8 still means eight bytes. */
    if (count == CAN_MAX_DLEN && at[0] == '_' && digit_value(at[1]) < 16)
        at += 2;
    if (is_blank(*at)) {
        at = skip_blanks(at);
        at = skip_blanks(at + (*at == 'R' || *at == 'T'));
    }
    return *at == '\0' ? LINE_FRAME : LINE_UNREADABLE;
}

enum line_kind parse_candump_log(struct dialect *dialect, const char *at,
                                 struct parsed_line *parsed)
{
    (void)dialect;
    if (!read_stamp(&at, parsed))
        return LINE_UNREADABLE;
    /* With neither time nor interface, it is a frame as cansend takes it. */
    if (parsed->timing != TIMING_NONE)
        parsed->channel = token_next(&at);
    at = skip_blanks(at);
    enum line_kind kind = read_identifier(&at, parsed);
    if (*at != '#')
        return LINE_UNREADABLE;
    if (kind == LINE_UNREADABLE || kind == LINE_ERROR)
        return kind;
    if (at[1] == '#')
        return LINE_FD;
    if (at[1] == 'R' || at[1] == 'r')
        return LINE_REMOTE;
    return kind == LINE_FRAME ? read_packed_data(at + 1, parsed) : kind;
}

/* Reads `count` decimal digits, or returns UINT64_MAX. */
static inline uint64_t fixed_decimal(const char *text, size_t count)
{
    uint64_t value = 0;

#pragma GCC unroll 10
    for (size_t i = 0; i < count; i++) {
        uint64_t digit = (uint8_t)text[i] - (uint64_t)'0';

        if (digit > 9)
            return UINT64_MAX;
        value = value * 10 + digit;
    }
    return value;
}

/* Reads eight hex digits, or returns more than UINT32_MAX. */
static inline uint64_t fixed_hex(const char *text)
{
    uint64_t value = 0;

#pragma GCC unroll 8
    for (size_t i = 0; i < 8; i++)
        value = value << 4 | (uint64_t)digit_values[(uint8_t)text[i]];
    return value;
}

size_t parse_candump_usual(const char *text, size_t size, struct can_frame *frame, usec *time,
                           struct token *channel)
{
    const size_t head = strlen("(1700000000.123456) ");
    const size_t tail = strlen(" 18FEF700#0011223344556677\n");

    if (size < head + IF_NAMESIZE + tail || text[0] != '(' || text[11] != '.' ||
        memcmp(text + 18, ") ", 2) != 0)
        return 0;
    const char *name = text + head;
    size_t length = 0;
    while (length < IF_NAMESIZE && (int8_t)name[length] > ' ')
        length++;
    const char *rest = name + length;
    if (length == 0 || rest[0] != ' ' || rest[9] != '#' || rest[tail - 1] != '\n')
        return 0;
    uint64_t seconds = fixed_decimal(text + 1, 10);
    uint64_t fraction = fixed_decimal(text + 12, 6);
    uint64_t identifier = fixed_hex(rest + 1);
    uint64_t first = fixed_hex(rest + 10);
    uint64_t second = fixed_hex(rest + 18);
    if (seconds == UINT64_MAX || fraction == UINT64_MAX || identifier > CAN_EFF_MASK ||
        (first | second) > UINT32_MAX)
        return 0;
    uint64_t data = htobe64(first << 32 | second);
    *frame =
        (struct can_frame){.can_id = (uint32_t)identifier | CAN_EFF_FLAG, .can_dlc = CAN_MAX_DLEN};
    memcpy(frame->data, &data, sizeof data);
    *time = SECONDS((usec)seconds) + (usec)fraction;
    *channel = (struct token){name, length};
    return head + length + tail;
}

/* Reads a length such as [8], or {C} for a length code above 8. Two digits mean CAN FD. */
static enum line_kind read_length(struct token token, uint32_t *count)
{
    bool is_code = token_strip(&token, '}');

    if ((!is_code && !token_strip(&token, ']')) || token.length < 2 ||
        token.text[0] != (is_code ? '{' : '[') ||
        !token_number((struct token){token.text + 1, token.length - 1}, 16, count))
        return LINE_UNREADABLE;
    if (is_code && *count > CAN_MAX_DLEN)
        *count = CAN_MAX_DLEN;
    return token.length == 2 ? LINE_FRAME : LINE_FD;
}

enum line_kind parse_candump_screen(struct dialect *dialect, const char *at,
                                    struct parsed_line *parsed)
{
    const char *stamp = at;
    uint32_t count = 0;

    if (!read_stamp(&at, parsed))
        return LINE_UNREADABLE;
    if (memchr(stamp, ':', (size_t)(at - stamp)))
        dialect->date = (struct log_date){.kind = DATE_LOCAL_TIMES};
    if (parsed->timing == TIMING_POINT && parsed->time < SURELY_ABSOLUTE)
        parsed->timing = TIMING_UNSURE;
    parsed->channel = token_next(&at);
    if (token_is(parsed->channel, "DROPCOUNT:"))
        return LINE_EVENT;
    struct token token = token_next(&at);
    for (int skipped = token_is_direction(token) ? 0 : 3; skipped < 3; skipped++)
        token = token_next(&at);
    enum line_kind kind = identify(parsed, token);
    enum line_kind by_length = read_length(token_next(&at), &count);
    if (kind == LINE_UNREADABLE || by_length != LINE_FRAME)
        return kind == LINE_UNREADABLE ? kind : by_length;
    if (text_starts_with(skip_blanks(at), "remote"))
        return LINE_REMOTE;
    if (!parsed_read_bytes(parsed, &at, count, 16))
        return LINE_UNREADABLE;
    /* A line that ends at "[0]" may have been cut before "remote request". */
    parsed->open_ended = count == 0;
    token = token_next(&at);
    if (token_is(token, "ERRORFRAME"))
        return LINE_ERROR;
    return token.length == 0 || token.text[0] == '\'' ? kind : LINE_UNREADABLE;
}

enum line_kind parse_candump_old(struct dialect *dialect, const char *at,
                                 struct parsed_line *parsed)
{
    struct token token = token_next(&at);
    uint32_t count = 0;

    (void)dialect;
    if (token_is(token, "interface") && strstr(at, "family ="))
        return LINE_HEADER;
    if (strncasecmp(token.text, "<0x", 3) != 0 || !token_strip(&token, '>'))
        return LINE_UNREADABLE;
    enum line_kind kind = identify(parsed, (struct token){token.text + 3, token.length - 3});
    if (kind == LINE_UNREADABLE || read_length(token_next(&at), &count) != LINE_FRAME)
        return LINE_UNREADABLE;
    if (strstr(at, "remote"))
        return LINE_REMOTE;
    if (!parsed_read_bytes(parsed, &at, count, 16) || *skip_blanks(at) != '\0')
        return LINE_UNREADABLE;
    /* A remote frame shows zeros and then "remote request", which a cut may have taken. */
    parsed->open_ended = memcmp(parsed->frame.data, (uint8_t[CAN_MAX_DLEN]){0}, CAN_MAX_DLEN) == 0;
    return kind;
}
