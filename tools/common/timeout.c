/* Converts deadlines and typed seconds into timeouts. */
#include "tools/common/timeout.h"

#include "lib/base/decimal.h"

#include <limits.h>
#include <poll.h>

int milliseconds_until(usec deadline)
{
    if (deadline == NEVER)
        return -1;
    return (int)earliest((latest(deadline - clock_now(), 0) + 999) / 1000, INT_MAX);
}

void sleep_for(usec duration)
{
    poll(NULL, 0, milliseconds_until(clock_now() + duration));
}

bool seconds_parse(const char *text, usec *duration)
{
    const char *end = NULL;
    decimal seconds = 0;

    if (decimal_parse(text, &end, &seconds) < 0 || *end || seconds < 0 || seconds > UNITS(86400))
        return false;
    *duration = seconds / 1000;
    return true;
}
