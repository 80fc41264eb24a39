/* Parses the lines of Vector's ASC format:
 *   0.001000 1  18FF0A80x  Rx   d 4 52 35 C4 09  Length = 273910 BitCount = 141
 *   0.001000 CANFD  1 Rx  18FF0A80x  [name]  0 0 4  4 52 35 C4 09  130000 130 FLAGS ... */
#include "tools/lib/logs/formats.h"

/* These bits are in the flags of a CANFD record, which may also hold a classic frame. */
enum { FLAG_REMOTE = 0x10, FLAG_TX_REQUEST = 0x80, FLAG_FD = 0x1000 };

static struct log_date starting_here(const struct dialect *dialect, usec date)
{
    return date_of_start(date, dialect->asc_relative ? dialect->sum : 0);
}

/* The times count from the start of the measurement, whose date heads the file. python-can puts the
 * day of writing there, and the true date on a trigger block that opens with that start. */
static enum line_kind read_start(struct dialect *dialect, usec time)
{
    if (time == 0 && dialect->asc_block.kind != DATE_NONE)
        dialect->date = dialect->asc_block;
    dialect->asc_block.kind = DATE_NONE;
    return LINE_HEADER;
}

static enum line_kind read_header(struct dialect *dialect, struct token first, const char *at)
{
    if (token_is(first, "date")) {
        dialect->date = starting_here(dialect, date_from_words(at));
        dialect->asc_block.kind = DATE_NONE;
        return LINE_HEADER;
    }
    struct token second = token_next(&at);
    if (token_is(first, "Begin") && token_is(second, "Triggerblock")) {
        dialect->asc_block = starting_here(dialect, date_from_words(at));
        if (dialect->date.kind == DATE_NONE)
            dialect->date = dialect->asc_block;
    }
    bool opens = token_is(first, "internal") || token_is(first, "no") || token_is(first, "Begin") ||
                 token_is(first, "End");
    bool goes_on = token_is(second, "events") || token_is(second, "internal") ||
                   token_is(second, "Triggerblock");
    if (strncmp(first.text, "//", 2) == 0 || (opens && goes_on))
        return LINE_HEADER;
    if (!token_is(first, "base") || (!token_is(second, "hex") && !token_is(second, "dec")))
        return LINE_UNREADABLE;
    dialect->asc_base = token_is(second, "dec") ? 10 : 16;
    dialect->asc_base_stated = true;
    token_next(&at);
    bool changes = dialect->asc_relative != token_is(token_next(&at), "relative");
    dialect->asc_relative ^= changes;
    if (changes && dialect->date.kind == DATE_LOCAL_START)
        dialect->date = starting_here(dialect, dialect->date.stated);
    return LINE_HEADER;
}

static enum line_kind identify(struct parsed_line *parsed, struct token token, unsigned base)
{
    bool extended = token_strip(&token, 'x') || token_strip(&token, 'X');
    uint32_t identifier = 0;

    if (!token_number(token, base, &identifier))
        return LINE_UNREADABLE;
    return parsed_identify(parsed, identifier, extended);
}

/* A line may end with its identifier in decimal, as in "ID = 4194x". */
static struct token find_tail(const char *at)
{
    const char *tail = strstr(at, "ID =");

    if (!tail)
        return (struct token){"", 0};
    tail += strlen("ID =");
    return token_next(&tail);
}

/* Returns the number of a 29-bit identifier, or 0 if the token is none in this base. */
static uint32_t extended_number(struct token token, unsigned base)
{
    struct parsed_line parsed = {0};

    return identify(&parsed, token, base) == LINE_FRAME ? parsed.frame.can_id & CAN_EFF_MASK : 0;
}

/* A message's name from a database may stand in place of its identifier. A name such as DD reads as
 * a small number, so only a large one is sure. */
static bool is_surely_identifier(struct token token, unsigned base)
{
    return extended_number(token, base) > 0xFFFF;
}

/* Without a header, the base is that of the last identifier that could be in only one. */
static unsigned choose_base(struct dialect *dialect, struct token identifier, struct token tail)
{
    if (dialect->asc_base_stated)
        return dialect->asc_base;
    uint32_t hex = extended_number(identifier, 16);
    uint32_t decimal = extended_number(identifier, 10);
    uint32_t told = extended_number(tail, 10);

    if (hex != decimal && decimal && (!hex || decimal == told))
        dialect->asc_base = 10;
    else if (hex != decimal && hex && (hex == told || (!decimal && hex > 0xFFFF)))
        dialect->asc_base = 16;
    return dialect->asc_base ? dialect->asc_base : 16;
}

