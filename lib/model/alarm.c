/* Names the tests and the levels of alarms. */
#include "lib/model/alarm.h"

const char *alarm_test_name(enum alarm_test test)
{
    switch (test) {
    case ALARM_BELOW:
        return "below";
    case ALARM_ABOVE:
        return "above";
    case ALARM_IS:
        return "is";
    case ALARM_OWN_FLAG:
        break;
    }
    return NULL;
}

const char *level_name(enum level level)
{
    switch (level) {
    case LEVEL_OK:
        return "ok";
    case LEVEL_WARNING:
        return "warning";
    case LEVEL_CRITICAL:
        return "critical";
    }
    return NULL;
}

const char *level_setting_name(enum level level)
{
    return level == LEVEL_OK ? "ignore" : level_name(level);
}
