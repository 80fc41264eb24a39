/* Chooses the kernel's receive filters. It tries each on every frame, so they are few and broad,
 * except for an ECU, which sends hundreds of frames a second that we do not decode. */
#include "lib/node/filters.h"

#include "lib/base/array.h"
#include "lib/devices/catalog.h"
#include "lib/state/engine.h"

#include <assert.h>

/* Any frame shows that an ECU is alive, so all of them are admitted once it has been silent for
 * this long, or for half of the time after which it would be offline. */
#define WIDEN_AFTER SECONDS(2)
/* This many are kept for the devices that come later in the list, and for the node's own. */
#define FILTERS_RESERVED (2 * DEVICES_MAX + 8)

static struct can_filter filter(uint32_t id, uint32_t mask)
{
    return (struct can_filter){.can_id = id | CAN_EFF_FLAG,
                               .can_mask = mask | CAN_EFF_FLAG | CAN_RTR_FLAG};
}

static struct can_filter from(uint8_t source)
{
    return filter(source, 0xFF);
}

static struct can_filter to(uint8_t destination, uint32_t pgn)
{
    return filter((pgn | destination) << 8, PGN_MAX << 8);
}

static struct can_filter to_anyone(uint32_t pgn)
{
    return filter(pgn << 8, (PGN_MAX & ~0xFFU) << 8);
}

static struct can_filter message_from(uint8_t source, uint32_t pgn)
{
    return filter(pgn << 8 | source,
                  (pgn_has_destination(pgn) ? PGN_MAX & ~0xFFU : PGN_MAX) << 8 | 0xFF);
}

void filters_review(struct node *node, usec now)
{
    uint64_t narrowed = 0;

    node->filters_deadline = NEVER;
    for (size_t i = 0; i < node->table->device_count && !node->config->bus.unix_path; i++) {
        const struct device *device = &node->table->devices[i];

        if (!device->codec->any_frame_is_life || !device->live.online)
            continue;
        usec until = device->live.heard + earliest(WIDEN_AFTER, device->offline_after / 2);
        if (now < until) {
            narrowed |= UINT64_C(1) << i;
            node->filters_deadline = earliest(node->filters_deadline, until);
        }
    }
    node->filters_changed |= narrowed != node->narrowed;
    node->narrowed = narrowed;
}

static bool is_narrowed(const struct node *node, const struct device *device)
{
    return node->narrowed >> device->index & 1U;
}

/* Returns the new count. */
static size_t admit_device(const struct node *node, const struct device *device,
                           struct can_filter filters[FILTERS_MAX], size_t count)
{
    static const uint32_t always[] = {PGN_DM1,
                                      PGN_DM2,
                                      PGN_COMPONENT_ID,
                                      PGN_SOFTWARE_ID,
                                      PGN_TRANSPORT_CONTROL,
                                      PGN_TRANSPORT_DATA,
                                      PGN_ACKNOWLEDGMENT};
    uint8_t address = device->live.address;

    if (!is_narrowed(node, device) ||
        count + ARRAY_LENGTH(always) + device->route_count >= FILTERS_MAX - FILTERS_RESERVED) {
        filters[count++] = from(address);
        return count;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(always); i++)
        filters[count++] = message_from(address, always[i]);
    for (size_t i = 0; i < device->route_count; i++)
        filters[count++] = message_from(address, device->routes[i].pgn);
    if (device->config->gives_speed)
        filters[count++] = message_from(address, PGN_ENGINE_SPEED);
    return count;
}

/* Admits the PGNs from any node, in blocks of eight, and adds no filter twice. */
static size_t admit_pgns(struct pgn_range pgns, struct can_filter filters[FILTERS_MAX],
                         size_t count)
{
    for (uint32_t pgn = pgns.first; pgn_is_in(pgns, pgn); pgn++) {
        struct can_filter block = pgn_has_destination(pgn)
                                      ? to_anyone(pgn & ~0xFFU)
                                      : filter((pgn & ~7U) << 8, (PGN_MAX & ~7U) << 8);
        size_t i = 0;

        while (i < count && memcmp(&filters[i], &block, sizeof block) != 0)
            i++;
        filters[i] = block;
        count += i == count;
    }
    return count;
}

size_t node_filters(const struct node *node, struct can_filter filters[FILTERS_MAX])
{
    size_t count = 0;

    for (size_t i = 0; i < node->table->device_count; i++) {
        const struct device *device = &node->table->devices[i];

        if (device->codec->is_battery)
            continue;
        count = admit_device(node, device, filters, count);
        if (device->config->has_dm1)
            filters[count++] = to(device->live.address, PGN_TRANSPORT_CONTROL);
    }
    filters[count++] = to_anyone(PGN_ADDRESS_CLAIM);
    /* The guard needs the commands of other tools, and the status of any untargeted device. */
    size_t unguarded = count;
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        count = admit_pgns(codecs[type]->command_pgns, filters, count);
        if (untargeted_at(type))
            count = admit_pgns(untargeted_at(type)->status_pgns, filters, count);
    }
    assert(count - unguarded <= 4 && "FILTERS_RESERVED must grow");
    if (node->config->bus.listen)
        return count;
    /* Our own frames are echoed only if a filter admits them. */
    filters[count++] = from(node->claim.address);
    filters[count++] = to_anyone(PGN_REQUEST);
    filters[count++] = to(node->claim.address, PGN_TRANSPORT_CONTROL);
    return count;
}

/* An alarm that a device sends only when it has one costs no wake-up while all is well. */
static size_t admit_alarms(const struct device *device, struct can_filter filters[FILTERS_MAX],
                           size_t count)
{
    uint8_t address = device->live.address;

    if (device->codec->silent_when_healthy)
        filters[count++] = message_from(address, PGN_DM1);
    for (const struct route *route = device->routes;
         route < device->routes + device->route_count && count < FILTERS_MAX - FILTERS_RESERVED;
         route++) {
        bool alarming = false;

        for (size_t i = route->first; i < route->first + route->count; i++)
            alarming |=
                device->fields[i]->signal->alarm && device->fields[i]->signal->period == ON_CHANGE;
        if (alarming)
            filters[count++] = message_from(address, route->pgn);
    }
    return count;
}

size_t node_urgent_filters(const struct node *node, struct can_filter filters[FILTERS_MAX])
{
    uint8_t self = node->claim.address;
    size_t count = 0;

    for (size_t i = 0; i < node->table->device_count; i++) {
        const struct device *device = &node->table->devices[i];

        if (device->codec->any_frame_is_life && !is_narrowed(node, device))
            filters[count++] = from(device->live.address);
        else
            count = admit_alarms(device, filters, count);
    }
    filters[count++] = to_anyone(PGN_ADDRESS_CLAIM);
    if (node->config->bus.listen)
        return count;
    filters[count++] = from(self);
    filters[count++] = to(ADDRESS_GLOBAL, PGN_REQUEST);
    filters[count++] = to(self, PGN_REQUEST);
    filters[count++] = to(self, PGN_TRANSPORT_CONTROL);
    filters[count++] = to(self, PGN_TRANSPORT_DATA);
    return count;
}
