/* Checks an instance's name, and works out the paths of its files. */
#include "lib/config/instance.h"

#include "lib/model/config.h"

#include <stdio.h>

/* None of these needs escaping in a unit's name, a path, a label or a topic. */
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

static bool is_name(const char *name)
{
    size_t length = strspn(name, NAME_CHARACTERS);

    return length > 0 && length <= INSTANCE_NAME_MAX && !name[length] && *name != '-';
}

/* Puts the suffix before the extension of `plain`, or at its end. */
static void name_file(char out[INSTANCE_PATH_SIZE], const char *plain, const char *suffix)
{
    int stem = (int)strcspn(plain, ".");

    snprintf(out, INSTANCE_PATH_SIZE, "%.*s%s%s", stem, plain, suffix, plain + stem);
}

bool instance_init(struct instance *instance, const char *name, struct problem *problem)
{
    *instance = (struct instance){0};
    if (name && !is_name(name))
        return refuse(problem, ERROR_BAD_REQUEST,
                      "\"%.64s\" cannot name an instance: use 1 to %d letters, digits, _ and -, "
                      "and do not start with -",
                      name, INSTANCE_NAME_MAX);
    if (name) {
        snprintf(instance->name, sizeof instance->name, "%s", name);
        snprintf(instance->suffix, sizeof instance->suffix, "@%s", name);
    }
    name_file(instance->config_path, CONFIG_DEFAULT_PATH, instance->suffix);
    name_file(instance->socket_path, SOCKET_DEFAULT_PATH, instance->suffix);
    name_file(instance->state_dir, STATE_DEFAULT_DIR, instance->suffix);
    name_file(instance->history_dir, HISTORY_DEFAULT_DIR, instance->suffix);
    return true;
}

void instance_apply(const struct instance *instance, struct config *config)
{
    if (!*instance->name)
        return;
    if (strcmp(config->socket_path, SOCKET_DEFAULT_PATH) == 0)
        config->socket_path = instance->socket_path;
    if (strcmp(config->state_dir, STATE_DEFAULT_DIR) == 0)
        config->state_dir = instance->state_dir;
}

uint32_t instance_number(const struct instance *instance)
{
    uint32_t number = 0;

    for (const char *at = instance->name; *at; at++)
        number = number * 131 + (unsigned char)*at;
    return number;
}
