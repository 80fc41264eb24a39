/* Tries the parsers on each line of a log, and follows the log's times and channels. */
#include "tools/lib/logs/reader.h"

#include "lib/base/array.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

/* Frames of two channels, and echoes of sent ones, are stamped a little out of order. */
#define JITTER SECONDS(1)
#define CLOCK_MAX (INT64_MAX / 2)
/* This leaves room to add a date, and to subtract one such time from another. */
#define SUM_MAX (CLOCK_MAX / 4)

static line_parser *const parsers[] = {
    parse_candump_log, parse_candump_screen, parse_csv,        parse_trc,
    parse_asc,         parse_busmaster,      parse_candump_old};

static void note(struct tally *tally, uint64_t line)
{
    if (tally->count++ == 0)
        tally->first_line = line;
}

static inline void deliver(struct log_reader *reader, struct record *record)
{
    usec time = record->time;

    if (time != NO_TIME) {
        time += reader->dialect.date.origin;
        if (reader->newest != NO_TIME && time < reader->newest - JITTER) {
            note(&reader->steps_back, record->line);
            reader->newest = NO_TIME;
        }
        if (reader->newest == NO_TIME)
            reader->newest = time;
        if (time > reader->newest) {
            reader->clock += earliest(time - reader->newest, CLOCK_MAX - reader->clock);
            reader->newest = time;
        }
    }
    record->clock = reader->clock;
    reader->take(reader->context, record);
}

bool log_is_holding(const struct log_reader *reader)
{
    return reader->trial.held_count > 0;
}

void log_release(struct log_reader *reader)
{
    struct time_trial *trial = &reader->trial;

    for (size_t i = 0; i < trial->held_count; i++) {
        struct record *record = &trial->held[i].record;

        if (trial->verdict != TIMING_POINT)
            record->time = trial->verdict == TIMING_STEP ? trial->held[i].sum : NO_TIME;
        deliver(reader, record);
    }
    trial->held_count = 0;
}

/* Decides whether candump's times count from the start (-tz) or from the line before (-td). The
 * first kind nearly always rises, while the second seldom exceeds its highest value so far. */
static void judge_times(struct log_reader *reader)
{
    struct time_trial *trial = &reader->trial;
    bool falling = trial->falls > 0 && trial->falls * 4 >= trial->times - 1;
    /* A bus with one periodic message gives the same step again and again. */
    bool flat = trial->from_zero && trial->rises == 1 && trial->times > 2;

    trial->verdict = falling || flat ? TIMING_STEP : TIMING_POINT;
    log_release(reader);
}

/* Works out a line's time. Skipped lines come here too, since their steps count in the sum. */
static void follow_time(struct log_reader *reader, struct parsed_line *parsed)
{
    struct time_trial *trial = &reader->trial;

    if (parsed->timing == TIMING_UNSURE && parsed->time == 0 && trial->times == 0) {
        trial->from_zero = true;
        parsed->timing = TIMING_POINT;
    }
    if (parsed->timing == TIMING_UNSURE && trial->verdict == TIMING_NONE) {
        trial->falls += parsed->time < trial->highest;
        trial->rises += parsed->time > trial->highest;
        trial->highest = latest(trial->highest, parsed->time);
        if (++trial->times == TIMES_TO_JUDGE)
            judge_times(reader);
    }
    if (parsed->timing == TIMING_UNSURE && trial->verdict != TIMING_NONE)
        parsed->timing = trial->verdict;
    if (parsed->timing == TIMING_STEP || parsed->timing == TIMING_UNSURE)
        reader->dialect.sum =
            latest(earliest(reader->dialect.sum + parsed->time, SUM_MAX), -SUM_MAX);
    if (parsed->timing == TIMING_STEP)
        parsed->time = reader->dialect.sum;
}

static bool is_named(const char *name, struct token token)
{
    for (size_t i = 0; i < token.length; i++)
        if (name[i] != token.text[i])
            return false;
    return name[token.length] == '\0';
}

static inline enum line_kind find_channel(struct log_reader *reader, struct token name,
                                          size_t *channel)
{
    size_t i = 0;

    if (name.length > CHANNEL_NAME_MAX)
        return LINE_UNREADABLE;
    while (i < reader->channel_count && !is_named(reader->channels[i], name))
        i++;
    bool wanted = !reader->wanted_channel || is_named(reader->wanted_channel, name);
    /* The last place is kept for the channel that was asked for. */
    if (i == reader->channel_count && i + !wanted < CHANNELS_MAX) {
        if (name.length > 0)
            memcpy(reader->channels[i], name.text, name.length);
        reader->channel_count++;
    }
    *channel = i;
    if (!wanted)
        return LINE_OTHER_CHANNEL;
    return i < CHANNELS_MAX ? LINE_FRAME : LINE_TOO_MANY_CHANNELS;
}

/* Gives the record its line and its channel. Returns whether it is a frame to pass on. */
static inline bool count_line(struct log_reader *reader, enum line_kind kind, struct token channel,
                              struct record *record)
{
    record->line = ++reader->count;
    if (kind == LINE_FRAME)
        kind = find_channel(reader, channel, &record->channel);
    note(&reader->tallies[kind], record->line);
    return kind == LINE_FRAME;
}

