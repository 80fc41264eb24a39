/* Compares a profile's settings with a device's, and prints the differences. */
#include "tools/canbatt/profiles/comparison.h"

#include "lib/base/suggest.h"
#include "tools/canbatt/print_reply.h"

static bool setting_fits(json_t *signals, const char *device, const struct profile_setting *setting,
                         struct problem *problem)
{
    const json_t *description = json_object_get(signals, setting->name);
    struct suggestion suggestion = {.name = setting->node->key};

    if (profile_holds(setting->node->key, description))
        return true;
    if (description)
        return refuse_at(problem, setting->node, "a profile holds only writable config.* settings");
    for_each_key (name, signals)
        if (signal_of(name, device) &&
            profile_holds(signal_of(name, device), json_object_get(signals, name)))
            suggestion_offer(&suggestion, signal_of(name, device), signal_of(name, device));
    return refuse_at(problem, setting->node, "no such setting%s",
                     suggestion_hint(&suggestion).text);
}

bool comparison_fits(const struct comparison *comparison, const struct profile_device *device,
                     struct problem *problem)
{
    const char *name = device->node->key;
    const json_t *status = json_object_get(comparison->snapshot.devices, name);

    if (!status)
        return refuse_at(problem, device->node, "no such device here%s",
                         snapshot_nearest_device(&comparison->snapshot, name).text);
    if (device->type && strcasecmp(device->type->text, member_text(status, "type")) != 0)
        return refuse_at(problem, device->type, "%s is of type %s here, not \"%.60s\"", name,
                         member_text(status, "type"), device->type->text);
    for (const struct profile_setting *setting = device->settings; setting->node; setting++)
        if (!setting_fits(comparison->snapshot.signals, name, setting, problem))
            return false;
    return true;
}

bool comparison_differs(const struct comparison *comparison, const struct profile_setting *setting)
{
    const json_t *reading = json_object_get(comparison->snapshot.values, setting->name);
    const char *end = NULL;
    decimal wanted = 0;
    decimal present = 0;

    if (!reading_is_known(reading) ||
        (comparison->rewrite && member_is(reading, "quality", "written")))
        return true;
    if (member_decimal(reading, "value", &present))
        return decimal_parse(setting->value, &end, &wanted) < 0 || *end || wanted != present;
    return strcasecmp(setting->value, member_shown(reading, "value").text) != 0;
}

static bool goes_alone(const struct comparison *comparison, const struct profile_setting *setting)
{
    return member_flag(json_object_get(comparison->snapshot.signals, setting->name), "alone");
}

const struct profile_setting *comparison_first(const struct comparison *comparison,
                                               const struct profile_device *device)
{
    for (const struct profile_setting *setting = device->settings; setting->node; setting++)
        if (goes_alone(comparison, setting) && comparison_differs(comparison, setting))
            return setting;
    return NULL;
}

size_t comparison_add_settings(const struct comparison *comparison,
                               const struct profile_device *device, struct buffer *request)
{
    bool all = comparison_first(comparison, device) != NULL;
    size_t count = 0;

    for (const struct profile_setting *setting = device->settings; setting->node; setting++) {
        if (comparison_differs(comparison, setting) || (all && !goes_alone(comparison, setting))) {
            buffer_printf(request, " %s=%s", setting->name, setting->value);
            count++;
        }
    }
    return count;
}

void comparison_print(const struct comparison *comparison, const struct profile_device *device)
{
    const struct profile_setting *first = comparison_first(comparison, device);
    struct page page = page_unwrapped();
    size_t differing = 0;
    size_t same = 0;
    size_t unverified = 0;

    for (const struct profile_setting *setting = device->settings; setting->node; setting++) {
        const json_t *reading = json_object_get(comparison->snapshot.values, setting->name);

        if (!comparison_differs(comparison, setting)) {
            same++;
            unverified += member_is(reading, "quality", "written");
            continue;
        }
        page_print(&page, TONE_PLAIN, "%s: %s -> ", setting->name, reading_shown(reading).text);
        page_print(&page, TONE_STRONG, "%s %s", setting->value, member_text(reading, "unit"));
        if (setting == first)
            page_print(&page, TONE_DOUBT, "(first; it may change the others)");
        page_end_line(&page);
        differing++;
    }
    page_print(&page, TONE_PLAIN, "%s: %zu to change, %zu the same", device->node->key, differing,
               same);
    if (unverified > 0)
        page_print(&page, TONE_DOUBT, " (%zu as last written, not read back)", unverified);
    page_end_line(&page);
    page_flush(&page);
}
