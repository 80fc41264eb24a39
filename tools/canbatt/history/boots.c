/* Carries each step of a clock back through its boot, and then shifts the boots that overlap. */
#include "tools/canbatt/history/boots.h"

#include <stdlib.h>

/* A smaller step, long after the boot, makes up for drift, and says little of earlier times. As it
 * moves nothing, segments of one boot may overlap by this much. */
#define DRIFT_MOST SECONDS(60)
#define STEP_LEAST MILLISECONDS(500)
#define SOON_AFTER_BOOT SECONDS(3600)
/* Of two clocks that differ by more than this, either may be wrong, so neither boot moves. */
#define BEHIND_MOST SECONDS(30 * 86400)
/* A segment without notes seems to start early, since its name leaves out a second's fraction. */
#define OVERLAP_BY_NAME SECONDS(2)
#define GAP_AFTER_SHIFT SECONDS(1)

static usec segment_end(const struct segment *segment)
{
    return segment->end_at + segment->true_offset;
}

/* Gives a segment the true time of the next one in its boot, as a clock is nearer the truth once it
 * has been set. A step that only made up for drift is not carried back. */
static void correct(struct segment *segment, const struct segment *later)
{
    usec step = later->file_offset - segment->file_offset;

    if (segment_start(segment) >= CLOCK_SET_FROM && segment_start(later) < CLOCK_SET_FROM)
        return;
    segment->true_offset = later->true_offset;
    segment->stepped = later->stepped || llabs(step) >= STEP_LEAST;
    if (llabs(step) < (later->at > SOON_AFTER_BOOT ? DRIFT_MOST : STEP_LEAST))
        segment->true_offset -= step;
}

static void carry_steps_back(struct boots *boots)
{
    const struct segment *later = NULL;

    for (size_t i = boots->count; i-- > 0;) {
        struct segment *segment = &boots->segments[i];
        usec offset = segment->file_offset + segment->step;
        /* The segment that its step would have begun, had the power not failed. */
        struct segment lost = {
            .at = segment->step_at, .file_offset = offset, .true_offset = offset};

        segment->true_offset = segment->file_offset;
        if (!segment->has_notes)
            continue;
        bool goes_on = later && later->boot == segment->boot && later->at >= segment->at;
        correct(segment, goes_on ? later : &lost);
        later = segment;
    }
}

/* Boots that start on one old date follow each other, but not what is dated later. */
static const struct segment *find_before_old_date(const struct boots *boots,
                                                  const struct segment *segment)
{
    const struct segment *found = NULL;

    for (const struct segment *earlier = boots->segments; earlier < segment; earlier++) {
        usec slack = earlier->far_behind ? BEHIND_MOST : SEGMENT_LENGTH_MOST;

        if (earlier->has_notes && earlier->boot_start < segment_start(segment) + slack &&
            (!found || earlier->place >= found->place))
            found = earlier;
    }
    return found;
}

static void move(struct segment *segment, usec shift)
{
    segment->shift += shift;
    segment->true_offset += shift;
    segment->place += shift;
}

/* Returns how much later a segment must be to follow `before`, which may be NULL. */
static usec shift_after(const struct segment *before, const struct segment *segment)
{
    usec overlap = before ? segment_end(before) - segment_start(segment) : 0;

    return overlap > (segment->has_notes ? 0 : OVERLAP_BY_NAME) ? overlap + GAP_AFTER_SHIFT : 0;
}

/* Makes room for a boot whose time is true, by moving those before it whose time may not be. */
static void pull_back(const struct boots *boots, struct segment *segment)
{
    const struct segment *later = segment;
    usec shift = 0;

    for (struct segment *earlier = segment; earlier-- > boots->segments;) {
        if (!earlier->has_notes || earlier->far_behind)
            continue;
        if (later == segment || !segments_share_boot(earlier, later))
            shift = earlier->stepped ? 0 : -shift_after(earlier, later);
        if (shift == 0)
            return;
        move(earlier, shift);
        later = earlier;
    }
}

static void follow(struct segment *segment, const struct segment *before, usec shift)
{
    move(segment, shift);
    segment->place = latest(segment->place, before ? before->place : LONG_AGO);
}

/* `top` is the last segment so far that is not far behind, or NULL. */
static void begin_boot(const struct boots *boots, struct segment *segment,
                       const struct segment *top)
{
    usec start = segment_start(segment);

    segment->boot_start = start;
    segment->far_behind = start < CLOCK_SET_FROM || (top && top->boot_start >= start + BEHIND_MOST);
    const struct segment *before = segment->far_behind ? find_before_old_date(boots, segment) : top;
    if (segment->stepped && !segment->far_behind)
        pull_back(boots, segment);
    follow(segment, before, shift_after(before, segment));
}

