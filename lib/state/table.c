/* Routes each frame to its device, and carries the state over to a new configuration. */
#include "lib/state/table.h"

#include "lib/state/alarms.h"
#include "lib/state/battery.h"
#include "lib/state/decode.h"
#include "lib/state/follow.h"
#include "lib/state/freshness.h"

#include <stdlib.h>

struct table *table_new(const struct config *config, struct observer observer)
{
    struct table *table = calloc(1, sizeof *table);

    if (!table)
        return NULL;
    table->config = config;
    table->observer = observer;
    table->self = ADDRESS_NULL;
    table->deadline = NEVER;
    table->unshown_until = LONG_AGO;
    table->devices = arena_take(&table->arena, config->device_count, sizeof *table->devices);
    while (table->devices && table->device_count < config->device_count) {
        struct device *device = &table->devices[table->device_count];

        if (!device_init(device, table, &config->devices[table->device_count]) ||
            !alarms_init(device))
            break;
        if (device->live.address != ADDRESS_NULL)
            table->by_address[device->live.address] = device;
        table->device_count++;
    }
    if (!table->devices || table->device_count < config->device_count) {
        table_free(table);
        return NULL;
    }
    for (size_t i = 0; i < table->device_count; i++)
        if (table->devices[i].codec->is_battery)
            battery_init(&table->devices[i]);
    table_note_presence(table);
    return table;
}

void table_free(struct table *table)
{
    if (table)
        arena_free(&table->arena);
    free(table);
}

/* Like an alarm, a battery is worked out only for whoever wants a verdict. */
static uint64_t batteries_of(const struct table *table)
{
    return table->judges ? table->batteries : 0;
}

void table_expire(struct table *table, usec now)
{
    if (now < table->deadline)
        return;
    usec next = NEVER;
    for (size_t i = 0; i < table->device_count; i++) {
        struct device *device = &table->devices[i];

        if (device->codec->is_battery)
            continue;
        if (now >= device->deadline)
            device_expire(device, now);
        next = earliest(next, device->deadline);
    }
    /* A battery comes after the others, since any change of theirs may change it. */
    bool changed = table->revision != table->batteries_saw;
    table->batteries_saw = table->revision;
    for (uint64_t rest = batteries_of(table); rest; rest &= rest - 1) {
        struct device *device = &table->devices[__builtin_ctzll(rest)];

        if (changed || now >= device->deadline) {
            usec due = battery_update(device, now);

            device_expire(device, now);
            device_wake_at(device, due);
        }
        next = earliest(next, device->deadline);
    }
    table->deadline = next;
}

void table_receive(struct table *table, const struct message *message, usec now)
{
    table_expire(table, now);
    if (message->pgn == PGN_ADDRESS_CLAIM && message->size == CAN_MAX_DLEN &&
        message->source != ADDRESS_GLOBAL)
        follow_claim(table, message->source, name_from_claim(message->data), now);
    if (message->pgn == PGN_TRANSPORT_CONTROL && table->by_address[message->destination])
        transport_overhear(&table->by_address[message->destination]->live.transport, message, now);
    struct device *sender = table->by_address[message->source];
    uint64_t serial = table->serial;
    if (!sender)
        return;
    device_receive(sender, message, now);
    for (uint64_t rest = batteries_of(table) & sender->read_by; rest; rest &= rest - 1)
        battery_hear(&table->devices[__builtin_ctzll(rest)], sender, message,
                     table->serial != serial, now);
}

void table_interrupt(struct table *table, usec since)
{
    for (size_t i = 0; i < table->device_count; i++) {
        freshness_interrupt(&table->devices[i], since);
        if (table->devices[i].codec->is_battery)
            battery_interrupt(&table->devices[i]);
        alarms_update(&table->devices[i], ALL_RULES, since);
        device_wake_at(&table->devices[i], LONG_AGO);
    }
}

struct device *table_device(const struct table *table, const char *name)
{
    for (size_t i = 0; i < table->device_count; i++)
        if (strcmp(table->devices[i].config->name, name) == 0)
            return &table->devices[i];
    return NULL;
}

size_t table_count_online(const struct table *table)
{
    size_t count = 0;

    for (size_t i = 0; i < table->device_count; i++)
        count += table->devices[i].live.online && !table->devices[i].codec->is_battery;
    return count;
}

