/* Publishes the outbox to the broker, and reconnects when the connection breaks. */
#include "tools/mqtt/broker.h"

#include "tools/common/subcommand.h"
#include "tools/common/timeout.h"
#include "tools/mqtt/payloads.h"

#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/socket.h>

#define RETRY_PAUSE_LEAST SECONDS(1)
#define RETRY_PAUSE_MOST SECONDS(30)
/* libmosquitto pings only when it is called, which must be this often in a keep-alive period. */
#define KEEPALIVE_CHECKS 6
#define CLOSING_TIME SECONDS(5)

struct full_topic {
    char text[TOPIC_ROOT_SIZE + sizeof(struct topic_name)];
};

static struct full_topic full_topic(const struct broker *broker, const char *name)
{
    struct full_topic topic;

    snprintf(topic.text, sizeof topic.text, "%s/%s", broker->dial.options->root, name);
    return topic;
}

static void on_delivered(struct mosquitto *handle, void *context, int id)
{
    struct broker *broker = context;
    struct publication publication;

    (void)handle;
    if (!in_flight_take(&broker->flight, id, &publication))
        return;
    usec now = clock_now();
    broker->retains |= publication.kind != PUBLICATION_EVENT;
    if (publication.kind == PUBLICATION_EVENT) {
        event_queue_delivered(&broker->outbox->events);
    } else if (publication.kind == PUBLICATION_STATUS) {
        broker->status_free_at = now + RETAINED_GAP;
    } else if (publication.kind == PUBLICATION_DIGEST) {
        broker->digest_free_at = now + RETAINED_GAP;
    } else if (outbox_acknowledged(broker->outbox, publication.position, publication.checksum,
                                   now)) {
        broker->witness.name = broker->outbox->topics[publication.position].name;
        broker->witness.checksum = publication.checksum;
    }
}

/* Returns what the present subscription is for: the witness, or else the sweep. */
static struct full_topic subscription(const struct broker *broker)
{
    return full_topic(broker, broker->witness.asked ? broker->witness.name : TOPIC_DEVICES "#");
}

static void subscribe(struct broker *broker)
{
    if (broker->dial.options->retain)
        mosquitto_subscribe(broker->handle, NULL, subscription(broker).text, 0);
    else
        broker->swept = true;
}

/* Removes a retained topic that we no longer publish, which would pass for current for ever. */
static void sweep(struct broker *broker, const struct mosquitto_message *message)
{
    struct full_topic devices = full_topic(broker, TOPIC_DEVICES);
    size_t length = strlen(devices.text);

    if (!message->retain || strncmp(message->topic, devices.text, length) != 0)
        return;
    const char *name = message->topic + length - strlen(TOPIC_DEVICES);
    if (strlen(name) < sizeof(struct topic_name) && !outbox_has(broker->outbox, name))
        outbox_remove(broker->outbox, name);
}

static void on_message(struct mosquitto *handle, void *context,
                       const struct mosquitto_message *message)
{
    struct broker *broker = context;

    (void)handle;
    if (!broker->witness.asked)
        sweep(broker, message);
    else if (message->retain && strcmp(message->topic, subscription(broker).text) == 0)
        broker->witness.seen = payload_checksum(message->payload, (size_t)message->payloadlen) ==
                               broker->witness.checksum;
}

static void on_subscribed(struct mosquitto *handle, void *context, int id, int count,
                          const int *granted)
{
    struct broker *broker = context;

    (void)id, (void)count, (void)granted;
    mosquitto_unsubscribe(handle, NULL, subscription(broker).text);
}

static void conclude_check(struct broker *broker)
{
    broker->witness.asked = broker->witness.needed = false;
    if (broker->witness.seen)
        return;
    complain("the broker does not show the last change that it was sent, so all is sent again");
    outbox_owe_all(broker->outbox);
    broker->swept = false;
    subscribe(broker);
}

