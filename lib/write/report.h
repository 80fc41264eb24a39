/* Says what became of a write, to its client and to the journal. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/write/write.h"

/* Returns "confirmed", "sent", "dry_run", or the name of its error. */
const char *write_result(const struct write *write);

/* Whether that frame of the plan went to the adapter, or in a dry run would have. */
bool write_has_frame(const struct write *write, size_t index);

/* Writes the whole reply. `warning` may be empty. */
void reply_write(struct buffer *out, const struct write *write, const char *warning);

/* Each of these adds plain text to `out`, or nothing if there is nothing to say. */
void report_frames(struct buffer *out, const struct write *write);
void report_values(struct buffer *out, const struct write *write, bool old);
/* These are of cross-talk that --force let pass, of settings that contradict each other, and of
 * those that another frame has written since. */
void report_warnings(struct buffer *out, const struct write *write);
/* A failure is the error's message, and which parts took effect before it. */
void report_failure(struct buffer *out, const struct write *write);
