/* Reads the top-level keys of a configuration, and those of each device. */
#include "lib/config/load.h"

#include "lib/base/array.h"
#include "lib/base/text.h"
#include "lib/config/sections.h"
#include "lib/devices/catalog.h"
#include "lib/j1939/diagnostics.h"

#include <errno.h>
#include <stdlib.h>

#define DEFAULT_ADDRESS 251
#define DEFAULT_RESTART_MS 100
#define INTERFACE_NAME_MAX 15
#define SOCKET_PATH_MAX 107

void *config_take(struct config *config, const struct tree *node, size_t count, size_t size,
                  struct problem *problem)
{
    void *memory = arena_take(&config->arena, count, size);

    if (!memory)
        tree_complain(problem, node, "%s", strerror(ENOMEM));
    return memory;
}

static bool read_name(const struct tree *map, const char *key, size_t longest, const char **value,
                      struct problem *problem)
{
    return read_text(map, key, longest, value, problem) &&
           (**value || refuse_at(problem, tree_child(map, key), "it must not be empty"));
}

static bool read_interface(struct bus_config *bus, const struct tree *map, struct problem *problem)
{
    static const char prefix[] = "unix:";
    const struct tree *node = tree_child(map, "interface");

    if (!read_name(map, "interface", strlen(prefix) + SOCKET_PATH_MAX, &bus->interface, problem))
        return false;
    if (strncmp(bus->interface, prefix, strlen(prefix)) == 0 && bus->interface[strlen(prefix)])
        bus->unix_path = bus->interface + strlen(prefix);
    else if (strlen(bus->interface) > INTERFACE_NAME_MAX || strpbrk(bus->interface, "/: "))
        return refuse_at(problem, node, "\"%s\" is neither an interface such as can0 nor unix:PATH",
                         bus->interface);
    return true;
}

static bool read_bitrate(struct bus_config *bus, const struct tree *map, struct problem *problem)
{
    static const char *const units[] = {"", "bit/s", "bit", "bps", "b/s", "baud"};
    const struct tree *node = tree_child(map, "bitrate");
    const char *end = NULL;
    decimal rate = 0;

    if (!node || !expect_shape(node, SHAPE_SCALAR, problem))
        return !node;
    if (decimal_parse(node->text, &end, &rate) == 0 && rate > 0 && rate <= UNITS(1000000)) {
        end += strspn(end, " ");
        int factor = *end == 'k' || *end == 'K' ? 1000 : *end == 'm' || *end == 'M' ? 1000000 : 1;
        end += factor > 1;
        rate = rate <= UNITS(1000000) / factor ? rate * factor : 0;
        for (size_t i = 0; i < ARRAY_LENGTH(units); i++)
            if (strcasecmp(end, units[i]) == 0 && rate >= UNITS(10000) && rate % UNITS(1) == 0)
                bus->bitrate = (uint32_t)(rate / UNITS(1));
    }
    return bus->bitrate || refuse_at(problem, node,
                                     "\"%.60s\" is not a bitrate from 10k to 1M; "
                                     "write it as 250000 or 250k",
                                     node->text);
}

static bool read_bus(struct bus_config *bus, const struct tree *map, struct problem *problem)
{
    static const char *const keys[] = {"interface", "bitrate", "restart_ms",
                                       "mode",      "address", NULL};
    static const char *const modes[] = {"active", "listen", NULL};
    size_t mode = 0;

    *bus = (struct bus_config){
        .interface = "can0", .restart_ms = DEFAULT_RESTART_MS, .address = DEFAULT_ADDRESS};
    if (!expect_keys(map, keys, 0, problem) || !read_interface(bus, map, problem) ||
        !read_bitrate(bus, map, problem) ||
        !read_integer(map, "restart_ms", 0, 3600000, &bus->restart_ms, problem) ||
        !read_choice(map, "mode", modes, &mode, problem) ||
        !read_byte(map, "address", 0, ADDRESS_MAX, &bus->address, problem))
        return false;
    bus->listen = mode == 1;
    bus->fixed_address = tree_child(map, "address");
    bus->has_restart_ms = tree_child(map, "restart_ms");
    if (bus->has_restart_ms && !bus->bitrate)
        return refuse_at(problem, tree_child(map, "restart_ms"),
                         "it needs bus.bitrate; without that the link is left alone");
    return true;
}

static bool read_socket(struct config *config, const struct tree *map, struct problem *problem)
{
    static const char *const keys[] = {"path", "write_group", NULL};

    config->socket_path = SOCKET_DEFAULT_PATH;
    config->write_group = "canbatt";
    if (!expect_keys(map, keys, 0, problem))
        return false;
    config->write_group_given = tree_child(map, "write_group");
    return read_name(map, "path", SOCKET_PATH_MAX, &config->socket_path, problem) &&
           read_name(map, "write_group", 64, &config->write_group, problem);
}

