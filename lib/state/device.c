/* One device's values, and how they age. */
#include "lib/state/parts.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define OFFLINE_WITHOUT_SIGNALS SECONDS(30)

static void add_routes(struct device *device)
{
    uint16_t count = 0;

    for (size_t i = 0; i < device->value_count; i++) {
        const struct signal *signal = device->values[i].signal;
        struct route route = {.pgn = signal->pgn, .first = count};

        if (signal->origin != ORIGIN_FIELD || device_route(device, signal->pgn))
            continue;
        for (struct value *value = &device->values[i]; value < device->values + device->value_count;
             value++)
            if (value->signal->origin == ORIGIN_FIELD && value->signal->pgn == route.pgn)
                device->fields[count++] = value;
        route.count = (uint16_t)(count - route.first);
        device->routes[device->route_count++] = route;
    }
}

static bool add_value(struct device *device, const struct signal *signal)
{
    struct value *value = &device->values[device->value_count++];
    size_t size = strlen(device->config->name) + strlen(signal->name) + 2;
    char *name = arena_take(&device->table->arena, size, 1);

    if (!name)
        return false;
    snprintf(name, size, "%s.%s", device->config->name, signal->name);
    *value = (struct value){.signal = signal,
                            .name = name,
                            .id = device->table->value_count++,
                            .heard = NEVER,
                            .expires = NEVER};
    if (signal->origin == ORIGIN_LAMP && !device->lamps)
        device->lamps = value;
    if (signal->origin == ORIGIN_IDENTITY && !device->identity)
        device->identity = value;
    if (signal->origin == ORIGIN_FIELD && signal->period != ON_CHANGE)
        device->offline_after = earliest(device->offline_after, silence_after(signal->period));
    return true;
}

bool device_init(struct device *device, struct table *table, const struct device_config *config)
{
    size_t count = config->signal_count;

    device->config = config;
    device->codec = config->codec;
    device->table = table;
    device->index = (size_t)(device - table->devices);
    device->offline_after = device->deadline = device->live.heard = NEVER;
    device->live.address = config->address;
    device->live.name = config->j1939_name;
    device->values = arena_take(&table->arena, count, sizeof(struct value));
    device->fields = arena_take(&table->arena, count, sizeof(struct value *));
    device->touched = arena_take(&table->arena, count, sizeof(struct value *));
    device->routes = arena_take(&table->arena, count, sizeof(struct route));
    if (!device->values || !device->fields || !device->touched || !device->routes)
        return false;
    for (size_t i = 0; i < count; i++)
        if (!add_value(device, &config->signals[i]))
            return false;
    if (device->offline_after == NEVER)
        device->offline_after = OFFLINE_WITHOUT_SIGNALS;
    if (!config->has_dm1)
        device->live.active.quality = QUALITY_UNAVAILABLE;
    if (!device->codec->has_dm2)
        device->live.stored.quality = QUALITY_UNAVAILABLE;
    for (size_t i = 0; device->codec->inputs[i]; i++)
        device->inputs[i] = device_value(device, device->codec->inputs[i]);
    add_routes(device);
    return true;
}

struct value *device_value(const struct device *device, const char *name)
{
    const struct signal *signal = config_signal(device->config, name);

    return signal ? &device->values[signal - device->config->signals] : NULL;
}

void device_wake_at(struct device *device, usec when)
{
    device->deadline = earliest(device->deadline, when);
    device->table->deadline = earliest(device->table->deadline, when);
}

bool device_touched(const struct device *device, const struct value *value)
{
    return value->serial == device->table->serial;
}

static void tell_value(struct device *device, const struct value *value)
{
    table_tell(device->table,
               &(struct event){.kind = EVENT_VALUE, .device = device, .value = value});
}

static void assign(struct device *device, struct value *value, struct reading reading)
{
    bool present = reading.quality == QUALITY_OK || reading.quality == QUALITY_STALE ||
                   reading.quality == QUALITY_WRITTEN;
    decimal number = present ? reading.number : 0;

    value->text = present ? reading.text : NULL;
    if (value->quality == reading.quality && value->present == present && value->number == number)
        return;
    value->quality = reading.quality;
    value->present = present;
    value->number = number;
    tell_value(device, value);
    if (reading.quality == QUALITY_OK && value->raised != (number != 0) &&
        (signal_is_alarm(value->signal) || value->signal->origin == ORIGIN_LAMP)) {
        value->raised = number != 0;
        table_tell(device->table,
                   &(struct event){.kind = EVENT_ALARM, .device = device, .value = value});
    }
}

