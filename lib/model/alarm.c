/* Names the tests and the levels of alarms. */
#include "lib/model/alarm.h"

const char *alarm_test_name(enum alarm_test test)
{
    static const char *const names[] = {
        [ALARM_BELOW] = "below", [ALARM_ABOVE] = "above", [ALARM_IS] = "is"};

    return names[test];
}

const char *level_name(enum level level)
{
    static const char *const names[] = {
        [LEVEL_OK] = "ok", [LEVEL_WARNING] = "warning", [LEVEL_CRITICAL] = "critical"};

    return names[level];
}

const char *level_setting_name(enum level level)
{
    return level == LEVEL_OK ? "ignore" : level_name(level);
}