static void on_unsubscribed(struct mosquitto *handle, void *context, int id)
{
    struct broker *broker = context;

    (void)handle, (void)id;
    if (broker->witness.asked)
        conclude_check(broker);
    else
        broker->swept = true;
}

static void hang_up(struct broker *broker)
{
    for (size_t i = 0; i < broker->flight.count; i++) {
        const struct publication *publication = &broker->flight.publications[i];

        if (publication->kind == PUBLICATION_TOPIC)
            outbox_unacknowledged(broker->outbox, publication->position);
        broker->digest.up_to_date &= publication->kind != PUBLICATION_DIGEST;
    }
    broker->flight.count = 0;
    broker->witness.needed |= outbox_sent_news_lately(broker->outbox, broker->now);
    /* A broker that hangs up on the question, or leaves it open, is not asked it again. */
    broker->swept &= !broker->witness.asked;
    broker->witness.asked = false;
    mosquitto_destroy(broker->handle);
    broker->handle = NULL;
}

/* MQTT 3.1.1 has no way to refuse a retained message, or such a will, but to hang up. */
static bool may_refuse_retained(const struct broker *broker)
{
    return broker->dial.options->retain && !broker->retains &&
           (broker->handle ? broker->error == MOSQ_ERR_CONN_LOST : broker->dial.hung_up);
}

static void give_up(struct broker *broker, const char *cause)
{
    const struct mqtt_options *options = broker->dial.options;
    /* A refusal is paid for with a whole handshake, unlike an attempt without coverage. */
    usec pause_most =
        latest(RETRY_PAUSE_MOST, broker->dial.refused ? SECONDS(options->keepalive) : 0);

    if (strcmp(cause, broker->last_failure) != 0 && may_refuse_retained(broker))
        complain("%s port %d hung up without an answer, as a broker does that allows no retained "
                 "messages; try --no-retain%s",
                 options->host, options->port,
                 options->tls || broker->handle ? "" : ", or --tls if that port expects it");
    else if (strcmp(cause, broker->last_failure) != 0)
        complain("no broker at %s port %d: %s", options->host, options->port, cause);
    snprintf(broker->last_failure, sizeof broker->last_failure, "%s", cause);
    /* Two bridges with one client ID throw each other out, and must not do so at full speed. */
    if (broker->handle && broker->now - broker->connected_at > RETRY_PAUSE_MOST)
        broker->retry_pause = 0;
    broker->retry_pause = earliest(latest(2 * broker->retry_pause, RETRY_PAUSE_LEAST), pause_most);
    broker->retry_at = broker->now + broker->retry_pause;
    hang_up(broker);
}

void broker_remember(struct broker *broker, const char *queue_path)
{
    if (!digest_open(&broker->digest, queue_path, broker->outbox))
        return;
    struct digest_text text = digest_text(broker->outbox);
    outbox_shorten_allowances(broker->outbox, clock_now());
    broker->swept = true;
    broker->witness = (struct witness){.name = TOPIC_DIGEST,
                                       .checksum = payload_checksum(text.text, strlen(text.text)),
                                       .needed = true};
}

static void publish(struct broker *broker, const char *name, const char *payload,
                    struct publication publication)
{
    publication.sent_at = broker->now;
    publication.checksum = payload_checksum(payload, strlen(payload));
    broker->error = mosquitto_publish(
        broker->handle, &publication.id, full_topic(broker, name).text, (int)strlen(payload),
        payload, 1, publication.kind != PUBLICATION_EVENT && broker->dial.options->retain);
    if (publication.kind == PUBLICATION_STATUS)
        broker->status_free_at = NEVER;
    if (publication.kind == PUBLICATION_DIGEST)
        broker->digest_free_at = NEVER;
    in_flight_add(&broker->flight, &publication);
}

