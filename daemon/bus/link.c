/* Watches the link for changes, sets it up and restarts it with libsocketcan, and counts its
 * losses. */
#include "daemon/bus/link.h"

#include "os/event_loop.h"
#include "os/netlink.h"

#include <errno.h>
#include <libsocketcan.h>
#include <linux/rtnetlink.h>
#include <stdio.h>

#define RETRY_SOCKET_MAX SECONDS(1)
/* This is long because libsocketcan prints each failure. */
#define RETRY_BRING_UP_MAX SECONDS(120)
#define BRING_UP_GAP SECONDS(1)
#define REFRESH_GAP MILLISECONDS(100)

/* Tries again after a growing pause. With a `longest_wait` of 0, it waits for the link to change.
 */
static void fail(struct bus *bus, enum bus_state state, const char *hint, usec longest_wait)
{
    bus_close_socket(bus);
    bus_set_state(bus, state, hint);
    bus->backoff = earliest(latest(2 * bus->backoff, RETRY_FIRST), longest_wait);
    if (longest_wait > 0)
        bus->check_at = bus->now + bus->backoff;
}

static void fail_with(struct bus *bus, const char *what, int error)
{
    char hint[200];

    snprintf(hint, sizeof hint, "%s: %s", what, strerror(error));
    fail(bus, BUS_DOWN, hint, RETRY_SOCKET_MAX);
}

static void check_unix(struct bus *bus, const char *path)
{
    if (bus->socket.fd >= 0)
        return;
    int error = -bus_socket_open_unix(&bus->socket, bus->loop, path);
    if (error) {
        fail_with(bus, "cannot connect", error);
        return;
    }
    bus->backoff = 0;
    bus->link = (struct link_info){0};
    node_adapter(bus->node, false, bus->now);
    bus_set_state(bus, BUS_UP, "");
}

static int on_link_change(sd_event_source *source, int fd, uint32_t events, void *context)
{
    char byte = 0;

    (void)source, (void)events;
    for (int i = 0; i < 256 && (recv(fd, &byte, 1, 0) >= 0 || errno == ENOBUFS); i++)
        continue;
    ((struct bus *)context)->check_at = LONG_AGO;
    return 0;
}

/* Has the loop wake when any interface changes. Returns a negative errno if it cannot. */
static int start_monitor(struct bus *bus)
{
    struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);

    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) < 0)
        return file_close_with(fd, -errno);
    return loop_adopt(bus->loop, &bus->monitor, fd, on_link_change, bus);
}

/* Returns false with the cause in `problem`. On success, a message there is a warning. */
static bool configure(const struct bus_config *config, struct problem *problem)
{
    const char *name = config->interface;
    struct link_info info = {0};
    struct can_ctrlmode mode = {.flags = config->listen ? CAN_CTRLMODE_LISTENONLY : 0};

    if (can_set_bitrate(name, config->bitrate) < 0)
        return refuse(problem, ERROR_BUS_DOWN, "cannot set the bitrate %u: %s", config->bitrate,
                      strerror(errno));
    int result = link_query(name, &info);
    if (result < 0)
        return refuse(problem, ERROR_BUS_DOWN, "cannot read it back: %s", strerror(-result));
    /* The kernel settles for a rate 5 % off, at which the controller would disturb the bus. */
    if (info.bitrate && !bitrate_is_near(info.bitrate, config->bitrate))
        return refuse(problem, ERROR_BUS_DOWN,
                      "cannot set the bitrate %u: the nearest that the controller has is %u",
                      config->bitrate, info.bitrate);
    /* A controller that lacks a mode refuses even to have it turned off. */
    mode.mask = (info.listen_only != config->listen ? CAN_CTRLMODE_LISTENONLY : 0U) |
                (info.loopback ? CAN_CTRLMODE_LOOPBACK : 0U);
    mode.flags &= mode.mask;
    if (mode.mask && can_set_ctrlmode(name, &mode) < 0)
        return refuse(problem, ERROR_BUS_DOWN, "cannot turn listen-only %s: %s",
                      config->listen ? "on" : "off", strerror(errno));
    /* A serial adapter's driver has no way to restart, and not every kernel checks for that. */
    if (info.has_timing && can_set_restart_ms(name, config->restart_ms) < 0)
        problem_set(problem, ERROR_BUS_DOWN,
                    "the adapter refuses restart_ms (%s), so after bus-off the link is taken down "
                    "and up instead",
                    strerror(errno));
    return true;
}

static bool bring_up(struct bus *bus, const struct link_info *info)
{
    const struct bus_config *config = &bus->node->config->bus;
    struct problem problem = {0};

    bus_leave(bus);
    bus->check_at = bus->next_bring_up;
    if (bus->now < bus->next_bring_up)
        return false;
    bus->check_at = NEVER;
    bus->next_bring_up = bus->now + BRING_UP_GAP;
    bool up = !info->has_controller || configure(config, &problem);
    if (up && can_do_start(config->interface) != 0)
        up = refuse(&problem, ERROR_BUS_DOWN, "cannot bring it up: %s", strerror(errno));
    if (!up) {
        fail(bus, BUS_DOWN, problem.message, RETRY_BRING_UP_MAX);
        bus->next_bring_up = latest(bus->next_bring_up, bus->check_at);
        return false;
    }
    bus->refuses_restart_ms = *problem.message;
    if (*problem.message)
        journal_say(bus->journal, ENTRY_LINK, LOG_WARNING, "%s: %s", config->interface,
                    problem.message);
    return true;
}

