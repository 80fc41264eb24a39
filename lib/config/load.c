/* Reads the top-level keys of a configuration, and those of each device. */
#include "lib/config/load.h"

#include "lib/base/array.h"
#include "lib/config/sections.h"
#include "lib/devices/catalog.h"
#include "lib/j1939/diagnostics.h"

#define DEFAULT_ADDRESS 251
#define DEFAULT_RESTART_MS 100
#define INTERFACE_NAME_MAX 15
#define SOCKET_PATH_MAX 107

static const char *read_name(const struct tree *map, const char *key, size_t longest,
                             const char *otherwise)
{
    const char *name = read_text(map, key, longest, otherwise);

    if (!*name)
        reject(tree_child(map, key), "it must not be empty");
    return name;
}

static void read_interface(struct bus_config *bus, const struct tree *map)
{
    static const char prefix[] = "unix:";

    bus->interface = read_name(map, "interface", strlen(prefix) + SOCKET_PATH_MAX, "can0");
    if (text_starts_with(bus->interface, prefix) && bus->interface[strlen(prefix)])
        bus->unix_path = bus->interface + strlen(prefix);
    else if (strlen(bus->interface) > INTERFACE_NAME_MAX || strpbrk(bus->interface, "/: "))
        reject(tree_child(map, "interface"),
               "\"%s\" is neither an interface such as can0 nor unix:PATH", bus->interface);
}

/* Returns 0 if the text is no bitrate. */
static uint32_t parse_bitrate(const char *text)
{
    static const char *const units[] = {"", "bit/s", "bit", "bps", "b/s", "baud"};
    const char *end = NULL;
    decimal rate = 0;

    if (decimal_parse(text, &end, &rate) < 0 || rate <= 0)
        return 0;
    end += strspn(end, " ");
    int factor = *end == 'k' || *end == 'K' ? 1000 : *end == 'm' || *end == 'M' ? 1000000 : 1;
    end += factor > 1;
    rate = rate <= UNITS(1000000) / factor ? rate * factor : 0;
    for (size_t i = 0; i < ARRAY_LENGTH(units); i++)
        if (strcasecmp(end, units[i]) == 0 && rate >= UNITS(10000) && rate % UNITS(1) == 0)
            return (uint32_t)(rate / UNITS(1));
    return 0;
}

static void read_bus(struct bus_config *bus, const struct tree *map)
{
    static const char *const keys[] = {"interface", "bitrate", "restart_ms",
                                       "mode",      "address", NULL};
    static const char *const modes[] = {"active", "listen", NULL};

    check_keys(map, keys, 0);
    read_interface(bus, map);
    const struct tree *bitrate = read_node(map, "bitrate", SHAPE_SCALAR);
    bus->bitrate = bitrate ? parse_bitrate(bitrate->text) : 0;
    if (bitrate && !bus->bitrate)
        reject(bitrate, "\"%.60s\" is not a bitrate from 10k to 1M; write it as 250000 or 250k",
               bitrate->text);
    bus->restart_ms = read_integer(map, "restart_ms", 0, 3600000, DEFAULT_RESTART_MS);
    bus->listen = read_choice(map, "mode", modes, 0) == 1;
    bus->address = (uint8_t)read_integer(map, "address", 0, ADDRESS_MAX, DEFAULT_ADDRESS);
    bus->fixed_address = tree_child(map, "address");
    bus->has_restart_ms = tree_child(map, "restart_ms");
    if (bus->has_restart_ms && !bus->bitrate)
        reject(tree_child(map, "restart_ms"),
               "it needs bus.bitrate; without that the link is left alone");
}

static void read_socket(struct config *config, const struct tree *map)
{
    static const char *const keys[] = {"path", "write_group", NULL};

    check_keys(map, keys, 0);
    config->socket_path = read_name(map, "path", SOCKET_PATH_MAX, SOCKET_DEFAULT_PATH);
    config->write_group = read_name(map, "write_group", 64, "canbatt");
    config->write_group_given = tree_child(map, "write_group");
}

