/* Parses the CSV of python-can and of SavvyCAN, even after a spreadsheet has saved it:
 *   timestamp,arbitration_id,extended,remote,error,dlc,data    1.5,0x18ff0a80,1,0,0,4,UjXECQ==
 *   Time Stamp,ID,Extended,Dir,Bus,LEN,D1,...,D8               1500000,18FF0A80,true,Rx,0,1,52, */
#include "lib/base/array.h"
#include "tools/lib/logs/formats.h"

enum column { UNUSED, TIME, ID, EXTENDED, LENGTH, REMOTE, ERROR, DATA, BUS, D1, COLUMNS = D1 + 8 };

static const char *const python_can_names[COLUMNS] = {
    [TIME] = "timestamp", [ID] = "arbitration_id", [EXTENDED] = "extended", [LENGTH] = "dlc",
    [REMOTE] = "remote",  [ERROR] = "error",       [DATA] = "data"};
// clang-format off
static const char *const savvycan_names[COLUMNS] = {
    [TIME] = "Time Stamp", [ID] = "ID", [EXTENDED] = "Extended", [LENGTH] = "LEN", [BUS] = "Bus",
    [D1] = "D1", "D2", "D3", "D4", "D5", "D6", "D7", "D8"};
// clang-format on

/* Returns the cell at *at without blanks and quotes, and moves *at to the next cell or to NULL. */
static struct token next_cell(const char **at, char separator)
{
    const char *start = *at;
    const char *end = start;

    for (bool quoted = false; *end && (quoted || *end != separator); end++)
        quoted ^= *end == '"';
    *at = *end ? end + 1 : NULL;
    while (start < end && (is_blank(*start) || *start == '"'))
        start++;
    while (start < end && (is_blank(end[-1]) || end[-1] == '"'))
        end--;
    return (struct token){start, (size_t)(end - start)};
}

static bool read_header(struct dialect *dialect, const char *at, char separator, bool savvycan)
{
    const char *const *names = savvycan ? savvycan_names : python_can_names;
    uint8_t columns[CSV_COLUMNS_MAX] = {UNUSED};
    bool seen[COLUMNS] = {false};

    for (size_t i = 0; at && i < CSV_COLUMNS_MAX; i++) {
        struct token cell = next_cell(&at, separator);

        for (unsigned column = TIME; column < COLUMNS; column++)
            if (names[column] && !seen[column] && token_is(cell, names[column]))
                columns[i] = (uint8_t)column;
        seen[columns[i]] = true;
    }
    for (unsigned column = TIME; column < COLUMNS; column++)
        if (names[column] && !seen[column] && column != BUS)
            return false;
    dialect->csv_separator = separator;
    dialect->csv_savvycan = savvycan;
    memcpy(dialect->csv_columns, columns, sizeof columns);
    return true;
}

static bool read_flag(struct token cell, bool *flag)
{
    *flag = token_is(cell, "1") || token_is(cell, "true");
    return *flag || token_is(cell, "0") || token_is(cell, "false");
}

/* Python writes a small time as 5e-05. A spreadsheet's 1.6E+15 has lost digits, and is refused. */
static bool read_time(struct token cell, enum time_unit unit, usec *time)
{
    bool negative = cell.length > 0 && cell.text[0] == '-';
    const char *at = cell.text + negative;
    const char *end = cell.text + cell.length;
    const char *mark = memchr(cell.text, 'e', cell.length);
    uint32_t exponent = 0;
    char digits[40] = "";

    if (!mark)
        mark = memchr(cell.text, 'E', cell.length);
    if (mark && (end - mark < 3 || mark[1] != '-' ||
                 !token_number((struct token){mark + 2, (size_t)(end - mark - 2)}, 10, &exponent)))
        return false;
    /* The digits are copied, or the comma after a whole number would be read as part of it. */
    size_t length = (size_t)((mark ? mark : end) - at);
    if (length >= sizeof digits)
        return false;
    memcpy(digits, at, length);
    /* Microseconds are whole, so a point or comma would be a spreadsheet's mark for thousands. */
    if (unit == IN_MICROSECONDS && strpbrk(digits, ".,"))
        return false;
    if (!token_time((struct token){digits, length}, unit, time))
        return false;
    for (; exponent > 0 && *time > 0; exponent--)
        *time /= 10;
    *time *= negative ? -1 : 1;
    return true;
}