static bool read_faults(struct config *config, struct device_config *device,
                        const struct tree *list, struct problem *problem)
{
    static const char *const keys[] = {"spn", "fmi", "text", "level", "advice", NULL};

    if (!list || !expect_shape(list, SHAPE_LIST, problem))
        return !list;
    struct fault_text *texts = config_take(config, list, list->count + 1, sizeof *texts, problem);
    struct fault_text *entry = texts;
    if (!texts)
        return false;
    for (const struct tree *map = list->children; map; map = map->next, entry++) {
        struct fault_text read = {.fmi = ANY_FMI, .level = LEVEL_CRITICAL};

        if (!expect_keys(map, keys, 1, problem) ||
            !read_integer(map, "spn", 1, SPN_NOT_AVAILABLE - 1, &read.spn, problem) ||
            !read_byte(map, "fmi", 0, 31, &read.fmi, problem) ||
            !read_text(map, "text", ALARM_TEXT_MAX, &read.text, problem) ||
            !read_text(map, "advice", ADVICE_MAX, &read.advice, problem) ||
            !read_level(map, "level", &read.level, problem))
            return false;
        if (map->count == (read.fmi == ANY_FMI ? 1 : 2))
            return refuse_at(problem, map, "it needs a text, a level or advice");
        const struct fault_text *earlier = fault_text_find(texts, read.spn, read.fmi);
        if (earlier && earlier->fmi == read.fmi)
            return read.fmi == ANY_FMI
                       ? refuse_at(problem, map, "%u has two entries without fmi", read.spn)
                       : refuse_at(problem, map, "%u/%u has two entries", read.spn, read.fmi);
        *entry = read;
    }
    device->fault_texts = texts;
    device->has_dm1 |= list->count > 0;
    return true;
}

static bool read_type(struct device_config *device, const struct tree *map, struct problem *problem)
{
    const char *types[32] = {NULL};
    size_t choice = 0;

    for (size_t i = 0; i + 1 < ARRAY_LENGTH(types) && codecs[i]; i++)
        types[i] = codecs[i]->type;
    bool read = read_choice(map, "type", types, &choice, problem);
    device->codec = codecs[choice];
    device->address = device->codec->default_address;
    device->has_dm1 = device->codec->has_dm1;
    return read;
}

static bool read_address(const struct config *config, struct device_config *device,
                         const struct tree *map, struct problem *problem)
{
    const struct codec *codec = device->codec;
    const struct tree *given = tree_child(map, "address");
    const struct tree *node = given ? given : map;

    if (!read_byte(map, "address", codec->address_min, codec->address_max, &device->address,
                   problem))
        return false;
    if (device->address == ADDRESS_NULL)
        return refuse_at(problem, map, "the key \"address\" is missing; type %s has no default",
                         codec->type);
    if (config->bus.fixed_address && device->address == config->bus.address)
        return refuse_at(problem, node, "0x%02X is our own address, in bus.address",
                         device->address);
    for (const struct device_config *other = config->devices; other < device; other++)
        if (other->address == device->address)
            return refuse_at(problem, node,
                             "%s has address 0x%02X too, and two devices at one "
                             "address cannot be told apart",
                             other->name, device->address);
    return true;
}

static bool read_j1939_name(const struct config *config, struct device_config *device,
                            const struct tree *node, struct problem *problem)
{
    if (!node)
        return true;
    if (!device->codec->owns_name)
        return refuse_at(problem, node, "type %s is not followed by NAME", device->codec->type);
    if (!expect_shape(node, SHAPE_SCALAR, problem) ||
        !parse_integer(node, node->text, 1, UINT64_MAX, &device->j1939_name, problem))
        return false;
    if (!device->codec->owns_name(device->j1939_name))
        return refuse_at(problem, node, "manufacturer %u with function %u is no %s",
                         name_manufacturer(device->j1939_name), name_function(device->j1939_name),
                         device->codec->product);
    for (const struct device_config *other = config->devices; other < device; other++)
        if (other->j1939_name == device->j1939_name)
            return refuse_at(problem, node, "%s has this NAME too", other->name);
    return true;
}