static void withdraw_digest(struct broker *broker)
{
    publish(broker, TOPIC_DIGEST, "", (struct publication){.kind = PUBLICATION_DIGEST});
    broker->digest.may_stand = broker->digest.up_to_date = false;
}

/* Decides how much of the state this connection must carry. */
static void catch_up(struct broker *broker)
{
    bool trusted = broker->dial.resumed && broker->swept;

    /* A broker that cannot be asked for the witness may hold any topic. */
    broker->swept &= trusted || !broker->witness.needed;
    broker->witness.asked = trusted && broker->witness.needed;
    broker->witness.seen = false;
    if (!broker->swept || broker->witness.asked)
        subscribe(broker);
    if (!broker->dial.resumed)
        outbox_forget_news(broker->outbox);
    else if (!broker->witness.asked)
        outbox_renew_readings_soon(broker->outbox, broker->now);
    broker->witness.needed = broker->witness.asked;
    if (trusted)
        outbox_owe_due(broker->outbox, broker->now);
    else
        outbox_owe_all(broker->outbox);
    /* A broker may come back with an old digest, and a run without a session leaves one behind. */
    broker->digest.may_stand = *broker->digest.file.path;
    if (!trusted && mqtt_options_keep_session(broker->dial.options))
        withdraw_digest(broker);
}

static void take_connection(struct broker *broker)
{
    const struct event_queue *events = &broker->outbox->events;

    complain("connected to %s port %d", broker->dial.options->host, broker->dial.options->port);
    if (events->damaged)
        complain("about %" PRIu64 " events were lost: the queue file was damaged", events->lost);
    else if (events->lost > 0)
        complain("%" PRIu64 " events were lost: the queue was full", events->lost);
    broker->last_failure[0] = '\0';
    broker->connected_at = broker->now;
    broker->topics_free_at = broker->status_free_at = broker->digest_free_at =
        clock_now() + RETAINED_GAP;
    broker->status = broker->wanted = NULL;
    broker->error = 0;
    mosquitto_user_data_set(broker->handle, broker);
    mosquitto_publish_callback_set(broker->handle, on_delivered);
    mosquitto_message_callback_set(broker->handle, on_message);
    mosquitto_subscribe_callback_set(broker->handle, on_subscribed);
    mosquitto_unsubscribe_callback_set(broker->handle, on_unsubscribed);
    catch_up(broker);
}

static void step_dial(struct broker *broker)
{
    struct pollfd done = broker_wait(broker);

    if (!broker->dialling && broker->now >= broker->retry_at) {
        broker->dialling = dial_start(&broker->dial);
        if (!broker->dialling)
            give_up(broker, broker->dial.failure);
    } else if (broker->dialling && poll(&done, 1, 0) > 0) {
        broker->dialling = false;
        broker->handle = dial_finish(&broker->dial);
        if (broker->handle)
            take_connection(broker);
        else
            give_up(broker, broker->dial.failure);
    }
}

static bool status_is_due(const struct broker *broker, const char *status)
{
    const struct event_queue *events = &broker->outbox->events;

    if (broker->status && strcmp(broker->status, status) == 0)
        return false;
    /* "online" vouches for the earlier events and every other topic, so it waits until the broker
     * has them. */
    return strcmp(status, STATUS_ONLINE) != 0 ||
           (events->lost == 0 && events->first >= broker->backlog_end &&
            !outbox_owes(broker->outbox) && !in_flight_has_owed(&broker->flight));
}

/* One event at a time keeps them in order, whenever the connection breaks. */
static bool event_is_due(const struct broker *broker)
{
    return event_queue_undelivered(&broker->outbox->events) > 0 &&
           !in_flight_has(&broker->flight, PUBLICATION_EVENT);
}

/* The digest vouches for every topic, so it too waits until the broker has them. */
static usec digest_at(const struct broker *broker)
{
    return broker->swept && !in_flight_has(&broker->flight, PUBLICATION_TOPIC) &&
                   !outbox_has_urgent(broker->outbox)
               ? digest_due(&broker->digest, broker->outbox)
               : NEVER;
}

