/* Keeps a device's diagnostic trouble codes, and lays out its DM1 and DM2. */
#pragma once

#include "tools/sim/sim_transport.h"

#define TROUBLES_MAX 8

enum { LAMP_PROTECT = 0x01, LAMP_AMBER = 0x04, LAMP_RED = 0x10, LAMP_MIL = 0x40 };

struct trouble_code {
    uint32_t spn; /* 0 ends a list */
    uint8_t fmi;
    uint8_t lamp; /* its bits in byte 0 */
};

struct trouble_log {
    const struct trouble_code *codes;
    uint32_t active; /* bit N is codes[N] */
    uint32_t stored; /* those that were active once, and are not now */
    uint8_t counts[TROUBLES_MAX];
};

/* Makes exactly those codes active that have their bit set. Returns whether that is a change. */
bool trouble_set(struct trouble_log *log, uint32_t causes);
void trouble_forget_stored(struct trouble_log *log);

/* Returns a message with the lamps and the codes in `which`, as J1939 lays them out. */
struct sim_message trouble_message(const struct trouble_log *log, uint32_t pgn, uint32_t which);
