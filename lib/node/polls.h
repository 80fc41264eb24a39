/* What we ask the devices: their NAME, identification, faults, and values sent only on change. */
#pragma once

#include "lib/state/table.h"

struct node;

enum { POLL_NAME, POLL_COMPONENT, POLL_SOFTWARE, POLL_DM1, POLL_DM2, POLL_REFRESH, POLL_COUNT };

struct poll {
    bool armed;
    bool reversed; /* the form of the last try */
    unsigned tries;
    usec due;
    usec not_before;
};

/* Zeroed, nothing is asked. */
struct polls {
    struct poll each[POLL_COUNT];
    bool reversed; /* the form of Request that the device last answered */
    bool faulty;   /* its last DM1 had a fault */
};

/* Asks again for all that is not known, or for nothing while we have no address. */
void polls_restart(struct node *node, usec now);
void polls_hear(struct node *node, const struct event *event);
void polls_acknowledged(struct node *node, struct device *device, uint32_t pgn, uint8_t code);
void polls_tick(struct node *node, usec now);

/* Asks every node for its claim, unless that was done a moment ago. */
void polls_census(struct node *node, usec now);

/* Asks a device to repeat its values, if it can. */
void polls_refresh(struct node *node, const struct device *device, usec now);

/* Marks the device's stored faults as stale and asks for them, if it can. */
void polls_ask_stored(struct node *node, struct device *device, usec now);
bool polls_await_stored(const struct node *node, const struct device *device);
