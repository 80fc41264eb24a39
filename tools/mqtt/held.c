/* Compares the topics with what the broker holds, and forgets that where it is in doubt. */
#include "tools/mqtt/held.h"

#include "os/clock.h"
#include "tools/mqtt/records.h"

#include <stdlib.h>

#define EARLY_RENEWAL SECONDS(900)

static void forget(struct topic *topic)
{
    topic->unsaved |= topic->sent && !topic->restless;
    topic->inherited = false;
    free(topic->sent);
    topic->sent = NULL;
}

void held_doubt(struct topic *topic)
{
    forget(topic);
    topic_owe(topic);
}

void held_inherit(struct outbox *outbox, const char *name, const char *payload, usec now)
{
    struct topic *topic = outbox_remove(outbox, name);

    if (!topic)
        return;
    outbox_store(outbox, &topic->sent, payload);
    topic->inherited = true;
    topic->checksum = checksum(payload, strlen(payload));
    topic->measured_sent = payload_measured(payload);
    topic->rests_until = now;
    topic->renew_at = now + outbox->options->max_age;
    topic->due = NEVER;
    topic->owed = false;
}

static bool is_as_sent(struct outbox *outbox, struct topic *topic)
{
    decimal number = 0;
    decimal sent = 0;

    if (!topic->sent ||
        !payload_says_the_same(payload_after_number(topic->sent, &sent),
                               payload_after_number(topic->payload, &number)) ||
        (number != sent && !topic_within_deadband(topic, number, sent)))
        return false;
    topic->number_sent = number == sent ? topic->number : sent;
    /* If it has not changed, it keeps its time. */
    if (number == sent)
        outbox_store(outbox, &topic->payload, topic->sent);
    return true;
}

void held_end_wake(struct outbox *outbox, usec now)
{
    outbox->waking = false;
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++) {
        if (is_as_sent(outbox, topic)) {
            topic->due = topic->renew_at;
            topic->owed = topic->news = false;
        } else {
            topic_owe(topic);
        }
    }
    outbox_owe_due(outbox, now);
}

static bool is_from_the_future(const char *payload)
{
    const char *time = strchr(payload, ':');

    return time && strtoll(time + 1, NULL, 10) > clock_wall() / SECONDS(1);
}

void held_shift(struct outbox *outbox, usec step)
{
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++) {
        bool stands = topic->inherited && !is_from_the_future(topic->sent);

        if (!*topic->payload || (stands && strcmp(topic->payload, topic->sent) == 0))
            continue;
        struct buffer shifted = payload_shift(topic->payload, step);
        outbox_store(outbox, &topic->payload, buffer_text(&shifted));
        outbox->failed |= shifted.failed;
        buffer_free(&shifted);
        if (!stands)
            held_doubt(topic);
    }
}

void held_renew_readings_soon(struct outbox *outbox, usec now)
{
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++) {
        if (topic->moved_at <= now - outbox->options->max_age || !*topic->payload)
            continue;
        forget(topic);
        topic->renew_at = earliest(topic->renew_at, now + EARLY_RENEWAL);
        topic->due = earliest(topic->due, topic->renew_at);
    }
}

bool held_differs(const struct outbox *outbox, const struct topic *topic)
{
    return outbox->options->max_age > 0 && strcmp(topic->name, TOPIC_HEALTH) != 0 &&
           (!topic->sent || strcmp(topic->sent, topic->payload) != 0);
}

void held_note_sent(struct outbox *outbox, struct topic *topic)
{
    if (!held_differs(outbox, topic))
        return;
    forget(topic);
    if (*topic->payload) {
        outbox_store(outbox, &topic->sent, topic->payload);
        topic->unsaved |= !topic->restless;
    }
    topic->restless |= topic_has_paced_change(topic);
}
