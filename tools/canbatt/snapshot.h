/* A snapshot holds all that the daemon knows now, for the subcommands that sum it up. */
#pragma once

#include "tools/canbatt/caller.h"

/* These come from the replies to status, describe, get and faults. A zeroed snapshot is empty. */
struct snapshot {
    json_t *bus;
    json_t *devices;
    json_t *signals;
    json_t *values;
    json_t *faults;
    json_t *fault_quality;
    json_t *health; /* the whole reply, if it was asked for */
};

/* Returns an exit status; after a failure the snapshot is empty. */
int snapshot_take(struct snapshot *snapshot, struct caller *caller);
/* Does the same, and adds the verdict on `devices`. That list ends with NULL; without any, or
 * without a list, the verdict is on all. */
int snapshot_take_with_health(struct snapshot *snapshot, struct caller *caller, char **devices);
/* Does that again for as long as the caller awaits the verdict. */
int snapshot_take_settled(struct snapshot *snapshot, struct caller *caller, char **devices);
/* Takes a snapshot. Just after a start, a device that is silent first gets its time to speak. */
int snapshot_take_once_heard(struct snapshot *snapshot, struct caller *caller);
void snapshot_free(struct snapshot *snapshot);

struct hint snapshot_nearest_device(const struct snapshot *snapshot, const char *device);

/* Returns EXIT_FAILED, with a suggestion in caller->failure, unless the device is configured. */
int snapshot_require_device(const struct snapshot *snapshot, struct caller *caller,
                            const char *device);

/* Returns true for a main reading of that device, except an optional one that it does not send. */
bool snapshot_is_main(const struct snapshot *snapshot, const char *name, const char *device);
