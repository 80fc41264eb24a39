/* Opens a bus, and passes on each frame with the time at which the kernel took it. */
#include "tools/canbatt/files/live_bus.h"

#include "lib/base/decimal.h"
#include "os/unix_signals.h"
#include "os/unix_socket.h"
#include "os/wall_clock.h"
#include "tools/common/subcommand.h"
#include "tools/common/timeout.h"
#include "tools/lib/logs/token.h"

#include <errno.h>
#include <net/if.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#define UNIX_PREFIX "unix:"
#define LONGEST_DURATION SECONDS(86400)
#define RECEIVE_BUFFER (512 * 1024)

struct open_bus {
    const struct live_bus *bus;
    struct problem *problem;
    int fd;
    struct stamp_window window;
    int error;
    bool closed;
};

static bool give_up(struct open_bus *open, int error)
{
    const char *name = open->bus->interface;

    if (error == ENETDOWN)
        return refuse(open->problem, ERROR_BUS_DOWN,
                      "%s is down; try: ip link set %s up type can bitrate 250000", name, name);
    return refuse(open->problem, ERROR_BUS_DOWN, "cannot listen on %s: %s", name, strerror(error));
}

static bool open_unix(struct open_bus *open, const char *path)
{
    open->fd = unix_socket_connect(path, SOCK_SEQPACKET | SOCK_NONBLOCK, 0);
    if (*path == '\0' || open->fd == -ENAMETOOLONG)
        return refuse(open->problem, ERROR_BUS_DOWN, "the path after unix: must have 1 to %d bytes",
                      UNIX_SOCKET_PATH_MAX);
    return open->fd >= 0 || give_up(open, -open->fd);
}

static bool open_can(struct open_bus *open, const char *name)
{
    struct sockaddr_can address = {.can_family = AF_CAN};

    if (strlen(name) < IF_NAMESIZE)
        address.can_ifindex = (int)if_nametoindex(name);
    if (address.can_ifindex == 0)
        return refuse(open->problem, ERROR_BUS_DOWN,
                      "there is no interface \"%s\"; \"ip link show type can\" lists them", name);
    open->fd = socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, CAN_RAW);
    return (open->fd >= 0 && bind(open->fd, (struct sockaddr *)&address, sizeof address) == 0) ||
           give_up(open, errno);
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
static bool receive(struct open_bus *open)
{
    struct can_frame frame;
    union {
        size_t alignment;
        char bytes[CMSG_SPACE(sizeof(struct timeval)) * 2];
    } control;
    struct iovec vector = {.iov_base = &frame, .iov_len = sizeof frame};
    struct msghdr header = {.msg_iov = &vector,
                            .msg_iovlen = 1,
                            .msg_control = &control,
                            .msg_controllen = sizeof control};
    ssize_t size = recvmsg(open->fd, &header, MSG_TRUNC);

    if (size < 0 && errno != EAGAIN && errno != EINTR)
        open->error = errno;
    /* The kernel reports these two once, ahead of the frames that it still holds. */
    if (size < 0)
        return errno == ENETDOWN || errno == ENODEV;
    open->closed = size == 0;
    usec came = stamp_window_date(&open->window, stamp_of(&header), false);
    if (size == sizeof frame)
        open->bus->take(open->bus->context, &frame, came);
    return !open->closed && came < open->window.to;
}

static bool hear_until(struct open_bus *open, usec end)
{
    struct pollfd sources[] = {
        {.fd = open->fd, .events = POLLIN},
        {.fd = unix_signals_open((const int[]){SIGINT, 0}), .events = POLLIN}};

    stamp_window_advance(&open->window, clock_now());
    while (!open->error && !open->closed && open->window.to < end && !sources[1].revents) {
        poll(sources, 2, milliseconds_until(end));
        stamp_window_advance(&open->window, clock_now());
        while (receive(open))
            continue;
    }
    if (sources[1].fd >= 0)
        close(sources[1].fd);
    return !open->error || give_up(open, open->error);
}

bool live_bus_listen(const struct live_bus *bus, struct problem *problem)
{
    struct open_bus open = {.bus = bus, .problem = problem, .fd = -1};
    size_t prefix = strlen(UNIX_PREFIX);
    bool well = strncmp(bus->interface, UNIX_PREFIX, prefix) == 0
                    ? open_unix(&open, bus->interface + prefix)
                    : open_can(&open, bus->interface);

    if (well) {
        setsockopt(open.fd, SOL_SOCKET, SO_TIMESTAMP, &(int){1}, sizeof(int));
        setsockopt(open.fd, SOL_SOCKET, SO_RCVBUF, &(int){RECEIVE_BUFFER}, sizeof(int));
        if (isatty(STDERR_FILENO))
            complain("listening on %s for %s s; Ctrl-C reports sooner", bus->interface,
                     decimal_text(bus->duration * 1000).text);
        well = hear_until(&open, clock_now() + bus->duration);
    }
    if (open.fd >= 0)
        close(open.fd);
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
