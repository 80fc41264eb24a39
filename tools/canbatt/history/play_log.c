/* Replays a log that has only frames, as a daemon that only listens would have taken them. */
#include "tools/canbatt/files/log_file.h"
#include "tools/canbatt/history/local_time.h"
#include "tools/canbatt/history/sources.h"
#include "tools/common/subcommand.h"

#include <sys/stat.h>

/* A log that starts this soon after another is the same logger's next file. */
#define SEAMLESS SECONDS(3)
/* No time from the start of a recording is as large as this Unix time of 2001. */
#define DATED_FROM SECONDS(1000000000)

struct log_playback {
    struct replay *replay;
    struct log_file file;
    usec start;        /* the time at which the log's clock is 0, or NEVER */
    usec stated;       /* the date in the log that `start` was worked out from */
    usec last;         /* the time of the latest frame */
    const char *doubt; /* of the log's date, or NULL */
    usec played_until; /* by the logs and recordings before this one */
    bool running;
    bool overlaps;
    bool failed;
    bool any_heard;
};

static bool keeps_to_one_channel(struct log_playback *playback, const struct device *device,
                                 size_t channel)
{
    const struct log_reader *reader = &playback->file.reader;

    playback->any_heard = true;
    if (log_file_note_channel(&playback->file, device, channel))
        return true;
    playback->failed = true;
    return fail(
        false,
        "%s: the address of %s sends on channel \"%s\" and on \"%s\"; choose one with --channel",
        log_file_name(&playback->file), device->config->name,
        playback->file.device_channels[device->index], reader->channels[channel]);
}

/* Returns the reading of the clock whose zone holds for a frame. */
static usec stated_date(const struct log_date *date, const struct record *record)
{
    return date->kind == DATE_LOCAL_TIMES ? record->time - record->time % SECONDS(60)
                                          : date->stated;
}

/* Returns a frame's true time. Of two that the local clock allows, it is the first from `after` on.
 * A reason to doubt it goes to `doubt`. */
static usec true_time(const struct log_reader *reader, const struct record *record, usec after,
                      const char **doubt)
{
    const struct log_date *date = &reader->dialect.date;
    usec stated = stated_date(date, record);
    usec since = record->time + date->origin - stated;
    usec times[2] = {stated};

    if (date->kind == DATE_NONE && record->time < DATED_FROM && !log_has_unix_times(reader))
        *doubt = "it has no date that can be read, so its times count from 1970";
    /* Some converters write Unix times under a header with a date. */
    if (date->kind == DATE_NONE || (date->origin != 0 && record->time >= DATED_FROM))
        return record->time;
    size_t count = date->kind == DATE_UTC_START ? 1 : local_times(stated, times);
    if (date->doubt)
        *doubt = date->doubt;
    if (count == 0 || (count == 2 && after == LONG_AGO))
        *doubt = "the local clock skips or repeats its date, so it may be an hour out";
    return times[count == 2 && times[0] + since < after - SEAMLESS] + since;
}

/* A file may hold several recordings, each under its own date. */
static void follow_date(struct log_playback *playback, const struct record *record)
{
    const struct log_reader *reader = &playback->file.reader;
    bool first = playback->start == NEVER;

    if (!first && playback->stated == stated_date(&reader->dialect.date, record))
        return;
    playback->stated = stated_date(&reader->dialect.date, record);
    usec time = true_time(reader, record, playback->last, &playback->doubt);
    /* The reader warns of a step back, at which no time passes. */
    if (!first && time < playback->last)
        return;
    playback->start = time - record->clock;
    if (playback->running && reader->dialect.date.kind != DATE_LOCAL_TIMES) {
        playback->played_until = playback->last;
        playback->running = false;
    }
}

static void take_frame(void *context, const struct record *record)
{
    struct log_playback *playback = context;
    struct replay *replay = playback->replay;
    struct message message;
    struct problem problem;

    if (playback->failed || record->time == NO_TIME ||
        !message_from_frame(&message, &record->frame))
        return;
    follow_date(playback, record);
    usec time = playback->last = playback->start + record->clock;
    playback->overlaps |= time < playback->played_until;
    if (time < playback->played_until || replay_is_past_window(replay))
        return;
    bool goes_on =
        playback->running || (replay->running && time - playback->played_until <= SEAMLESS);
    if (!goes_on && !replay_start(replay, time, 0, &problem)) {
        playback->failed = fail(true, "%s: %s", log_file_name(&playback->file), problem.message);
        return;
    }
    playback->running = true;
    const struct device *device = replay->table->by_address[message.source];
    if (!device || keeps_to_one_channel(playback, device, record->channel))
        replay_frame(replay, &message, time - replay->offset);
}

static bool is_wanted(void *context)
{
    const struct log_playback *playback = context;

    return !playback->failed && !replay_is_past_window(playback->replay);
}

bool play_log(struct replay *replay, const char *path, const char *channel)
{
    const struct report *report = replay->report;
    struct log_playback playback = {.replay = replay,
                                    .file = {.path = path,
                                             .channel = channel,
                                             .take = take_frame,
                                             .caught_up = is_wanted,
                                             .context = &playback},
                                    .start = NEVER,
                                    .last = LONG_AGO,
                                    .played_until = report->started ? report->now : LONG_AGO};
    const char *name = log_file_name(&playback.file);

    if (!log_file_read(&playback.file))
        return !playback.failed && replay_is_past_window(replay);
    if (playback.start == NEVER)
        return fail(
            false, "%s: the log has no times, which a history needs; candump -L writes them", name);
    if (playback.doubt)
        complain("%s: %s", name, playback.doubt);
    if (playback.overlaps)
        complain("%s: its first part is left out, as another source has that time", name);
    if (playback.running && !playback.any_heard)
        complain(
            "%s: no frame of a configured device; \"canbatt discover\" shows who is in the log",
            name);
    return true;
}

static void note_start(void *context, const struct record *record)
{
    struct log_playback *playback = context;

    if (playback->start == NEVER && record->time != NO_TIME)
        playback->start = true_time(&playback->file.reader, record, LONG_AGO, &playback->doubt);
}

static bool has_no_start(void *context)
{
    const struct log_playback *playback = context;

    return playback->start == NEVER;
}

bool log_start(const char *path, const char *channel, usec *time)
{
    struct log_playback playback = {.file = {.path = path,
                                             .channel = channel,
                                             .take = note_start,
                                             .caught_up = has_no_start,
                                             .context = &playback},
                                    .start = NEVER};
    struct stat status;

    *time = NEVER;
    if (strcmp(path, "-") == 0 || (stat(path, &status) == 0 && !S_ISREG(status.st_mode)))
        return true;
    bool read = log_file_read(&playback.file);
    *time = playback.start;
    return read || *time != NEVER;
}