static bool read_base64(struct token cell, struct can_frame *frame)
{
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = 0;
    unsigned count = 0;

    if (cell.length != (frame->can_dlc + 2U) / 3 * 4)
        return false;
    while (token_strip(&cell, '='))
        ;
    if (cell.length != (frame->can_dlc * 8U + 5) / 6)
        return false;
    for (size_t i = 0; i < cell.length; i++) {
        const char *digit = strchr(alphabet, cell.text[i]);

        if (!digit)
            return false;
        bits = bits << 6 | (uint32_t)(digit - alphabet);
        if (i % 4 > 0)
            frame->data[count++] = (uint8_t)(bits >> (6 - i % 4 * 2));
    }
    return true;
}

/* A spreadsheet drops the leading zero of a byte. */
static bool read_byte_cells(const struct token *cells, struct can_frame *frame)
{
    for (unsigned i = 0; i < frame->can_dlc; i++) {
        uint32_t byte = 0;

        if (cells[i].length > 2 || !token_number(cells[i], 16, &byte))
            return false;
        frame->data[i] = (uint8_t)byte;
    }
    return true;
}

static enum line_kind read_row(const struct token *cells, bool savvycan, struct parsed_line *parsed)
{
    struct token id = cells[ID];
    uint32_t identifier = 0;
    uint32_t length = 0;
    bool extended = false;
    bool remote = false;
    bool error = false;

    if (!read_time(cells[TIME], savvycan ? IN_MICROSECONDS : IN_SECONDS, &parsed->time) ||
        (!token_skip(&id, "0x") && !savvycan) || !token_number(id, 16, &identifier) ||
        !read_flag(cells[EXTENDED], &extended) || !token_number(cells[LENGTH], 10, &length) ||
        (!savvycan && (!read_flag(cells[REMOTE], &remote) || !read_flag(cells[ERROR], &error))))
        return LINE_UNREADABLE;
    parsed->timing = TIMING_POINT;
    parsed->channel = cells[BUS];
    if (error || remote)
        return error ? LINE_ERROR : LINE_REMOTE;
    if (length > CAN_MAX_DLEN)
        return LINE_FD;
    parsed->frame.can_dlc = (uint8_t)length;
    if (savvycan ? !read_byte_cells(&cells[D1], &parsed->frame)
                 : !read_base64(cells[DATA], &parsed->frame))
        return LINE_UNREADABLE;
    return parsed_identify(parsed, identifier, extended);
}

enum line_kind parse_csv(struct dialect *dialect, const char *line, struct parsed_line *parsed)
{
    struct token cells[COLUMNS];
    const char *at = line;

    if (line[strspn(line, ",; \t")] == '\0')
        return LINE_HEADER;
    for (size_t i = 0; i < ARRAY_LENGTH(cells); i++)
        cells[i] = (struct token){"", 0};
    for (size_t i = 0; dialect->csv_separator && at && i < CSV_COLUMNS_MAX; i++) {
        unsigned column = dialect->csv_columns[i];

        cells[column] = next_cell(&at, dialect->csv_separator);
        /* A line may have been cut in its last cell, unless that is data of a known length. */
        parsed->open_ended =
            column != UNUSED && column != DATA && (column < D1 || cells[column].length == 1) && !at;
    }
    enum line_kind kind = read_row(cells, dialect->csv_savvycan, parsed);
    for (const char *mark = ",;\t"; kind == LINE_UNREADABLE && *mark; mark++)
        if (strchr(line, *mark) &&
            (read_header(dialect, line, *mark, false) || read_header(dialect, line, *mark, true)))
            return LINE_HEADER;
    return kind;
}
