/* Reads a profile of settings, and checks it as far as is possible without the daemon. */
#pragma once

#include "lib/config/keys.h"

#include <jansson.h>

#define PROFILE_VERSION "1"

struct profile_setting {
    const struct tree *node;
    const char *name;  /* with its device's */
    const char *value; /* one word */
};

struct profile_device {
    const struct tree *node;          /* its key is the device's name */
    const struct tree *type;          /* or NULL */
    struct profile_setting *settings; /* they end with one without a node */
};

/* Start with a zeroed profile, and free its arena whatever happens. */
struct profile {
    struct profile_device *devices; /* they end with one without a node */
    struct arena arena;
    struct problem problem; /* what `reject` said of one of its nodes: "FILE:LINE: where: cause" */
};

/* The path "-" is standard input. A failure sets `problem`. */
bool profile_load(struct profile *profile, const char *path);

/* Returns whether a signal belongs in a profile. Controls and states of charge can be written too,
 * but they are one vehicle's state at one moment. */
bool profile_holds(const char *signal, const json_t *description);
