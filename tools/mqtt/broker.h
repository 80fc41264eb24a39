/* Keeps the bridge connected to the broker, and publishes what is in the outbox. */
#pragma once

#include "tools/mqtt/dial.h"
#include "tools/mqtt/digest.h"

#include <poll.h>

/* This is below libmosquitto's 20, so that it queues nothing. On a slow link, changes then wait in
 * the outbox, where a later one replaces an earlier one and an alarm can overtake them. */
#define IN_FLIGHT_MAX 16

enum message_kind { MESSAGE_STATUS, MESSAGE_EVENT, MESSAGE_TOPIC, MESSAGE_DIGEST, MESSAGE_KINDS };

/* A message that the broker has yet to acknowledge. */
struct publication {
    enum message_kind kind;
    size_t position;   /* of a topic in the outbox */
    bool owed;         /* as that topic was */
    uint32_t checksum; /* of its payload */
    int id;
    usec sent_at;
};

/* A broker that crashes comes back with an older copy of its data, the session included. Such a
 * copy lacks the last change that the broker acknowledged, so that change is the witness: if the
 * broker still has it, it has all before it. */
struct witness {
    const char *name;  /* of its topic */
    uint32_t checksum; /* of its payload */
    bool needed; /* a connection or a run has ended with news that the broker may not have stored */
    bool asked;  /* the broker has been asked for it, and has not finished its answer */
    bool seen;   /* in that answer */
};

/* Start with `outbox`, `dial.options` and `dial.done_fd` set. */
struct broker {
    struct outbox *outbox;
    usec now; /* of the present step */
    struct dial dial;
    bool dialling;
    usec retry_at;
    usec retry_pause;
    char last_failure[sizeof((struct dial *)NULL)->failure];
    bool swept; /* it has been asked for the topics that an earlier run left */
    struct witness witness;
    struct digest digest;

    struct mosquitto *handle; /* or NULL */
    usec connected_at;
    usec kept_alive_at;
    /* No message of a kind goes before then. All but the topics go one at a time. */
    usec free_at[MESSAGE_KINDS];
    bool retains;         /* it has acknowledged a retained message in this run */
    const char *status;   /* as published in this connection, or "" */
    const char *wanted;   /* the status to publish, or "" */
    uint64_t backlog_end; /* the number after the events that are older than that status */
    struct publication flight[IN_FLIGHT_MAX]; /* oldest first */
    size_t in_flight;
    usec burst_ends;
    size_t burst_count;
    int error; /* the first error of this connection */
};

/* Takes over what an earlier run left at the broker, and from now on keeps that beside this queue
 * file. Call it before the first step. */
void broker_remember(struct broker *broker, const char *queue_path);

/* Returns what to poll for. The descriptor may be -1. */
struct pollfd broker_wait(const struct broker *broker);

/* Connects, reads and publishes as needed, with `status` as the vehicle's status. Call it when poll
 * says so with `revents`, when the outbox has changed, and at the time that it returns. */
usec broker_step(struct broker *broker, const char *status, short revents, usec now);

/* Delivers what it can in a few seconds, with the status "offline", and hangs up. An attempt to
 * connect may still be going on. */
void broker_close(struct broker *broker);
