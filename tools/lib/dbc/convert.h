/* Converts one signal of a DBC file to the keys of a configuration. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/model/signal.h"
#include "tools/lib/dbc/sources.h"

struct conversion {
    const struct choice *choice; /* of its message */
    const struct dbc_signal *from;
    usec period;            /* or 0 if it is not known */
    char remarks[400];      /* what could not be carried over as it was; each starts with "; " */
    struct signal signal;   /* what it becomes, without its texts */
    struct buffer keys;     /* the same as a map on one line; the caller frees it */
    struct problem problem; /* why it is skipped */
};

/* Whether the signal only selects others, as the key `index` does. */
bool is_index_byte(const struct dbc_signal *signal);

/* Takes a conversion with its first three members set. Returns false if the signal is skipped. */
bool convert_signal(struct conversion *conversion);
