/* Replays the segments of a folder, with each note in its place among the frames. */
#include "os/clock.h"
#include "tools/canbatt/files/log_file.h"
#include "tools/canbatt/history/boots.h"
#include "tools/canbatt/history/notes.h"
#include "tools/canbatt/history/segment_end.h"
#include "tools/canbatt/history/sources.h"
#include "tools/canbatt/history/wrong_clock.h"
#include "tools/common/progress.h"
#include "tools/common/reply.h"
#include "tools/common/subcommand.h"

#include <errno.h>
#include <unistd.h>

/* Under another configuration, a checkpoint may not say how far an alarm has got. */
#define LEAD_IN SECONDS(3600)

struct playback {
    struct replay *replay;
    const struct timeline *timeline;
    const struct segment *segment;
    const struct segment *previous; /* the last that was played, or NULL */
    struct notes notes;
    uint64_t frames;
    bool frames_missing; /* there is no file of frames */
    bool frames_flawed;  /* that file is cut or damaged, and the user has been told */
    bool ended;          /* the last note that was taken is `end` */
    bool failed;
};

static void take_notes(struct playback *playback)
{
    struct notes *notes = &playback->notes;

    for (; notes->next && notes->frames <= (long long)playback->frames; notes_step(notes)) {
        replay_note(playback->replay, notes, note_time(notes->next, "at", LONG_AGO));
        playback->ended = member_is(notes->next, "event", "end");
    }
}

static void take_frame(void *context, const struct record *record)
{
    struct playback *playback = context;
    const struct segment *segment = playback->segment;
    usec at = record->time == NO_TIME ? NEVER : record->time - segment->file_offset;
    struct message message;

    take_notes(playback);
    playback->frames++;
    /* Damaged data can unpack to a line with any time. */
    if (at <= segment->at + SEGMENT_LENGTH_MOST && message_from_frame(&message, &record->frame))
        replay_frame(playback->replay, &message, at);
}

static bool is_wanted(void *context)
{
    return !replay_is_past_window(((struct playback *)context)->replay);
}

static void play_frames(struct playback *playback)
{
    struct file_path path = timeline_file(playback->timeline, playback->segment, FRAMES_SUFFIX);
    struct log_file file = {.path = path.text,
                            .take = take_frame,
                            .caught_up = is_wanted,
                            .context = playback,
                            .is_part = true};

    playback->frames_missing = access(path.text, F_OK) < 0 && errno == ENOENT;
    playback->frames_flawed = false;
    if (playback->frames_missing)
        return;
    bool read = log_file_read(&file);
    playback->frames_flawed = !read || file.reader.flaw != FLAW_NONE;
    /* A power cut can leave a file without one whole line, which is no failure. */
    if (!read && is_wanted(playback))
        playback->failed |= file.reader.flaw == FLAW_FATAL || access(path.text, R_OK) < 0 ||
                            (file.reader.flaw == FLAW_NONE && file.reader.count > 0);
}

static bool is_being_recorded(const struct timeline *timeline, const struct segment *segment)
{
    return timeline->up_to_date && segment && segment->name.number == timeline->newest;
}

/* Notes that are left over count frames that were not there. The notes are written first, so a
 * recorder that is at work, or was cut off, may not have got to those frames. */
static void take_leftover_notes(struct playback *playback)
{
    const struct timeline *timeline = playback->timeline;
    struct notes *notes = &playback->notes;
    bool closed = false;

    if (!notes->next)
        return;
    for (; notes->next; notes_step(notes)) {
        closed = member_is(notes->next, "event", "end");
        if (member_is(notes->next, "event", "write"))
            replay_write(playback->replay, notes->next, note_time(notes->next, "at", LONG_AGO));
    }
    if (playback->frames_flawed || (!closed && is_being_recorded(timeline, playback->segment)))
        return;
    complain("%s: %s", timeline_file(timeline, playback->segment, FRAMES_SUFFIX).text,
             playback->frames_missing ? "it is missing, so its time shows as not recorded"
                                      : "it is cut short; what comes before that was read");
    playback->failed |= closed && playback->frames_missing;
}

