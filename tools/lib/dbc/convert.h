/* Converts one signal of a DBC file to the keys of a configuration. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/model/signal.h"
#include "tools/lib/dbc/sources.h"

struct conversion {
    const struct choice *choice; /* of its message */
    const struct dbc_signal *from;
    usec period;          /* or 0 if it is not known */
    char remarks[400];    /* what could not be carried over as it was; each starts with "; " */
    struct signal signal; /* what it becomes, without its texts */
};

/* Whether the signal only selects others, as the key `index` does. */
bool is_index_byte(const struct dbc_signal *signal);

/* Adds the keys as a map on one line, or returns false with the reason for skipping the signal. */
bool convert_signal(struct conversion *conversion, struct buffer *out, struct problem *problem);
