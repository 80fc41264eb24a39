/* Reads the key `feeds`, which lists the values that are sent on to a device. */
#include "lib/base/text.h"
#include "lib/config/sections.h"
#include "lib/devices/catalog.h"

static bool find_source(const struct config *config, const struct tree *node, struct feed *feed,
                        struct problem *problem)
{
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];
        size_t length = strlen(device->name);

        if (strncmp(node->text, device->name, length) != 0 || node->text[length] != '.')
            continue;
        const char *name = node->text + length + 1;
        const struct signal *signal = config_signal(device, name);
        if (!signal) {
            struct nearest nearest = nearest_signal(device, name);

            return refuse_at(problem, node, "%s has no signal \"%s\"%s", device->name, name,
                             nearest_hint(&nearest).text);
        }
        if (!signal_is_measured(signal) || signal->lasting)
            return refuse_at(problem, node, "%s is not a measured value", node->text);
        feed->source_device = i;
        feed->source_signal = (size_t)(signal - device->signals);
        return true;
    }
    return refuse_at(problem, node, "\"%s\" is not DEVICE.SIGNAL of a configured device",
                     node->text);
}

static bool overlap(const struct signal *a, const struct signal *b)
{
    unsigned a_start = a->byte * 8U + a->bit;
    unsigned b_start = b->byte * 8U + b->bit;

    return a_start < b_start + b->bits && b_start < a_start + a->bits;
}

static bool check_pgn(const struct config *config, const struct device_config *owner,
                      const struct tree *node, const struct signal *layout, struct problem *problem)
{
    uint32_t pgn = layout->pgn;

    if (pgn < 65280 || pgn > 65535)
        return refuse_at(problem, node, "a feed's PGN is in 65280-65535, not %u", pgn);
    if (pgn >= 65490 && pgn <= 65499)
        return refuse_at(problem, node,
                         "PGN %u is in 65490-65499, where " COMMAND_TAKERS " take their commands",
                         pgn);
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];

        for (size_t j = 0; j < device->signal_count; j++)
            if (device->signals[j].pgn == pgn)
                return refuse_at(problem, node, "%s sends PGN %u itself", device->name, pgn);
        for (size_t j = 0; j < device->feed_count; j++) {
            const struct signal *other = &device->feeds[j].layout;

            if (other->pgn == pgn && device != owner)
                return refuse_at(problem, node, "PGN %u is fed to %s, which would take this too",
                                 pgn, device->name);
            if (other->pgn == pgn && overlap(other, layout))
                return refuse_at(problem, node, "it overlaps an earlier feed in PGN %u", pgn);
        }
    }
    return true;
}

static bool read_feed(const struct config *config, struct device_config *device,
                      const struct tree *map, struct problem *problem)
{
    static const char *const keys[] = {"source",     "pgn",    "byte",   "bits", "bit",
                                       "resolution", "offset", "period", NULL};
    struct feed feed = {.layout = {.scale = UNITS(1), .period = SECONDS(1)}};

    if (tree_child(map, "signed") || tree_child(map, "byte_order"))
        return refuse_at(problem, map,
                         "a feed is always unsigned and little-endian, so it takes neither signed "
                         "nor byte_order; an offset gives it values below 0");
    if (!expect_keys(map, keys, 4, problem) ||
        !read_text(map, "source", 100, &feed.layout.name, problem) ||
        !find_source(config, tree_child(map, "source"), &feed, problem) ||
        !read_layout(map, &feed.layout, CAN_MAX_DLEN, problem) ||
        !check_pgn(config, device, tree_child(map, "pgn"), &feed.layout, problem))
        return false;
    if (feed.layout.period == ON_CHANGE)
        return refuse_at(problem, map, "a feed needs a period in seconds");
    device->feeds[device->feed_count++] = feed;
    return true;
}

bool read_feeds(struct config *config, struct device_config *device, const struct tree *list,
                struct problem *problem)
{
    if (!expect_shape(list, SHAPE_LIST, problem))
        return false;
    if (!list || list->count == 0)
        return true;
    if (!device->codec->takes_feeds)
        return refuse_at(problem, list, "a device of type %s takes no feeds", device->codec->type);
    if (list->count > FEEDS_MAX)
        return refuse_at(problem, list, "a device has at most %d feeds", FEEDS_MAX);
    device->feeds = config_take(config, list, list->count, sizeof *device->feeds, problem);
    for (const struct tree *map = list->children; map; map = map->next)
        if (!device->feeds || !read_feed(config, device, map, problem))
            return false;
    return true;
}
