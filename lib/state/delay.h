/* Holds the one rule for a delay. It counts the time for which current readings were beyond the
 * limit. A current reading that is not beyond it sets it back, and anything else pauses it. */
#pragma once

#include "lib/state/device.h"

/* Returns the time that it has counted. */
static inline usec delay_run(const struct progress *progress, usec now)
{
    return progress->beyond_since == NEVER
               ? 0
               : earliest(progress->paused_at, now) - progress->beyond_since;
}

/* Call this while `input` is beyond the limit. Returns whether `delay` is over. If not, *due is
 * when to ask again without a new reading, or NEVER. */
bool delay_go_on(struct progress *progress, const struct value *input, usec delay, usec now,
                 usec *due);
void delay_set_back(struct device *device, struct progress *progress, usec now);
void delay_pause(const struct device *device, struct progress *progress, bool raised, usec now);

/* A flag of the device's own stays as the device sends it, and only its finding waits. */
static inline bool is_delayed_flag(const struct value *value)
{
    const struct alarm *alarm = value->signal->alarm;

    return alarm && alarm->test == ALARM_OWN_FLAG && alarm->delay > 0;
}

/* Whether a finding about this flag, or one that only repeats it, has to wait. */
static inline bool flag_is_waiting(const struct value *value)
{
    return is_delayed_flag(value) && !value->progress.lasted;
}

/* Returns when to call it again. */
usec flag_delay_update(struct device *device, struct value *flag, usec now);

/* Call it for a value that comes from another configuration. A flag that was a finding without a
 * delay stays one. */
void flag_delay_adopt(struct value *value);
