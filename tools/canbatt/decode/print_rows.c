/* Prints decoded messages as text or as CSV. Both have a row for each value and each fault, so that
 * grep finds a signal's history. */
#include "tools/canbatt/decode/printer.h"
#include "tools/canbatt/files/csv_cell.h"
#include "tools/lib/logs/reader.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define NAME_WIDTH 42

/* These are the parts of a row in one of the two formats. */
struct row_style {
    void (*begin)(struct buffer *out, const char *stamp, const struct event *event,
                  const char *name);
    void (*add_value)(struct buffer *out, const struct value *value);
    void (*add_fault)(struct buffer *out, const struct fault *fault, const char *text);
    const char *no_fault;
    bool hides_absent;
};

static void print_rows(struct buffer *out, const struct event *event, const char *stamp,
                       const struct row_style *style)
{
    const struct device *device = event->device;
    const char *name = event->message->pgn == PGN_DM2 ? "stored_fault" : "fault";
    char text[FAULT_TEXT_SIZE];

    for (size_t i = 0; i < device->touched_count; i++) {
        if (style->hides_absent && value_is_absent(device->touched[i]))
            continue;
        style->begin(out, stamp, event, device->touched[i]->signal->name);
        style->add_value(out, device->touched[i]);
    }
    if (event->faults && event->faults->count == 0) {
        style->begin(out, stamp, event, name);
        buffer_add_text(out, style->no_fault);
    }
    for (size_t i = 0; event->faults && i < event->faults->count; i++) {
        device_fault_text(device, &event->faults->faults[i], text);
        style->begin(out, stamp, event, name);
        style->add_fault(out, &event->faults->faults[i], text);
    }
}

static void begin_text(struct buffer *out, const char *stamp, const struct event *event,
                       const char *name)
{
    buffer_add_text(out, stamp);
    size_t start = out->length;

    buffer_add_text(out, event->device->config->name);
    buffer_add_char(out, '.');
    buffer_add_text(out, name);
    do
        buffer_add_char(out, ' ');
    while (out->length - start < NAME_WIDTH && !out->failed);
}

static void add_text_value(struct buffer *out, const struct value *value)
{
    const struct signal *signal = value->signal;

    if (!value->present) {
        buffer_printf(out, "(%s)", quality_name(value->quality));
    } else if (signal->kind == KIND_TEXT) {
        buffer_printf(out, "\"%s\"", value->text);
    } else if (value->text) {
        buffer_add_text(out, value->text);
    } else if (signal_is_flag(signal)) {
        buffer_add_text(out, value->number ? "true" : "false");
    } else {
        buffer_add_text(out, decimal_text(value->number).text);
        buffer_add_text(out, *signal->unit ? " " : "");
        buffer_add_text(out, signal->unit);
    }
    buffer_add_text(out, signal->assumed ? " (assumed)\n" : "\n");
}

static void add_text_fault(struct buffer *out, const struct fault *fault, const char *text)
{
    buffer_printf(out, "%" PRIu32 "/%u", fault_spn(fault), fault_fmi(fault));
    if (fault_count(fault) != FAULT_COUNT_NOT_AVAILABLE)
        buffer_printf(out, ", count %u", fault_count(fault));
    buffer_printf(out, ": %s\n", text);
}

static void print_text(struct printer *printer, const struct event *event, usec time)
{
    static const struct row_style style = {begin_text, add_text_value, add_text_fault, "none\n",
                                           true};
    char stamp[32] = "";

    if (time != NO_TIME)
        snprintf(stamp, sizeof stamp, "%s%lld.%06lld  ", time < 0 ? "-" : "",
                 llabs(time) / SECONDS(1), llabs(time) % SECONDS(1));
    print_rows(&printer->out, event, stamp, &style);
}

const struct output_format text_format = {.name = "text", .header = "", .print = print_text};

static void begin_csv(struct buffer *out, const char *stamp, const struct event *event,
                      const char *name)
{
    buffer_add_text(out, stamp);
    buffer_add_char(out, ',');
    csv_add_cell(out, event->device->config->name);
    buffer_add_char(out, ',');
    buffer_add_text(out, decimal_text(UNITS(event->message->pgn)).text);
    buffer_add_char(out, ',');
    csv_add_cell(out, name);
    buffer_add_char(out, ',');
}

static void add_csv_value(struct buffer *out, const struct value *value)
{
    if (value->text)
        csv_add_cell(out, value->text);
    else if (value->present && signal_is_flag(value->signal))
        buffer_add_text(out, value->number ? "true" : "false");
    else if (value->present)
        buffer_add_text(out, decimal_text(value->number).text);
    buffer_add_char(out, ',');
    csv_add_cell(out, value->signal->unit);
    buffer_add_char(out, ',');
    buffer_add_text(out, quality_name(value->quality));
    buffer_add_text(out, value->signal->assumed ? ",true,\n" : ",false,\n");
}

static void add_csv_fault(struct buffer *out, const struct fault *fault, const char *text)
{
    /* A spreadsheet would turn the shorter 12/3 into a date. */
    buffer_printf(out, "SPN %" PRIu32 " FMI %u", fault_spn(fault), fault_fmi(fault));
    if (fault_count(fault) != FAULT_COUNT_NOT_AVAILABLE)
        buffer_printf(out, " count %u", fault_count(fault));
    buffer_add_text(out, ",,ok,false,");
    csv_add_cell(out, text);
    buffer_add_char(out, '\n');
}

static void print_csv(struct printer *printer, const struct event *event, usec time)
{
    static const struct row_style style = {begin_csv, add_csv_value, add_csv_fault,
                                           "none,,ok,false,\n", false};
    char stamp[DECIMAL_TEXT_SIZE] = "";

    if (time != NO_TIME)
        decimal_format_millionths(stamp, time);
    print_rows(&printer->out, event, stamp, &style);
}

const struct output_format csv_format = {
    .name = "csv",
    .header = "time,device,pgn,name,value,unit,quality,assumed,text\n",
    .print = print_csv};
