/* Puts the boots of a folder on one time axis, whatever their clocks said, by the rules under A
 * WRONG CLOCK in canbatt-history(1). Nothing here reads a file or a clock, or prints. */
#pragma once

#include "lib/checkpoint/checkpoint.h"
#include "tools/canbatt/record/folder.h"

/* A wall clock that is before 2015 has not been set. */
#define CLOCK_SET_FROM SECONDS(1420070400)
/* No frame comes later than this after the start of its segment. */
#define SEGMENT_LENGTH_MOST (CHECKPOINT_PERIOD + SECONDS(60))

struct segment {
    /* The facts, from its files. */
    const char *folder;
    struct segment_name name;
    usec at;          /* its start, on the daemon's clock */
    usec end_at;      /* and its end */
    usec file_offset; /* added to that clock, it gives the times in its files */
    usec step;        /* of the wall clock, if a note has one that no later segment shows; or 0 */
    usec step_at;
    uint32_t boot;  /* a hash of the boot's ID */
    bool has_notes; /* if not, its boot is unknown, and its start is known only to the second */
    bool is_empty;  /* it has no frames either, and says nothing of the time */

    /* boots_place sets these. */
    usec true_offset; /* added to the daemon's clock, it gives the time that is shown */
    usec shift;       /* the part of that which only keeps its boot clear of another */
    usec boot_start;  /* by that boot's own clock */
    usec place;       /* its start, or that of the segment before it if they overlap a little */
    bool far_behind;  /* its clock was never set, or an earlier boot is dated much later */
    bool stepped;     /* the clock was set during its boot, so its time can be trusted */

    /* boots_choose sets these. */
    bool wanted;   /* it bears on the window */
    bool misdated; /* it may have been recorded in the window, but is dated long before it */
};

struct boots {
    struct segment *segments;
    size_t count; /* at least 1 */

    /* boots_place sets these. */
    usec start;     /* of the first segment */
    usec set_start; /* of the first that is dated from CLOCK_SET_FROM on, or NEVER */
    usec own_start; /* of the first that is not far behind, which orders it among other sources */
    usec end;       /* a boot that is dated long before it, or after `now`, may be a later one */
};

/* Takes the segments in the order of their recording, gives each its time, and sorts them by it.
 * No window has a say in this, so a segment has the same time in every history. */
void boots_place(struct boots *boots, usec now);

/* Marks the segments for a window whose replay starts `lead_in` before it. `from` is NEVER if it is
 * still open. Returns the start of the first that is wanted, or NEVER. */
usec boots_choose(struct boots *boots, usec from, usec to, usec lead_in);

/* Returns a segment that has the same time and the better claim to it, or NULL. `previous` is the
 * last that was played, or NULL, and has `reached` that time. */
const struct segment *boots_rival(const struct boots *boots, const struct segment *segment,
                                  const struct segment *previous, usec reached);

static inline usec segment_start(const struct segment *segment)
{
    return segment->at + segment->true_offset;
}

/* `earlier` may be NULL. */
static inline bool segments_share_boot(const struct segment *earlier, const struct segment *later)
{
    return earlier && earlier->has_notes && later->has_notes && earlier->boot == later->boot;
}
