/* Keeps the samples of each value for as long as its reading stays the same. Few values change
 * between two updates, and parsing them all would cost more than the rest of an update. */
#pragma once

#include "tools/canbatt/metrics/samples.h"

#include <jansson.h>

/* A zeroed cache is empty. It must be freed when the descriptions of the signals change. */
struct value_cache {
    struct cached_value *values; /* in the order of the reply */
    size_t count;
};

/* Adds the samples of `reply`, which is the line that answers get. Returns false if that is not
 * laid out as expected, or if memory ran out; it has then added only some of them. */
bool value_cache_add(struct value_cache *cache, struct samples *samples, const json_t *signals,
                     const char *reply);

void value_cache_free(struct value_cache *cache);
