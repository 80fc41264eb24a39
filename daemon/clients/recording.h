/* Serves `record`: it hands the recorders the frames, and notes of all else that a replay needs to
 * come to the same verdict. While there is no recorder, every function here returns at once. */
#pragma once

#include "daemon/clients/client.h"
#include "daemon/clients/sieve.h"
#include "lib/node/node.h"

struct recording {
    struct node *node;
    struct clients *clients;

    struct sieve sieve;
    usec now; /* of the latest line */
    usec checkpoint_at;
    usec clock_checked;
    /* These are as the recorders last heard. */
    usec clock_offset;
    usec troubles[TROUBLE_COUNT];
    bool asks;
    uint8_t self;
};

/* This also sets the node's tap. */
void recording_init(struct recording *recording, struct node *node, struct clients *clients);

/* Answers the request of a client that is allowed to make it. */
bool recording_serve(struct recording *recording, struct client *client, struct request *request,
                     struct problem *problem);

void recording_event(struct recording *recording, const struct event *event);
void recording_finding(struct recording *recording, const struct finding *finding,
                       enum finding_change change);
void recording_link(struct recording *recording, const char *state, usec now);
void recording_write(struct recording *recording, const struct ucred *peer, const char *request,
                     const char *result, const char *old);
void recording_wake(struct recording *recording, usec since, usec now);
/* The state has changed in a way that no frame or note tells. */
void recording_checkpoint(struct recording *recording);
void recording_reload(struct recording *recording);
void recording_stop(struct recording *recording);

/* Notes what has changed without an event. Call it in each turn, and at recording_deadline. */
void recording_settle(struct recording *recording);
usec recording_deadline(const struct recording *recording);
