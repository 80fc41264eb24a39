/* Finds the devices that fell silent and came back, as one with a loose connector does. */
#include "tools/lib/doctor/checks.h"

#include <inttypes.h>
#include <stdio.h>

#define LOOSE_CONNECTOR "a loose CAN or supply connector, a bad ground, or a supply that dips"

struct remark_part silences_text(const struct silences *silences)
{
    struct remark_part result = {"once,"};

    if (silences->count != 1)
        snprintf(result.text, sizeof result.text, "%" PRIu64 " times, at most", silences->count);
    text_append(result.text, sizeof result.text, " for %s s from %s s on",
                seconds_rounded(silences->longest).text,
                seconds_rounded(silences->longest_from).text);
    return result;
}

/* A device whose every message is always late has another rate, which is reported as such. */
static bool is_only_slow(const struct heard_device *heard)
{
    bool slow = false;

    for (size_t i = 0; i < heard->message_count; i++) {
        const struct heard_message *message = &heard->messages[i];

        if (message->period == ON_CHANGE)
            continue;
        if (message->fitting.count + message->too_short.count > 0)
            return false;
        slow |= message->too_long.count >= 2;
    }
    return slow;
}

void check_dropouts(const struct heard_device *heard)
{
    const struct device_config *other = heard->device->config->awake_with;

    if (is_only_slow(heard))
        return;
    if (heard->dropouts.count > 0) {
        struct remark *remark = departure_of(heard, "dropout", "%s fell silent and came back %s",
                                             heard->name, silences_text(&heard->dropouts).text);

        remark_advise(remark, "Look for " LOOSE_CONNECTOR ". ");
        if (other)
            remark_advise(remark, "It should have been awake, since %s was.", other->name);
        else
            remark_advise(remark, SUGGEST_SLEEPS);
    }
    if (heard->naps.count > 0)
        remark_advise(note_on(heard, "slept", "%s slept and woke again %s", heard->name,
                              silences_text(&heard->naps).text),
                      "If its power was not switched off then, look for " LOOSE_CONNECTOR ".");
    if (heard->pauses.count > 0)
        remark_advise(note_on(heard, "paused", "%s was silent with the rest of the log %s",
                              heard->name, silences_text(&heard->pauses).text),
                      "If the recorder and the vehicle were on then, look for " LOOSE_CONNECTOR
                      ".");
}
