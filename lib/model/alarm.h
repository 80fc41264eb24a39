/* Describes an alarm: how bad it is, what to do about it and, unless it is a flag of the device's
 * own, the rule by which it follows another signal. */
#pragma once

#include "lib/base/decimal.h"
#include "lib/base/usec.h"

#include <stdbool.h>

struct device;
struct signal;
struct value;

#define ALARM_INPUTS_MAX 8
#define ALARM_FOLLOWS_MAX 4
#define ALARM_TEXT_MAX 200
#define ADVICE_MAX 400

/* An alarm or a fault of LEVEL_OK is one that the configuration says to ignore. */
enum level { LEVEL_OK, LEVEL_WARNING, LEVEL_CRITICAL };

enum alarm_test { ALARM_OWN_FLAG, ALARM_BELOW, ALARM_ABOVE, ALARM_IS };

struct alarm {
    const char *name; /* of its signal; NULL ends a list */
    const char *text; /* what it means; NULL for a flag whose signal says that */
    const char *advice;
    const char *reading; /* a glob for the signals that are shown with an own flag, or NULL */
    /* Adds to `advice` what depends on the device's state. */
    void (*explain)(const struct device *device, const struct value *value, char *advice,
                    size_t size);
    /* Adds to the text of a finding what its reading alone does not say. */
    void (*add_figures)(const struct device *device, char *text, size_t size);
    /* Its finding only repeats the first of these alarms that is a finding too. The first list is
     * of its own device, and the second of a battery that the device measures or starts on. */
    const char *follows[ALARM_FOLLOWS_MAX];
    const char *follows_battery[ALARM_FOLLOWS_MAX];
    const struct signal *field; /* where an own flag is, if it is not among the codec's rows */

    const char *input;    /* a glob for the signals that the rule tests; any one can raise it */
    const char *unit;     /* of `limit`; an input that was restated in another unit is not tested */
    const char *unless;   /* a flag that keeps the alarm off while it is on, or NULL */
    const char *nominal;  /* the limits are for 12 V and follow this signal, or NULL */
    const char *fallback; /* it is tested while `input` has no reading, or NULL */
    /* Where these are set, it can be raised, or can end, only while they hold. */
    bool (*can_rise)(const struct device *device, decimal limit);
    bool (*can_end)(const struct device *device);
    const char *condition; /* says in words when it can be raised */
    decimal margin;        /* unless it has a `clear`, it ends this far back from its limit */
    decimal limit;         /* for ALARM_IS, the number of the label or of the flag's value */
    decimal clear;
    usec delay;
    enum alarm_test test;
    enum level level;
    /* In a loaded configuration, these are the signals that `input` matches. */
    const struct signal *inputs[ALARM_INPUTS_MAX];
    bool has_clear;
    bool by_system; /* the limit is for 12 V, and is doubled if the readings show a 24 V system */
    bool never_missed; /* it adds nothing to DEVICE.unknown, since its input does that */
    bool restated;     /* the configuration has an entry for it */
    bool optional;     /* its inputs come from sensors that need not be fitted */
    bool configured;   /* the configuration has given its limit, so its input must be there */
};

static inline decimal alarm_clear(const struct alarm *alarm)
{
    return alarm->has_clear
               ? alarm->clear
               : alarm->limit + (alarm->test == ALARM_BELOW ? alarm->margin : -alarm->margin);
}

/* "below", "above" or "is", as the configuration has them. ALARM_OWN_FLAG has no name. */
const char *alarm_test_name(enum alarm_test test);

/* "ok", "warning" or "critical", and NULL beyond the last level. */
const char *level_name(enum level level);
/* The same for an alarm or a fault, whose lowest level is "ignore". */
const char *level_setting_name(enum level level);
