#include "tools/canbatt/clock.h"

#include "lib/base/decimal.h"

#include <limits.h>
#include <poll.h>
#include <time.h>

static usec read_clock(clockid_t clock)
{
    struct timespec time = {0};

    clock_gettime(clock, &time);
    return SECONDS(time.tv_sec) + time.tv_nsec / 1000;
}

usec clock_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

usec clock_wall(void)
{
    return read_clock(CLOCK_REALTIME) / 1000 * 1000;
}

int milliseconds_until(usec deadline)
{
    if (deadline == NEVER)
        return -1;
    return (int)earliest((latest(deadline - clock_now(), 0) + 999) / 1000, INT_MAX);
}

void clock_sleep(usec duration)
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