static bool read_device(struct config *config, const struct tree *map, struct problem *problem)
{
    static const char *const keys[] = {
        "type",  "address", "j1939_name", "allow_assumed_writes", "signals",  "faults",
        "feeds", "alarms",  "sleeps",     "awake_with",           "optional", "other_faults",
        NULL};
    struct device_config *device = &config->devices[config->device_count++];

    device->name = map->key;
    device->other_faults = LEVEL_CRITICAL;
    if (!expect_name(map, DEVICE_NAME_MAX, "_-", problem))
        return false;
    const struct tree *type = map->shape == SHAPE_MAP ? tree_child(map, "type") : NULL;
    if (type && strcasecmp(type->text, battery_codec.type) == 0)
        return read_type(device, map, problem);
    /* A mistyped type comes before the keys that only the right one has. */
    return (!type || read_type(device, map, problem)) && expect_keys(map, keys, 1, problem) &&
           read_address(config, device, map, problem) &&
           read_level(map, "other_faults", &device->other_faults, problem) &&
           read_j1939_name(config, device, tree_child(map, "j1939_name"), problem) &&
           read_flag(map, "allow_assumed_writes", &device->allow_assumed_writes, problem) &&
           read_faults(config, device, tree_child(map, "faults"), problem) &&
           read_flag(map, "sleeps", &device->sleeps, problem) &&
           read_flag(map, "optional", &device->optional, problem) &&
           read_signals(config, device, map, problem) && read_alarms(config, device, map, problem);
}

static bool read_awake_with(const struct config *config, struct device_config *device,
                            const struct tree *node, struct problem *problem)
{
    if (!node || !expect_shape(node, SHAPE_SCALAR, problem))
        return !node;
    struct nearest nearest = {.word = node->text};
    if (!device->sleeps)
        return refuse_at(problem, node,
                         "it needs sleeps: true; without that, silence is always a failure");
    for (size_t i = 0; i < config->device_count; i++) {
        if (strcmp(config->devices[i].name, node->text) == 0)
            device->awake_with = &config->devices[i];
        nearest_offer(&nearest, config->devices[i].name);
    }
    if (device->awake_with == device)
        return refuse_at(problem, node, "it names another device, not this one");
    return device->awake_with || refuse_at(problem, node, "no device is named \"%.60s\"%s",
                                           node->text, nearest_hint(&nearest).text);
}

static bool read_devices(struct config *config, const struct tree *devices, struct problem *problem)
{
    if (devices->shape == SHAPE_EMPTY)
        return refuse_at(problem, devices, "there is none; add one, as \"" EXAMPLE_DEVICE "\"");
    if (!expect_shape(devices, SHAPE_MAP, problem))
        return false;
    if (devices->count > DEVICES_MAX)
        return refuse_at(problem, devices, "%zu devices, and the limit is %d", devices->count,
                         DEVICES_MAX);
    for (const struct tree *map = devices->children; map; map = map->next)
        if (!read_device(config, map, problem))
            return false;
    struct device_config *device = config->devices;
    for (const struct tree *map = devices->children; map; map = map->next, device++)
        if (device->codec->is_battery && !read_battery(config, device, map, problem))
            return false;
    device = config->devices;
    for (const struct tree *map = devices->children; map; map = map->next, device++) {
        if (!read_feeds(config, device, tree_child(map, "feeds"), problem) ||
            !read_awake_with(config, device, tree_child(map, "awake_with"), problem))
            return false;
    }
    return true;
}

/* Takes over `arena`, in which `root` lives. */
static struct config *from_tree(struct arena *arena, const struct tree *root,
                                struct problem *problem)
{
    static const char *const keys[] = {"devices", "bus", "socket", "state_dir", NULL};
    struct config *config = root ? calloc(1, sizeof *config) : NULL;

    if (!config) {
        if (root)
            tree_complain(problem, root, "%s", strerror(ENOMEM));
        arena_free(arena);
        return NULL;
    }
    config->arena = *arena;
    config->state_dir = STATE_DEFAULT_DIR;
    if (expect_keys(root, keys, 1, problem) &&
        read_bus(&config->bus, tree_child(root, "bus"), problem) &&
        read_socket(config, tree_child(root, "socket"), problem) &&
        read_name(root, "state_dir", 1024, &config->state_dir, problem) &&
        read_devices(config, tree_child(root, "devices"), problem))
        return config;
    config_free(config);
    return NULL;
}

struct config *config_load(const char *path, struct problem *problem)
{
    size_t size = 0;
    char *data = tree_read_file(path, &size, problem);
    struct config *config = data ? config_parse(path, data, size, problem) : NULL;

    free(data);
    return config;
}

struct config *config_parse(const char *file, const void *data, size_t size,
                            struct problem *problem)
{
    struct arena arena = {0};
    struct config *config =
        from_tree(&arena, tree_parse(&arena, file, data, size, problem), problem);

    if (!config)
        return NULL;
    config->source = arena_copy(&config->arena, data, size);
    config->source_size = size;
    if (config->source)
        return config;
    problem_set(problem, ERROR_BUSY, "%s: %s", file, strerror(ENOMEM));
    config_free(config);
    return NULL;
}

void config_free(struct config *config)
{
    if (config)
        arena_free(&config->arena);
    free(config);
}
