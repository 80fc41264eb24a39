/* Turns a profile's YAML into a list of settings for each device. */
#include "tools/canbatt/profiles/profile.h"

#include "tools/canbatt/caller.h"

#include <ctype.h>
#include <stdio.h>

bool profile_holds(const char *signal, const json_t *description)
{
    return text_starts_with(signal, "config.") && member_flag(description, "writable");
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

static void read_setting(const struct tree *node, const char *device,
                         struct profile_setting *setting)
{
    char *name = tree_take(node, 1, strlen(device) + strlen(node->key) + sizeof ".");
    char *value = tree_take(node, 1, strlen(node->text) + 1);

    if (!name || !value || !read_node(node->parent, node->key, SHAPE_SCALAR))
        return;
    sprintf(name, "%s.%s", device, node->key);
    join_unit(value, node->text);
    *setting = (struct profile_setting){.node = node, .name = name, .value = value};
    if (!is_one_word(value))
        reject(node, "\"%.60s\" is not one value", node->text);
}

static void read_device(const struct tree *node, struct profile_device *device)
{
    static const char *const keys[] = {"settings", "type", NULL};

    check_keys(node, keys, 1);
    const struct tree *settings = read_node(node, "settings", SHAPE_MAP);
    if (!settings)
        return;
    device->node = node;
    device->type = read_node(node, "type", SHAPE_SCALAR);
    device->settings = tree_take(node, settings->count + 1, sizeof *device->settings);
    struct profile_setting *next = device->settings;
    for (const struct tree *child = settings->children; next && child; child = child->next)
        read_setting(child, node->key, next++);
}

bool profile_load(struct profile *profile, const char *path)
{
    static const char *const keys[] = {"version", "devices", NULL};
    const struct tree *root =
        tree_load(&profile->arena, strcmp(path, "-") == 0 ? "/dev/stdin" : path, &profile->problem);
    const struct tree *version = tree_child(root, "version");

    if (!root)
        return false;
    /* The version is checked before anything else, since another version may have other keys. */
    if (!version)
        reject(root, "not a profile: it lacks \"version: %s\"; \"canbatt dump\" prints one",
               PROFILE_VERSION);
    else if (strcmp(version->text, PROFILE_VERSION) != 0)
        reject(version, "this canbatt reads version %s, not \"%.60s\"", PROFILE_VERSION,
               version->text);
    check_keys(root, keys, 2);
    const struct tree *devices = read_node(root, "devices", SHAPE_MAP);
    if (!devices)
        return false;
    if (!devices->children)
        reject(devices, "there is no device");
    profile->devices = tree_take(root, devices->count + 1, sizeof *profile->devices);
    struct profile_device *next = profile->devices;
    for (const struct tree *child = devices->children; next && child; child = child->next)
        read_device(child, next++);
    return !tree_failed(root);
}
