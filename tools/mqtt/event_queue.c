/* Queues the events, within a limit on their number and on their size. */
#include "tools/mqtt/event_queue.h"

#include "lib/base/json.h"
#include "tools/mqtt/payload_text.h"

/* A health event lists every finding, so the number of events does not bound their size. */
#define BYTES_AN_EVENT 1000
#define BYTES_LEAST 1000000

void event_queue_init(struct event_queue *queue, size_t length_max)
{
    *queue = (struct event_queue){.texts = json_array(),
                                  .unended = {.events = json_array(), .last = json_object()},
                                  .length_max = length_max};
}

void event_queue_free(struct event_queue *queue)
{
    json_decref(queue->texts);
    json_decref(queue->unended.events);
    json_decref(queue->unended.last);
    json_decref(queue->offered);
}

static bool oldest_is_offered(const struct event_queue *queue)
{
    return queue->offered && queue->offered_covers == 0;
}

static void remove_oldest(struct event_queue *queue)
{
    queue->bytes -= json_string_length(json_array_get(queue->texts, 0));
    json_array_remove(queue->texts, 0);
    queue->first++;
}

static bool has_room(const struct event_queue *queue, size_t size)
{
    size_t bytes = queue->bytes + size;

    return json_array_size(queue->texts) - oldest_is_offered(queue) < queue->length_max &&
           (bytes <= BYTES_LEAST || bytes <= queue->length_max * BYTES_AN_EVENT);
}

void event_queue_add(struct event_queue *queue, const char *text)
{
    while (json_array_size(queue->texts) > 0 && !has_room(queue, strlen(text))) {
        if (oldest_is_offered(queue))
            queue->offered_covers = 1;
        remove_oldest(queue);
        queue->lost++;
    }
    if (json_array_append_new(queue->texts, json_string(text)) < 0)
        queue->failed = true;
    else
        queue->bytes += strlen(text);
    queue->failed |= !unended_note(&queue->unended, text);
}

bool event_queue_shift(struct event_queue *queue, usec step)
{
    uint64_t from = queue->own > queue->first ? queue->own : queue->first;

    for (uint64_t number = from; number < event_queue_end(queue); number++) {
        /* This is done in place, since `offered` may be the same string. */
        json_t *text = json_array_get(queue->texts, (size_t)(number - queue->first));
        struct buffer shifted = payload_shift(json_string_value(text), step);

        queue->bytes = queue->bytes - json_string_length(text) + shifted.length;
        queue->failed |= json_string_set(text, buffer_text(&shifted)) < 0 || shifted.failed;
        buffer_free(&shifted);
    }
    return from < event_queue_end(queue);
}

void event_queue_note_damage(struct event_queue *queue, uint64_t count)
{
    queue->lost += count;
    queue->damaged |= count > 0;
}

uint64_t event_queue_end(const struct event_queue *queue)
{
    return queue->first + json_array_size(queue->texts);
}

static void offer_loss(struct event_queue *queue)
{
    struct buffer payload = payload_begin(NULL);

    json_text(&payload, "event", "lost");
    json_count(&payload, "count", queue->lost);
    json_flag_if_set(&payload, "damaged", queue->damaged);
    json_end(&payload);
    queue->offered = json_string(buffer_text(&payload));
    queue->offered_covers = queue->lost;
    queue->failed |= !queue->offered || payload.failed;
    buffer_free(&payload);
}

const char *event_queue_offer(struct event_queue *queue)
{
    if (!queue->offered && queue->lost > 0)
        offer_loss(queue);
    else if (!queue->offered)
        queue->offered = json_incref(json_array_get(queue->texts, 0));
    return json_string_value(queue->offered);
}

void event_queue_delivered(struct event_queue *queue)
{
    if (oldest_is_offered(queue))
        remove_oldest(queue);
    queue->lost -= queue->offered_covers;
    queue->damaged &= queue->offered_covers == 0;
    json_decref(queue->offered);
    queue->offered = NULL;
    queue->offered_covers = 0;
}

uint64_t event_queue_undelivered(const struct event_queue *queue)
{
    return json_array_size(queue->texts) + queue->lost;
}
