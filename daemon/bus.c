#include "daemon/announce.h"
#include "daemon/link.h"
#include "daemon/watch.h"

#include <errno.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <stdio.h>
#include <sys/un.h>
#include <unistd.h>

/* Room for over a thousand frames: 0.15 s of a full 1 Mbit/s bus. */
#define RECEIVE_BUFFER (512 * 1024)
#define RETRY_FIRST MILLISECONDS(100)
#define RETRY_SOCKET_MAX SECONDS(1)
/* libsocketcan prints each failure. */
#define RETRY_BRING_UP_MAX SECONDS(120)
#define BRING_UP_GAP SECONDS(1)

const char *bus_state_name(enum bus_state state)
{
    static const char *const names[] = {
        [BUS_DOWN] = "down", [BUS_ABSENT] = "absent", [BUS_OFF] = "bus-off", [BUS_UP] = "up"};

    return names[state];
}

void bus_init(struct bus *bus)
{
    bus->fd = -1;
    bus->check_at = bus->resume_at = NEVER;
    for (size_t i = 0; i < BATCH_SIZE; i++) {
        bus->vectors[i] =
            (struct iovec){.iov_base = &bus->frames[i], .iov_len = sizeof bus->frames[i]};
        bus->headers[i].msg_hdr = (struct msghdr){.msg_iov = &bus->vectors[i],
                                                  .msg_iovlen = 1,
                                                  .msg_control = &bus->controls[i],
                                                  .msg_controllen = sizeof bus->controls[i]};
    }
}

static void close_socket(struct bus *bus)
{
    bus->source = sd_event_source_disable_unref(bus->source);
    if (bus->fd >= 0)
        close(bus->fd);
    bus->fd = -1;
    bus->resume_at = NEVER;
    bus->socket_drops = 0;
}

void bus_close(struct bus *bus)
{
    close_socket(bus);
    bus->monitor = sd_event_source_disable_unref(bus->monitor);
}

void bus_set_state(struct daemon *daemon, enum bus_state state, const char *hint)
{
    struct bus *bus = &daemon->bus;
    const char *interface = daemon->config->bus.interface;
    bool changed = state != bus->state;

    if (!changed && strcmp(hint, bus->hint) == 0)
        return;
    bus->state = state;
    snprintf(bus->hint, sizeof bus->hint, "%s", hint);
    announce_entry(daemon,
                   &(struct entry){.topic = TOPIC_LINK,
                                   .priority = state == BUS_UP ? LOG_INFO : LOG_WARNING,
                                   .fields = {{"CANBATT_INTERFACE", interface},
                                              {"CANBATT_STATE", bus_state_name(state)}}},
                   "%s is %s%s%s", interface, bus_state_name(state), *hint ? ": " : "", hint);
    if (changed)
        watch_link(&daemon->server, interface, bus_state_name(state));
    status_changed(daemon);
    node_link(&daemon->node, state == BUS_UP, daemon->now);
}

void bus_went_off(struct daemon *daemon)
{
    bus_set_state(daemon, BUS_OFF,
                  "check the bitrate, the wiring and the terminators; with "
                  "bus.restart_ms the controller restarts by itself");
}

void bus_leave(struct daemon *daemon)
{
    close_socket(&daemon->bus);
    if (daemon->bus.state != BUS_DOWN)
        bus_set_state(daemon, BUS_DOWN, "");
    daemon->bus.check_at = daemon->now + RETRY_FIRST;
}

static void fail(struct daemon *daemon, enum bus_state state, const char *hint, usec longest_wait)
{
    struct bus *bus = &daemon->bus;

    close_socket(bus);
    bus_set_state(daemon, state, hint);
    bus->backoff = earliest(latest(2 * bus->backoff, RETRY_FIRST), longest_wait);
    if (longest_wait > 0)
        bus->check_at = daemon->now + bus->backoff;
}

static void fail_with(struct daemon *daemon, enum bus_state state, const char *what, int error)
{
    char hint[200];

    snprintf(hint, sizeof hint, "%s: %s", what, strerror(error));
    fail(daemon, state, hint, RETRY_SOCKET_MAX);
}

static int set_filters(struct daemon *daemon)
{
    struct can_filter filters[FILTERS_MAX];
    size_t count = node_filters(&daemon->node, filters);

    return setsockopt(daemon->bus.fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters,
                      (socklen_t)(count * sizeof filters[0]));
}

static int set_option(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value);
}

/* These three return 0 or an errno. */
static int watch_socket(struct daemon *daemon)
{
    struct bus *bus = &daemon->bus;

    set_option(bus->fd, SOL_SOCKET, SO_TIMESTAMP, 1);
    int result =
        sd_event_add_io(daemon->loop, &bus->source, bus->fd, EPOLLIN, bus_on_readable, daemon);

    return result < 0 ? -result : 0;
}

