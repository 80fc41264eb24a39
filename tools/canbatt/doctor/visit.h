/* A visit is one run of `canbatt doctor`: what it was asked to look at, and what it has found. */
#pragma once

#include "tools/canbatt/files/live_bus.h"
#include "tools/canbatt/files/log_file.h"
#include "tools/common/page.h"
#include "tools/common/reply.h"
#include "tools/common/subcommand.h"
#include "tools/lib/doctor/checks.h"
#include "tools/lib/doctor/excerpt.h"

struct visit {
    struct globals globals;
    char unit[64]; /* the daemon's, such as canbattd.service */
    const char *config_path;
    char daemons_path[1024]; /* the file that the daemon says it has read */
    const char *bundle_path; /* or NULL */
    struct log_file log;     /* without a path, the bus is listened to */
    struct live_bus bus;

    struct config *config; /* NULL if it is bad; then there is no exam either */
    struct exam *exam;
    struct excerpt excerpt;
    struct diagnosis diagnosis;
    bool mixes_channels; /* a device was heard on more than one */
    char source[600];    /* what was listened to, for people; "" if nothing was */

    /* These are the daemon's replies, or NULL. */
    json_t *status;
    json_t *values;
    json_t *health;
};

/* These three ask systemd and the daemon, and change nothing. */

/* Checks that the daemon runs and will after a reboot, and keeps its status. */
void service_check(struct visit *visit);

/* Checks that it runs this configuration, and gives the exam the claims that it has heard. */
void service_compare(struct visit *visit);

/* Fetches its values and findings, and lets them stand in for what the exam has not heard. */
void service_consult(struct visit *visit);

/* These put what it has found into words, or into JSON. */
void diagnosis_to_page(struct page *page, const struct visit *visit);
void diagnosis_to_json(struct buffer *out, const struct visit *visit);

/* Writes the archive that a user sends us, or complains and returns false. It redacts the
 * diagnosis in place, so print that first. */
bool bundle_write(struct visit *visit);
