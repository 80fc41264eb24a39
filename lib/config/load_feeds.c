/* Reads the key `feeds`, which lists the values that are sent on to a device. */
#include "lib/config/sections.h"
#include "lib/devices/catalog.h"

static void find_source(const struct config *config, const struct tree *node, struct feed *feed)
{
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];
        size_t length = strlen(device->name);

        if (!text_starts_with(node->text, device->name) || node->text[length] != '.')
            continue;
        const char *name = node->text + length + 1;
        const struct signal *signal = config_signal(device, name);
        feed->source_device = i;
        if (!signal)
            reject(node, "%s has no signal \"%s\"%s", device->name, name,
                   hint_at_signal(device, name).text);
        else if (!signal_is_measured(signal) || signal->lasting)
            reject(node, "%s is not a measured value", node->text);
        else
            feed->source_signal = (size_t)(signal - device->signals);
        return;
    }
    reject(node, "\"%s\" is not DEVICE.SIGNAL of a configured device", node->text);
}

static bool overlap(const struct signal *a, const struct signal *b)
{
    unsigned a_start = a->byte * 8U + a->bit;
    unsigned b_start = b->byte * 8U + b->bit;

    return a_start < b_start + b->bits && b_start < a_start + a->bits;
}

static void check_pgn(const struct config *config, const struct device_config *owner,
                      const struct tree *node, const struct signal *layout)
{
    uint32_t pgn = layout->pgn;

    if (pgn < 65280 || pgn > 65535)
        reject(node, "a feed's PGN is in 65280-65535, not %u", pgn);
    if (pgn >= 65490 && pgn <= 65499)
        reject(node, "PGN %u is in 65490-65499, where " COMMAND_TAKERS " take their commands", pgn);
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];

        for (size_t j = 0; j < device->signal_count; j++)
            if (device->signals[j].pgn == pgn)
                reject(node, "%s sends PGN %u itself", device->name, pgn);
        for (size_t j = 0; j < device->feed_count; j++) {
            const struct signal *other = &device->feeds[j].layout;

            if (other->pgn == pgn && device != owner)
                reject(node, "PGN %u is fed to %s, which would take this too", pgn, device->name);
            if (other->pgn == pgn && overlap(other, layout))
                reject(node, "it overlaps an earlier feed in PGN %u", pgn);
        }
    }
}

static void read_feed(const struct config *config, struct device_config *device,
                      const struct tree *map)
{
    static const char *const keys[] = {"source",     "pgn",    "byte",   "bits", "bit",
                                       "resolution", "offset", "period", NULL};
    struct feed feed = {.layout = {.scale = UNITS(1), .period = SECONDS(1)}};

    if (tree_child(map, "signed") || tree_child(map, "byte_order"))
        reject(map, "a feed is always unsigned and little-endian, so it takes neither signed nor "
                    "byte_order; an offset gives it values below 0");
    if (!check_keys(map, keys, 4))
        return;
    feed.layout.name = read_text(map, "source", 100, NULL);
    find_source(config, tree_child(map, "source"), &feed);
    read_layout(map, &feed.layout, CAN_MAX_DLEN);
    check_pgn(config, device, tree_child(map, "pgn"), &feed.layout);
    if (feed.layout.period == ON_CHANGE)
        reject(map, "a feed needs a period in seconds");
    device->feeds[device->feed_count++] = feed;
}

void read_feeds(struct config *config, struct device_config *device, const struct tree *node)
{
    const struct tree *list = read_node(node, "feeds", SHAPE_LIST);

    if (!list || list->count == 0)
        return;
    if (!device->codec->takes_feeds)
        reject(list, "a device of type %s takes no feeds", device->codec->type);
    if (list->count > FEEDS_MAX)
        reject(list, "a device has at most %d feeds", FEEDS_MAX);
    device->feeds = tree_take(list, list->count, sizeof *device->feeds);
    for_each_child (map, list)
        read_feed(config, device, map);
}
