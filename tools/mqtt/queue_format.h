/* The records of the queue file, which canbatt-queue(5) describes. */
#pragma once

#include "tools/mqtt/outbox.h"

/* How far the queue had got: events before `first` are gone, and `lost` of them were dropped. */
struct queue_mark {
    uint64_t first;
    uint64_t lost;
};

/* Writes the heading if asked to, the mark, and the events whose number is at least `from`. */
void queue_format_events(struct buffer *out, const struct event_queue *queue, uint64_t from,
                         bool headed);
void queue_format_unended(struct buffer *out, const struct unended *unended);

/* Writes the line that lists the devices' topics that the broker may hold. */
void queue_format_topics(struct buffer *out, const struct outbox *outbox);

/* Puts the content of a file into an empty outbox: its events, what is unended, and the removal of
 * each of its topics, which stands unless the daemon still serves it. *mark is the last in the
 * file. The content is overwritten, and *intact is cleared if it is damaged. Returns why the file
 * cannot be used, or NULL. */
const char *queue_format_read(struct buffer *content, struct outbox *outbox,
                              struct queue_mark *mark, bool *intact);
