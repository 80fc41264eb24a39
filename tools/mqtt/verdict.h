/* A verdict here is the daemon's in the form that MQTT gives it. It has `time` and `level`, and its
 * findings have `since` in place of `age`. What is provisional is left out, so `level` is null
 * until one is known. A `health` event that was announced can be read as a verdict too. */
#pragma once

#include "tools/common/reply.h"

enum finding_form { FINDING_CURRENT, FINDING_LAST_KNOWN, FINDING_BRIEF };

/* Takes a reply to `health` or a watcher's line. Returns a new object, or NULL without memory. */
json_t *verdict_read(const json_t *line);

/* Returns whether the verdict has this finding, and nothing in it is news. */
bool verdict_has(const json_t *verdict, const json_t *finding);

/* Returns whether the findings are news after `before`, which is NULL if nothing is known. */
bool verdict_differs(const json_t *before, const json_t *verdict);

/* These write `findings`, and `asleep` with `absent`. */
void verdict_write_findings(struct buffer *out, const json_t *verdict, enum finding_form form);
void verdict_write_devices(struct buffer *out, const json_t *verdict);
