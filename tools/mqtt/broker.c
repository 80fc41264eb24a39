/* Publishes the outbox to the broker, and reconnects when the connection breaks. */
#include "tools/mqtt/broker.h"

#include "tools/common/subcommand.h"
#include "tools/common/timeout.h"
#include "tools/mqtt/held.h"
#include "tools/mqtt/records.h"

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
/* MQTT 3.1.1 sends a message again only on a new connection. */
#define ACKNOWLEDGMENT_TIMEOUT SECONDS(30)
/* Some brokers discard all above 100 messages a second. No second holds more than five bursts, and
 * a delay on the way adds at most IN_FLIGHT_MAX, which makes 96. A burst shares its TCP headers. */
#define BURST_MAX 16
#define BURST_PERIOD MILLISECONDS(250)
/* A topic that is not urgent is at most this late, so that a wake-up for something else can publish
 * it first. While readings change, the daemon wakes us this often anyway. */
#define SLACK_MOST SECONDS(1)

struct full_topic {
    char text[TOPIC_ROOT_SIZE + sizeof(struct topic_name)];
};

static struct full_topic full_topic(const struct broker *broker, const char *name)
{
    struct full_topic topic;

    snprintf(topic.text, sizeof topic.text, "%s/%s", broker->dial.options->root, name);
    return topic;
}

static void take_acknowledgment(struct broker *broker, const struct publication *message, usec now)
{
    broker->retains |= message->kind != MESSAGE_EVENT;
    if (message->kind == MESSAGE_EVENT) {
        event_queue_delivered(&broker->outbox->events);
        broker->free_at[MESSAGE_EVENT] = 0;
    } else if (message->kind != MESSAGE_TOPIC) {
        broker->free_at[message->kind] = now + RETAINED_GAP;
    } else {
        struct topic *topic = &broker->outbox->topics[message->position];

        if (*topic->payload && message->checksum != topic->checksum) {
            broker->witness.name = topic->name;
            broker->witness.checksum = message->checksum;
        }
        topic->checksum = message->checksum;
        outbox_acknowledged(broker->outbox, topic, now);
    }
}

static void on_delivered(struct mosquitto *handle, void *context, int id)
{
    struct broker *broker = context;
    size_t kept = 0;

    (void)handle;
    for (size_t i = 0; i < broker->in_flight; i++)
        if (broker->flight[i].id == id)
            take_acknowledgment(broker, &broker->flight[i], clock_now());
        else
            broker->flight[kept++] = broker->flight[i];
    broker->in_flight = kept;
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
static void sweep(struct broker *broker, const char *name)
{
    if (text_after(name, TOPIC_DEVICES) && strlen(name) < sizeof(struct topic_name) &&
        !outbox_has(broker->outbox, name))
        outbox_remove(broker->outbox, name);
}

static void on_message(struct mosquitto *handle, void *context,
                       const struct mosquitto_message *message)
{
    struct broker *broker = context;
    const char *name = text_after(text_after(message->topic, broker->dial.options->root), "/");

    (void)handle;
    if (!name || !message->retain)
        return;
    if (!broker->witness.asked)
        sweep(broker, name);
    else if (strcmp(name, broker->witness.name) == 0)
        broker->witness.seen =
            checksum(message->payload, (size_t)message->payloadlen) == broker->witness.checksum;
}

static void on_subscribed(struct mosquitto *handle, void *context, int id, int count,
                          const int *granted)
{
    struct broker *broker = context;

    (void)id, (void)count, (void)granted;
    mosquitto_unsubscribe(handle, NULL, subscription(broker).text);
}

/* The broker has now sent all that it retains for the subscription. */
static void on_unsubscribed(struct mosquitto *handle, void *context, int id)
{
    struct broker *broker = context;
    struct outbox *outbox = broker->outbox;

    (void)handle, (void)id;
    broker->swept = !broker->witness.asked || broker->witness.seen;
    broker->witness.needed &= !broker->witness.asked;
    broker->witness.asked = false;
    if (broker->swept)
        return;
    complain("the broker does not show the last change that it was sent, so all is sent again");
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++)
        held_doubt(topic);
    subscribe(broker);
}

static void hang_up(struct broker *broker)
{
    struct outbox *outbox = broker->outbox;

    for (size_t i = 0; i < broker->in_flight; i++) {
        broker->digest.up_to_date &= broker->flight[i].kind != MESSAGE_DIGEST;
        if (broker->flight[i].kind != MESSAGE_TOPIC)
            continue;
        struct topic *topic = &outbox->topics[broker->flight[i].position];
        topic->news = true;
        topic->free_at = 0;
        held_doubt(topic);
    }
    broker->in_flight = 0;
    broker->witness.needed |= outbox->news_sent_at > broker->now - outbox->options->max_age;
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
    broker->witness = (struct witness){
        .name = TOPIC_DIGEST, .checksum = checksum(text.text, strlen(text.text)), .needed = true};
}