void device_store(struct device *device, struct value *value, struct reading reading, usec heard,
                  usec expires)
{
    bool current = reading.quality != QUALITY_STALE && reading.quality != QUALITY_UNKNOWN;

    if (current)
        device->touched[device->touched_count++] = value;
    value->serial = device->table->serial;
    value->heard = reading.quality == QUALITY_UNKNOWN ? NEVER : heard;
    value->expires = current ? expires : NEVER;
    device_wake_at(device, value->expires);
    assign(device, value, reading);
}

void device_remember(struct device *device, struct value *value, decimal number, usec when)
{
    value->heard = when;
    assign(device, value, (struct reading){.quality = QUALITY_WRITTEN, .number = number});
}

void device_forget(struct device *device, struct value *value)
{
    value->heard = value->expires = NEVER;
    assign(device, value, (struct reading){.quality = QUALITY_UNKNOWN});
}

void device_make_stale(struct device *device, struct value *value)
{
    value->expires = NEVER;
    if (value->quality == QUALITY_UNKNOWN || value->quality == QUALITY_STALE ||
        value->quality == QUALITY_WRITTEN)
        return;
    value->quality = QUALITY_STALE;
    tell_value(device, value);
}

struct value_text value_text(const struct value *value)
{
    const char *unit = value->signal->unit;
    const char *word = !value->present ? quality_name(value->quality) : value->text;
    struct value_text result;

    if (!word && signal_is_flag(value->signal))
        word = value->number ? "on" : "off";
    if (word)
        snprintf(result.text, sizeof result.text, "%s", word);
    else
        snprintf(result.text, sizeof result.text, "%s%s%s", decimal_text(value->number).text,
                 *unit ? " " : "", unit);
    return result;
}

void device_notice(struct device *device, const char *format, ...)
{
    char text[400];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    table_tell(device->table,
               &(struct event){.kind = EVENT_NOTICE, .device = device, .text = text});
}

void device_heard(struct device *device, usec now)
{
    device->live.heard = now;
    if (device->live.online)
        return;
    device->live.online = true;
    device->live.online_since = device->live.quiet_since = now;
    device_wake_at(device, now + device->offline_after);
    table_tell(device->table, &(struct event){.kind = EVENT_ONLINE, .device = device});
}

void device_doubt(struct device *device)
{
    transport_reset(&device->live.transport);
    for (size_t i = 0; i < device->value_count; i++) {
        const struct signal *signal = device->values[i].signal;

        if (signal->period == ON_CHANGE && signal->origin != ORIGIN_IDENTITY)
            device_make_stale(device, &device->values[i]);
    }
    if (device->live.active.quality == QUALITY_OK)
        faults_set_quality(device, QUALITY_STALE);
}

void device_go_offline(struct device *device)
{
    if (!device->live.online)
        return;
    device->live.online = false;
    /* Whoever is there next has to show its NAME again. */
    device->live.name_claimed = device->live.name_heard = false;
    table_tell(device->table, &(struct event){.kind = EVENT_OFFLINE, .device = device});
    device_doubt(device);
    for (size_t i = 0; device->identity && i < IDENTITY_FIELDS; i++)
        device_make_stale(device, &device->identity[i]);
    if (device->codec->derive)
        memset(device->live.scratch, 0, sizeof device->live.scratch);
}

void device_disown(struct device *device)
{
    device_go_offline(device);
    for (size_t i = 0; i < device->value_count; i++)
        device_forget(device, &device->values[i]);
    memset(device->live.scratch, 0, sizeof device->live.scratch);
    faults_forget(device);
}

void device_expire(struct device *device, usec now)
{
    struct presence *live = &device->live;
    struct transport_result timeout = transport_expire(&live->transport, now);

    device_answer(device, &timeout);
    if (live->online && now >= live->heard + device->offline_after)
        device_go_offline(device);
    usec next = earliest(transport_deadline(&live->transport), faults_infer(device, now));
    if (live->online)
        next = earliest(next, live->heard + device->offline_after);
    for (size_t i = 0; i < device->value_count; i++) {
        if (now >= device->values[i].expires)
            device_make_stale(device, &device->values[i]);
        next = earliest(next, device->values[i].expires);
    }
    device->deadline = next;
}
