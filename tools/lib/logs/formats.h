/* Declares the parsers of a log's lines, one a format. Each finds other formats' lines
 * unreadable. */
#pragma once

#include "tools/lib/logs/dates.h"
#include "tools/lib/logs/token.h"

#include <linux/can.h>

enum line_kind {
    LINE_FRAME, /* a classic data frame with a 29-bit identifier: what J1939 uses */
    LINE_HEADER,
    /* The kinds from here on are reasons to skip a line. */
    LINE_STANDARD,
    LINE_REMOTE,
    LINE_FD,
    LINE_XL,
    LINE_ERROR,
    LINE_EVENT,
    LINE_OTHER_CHANNEL,
    LINE_TOO_MANY_CHANNELS,
    LINE_TOO_LONG,
    LINE_NO_BASE,
    LINE_UNREADABLE,
    LINE_BAD_RECORD,
    LINE_CUT,
    LINE_KINDS,
    LINE_FIRST_SKIPPED = LINE_STANDARD,
};

enum timing {
    TIMING_NONE,
    TIMING_POINT,
    TIMING_STEP,   /* since the line before */
    TIMING_UNSURE, /* one of those two: candump prints -tz and -td alike */
};

struct parsed_line {
    struct can_frame frame;
    struct token channel; /* empty if the format has none */
    usec time;
    enum timing timing;
    bool open_ended; /* a longer line could start like this one and hold another frame */
};

#define CSV_COLUMNS_MAX 32

struct busmaster_dialect {
    unsigned base; /* 0 until a header gives it */
    enum { BUSMASTER_SYSTEM, BUSMASTER_ABSOLUTE, BUSMASTER_RELATIVE } mode;
    usec last_time;
    unsigned days;
    usec start; /* a header's date that no frame has followed yet, or 0 */
};

/* The dialect is what headers have said about the lines that follow. */
struct dialect {
    struct log_date date;
    usec sum;          /* of the times so far that are steps */
    unsigned asc_base; /* 0 until a header or a frame shows it */
    bool asc_base_stated;
    bool asc_relative;
    struct log_date asc_block; /* of the trigger block that has just begun */
    char csv_separator;        /* 0 until a header was read */
    bool csv_savvycan;
    uint8_t csv_columns[CSV_COLUMNS_MAX];
    struct busmaster_dialect busmaster;
};

typedef enum line_kind line_parser(struct dialect *dialect, const char *at,
                                   struct parsed_line *parsed);

line_parser parse_candump_log, parse_candump_screen, parse_candump_old, parse_asc, parse_trc,
    parse_csv, parse_busmaster;

/* Reads a line of candump -L as parse_candump_log would, but faster, if it has the usual layout and
 * is well within `size`. Returns its length with the LF, or 0 if it is left to the parsers. */
size_t parse_candump_usual(const char *text, size_t size, struct can_frame *frame, usec *time,
                           struct token *channel);

/* Stores the identifier. Returns LINE_FRAME if it may be J1939's, or else the reason why not. */
enum line_kind parsed_identify(struct parsed_line *parsed, uint32_t identifier, bool extended);

/* Reads `count` tokens of one byte each. A hex byte must have two digits. */
bool parsed_read_bytes(struct parsed_line *parsed, const char **at, uint32_t count, unsigned base);
