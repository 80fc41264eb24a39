/* PEAK's TRC. The order of the columns is fixed, so a record shows which ones it has:
 *   1.x   7)  1059.9  [BUS]  [Rx]  18FF0A80  [-]  4  52 35 C4 09
 *   2.x  [7]  1059.9  DT  [BUS]  18FF0A80  Rx  [-]  4  52 35 C4 09 */
#include "lib/logs/formats.h"

/* Version 1.0 has no type column, and gives a change of the bus's state this identifier. */
#define BUS_INFORMATION 0xFFFFFFFF

static enum line_kind read_frame(struct word identifier, const char *at, struct entry *entry)
{
    struct word word = word_next(&at);
    uint32_t number = 0;
    uint32_t count = 0;

    if (word_is(word, "-"))
        word = word_next(&at);
    if (identifier.length < 3 || !word_number(identifier, 16, &number) ||
        !word_number(word, 10, &count))
        return LINE_UNREADABLE;
    /* A longer one is a J1939 message that PEAK's software has put together. */
    if (number == BUS_INFORMATION || count > CAN_MAX_DLEN)
        return LINE_EVENT;
    const char *data = at;
    word = word_next(&data);
    if (word_is(word, "RTR"))
        return LINE_REMOTE;
    if (word_is(word, "ERROR"))
        return LINE_ERROR;
    if (!entry_read_bytes(entry, &at, count, 16) || *skip_blanks(at) != '\0')
        return LINE_UNREADABLE;
    entry->open_ended = count == 0;
    return entry_identify(entry, number, identifier.length > 4);
}

/* No identifier is as short as the number of a bus. */
static struct word after_bus(const char **at, struct entry *entry)
{
    struct word word = word_next(at);

    if (word.length > 2 || !word_is_number(word))
        return word;
    entry->channel = word;
    return word_next(at);
}

static enum line_kind read_version_1(const char *at, struct entry *entry)
{
    struct word word = after_bus(&at, entry);

    if (word_is(word, "Error"))
        return LINE_ERROR;
    if (word_is(word, "Warng"))
        return LINE_EVENT;
    if (word_is_direction(word))
        word = word_next(&at);
    return read_frame(word, at, entry);
}

static enum line_kind read_version_2(const char *at, struct entry *entry)
{
    static const char *const fd_types[] = {"FD", "FB", "FE", "BI", NULL};
    static const char *const event_types[] = {"ST", "EC", "EV", NULL};
    struct word type = word_next(&at);

    if (word_is(type, "DT")) {
        struct word identifier = after_bus(&at, entry);

        return word_is_direction(word_next(&at)) ? read_frame(identifier, at, entry)
                                                 : LINE_UNREADABLE;
    }
    if (word_is(type, "RR"))
        return LINE_REMOTE;
    if (word_is(type, "ER"))
        return LINE_ERROR;
    if (word_is_among(type, fd_types))
        return LINE_FD;
    return word_is_among(type, event_types) ? LINE_EVENT : LINE_UNREADABLE;
}

enum line_kind parse_trc(struct dialect *dialect, const char *at, struct entry *entry)
{
    struct word word = word_next(&at);
    bool version_1 = word_strip(&word, ')');

    (void)dialect;
    if (word.text[0] == ';')
        return LINE_HEADER;
    if (word_is_number(word))
        word = word_next(&at);
    if (!word_time(word, IN_MILLISECONDS, &entry->time))
        return LINE_UNREADABLE;
    entry->timing = TIMING_POINT;
    return version_1 ? read_version_1(at, entry) : read_version_2(at, entry);
}
