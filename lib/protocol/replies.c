/* Writes values and faults, whole replies, and the lines that watchers get. */
#include "lib/protocol/replies.h"

#include "lib/health/health.h"

#include <inttypes.h>
#include <stdio.h>

void reply_begin(struct buffer *out, bool ok)
{
    buffer_add_text(out, ok ? "{\"ok\":true" : "{\"ok\":false");
}

void reply_problem(struct buffer *out, const struct problem *problem)
{
    reply_begin(out, false);
    json_text(out, "error", error_name(problem->code));
    json_text(out, "message", problem->message);
    json_end_line(out);
}

static usec whole_milliseconds(usec time)
{
    return time - time % MILLISECONDS(1);
}

void render_age(struct buffer *out, const char *key, usec heard, usec now)
{
    if (heard == NEVER)
        json_text(out, key, NULL);
    else
        json_seconds(out, key, whole_milliseconds(now - heard));
}

void render_address(struct buffer *out, uint8_t address)
{
    if (address == ADDRESS_NULL)
        json_text(out, "address", NULL);
    else
        json_count(out, "address", address);
}

void render_value(struct buffer *out, const char *key, const struct value *value)
{
    if (!value->present || value->text)
        json_text(out, key, value->text);
    else if (signal_is_flag(value->signal))
        json_flag(out, key, value->number != 0);
    else
        json_decimal(out, key, value->number);
}

static void render_reading(struct buffer *out, const struct value *value)
{
    render_value(out, "value", value);
    json_text(out, "unit", value->signal->unit);
    json_text(out, "quality", quality_name(value->quality));
    json_flag_if_set(out, "assumed", value->signal->assumed);
}

void render_fault(struct buffer *out, const struct device *device, const struct fault *fault)
{
    const uint8_t *bytes = fault->bytes;
    char text[FAULT_TEXT_SIZE];

    json_count(out, "spn", fault_spn(fault));
    json_count(out, "fmi", fault_fmi(fault));
    if (fault_count(fault) == FAULT_COUNT_NOT_AVAILABLE)
        json_text(out, "count", NULL);
    else
        json_count(out, "count", fault_count(fault));
    device_fault_text(device, fault, text);
    json_text(out, "text", text);
    if (fault_is_old_layout(fault)) {
        snprintf(text, sizeof text, "%02X%02X%02X%02X", bytes[0], bytes[1], bytes[2], bytes[3]);
        json_flag(out, "old_layout", true);
        json_text(out, "bytes", text);
    }
}

void reply_values(struct buffer *out, const struct table *table, const struct selection *selection,
                  usec now)
{
    reply_begin(out, true);
    json_begin(out, "values");
    for (size_t i = 0; i < table->device_count; i++) {
        const struct device *device = &table->devices[i];

        for (size_t j = 0; has_device(selection, device) && j < device->value_count; j++) {
            const struct value *value = &device->values[j];

            if (!has_value(selection, value))
                continue;
            json_begin(out, value->name);
            render_reading(out, value);
            render_age(out, "age", value->heard, now);
            json_end(out);
        }
    }
    json_end(out);
    json_end_line(out);
}

void reply_faults(struct buffer *out, const struct table *table, const struct device *only,
                  bool stored, usec now)
{
    const struct device *first = only ? only : table->devices;
    const struct device *end = only ? only + 1 : table->devices + table->device_count;

    reply_begin(out, true);
    json_begin_list(out, "faults");
    for (const struct device *device = first; device < end; device++) {
        const struct fault_list *list =
            stored ? &device->live.stored.list : &device->live.active.list;

        for (size_t i = 0; i < list->count; i++) {
            json_begin(out, NULL);
            json_text(out, "device", device->config->name);
            render_fault(out, device, &list->faults[i]);
            if (device_fault_level(device, &list->faults[i]) == LEVEL_OK)
                json_text(out, "level", "ignore");
            json_end(out);
        }
    }
    json_end_list(out);
    json_begin(out, "quality");
    for (const struct device *device = first; device < end; device++)
        json_text(out, device->config->name,
                  quality_name(stored ? device->live.stored.quality : device->live.active.quality));
    json_end(out);
    if (stored) {
        json_begin(out, "age");
        for (const struct device *device = first; device < end; device++)
            render_age(out, device->config->name, device->live.stored.heard, now);
        json_end(out);
    }
    json_end_line(out);
}

void render_devices(struct buffer *out, const struct table *table, usec now)
{
    json_begin(out, "devices");
    for (size_t i = 0; i < table->device_count; i++) {
        const struct device *device = &table->devices[i];
        char name[19];

        json_begin(out, device->config->name);
        json_text(out, "type", device->codec->type);
        json_text(out, "product", device->codec->product);
        render_address(out, device->live.address);
        json_flag(out, "online", device->live.online);
        json_flag_if_set(out, "asleep", device_is_asleep(device));
        json_flag_if_set(out, "absent", device_is_absent(device));
        render_age(out, "age", device->live.heard, now);
        if (device->live.name.value) {
            snprintf(name, sizeof name, "0x%016" PRIX64, device->live.name.value);
            json_text(out, "j1939_name", name);
        }
        json_end(out);
    }
    json_end(out);
}

void event_begin(struct buffer *out, usec time, const char *event)
{
    json_begin(out, NULL);
    json_seconds(out, "time", whole_milliseconds(time));
    if (event)
        json_text(out, "event", event);
}

static void device_event_begin(struct buffer *out, usec time, const char *event,
                               const struct device *device)
{
    event_begin(out, time, event);
    json_text(out, "device", device->config->name);
}

bool event_line(struct buffer *out, usec time, const struct event *event)
{
    const struct device *device = event->device;

    switch (event->kind) {
    case EVENT_VALUE:
        event_begin(out, time, NULL);
        json_text(out, "name", event->value->name);
        render_reading(out, event->value);
        break;
    case EVENT_ONLINE:
    case EVENT_OFFLINE:
    case EVENT_MOVED:
        device_event_begin(out, time, "device", device);
        json_flag(out, "online", device->live.online);
        json_flag_if_set(out, "asleep", device_is_asleep(device));
        render_address(out, device->live.address);
        break;
    case EVENT_FAULT_RAISED:
    case EVENT_FAULT_CLEARED:
        if (device_fault_level(device, event->fault) == LEVEL_OK)
            return false;
        device_event_begin(out, time, "fault", device);
        json_flag(out, "active", event->kind == EVENT_FAULT_RAISED);
        render_fault(out, device, event->fault);
        break;
    case EVENT_FAULT_QUALITY:
        device_event_begin(out, time, "fault_quality", device);
        json_text(out, "quality", quality_name(device->live.active.quality));
        break;
    default:
        return false;
    }
    json_end_line(out);
    return true;
}
