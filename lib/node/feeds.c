/* Encodes the fed values, and sends each frame when it is due. */
#include "lib/node/feeds.h"

#include "lib/node/guard.h"

#include <stdlib.h>

/* Rounds to the nearest step, halves away from zero. False if that is not a valid raw value. */
static bool encode(const struct signal *layout, decimal number, uint32_t *raw)
{
    decimal distance = 0;

    if (__builtin_sub_overflow(number, layout->offset, &distance) || distance == INT64_MIN)
        return false;
    decimal steps = distance / layout->scale;
    decimal rest = llabs(distance % layout->scale);
    if (rest >= llabs(layout->scale) - rest)
        steps += (distance < 0) == (layout->scale < 0) ? 1 : -1;
    *raw = (uint32_t)steps;
    return steps >= 0 && steps <= layout->raw_max;
}

/* If one value is missing the frame is not sent, as its receiver would read 0xFF as a number. */
static bool compose(const struct table *table, const struct device_config *config, uint32_t pgn,
                    struct tx_frame *item, usec *period)
{
    for (const struct feed *feed = config->feeds; feed < config->feeds + config->feed_count;
         feed++) {
        const struct value *value =
            &table->devices[feed->source_device].values[feed->source_signal];
        const struct signal *layout = &feed->layout;
        uint32_t raw = 0;

        if (layout->pgn != pgn)
            continue;
        if (value->quality != QUALITY_OK || !encode(layout, value->number, &raw))
            return false;
        field_put(item->frame.data, layout->byte, layout->bit, layout->bits, raw);
        item->expires = earliest(item->expires, value->expires);
        *period = earliest(*period, layout->period);
    }
    return true;
}

static bool is_first_of_its_pgn(const struct device_config *config, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (config->feeds[i].layout.pgn == config->feeds[index].layout.pgn)
            return false;
    return true;
}

static void send_if_due(struct node *node, const struct device *device, size_t index, usec now)
{
    uint32_t pgn = device->config->feeds[index].layout.pgn;
    usec *due = &node->schedules[device->index].feed_due[index];
    usec period = NEVER;
    struct tx_frame item = {.frame = frame_new(PRIORITY_DEFAULT, pgn, ADDRESS_GLOBAL),
                            .expires = now + MILLISECONDS(250),
                            .replaces = true};

    if (now >= *due) {
        /* A feed that cannot be sent sets no timer, as feeds_hear wakes it. */
        if (!device->live.online || !compose(node->table, device->config, pgn, &item, &period)) {
            node->feeds_idle = true;
            return;
        }
        guard_send(node, device, item);
        *due = *due + period > now ? *due + period : now + period;
    }
    node->feeds_deadline = earliest(node->feeds_deadline, *due);
}

void feeds_tick(struct node *node, usec now)
{
    node->feeds_deadline = NEVER;
    node->feeds_idle = false;
    for (size_t i = 0; i < node->table->device_count && node->table->self != ADDRESS_NULL; i++) {
        const struct device *device = &node->table->devices[i];

        for (size_t index = 0; index < device->config->feed_count; index++)
            if (is_first_of_its_pgn(device->config, index))
                send_if_due(node, device, index, now);
    }
}

void feeds_restart(struct node *node)
{
    for (size_t i = 0; i < node->table->device_count; i++)
        for (size_t index = 0; index < FEEDS_MAX; index++)
            node->schedules[i].feed_due[index] = LONG_AGO;
    node->feeds_deadline = node->now;
}

void feeds_hear(struct node *node, const struct event *event)
{
    if (node->feeds_idle && (event->kind == EVENT_ONLINE ||
                             (event->kind == EVENT_VALUE && event->value->quality == QUALITY_OK)))
        node->feeds_deadline = node->now;
}
