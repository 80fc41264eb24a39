/* Writes and reads the lines of the queue file. */
#include "tools/mqtt/queue_format.h"

#include "lib/base/json.h"
#include "tools/mqtt/records.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

#define MAGIC "canbatt-mqtt-queue "
#define HEADING MAGIC "1\n"
#define DAMAGED " damaged"

/* The mark comes first, since without it a cut would make delivered events look lost. */
void queue_format_events(struct buffer *out, const struct event_queue *queue, uint64_t from,
                         bool headed)
{
    const json_t *text = NULL;
    size_t index = 0;

    if (headed)
        buffer_add_text(out, HEADING);
    record_add(out, "mark %" PRIu64 " %" PRIu64 "%s", queue->first, queue->lost,
               queue->damaged ? DAMAGED : "");
    json_array_foreach (queue->texts, index, text)
        if (queue->first + index >= from)
            record_add(out, "event %" PRIu64 " %s", queue->first + index, json_string_value(text));
}

void queue_format_unended(struct buffer *out, const struct unended *unended)
{
    struct buffer list = {0};
    json_t *event = NULL;
    size_t index = 0;

    json_array_foreach (unended->events, index, event) {
        json_begin(&list, NULL);
        for_each_key (key, event)
            member_copy(&list, event, key);
        json_end(&list);
    }
    record_add(out, "unended {\"events\":[%s]}", buffer_text(&list));
    out->failed |= list.failed;
    buffer_free(&list);
    for_each_key (name, unended->last)
        record_add(out, "announced %s", member_text(unended->last, name));
}

void queue_format_topics(struct buffer *out, const struct outbox *outbox)
{
    struct buffer names = {0};

    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++)
        if (!topic->removed && topic_is_of_device(topic->name))
            buffer_printf(&names, " %s", topic->name);
    record_add(out, "topics%s", buffer_text(&names));
    out->failed |= names.failed;
    buffer_free(&names);
}

/* Reads `word` and the number after it, and returns what follows, or NULL. */
static const char *read_number(const char *text, const char *word, uint64_t *number)
{
    const char *digits = text_after(text, word);
    char *end = NULL;

    if (!digits || !isdigit((unsigned char)*digits))
        return NULL;
    *number = strtoull(digits, &end, 10);
    return *number <= INT64_MAX ? end : NULL;
}

/* Returns whether there is any record. Of the marks and of the lists of topics, the last counts. */
static bool read_mark_and_topics(const struct buffer *records, struct event_queue *queue,
                                 char **topics)
{
    bool any = false;
    uint64_t first = 0;
    uint64_t lost = 0;

    for_each_line (record, records) {
        const char *rest = read_number(read_number(record, "mark ", &first), " ", &lost);

        if (rest) {
            queue->first = first;
            queue->lost = lost;
            queue->damaged = lost > 0 && strcmp(rest, DAMAGED) == 0;
        }
        if (text_after(record, "topics"))
            *topics = record;
        any |= *record != '\0';
    }
    return any;
}

static void read_unended(struct unended *unended, const char *text)
{
    json_auto_t *list = reply_parse(text);

    if (json_is_array(json_object_get(list, "events")))
        keep_instead(&unended->events, json_object_get(list, "events"));
}

static bool is_json(const char *text)
{
    json_auto_t *value = json_loads(text, 0, NULL);

    return value != NULL;
}

/* Returns false if an event is missing between two others. It then counts as lost, and so
 * does each damaged line after the last event, since no number tells whether it was one. */
static bool read_events(const struct buffer *records, struct event_queue *queue)
{
    uint64_t expected = queue->first;
    uint64_t number = 0;
    uint64_t doubtful = 0;

    for_each_line (record, records) {
        const char *unended = text_after(record, "unended ");
        const char *announced = text_after(record, "announced ");
        const char *rest = read_number(record, "event ", &number);

        doubtful += !*record;
        if (unended)
            read_unended(&queue->unended, unended);
        if (announced)
            queue->failed |= !unended_note(&queue->unended, announced);
        if (!rest || *rest != ' ' || number < expected || !is_json(rest))
            continue;
        event_queue_note_damage(queue, number - expected);
        doubtful = 0;
        expected = number + 1;
        event_queue_add(queue, rest + 1);
    }
    event_queue_note_damage(queue, doubtful);
    return expected == event_queue_end(queue);
}

/* Failing storage can leave a part of the heading, and NULs in place of the rest. */
static bool is_wiped(const char *text, size_t length)
{
    while (length > 0 && text[length - 1] == '\0')
        length--;
    return length < strlen(HEADING) && memcmp(text, HEADING, length) == 0;
}

static bool has_other_heading(const char *text)
{
    uint64_t format = 0;
    const char *rest = read_number(text, MAGIC, &format);

    return rest && *rest == '\n' && format != 1;
}

const char *queue_format_read(struct buffer *content, struct outbox *outbox,
                              struct queue_mark *mark, bool *intact)
{
    struct event_queue *queue = &outbox->events;
    const char *text = buffer_text(content);
    bool headed = text_after(text, HEADING) != NULL;
    char *topics = NULL;

    /* Nothing was ever announced, so a healthy vehicle is no news. */
    if (content->length == 0) {
        queue->failed |=
            !unended_note(&queue->unended, "{\"event\":\"daemon\",\"online\":true}") ||
            !unended_note(&queue->unended, "{\"event\":\"health\",\"level\":null,\"findings\":[]}");
        return NULL;
    }
    if (is_wiped(text, content->length)) {
        event_queue_note_damage(queue, 1);
        *intact = false;
        return NULL;
    }
    if (has_other_heading(text))
        return "it has the format of a later release";
    bool sound = records_read(content, headed ? strlen(HEADING) : 0);
    if (!read_mark_and_topics(content, queue, &topics) && !headed) {
        event_queue_note_damage(queue, 1);
        return "it is not a queue file";
    }
    *mark = (struct queue_mark){queue->first, queue->lost};
    sound &= read_events(content, queue);
    /* A damaged line may have had a later word. */
    if (!sound)
        json_object_clear(queue->unended.last);
    for (const char *name = NULL; (name = strsep(&topics, " "));)
        if (topic_is_of_device(name))
            outbox_remove(outbox, name);
    *intact = headed && sound;
    return NULL;
}