static usec status_ready_at(const struct broker *broker, const char *status)
{
    return status_is_due(broker, status) ? broker->status_free_at : NEVER;
}

/* A topic may need the digest withdrawn first. */
static usec topic_ready_at(const struct broker *broker, usec due)
{
    return latest(due, broker->digest.may_stand ? broker->digest_free_at : broker->topics_free_at);
}

/* Returns when the next message can go, or NEVER. `topic_due` is that time for the topics. */
static usec next_message_at(const struct broker *broker, const char *status, usec topic_due)
{
    usec retained =
        earliest(earliest(status_ready_at(broker, status), topic_ready_at(broker, topic_due)),
                 latest(digest_at(broker), broker->digest_free_at));

    if (broker->witness.asked)
        return NEVER;
    return latest(event_is_due(broker) ? 0 : retained, in_flight_room_at(&broker->flight));
}

static bool can_publish(const struct broker *broker, const char *status)
{
    return !broker->error &&
           next_message_at(broker, status, outbox_next_due(broker->outbox)) <= broker->now;
}

static void publish_topic(struct broker *broker, usec now)
{
    struct outbox *outbox = broker->outbox;
    size_t at = outbox_find_due(outbox, now);
    const struct topic *topic = &outbox->topics[at];

    if (broker->digest.may_stand && outbox_would_change(outbox, at)) {
        withdraw_digest(broker);
        return;
    }
    publish(broker, topic->name, topic->payload,
            (struct publication){.kind = PUBLICATION_TOPIC, .position = at, .owed = topic->owed});
    outbox_sent(outbox, at, now);
}

static void publish_next(struct broker *broker, const char *status)
{
    struct outbox *outbox = broker->outbox;

    if (status_ready_at(broker, status) <= broker->now) {
        publish(broker, TOPIC_STATUS, status, (struct publication){.kind = PUBLICATION_STATUS});
        broker->status = status;
    } else if (event_is_due(broker)) {
        const char *event = event_queue_offer(&outbox->events);

        if (event)
            publish(broker, TOPIC_EVENTS, event, (struct publication){.kind = PUBLICATION_EVENT});
        else
            broker->error = MOSQ_ERR_NOMEM;
    } else if (topic_ready_at(broker, outbox_next_due(outbox)) <= broker->now) {
        publish_topic(broker, broker->now);
    } else {
        digest_renew(&broker->digest, outbox, broker->now);
        publish(broker, TOPIC_DIGEST, digest_text(outbox).text,
                (struct publication){.kind = PUBLICATION_DIGEST});
    }
}

/* While the socket is corked, messages share their segments, and so their TCP/IP headers. */
static void cork(const struct broker *broker, int on)
{
    setsockopt(mosquitto_socket(broker->handle), IPPROTO_TCP, TCP_CORK, &on, sizeof on);
}

static void publish_due(struct broker *broker, const char *status)
{
    if (!can_publish(broker, status))
        return;
    /* The pace needs the true time, and a write to the queue file may have taken some. */
    broker->now = clock_now();
    cork(broker, 1);
    do
        publish_next(broker, status);
    while (can_publish(broker, status));
    cork(broker, 0);
}

/* Returns the time at which an answer from the broker will be overdue, or NEVER. */
static usec answer_deadline(const struct broker *broker)
{
    return broker->witness.asked ? broker->connected_at + ACKNOWLEDGMENT_TIMEOUT
                                 : in_flight_deadline(&broker->flight);
}

static usec keepalive_check_period(const struct broker *broker)
{
    return SECONDS(broker->dial.options->keepalive) / KEEPALIVE_CHECKS;
}

