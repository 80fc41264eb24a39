/* A proposal is the configuration that `canbatt discover` suggests from a survey. */
#pragma once

#include "lib/model/link_info.h"
#include "tools/lib/discover/inventory.h"

struct proposal {
    struct inventory found; /* proposal_print takes it */
    const char *source;     /* where the frames came from, for people */
    const char *interface;  /* for the configuration, or NULL */
    const char *output;     /* the file to write, or NULL for standard output */
    struct link_info link;  /* zeroed unless the frames came from a link */
    bool json;
};

/* Prints or writes the configuration, and returns the exit status. If no device was found, it
 * prints what was heard on standard error instead. */
int proposal_print(struct proposal *proposal, const struct survey *survey);
