/* Keeps the retained topics, and decides when each is published. */
#include "tools/mqtt/outbox.h"

#include "lib/base/json.h"
#include "tools/mqtt/allowance.h"

#include <stdlib.h>

#define DUE_FIRST (-1)
#define DUE_AT_ONCE 0
#define TOPICS_STEP 64
/* Under --per-hour, a signal that has been steady can still be followed through a short episode. */
#define CHANGES_IN_A_ROW 10
/* A reading may lag behind its finding. A finding that keeps coming and going must stay cheap. */
#define CHANGES_AFTER_HURRY 2
#define HURRIES_IN_A_ROW 10
#define HURRY_PERIOD SECONDS(1800)

void outbox_init(struct outbox *outbox, const struct mqtt_options *options)
{
    *outbox =
        (struct outbox){.options = options, .positions = json_object(), .news_sent_at = LONG_AGO};
    event_queue_init(&outbox->events, (size_t)options->queue_length);
}

void outbox_free(struct outbox *outbox)
{
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++) {
        free(topic->name);
        free(topic->payload);
        free(topic->sent);
    }
    free(outbox->topics);
    json_decref(outbox->positions);
    event_queue_free(&outbox->events);
}

bool outbox_failed(const struct outbox *outbox)
{
    return outbox->failed || outbox->events.failed;
}

struct topic *outbox_find(const struct outbox *outbox, const char *name)
{
    const json_t *position = json_object_get(outbox->positions, name);

    return position ? &outbox->topics[json_integer_value(position)] : NULL;
}

bool outbox_has(const struct outbox *outbox, const char *name)
{
    const struct topic *topic = outbox_find(outbox, name);

    return topic && !topic->removed;
}

bool outbox_store(struct outbox *outbox, char **text, const char *with)
{
    char *copy = strdup(with);

    if (copy) {
        free(*text);
        *text = copy;
    }
    outbox->failed |= !copy;
    return copy != NULL;
}

static struct topic *find_or_add(struct outbox *outbox, const char *name)
{
    size_t count = outbox->topic_count;

    if (json_object_get(outbox->positions, name))
        return outbox_find(outbox, name);
    if (count % TOPICS_STEP == 0) {
        struct topic *topics = realloc(outbox->topics, (count + TOPICS_STEP) * sizeof *topics);

        if (!topics)
            return NULL;
        outbox->topics = topics;
    }
    char *copy = strdup(name);
    if (!copy ||
        json_object_set_new(outbox->positions, name, json_integer((json_int_t)count)) < 0) {
        free(copy);
        return NULL;
    }
    outbox->topics[count] = (struct topic){.name = copy,
                                           .due = DUE_AT_ONCE,
                                           .allowed_at = LONG_AGO,
                                           .moved_at = LONG_AGO,
                                           .hurried_at = LONG_AGO,
                                           .owed = true};
    outbox->revision++;
    return &outbox->topics[outbox->topic_count++];
}

struct topic *outbox_retain(struct outbox *outbox, const char *name, struct buffer *payload,
                            enum urgency urgency)
{
    struct topic *topic = find_or_add(outbox, name);
    const char *text = buffer_text(payload);

    outbox->failed |= !topic || payload->failed || !outbox_store(outbox, &topic->payload, text);
    buffer_free(payload);
    if (!topic || outbox->failed)
        return NULL;
    usec at_once = urgency == URGENCY_FIRST ? DUE_FIRST : DUE_AT_ONCE;
    topic->due = earliest(topic->due, urgency == URGENCY_PACED ? topic->rests_until : at_once);
    topic->deadband = 0;
    topic->news |= urgency >= URGENCY_AT_ONCE;
    outbox->revision += topic->removed;
    topic->removed = false;
    return topic;
}

struct topic *outbox_remove(struct outbox *outbox, const char *name)
{
    return outbox_retain(outbox, name, &(struct buffer){0}, URGENCY_AT_ONCE);
}

bool outbox_retain_number(struct outbox *outbox, const char *name, const char *payload)
{
    struct topic *topic = outbox_find(outbox, name);
    decimal number = 0;
    decimal before = 0;

    if (!topic || !*topic->payload ||
        strcmp(payload_after_number(payload, &number),
               payload_after_number(topic->payload, &before)) != 0)
        return false;
    if (number != before && outbox_store(outbox, &topic->payload, payload)) {
        topic->due = earliest(topic->due, topic->rests_until);
        topic_apply_deadband(topic, number, topic->deadband);
    }
    return true;
}

bool topic_within_deadband(const struct topic *topic, decimal a, decimal b)
{
    uint64_t distance = a > b ? (uint64_t)a - (uint64_t)b : (uint64_t)b - (uint64_t)a;

    return distance < (uint64_t)topic->deadband;
}

void topic_apply_deadband(struct topic *topic, decimal number, decimal deadband)
{
    if (deadband == 0)
        return;
    topic->number = number;
    topic->deadband = deadband;
    if (topic->due > DUE_AT_ONCE && topic_within_deadband(topic, number, topic->number_sent) &&
        !measured_is_news(topic->measured_sent, payload_measured(topic->payload)))
        topic->due = topic->renew_at;
}

