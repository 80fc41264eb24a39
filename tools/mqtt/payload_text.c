/* Begins a payload, reads its number and its times, and moves those. */
#include "tools/mqtt/payload_text.h"

#include "lib/base/array.h"
#include "lib/base/json.h"
#include "os/clock.h"

#include <stdlib.h>

#define MEASURED_KEY ",\"measured\":"
/* The broker may show a reading as this much older than it is, but hardly as newer. */
#define MEASURED_LAG_MOST SECONDS(600)
#define MEASURED_JITTER SECONDS(10)
/* 2020. An earlier time is from a clock that has not been set, and corrects nothing. */
#define SET_CLOCK_LEAST SECONDS(1577836800)

struct buffer payload_begin(const json_t *line)
{
    struct buffer payload = {0};

    json_begin(&payload, NULL);
    if (json_object_get(line, "time"))
        member_copy(&payload, line, "time");
    else
        json_seconds(&payload, "time", clock_wall() / 1000 * 1000);
    return payload;
}

const char *payload_after_time(const char *payload)
{
    return payload + strcspn(payload, ",");
}

const char *payload_after_number(const char *payload, decimal *number)
{
    const char *rest = payload_after_time(payload);
    const char *value = text_after(rest, ",\"value\":");
    const char *end = NULL;

    return value && decimal_parse(value, &end, number) == 0 ? end : rest;
}

usec payload_measured(const char *payload)
{
    const char *member = strstr(payload, MEASURED_KEY);

    return member ? SECONDS(strtoll(member + strlen(MEASURED_KEY), NULL, 10)) : 0;
}

bool measured_is_news(usec published, usec measured)
{
    return measured >= SET_CLOCK_LEAST &&
           (measured > published + MEASURED_LAG_MOST || measured < published - MEASURED_JITTER);
}

static size_t length_before_measured(const char *payload)
{
    const char *member = strstr(payload, MEASURED_KEY);

    return member ? (size_t)(member - payload) : strlen(payload);
}

bool payload_says_the_same(const char *sent, const char *rest)
{
    size_t length = length_before_measured(rest);

    return length_before_measured(sent) == length && memcmp(sent, rest, length) == 0 &&
           !measured_is_news(payload_measured(sent), payload_measured(rest));
}

/* No string can hold one of these, since its quotes would be escaped. */
static size_t length_of_time_key(const char *text)
{
    static const char *const keys[] = {
        "\"time\":", "\"since\":", "\"until\":", "\"expires\":", "\"measured\":"};

    for (size_t i = 0; i < ARRAY_LENGTH(keys); i++)
        if (text_after(text, keys[i]))
            return strlen(keys[i]);
    return 0;
}

struct buffer payload_shift(const char *payload, usec step)
{
    struct buffer out = {0};

    while (*payload) {
        size_t length = length_of_time_key(payload);
        const char *end = NULL;
        decimal time = 0;

        if (length == 0 || decimal_parse(payload + length, &end, &time) < 0) {
            buffer_add_char(&out, *payload++);
            continue;
        }
        buffer_add(&out, payload, length);
        json_seconds(&out, NULL, time / 1000 + step);
        payload = end;
    }
    return out;
}