static uint64_t growth(uint64_t before, uint64_t now)
{
    return now > before ? now - before : 0;
}

/* An overrun that came with an error frame has been dealt with already. */
static void count_losses(struct bus *bus, const struct link_info *info)
{
    uint64_t overruns = growth(bus->link.overruns + bus->overruns_told, info->overruns);
    uint64_t drops = growth(bus->link.drops, info->drops);

    bus->overruns += overruns;
    bus->dropped += drops;
    if (overruns > 0 || drops > 0)
        bus_lose_frames(bus, overruns > 0 ? "the controller" : "the driver");
}

static void compare_settings(struct bus *bus)
{
    struct bus_config config = bus->node->config->bus;

    config.has_restart_ms &= !bus->refuses_restart_ms;
    struct link_difference difference = link_compare(&config, &bus->link);
    if (*difference.text && strcmp(difference.text, bus->difference.text) != 0)
        journal_say(bus->journal, ENTRY_LINK, difference.harmful ? LOG_WARNING : LOG_NOTICE,
                    "%s: %s", config.interface, difference.text);
    bus->difference = difference;
}

static void use_link(struct bus *bus, const struct link_info *info)
{
    if (bus->socket.fd >= 0 && bus->link.index != info->index)
        bus_leave(bus);
    bool opening = bus->socket.fd < 0;
    if (!opening)
        count_losses(bus, info);
    bus->link = *info;
    bus->overruns_told = 0;
    int error = opening ? -bus_socket_open_can(&bus->socket, bus->loop, info, bus->node) : 0;
    if (error) {
        fail_with(bus, "cannot open a CAN socket", error);
        return;
    }
    bus->backoff = 0;
    node_adapter(bus->node, info->listen_only, bus->now);
    compare_settings(bus);
    if (info->bus_off || (bus->state == BUS_OFF && !info->has_controller))
        bus_went_off(bus);
    else
        bus_set_state(bus, BUS_UP, "");
}

/* Taking a link down and up restarts every kind of adapter, empties its queue of old frames, and
 * lets us set it up as configured. */
static void restart(struct bus *bus, struct link_info *info)
{
    const char *interface = bus->node->config->bus.interface;

    bus->restart_at = NEVER;
    if (!bus_restarts_link(bus) || !info->up || (info->has_controller && !info->bus_off))
        return;
    bus->restarted_at = bus->now;
    bus->restart_backoff = earliest(2 * bus->restart_backoff, RESTART_MAX);
    info->up = can_do_stop(interface) != 0;
    journal_say(bus->journal, ENTRY_LINK, LOG_WARNING, "%s has stayed bus-off; %s%s", interface,
                info->up ? "cannot restart it: " : "restarting it",
                info->up ? strerror(errno) : "");
}

void link_check(struct bus *bus)
{
    const struct bus_config *config = &bus->node->config->bus;
    struct link_info info = {0};

    bus->check_at = NEVER;
    if (config->unix_path) {
        check_unix(bus, config->unix_path);
        return;
    }
    int result = bus->monitor ? 0 : start_monitor(bus);
    if (result >= 0)
        result = link_query_with(&bus->netlink, config->interface, &info);
    bus->checked_at = bus->now;
    if (bus->now >= bus->restart_at)
        restart(bus, &info);
    if (result == -ENODEV || (result >= 0 && !info.up))
        bus->link = info;
    if (result == -ENODEV) {
        bus->next_bring_up = 0;
        fail(bus, BUS_ABSENT, "there is no such interface; it is opened once it appears", 0);
    } else if (result < 0 && bus->socket.fd >= 0) {
        bus->check_at = bus->now + RETRY_SOCKET_MAX;
    } else if (result < 0) {
        fail_with(bus, "cannot ask the kernel about it", -result);
    } else if (!info.is_can) {
        fail(bus, BUS_DOWN, "it is not a CAN interface", 0);
    } else if (info.up) {
        use_link(bus, &info);
    } else if (!config->bitrate) {
        fail(bus, BUS_DOWN, "bring it up, or set bus.bitrate to have that done", 0);
    } else if (bring_up(bus, &info)) {
        if (link_query_with(&bus->netlink, config->interface, &info) == 0)
            use_link(bus, &info);
        else
            bus->check_at = bus->now + RETRY_FIRST;
    }
    bus_report_troubles(bus);
}

void link_refresh(struct bus *bus)
{
    if (bus->socket.fd >= 0 && bus->now >= bus->checked_at + REFRESH_GAP)
        link_check(bus);
}

void link_retry(struct bus *bus)
{
    bus->backoff = bus->next_bring_up = 0;
    /* Whoever reloads wants to hear what is still wrong. */
    bus->difference.text[0] = '\0';
    link_check(bus);
}

void link_update_filters(struct bus *bus)
{
    bus->node->filters_changed = false;
    if (bus->socket.fd >= 0 && !bus->node->config->bus.unix_path &&
        !bus_socket_filter(&bus->socket, bus->node))
        fail_with(bus, "cannot set its filters", errno);
}