static void take_parsed(struct log_reader *reader, enum line_kind kind,
                        const struct parsed_line *parsed)
{
    struct time_trial *trial = &reader->trial;
    struct record record = {.frame = parsed->frame,
                            .time = parsed->timing == TIMING_NONE ? NO_TIME : parsed->time};

    if (!count_line(reader, kind, parsed->channel, &record))
        return;
    if (parsed->timing == TIMING_UNSURE) {
        trial->held[trial->held_count].record = record;
        trial->held[trial->held_count++].sum = reader->dialect.sum;
        return;
    }
    if (log_is_holding(reader))
        judge_times(reader);
    if (parsed->timing == TIMING_NONE)
        note(&reader->untimed, record.line);
    deliver(reader, &record);
}

/* Most lines of most logs come this way. Their times are points, which need no following. */
static size_t take_usual_lines(void *context, const char *text, size_t size)
{
    struct log_reader *reader = context;
    struct record record;
    struct token channel;
    size_t done = 0;

    if (log_is_holding(reader))
        return 0;
    for (size_t length = 0; (length = parse_candump_usual(text + done, size - done, &record.frame,
                                                          &record.time, &channel)) > 0;
         done += length)
        if (count_line(reader, LINE_FRAME, channel, &record))
            deliver(reader, &record);
    return done;
}

/* Every format is tried on a line that the usual one cannot read, so a log may start anywhere. */
static enum line_kind parse(struct log_reader *reader, const char *text, struct parsed_line *parsed)
{
    enum line_kind kind = parsers[reader->parser](&reader->dialect, text, parsed);

    for (size_t i = 0; kind == LINE_UNREADABLE && i < ARRAY_LENGTH(parsers); i++) {
        if (i == reader->parser)
            continue;
        *parsed = (struct parsed_line){0};
        kind = parsers[i](&reader->dialect, text, parsed);
        if (kind == LINE_FRAME) {
            reader->parser = i;
            reader->lines.take_plain = parsers[i] == parse_candump_log ? take_usual_lines : NULL;
        }
    }
    return kind;
}

static void take_line(void *context, const struct line *line)
{
    struct log_reader *reader = context;
    const char *text = skip_blanks(line->text);
    struct parsed_line parsed = {0};
    enum line_kind kind = LINE_HEADER;

    if (line->has_nul || line->too_long)
        kind = line->has_nul ? LINE_UNREADABLE : LINE_TOO_LONG;
    else if (*text != '\0' && *text != '#')
        kind = parse(reader, text, &parsed);
    if (!line->terminated && (kind == LINE_UNREADABLE || (kind == LINE_FRAME && parsed.open_ended)))
        kind = LINE_CUT;
    if (kind != LINE_UNREADABLE && kind != LINE_CUT)
        follow_time(reader, &parsed);
    take_parsed(reader, kind, &parsed);
}

void log_take(struct log_reader *reader, const struct binary_record *binary)
{
    struct parsed_line parsed = {.frame.can_dlc = (uint8_t)binary->size,
                                 .time = binary->time,
                                 .timing = binary->time == NO_TIME ? TIMING_NONE : TIMING_POINT};
    enum line_kind kind = binary->kind;
    char channel[sizeof "4294967295"];

    if (kind == LINE_FRAME)
        kind = parsed_identify(&parsed, binary->identifier, binary->extended);
    if (kind == LINE_FRAME && binary->has_channel)
        parsed.channel = (struct token){
            channel, (size_t)snprintf(channel, sizeof channel, "%" PRIu32, binary->channel)};
    memcpy(parsed.frame.data, binary->data, binary->size);
    take_parsed(reader, kind == LINE_UNREADABLE ? LINE_BAD_RECORD : kind, &parsed);
}

void log_open(struct log_reader *reader, const char *channel,
              void (*take)(void *context, const struct record *record), void *context)
{
    *reader = (struct log_reader){
        .take = take,
        .context = context,
        .wanted_channel = channel,
        .lines = {.take = take_line, .take_plain = take_usual_lines, .context = reader},
        .newest = NO_TIME};
}

void log_feed(struct log_reader *reader, const void *data, size_t size)
{
    const uint8_t *bytes = data;

    for (size_t i = 0; i < size && reader->opening_size < sizeof reader->opening; i++)
        reader->opening[reader->opening_size++] = bytes[i];
    lines_feed(&reader->lines, bytes, size);
}

void log_finish(struct log_reader *reader)
{
    lines_finish(&reader->lines);
    if (log_is_holding(reader))
        judge_times(reader);
}

bool log_flaw(struct log_reader *reader, enum log_flaw flaw, const char *format, ...)
{
    va_list arguments;

    if (flaw <= reader->flaw)
        return false;
    reader->flaw = flaw;
    va_start(arguments, format);
    vsnprintf(reader->flaw_text, sizeof reader->flaw_text, format, arguments);
    va_end(arguments);
    return false;
}

bool log_has_unix_times(const struct log_reader *reader)
{
    return !reader->binary && parsers[reader->parser] == parse_candump_log;
}
