/* Sets up one device's values, stores their readings and tells the observer of changes. */
#include "lib/state/device.h"

#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>

#define OFFLINE_WITHOUT_SIGNALS SECONDS(30)

static bool is_optional(const struct device *device, const struct route *route)
{
    bool optional = device->codec->answers_any_request && !pgn_clears_faults(route->pgn);

    for (size_t i = route->first; i < route->first + route->count; i++)
        optional &=
            device->fields[i]->signal->optional && device->fields[i]->signal->period != ON_CHANGE;
    return optional;
}

static void add_routes(struct device *device)
{
    uint16_t count = 0;

    for (size_t i = 0; i < device->value_count; i++) {
        const struct signal *signal = device->values[i].signal;
        struct route route = {.pgn = signal->pgn,
                              .first = count,
                              .native = i < device->native_count,
                              .requests = {.asked_at = LONG_AGO, .heard_unasked = LONG_AGO}};

        if (signal->origin != ORIGIN_FIELD || device_route(device, signal->pgn))
            continue;
        for (struct value *value = &device->values[i]; value < device->values + device->value_count;
             value++)
            if (value->signal->origin == ORIGIN_FIELD && value->signal->pgn == route.pgn)
                device->fields[count++] = value;
        route.count = (uint16_t)(count - route.first);
        route.optional = is_optional(device, &route);
        device->routes[device->route_count++] = route;
    }
}

static bool is_setting(const struct signal *signal)
{
    return signal->origin == ORIGIN_FIELD && (text_starts_with(signal->name, "config.") ||
                                              text_starts_with(signal->name, "control.") ||
                                              text_starts_with(signal->name, "jumper."));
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
                            .is_setting = is_setting(signal),
                            .missing_since = NEVER,
                            .progress = NO_PROGRESS,
                            .heard = NEVER,
                            .expires = NEVER};
    if (signal->origin == ORIGIN_LAMP && !device->lamps)
        device->lamps = value;
    if (signal->origin == ORIGIN_IDENTITY && !device->identity)
        device->identity = value;
    if (signal_keeps_online(signal))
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
    device->live.heard_as_type = device->live.run_since = LONG_AGO;
    device->live.active.heard = device->live.active.expires = NEVER;
    device->live.stored.heard = device->live.stored.expires = NEVER;
    device->live.awaited_since = device->live.faults_missing_since = NEVER;
    device->live.doubled_since = NEVER;
    device->live.battery =
        (struct battery){.speed_heard = NEVER, .last_ran = NEVER, .rest_since = NEVER};
    for (size_t i = 0; i < REST_MARKS; i++)
        device->live.battery.marks[i].at = NEVER;
    device->native_count = codec_signals(config->codec, config->has_dm1, NULL);
    device->live.address = config->address;
    device->live.name.value = config->j1939_name;
    device->values = arena_take(&table->arena, count, sizeof(struct value));
    device->fields = arena_take(&table->arena, count, sizeof(struct value *));
    device->touched = arena_take(&table->arena, count, sizeof(struct value *));
    device->routes = arena_take(&table->arena, count, sizeof(struct route));
    if (!device->values || !device->fields || !device->touched || !device->routes)
        return false;
    for (size_t i = 0; i < count; i++)
        if (!add_value(device, &config->signals[i]))
            return false;
    device->periodic = device->offline_after != NEVER;
    if (!device->periodic)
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

bool setting_range(const struct device *device, const struct write *write,
                   const struct setting *setting, struct range *range, const char **when,
                   struct problem *problem)
{
    *range = setting->range;
    *when = "";
    return setting->rule == RANGE_FIXED ||
           device->codec->range_now(device, write, setting, range, when, problem);
}

void table_note_presence(struct table *table)
{
    table->all_sleep = table->device_count > 0;
    for (size_t i = 0; i < table->device_count; i++)
        table->all_sleep &=
            table->devices[i].config->sleeps || device_is_absent(&table->devices[i]);
}

static inline void set_quality(struct device *device, struct value *value, enum quality quality)
{
    device->table->revision += quality != value->quality || value->signal->alarm;
    value->quality = quality;
    if (value->is_input && quality != QUALITY_OK) {
        device->rules_due |= value->rules;
        device_wake_at(device, LONG_AGO);
    }
    table_tell(device->table,
               &(struct event){.kind = EVENT_VALUE, .device = device, .value = value});
}

void device_make_stale(struct device *device, struct value *value)
{
    if (is_current(value->quality))
        set_quality(device, value, QUALITY_STALE);
}

static void note_ok(struct device *device, struct value *value, bool returned)
{
    decimal before = value->last_ok;
    bool unexplained =
        value->is_setting && value->was_ok && !value->in_write && before != value->number;

    device->table->learned += !value->was_ok || (value->is_setting && before != value->number);
    value->in_write &= !returned;
    value->was_ok = true;
    value->last_ok = value->number;
    if (unexplained)
        table_tell(device->table,
                   &(struct event){
                       .kind = EVENT_SETTING, .device = device, .value = value, .before = before});
}

void device_change(struct device *device, struct value *value, enum quality quality, bool present,
                   decimal number)
{
    bool returned = value->quality != QUALITY_OK;

    value->present = present;
    value->number = number;
    set_quality(device, value, quality);
    if (quality == QUALITY_OK)
        note_ok(device, value, returned);
}

void device_remember(struct device *device, struct value *value, decimal number, usec when)
{
    value->heard = when;
    device_assign(device, value, (struct reading){.quality = QUALITY_WRITTEN, .number = number});
}

void device_forget(struct device *device, struct value *value)
{
    value->heard = value->expires = NEVER;
    device_assign(device, value, (struct reading){.quality = QUALITY_UNKNOWN});
}

struct value_text number_text(const struct signal *signal, decimal number)
{
    const char *label = signal_label(signal, number);
    struct value_text result;

    if (label || signal_is_flag(signal))
        snprintf(result.text, sizeof result.text, "%s", label ? label : number ? "on" : "off");
    else
        snprintf(result.text, sizeof result.text, "%s%s%s", decimal_text(number).text,
                 *signal->unit ? " " : "", signal->unit);
    return result;
}

struct value_text value_text(const struct value *value)
{
    const char *word = !value->present ? quality_name(value->quality) : value->text;
    struct value_text result;

    if (!word)
        return number_text(value->signal, value->number);
    snprintf(result.text, sizeof result.text, "%s", word);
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
