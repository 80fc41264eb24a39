/* A simulated node's address claim. */
#pragma once

#include "tools/sim/unit.h"

#define NAME_CAN_MOVE (UINT64_C(1) << 63)

struct claimant {
    uint64_t name;
    usec quiet_until; /* NEVER while it has no address */
    bool taken[ADDRESS_GLOBAL + 1];
};

void claimant_start(struct claimant *claim, const struct unit *unit, uint64_t name, usec now);

/* Says which address the unit holds, or that it has none. */
void claimant_announce(const struct claimant *claim, const struct unit *unit);

/* Takes another node's claim. True if the unit lost its address to it. */
bool claimant_contest(struct claimant *claim, struct unit *unit, const struct message *message,
                      usec now);

struct can_frame claimant_frame(uint64_t name, uint8_t address);
