/* The source is the bridge's connection to the daemon. It only reads, and never blocks. */
#pragma once

#include "tools/common/connection.h"
#include "tools/common/subcommand.h"
#include "tools/mqtt/mirror.h"

enum daemon_state { DAEMON_AWAITED, DAEMON_PRESENT, DAEMON_AWAY };

/* Start with `globals` and `mirror` set. */
struct source {
    const struct globals *globals;
    struct mirror *mirror;
    struct connection connection;
    enum daemon_state daemon;
    struct buffer unanswered;  /* the first word of each such request, with a NUL, oldest first */
    usec now;                  /* of the present step */
    usec due;                  /* of the next attempt to connect, or of giving up on an answer */
    usec awake_by;             /* when the outbox stops waiting for the devices to be heard */
    const char *waking_status; /* the status until then */
    usec probe_at;             /* when the daemon is next asked for a sign of life */
    bool daemon_is_old;        /* it has neither `health` nor `watch --batch` */
    bool watches_all;          /* the watch has yet to be narrowed to what is published */
    struct buffer sample;      /* the request for the values that are not watched, or empty */
};

/* Returns the vehicle's status. */
const char *source_status(const struct source *source);

void source_close(struct source *source);

/* Has the daemon's whole state put into the outbox again. */
void source_clock_was_set(struct source *source, usec now);

/* Connects, reads and asks as needed. Call it on input, which makes it `readable`, and at the time
 * that it returns. */
usec source_step(struct source *source, bool readable, usec now);
