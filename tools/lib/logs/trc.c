/* Parses PEAK's TRC format. The order of columns is fixed, so a record shows which ones it has:
 *   1.x   7)  1059.9  [BUS]  [Rx]  18FF0A80  [-]  4  52 35 C4 09
 *   2.x  [7]  1059.9  DT  [BUS]  18FF0A80  Rx  [-]  4  52 35 C4 09
 *   3.0  [7]  1059.9  DT  [BUS]  18FF0A80  Rx  - - - - - -  4  52 35 C4 09 */
#include "lib/base/array.h"
#include "lib/base/text.h"
#include "tools/lib/logs/formats.h"

/* Version 1.0 has no type column, and gives a change of the bus's state this identifier. */
#define BUS_INFORMATION 0xFFFFFFFF
/* $STARTTIME counts days from the end of 1899. */
#define DAY_OF_1970 25569
#define DAY_OF_2200 109575

static usec date_from_days(const char *at)
{
    struct token whole = {at, strspn(at, "0123456789")};
    uint32_t days = 0;
    double part = 0;

    if (!token_number(whole, 10, &days) || days < DAY_OF_1970 || days > DAY_OF_2200)
        return NO_DATE;
    at += whole.length;
    at += *at == '.' || *at == ',';
    for (size_t i = strspn(at, "0123456789"); i > 0; i--)
        part = (part + digit_value(at[i - 1])) / 10;
    /* The ten places that PEAK writes are too coarse for microseconds. */
    return (days - DAY_OF_1970) * ONE_DAY + (usec)(part * (double)ONE_DAY / 100 + 0.5) * 100;
}

/* The comment with the start time is all that version 1.0 has. It also corrects $STARTTIME, whose
 * fraction some versions of python-can get wrong, and shows where later ones have used UTC. */
static void read_header(struct dialect *dialect, const char *at)
{
    static const char days[] = "$STARTTIME=";

    if (text_starts_with(at, days))
        dialect->date = date_of_start(date_from_days(skip_blanks(at + strlen(days))), 0);
    if (!token_is(token_next(&at), "Start") || !token_is(token_next(&at), "time:"))
        return;
    usec date = date_from_numbers(at);
    if (date == NO_DATE)
        return;
    dialect->date = date_of_start(date, 0);
    if (strstr(at, "+00:00"))
        dialect->date.kind = DATE_UTC_START;
}

static enum line_kind read_frame(struct token identifier, const char *at,
                                 struct parsed_line *parsed)
{
    struct token token = token_next(&at);
    uint32_t number = 0;
    uint32_t count = 0;

    while (token_is(token, "-"))
        token = token_next(&at);
    if (identifier.length < 3 || !token_number(identifier, 16, &number) ||
        !token_number(token, 10, &count))
        return LINE_UNREADABLE;
    /* More than 8 bytes are a J1939 message that PEAK's software has put together. */
    if (number == BUS_INFORMATION || count > CAN_MAX_DLEN)
        return LINE_EVENT;
    const char *data = at;
    token = token_next(&data);
    if (token_is(token, "RTR"))
        return LINE_REMOTE;
    if (token_is(token, "ERROR"))
        return LINE_ERROR;
    if (!parsed_read_bytes(parsed, &at, count, 16) || *skip_blanks(at) != '\0')
        return LINE_UNREADABLE;
    parsed->open_ended = count == 0;
    return parsed_identify(parsed, number, identifier.length > 4);
}

/* Takes the bus number, if there is one, and returns the next token. No identifier is so short. */
static struct token after_bus(const char **at, struct parsed_line *parsed)
{
    struct token token = token_next(at);

    if (token.length > 2 || !token_is_number(token))
        return token;
    parsed->channel = token;
    return token_next(at);
}

static enum line_kind read_version_1(const char *at, struct parsed_line *parsed)
{
    struct token token = after_bus(&at, parsed);

    if (token_is(token, "Error"))
        return LINE_ERROR;
    if (token_is(token, "Warng"))
        return LINE_EVENT;
    if (token_is_direction(token))
        token = token_next(&at);
    return read_frame(token, at, parsed);
}

static enum line_kind read_version_2(const char *at, struct parsed_line *parsed)
{
    static const struct {
        const char *name;
        enum line_kind kind;
    } others[] = {{"RR", LINE_REMOTE}, {"XL", LINE_XL},   {"ER", LINE_ERROR}, {"FD", LINE_FD},
                  {"FB", LINE_FD},     {"FE", LINE_FD},   {"BI", LINE_FD},    {"ST", LINE_EVENT},
                  {"EC", LINE_EVENT},  {"EV", LINE_EVENT}};
    struct token type = token_next(&at);

    if (token_is(type, "DT")) {
        struct token identifier = after_bus(&at, parsed);

        return token_is_direction(token_next(&at)) ? read_frame(identifier, at, parsed)
                                                   : LINE_UNREADABLE;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(others); i++)
        if (token_is(type, others[i].name))
            return others[i].kind;
    return LINE_UNREADABLE;
}

enum line_kind parse_trc(struct dialect *dialect, const char *at, struct parsed_line *parsed)
{
    struct token token = token_next(&at);
    bool version_1 = token_strip(&token, ')');

    if (token.text[0] == ';') {
        read_header(dialect, token.text + 1);
        return LINE_HEADER;
    }
    if (token_is_number(token))
        token = token_next(&at);
    if (!token_time(token, IN_MILLISECONDS, &parsed->time))
        return LINE_UNREADABLE;
    parsed->timing = TIMING_POINT;
    return version_1 ? read_version_1(at, parsed) : read_version_2(at, parsed);
}
