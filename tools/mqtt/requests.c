/* Lists signals in a request, within the daemon's limits. */
#include "tools/mqtt/requests.h"

#include "lib/protocol/request.h"

#define ALARMS "*.alarm.*"

/* If the request is too long, this leaves only its first word, which asks for everything. */
static void fit(struct buffer *request)
{
    const char *text = buffer_text(request);
    size_t words = 1;

    for (const char *at = text; *at; at++)
        words += *at == ' ';
    if (words >= WORDS_MAX || request->length + strlen(BATCH_FLAG) >= REQUEST_SIZE_MAX)
        request->length = strcspn(text, " ");
}

static bool is_alarm(const struct mirror *mirror, const char *name)
{
    return member_flag(json_object_get(mirror->described, name), "alarm");
}

/* A lasting reading says what last happened. That can happen again with the same value, of which a
 * watch does not tell. */
static void add_plain_values(struct buffer *request, const struct mirror *mirror, bool all)
{
    for_each_key (name, mirror->published)
        if (all ? !is_alarm(mirror, name)
                : member_flag(json_object_get(mirror->published, name), "lasting"))
            buffer_printf(request, " %s", name);
}

/* The daemon tells a watcher of a device's faults and silence only if it watches one of the
 * device's signals. This returns one that seldom changes. */
static const char *quiet_signal(const struct mirror *mirror, const char *device)
{
    const char *quiet = NULL;

    for_each_key (name, mirror->described) {
        if (!signal_of(name, device))
            continue;
        if (is_alarm(mirror, name))
            return ALARMS;
        if (!quiet || member_is(json_object_get(mirror->described, name), "kind", "text"))
            quiet = name;
    }
    return quiet;
}

void request_watch(struct buffer *request, const struct mirror *mirror, bool sampled)
{
    bool has_alarms = false;

    buffer_add_text(request, "watch");
    for_each_key (device, mirror->devices) {
        const char *quiet = quiet_signal(mirror, device);

        if (quiet && strcmp(quiet, ALARMS) == 0)
            has_alarms = true;
        else if (quiet)
            buffer_printf(request, " %s", quiet);
    }
    if (has_alarms)
        buffer_add_text(request, " " ALARMS);
    if (!sampled)
        add_plain_values(request, mirror, true);
    fit(request);
}

void request_sample(struct buffer *request, const struct mirror *mirror, bool sampled)
{
    buffer_add_text(request, "get");
    add_plain_values(request, mirror, sampled);
    if (request->length == strlen("get"))
        request->length = 0;
    fit(request);
}
