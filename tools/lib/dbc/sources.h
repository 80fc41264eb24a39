/* Chooses the messages of a DBC file that are imported, and finds the address that sends each. */
#pragma once

#include "lib/j1939/message.h"
#include "tools/lib/dbc/database.h"

/* This is also the placeholder that DBC files have for a destination. */
#define ANY_DESTINATION ADDRESS_NULL

struct import {
    const char *file;   /* its name, for people */
    char *const *names; /* of the messages to take, ending with NULL; none stands for all */
    uint8_t address;    /* for the messages whose source is a placeholder, or ADDRESS_NULL */
    /* This is told of each thing that is skipped or changed. The text is not yet safe to show. */
    void (*note)(void *context, const char *text);
    void *context;
};

struct choice {
    const struct dbc_message *message; /* NULL ends a list */
    uint32_t pgn;
    uint8_t source;
    uint8_t destination; /* or ANY_DESTINATION */
    bool skipped;
};

__attribute__((format(printf, 2, 3))) void import_note(const struct import *import,
                                                       const char *format, ...);

/* Fills a zeroed list, and notes each message that it skips. */
bool sources_choose(struct choice choices[DBC_MESSAGES_MAX + 1], const struct import *import,
                    const struct database *database, struct problem *problem);
