/* Prints each decoded message as one line of JSON. */
#include "lib/protocol/replies.h"
#include "tools/canbatt/decode/printer.h"
#include "tools/lib/logs/reader.h"

#include <stdio.h>

/* The name of a device or a signal has no character that JSON escapes. */
static inline void add_piece(struct buffer *out, struct piece *piece, const char *before,
                             const char *name, const char *after)
{
    if (piece->length == 0) {
        snprintf(piece->text, sizeof piece->text, "%s\"%s\"%s", before, name, after);
        piece->length = strlen(piece->text);
    }
    buffer_add(out, piece->text, piece->length);
}

static void add_assumed(struct buffer *out, const struct device *device)
{
    json_begin_list(out, "assumed");
    for (size_t i = 0; i < device->touched_count; i++)
        if (device->touched[i]->signal->assumed)
            json_text(out, NULL, device->touched[i]->signal->name);
    json_end_list(out);
}

static void add_faults(struct buffer *out, const struct event *event)
{
    json_flag_if_set(out, "stored", event->message->pgn == PGN_DM2);
    json_begin_list(out, "faults");
    for (size_t i = 0; i < event->faults->count; i++) {
        json_begin(out, NULL);
        render_fault(out, event->device, &event->faults->faults[i]);
        json_end(out);
    }
    json_end_list(out);
}

static void print(struct printer *printer, const struct event *event, usec time)
{
    const struct device *device = event->device;
    struct buffer *out = &printer->out;
    bool any_assumed = false;

    buffer_add_text(out, "{\"time\":");
    if (time == NO_TIME)
        json_text(out, NULL, NULL);
    else
        json_seconds(out, NULL, time);
    add_piece(out, &printer->device_members[device->index], ",\"device\":", device->config->name,
              ",\"pgn\":");
    json_count(out, NULL, event->message->pgn);
    buffer_add_text(out, ",\"values\":{");
    for (size_t i = 0; i < device->touched_count; i++) {
        const struct value *value = device->touched[i];

        if (i > 0)
            buffer_add_char(out, ',');
        add_piece(out, &printer->value_keys[value->id], "", value->signal->name, ":");
        render_value(out, NULL, value);
        any_assumed |= value->signal->assumed;
    }
    json_end(out);
    if (any_assumed)
        add_assumed(out, device);
    if (event->faults)
        add_faults(out, event);
    json_end_line(out);
}

const struct output_format json_format = {.name = "json", .header = "", .print = print};