struct device *table_counterpart(const struct table *table, const struct device *other)
{
    struct device *device = table_device(table, other->config->name);

    return device && device->codec == other->codec &&
                   device->config->address == other->config->address &&
                   device->config->j1939_name == other->config->j1939_name &&
                   strcmp(device->config->battery.measures, other->config->battery.measures) == 0
               ? device
               : NULL;
}

/* Whether the codec's inputs are defined as in `old`, so that its derived values still hold. */
static bool same_inputs(const struct device *device, const struct device *old)
{
    for (size_t i = 0; device->inputs[i]; i++)
        if (!signal_equal(device->inputs[i]->signal, old->inputs[i]->signal))
            return false;
    return true;
}

static void inherit_value(struct device *device, struct value *value, const struct value *old)
{
    struct value kept = *old;

    kept.signal = value->signal;
    kept.name = value->name;
    kept.id = value->id;
    kept.is_input = value->is_input;
    kept.rules = value->rules;
    /* A reload is how to say that a sensor was taken out on purpose. */
    kept.was_ok &=
        !kept.signal->optional || (kept.quality != QUALITY_UNAVAILABLE &&
                                   (kept.missing_since == NEVER || !device->live.partly_unknown));
    if (kept.text && kept.signal->kind == KIND_ENUM)
        kept.text = signal_label(kept.signal, kept.number);
    if (kept.text && kept.signal->kind == KIND_TEXT)
        kept.text = device->live.identity[value - device->identity];
    if (kept.signal->origin == ORIGIN_FIELD && kept.heard != NEVER)
        kept.expires = freshness_expiry(device, kept.signal, kept.heard);
    *value = kept;
    flag_delay_adopt(value);
}

static void inherit_device(struct device *device, struct device *old)
{
    struct table *table = device->table;
    bool inputs_unchanged = same_inputs(device, old);

    if (device->config->has_dm1 != old->config->has_dm1) {
        freshness_forget_faults(old);
        old->live.active.quality = device->live.active.quality;
    }
    table->by_address[device->live.address] = NULL;
    device->live = old->live;
    /* A reload is how to have this decided anew. */
    device->live.system_volts = 0;
    freshness_inherit(device, old);
    if (!inputs_unchanged)
        memset(device->live.scratch, 0, sizeof device->live.scratch);
    for (size_t i = 0; i < old->value_count; i++) {
        const struct signal *signal = old->values[i].signal;
        struct value *value = device_value(device, signal->name);

        if (value && signal_equal(value->signal, signal) &&
            (inputs_unchanged || signal->origin != ORIGIN_DERIVED))
            inherit_value(device, value, &old->values[i]);
        else if (!value || !alarms_carry_over(device, value, &old->values[i]))
            device_forget(old, &old->values[i]);
    }
    device_wake_at(device, 0);
}

void table_inherit(struct table *table, struct table *old, usec now)
{
    memcpy(table->claims, old->claims, sizeof table->claims);
    table->serial = old->serial;
    table->learned = old->learned + 1;
    table->unshown_until = old->unshown_until;
    table->self = old->self;
    for (size_t i = 0; i < old->device_count; i++) {
        struct device *device = table_counterpart(table, &old->devices[i]);

        if (device) {
            inherit_device(device, &old->devices[i]);
        } else {
            freshness_forget(&old->devices[i]);
            freshness_forget_faults(&old->devices[i]);
        }
    }
    /* A device that had moved gives way to one that is now configured there. */
    for (size_t i = 0; i < table->device_count; i++) {
        struct presence *live = &table->devices[i].live;

        if (live->address == table->devices[i].config->address && live->address != ADDRESS_NULL)
            table->by_address[live->address] = &table->devices[i];
    }
    for (size_t i = 0; i < table->device_count; i++) {
        struct device *device = &table->devices[i];
        struct device **slot = &table->by_address[device->live.address];

        if (*slot && *slot != device) {
            device->live.address = ADDRESS_NULL;
            freshness_name_unverified(device);
        } else if (device->live.address != ADDRESS_NULL) {
            *slot = device;
        }
    }
    for (size_t i = 0; i < table->device_count; i++)
        follow_earlier_claim(&table->devices[i], now);
    table_note_presence(table);
}
