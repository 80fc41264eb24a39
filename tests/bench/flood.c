/* flood BUS SOCKET DEVICES WATCHERS RATE SECONDS: plays a unix: bus on which Adel chargers from
 * address 0x80 up take turns to send a new voltage, and watches the daemon, once without reading.
 * Prints the frames sent, those that found no room, and the fewest voltages that a watcher got. */
#include "tests/bench/probe.h"

#include <linux/can.h>
#include <string.h>
#include <sys/epoll.h>

#define WATCHERS_MAX 400

struct watcher {
    int fd;
    long lines;
};

static int start_watch(const char *path)
{
    static const char request[] = "watch *.battery.voltage\n";
    int fd = unix_socket(path, SOCK_STREAM, connect);
    char byte = 0;

    if (write(fd, request, strlen(request)) < 0)
        err(1, "watch");
    while (read(fd, &byte, 1) == 1 && byte != '\n')
        continue;
    return fd;
}

static int read_watchers(int poller, int timeout)
{
    static char bytes[1 << 16];
    struct epoll_event events[64];
    int count = epoll_wait(poller, events, 64, timeout);

    for (int i = 0; i < count; i++) {
        struct watcher *watcher = events[i].data.ptr;
        ssize_t size = read(watcher->fd, bytes, sizeof bytes);

        if (size <= 0)
            errx(1, "a live watcher was dropped");
        for (char *at = bytes; (at = memchr(at, '\n', bytes + size - at)); at++)
            watcher->lines++;
    }
    return count;
}

/* It never waits for room, as a bus does not. After a delay of its own it catches up gently. */
static long play(int bus, int poller, long devices, long rate, long total)
{
    double start = seconds(CLOCK_MONOTONIC);
    long lost = 0;

    for (long sent = 0; sent < total; read_watchers(poller, 1)) {
        double due = (seconds(CLOCK_MONOTONIC) - start) * (double)rate;

        for (int burst = 0; (double)sent < due && sent < total && burst < 32; burst++, sent++) {
            long millivolts = sent / devices % 60000;
            struct can_frame frame = {.can_id = CAN_EFF_FLAG | (0x18FF0A80 + sent % devices),
                                      .can_dlc = 8,
                                      .data = {millivolts & 255, millivolts >> 8}};

            lost += send(bus, &frame, sizeof frame, MSG_DONTWAIT) < 0;
        }
    }
    return lost;
}

int main(int argc, char **argv)
{
    static struct watcher watchers[WATCHERS_MAX];

    if (argc != 7 || number(argv[3]) < 1 || number(argv[4]) > WATCHERS_MAX)
        errx(2, "usage");
    long devices = number(argv[3]);
    long count = number(argv[4]);
    long total = number(argv[5]) * number(argv[6]);
    int listener = unix_socket(argv[1], SOCK_SEQPACKET, bind);
    int bus = listen(listener, 1) < 0 ? -1 : accept(listener, NULL, NULL);
    int poller = epoll_create1(0);

    start_watch(argv[2]);
    for (long i = 0; i < count; i++) {
        watchers[i].fd = start_watch(argv[2]);
        epoll_ctl(poller, EPOLL_CTL_ADD, watchers[i].fd,
                  &(struct epoll_event){.events = EPOLLIN, .data.ptr = &watchers[i]});
    }
    long lost = play(bus, poller, devices, number(argv[5]), total);
    while (read_watchers(poller, 500) > 0)
        continue;
    long fewest = total + devices;
    for (long i = 0; i < count; i++)
        fewest = watchers[i].lines < fewest ? watchers[i].lines : fewest;
    /* Each device's coming online is a line too. */
    printf("%ld %ld %ld\n", total, lost, fewest - devices);
    return 0;
}
