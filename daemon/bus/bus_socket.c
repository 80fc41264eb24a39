/* Sets the socket's options, and unpacks what recvmmsg returns. */
#include "daemon/bus/bus_socket.h"

#include "os/clock.h"
#include "os/event_loop.h"
#include "os/unix_socket.h"

#include <errno.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <poll.h>
#include <unistd.h>

#define BITRATE_MAX 1000000
#define BITS_A_FRAME 131
/* The kernel counts a little less than this against the buffer for each frame. It takes the memory
 * only while frames wait. */
#define BYTES_A_FRAME 1024
#define FRAMES_LEAST 1024

void bus_socket_init(struct bus_socket *sock)
{
    sock->fd = -1;
    for (size_t i = 0; i < BATCH_SIZE; i++) {
        sock->vectors[i] =
            (struct iovec){.iov_base = &sock->frames[i], .iov_len = sizeof sock->frames[i]};
        sock->headers[i].msg_hdr = (struct msghdr){.msg_iov = &sock->vectors[i],
                                                   .msg_iovlen = 1,
                                                   .msg_control = &sock->controls[i],
                                                   .msg_controllen = sizeof sock->controls[i]};
    }
}

void bus_socket_close(struct bus_socket *sock)
{
    sock->source = sd_event_source_unref(sock->source);
    file_close(&sock->fd);
    sock->urgent_source = sd_event_source_unref(sock->urgent_source);
    sock->clock_source = sd_event_source_unref(sock->clock_source);
    sock->broken = false;
    sock->drops = 0;
    sock->holds = 0;
}

static bool set_filters(int fd, const struct can_filter *filters, size_t count)
{
    return setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters,
                      (socklen_t)(count * sizeof *filters)) == 0;
}

bool bus_socket_filter(struct bus_socket *sock, const struct node *node)
{
    struct can_filter filters[FILTERS_MAX];

    return set_filters(sock->fd, filters, node_filters(node, filters)) &&
           set_filters(sd_event_source_get_io_fd(sock->urgent_source), filters,
                       node_urgent_filters(node, filters));
}

static int set_option(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value);
}

static int on_clock_set(sd_event_source *source, int fd, uint32_t events, void *context)
{
    uint64_t ticks = 0;

    if (read(fd, &ticks, sizeof ticks) < 0 && errno == EAGAIN)
        return 0;
    return loop_set_flag(source, fd, events, context);
}

static int add_to_loop(struct bus_socket *sock, sd_event *loop)
{
    set_option(sock->fd, SOL_SOCKET, SO_TIMESTAMP, 1);
    int result =
        loop_adopt(loop, &sock->clock_source, wall_clock_watch(), on_clock_set, &sock->readable);
    stamp_window_advance(&sock->window, clock_now());
    if (result >= 0)
        result =
            sd_event_add_io(loop, &sock->source, sock->fd, EPOLLIN, loop_set_flag, &sock->readable);
    return result < 0 ? result : 0;
}

static int on_urgent(sd_event_source *source, int fd, uint32_t events, void *context)
{
    struct mmsghdr discarded[BATCH_SIZE] = {0};

    recvmmsg(fd, discarded, BATCH_SIZE, 0, NULL);
    return loop_set_flag(source, fd, events, context);
}

/* Asks for room for a full bus during WAIT_MOST and half as long again. Without CAP_NET_ADMIN the
 * kernel may give less. */
static void size_buffer(struct bus_socket *sock, uint32_t bitrate)
{
    int64_t rate = (bitrate ? earliest(bitrate, BITRATE_MAX) : BITRATE_MAX) / BITS_A_FRAME + 1;
    int64_t frames = latest(FRAMES_LEAST, rate * WAIT_MOST * 3 / 2 / SECONDS(1) + 1);
    /* The kernel doubles what it is asked for. */
    int size = (int)(frames * BYTES_A_FRAME / 2);
    socklen_t length = sizeof size;

    if (set_option(sock->fd, SOL_SOCKET, SO_RCVBUFFORCE, size) < 0)
        set_option(sock->fd, SOL_SOCKET, SO_RCVBUF, size);
    if (getsockopt(sock->fd, SOL_SOCKET, SO_RCVBUF, &size, &length) == 0)
        sock->holds = SECONDS(size / BYTES_A_FRAME) / rate;
}

