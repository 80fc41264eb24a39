/* Applies the rules of the alarms that follow another signal. Such an alarm has no lifetime of its
 * own: it takes the quality of its inputs. */
#pragma once

#include "lib/state/delay.h"

/* Finds the values that each rule reads. Returns false if memory ran out. */
bool alarms_init(struct device *device);

#define ALL_RULES UINT64_MAX

/* Applies these rules. Call it for device->rules_due if there are any, and for all at the time that
 * it returns. */
usec alarms_update(struct device *device, uint64_t rules, usec now);

/* Returns the rule of an alarm, or NULL if it is a flag of the device's own. */
const struct rule *alarms_rule(const struct device *device, const struct value *value);

/* Returns the input that was last beyond the limit. */
static inline const struct value *alarms_culprit(const struct rule *rule)
{
    size_t culprit = rule->output->progress.culprit;

    return rule->inputs[culprit < rule->input_count ? culprit : 0];
}

/* Whether the alarm is raised, or its delay has begun and no reading has ended that. */
static inline bool alarms_is_under_way(const struct value *alarm)
{
    return value_is_raised(alarm) || alarm->progress.beyond_since != NEVER;
}

/* Returns a limit of the rule as it holds for the system's voltage. */
decimal alarms_scaled(const struct device *device, const struct rule *rule, decimal limit);

/* Call this for an alarm whose rule has changed, once its inputs are inherited. It keeps the old
 * one's state and delay if an input was last beyond the new limit too. Returns whether it does. */
bool alarms_carry_over(struct device *device, struct value *output, const struct value *old);