/* There must be room for it. Returns its place in the flight. */
static struct publication *publish(struct broker *broker, enum message_kind kind, const char *name,
                                   const char *payload)
{
    struct publication *message = &broker->flight[broker->in_flight++];
    size_t length = strlen(payload);

    *message = (struct publication){
        .kind = kind, .checksum = checksum(payload, length), .sent_at = broker->now};
    broker->error =
        mosquitto_publish(broker->handle, &message->id, full_topic(broker, name).text, (int)length,
                          payload, 1, kind != MESSAGE_EVENT && broker->dial.options->retain);
    if (kind != MESSAGE_TOPIC)
        broker->free_at[kind] = NEVER;
    if (broker->now >= broker->burst_ends) {
        broker->burst_ends = broker->now + BURST_PERIOD;
        broker->burst_count = 0;
    }
    broker->burst_count++;
    return message;
}

static void withdraw_digest(struct broker *broker)
{
    publish(broker, MESSAGE_DIGEST, TOPIC_DIGEST, "");
    broker->digest.may_stand = broker->digest.up_to_date = false;
}

/* Decides how much of the state this connection must carry. */
static void catch_up(struct broker *broker)
{
    struct outbox *outbox = broker->outbox;
    bool trusted = broker->dial.resumed && broker->swept;

    /* A broker that cannot be asked for the witness may hold any topic. */
    broker->swept &= trusted || !broker->witness.needed;
    broker->witness.asked = trusted && broker->witness.needed;
    broker->witness.seen = false;
    if (!broker->swept || broker->witness.asked)
        subscribe(broker);
    if (broker->dial.resumed && !broker->witness.asked)
        held_renew_readings_soon(outbox, broker->now);
    broker->witness.needed = broker->witness.asked;
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++) {
        /* A new session's first payloads are not counted as urgent changes, since a broker that
         * later remembers the session is taken to remember them too. */
        topic->news &= broker->dial.resumed;
        if (!trusted)
            held_doubt(topic);
    }
    outbox_owe_due(outbox, broker->now);
    /* A broker may come back with an old digest, and a run without a session leaves one behind. */
    broker->digest.may_stand = *broker->digest.path;
    if (!trusted && mqtt_options_keep_session(broker->dial.options))
        withdraw_digest(broker);
}

