/* The daemon's one context. Every handler of the loop starts with daemon_wake, does its own work,
 * and ends with daemon_settle, which does whatever follows from it. */
#pragma once

#include "daemon/bus.h"
#include "daemon/journal.h"
#include "daemon/server.h"
#include "daemon/status.h"
#include "daemon/store.h"
#include "lib/node/node.h"

#include <systemd/sd-event.h>

struct daemon {
    const char *config_path;
    struct config *config;
    sd_event *loop;
    sd_event_source *timer;
    usec timer_at;
    usec now;
    usec started;
    usec slept;
    struct node node;
    struct bus bus;
    struct server server;
    struct store store;
    struct journal journal;
    struct status status;
};

/* Takes over `config`. False, with the cause in the journal, if it cannot run; daemon_stop must
 * follow either way. */
bool daemon_start(struct daemon *daemon, const char *config_path, struct config *config);
void daemon_stop(struct daemon *daemon);

/* Reads the file again. A bad one changes nothing. */
void daemon_reload(struct daemon *daemon);

/* Sets `now`. True if so long has passed that it read the bus, too. */
bool daemon_wake(struct daemon *daemon);
void daemon_settle(struct daemon *daemon);
