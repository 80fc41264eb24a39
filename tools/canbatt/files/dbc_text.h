/* Names and strings that DBC tools accept. */
#pragma once

#include "lib/base/buffer.h"

/* Vector's tools take no longer name. */
#define DBC_NAME_MAX 32

struct dbc_name {
    char text[DBC_NAME_MAX + 1];
};

/* A C identifier like `wanted` that differs from the first `count` of `taken`. */
struct dbc_name dbc_name(const char *wanted, const struct dbc_name *taken, size_t count);

/* The inside of a string, from UTF-8 to the Windows-1252 that the tools expect. */
void dbc_add_text(struct buffer *out, const char *text);
