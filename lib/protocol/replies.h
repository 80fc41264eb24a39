/* Writes the protocol's lines that come from the state table; see canbatt-protocol(7). */
#pragma once

#include "lib/base/json.h"
#include "lib/protocol/names.h"

/* Opens a reply with its "ok". The caller ends it with json_end_line. */
void reply_begin(struct buffer *out, bool ok);
void reply_problem(struct buffer *out, const struct problem *problem);
void reply_values(struct buffer *out, const struct table *table, const struct selection *selection,
                  usec now);
/* `only` is NULL for every device. */
void reply_faults(struct buffer *out, const struct table *table, const struct device *only,
                  bool stored, usec now);
void reply_description(struct buffer *out, const struct table *table,
                       const struct selection *selection);

/* Writes the member "devices" of a status. */
void render_devices(struct buffer *out, const struct table *table, usec now);
void render_age(struct buffer *out, const char *key, usec heard, usec now);
/* Writes null for ADDRESS_NULL. */
void render_address(struct buffer *out, uint8_t address);

/* Opens a line for watchers. `time` is the wall clock; `event` is NULL for a change of value. */
void event_begin(struct buffer *out, usec time, const char *event);
/* Writes the line for an event of the table. Returns false if watchers are not told of its kind. */
bool event_line(struct buffer *out, usec time, const struct event *event);

/* These two serve the socket and `canbatt decode` alike. This writes a number, boolean, label or
 * null. */
void render_value(struct buffer *out, const char *key, const struct value *value);
/* Writes the members "spn", "fmi", "count", "text" and, where they apply, "old_layout" and "bytes".
 */
void render_fault(struct buffer *out, const struct device *device, const struct fault *fault);
