/* The mirror is the daemon's state as last heard, and puts each change into the outbox. It outlives
 * a connection, so an alarm or a fault is announced only when it really comes or goes. */
#pragma once

#include "tools/mqtt/health_mirror.h"

struct mirror {
    struct outbox *outbox;
    json_t *bus;
    json_t *devices;
    json_t *described; /* the description of each signal, by name */
    json_t *published; /* the same, of those that are published */
    json_t *readings;  /* of those too, each an object or the text of one */
    json_t *faults;
    json_t *fault_quality;
    struct health_mirror health;
    bool lacks_ages; /* a watch has told of a change that only a reply to get can date */
    bool lapsed;     /* at least once */
    bool current;    /* a daemon has answered since the last lapse; payloads say if not */
    bool fresh;      /* until it has answered in full, unchanged state goes into the outbox too */
};

void mirror_init(struct mirror *mirror, struct outbox *outbox);
void mirror_free(struct mirror *mirror);

/* These take the replies to describe, watch, status and faults, which first come in this order.
 * A reply to get is taken like one to watch, and either may hold only some of the values. */
void mirror_take_description(struct mirror *mirror, json_t *reply);
void mirror_take_values(struct mirror *mirror, json_t *reply);
void mirror_take_status(struct mirror *mirror, json_t *reply);
void mirror_take_faults(struct mirror *mirror, json_t *reply);

/* These take the lines that a watch sends. */
void mirror_take_change(struct mirror *mirror, json_t *line);
void mirror_take_fault(struct mirror *mirror, json_t *line);

/* Returns whether a signal is an alarm that gives events. */
bool mirror_announces(const struct mirror *mirror, const char *name);

/* Adds an event on the daemon, unless the last one said the same. */
void mirror_announce_daemon(struct mirror *mirror, bool online);

/* For a stop that leaves the topics to the next run, this ends only the verdict. A change of a
 * battery that is held back goes now, since its figures will stand until that run. */
void mirror_leave(struct mirror *mirror);

/* Marks everything as no longer current. */
void mirror_lapse(struct mirror *mirror);
