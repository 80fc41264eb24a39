/* Records samples of the main readings, and draws them as bars. */
#include "tools/canbatt/screen/trend.h"

#include "tools/canbatt/screen/sparkline.h"

#include <math.h>

void trends_record(json_t *trends, const struct snapshot *snapshot)
{
    const char *name = NULL;
    json_t *entry = NULL;

    json_object_foreach (snapshot->signals, name, entry)
        if (member_flag(entry, "main") && member_is(entry, "kind", "number") &&
            !json_object_get(trends, name))
            json_object_set_new(trends, name, json_array());
    json_object_foreach (trends, name, entry) {
        const json_t *reading = json_object_get(snapshot->values, name);
        decimal value = 0;
        bool current =
            member_is(reading, "quality", "ok") && member_decimal(reading, "value", &value);

        json_array_append_new(entry, current ? json_real((double)value) : json_null());
        if (json_array_size(entry) > TREND_LENGTH)
            json_array_remove(entry, 0);
    }
}

void trend_print(struct page *page, const json_t *trends, const char *name, size_t width)
{
    const json_t *samples = json_object_get(trends, name);
    size_t count = json_array_size(samples);
    size_t first = count > width ? count - width : 0;
    double least = INFINITY;
    double greatest = -INFINITY;
    struct buffer line = {0};

    for (size_t i = first; i < count; i++) {
        const json_t *sample = json_array_get(samples, i);

        if (json_is_real(sample) && json_real_value(sample) < least)
            least = json_real_value(sample);
        if (json_is_real(sample) && json_real_value(sample) > greatest)
            greatest = json_real_value(sample);
    }
    for (size_t i = first; i < count; i++) {
        const json_t *sample = json_array_get(samples, i);
        double value = json_real_value(sample);

        buffer_add_text(&line,
                        json_is_real(sample) ? sparkline_bar(page, least, greatest, value) : " ");
    }
    page_print(page, TONE_TREND, "%s", buffer_text(&line));
    buffer_free(&line);
}
