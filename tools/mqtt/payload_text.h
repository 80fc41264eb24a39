/* Works on the text of a payload, which starts with its `time`. One whose value is not being
 * measured now ends with `measured`, the second at which it was. */
#pragma once

#include "lib/base/text.h"
#include "lib/base/usec.h"
#include "tools/common/reply.h"

/* Opens a JSON object with the time of the daemon's line, or else the present millisecond. */
struct buffer payload_begin(const json_t *line);

const char *payload_after_time(const char *payload);
/* Returns what follows the time, and the value too if that is a number. */
const char *payload_after_number(const char *payload, decimal *number);

/* Returns 0 if the payload has no `measured`. */
usec payload_measured(const char *payload);

/* It is worked out anew from each age that the daemon gives, so it is compared with a tolerance. */
bool measured_is_news(usec published, usec measured);

/* Compares what follows the numbers of two payloads. */
bool payload_says_the_same(const char *sent, const char *rest);

/* Returns the payload with each of its times moved by a step of the wall clock. */
struct buffer payload_shift(const char *payload, usec step);
