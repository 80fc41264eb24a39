/* A comparison works out from a snapshot what a profile would change. */
#pragma once

#include "tools/canbatt/profiles/profile.h"
#include "tools/canbatt/snapshot.h"

struct comparison {
    struct snapshot snapshot;
    bool rewrite; /* what cannot be read back counts as different */
};

/* Checks that the device is there, is of the profile's type and has all of its settings. */
bool comparison_fits(const struct comparison *comparison, const struct profile_device *device,
                     struct problem *problem);

bool comparison_differs(const struct comparison *comparison, const struct profile_setting *setting);

/* Returns a setting that differs and must be written first and alone, or NULL. */
const struct profile_setting *comparison_first(const struct comparison *comparison,
                                               const struct profile_device *device);

/* Adds " NAME=VALUE" for each setting that differs, and returns how many. If one must be written
 * first and alone, all the ordinary settings are added too, since it may change them. */
size_t comparison_add_settings(const struct comparison *comparison,
                               const struct profile_device *device, struct buffer *request);

/* Prints a line for each difference. */
void comparison_print(const struct comparison *comparison, const struct profile_device *device);