static int open_can(struct daemon *daemon, int index)
{
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = index};
    int fd = socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, CAN_RAW);

    daemon->bus.fd = fd;
    daemon->bus.index = index;
    if (fd < 0)
        return errno;
    if (set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER) < 0)
        set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
    if (set_filters(daemon) < 0 || set_option(fd, SOL_SOCKET, SO_RXQ_OVFL, 1) < 0 ||
        set_option(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, 1) < 0 ||
        set_option(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER,
                   CAN_ERR_BUSOFF | CAN_ERR_RESTARTED | CAN_ERR_CRTL) < 0 ||
        bind(fd, (struct sockaddr *)&address, sizeof address) < 0)
        return errno;
    return watch_socket(daemon);
}

static int open_unix(struct daemon *daemon, const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    daemon->bus.fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (daemon->bus.fd < 0 ||
        connect(daemon->bus.fd, (struct sockaddr *)&address, sizeof address) < 0)
        return errno;
    return watch_socket(daemon);
}

static void check_unix(struct daemon *daemon, const char *path)
{
    if (daemon->bus.fd >= 0)
        return;
    int error = open_unix(daemon, path);
    if (error) {
        fail_with(daemon, BUS_DOWN, "cannot connect", error);
        return;
    }
    daemon->bus.backoff = 0;
    daemon->node.needs_acknowledgment = false;
    bus_set_state(daemon, BUS_UP, "");
}

static int on_link_change(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)source;
    (void)events;
    daemon_wake(context);
    link_monitor_drain(fd);
    bus_check(context);
    daemon_settle(context);
    return 0;
}

static int start_monitor(struct daemon *daemon)
{
    if (daemon->bus.monitor)
        return 0;
    int fd = link_monitor_open();
    int result = fd < 0 ? fd
                        : sd_event_add_io(daemon->loop, &daemon->bus.monitor, fd, EPOLLIN,
                                          on_link_change, daemon);
    if (result >= 0)
        return sd_event_source_set_io_fd_own(daemon->bus.monitor, true);
    if (fd >= 0)
        close(fd);
    return result;
}

static bool bring_up(struct daemon *daemon, const struct link_info *info)
{
    const struct bus_config *config = &daemon->config->bus;
    struct bus *bus = &daemon->bus;
    struct problem problem;

    if (!config->bitrate) {
        fail(daemon, BUS_DOWN, "bring it up, or set bus.bitrate to have that done", 0);
        return false;
    }
    bus_leave(daemon);
    bus->check_at = bus->next_bring_up;
    if (daemon->now < bus->next_bring_up)
        return false;
    bus->check_at = NEVER;
    bus->next_bring_up = daemon->now + BRING_UP_GAP;
    if (!link_bring_up(config, info, &problem)) {
        fail(daemon, BUS_DOWN, problem.message, RETRY_BRING_UP_MAX);
        bus->next_bring_up = latest(bus->next_bring_up, bus->check_at);
        return false;
    }
    if (*problem.message)
        announce(daemon, TOPIC_LINK, LOG_WARNING, "%s: %s", config->interface, problem.message);
    return true;
}

static void use_link(struct daemon *daemon, const struct link_info *info)
{
    const struct bus_config *config = &daemon->config->bus;
    struct bus *bus = &daemon->bus;
    struct problem problem;

    if (bus->fd >= 0 && bus->index != info->index)
        bus_leave(daemon);
    bool opening = bus->fd < 0;
    int error = opening ? open_can(daemon, info->index) : 0;
    if (error) {
        fail_with(daemon, BUS_DOWN, "cannot open a CAN socket", error);
        return;
    }
    bus->backoff = 0;
    daemon->node.needs_acknowledgment = info->has_controller;
    if (opening && link_differs(config, info, &problem))
        announce(daemon, TOPIC_LINK, LOG_WARNING, "%s: %s", config->interface, problem.message);
    if (link_is_bus_off(config->interface, info))
        bus_went_off(daemon);
    else if (opening || info->has_controller)
        bus_set_state(daemon, BUS_UP, "");
}

void bus_check(struct daemon *daemon)
{
    const struct bus_config *config = &daemon->config->bus;
    struct link_info info = {0};

    daemon->bus.check_at = NEVER;
    if (config->unix_path) {
        check_unix(daemon, config->unix_path);
        return;
    }
    int result = start_monitor(daemon);
    if (result >= 0)
        result = link_query(config->interface, &info);
    if (result == -ENODEV) {
        daemon->bus.next_bring_up = 0;
        fail(daemon, BUS_ABSENT, "there is no such interface; it is opened once it appears", 0);
    } else if (result < 0 && daemon->bus.fd >= 0) {
        daemon->bus.check_at = daemon->now + RETRY_SOCKET_MAX;
    } else if (result < 0) {
        fail_with(daemon, BUS_DOWN, "cannot ask the kernel about it", -result);
    } else if (!info.is_can) {
        fail(daemon, BUS_DOWN, "it is not a CAN interface", 0);
    } else if (info.up || bring_up(daemon, &info)) {
        use_link(daemon, &info);
    }
}

void bus_retry(struct daemon *daemon)
{
    daemon->bus.backoff = daemon->bus.next_bring_up = 0;
    bus_check(daemon);
}

void bus_update_filters(struct daemon *daemon)
{
    daemon->node.filters_changed = false;
    if (daemon->bus.fd >= 0 && !daemon->config->bus.unix_path && set_filters(daemon) < 0)
        fail_with(daemon, BUS_DOWN, "cannot set its filters", errno);
}
