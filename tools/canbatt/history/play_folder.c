/* Replays the segments of a folder, with each note in its place among the frames. */
#include "os/clock.h"
#include "tools/canbatt/files/log_file.h"
#include "tools/canbatt/history/sources.h"
#include "tools/canbatt/history/when.h"
#include "tools/common/progress.h"
#include "tools/common/reply.h"
#include "tools/common/subcommand.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

struct playback {
    struct replay *replay;
    const struct timeline *timeline;
    const struct segment *segment;
    const struct segment *previous; /* the last that was played, or NULL */
    struct notes notes;
    uint64_t frames;
    bool ended; /* the last note that was taken is `end` */
    bool failed;
};

static inline void take_notes(struct playback *playback)
{
    struct notes *notes = &playback->notes;

    for (; notes->next && notes->frames <= (long long)playback->frames; notes_step(notes)) {
        replay_note(playback->replay, notes);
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

static bool is_being_recorded(const struct timeline *timeline, const struct segment *segment)
{
    return timeline->up_to_date && segment && segment->name.number == timeline->newest;
}

/* Notes that are left over count frames that were not there. The notes are written first, so a
 * recorder that is at work, or was cut off, may not have got to those frames. */
static void take_leftover_notes(struct playback *playback, bool frames_missing, bool told)
{
    struct notes *notes = &playback->notes;
    bool closed = false;

    for (; notes->next; notes_step(notes)) {
        closed = member_is(notes->next, "event", "end");
        if (member_is(notes->next, "event", "write"))
            replay_write(playback->replay, notes->next);
    }
    if (told || (!closed && is_being_recorded(playback->timeline, playback->segment)))
        return;
    complain("%s: %s", segment_path(playback->segment, FRAMES_SUFFIX).text,
             frames_missing ? "it is missing, so its time shows as not recorded"
                            : "it is cut short; what comes before that was read");
    playback->failed |= closed && frames_missing;
}

static void play_frames(struct playback *playback)
{
    struct file_path path = segment_path(playback->segment, FRAMES_SUFFIX);
    struct log_file file = {.path = path.text,
                            .take = take_frame,
                            .caught_up = is_wanted,
                            .context = playback,
                            .is_part = true};
    bool missing = access(path.text, F_OK) < 0 && errno == ENOENT;
    bool read = missing || log_file_read(&file);

    if (!is_wanted(playback))
        return;
    /* A power cut can leave a file without one whole line, which is no failure. */
    if (!read)
        playback->failed |= file.reader.flaw == FLAW_FATAL || access(path.text, R_OK) < 0 ||
                            (file.reader.flaw == FLAW_NONE && file.reader.count > 0);
    take_notes(playback);
    if (playback->notes.next && is_wanted(playback))
        take_leftover_notes(playback, missing, !read || file.reader.flaw != FLAW_NONE);
}

static void tell_of_clock(const struct segment *segment)
{
    if (segment->far_behind && segment_start(segment) >= CLOCK_SET_FROM)
        complain("%s: it was recorded after a boot that is dated much later, so one of the two "
                 "clocks was wrong",
                 segment_path(segment, "").text);
    if (segment->shift != 0)
        complain("%s: the clock %s, and the true time is not known; it is shown %s %s than it was "
                 "recorded",
                 segment_path(segment, "").text, segment->shift > 0 ? "went back" : "was ahead",
                 length_text(llabs(segment->shift)).text, segment->shift > 0 ? "later" : "earlier");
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
    if (!whole && segment_size(segment, FRAMES_SUFFIX) == 0)
        return false;
    const struct segment *rival =
        boots_rival(&playback->timeline->boots, segment, playback->previous, replay->report->now);
    if (rival) {
        playback->failed = true;
        return fail(false,
                    "%s: it is left out, since %s has the same time; copy its files to another "
                    "folder to see it",
                    segment_path(segment, "").text, rival->name.stem);
    }
    bool same_boot = segments_share_boot(playback->previous, segment);
    if (!same_boot)
        tell_of_clock(segment);
    if (!playback->ended || !same_boot || replay->now != segment->at)
        replay_break(replay);
    playback->ended = false;
    playback->frames = 0;
    if (whole ? replay_checkpoint(replay, &notes->line, segment->at, offset, &problem)
              : replay_start(replay, segment->at, offset, &problem))
        return true;
    replay_break(replay);
    playback->failed = fail(true, "%s: %s", segment_path(segment, "").text, problem.message);
    return false;
}

/* Notes that are only cut short are no failure. */
static void close_notes(struct playback *playback, const struct segment *segment)
{
    struct notes *notes = &playback->notes;

    if (notes->flaw)
        complain("%s: %s", segment_path(segment, NOTES_SUFFIX).text, notes->flaw);
    playback->failed |= notes->flaw && !notes->cut;
    notes_close(notes);
}

static void play_segment(struct playback *playback, const struct segment *segment)
{
    playback->segment = segment;
    notes_open(&playback->notes, segment_path(segment, NOTES_SUFFIX).text, 0);
    if (begin_segment(playback)) {
        play_frames(playback);
        playback->previous = segment;
    }
    close_notes(playback, segment);
}

static void tell_of_lost_notes(struct playback *playback, const struct segment *segment)
{
    notes_open(&playback->notes, segment_path(segment, NOTES_SUFFIX).text, 0);
    close_notes(playback, segment);
    complain("%s: without its notes, its true time is not known; it is dated %s",
             segment_path(segment, FRAMES_SUFFIX).text,
             moment_text(segment_start(segment), false).text);
}

static void tell_of_misdated(struct playback *playback, const struct boots *boots)
{
    const struct segment *last = NULL;

    for (size_t i = 0; i < boots->count; i++)
        if (boots->segments[i].misdated && boots->segments[i].has_notes)
            last = &boots->segments[i];
        else if (boots->segments[i].misdated)
            tell_of_lost_notes(playback, &boots->segments[i]);
    if (last && segment_start(last) >= CLOCK_SET_FROM)
        complain("%s: some of it was recorded in a boot whose clock was behind; that is dated %s",
                 last->folder, moment_text(segment_start(last), false).text);
    else if (last)
        complain("%s: some of it was recorded in a boot whose clock was never set; "
                 "--since 1970-01-01 --until 2015-01-01 shows that",
                 last->folder);
}

bool play_folder(struct replay *replay, const struct timeline *timeline)
{
    const struct boots *boots = &timeline->boots;
    struct playback playback = {.replay = replay, .timeline = timeline};
    uint64_t size = 0;

    replay_break(replay);
    tell_of_misdated(&playback, boots);
    for (size_t i = 0; i < boots->count; i++)
        if (boots->segments[i].wanted)
            size += segment_size(&boots->segments[i], FRAMES_SUFFIX) +
                    segment_size(&boots->segments[i], NOTES_SUFFIX);
    progress_begin(boots->segments->folder, size);
    for (size_t i = 0; i < boots->count && is_wanted(&playback); i++)
        if (boots->segments[i].wanted)
            play_segment(&playback, &boots->segments[i]);
    progress_end();
    /* A recorder writes nothing while the bus is silent. */
    if (is_being_recorded(timeline, playback.previous) && replay->running &&
        table_count_online(replay->table) == 0)
        replay_advance(replay, earliest(replay->report->to, clock_wall()) - replay->offset);
    /* Unlike a log, a recording goes on, and may yet have those devices. */
    spans_drop_excused(&replay->spans);
    return !playback.failed;
}
