/* Writes the verdict as JSON, for the `health` request and for watchers. In each function, `time`
 * is the wall clock at `now`. */
#pragma once

#include "lib/base/json.h"
#include "lib/health/health.h"

/* `devices` has a bit for each that is asked about. Trouble with the bus concerns them all. */
void reply_health(struct buffer *out, const struct health *health, uint64_t devices, usec time,
                  usec now);
void health_event_begin(struct buffer *out, usec time, const struct health *health, usec now);

/* Writes the member "acknowledged", unless there is none. */
void render_acknowledgment(struct buffer *out, const struct acknowledgment *acknowledgment,
                           usec time, usec now);
