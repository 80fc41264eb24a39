/* Prints each decoded message as one line of JSON, from pieces that are quoted once at the start.
 */
#include "lib/protocol/replies.h"
#include "tools/canbatt/decode/printer.h"
#include "tools/lib/logs/reader.h"

#include <stdlib.h>

/* Each piece follows a newline, so that the JSON writer puts no comma before it. */
static struct piece quote(struct buffer *pieces, const char *before, const char *text,
                          const char *after)
{
    buffer_add_char(pieces, '\n');
    size_t start = pieces->length;

    buffer_add_text(pieces, before);
    json_text(pieces, NULL, text);
    buffer_add_text(pieces, after);
    return (struct piece){start, pieces->length - start};
}

bool printer_init(struct printer *printer, const struct table *table)
{
    printer->value_keys = calloc(table->value_count + 1, sizeof *printer->value_keys);
    if (!printer->value_keys)
        return false;
    for (size_t i = 0; i < table->device_count; i++) {
        const struct device *device = &table->devices[i];

        printer->device_members[i] =
            quote(&printer->pieces, ",\"device\":", device->config->name, ",\"pgn\":");
        for (size_t j = 0; j < device->value_count; j++)
            printer->value_keys[device->values[j].id] =
                quote(&printer->pieces, "", device->values[j].signal->name, ":");
    }
    return !printer->pieces.failed;
}

void printer_free(struct printer *printer)
{
    buffer_free(&printer->out);
    buffer_free(&printer->pieces);
    free(printer->value_keys);
}

static void add_piece(struct printer *printer, struct piece piece)
{
    buffer_add(&printer->out, printer->pieces.data + piece.start, piece.length);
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
    add_piece(printer, printer->device_members[device->index]);
    json_count(out, NULL, event->message->pgn);
    buffer_add_text(out, ",\"values\":{");
    for (size_t i = 0; i < device->touched_count; i++) {
        const struct value *value = device->touched[i];

        if (i > 0)
            buffer_add_char(out, ',');
        add_piece(printer, printer->value_keys[value->id]);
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
