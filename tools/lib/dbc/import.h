/* Writes a configuration from a DBC file, with a device of type j1939 for each source address. */
#pragma once

#include "lib/base/buffer.h"
#include "tools/lib/dbc/database.h"

struct import {
    const char *file;   /* its name, for people */
    char *const *names; /* of the messages to take, ending with NULL; none stands for all */
    uint8_t address;    /* for the messages whose source is a placeholder, or ADDRESS_NULL */
    /* This is told of each thing that is skipped or changed. The text is not yet safe to show. */
    void (*note)(void *context, const char *text);
    void *context;
};

/* If this returns true, `out` holds a configuration that loads. */
bool dbc_import(const struct import *import, const void *data, size_t size, struct buffer *out,
                struct problem *problem);

__attribute__((format(printf, 2, 3))) void import_note(const struct import *import,
                                                       const char *format, ...);
