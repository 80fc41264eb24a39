/* Vector's ASC:
 *   0.001000 1  18FF0A80x  Rx   d 4 52 35 C4 09  Length = 273910 BitCount = 141
 *   0.001000 CANFD  1 Rx  18FF0A80x  [name]  0 0 4  4 52 35 C4 09  130000 130 FLAGS ... */
#include "lib/logs/formats.h"

#include <string.h>

/* In the flags of a CANFD record, which may also hold a classic frame. */
enum { FLAG_REMOTE = 0x10, FLAG_FD = 0x1000 };

static enum line_kind read_header(struct dialect *dialect, struct word first, const char *at)
{
    static const char *const openings[] = {"date", "internal", "no", "Begin", "End", NULL};
    static const char *const seconds[] = {"events", "internal", "Triggerblock", NULL};
    struct word second = word_next(&at);

    if (strncmp(first.text, "//", 2) == 0 || word_is(first, "date") ||
        (word_is_among(first, openings) && word_is_among(second, seconds)))
        return LINE_HEADER;
    if (!word_is(first, "base") || (!word_is(second, "hex") && !word_is(second, "dec")))
        return LINE_UNREADABLE;
    dialect->asc_decimal = word_is(second, "dec");
    word_next(&at);
    dialect->asc_relative = word_is(word_next(&at), "relative");
    return LINE_HEADER;
}

static enum line_kind identify(struct entry *entry, struct word word, unsigned base)
{
    bool extended = word_strip(&word, 'x') || word_strip(&word, 'X');
    uint32_t identifier = 0;

    if (!word_number(word, base, &identifier))
        return LINE_UNREADABLE;
    return entry_identify(entry, identifier, extended);
}

/* Where a name from a database stands for the identifier, the line may end with "ID = 4194x". */
static enum line_kind identify_by_tail(struct entry *entry, const char *at)
{
    const char *tail = strstr(at, "ID =");

    if (!tail)
        return LINE_UNREADABLE;
    tail += strlen("ID =");
    return identify(entry, word_next(&tail), 10);
}

static enum line_kind read_classic(const char *at, struct entry *entry, unsigned base)
{
    struct word identifier = word_next(&at);
    uint32_t code = 0;

    if (word_is(identifier, "ErrorFrame"))
        return LINE_ERROR;
    struct word direction = word_next(&at);
    enum line_kind kind = identify(entry, identifier, base);
    /* Statistics, J1939TP (whose packets are in the log too), and TxRq, which may never leave. */
    if (!word_is_direction(direction))
        return kind != LINE_FRAME || word_is(direction, "TxRq") ? LINE_EVENT : LINE_UNREADABLE;
    struct word type = word_next(&at);
    if (word_is(type, "r"))
        return LINE_REMOTE;
    if (!word_is(type, "d") || !word_number(word_next(&at), base, &code) || code > 15 ||
        !entry_read_bytes(entry, &at, code < CAN_MAX_DLEN ? code : CAN_MAX_DLEN, base))
        return LINE_UNREADABLE;
    /* More numbers mean that two lines ran together. */
    if (digit_value(*skip_blanks(at)) < 10)
        return LINE_UNREADABLE;
    return kind == LINE_UNREADABLE ? identify_by_tail(entry, at) : kind;
}

static enum line_kind read_fd_record(const char *at, struct entry *entry, unsigned base)
{
    uint32_t count = 0;
    uint32_t flags = 0;

    entry->channel = word_next(&at);
    if (!word_is_direction(word_next(&at)))
        return LINE_EVENT;
    struct word identifier = word_next(&at);
    if (word_is(identifier, "ErrorFrame"))
        return LINE_ERROR;
    /* An optional name, two flags and the length code. */
    for (int left = word_is_number(word_next(&at)) ? 2 : 3; left > 0; left--)
        word_next(&at);
    if (!word_number(word_next(&at), 10, &count))
        return LINE_UNREADABLE;
    if (count > CAN_MAX_DLEN)
        return LINE_FD;
    if (!entry_read_bytes(entry, &at, count, base) || !word_is_number(word_next(&at)) ||
        !word_is_number(word_next(&at)) || !word_number(word_next(&at), 16, &flags))
        return LINE_UNREADABLE;
    entry->open_ended = *at == '\0';
    if (flags & (FLAG_FD | FLAG_REMOTE))
        return flags & FLAG_FD ? LINE_FD : LINE_REMOTE;
    return identify(entry, identifier, base);
}

enum line_kind parse_asc(struct dialect *dialect, const char *at, struct entry *entry)
{
    unsigned base = dialect->asc_decimal ? 10 : 16;
    struct word first = word_next(&at);

    if (!word_time(first, IN_SECONDS, &entry->time))
        return read_header(dialect, first, at);
    struct word second = word_next(&at);
    /* A TRC record starts with a whole number, and so may anything else. */
    if (word_is_number(first) || second.length == 0)
        return LINE_UNREADABLE;
    entry->timing = dialect->asc_relative ? TIMING_STEP : TIMING_POINT;
    if (word_is(second, "Start"))
        return LINE_HEADER;
    if (word_is(second, "CANFD"))
        return read_fd_record(at, entry, base);
    entry->channel = second;
    return word_is_number(second) ? read_classic(at, entry, base) : LINE_EVENT;
}
