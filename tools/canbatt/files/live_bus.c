/* Opens a bus, and passes on each frame with the time at which the kernel took it. */
#include "tools/canbatt/files/live_bus.h"

#include "lib/base/decimal.h"
#include "lib/base/text.h"
#include "os/files.h"
#include "os/unix_signals.h"
#include "os/unix_socket.h"
#include "tools/common/subcommand.h"
#include "tools/common/timeout.h"
#include "tools/lib/logs/token.h"

#include <errno.h>
#include <net/if.h>
#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#define UNIX_PREFIX "unix:"
#define LONGEST_DURATION SECONDS(86400)
#define RECEIVE_BUFFER (512 * 1024)

static bool give_up(struct live_bus *bus, int error)
{
    const char *name = bus->interface;

    if (error == ENETDOWN)
        return refuse(&bus->problem, ERROR_BUS_DOWN,
                      "%s is down; try: ip link set %s up type can bitrate 250000", name, name);
    return refuse(&bus->problem, ERROR_BUS_DOWN, "cannot listen on %s: %s", name, strerror(error));
}

static bool open_unix(struct live_bus *bus, const char *path)
{
    bus->fd = unix_socket_connect(path, SOCK_SEQPACKET | SOCK_NONBLOCK, 0);
    if (*path == '\0' || bus->fd == -ENAMETOOLONG)
        return refuse(&bus->problem, ERROR_BUS_DOWN, "the path after unix: must have 1 to %d bytes",
                      UNIX_SOCKET_PATH_MAX);
    return bus->fd >= 0 || give_up(bus, -bus->fd);
}

static bool open_can(struct live_bus *bus, const char *name)
{
    struct sockaddr_can address = {.can_family = AF_CAN};

    if (strlen(name) < IF_NAMESIZE)
        address.can_ifindex = (int)if_nametoindex(name);
    if (address.can_ifindex == 0)
        return refuse(&bus->problem, ERROR_BUS_DOWN,
                      "there is no interface \"%s\"; \"ip link show type can\" lists them", name);
    bus->fd = socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, CAN_RAW);
    return (bus->fd >= 0 && bind(bus->fd, (struct sockaddr *)&address, sizeof address) == 0) ||
           give_up(bus, errno);
}

static usec stamp_of(struct msghdr *header)
{
    struct cmsghdr *control = CMSG_FIRSTHDR(header);
    struct timeval stamp;

    if (!control || control->cmsg_type != SCM_TIMESTAMP ||
        control->cmsg_len != CMSG_LEN(sizeof stamp))
        return NEVER;
    memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
    return SECONDS(stamp.tv_sec) + stamp.tv_usec;
}

/* Returns true if more may be waiting. */
static bool receive(struct live_bus *bus)
{
    struct record record = {0};
    union {
        size_t alignment;
        char bytes[CMSG_SPACE(sizeof(struct timeval)) * 2];
    } control;
    struct iovec vector = {.iov_base = &record.frame, .iov_len = sizeof record.frame};
    struct msghdr header = {.msg_iov = &vector,
                            .msg_iovlen = 1,
                            .msg_control = &control,
                            .msg_controllen = sizeof control};
    ssize_t size = recvmsg(bus->fd, &header, MSG_TRUNC);

    if (size < 0 && errno != EAGAIN && errno != EINTR)
        bus->error = errno;
    /* The kernel reports these two once, ahead of the frames that it still holds. */
    if (size < 0)
        return errno == ENETDOWN || errno == ENODEV;
    bus->closed = size == 0;
    record.clock = stamp_window_date(&bus->window, stamp_of(&header), false);
    record.time = clock_wall() - (clock_now() - record.clock);
    if (size == sizeof record.frame)
        bus->take(bus->context, &record);
    return !bus->closed && record.clock < bus->window.to;
}

static bool hear_until(struct live_bus *bus, usec end)
{
    struct pollfd sources[] = {
        {.fd = bus->fd, .events = POLLIN},
        {.fd = unix_signals_open((const int[]){SIGINT, 0}), .events = POLLIN}};

    stamp_window_advance(&bus->window, clock_now());
    while (!bus->error && !bus->closed && bus->window.to < end && !sources[1].revents) {
        poll(sources, 2, milliseconds_until(end));
        stamp_window_advance(&bus->window, clock_now());
        while (receive(bus))
            continue;
    }
    file_close(&sources[1].fd);
    return !bus->error || give_up(bus, bus->error);
}

bool live_bus_listen(struct live_bus *bus)
{
    bus->fd = -1;
    bool well = text_starts_with(bus->interface, UNIX_PREFIX)
                    ? open_unix(bus, bus->interface + strlen(UNIX_PREFIX))
                    : open_can(bus, bus->interface);

    if (well) {
        setsockopt(bus->fd, SOL_SOCKET, SO_TIMESTAMP, &(int){1}, sizeof(int));
        setsockopt(bus->fd, SOL_SOCKET, SO_RCVBUF, &(int){RECEIVE_BUFFER}, sizeof(int));
        if (isatty(STDERR_FILENO))
            complain("listening on %s for %s s; Ctrl-C reports sooner", bus->interface,
                     decimal_text(bus->duration * 1000).text);
        well = hear_until(bus, clock_now() + bus->duration);
    }
    file_close(&bus->fd);
    return well;
}

bool live_bus_read_time(const char *subcommand, const char *text, usec *duration)
{
    struct token token = {text, strlen(text)};

    token_strip(&token, 's');
    if (token_time(token, IN_SECONDS, duration) && *duration > 0 && *duration <= LONGEST_DURATION)
        return true;
    complain_of_usage(subcommand, "--time takes seconds, up to 86400, not \"%s\"", text);
    return false;
}
