/* Declares the output formats of `canbatt decode`. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/state/table.h"

struct printer;

struct output_format {
    const char *name;
    const char *header; /* before the first message */
    /* `event` is an EVENT_MESSAGE. `time` may be NO_TIME. */
    void (*print)(struct printer *printer, const struct event *event, usec time);
};

extern const struct output_format text_format, json_format, csv_format;

struct piece {
    size_t start;
    size_t length;
};

/* A printer holds the output, and ready-made pieces of JSON for each device and value. */
struct printer {
    struct buffer out;
    struct buffer pieces;
    struct piece device_members[DEVICES_MAX];
    struct piece *value_keys; /* by value->id */
};

/* Returns false if memory ran out. */
bool printer_init(struct printer *printer, const struct table *table);
void printer_free(struct printer *printer);
