/* Reads a CAN log of any known format, passes on its J1939 frames and counts the other lines. */
#pragma once

#include "tools/lib/logs/formats.h"
#include "tools/lib/logs/lines.h"

#define CHANNELS_MAX 16
#define CHANNEL_NAME_MAX 31
#define NO_TIME NEVER
/* This many times are looked at to tell candump -td from -tz. */
#define TIMES_TO_JUDGE 32

struct record {
    struct can_frame frame; /* a classic data frame with a 29-bit identifier */
    usec time;              /* as the log has it, or NO_TIME */
    usec clock;             /* runs with the log's time and date, but never steps back */
    size_t channel;         /* in reader->channels */
    uint64_t line;          /* in a binary log, the number of the record */
};

/* A binary record's time stays within a few times this, so that sums of times cannot overflow. */
#define RECORD_TIME_MAX SECONDS(100000000000)

/* This is what a binary format has in place of a line. All but `kind` is for LINE_FRAME only. */
struct binary_record {
    enum line_kind kind;
    usec time; /* or NO_TIME */
    bool has_channel;
    uint32_t channel;
    uint32_t identifier;
    bool extended;
    size_t size;
    uint8_t data[CAN_MAX_DLEN];
};

/* A tally says how often something happened in a log, and where it first did. */
struct tally {
    uint64_t count;
    uint64_t first_line;
};

/* The trial gathers evidence of whether times are points or steps, and holds frames meanwhile. */
struct time_trial {
    enum timing verdict; /* TIMING_NONE so far */
    bool from_zero;      /* zeros came first, which mean the same either way */
    unsigned times;      /* seen after those zeros */
    unsigned falls;      /* times below the highest before them */
    unsigned rises;
    usec highest;
    size_t held_count;
    struct {
        struct record record;
        usec sum;
    } held[TIMES_TO_JUDGE];
};

/* What kept a file from being read to its end, from the mildest to the worst. */
enum log_flaw {
    FLAW_NONE,
    FLAW_CUT,   /* all that precedes it is good */
    FLAW_FATAL, /* damage, or something that is not supported */
};

struct log_reader {
    void (*take)(void *context, const struct record *record);
    void *context;
    const char *wanted_channel; /* or NULL */

    struct tally tallies[LINE_KINDS];
    struct tally untimed;    /* frames in a log without times */
    struct tally steps_back; /* of more than a second */
    /* These channels had a J1939 frame, wanted or not. A format without channels has one, "". */
    char channels[CHANNELS_MAX][CHANNEL_NAME_MAX + 1];
    size_t channel_count;
    bool binary;
    uint64_t count; /* of lines, or of a binary log's records */
    enum log_flaw flaw;
    char flaw_text[200];

    struct lines lines;
    struct dialect dialect;
    size_t parser; /* the one that last read a frame */
    usec newest;   /* the time that `clock` stands at, or NO_TIME */
    usec clock;
    struct time_trial trial;
    uint8_t opening[12];
    size_t opening_size;
};

/* The reader must not move afterwards. `channel` is the only one to read, or NULL for all. */
void log_open(struct log_reader *reader, const char *channel,
              void (*take)(void *context, const struct record *record), void *context);
void log_feed(struct log_reader *reader, const void *data, size_t size);
void log_take(struct log_reader *reader, const struct binary_record *binary);
void log_finish(struct log_reader *reader);

/* Notes a flaw, unless one as bad is known. Returns false. */
__attribute__((format(printf, 3, 4))) bool log_flaw(struct log_reader *reader, enum log_flaw flaw,
                                                    const char *format, ...);

/* The first frames of some logs wait for later ones to show what their times mean. When a live
 * source pauses, log_release passes them on without a time. */
bool log_is_holding(const struct log_reader *reader);
void log_release(struct log_reader *reader);

/* Whether the format has Unix times, even if the clock that gave them was never set. */
bool log_has_unix_times(const struct log_reader *reader);
