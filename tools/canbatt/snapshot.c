/* Fetches a snapshot from the daemon, and answers questions about it. */
#include "tools/canbatt/snapshot.h"

int snapshot_take(struct snapshot *snapshot, struct caller *caller)
{
    snapshot_free(snapshot);
    int status = caller_ask(caller, "describe");
    keep_instead(&snapshot->signals, json_object_get(caller->reply, "signals"));
    if (status == EXIT_DONE)
        status = caller_ask(caller, "get");
    keep_instead(&snapshot->values, json_object_get(caller->reply, "values"));
    if (status == EXIT_DONE)
        status = caller_ask(caller, "faults");
    keep_instead(&snapshot->faults, json_object_get(caller->reply, "faults"));
    keep_instead(&snapshot->fault_quality, json_object_get(caller->reply, "quality"));
    if (status == EXIT_DONE)
        status = caller_ask(caller, "status");
    keep_instead(&snapshot->devices, json_object_get(caller->reply, "devices"));
    keep_instead(&snapshot->bus, json_object_get(caller->reply, "bus"));
    if (status != EXIT_DONE)
        snapshot_free(snapshot);
    return status;
}

int snapshot_take_with_health(struct snapshot *snapshot, struct caller *caller, char **devices)
{
    struct buffer request = {0};
    int status = snapshot_take(snapshot, caller);

    buffer_add_text(&request, "health");
    for (; devices && *devices && status == EXIT_DONE; devices++) {
        status = snapshot_require_device(snapshot, caller, *devices);
        buffer_printf(&request, " %s", *devices);
    }
    if (status == EXIT_DONE)
        status = caller_ask(caller, request_text(&request));
    if (status == EXIT_DONE)
        keep_instead(&snapshot->health, caller->reply);
    else
        snapshot_free(snapshot);
    buffer_free(&request);
    return status;
}

int snapshot_take_settled(struct snapshot *snapshot, struct caller *caller, char **devices)
{
    int status = snapshot_take_with_health(snapshot, caller, devices);

    while (caller_awaits_verdict(caller, snapshot->health))
        status = snapshot_take_with_health(snapshot, caller, devices);
    return status;
}

int snapshot_take_once_heard(struct snapshot *snapshot, struct caller *caller)
{
    int status = snapshot_take(snapshot, caller);
    bool all_online = true;

    for_each_key (name, snapshot->devices)
        all_online &= member_flag(json_object_get(snapshot->devices, name), "online");
    if (all_online)
        return status;
    status = caller_ask_settled(caller, "health");
    return status == EXIT_DONE ? snapshot_take(snapshot, caller) : status;
}

void snapshot_free(struct snapshot *snapshot)
{
    json_decref(snapshot->bus);
    json_decref(snapshot->devices);
    json_decref(snapshot->signals);
    json_decref(snapshot->values);
    json_decref(snapshot->faults);
    json_decref(snapshot->fault_quality);
    json_decref(snapshot->health);
    *snapshot = (struct snapshot){0};
}

struct hint snapshot_nearest_device(const struct snapshot *snapshot, const char *device)
{
    struct nearest nearest = {.word = device};

    for_each_key (name, snapshot->devices)
        nearest_offer(&nearest, name);
    return nearest_hint(&nearest);
}

int snapshot_require_device(const struct snapshot *snapshot, struct caller *caller,
                            const char *device)
{
    if (json_object_get(snapshot->devices, device))
        return EXIT_DONE;
    return caller_fail(caller, EXIT_FAILED, "\"%s\" is not a device%s", device,
                       snapshot_nearest_device(snapshot, device).text);
}

bool snapshot_is_main(const struct snapshot *snapshot, const char *name, const char *device)
{
    const json_t *signal = json_object_get(snapshot->signals, name);
    const json_t *reading = json_object_get(snapshot->values, name);
    bool unsent =
        member_is(reading, "quality", "unknown") || member_is(reading, "quality", "unavailable") ||
        (member_is(reading, "quality", "stale") && json_is_null(json_object_get(reading, "value")));

    return signal_of(name, device) && member_flag(signal, "main") &&
           !(unsent && member_flag(signal, "optional"));
}
