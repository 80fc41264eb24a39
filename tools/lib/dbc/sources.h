/* Chooses the messages of a DBC file that are imported, and finds the address that sends each. */
#pragma once

#include "lib/j1939/message.h"
#include "tools/lib/dbc/import.h"

/* This is also the placeholder that DBC files have for a destination. */
#define ANY_DESTINATION ADDRESS_NULL

struct choice {
    const struct dbc_message *message;
    uint32_t pgn;
    uint8_t source;
    uint8_t destination; /* or ANY_DESTINATION */
    bool skipped;
};

struct choices {
    struct choice each[DBC_MESSAGES_MAX];
    size_t count;
};

/* Fills zeroed `choices`, and notes each message that it skips. */
bool sources_choose(struct choices *choices, const struct import *import,
                    const struct database *database, struct problem *problem);