/* This is mosquitto_loop without its own wait. */
static int exchange(struct broker *broker, short revents)
{
    int error = 0;

    if ((revents & ~POLLOUT) || broker->flight.count > 0)
        error = mosquitto_loop_read(broker->handle, 1);
    if (!error && mosquitto_want_write(broker->handle))
        error = mosquitto_loop_write(broker->handle, 1);
    /* It is done early at another wake-up, to save one of its own. */
    if (!error && broker->now >= broker->kept_alive_at + keepalive_check_period(broker) / 2) {
        broker->kept_alive_at = broker->now;
        error = mosquitto_loop_misc(broker->handle);
    }
    return !error && mosquitto_socket(broker->handle) < 0 ? MOSQ_ERR_CONN_LOST : error;
}

usec broker_step(struct broker *broker, const char *status, short revents, usec now)
{
    broker->now = now;
    if (!broker->handle)
        step_dial(broker);
    if (!broker->handle)
        return broker->dialling ? NEVER : broker->retry_at;
    if (!broker->wanted || strcmp(broker->wanted, status) != 0)
        broker->backlog_end = event_queue_end(&broker->outbox->events);
    broker->wanted = status;
    if (!broker->error)
        broker->error = exchange(broker, revents);
    publish_due(broker, status);
    if (broker->error || broker->now >= answer_deadline(broker)) {
        give_up(broker, broker->error ? mosquitto_strerror(broker->error)
                                      : "it did not acknowledge a message in time");
        return broker->retry_at;
    }
    usec check_at = broker->kept_alive_at + keepalive_check_period(broker);
    usec publish_at = next_message_at(broker, status, outbox_deadline(broker->outbox));
    return earliest(earliest(check_at, answer_deadline(broker)), publish_at);
}

/* If nothing waits for the acknowledgments that are due, they are read at the next wake-up. */
static bool answers_can_wait(const struct broker *broker)
{
    for (size_t i = 0; i < broker->flight.count; i++) {
        const struct publication *publication = &broker->flight.publications[i];

        if (publication->kind == PUBLICATION_TOPIC &&
            broker->outbox->topics[publication->position].due < in_flight_deadline(&broker->flight))
            return false;
    }
    return in_flight_is_routine(&broker->flight) && broker->swept && broker->status &&
           strcmp(broker->status, STATUS_ONLINE) == 0 &&
           digest_due(&broker->digest, broker->outbox) > broker->now;
}

struct pollfd broker_wait(const struct broker *broker)
{
    if (!broker->handle)
        return (struct pollfd){.fd = broker->dialling ? broker->dial.done_fd : -1,
                               .events = POLLIN};
    int events = (answers_can_wait(broker) ? POLLRDHUP : POLLIN) |
                 (mosquitto_want_write(broker->handle) ? POLLOUT : 0);
    return (struct pollfd){.fd = mosquitto_socket(broker->handle), .events = (short)events};
}

static bool all_delivered(const struct broker *broker)
{
    return broker->flight.count == 0 && !status_is_due(broker, STATUS_OFFLINE) &&
           !event_is_due(broker) && !outbox_has_urgent(broker->outbox) &&
           digest_at(broker) == NEVER;
}

void broker_close(struct broker *broker)
{
    struct pollfd wait = {0};

    broker->now = clock_now();
    usec deadline = broker->now + CLOSING_TIME + in_flight_time_for(broker->outbox->topic_count);
    outbox_owe_due(broker->outbox, broker->now);
    digest_complete(&broker->digest, broker->outbox);
    while (broker->handle && broker->now < deadline) {
        usec due = broker_step(broker, STATUS_OFFLINE, wait.revents, clock_now());

        /* If messages are left we just go, and the broker publishes our last will. */
        if (broker->handle && all_delivered(broker)) {
            mosquitto_disconnect(broker->handle);
            break;
        }
        wait = broker_wait(broker);
        poll(&wait, 1, broker->handle ? milliseconds_until(earliest(due, deadline)) : 0);
    }
    hang_up(broker);
}
