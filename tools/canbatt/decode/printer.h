/* Declares the output formats of `canbatt decode`. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/state/table.h"

/* A name with the JSON around it. It is put together when it is first needed, and then copied. */
struct piece {
    size_t length;
    char text[SIGNAL_NAME_MAX + sizeof ",\"device\":\"\",\"pgn\":"];
};

struct printer {
    struct buffer out;
    struct piece device_members[DEVICES_MAX];
    struct piece *value_keys; /* by value->id */
};

struct output_format {
    const char *name;
    const char *header; /* before the first message */
    /* `event` is an EVENT_MESSAGE. `time` may be NO_TIME. */
    void (*print)(struct printer *printer, const struct event *event, usec time);
};

extern const struct output_format text_format, json_format, csv_format;
