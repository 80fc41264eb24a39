/* Follows the events, to know which alarms and faults a subscriber takes for active. */
#include "tools/mqtt/unended.h"

static bool is_change(const struct unended *unended, const json_t *event)
{
    bool listed = fault_find(unended->events, event) < json_array_size(unended->events);

    return listed != member_flag(event, "active");
}

bool unended_note(struct unended *unended, const char *text)
{
    json_auto_t *event = reply_parse(text);
    int result = 0;

    if (member_is(event, "event", "health") || member_is(event, "event", "daemon")) {
        result = json_object_set_new(unended->last, member_text(event, "event"), json_string(text));
        unended->revision++;
    } else if (member_flag(event, "active") && is_change(unended, event)) {
        json_object_del(event, "time");
        result = json_array_append(unended->events, event);
        unended->revision++;
    } else if (json_object_get(event, "active") && is_change(unended, event)) {
        unended_forget(unended, fault_find(unended->events, event));
    }
    return result == 0;
}

bool unended_repeats(const struct unended *unended, const char *text)
{
    json_auto_t *event = reply_parse(text);

    if (!member_is(event, "event", "daemon"))
        return json_object_get(event, "active") && !is_change(unended, event);
    json_auto_t *last = unended_last(unended, "daemon");
    return last && !member_differs(last, event, "online");
}

json_t *unended_last(const struct unended *unended, const char *name)
{
    return reply_parse(member_text(unended->last, name));
}

void unended_forget(struct unended *unended, size_t index)
{
    json_array_remove(unended->events, index);
    unended->revision++;
}
