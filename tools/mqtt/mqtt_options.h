/* Declares the options of the bridge. */
#pragma once

#include "lib/base/usec.h"
#include "lib/config/instance.h"
#include "tools/mqtt/signal_filter.h"

#include <stdbool.h>

#define TOPIC_ROOT_SIZE 256
#define CREDENTIAL_SIZE 4096

struct mqtt_options {
    const struct instance *instance; /* set before the options are read */
    const char *host;
    int port;
    bool tls;
    bool retain;
    const char *ca_file; /* each of these three may be NULL */
    const char *cert_file;
    const char *key_file;
    char user[CREDENTIAL_SIZE]; /* or "" */
    char password[CREDENTIAL_SIZE];
    char root[TOPIC_ROOT_SIZE]; /* PREFIX/VEHICLE */
    char client_id[TOPIC_ROOT_SIZE];
    usec interval;
    usec max_age;  /* or 0 */
    int per_hour;  /* or 0 */
    int keepalive; /* in seconds */
    struct signal_filter filter;
    int queue_length;
    const char *queue_file; /* or NULL */
};

/* Only --max-age makes it safe to rely on what the broker retains, as it repairs that in time. */
static inline bool mqtt_options_keep_session(const struct mqtt_options *options)
{
    return options->max_age > 0 && options->retain;
}

/* Reads the command line and the credentials, or complains and returns false. */
bool mqtt_options_read(struct mqtt_options *options, int argc, char **argv);
