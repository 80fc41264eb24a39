/* Words the requests by which the bridge hears of the signals that it publishes, and no others. */
#pragma once

#include "tools/mqtt/mirror.h"

/* Each of these requests has room for this after it. */
#define BATCH_FLAG " --batch"

/* Writes a `watch` of the alarms and the devices, and also of the other published signals unless
 * those are `sampled`. */
void request_watch(struct buffer *request, const struct mirror *mirror, bool sampled);

/* Writes a `get` of the published signals that are no alarms if those are `sampled`, and otherwise
 * of the lasting ones. It writes nothing if there are none. */
void request_sample(struct buffer *request, const struct mirror *mirror, bool sampled);
