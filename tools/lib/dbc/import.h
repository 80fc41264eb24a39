/* Writes a configuration from a DBC file, with a device of type j1939 for each source address. */
#pragma once

#include "lib/base/buffer.h"
#include "tools/lib/dbc/sources.h"

/* If this returns true, `out` holds a configuration that loads. */
bool dbc_import(const struct import *import, const void *data, size_t size, struct buffer *out,
                struct problem *problem);