static bool begin_segment(struct playback *playback)
{
    const struct segment *segment = playback->segment;
    struct replay *replay = playback->replay;
    struct notes *notes = &playback->notes;
    usec offset = segment->true_offset;
    struct problem problem;

    notes_step(notes);
    bool whole = member_is(notes->next, "event", "checkpoint");
    if (!whole && !timeline_has_frames(playback->timeline, segment))
        return false;
    if (!wrong_clock_check(playback->timeline, segment, playback->previous, replay->report->now)) {
        playback->failed = true;
        return false;
    }
    if (!playback->ended || !segments_share_boot(playback->previous, segment) ||
        replay->now != segment->at)
        replay_break(replay);
    playback->ended = false;
    playback->frames = 0;
    if (whole ? replay_checkpoint(replay, &notes->line, segment->at, offset, &problem)
              : replay_start(replay, segment->at, offset, &problem))
        return true;
    replay_break(replay);
    playback->failed =
        fail(true, "%s: %s", timeline_file(playback->timeline, segment, "").text, problem.message);
    return false;
}

static void play_segment(struct playback *playback, const struct segment *segment)
{
    struct file_path path = timeline_file(playback->timeline, segment, NOTES_SUFFIX);

    playback->segment = segment;
    notes_open(&playback->notes, path.text, 0);
    if (begin_segment(playback)) {
        play_frames(playback);
        if (is_wanted(playback))
            take_notes(playback);
        if (is_wanted(playback))
            take_leftover_notes(playback);
        playback->previous = segment;
    }
    playback->failed |= !notes_tell_of_flaw(&playback->notes, path.text);
    notes_close(&playback->notes);
}

/* Returns the earliest start that a segment may have and still bear on the window. */
static usec first_start(const struct replay *replay, const struct timeline *timeline)
{
    const struct report *report = replay->report;
    usec from = report->from == NEVER ? LONG_AGO : report->from - (replay->given ? LEAD_IN : 0);
    const struct segment *first = NULL;

    /* A segment on an old date may lie within a true one, which must then be played as well. */
    for (const struct segment *segment = timeline->segments;
         segment < timeline->segments + timeline->count && segment->place <= from; segment++)
        if (segment->has_notes && (!segment->far_behind || (segment->place >= from - BEHIND_MOST &&
                                                            (!first || first->far_behind))))
            first = segment;
    return first ? segment_start(first) : from;
}

static bool starts_within(const struct segment *segment, usec from, usec to)
{
    return segment_start(segment) >= from && segment_start(segment) <= to;
}

static uint64_t size_within(const struct timeline *timeline, usec from, usec to)
{
    uint64_t size = 0;

    for (const struct segment *segment = timeline->segments;
         segment < timeline->segments + timeline->count; segment++)
        if (starts_within(segment, from, to))
            size += timeline_file_size(timeline, segment, FRAMES_SUFFIX) +
                    timeline_file_size(timeline, segment, NOTES_SUFFIX);
    return size;
}

usec folder_played_from(const struct replay *replay, const struct timeline *timeline)
{
    usec from = first_start(replay, timeline);

    for (size_t i = 0; i < timeline->count; i++)
        if (starts_within(&timeline->segments[i], from, replay->report->to))
            return segment_start(&timeline->segments[i]);
    return NEVER;
}

bool play_folder(struct replay *replay, const struct timeline *timeline)
{
    const struct report *report = replay->report;
    struct playback playback = {.replay = replay, .timeline = timeline};
    usec from = first_start(replay, timeline);

    replay_break(replay);
    if (report->from != NEVER)
        playback.failed = !wrong_clock_tell_of_window(timeline, report->from, report->to);
    progress_begin(timeline->path, size_within(timeline, from, report->to));
    for (const struct segment *segment = timeline->segments;
         segment < timeline->segments + timeline->count && is_wanted(&playback); segment++)
        if (starts_within(segment, from, report->to))
            play_segment(&playback, segment);
    progress_end();
    /* A recorder writes nothing while the bus is silent. */
    if (is_being_recorded(timeline, playback.previous) && !replay_hears_a_device(replay))
        replay_advance(replay, earliest(report->to, clock_wall()) - replay->offset);
    /* Unlike a log, a recording goes on, and may yet have those devices. */
    spans_drop_excused(&replay->spans);
    return !playback.failed;
}
