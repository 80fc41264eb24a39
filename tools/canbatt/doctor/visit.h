/* A visit is one run of `canbatt doctor`: what it was asked to look at, and what it has found. */
#pragma once

#include "tools/common/reply.h"
#include "tools/common/subcommand.h"
#include "tools/lib/doctor/checks.h"
#include "tools/lib/doctor/excerpt.h"

struct visit {
    struct globals globals;
    char unit[64]; /* the daemon's, such as canbattd.service */
    const char *config_path;
    char daemons_path[1024]; /* the file that the daemon says it has read */
    const char *log_path;    /* or NULL for the live bus */
    const char *channel;     /* or NULL */
    const char *bundle_path; /* or NULL */
    usec duration;

    struct config *config; /* NULL if it is bad; then there is no exam either */
    struct exam *exam;
    struct excerpt excerpt;
    struct diagnosis diagnosis;
    char source[600]; /* what was listened to, for people; "" if nothing was */

    /* These are the daemon's replies, or NULL. */
    json_t *status;
    json_t *values;
    json_t *health;
};