static bool bind_with_errors(int fd, int index)
{
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = index};

    return set_option(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER,
                      CAN_ERR_BUSOFF | CAN_ERR_RESTARTED | CAN_ERR_CRTL) == 0 &&
           bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
}

int bus_socket_open_can(struct bus_socket *sock, sd_event *loop, const struct link_info *link,
                        const struct node *node)
{
    int fd = sock->fd = socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, CAN_RAW);
    int urgent = fd < 0 ? -1 : socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, CAN_RAW);
    int result = urgent < 0
                     ? -errno
                     : loop_adopt(loop, &sock->urgent_source, urgent, on_urgent, &sock->urgent);

    if (result < 0)
        return result;
    size_buffer(sock, link->bitrate);
    if (!bus_socket_filter(sock, node) || set_option(fd, SOL_SOCKET, SO_RXQ_OVFL, 1) < 0 ||
        set_option(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, 1) < 0 ||
        !bind_with_errors(fd, link->index) || !bind_with_errors(urgent, link->index))
        return -errno;
    return add_to_loop(sock, loop);
}

int bus_socket_open_unix(struct bus_socket *sock, sd_event *loop, const char *path)
{
    int fd = unix_socket_connect(path, SOCK_SEQPACKET | SOCK_NONBLOCK, 0);

    sock->fd = fd < 0 ? -1 : fd;
    return fd < 0 ? fd : add_to_loop(sock, loop);
}

size_t bus_socket_read(struct bus_socket *sock, bool *more)
{
    struct pollfd hang_up = {.fd = sock->fd, .events = POLLRDHUP};
    int count = recvmmsg(sock->fd, sock->headers, BATCH_SIZE, 0, NULL);
    /* The kernel reports an error once, ahead of the frames that it still holds. */
    bool failed = count < 0 && errno != EAGAIN && errno != EINTR;
    /* The end of a Unix socket reads like an empty packet. */
    bool ended = count > 0 && sock->headers[count - 1].msg_len == 0 && poll(&hang_up, 1, 0) > 0;

    sock->broken |= failed || ended;
    *more = failed || (count == BATCH_SIZE && !ended);
    return count < 0 ? 0 : (size_t)count;
}

/* Returns false if the kernel attached no such thing to the packet. */
static bool find_control(struct msghdr *header, int type, void *value, size_t size)
{
    for (struct cmsghdr *control = CMSG_FIRSTHDR(header); control;
         control = CMSG_NXTHDR(header, control))
        if (control->cmsg_level == SOL_SOCKET && control->cmsg_type == type &&
            control->cmsg_len == CMSG_LEN(size)) {
            memcpy(value, CMSG_DATA(control), size);
            return true;
        }
    return false;
}

struct received bus_socket_take(struct bus_socket *sock, size_t index)
{
    struct msghdr *header = &sock->headers[index].msg_hdr;
    bool whole = sock->headers[index].msg_len == sizeof(struct can_frame) &&
                 !(header->msg_flags & MSG_TRUNC);
    uint32_t before = sock->drops;
    struct timeval stamp;
    bool stamped = find_control(header, SCM_TIMESTAMP, &stamp, sizeof stamp);

    find_control(header, SO_RXQ_OVFL, &sock->drops, sizeof sock->drops);
    header->msg_controllen = sizeof sock->controls[0];
    return (struct received){.frame = whole ? &sock->frames[index] : NULL,
                             .is_echo = header->msg_flags & MSG_CONFIRM,
                             .dropped = sock->drops - before,
                             .stamp = stamped ? SECONDS(stamp.tv_sec) + stamp.tv_usec : NEVER};
}
