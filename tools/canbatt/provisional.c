/* Limits the wait for a verdict, so that there is still time to give it. */
#include "tools/canbatt/provisional.h"

#include "tools/common/timeout.h"

#define WAIT_MOST SECONDS(10)
#define PAUSE MILLISECONDS(200)
#define TIME_TO_ANSWER MILLISECONDS(500)

bool provisional_wait_is_cut_short(const struct caller *caller)
{
    return caller->globals->timeout && caller->globals->timeout - TIME_TO_ANSWER < WAIT_MOST;
}

bool provisional_wait(const struct caller *caller, const json_t *reply, usec began)
{
    usec end =
        began + (provisional_wait_is_cut_short(caller) ? caller->globals->timeout - TIME_TO_ANSWER
                                                       : WAIT_MOST);

    if (!member_flag(reply, "provisional") || clock_now() + PAUSE >= end)
        return false;
    sleep_for(PAUSE);
    return true;
}

static bool any_is_silent(const struct snapshot *snapshot)
{
    for_each_key (name, snapshot->devices)
        if (!member_flag(json_object_get(snapshot->devices, name), "online"))
            return true;
    return false;
}

int snapshot_take_once_heard(struct snapshot *snapshot, struct caller *caller)
{
    usec began = clock_now();
    int status = snapshot_take(snapshot, caller);

    if (!any_is_silent(snapshot))
        return status;
    do
        status = caller_ask(caller, "health");
    while (provisional_wait(caller, caller->reply, began));
    return status == EXIT_DONE ? snapshot_take(snapshot, caller) : status;
}
