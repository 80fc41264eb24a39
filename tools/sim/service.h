/* What a node that keeps to J1939 does: it claims an address, sends DM1, and answers Requests. */
#pragma once

#include "tools/sim/claimant.h"
#include "tools/sim/trouble.h"

struct service {
    /* The model's to set. */
    struct trouble_log log;
    const char *software;
    const char *component; /* or NULL */
    uint32_t present;      /* the codes whose cause is there now */
    bool latching;         /* a code stays active until DM11 */
    bool no_dm1;
    bool refuses_clearing;

    struct claimant claim;
    struct courier to_all;
    struct courier to_one;
    usec dm1_due;
};

/* `name` gets the unit's address as its identity number, unless the configuration gives a NAME. */
void service_power_up(struct service *service, const struct unit *unit, uint64_t name, usec now);

/* Whether it holds an address, and has waited long enough to use it. */
bool service_may_send(const struct service *service, usec now);

/* Returns when to call again, or NEVER. */
usec service_step(struct service *service, const struct unit *unit, usec now);
enum reaction service_hear(struct service *service, struct unit *unit,
                           const struct message *message, usec now);
