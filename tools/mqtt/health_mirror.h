/* The health mirror passes on the daemon's verdict, as the topic `health` and as events. */
#pragma once

#include "tools/mqtt/outbox.h"

/* It is a part of the mirror, which sets it up and frees it. */
struct health_mirror {
    struct outbox *outbox;
    json_t *verdict;   /* the last that was retained, or NULL */
    json_t *concerned; /* its keys are the devices whose findings have changed */
    bool provisional;  /* as the daemon's last reply was */
    usec renew_at;     /* the topic needs a new reply by then; NEVER while it has no verdict */
};

/* These take the reply to `health`, and the line that a watch sends. */
void health_mirror_take_reply(struct health_mirror *health, json_t *reply);
void health_mirror_take_event(struct health_mirror *health, json_t *line);

/* Publishes the readings that are held back for the devices whose findings have changed. Call it
 * once their readings are as new as the findings. */
void health_mirror_hurry_readings(struct health_mirror *health);

/* Says that there is no verdict now. */
void health_mirror_lapse(struct health_mirror *health);
