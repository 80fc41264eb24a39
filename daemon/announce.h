/* Puts what happens into words, for the journal. */
#pragma once

#include "daemon/daemon.h"

__attribute__((format(printf, 4, 5))) void announce(struct daemon *daemon, enum topic topic,
                                                    int priority, const char *format, ...);
__attribute__((format(printf, 3, 4))) void
announce_entry(struct daemon *daemon, const struct entry *entry, const char *format, ...);

void announce_event(struct daemon *daemon, const struct event *event);
