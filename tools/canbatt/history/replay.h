/* Runs frames and notes through the daemon's own state table and verdict, and tells a report what
 * comes of them. Its times are those of the table's clock. */
#pragma once

#include "lib/protocol/request.h"
#include "tools/canbatt/history/notes.h"
#include "tools/canbatt/history/spans.h"

struct replay {
    /* The owner sets these and `spans`, and zeroes the rest. */
    struct report *report;
    const struct config *given; /* by -c, or NULL for the configuration of the time */
    struct request patterns;    /* from the second word on */
    bool wants_all;             /* without a pattern: every signal, not only the main ones */

    struct spans spans;
    struct config *recorded;
    struct table *table; /* NULL before the first start */
    struct health health;
    struct time_series **series; /* by value->id; NULL for one that was not asked for */
    const struct value *voltages[DEVICES_MAX];
    struct episode_head starts[DEVICES_MAX]; /* each battery's last */
    uint8_t self;                            /* the daemon's address, or ADDRESS_NULL */
    bool running;
    bool settling; /* events are of no use until a new state is whole */
    usec now;
    usec offset; /* added to `now`, it gives the report's time */
    usec last_frame;
    uint64_t matched; /* a bit for each pattern that has matched */
    struct problem unmatched[64];
};

/* Goes on from the checkpoint in this line at `now`, whatever went before. Returns false with the
 * problem set. */
bool replay_checkpoint(struct replay *replay, const struct buffer *line, usec now, usec offset,
                       struct problem *problem);
/* Starts with nothing known, as at the start of a log. It needs some configuration. */
bool replay_start(struct replay *replay, usec now, usec offset, struct problem *problem);
/* Nothing was recorded from now on. */
void replay_break(struct replay *replay);

void replay_advance(struct replay *replay, usec now);
void replay_frame(struct replay *replay, const struct message *message, usec now);
/* Takes the note that is up. */
void replay_note(struct replay *replay, const struct notes *notes);
/* Lists the write of such a note, without taking the time before it as recorded. */
void replay_write(struct replay *replay, const json_t *note);

bool replay_is_past_window(const struct replay *replay);
void replay_free(struct replay *replay);
