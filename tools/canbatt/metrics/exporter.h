/* An exporter turns the daemon's present state into the text of the metrics, again and again. */
#pragma once

#include "tools/canbatt/metrics/value_cache.h"
#include "tools/canbatt/snapshot.h"

/* Start with {.caller.globals = globals}. */
struct exporter {
    struct caller caller;
    struct snapshot snapshot;
    long long reloads; /* the daemon's count before it described its signals, or -1 */
    struct value_cache cache;
    struct samples samples;
    struct buffer text;
};

/* Replaces `text`, and returns an exit status. After a failure the text says that the daemon is
 * down, and the caller has the cause. */
int exporter_refresh(struct exporter *exporter);

/* Asks for the verdict alone, and returns whether the daemon says that it still is provisional. */
bool exporter_stays_provisional(struct exporter *exporter);

/* Complains of the last failure, if there is one, frees everything and returns `status`. */
int exporter_finish(struct exporter *exporter, int status);
