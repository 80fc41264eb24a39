/* Moves frames between the simulator and its CAN interface or its unix: peers. */
#include "tools/sim/sim_bus.h"

#include "os/files.h"
#include "os/unix_socket.h"

#include <errno.h>
#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

/* A backlog has room for all that DEVICES_MAX chargers send at power-up. */
#define BACKLOG_SIZE (2048 * sizeof(struct can_frame))
#define READS_AT_ONCE 64
/* A CAN socket polls as writable even while the interface's queue is full, so we retry by time. */
#define QUEUE_FULL_RETRY MILLISECONDS(5)

static bool refuse_with_errno(const struct sim_bus *bus, struct problem *problem)
{
    return refuse(problem, ERROR_BUS_DOWN, "cannot use %s: %s", bus->config->interface,
                  strerror(errno));
}

static bool open_can(struct sim_bus *bus, struct problem *problem)
{
    struct sockaddr_can address = {.can_family = AF_CAN,
                                   .can_ifindex = (int)if_nametoindex(bus->config->interface)};

    if (address.can_ifindex == 0)
        return refuse(problem, ERROR_BUS_DOWN,
                      "there is no interface %s; without CAN, set bus.interface to unix:PATH",
                      bus->config->interface);
    int fd = bus->ports[0].fd = socket(AF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) < 0)
        return refuse_with_errno(bus, problem);
    return true;
}

static bool open_listener(struct sim_bus *bus, struct problem *problem)
{
    const char *path = bus->config->unix_path;

    bus->listener = unix_socket_listen(path, SOCK_SEQPACKET | SOCK_NONBLOCK);
    if (bus->listener == -ENOTSOCK)
        return refuse(problem, ERROR_BUS_DOWN, "%s exists and is not a socket", path);
    if (bus->listener == -EADDRINUSE || bus->listener == -EPROTOTYPE)
        return refuse(problem, ERROR_BUSY, "%s is in use by another program", path);
    errno = -bus->listener;
    return bus->listener >= 0 || refuse_with_errno(bus, problem);
}

bool sim_bus_open(struct sim_bus *bus, struct problem *problem)
{
    bus->listener = -1;
    for (size_t i = 0; i < SIM_BUS_PEERS_MAX; i++)
        bus->ports[i] = (struct port){.fd = -1};
    return bus->config->unix_path ? open_listener(bus, problem) : open_can(bus, problem);
}

static void close_port(struct port *port)
{
    file_close(&port->fd);
    buffer_free(&port->backlog);
    *port = (struct port){.fd = -1};
}

void sim_bus_close(struct sim_bus *bus)
{
    if (bus->listener >= 0) {
        unlink(bus->config->unix_path);
        close(bus->listener);
    }
    for (size_t i = 0; i < SIM_BUS_PEERS_MAX; i++)
        close_port(&bus->ports[i]);
}

/* Sends the backlog until the port is full. Any other error loses the frame, as on a dead link. */
static void flush(struct port *port)
{
    port->queue_full = false;
    while (port->backlog.length > 0) {
        if (send(port->fd, port->backlog.data, sizeof(struct can_frame), MSG_NOSIGNAL) < 0 &&
            (errno == EAGAIN || errno == ENOBUFS)) {
            port->queue_full = errno == ENOBUFS;
            return;
        }
        buffer_consume(&port->backlog, sizeof(struct can_frame));
    }
}

void sim_bus_send(struct sim_bus *bus, const struct port *from, const struct can_frame *frame)
{
    for (struct port *port = bus->ports; port < bus->ports + SIM_BUS_PEERS_MAX; port++) {
        if (port->fd < 0 || port == from)
            continue;
        if (port->backlog.length == BACKLOG_SIZE)
            buffer_consume(&port->backlog, sizeof *frame);
        buffer_add(&port->backlog, frame, sizeof *frame);
        if (port->backlog.length == sizeof *frame)
            flush(port);
    }
}

usec sim_bus_prepare(const struct sim_bus *bus, struct pollfd polls[SIM_BUS_POLLS])
{
    usec wait = NEVER;

    for (size_t i = 0; i < SIM_BUS_PEERS_MAX; i++) {
        const struct port *port = &bus->ports[i];

        polls[i] = (struct pollfd){.fd = port->fd, .events = POLLIN};
        if (port->queue_full)
            wait = QUEUE_FULL_RETRY;
        else if (port->backlog.length > 0)
            polls[i].events |= POLLOUT;
    }
    polls[SIM_BUS_PEERS_MAX] = (struct pollfd){.fd = bus->listener, .events = POLLIN};
    return wait;
}

static void accept_peer(struct sim_bus *bus)
{
    int fd = accept4(bus->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (fd < 0)
        return;
    for (size_t i = 0; i < SIM_BUS_PEERS_MAX; i++) {
        if (bus->ports[i].fd < 0) {
            bus->ports[i].fd = fd;
            return;
        }
    }
    close(fd);
}

/* Passes on the frames that have come. Returns false once the port is gone. */
static bool read_port(struct sim_bus *bus, const struct port *port)
{
    for (int i = 0; i < READS_AT_ONCE; i++) {
        struct can_frame frame;
        ssize_t size = recv(port->fd, &frame, sizeof frame, MSG_TRUNC);

        /* A peer that left without reading gives ECONNRESET once, and then its last frames. */
        if (size <= 0)
            return size < 0 && (errno == EAGAIN || errno == ENETDOWN || errno == ECONNRESET);
        if (size == sizeof frame) {
            sim_bus_send(bus, port, &frame);
            bus->receive(bus->context, &frame);
        }
    }
    return true;
}

bool sim_bus_serve(struct sim_bus *bus, const struct pollfd polls[SIM_BUS_POLLS],
                   struct problem *problem)
{
    if (polls[SIM_BUS_PEERS_MAX].revents)
        accept_peer(bus);
    for (size_t i = 0; i < SIM_BUS_PEERS_MAX; i++) {
        struct port *port = &bus->ports[i];

        if (port->queue_full || polls[i].revents & POLLOUT)
            flush(port);
        if (!(polls[i].revents & ~POLLOUT) || read_port(bus, port))
            continue;
        if (bus->listener < 0)
            return refuse_with_errno(bus, problem);
        close_port(port);
    }
    return true;
}