static void take_connection(struct broker *broker)
{
    const struct event_queue *events = &broker->outbox->events;
    /* Any topic may just have had a message from the last run, and `status` the last will. */
    usec free_at = clock_now() + RETAINED_GAP;

    complain("connected to %s port %d", broker->dial.options->host, broker->dial.options->port);
    if (events->damaged)
        complain("about %" PRIu64 " events were lost: the queue file was damaged", events->lost);
    else if (events->lost > 0)
        complain("%" PRIu64 " events were lost: the queue was full", events->lost);
    broker->last_failure[0] = '\0';
    broker->connected_at = broker->now;
    for (enum message_kind kind = 0; kind < MESSAGE_KINDS; kind++)
        broker->free_at[kind] = kind == MESSAGE_EVENT ? 0 : free_at;
    broker->status = broker->wanted = "";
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

static bool has_topic_in_flight(const struct broker *broker, bool owed)
{
    for (size_t i = 0; i < broker->in_flight; i++)
        if (broker->flight[i].kind == MESSAGE_TOPIC && (broker->flight[i].owed || !owed))
            return true;
    return false;
}

/* Each of these returns when a message of its kind can go, or NEVER. */
static usec status_at(const struct broker *broker)
{
    const struct event_queue *events = &broker->outbox->events;

    if (strcmp(broker->status, broker->wanted) == 0)
        return NEVER;
    /* "online" vouches for the earlier events and every other topic, so it waits until the broker
     * has them. */
    if (strcmp(broker->wanted, STATUS_ONLINE) == 0 &&
        (events->lost > 0 || events->first < broker->backlog_end || outbox_owes(broker->outbox) ||
         has_topic_in_flight(broker, true)))
        return NEVER;
    return broker->free_at[MESSAGE_STATUS];
}

/* One event at a time keeps them in order, whenever the connection breaks. */
static usec event_at(const struct broker *broker)
{
    return event_queue_undelivered(&broker->outbox->events) > 0 ? broker->free_at[MESSAGE_EVENT]
                                                                : NEVER;
}

/* A topic may need the digest withdrawn first. */
static usec topic_at(const struct broker *broker, usec slack)
{
    return latest(outbox_next_due(broker->outbox, slack),
                  broker->free_at[broker->digest.may_stand ? MESSAGE_DIGEST : MESSAGE_TOPIC]);
}

/* The digest vouches for every topic, so it too waits until the broker has them. */
static usec digest_at(const struct broker *broker)
{
    if (!broker->swept || has_topic_in_flight(broker, false) || outbox_has_urgent(broker->outbox))
        return NEVER;
    return latest(digest_due(&broker->digest, broker->outbox), broker->free_at[MESSAGE_DIGEST]);
}

static usec next_message_at(const struct broker *broker, usec slack)
{
    if (broker->error || broker->witness.asked || broker->in_flight == IN_FLIGHT_MAX)
        return NEVER;
    usec first = earliest(earliest(status_at(broker), event_at(broker)),
                          earliest(topic_at(broker, slack), digest_at(broker)));
    return latest(first, broker->burst_count < BURST_MAX ? 0 : broker->burst_ends);
}

static void publish_topic(struct broker *broker)
{
    struct outbox *outbox = broker->outbox;
    struct topic *topic = outbox_find_due(outbox, broker->now);

    if (broker->digest.may_stand && !topic->restless && held_differs(outbox, topic)) {
        withdraw_digest(broker);
        return;
    }
    struct publication *message = publish(broker, MESSAGE_TOPIC, topic->name, topic->payload);
    message->position = (size_t)(topic - outbox->topics);
    message->owed = topic->owed;
    held_note_sent(outbox, topic);
    outbox_sent(outbox, topic, broker->now);
}

static void publish_next(struct broker *broker)
{
    struct outbox *outbox = broker->outbox;

    if (status_at(broker) <= broker->now) {
        publish(broker, MESSAGE_STATUS, TOPIC_STATUS, broker->wanted);
        broker->status = broker->wanted;
    } else if (event_at(broker) <= broker->now) {
        const char *event = event_queue_offer(&outbox->events);

        if (event)
            publish(broker, MESSAGE_EVENT, TOPIC_EVENTS, event);
        else
            broker->error = MOSQ_ERR_NOMEM;
    } else if (topic_at(broker, 0) <= broker->now) {
        publish_topic(broker);
    } else {
        digest_renew(&broker->digest, outbox, broker->now);
        publish(broker, MESSAGE_DIGEST, TOPIC_DIGEST, digest_text(outbox).text);
    }
}

/* While the socket is corked, messages share their segments, and so their TCP/IP headers. */
static void cork(const struct broker *broker, int on)
{
    setsockopt(mosquitto_socket(broker->handle), IPPROTO_TCP, TCP_CORK, &on, sizeof on);
}

static void publish_due(struct broker *broker)
{
    if (next_message_at(broker, 0) > broker->now)
        return;
    /* The pace needs the true time, and a write to the queue file may have taken some. */
    broker->now = clock_now();
    cork(broker, 1);
    do
        publish_next(broker);
    while (next_message_at(broker, 0) <= broker->now);
    cork(broker, 0);
}

/* Returns the time at which an answer from the broker will be overdue, or NEVER. */
static usec answer_deadline(const struct broker *broker)
{
    if (broker->witness.asked)
        return broker->connected_at + ACKNOWLEDGMENT_TIMEOUT;
    return broker->in_flight > 0 ? broker->flight[0].sent_at + ACKNOWLEDGMENT_TIMEOUT : NEVER;
}

static usec keepalive_check_period(const struct broker *broker)
{
    return SECONDS(broker->dial.options->keepalive) / KEEPALIVE_CHECKS;
}

/* This is mosquitto_loop without its own wait. */
static int exchange(struct broker *broker, short revents)
{
    int error = 0;

    if ((revents & ~POLLOUT) || broker->in_flight > 0)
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
    if (strcmp(broker->wanted, status) != 0)
        broker->backlog_end = event_queue_end(&broker->outbox->events);
    broker->wanted = status;
    if (!broker->error)
        broker->error = exchange(broker, revents);
    publish_due(broker);
    if (broker->error || broker->now >= answer_deadline(broker)) {
        give_up(broker, broker->error ? mosquitto_strerror(broker->error)
                                      : "it did not acknowledge a message in time");
        return broker->retry_at;
    }
    usec check_at = broker->kept_alive_at + keepalive_check_period(broker);
    usec publish_at =
        next_message_at(broker, earliest(broker->dial.options->interval / 10, SLACK_MOST));
    return earliest(earliest(check_at, answer_deadline(broker)), publish_at);
}

/* If nothing waits for the acknowledgments that are due, they are read at the next wake-up. */
static bool answers_can_wait(const struct broker *broker)
{
    for (size_t i = 0; i < broker->in_flight; i++)
        if (broker->flight[i].kind != MESSAGE_TOPIC ||
            broker->outbox->topics[broker->flight[i].position].due < answer_deadline(broker))
            return false;
    return broker->in_flight > 0 && broker->in_flight < IN_FLIGHT_MAX && broker->swept &&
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
    return broker->in_flight == 0 && status_at(broker) == NEVER && event_at(broker) == NEVER &&
           !outbox_has_urgent(broker->outbox) && digest_at(broker) == NEVER;
}

void broker_close(struct broker *broker)
{
    struct pollfd wait = {0};

    broker->now = clock_now();
    usec deadline =
        broker->now + CLOSING_TIME + (usec)(broker->outbox->topic_count / BURST_MAX) * BURST_PERIOD;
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
