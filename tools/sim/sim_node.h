/* A simulated J1939 node claims an address, sends DM1, and answers Requests. */
#pragma once

#include "tools/sim/trouble.h"

#define NAME_CAN_MOVE (UINT64_C(1) << 63)

/* The state of a model that is such a node begins with this struct. */
struct sim_node {
    /* The model sets these. */
    struct trouble_log log; /* its code N is caused by the unit's condition N */
    const char *software;   /* after a byte that counts its fields */
    const char *component;  /* or NULL */
    bool latching;          /* a code stays active until DM11 */
    bool no_dm1;
    bool refuses_clearing;

    uint64_t name;
    usec quiet_until; /* NEVER while it has no address */
    bool taken[ADDRESS_GLOBAL + 1];
    struct sim_transport to_all;
    struct sim_transport to_one;
    usec dm1_due;
};

struct can_frame sim_claim_frame(uint64_t name, uint8_t address);

/* `name` gets the unit's address as its identity number, unless the configuration gives a NAME. */
void sim_node_power_up(const struct unit *unit, uint64_t name, usec now);

/* Returns whether the node holds an address, and has waited long enough to use it. */
bool sim_node_step(struct unit *unit, usec now);
enum reaction sim_node_hear(struct unit *unit, const struct message *message, usec now);
