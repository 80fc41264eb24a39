/* Words the notes on boots that were shifted, that are dated far behind, or that share a time. */
#include "tools/canbatt/history/wrong_clock.h"

#include "tools/canbatt/history/boots.h"
#include "tools/canbatt/history/notes.h"
#include "tools/canbatt/history/segment_end.h"
#include "tools/canbatt/history/when.h"
#include "tools/common/subcommand.h"

#include <stdlib.h>

static bool is_doubtful(const struct segment *segment)
{
    return segment->far_behind || !segment->has_notes;
}

/* Returns a segment that has the same time and the better claim to it, or NULL. */
static const struct segment *find_rival(const struct timeline *timeline,
                                        const struct segment *segment,
                                        const struct segment *previous, usec reached)
{
    const struct segment *end = timeline->segments + timeline->count;
    const struct segment *next = segment + 1;

    if (previous && !segments_share_boot(previous, segment) &&
        segment_start(segment) < reached - OVERLAP_MOST)
        return previous;
    while (next < end && next->is_empty)
        next++;
    if (next < end && is_doubtful(segment) && !is_doubtful(next) &&
        segment_start(next) < segment_end(timeline, segment) - OVERLAP_MOST)
        return next;
    return NULL;
}

bool wrong_clock_check(const struct timeline *timeline, const struct segment *segment,
                       const struct segment *previous, usec reached)
{
    const struct segment *rival = find_rival(timeline, segment, previous, reached);
    struct file_path path = timeline_file(timeline, segment, "");

    if (rival)
        return fail(false,
                    "%s: it is left out, since %s has the same time; copy its files to another "
                    "folder to see it",
                    path.text, rival->name.stem);
    if (previous && segments_share_boot(previous, segment))
        return true;
    if (segment->far_behind && segment_start(segment) >= CLOCK_SET_FROM)
        complain("%s: it was recorded after a boot that is dated much later, so one of the two "
                 "clocks was wrong",
                 path.text);
    if (segment->shift != 0)
        complain("%s: the clock %s, and the true time is not known; it is shown %s %s than it was "
                 "recorded",
                 path.text, segment->shift > 0 ? "went back" : "was ahead",
                 length_text(llabs(segment->shift)).text, segment->shift > 0 ? "later" : "earlier");
    return true;
}

/* The window's segments were recorded between those with these numbers. */
struct neighbours {
    uint64_t before;
    uint64_t after;
    const struct segment *last; /* the last that starts by the window's end, or NULL */
};

static struct neighbours find_neighbours(const struct timeline *timeline, usec from, usec to)
{
    struct neighbours found = {.after = UINT64_MAX};

    for (const struct segment *segment = timeline->segments;
         segment < timeline->segments + timeline->count && found.after == UINT64_MAX; segment++) {
        if (!segment->is_empty && segment->place <= to)
            found.last = segment;
        if (is_doubtful(segment))
            continue;
        if (segment->place < from)
            found.before = segment->name.number;
        else if (segment->place > to)
            found.after = segment->name.number;
    }
    return found;
}

static bool tell_of_lost_notes(const struct timeline *timeline, const struct segment *segment)
{
    struct file_path path = timeline_file(timeline, segment, NOTES_SUFFIX);
    struct notes notes;

    notes_open(&notes, path.text, 0);
    bool harmless = notes_tell_of_flaw(&notes, path.text);
    notes_close(&notes);
    complain("%s: without its notes, its true time is not known; it is dated %s",
             timeline_file(timeline, segment, FRAMES_SUFFIX).text,
             moment_text(segment_start(segment), false).text);
    return harmless;
}

bool wrong_clock_tell_of_window(const struct timeline *timeline, usec from, usec to)
{
    struct neighbours around = find_neighbours(timeline, from, to);
    usec date = LONG_AGO;
    bool harmless = true;

    /* The user is looking at those very dates. */
    if (around.last && around.last->far_behind && around.last->place >= from - BEHIND_MOST)
        return true;
    for (const struct segment *segment = timeline->segments;
         segment < timeline->segments + timeline->count && segment->place < from; segment++) {
        if (!segment->far_behind || segment->name.number < around.before ||
            segment->name.number > around.after)
            continue;
        if (segment->has_notes)
            date = segment_start(segment);
        else
            harmless &= tell_of_lost_notes(timeline, segment);
    }
    if (date >= CLOCK_SET_FROM)
        complain("%s: some of it was recorded in a boot whose clock was behind; that is dated %s",
                 timeline->path, moment_text(date, false).text);
    else if (date != LONG_AGO)
        complain("%s: some of it was recorded in a boot whose clock was never set; "
                 "--since 1970-01-01 --until 2015-01-01 shows that",
                 timeline->path);
    return harmless;
}