static void shift_boots(struct boots *boots)
{
    const struct segment *previous = NULL;
    const struct segment *top = NULL;

    for (size_t i = 0; i < boots->count; i++) {
        struct segment *segment = &boots->segments[i];

        segment->place = segment_start(segment);
        if (segments_share_boot(previous, segment) &&
            segment->place + previous->shift >= segment_start(previous) - DRIFT_MOST) {
            segment->boot_start = previous->boot_start;
            segment->far_behind = previous->far_behind;
            segment->stepped |= previous->stepped;
            follow(segment, previous, previous->shift);
        } else if (!segment->is_empty) {
            begin_boot(boots, segment, top);
        }
        /* A segment without notes may lack a step of its clock, so it moves no other. */
        if (segment->has_notes)
            previous = segment;
        if (segment->has_notes && !segment->far_behind)
            top = segment;
    }
}

static int compare_places(const void *a, const void *b)
{
    const struct segment *first = a;
    const struct segment *second = b;

    if (first->place != second->place)
        return first->place < second->place ? -1 : 1;
    return (first->name.number > second->name.number) - (first->name.number < second->name.number);
}

/* `last` is dated earlier. A box that has only just booted may not know what `now` is. */
static bool was_ahead(const struct segment *segment, const struct segment *last, usec now)
{
    return last && segment->name.number < last->name.number && segment->place > now &&
           now >= CLOCK_SET_FROM && last->place >= CLOCK_SET_FROM;
}

void boots_place(struct boots *boots, usec now)
{
    const struct segment *own = NULL;
    const struct segment *last = NULL;

    carry_steps_back(boots);
    shift_boots(boots);
    qsort(boots->segments, boots->count, sizeof *boots->segments, compare_places);
    boots->start = boots->set_start = NEVER;
    for (size_t i = 0; i < boots->count; i++) {
        const struct segment *segment = &boots->segments[i];

        boots->start = earliest(boots->start, segment_start(segment));
        if (segment_start(segment) >= CLOCK_SET_FROM)
            boots->set_start = earliest(boots->set_start, segment_start(segment));
        if (!own && !segment->is_empty && !segment->far_behind)
            own = segment;
        if (!segment->is_empty && !was_ahead(segment, last, now))
            last = segment;
    }
    boots->own_start = segment_start(own ? own : boots->segments);
    boots->end = segment_end(last ? last : &boots->segments[boots->count - 1]);
}

static bool is_doubtful(const struct segment *segment)
{
    return segment->far_behind || !segment->has_notes;
}

static void mark_misdated(struct boots *boots, usec from, usec to)
{
    /* The window's segments were recorded between those with these numbers. */
    uint64_t before = 0;
    uint64_t after = UINT64_MAX;
    bool is_looked_at = false; /* the window is on those very dates */

    for (size_t i = 0; i < boots->count && after == UINT64_MAX; i++) {
        const struct segment *segment = &boots->segments[i];

        if (!segment->is_empty && segment->place <= to)
            is_looked_at = segment->far_behind && segment->place >= from - BEHIND_MOST;
        if (!is_doubtful(segment) && segment->place < from)
            before = segment->name.number;
        else if (!is_doubtful(segment) && segment->place > to)
            after = segment->name.number;
    }
    for (size_t i = 0; i < boots->count; i++) {
        struct segment *segment = &boots->segments[i];

        segment->misdated = !is_looked_at && segment->far_behind && segment->place < from &&
                            segment->name.number >= before && segment->name.number <= after;
    }
}

/* Returns the earliest start that a segment may have and still bear on what follows `from`. A
 * segment on an old date may lie within a true one, which must then be played as well. */
static usec first_start(const struct boots *boots, usec from)
{
    const struct segment *first = NULL;

    for (const struct segment *segment = boots->segments;
         segment < boots->segments + boots->count && segment->place <= from; segment++)
        if (segment->has_notes && (!segment->far_behind || (segment->place >= from - BEHIND_MOST &&
                                                            (!first || first->far_behind))))
            first = segment;
    return first ? segment_start(first) : from;
}

usec boots_choose(struct boots *boots, usec from, usec to, usec lead_in)
{
    usec first = from == NEVER ? LONG_AGO : first_start(boots, from - lead_in);
    usec start = NEVER;

    if (from != NEVER)
        mark_misdated(boots, from, to);
    for (size_t i = 0; i < boots->count; i++) {
        struct segment *segment = &boots->segments[i];

        segment->wanted = segment_start(segment) >= first && segment_start(segment) <= to;
        if (segment->wanted && start == NEVER)
            start = segment_start(segment);
    }
    return start;
}

const struct segment *boots_rival(const struct boots *boots, const struct segment *segment,
                                  const struct segment *previous, usec reached)
{
    const struct segment *end = boots->segments + boots->count;
    const struct segment *next = segment + 1;

    if (previous && !segments_share_boot(previous, segment) &&
        segment_start(segment) < reached - DRIFT_MOST)
        return previous;
    while (next < end && next->is_empty)
        next++;
    if (next < end && is_doubtful(segment) && !is_doubtful(next) &&
        segment_start(next) < segment_end(segment) - DRIFT_MOST)
        return next;
    return NULL;
}
