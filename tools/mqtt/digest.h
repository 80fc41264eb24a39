/* The digest lets a run take over the topics that an earlier one left at the broker. It is a
 * retained checksum of their payloads, which is published once the held file has those payloads
 * and withdrawn before any of them changes. So if the broker has the digest of what the file says,
 * it has those payloads, whatever happened to the file, the broker or the options. */
#pragma once

#include "tools/mqtt/outbox.h"

#include <limits.h>

/* A zeroed one is never published. */
struct digest {
    char path[PATH_MAX + sizeof ".held"]; /* of the held file, beside the queue file, or "" */
    size_t size;                          /* of that file, or 0 if nothing can be appended to it */
    int error;                            /* of the last attempt to write it */
    size_t turn;                          /* the first of the topics that the next run renews */
    bool may_stand;                       /* the broker may hold one */
    bool up_to_date;                      /* one was published, and no topic has changed since */
    usec allowed_at;                      /* its allowance of renewals */
};

struct digest_text {
    char text[32];
};

/* Reads the held file into the outbox, and returns whether it had any topic. */
bool digest_open(struct digest *digest, const char *queue_path, struct outbox *outbox);

/* Returns the payload that stands for what the outbox has sent. */
struct digest_text digest_text(const struct outbox *outbox);

/* Returns when it is to be renewed, or NEVER. */
usec digest_due(const struct digest *digest, const struct outbox *outbox);

/* At a stop, this makes it due at once, with the restless topics too. */
void digest_complete(struct digest *digest, struct outbox *outbox);

/* Writes the held file. The caller then publishes the digest. */
void digest_renew(struct digest *digest, struct outbox *outbox, usec now);