static void read_faults(struct device_config *device, const struct tree *list)
{
    static const char *const keys[] = {"spn", "fmi", "text", "level", "advice", NULL};
    struct fault_text *texts = list ? tree_take(list, list->count + 1, sizeof *texts) : NULL;

    if (!texts)
        return;
    device->fault_texts = texts;
    device->has_dm1 |= list->count > 0;
    for_each_child (map, list) {
        struct fault_text read = {0};

        check_keys(map, keys, 1);
        read.spn = read_integer(map, "spn", 1, SPN_NOT_AVAILABLE - 1, 0);
        read.fmi = (uint8_t)read_integer(map, "fmi", 0, 31, ANY_FMI);
        read.text = read_text(map, "text", ALARM_TEXT_MAX, NULL);
        read.advice = read_text(map, "advice", ADVICE_MAX, NULL);
        read.level = read_level(map, "level", LEVEL_CRITICAL);
        if (map->count == (read.fmi == ANY_FMI ? 1 : 2))
            reject(map, "it needs a text, a level or advice");
        const struct fault_text *earlier = fault_text_find(device->fault_texts, read.spn, read.fmi);
        if (earlier && read.fmi == ANY_FMI)
            reject(map, "%u has two entries without fmi", read.spn);
        else if (earlier && earlier->fmi == read.fmi)
            reject(map, "%u/%u has two entries", read.spn, read.fmi);
        *texts++ = read;
    }
}

static const struct codec *read_type(const struct tree *map)
{
    const char *types[32] = {NULL};

    for (size_t i = 0; i + 1 < ARRAY_LENGTH(types) && codecs[i]; i++)
        types[i] = codecs[i]->type;
    return codecs[read_choice(map, "type", types, 0)];
}

static void read_address(const struct config *config, struct device_config *device,
                         const struct tree *map)
{
    const struct codec *codec = device->codec;
    const struct tree *given = tree_child(map, "address");
    const struct tree *node = given ? given : map;

    device->address = (uint8_t)read_integer(map, "address", codec->address_min, codec->address_max,
                                            codec->default_address);
    if (device->address == ADDRESS_NULL)
        reject(map, "the key \"address\" is missing; type %s has no default", codec->type);
    if (config->bus.fixed_address && device->address == config->bus.address)
        reject(node, "0x%02X is our own address, in bus.address", device->address);
    for (const struct device_config *other = config->devices; other < device; other++)
        if (other->address == device->address)
            reject(node,
                   "%s has address 0x%02X too, and two devices at one address cannot be told apart",
                   other->name, device->address);
}

static void read_j1939_name(const struct config *config, struct device_config *device,
                            const struct tree *map)
{
    const struct codec *codec = device->codec;

    if (!codec->owns_name && tree_child(map, "j1939_name"))
        reject(tree_child(map, "j1939_name"), "type %s is not followed by NAME", codec->type);
    const struct tree *node = read_node(map, "j1939_name", SHAPE_SCALAR);
    if (!node || !codec->owns_name)
        return;
    device->j1939_name = parse_integer(node, node->text, 1, UINT64_MAX);
    if (!codec->owns_name(device->j1939_name))
        reject(node, "manufacturer %u with function %u is no %s",
               name_manufacturer(device->j1939_name), name_function(device->j1939_name),
               codec->product);
    for (const struct device_config *other = config->devices; other < device; other++)
        if (other->j1939_name == device->j1939_name)
            reject(node, "%s has this NAME too", other->name);
}

