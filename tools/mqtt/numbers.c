/* Cuts the payloads of readings out of the daemon's lines. */
#include "tools/mqtt/numbers.h"

/* Returns what follows a name in quotes, or NULL if the text is NULL or starts otherwise. */
static const char *after_name(const char *text, struct topic_name *name)
{
    const char *start = text_after(text, "\"");
    const char *end = start ? strchr(start, '"') : NULL;

    if (!end || (size_t)(end - start) >= sizeof name->text)
        return NULL;
    *(char *)mempcpy(name->text, start, (size_t)(end - start)) = '\0';
    return end + 1;
}

static bool take(struct mirror *mirror, const char *name, const char *payload)
{
    if (mirror->fresh || mirror_announces(mirror, name) ||
        !outbox_retain_number(mirror->outbox, topic_of_signal(name).text, payload))
        return false;
    mirror->outbox->failed |=
        json_object_set_new_nocheck(mirror->readings, name, json_string_nocheck(payload)) < 0;
    return true;
}

bool numbers_take_change(struct mirror *mirror, const char *text)
{
    const char *time_end = text_after(text, "{\"time\":") ? strchr(text, ',') : NULL;
    struct topic_name name;
    const char *reading = after_name(text_after(time_end, ",\"name\":"), &name);
    struct buffer payload = {0};

    if (!reading)
        return false;
    buffer_add(&payload, text, (size_t)(time_end - text));
    buffer_add_text(&payload, reading);
    bool taken = take(mirror, name.text, buffer_text(&payload));
    buffer_free(&payload);
    return taken;
}

bool numbers_take_sample(struct mirror *mirror, const char *text)
{
    const char *next = text_after(text, "{\"ok\":true,\"values\":{");
    const char *end = NULL;
    struct topic_name name;

    if (!next)
        return false;
    struct buffer payload = payload_begin(NULL);
    buffer_add_char(&payload, ',');
    for (size_t time_length = payload.length; next; next = text_after(end, "},")) {
        const char *reading = text_after(after_name(next, &name), ":{");
        const char *age = reading ? strstr(reading, ",\"age\":") : NULL;

        end = NULL;
        if (!age)
            break;
        payload.length = time_length;
        buffer_add(&payload, reading, (size_t)(age - reading));
        buffer_add_char(&payload, '}');
        if (take(mirror, name.text, buffer_text(&payload)))
            end = age + 1 + strcspn(age + 1, ",}");
    }
    buffer_free(&payload);
    return end && strcmp(end, "}}}") == 0;
}
