/* An instance is the daemon of one bus, with its files. A named instance, canbattd@NAME, has
 * "@NAME" in the name of each file. The plain one has no name. */
#pragma once

#include "lib/base/problem.h"

#include <stdint.h>

struct config;

#define INSTANCE_VARIABLE "CANBATT_INSTANCE"
#define INSTANCE_NAME_MAX 32
#define INSTANCE_PATH_SIZE 80
#define HISTORY_DEFAULT_DIR "/var/lib/canbatt-history"

struct instance {
    char name[INSTANCE_NAME_MAX + 1];   /* or "" */
    char suffix[INSTANCE_NAME_MAX + 2]; /* "@NAME" or "", for the names of further files */
    char config_path[INSTANCE_PATH_SIZE];
    char socket_path[INSTANCE_PATH_SIZE];
    char state_dir[INSTANCE_PATH_SIZE];
    char history_dir[INSTANCE_PATH_SIZE];
};

/* Fills in the instance of that name, or the plain one for NULL. Returns false for a bad name. */
bool instance_init(struct instance *instance, const char *name, struct problem *problem);

/* Gives a named instance its own socket and state folder where the configuration has those of the
 * plain one. `instance` must outlive `config`. */
void instance_apply(const struct instance *instance, struct config *config);

/* Returns a number that the name decides, and 0 for the plain instance. */
uint32_t instance_number(const struct instance *instance);
