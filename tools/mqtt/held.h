/* With --max-age, the bridge remembers the payload that the broker holds on each topic, and sends
 * only what differs after a reconnect, a resume or a start. This keeps a topic's `sent`. */
#pragma once

#include "tools/mqtt/outbox.h"

/* Says that an earlier run left this payload at the broker. The topic is removed after the wake,
 * unless the daemon still serves it. */
void held_inherit(struct outbox *outbox, const char *name, const char *payload, usec now);

/* Ends `waking`. Each topic is then owed, unless it says what the broker was last sent. */
void held_end_wake(struct outbox *outbox, usec now);

/* Follows a step of the wall clock. What this run has dated is moved by it, and is owed. So is what
 * an earlier run dated later than the clock now shows. */
void held_shift(struct outbox *outbox, usec step);

/* Says that the broker may hold anything on this topic, which is then owed unless it is removed. */
void held_doubt(struct topic *topic);

/* Brings forward the renewal of each reading that has moved within --max-age. */
void held_renew_readings_soon(struct outbox *outbox, usec now);

/* Returns whether publishing the topic would change its `sent`. */
bool held_differs(const struct outbox *outbox, const struct topic *topic);

/* Call this when the topic is published, before outbox_sent. */
void held_note_sent(struct outbox *outbox, struct topic *topic);