bool topic_has_paced_change(const struct topic *topic)
{
    return topic->due > DUE_AT_ONCE && topic->due != topic->renew_at;
}

static usec change_period(const struct mqtt_options *options)
{
    return options->per_hour ? SECONDS(3600) / options->per_hour : 0;
}

void outbox_hurry(struct outbox *outbox, const char *start, usec now)
{
    const struct mqtt_options *options = outbox->options;

    if (!options->per_hour && options->filter.deadband_count == 0)
        return;
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++) {
        if (!text_after(topic->name, start) || topic->removed || now < topic->hurried_at)
            continue;
        topic->hurried_at = allowance_spend(topic->hurried_at, now, HURRY_PERIOD, HURRIES_IN_A_ROW);
        topic->allowed_at =
            earliest(topic->allowed_at, now - (CHANGES_AFTER_HURRY - 1) * change_period(options));
        topic->rests_until = earliest(topic->rests_until, now);
        if (topic_has_paced_change(topic) || topic->number != topic->number_sent)
            topic->due = earliest(topic->due, DUE_AT_ONCE);
    }
}

void outbox_release(struct outbox *outbox, const char *start)
{
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++)
        if (text_after(topic->name, start) && topic->due != NEVER && topic_has_paced_change(topic))
            topic->due = DUE_AT_ONCE;
}

void topic_owe(struct topic *topic)
{
    if (topic->removed)
        return;
    topic->due = earliest(topic->due, DUE_AT_ONCE);
    topic->owed = true;
}

void outbox_shorten_allowances(struct outbox *outbox, usec now)
{
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++)
        topic->allowed_at = earliest(now, now - SECONDS(1800) + change_period(outbox->options));
}

void outbox_owe_due(struct outbox *outbox, usec now)
{
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++)
        if (topic->due <= now)
            topic_owe(topic);
}

bool outbox_owes(const struct outbox *outbox)
{
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++)
        if (topic->owed)
            return true;
    return false;
}

static usec due_of(const struct outbox *outbox, const struct topic *topic)
{
    return outbox->waking && topic->due != DUE_FIRST ? NEVER : topic->due;
}

bool outbox_has_urgent(const struct outbox *outbox)
{
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++)
        if (due_of(outbox, topic) <= DUE_AT_ONCE)
            return true;
    return false;
}

usec outbox_next_due(const struct outbox *outbox, usec slack)
{
    usec first = NEVER;

    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++) {
        usec due = due_of(outbox, topic);

        if (due > DUE_AT_ONCE && due != NEVER)
            due += slack;
        first = earliest(first, latest(due, topic->free_at));
    }
    return first;
}

struct topic *outbox_find_due(const struct outbox *outbox, usec now)
{
    struct topic *found = NULL;
    usec by = now;

    for (size_t i = 0; i < outbox->topic_count; i++) {
        struct topic *topic = &outbox->topics[(outbox->turn + i) % outbox->topic_count];
        usec due = due_of(outbox, topic);

        if (due > by || topic->free_at > now)
            continue;
        /* Only a more urgent one can now go before it. */
        found = topic;
        by = earliest(due - 1, DUE_AT_ONCE);
    }
    return found;
}

void outbox_sent(struct outbox *outbox, struct topic *topic, usec now)
{
    const struct mqtt_options *options = outbox->options;
    bool paced = topic_has_paced_change(topic);

    outbox->turn = (size_t)(topic - outbox->topics) + 1;
    if (topic->news)
        outbox->news_sent_at = now;
    if (paced || (!topic->owed && topic->number != topic->number_sent))
        topic->moved_at = now;
    if (paced && options->per_hour)
        topic->allowed_at =
            allowance_spend(topic->allowed_at, now, change_period(options), CHANGES_IN_A_ROW);
    topic->rests_until = latest(now + options->interval, topic->allowed_at);
    topic->renew_at = options->max_age && *topic->payload ? now + options->max_age : NEVER;
    topic->due = topic->renew_at;
    topic->free_at = NEVER;
    topic->number_sent = topic->number;
    topic->measured_sent = payload_measured(topic->payload);
    topic->owed = topic->news = false;
}

void outbox_acknowledged(struct outbox *outbox, struct topic *topic, usec now)
{
    topic->free_at = now + RETAINED_GAP;
    if (!*topic->payload && topic->due == NEVER) {
        topic->removed = true;
        outbox->revision++;
    }
}

void outbox_announce(struct outbox *outbox, struct buffer *payload)
{
    json_end(payload);
    const char *text = buffer_text(payload);

    if (payload->failed) {
        outbox->failed = true;
    } else if (!unended_repeats(&outbox->events.unended, text)) {
        event_queue_add(&outbox->events, text);
        outbox->has_news = true;
    }
    buffer_free(payload);
}