/* Returns whether bytes that were read as hex would be other values in decimal. */
static bool could_be_decimal(const struct can_frame *frame)
{
    bool differs = false;

    for (size_t i = 0; i < frame->can_dlc; i++) {
        if (frame->data[i] >> 4 > 9 || (frame->data[i] & 15) > 9)
            return false;
        differs |= frame->data[i] > 9;
    }
    return differs;
}

static enum line_kind read_classic(struct dialect *dialect, const char *at,
                                   struct parsed_line *parsed)
{
    struct token identifier = token_next(&at);
    struct token tail = find_tail(at);
    uint32_t code = 0;

    if (token_is(identifier, "ErrorFrame"))
        return LINE_ERROR;
    struct token direction = token_next(&at);
    unsigned base = choose_base(dialect, identifier, tail);
    enum line_kind kind = identify(parsed, identifier, base);
    /* This skips statistics, J1939TP (its packets are logged too) and TxRq (it may never leave). */
    if (!token_is_direction(direction))
        return kind != LINE_FRAME || token_is(direction, "TxRq") ? LINE_EVENT : LINE_UNREADABLE;
    struct token type = token_next(&at);
    if (token_is(type, "r"))
        return LINE_REMOTE;
    if (!token_is(type, "d") || !token_number(token_next(&at), base, &code) || code > 15 ||
        !parsed_read_bytes(parsed, &at, code < CAN_MAX_DLEN ? code : CAN_MAX_DLEN, base))
        return LINE_UNREADABLE;
    /* More numbers mean that two lines ran together. */
    if (digit_value(*skip_blanks(at)) < 10)
        return LINE_UNREADABLE;
    if (tail.length == 0 || is_surely_identifier(identifier, base))
        return kind;
    /* A decimal identifier under "base hex" shows that the header is not this line's. */
    if (base == 16 && is_surely_identifier(identifier, 10))
        return LINE_NO_BASE;
    kind = identify(parsed, tail, 10);
    return kind == LINE_FRAME && !dialect->asc_base && could_be_decimal(&parsed->frame)
               ? LINE_NO_BASE
               : kind;
}

static enum line_kind read_fd_record(struct dialect *dialect, const char *at,
                                     struct parsed_line *parsed)
{
    uint32_t count = 0;
    uint32_t flags = 0;

    parsed->channel = token_next(&at);
    if (!token_is_direction(token_next(&at)))
        return LINE_EVENT;
    struct token identifier = token_next(&at);
    if (token_is(identifier, "ErrorFrame"))
        return LINE_ERROR;
    unsigned base = choose_base(dialect, identifier, (struct token){"", 0});
    /* Skip an optional name, two flags and the length code. */
    for (int left = token_is_number(token_next(&at)) ? 2 : 3; left > 0; left--)
        token_next(&at);
    if (!token_number(token_next(&at), 10, &count))
        return LINE_UNREADABLE;
    if (count > CAN_MAX_DLEN)
        return LINE_FD;
    if (!parsed_read_bytes(parsed, &at, count, base) || !token_is_number(token_next(&at)) ||
        !token_is_number(token_next(&at)) || !token_number(token_next(&at), 16, &flags))
        return LINE_UNREADABLE;
    parsed->open_ended = *at == '\0';
    if (flags & FLAG_TX_REQUEST)
        return LINE_EVENT;
    if (flags & (FLAG_FD | FLAG_REMOTE))
        return flags & FLAG_FD ? LINE_FD : LINE_REMOTE;
    return identify(parsed, identifier, base);
}

enum line_kind parse_asc(struct dialect *dialect, const char *at, struct parsed_line *parsed)
{
    struct token first = token_next(&at);
    /* What was recorded before a trigger has a negative time. */
    bool negative = first.text[0] == '-';

    first = (struct token){first.text + negative, first.length - negative};
    if (!token_time(first, IN_SECONDS, &parsed->time))
        return negative ? LINE_UNREADABLE : read_header(dialect, first, at);
    if (negative)
        parsed->time = -parsed->time;
    struct token second = token_next(&at);
    /* An ASC time has a fraction, which tells it from the number that starts a TRC record. */
    if (token_is_number(first) || second.length == 0)
        return LINE_UNREADABLE;
    parsed->timing = dialect->asc_relative ? TIMING_STEP : TIMING_POINT;
    if (token_is(second, "Start"))
        return read_start(dialect, parsed->time);
    if (token_is(second, "CANFD"))
        return read_fd_record(dialect, at, parsed);
    parsed->channel = second;
    return token_is_number(second) ? read_classic(dialect, at, parsed) : LINE_EVENT;
}
