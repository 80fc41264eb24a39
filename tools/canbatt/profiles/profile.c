/* Turns a profile's YAML into a list of settings for each device. */
#include "tools/canbatt/profiles/profile.h"

#include "tools/canbatt/caller.h"

#include <ctype.h>
#include <stdio.h>

bool profile_holds(const char *signal, const json_t *description)
{
    return strncmp(signal, "config.", strlen("config.")) == 0 &&
           member_flag(description, "writable");
}

/* "2.4 V" becomes "2.4V", but "2 4" must not become 24. */
static void join_unit(char *word, const char *text)
{
    const char *number = text + strspn(text, " ");
    size_t digits = strspn(number, "+-.0123456789");
    const char *rest = number + digits + strspn(number + digits, " ");

    if (digits == 0 || !(isalpha((unsigned char)*rest) || *rest == '%'))
        rest = number + digits;
    int length = sprintf(word, "%.*s%s", (int)digits, number, rest);
    while (length > 0 && word[length - 1] == ' ')
        word[--length] = '\0';
}

static bool read_setting(struct arena *arena, const char *device, const struct tree *node,
                         struct profile_setting *setting, struct problem *problem)
{
    char *name = arena_take(arena, 1, strlen(device) + strlen(node->key) + sizeof ".");
    char *value = arena_take(arena, 1, strlen(node->text) + 1);

    if (!name || !value)
        return refuse_at(problem, node, "out of memory");
    if (!expect_shape(node, SHAPE_SCALAR, problem))
        return false;
    sprintf(name, "%s.%s", device, node->key);
    join_unit(value, node->text);
    *setting = (struct profile_setting){.node = node, .name = name, .value = value};
    return is_one_word(value) || refuse_at(problem, node, "\"%.60s\" is not one value", node->text);
}

static bool read_device(struct arena *arena, const struct tree *node, struct profile_device *device,
                        struct problem *problem)
{
    static const char *const keys[] = {"settings", "type", NULL};
    const struct tree *settings = tree_child(node, "settings");

    device->node = node;
    device->type = tree_child(node, "type");
    if (!expect_keys(node, keys, 1, problem) || !expect_shape(settings, SHAPE_MAP, problem) ||
        !expect_shape(device->type, SHAPE_SCALAR, problem))
        return false;
    device->settings = arena_take(arena, settings->count + 1, sizeof *device->settings);
    if (!device->settings)
        return refuse_at(problem, node, "out of memory");
    struct profile_setting *next = device->settings;
    for (const struct tree *child = settings->children; child; child = child->next)
        if (!read_setting(arena, node->key, child, next++, problem))
            return false;
    return true;
}

/* The version is checked before anything else, since another version may have other keys. */
static bool check_version(const struct tree *root, struct problem *problem)
{
    const struct tree *version = tree_child(root, "version");

    if (!version)
        return refuse_at(problem, root,
                         "not a profile: it lacks \"version: %s\"; \"canbatt dump\" prints one",
                         PROFILE_VERSION);
    if (strcmp(version->text, PROFILE_VERSION) != 0)
        return refuse_at(problem, version, "this canbatt reads version %s, not \"%.60s\"",
                         PROFILE_VERSION, version->text);
    return true;
}

bool profile_load(struct profile *profile, const char *path, struct problem *problem)
{
    static const char *const keys[] = {"version", "devices", NULL};
    struct arena *arena = &profile->arena;
    const struct tree *root =
        tree_load(arena, strcmp(path, "-") == 0 ? "/dev/stdin" : path, problem);
    const struct tree *devices = tree_child(root, "devices");

    if (!root || !check_version(root, problem) || !expect_keys(root, keys, 2, problem) ||
        !expect_shape(devices, SHAPE_MAP, problem))
        return false;
    if (!devices->children)
        return refuse_at(problem, devices, "there is no device");
    profile->devices = arena_take(arena, devices->count + 1, sizeof *profile->devices);
    if (!profile->devices)
        return refuse_at(problem, root, "out of memory");
    struct profile_device *next = profile->devices;
    for (const struct tree *child = devices->children; child; child = child->next)
        if (!read_device(arena, child, next++, problem))
            return false;
    return true;
}
