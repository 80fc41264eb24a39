/* Entries for the journal, or lines on stderr where that is not the journal. Each topic has a
 * stable MESSAGE_ID, and a limit a minute for each device; what is over it is counted, and the
 * count logged. */
#pragma once

#include "lib/config/config.h"

#include <syslog.h>

enum topic {
    TOPIC_DAEMON,
    TOPIC_CONFIG,
    TOPIC_LINK,
    TOPIC_ADDRESS,
    TOPIC_STALLED,
    TOPIC_FRAMES_LOST,
    TOPIC_DEVICE_ONLINE,
    TOPIC_DEVICE_OFFLINE,
    TOPIC_DEVICE_NOTICE,
    TOPIC_ALARM,
    TOPIC_FAULT,
    TOPIC_WRITE,
    TOPIC_WRITE_REFUSED,
    TOPIC_WRITE_DENIED,
    TOPIC_STORE,
    TOPIC_CLIENT,
    TOPIC_SUPPRESSED,
    TOPIC_COUNT,
};

#define ENTRY_FIELDS_MAX 10

struct field {
    const char *name;  /* NULL ends a list */
    const char *value; /* NULL or "" leaves the field out */
};

struct entry {
    enum topic topic;
    int priority;
    const char *device; /* CANBATT_DEVICE, or NULL */
    size_t device_slot; /* whose quota it counts against: 1 + the index of a device, or 0 */
    struct field fields[ENTRY_FIELDS_MAX];
};

struct quota {
    usec until;
    uint32_t used;
};

struct journal {
    bool native;
    usec deadline;
    struct quota quotas[DEVICES_MAX + 1][TOPIC_COUNT];
};

void journal_init(struct journal *journal);
void journal_write(struct journal *journal, usec now, const struct entry *entry,
                   const char *message);

/* Logs the counts of the minutes that have ended by `now`. */
void journal_settle(struct journal *journal, usec now);
