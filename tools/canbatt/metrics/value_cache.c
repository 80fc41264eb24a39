/* Cuts the reply to get into readings, and parses only those that differ from the last time. */
#include "tools/canbatt/metrics/value_cache.h"

#include "tools/canbatt/metrics/prometheus.h"

#include <stdlib.h>

#define REPLY_START "{\"ok\":true,\"values\":{"
#define REPLY_END "}}"
/* The age is each reading's last member. No string can hold this text, since its quotes would be
 * escaped. */
#define AGE_KEY ",\"age\":"

struct cached_value {
    char *text; /* the reading from its name up to its age, and then its samples; or NULL */
    size_t reading_length;
    size_t samples_length;
    enum family family;
};

/* Adds the samples of a reading that ends at `end`, and keeps them unless they tell its age. */
static bool renew(struct cached_value *value, struct samples *samples, const json_t *signals,
                  const char *reading, const char *end)
{
    const struct samples before = *samples;
    struct buffer object = {0};

    buffer_printf(&object, "{%.*s}", (int)(end - reading), reading);
    json_auto_t *values = reply_parse(buffer_text(&object));
    bool is_one = json_object_size(values) == 1;
    bool dated = prometheus_add_values(samples, signals, values);
    buffer_free(&object);
    free(value->text);
    value->text = NULL;
    if (!is_one || dated)
        return is_one;
    enum family family = FAMILY_COUNT - 1;
    while (family > 0 && samples->of[family].length == before.of[family].length)
        family--;
    value->family = family;
    value->samples_length = samples->of[family].length - before.of[family].length;
    value->text = malloc(value->reading_length + value->samples_length);
    if (value->text)
        memcpy(mempcpy(value->text, reading, value->reading_length),
               buffer_text(&samples->of[family]) + before.of[family].length, value->samples_length);
    return value->text && !samples->of[family].failed;
}

bool value_cache_add(struct value_cache *cache, struct samples *samples, const json_t *signals,
                     const char *reply)
{
    if (!text_starts_with(reply, REPLY_START))
        return false;
    if (!cache->values) {
        cache->values = calloc(json_object_size(signals) + 1, sizeof *cache->values);
        cache->count = cache->values ? json_object_size(signals) : 0;
    }
    const char *at = reply + strlen(REPLY_START);
    for (size_t i = 0; i < cache->count && *at == '"'; i++) {
        struct cached_value *value = &cache->values[i];
        const char *age = strstr(at, AGE_KEY);
        const char *end = age ? strpbrk(age + 1, ",}") : NULL;

        if (!end || *end != '}')
            return false;
        size_t length = (size_t)(age - at);
        bool same =
            value->text && value->reading_length == length && memcmp(at, value->text, length) == 0;
        value->reading_length = length;
        if (same)
            buffer_add(&samples->of[value->family], value->text + length, value->samples_length);
        else if (!renew(value, samples, signals, at, end + 1))
            return false;
        at = end + 1 + (end[1] == ',');
    }
    return strcmp(at, REPLY_END) == 0;
}

void value_cache_free(struct value_cache *cache)
{
    for (size_t i = 0; i < cache->count; i++)
        free(cache->values[i].text);
    free(cache->values);
    *cache = (struct value_cache){0};
}
