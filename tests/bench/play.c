/* play INTERFACE RATE < FRAMES: sends each struct can_frame of its input, evenly spaced. */
#include "tests/bench/probe.h"

#include <linux/can.h>
#include <linux/can/raw.h>
#include <net/if.h>

int main(int argc, char **argv)
{
    struct sockaddr_can address = {.can_family = AF_CAN};
    struct can_frame frame;
    struct timespec next;
    int fd = socket(AF_CAN, SOCK_RAW, CAN_RAW);

    if (argc != 3 || number(argv[2]) < 2)
        errx(2, "usage");
    address.can_ifindex = (int)if_nametoindex(argv[1]);
    if (fd < 0 || setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, NULL, 0) < 0 ||
        bind(fd, (struct sockaddr *)&address, sizeof address) < 0)
        err(1, "%s", argv[1]);
    clock_gettime(CLOCK_MONOTONIC, &next);
    while (fread(&frame, sizeof frame, 1, stdin) == 1) {
        next.tv_nsec += 1000000000 / number(argv[2]);
        next.tv_sec += next.tv_nsec / 1000000000;
        next.tv_nsec %= 1000000000;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, NULL);
        while (write(fd, &frame, sizeof frame) < 0)
            usleep(100);
    }
    return 0;
}
