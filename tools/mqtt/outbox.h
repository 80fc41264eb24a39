/* The outbox holds what the broker has yet to be told: the latest payload of each retained topic,
 * and the queue of events. */
#pragma once

#include "tools/mqtt/event_queue.h"
#include "tools/mqtt/mqtt_options.h"
#include "tools/mqtt/payload_text.h"
#include "tools/mqtt/topics.h"

/* Some brokers take only one retained message a second on a topic. A link can hold one message back
 * until the next comes, so that second counts from the acknowledgment. */
#define RETAINED_GAP SECONDS(1)

/* Each run publishes `health` anew, so its `sent` is always NULL. */
struct topic {
    char *name;
    char *payload;    /* "" removes it from the broker */
    char *sent;       /* with --max-age, the payload that the broker was last sent, or NULL */
    usec due;         /* when it is next published, or NEVER */
    usec free_at;     /* nothing is published on it before then; see RETAINED_GAP */
    usec rests_until; /* a paced change waits until then */
    usec allowed_at;  /* its allowance under --per-hour */
    usec renew_at;    /* when --max-age has it published, changed or not */
    usec moved_at;    /* when a paced change was last published */
    usec hurried_at;  /* its allowance of calls to outbox_hurry */
    decimal number;   /* the value in the payload, for a signal with a deadband */
    decimal number_sent;
    decimal deadband;
    usec measured_sent; /* `measured` of the payload that was last published, or 0 */
    uint32_t checksum;  /* of the payload that the broker last acknowledged */
    bool inherited;     /* `sent` is from an earlier run */
    bool unsaved;       /* the held file lacks what the digest vouches for */
    bool restless;      /* it has had a paced change, and is left out of the digest so that more are
                           cheap */
    bool news;          /* it has an urgent change that is not published yet */
    bool owed;    /* the broker may hold a payload from before this connection, or this daemon */
    bool removed; /* the broker has acknowledged its removal */
};

struct outbox {
    const struct mqtt_options *options;
    struct topic *topics;
    size_t topic_count;
    json_t *positions; /* of the topics, by name */
    size_t turn;       /* where the search for a due topic starts, so that none is starved */
    usec news_sent_at; /* when an urgent change was last published */
    struct event_queue events;
    uint64_t revision; /* counts the changes to the set of topics that the broker may hold */
    bool waking; /* the topics wait until the daemon has heard its devices, unless they go first */
    bool has_news; /* an event has come since that began */
    bool failed;   /* memory ran out */
};

enum urgency {
    URGENCY_PACED,   /* as --interval and --per-hour allow */
    URGENCY_RENEWAL, /* at once, but it says nothing new */
    URGENCY_AT_ONCE,
    URGENCY_FIRST, /* ahead of the topics that wait to go at once */
};

static inline struct topic *outbox_end(const struct outbox *outbox)
{
    return outbox->topics ? outbox->topics + outbox->topic_count : NULL;
}

void outbox_init(struct outbox *outbox, const struct mqtt_options *options);
void outbox_free(struct outbox *outbox);
bool outbox_failed(const struct outbox *outbox);

/* Returns NULL if there is no such topic. A topic stays in its place only until another is added.
 */
struct topic *outbox_find(const struct outbox *outbox, const char *name);
/* A topic whose removal the broker has acknowledged does not count. */
bool outbox_has(const struct outbox *outbox, const char *name);

/* Replaces one of a topic's texts with a copy. Returns false if memory ran out. */
bool outbox_store(struct outbox *outbox, char **text, const char *with);

/* Closes the payload's object and queues it as an event, unless it repeats the last one on its
 * alarm, its fault or the daemon. The buffer is left empty. */
void outbox_announce(struct outbox *outbox, struct buffer *payload);

/* This takes a whole payload and leaves the buffer empty. Both return NULL if memory ran out. */
struct topic *outbox_retain(struct outbox *outbox, const char *name, struct buffer *payload,
                            enum urgency urgency);
struct topic *outbox_remove(struct outbox *outbox, const char *name);

/* Returns false if this whole payload differs from the topic's in more than its time and its
 * number. Otherwise a new number is retained as a paced change, under the deadband that the topic
 * has. */
bool outbox_retain_number(struct outbox *outbox, const char *name, const char *payload);

/* Says which number the payload that was just retained has. A paced one is then held back while it
 * is less than `deadband` from the number last published, unless its `measured` is news. */
void topic_apply_deadband(struct topic *topic, decimal number, decimal deadband);
bool topic_within_deadband(const struct topic *topic, decimal a, decimal b);
bool topic_has_paced_change(const struct topic *topic);

/* Publishes what --per-hour or a deadband holds back of the topics whose names begin with `start`,
 * and lets a few more changes follow. */
void outbox_hurry(struct outbox *outbox, const char *start, usec now);

/* Publishes each change that only waits for its pace, of the topics that begin with `start`. */
void outbox_release(struct outbox *outbox, const char *start);

/* Lets each topic have only half an hour's changes in a row, so that noise costs a wake little. */
void outbox_shorten_allowances(struct outbox *outbox, usec now);

/* These make one topic, or each that is due by now, owed and due at once, unless it is removed. */
void topic_owe(struct topic *topic);
void outbox_owe_due(struct outbox *outbox, usec now);
bool outbox_owes(const struct outbox *outbox);

/* Returns whether a topic is to go at once, even if RETAINED_GAP still holds it. */
bool outbox_has_urgent(const struct outbox *outbox);

/* Returns when the next topic can go. One that is not urgent counts as due `slack` later. */
usec outbox_next_due(const struct outbox *outbox, usec slack);

/* Returns the topic to publish next. One must be due. */
struct topic *outbox_find_due(const struct outbox *outbox, usec now);

void outbox_sent(struct outbox *outbox, struct topic *topic, usec now);
void outbox_acknowledged(struct outbox *outbox, struct topic *topic, usec now);