static void read_device(struct config *config, const struct tree *map)
{
    static const char *const keys[] = {
        "type",  "address", "j1939_name", "allow_assumed_writes", "signals",  "faults",
        "feeds", "alarms",  "sleeps",     "awake_with",           "optional", "other_faults",
        NULL};
    struct device_config *device = &config->devices[config->device_count++];

    check_name(map, DEVICE_NAME_MAX, "_-");
    device->name = map->key;
    /* A mistyped type comes before the keys that only the right one has. */
    device->codec = read_type(map);
    device->address = device->codec->default_address;
    device->has_dm1 = device->codec->has_dm1;
    device->other_faults = LEVEL_CRITICAL;
    if (device->codec->is_battery || !check_keys(map, keys, 1))
        return;
    read_address(config, device, map);
    device->other_faults = read_level(map, "other_faults", device->other_faults);
    read_j1939_name(config, device, map);
    device->allow_assumed_writes = read_flag(map, "allow_assumed_writes", false);
    read_faults(device, read_node(map, "faults", SHAPE_LIST));
    device->sleeps = read_flag(map, "sleeps", false);
    device->optional = read_flag(map, "optional", false);
    read_signals(device, map);
    read_alarms(device, map);
}

static void read_awake_with(const struct config *config, struct device_config *device,
                            const struct tree *node)
{
    if (!node)
        return;
    struct nearest nearest = {.word = node->text};
    if (!device->sleeps)
        reject(node, "it needs sleeps: true; without that, silence is always a failure");
    for (size_t i = 0; i < config->device_count; i++) {
        if (strcmp(config->devices[i].name, node->text) == 0)
            device->awake_with = &config->devices[i];
        nearest_offer(&nearest, config->devices[i].name);
    }
    if (device->awake_with == device)
        reject(node, "it names another device, not this one");
    else if (!device->awake_with)
        reject(node, "no device is named \"%.60s\"%s", node->text, nearest_hint(&nearest).text);
}

static void read_devices(struct config *config, const struct tree *devices)
{
    if (!devices)
        return;
    if (devices->shape == SHAPE_EMPTY)
        reject(devices, "there is none; add one, as \"" EXAMPLE_DEVICE "\"");
    if (devices->count > DEVICES_MAX)
        reject(devices, "%zu devices, and the limit is %d", devices->count, DEVICES_MAX);
    for_each_child (map, devices)
        read_device(config, map);
    struct device_config *end = config->devices + config->device_count;
    for (struct device_config *device = config->devices; device < end; device++)
        if (device->codec->is_battery)
            read_battery(config, device, tree_child(devices, device->name));
    for (struct device_config *device = config->devices; device < end; device++) {
        const struct tree *map = tree_child(devices, device->name);

        read_feeds(config, device, map);
        read_awake_with(config, device, read_node(map, "awake_with", SHAPE_SCALAR));
    }
}

/* Takes over `arena`, in which `root` lives. The configuration is put there too. */
static struct config *from_tree(struct arena *arena, const struct tree *root)
{
    static const char *const keys[] = {"devices", "bus", "socket", "state_dir", NULL};
    struct config *config = check_keys(root, keys, 1) ? tree_take(root, 1, sizeof *config) : NULL;

    if (config) {
        read_bus(&config->bus, tree_child(root, "bus"));
        read_socket(config, tree_child(root, "socket"));
        config->state_dir = read_name(root, "state_dir", 1024, STATE_DEFAULT_DIR);
        read_devices(config, read_node(root, "devices", SHAPE_MAP));
        config->source = root->document->source;
        config->source_size = root->document->source_size;
        config->arena = *arena;
    }
    if (config && !tree_failed(root))
        return config;
    arena_free(arena);
    return NULL;
}

struct config *config_load(const char *path, struct problem *problem)
{
    struct arena arena = {0};

    return from_tree(&arena, tree_load(&arena, path, problem));
}

struct config *config_parse(const char *file, const void *data, size_t size,
                            struct problem *problem)
{
    struct arena arena = {0};

    return from_tree(&arena, tree_parse(&arena, file, data, size, problem));
}

void config_free(struct config *config)
{
    if (config)
        arena_free(&(struct arena){config->arena.blocks});
}
