#include "daemon/link.h"

#include "lib/base/array.h"
#include "lib/base/json.h"

#include <errno.h>
#include <libsocketcan.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/socket.h>
#include <unistd.h>

static const struct rtattr *find_attribute(const void *start, size_t size, unsigned type)
{
    for (size_t at = 0; at + sizeof(struct rtattr) <= size;) {
        const struct rtattr *attribute = (const void *)((const char *)start + at);

        if (attribute->rta_len < sizeof *attribute || attribute->rta_len > size - at)
            break;
        if ((attribute->rta_type & ~(unsigned)NLA_F_NESTED) == type)
            return attribute;
        at += RTA_ALIGN(attribute->rta_len);
    }
    return NULL;
}

static const struct rtattr *find_nested(const struct rtattr *outer, unsigned type)
{
    return outer ? find_attribute(outer + 1, outer->rta_len - sizeof *outer, type) : NULL;
}

static int read_info(const struct nlmsghdr *header, size_t size, struct link_info *info)
{
    const struct ifinfomsg *link = (const void *)(header + 1);

    if (size < sizeof *header + sizeof *link)
        return -EPROTO;
    if (header->nlmsg_type == NLMSG_ERROR)
        return ((const struct nlmsgerr *)(const void *)link)->error;
    const struct rtattr *details =
        find_attribute(link + 1, size - sizeof *header - sizeof *link, IFLA_LINKINFO);
    const struct rtattr *kind = find_nested(details, IFLA_INFO_KIND);
    const struct rtattr *data = find_nested(details, IFLA_INFO_DATA);
    *info = (struct link_info){
        .index = link->ifi_index,
        .up = link->ifi_flags & IFF_UP,
        .is_can = link->ifi_type == ARPHRD_CAN,
        .has_controller = kind && strncmp((const char *)(kind + 1), "can", sizeof "can") == 0,
        .has_error_counters = find_nested(data, IFLA_CAN_BERR_COUNTER),
        .has_bitrate = find_nested(data, IFLA_CAN_BITTIMING),
    };
    return 0;
}

int link_query(const char *name, struct link_info *info)
{
    struct {
        struct nlmsghdr header;
        struct ifinfomsg link;
        struct rtattr attribute;
        char name[IFNAMSIZ];
    } request = {
        .header = {.nlmsg_len = sizeof request,
                   .nlmsg_type = RTM_GETLINK,
                   .nlmsg_flags = NLM_F_REQUEST},
        .attribute = {.rta_len = sizeof request.attribute + IFNAMSIZ, .rta_type = IFLA_IFNAME},
    };
    union {
        struct nlmsghdr header;
        char bytes[8192];
    } reply;
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);

    if (fd < 0)
        return -errno;
    memcpy(request.name, name, strnlen(name, IFNAMSIZ - 1));
    /* The kernel answers within the send. */
    ssize_t size = send(fd, &request, sizeof request, 0) < 0
                       ? -1
                       : recv(fd, &reply, sizeof reply, MSG_DONTWAIT);
    int result = size < 0 ? -errno : read_info(&reply.header, (size_t)size, info);
    close(fd);
    return result;
}

int link_monitor_open(void)
{
    struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);

    if (fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    int error = -errno;
    if (fd >= 0)
        close(fd);
    return error;
}

void link_monitor_drain(int monitor)
{
    char byte = 0;

    for (int i = 0; i < 256 && (recv(monitor, &byte, 1, 0) >= 0 || errno == ENOBUFS); i++)
        continue;
}

/* A controller's clock may only come near the rate that was asked for. */
static bool is_near(uint32_t bitrate, uint32_t wanted)
{
    return bitrate <= wanted + wanted / 50 && bitrate >= wanted - wanted / 50;
}

static bool configure(const struct bus_config *config, struct problem *problem)
{
    const char *name = config->interface;
    struct can_bittiming timing = {0};
    struct can_ctrlmode now = {0};
    struct can_ctrlmode mode = {.mask = CAN_CTRLMODE_LISTENONLY,
                                .flags = config->listen ? CAN_CTRLMODE_LISTENONLY : 0};

    if (can_set_bitrate(name, config->bitrate) < 0)
        return refuse(problem, ERROR_BUS_DOWN, "cannot set the bitrate %u: %s", config->bitrate,
                      strerror(errno));
    /* The kernel settles for a rate 5 % off, at which the controller would disturb the bus. */
    if (can_get_bittiming(name, &timing) == 0 && !is_near(timing.bitrate, config->bitrate))
        return refuse(problem, ERROR_BUS_DOWN,
                      "cannot set the bitrate %u: the nearest that the controller has is %u",
                      config->bitrate, timing.bitrate);
    /* A controller that has no listen-only mode refuses even to have it turned off. */
    can_get_ctrlmode(name, &now);
    if ((now.flags & mode.mask) != mode.flags && can_set_ctrlmode(name, &mode) < 0)
        return refuse(problem, ERROR_BUS_DOWN, "cannot turn listen-only %s: %s",
                      config->listen ? "on" : "off", strerror(errno));
    if (config->has_restart_ms && can_set_restart_ms(name, config->restart_ms) < 0)
        problem_set(problem, ERROR_BUS_DOWN,
                    "the adapter refuses restart_ms (%s), so it may not "
                    "recover from bus-off by itself",
                    strerror(errno));
    return true;
}

bool link_bring_up(const struct bus_config *config, const struct link_info *info,
                   struct problem *problem)
{
    problem->message[0] = '\0';
    if (info->has_controller && !configure(config, problem))
        return false;
    return can_do_start(config->interface) == 0 ||
           refuse(problem, ERROR_BUS_DOWN, "cannot bring it up: %s", strerror(errno));
}

bool link_is_bus_off(const char *name, const struct link_info *info)
{
    int state = 0;

    return info->has_controller && can_get_state(name, &state) == 0 && state == CAN_STATE_BUS_OFF;
}

static uint32_t bitrate_of(const char *name, const struct link_info *info)
{
    struct can_bittiming timing = {0};

    return info->has_bitrate && can_get_bittiming(name, &timing) == 0 ? timing.bitrate : 0;
}

bool link_differs(const struct bus_config *config, const struct link_info *info,
                  struct problem *problem)
{
    struct can_ctrlmode mode = {0};

    if (!info->has_controller || can_get_ctrlmode(config->interface, &mode) < 0)
        return false;
    uint32_t bitrate = bitrate_of(config->interface, info);
    bool listens = mode.flags & CAN_CTRLMODE_LISTENONLY;
    if (config->bitrate && bitrate && !is_near(bitrate, config->bitrate))
        problem_set(problem, ERROR_BUS_DOWN,
                    "it runs at %u bit/s, not %u; a link that is up is left alone", bitrate,
                    config->bitrate);
    else if (listens && !config->listen)
        problem_set(problem, ERROR_BUS_DOWN,
                    "it is listen-only, so nothing can be sent; a link that "
                    "is up is left alone");
    else
        return false;
    return true;
}

void link_render(struct buffer *out, const char *name)
{
    static const char *const states[] = {[CAN_STATE_ERROR_ACTIVE] = "error-active",
                                         [CAN_STATE_ERROR_WARNING] = "error-warning",
                                         [CAN_STATE_ERROR_PASSIVE] = "error-passive",
                                         [CAN_STATE_BUS_OFF] = "bus-off",
                                         [CAN_STATE_STOPPED] = "stopped",
                                         [CAN_STATE_SLEEPING] = "stopped"};
    struct link_info info = {0};
    struct can_berr_counter errors = {0};
    struct can_device_stats statistics = {0};
    int state = 0;

    if (link_query(name, &info) < 0 || !info.has_controller)
        return;
    if (can_get_state(name, &state) == 0 && (size_t)state < ARRAY_LENGTH(states))
        json_text(out, "controller", states[state]);
    uint32_t bitrate = bitrate_of(name, &info);
    if (bitrate)
        json_count(out, "bitrate", bitrate);
    if (info.has_error_counters && can_get_berr_counter(name, &errors) == 0) {
        json_count(out, "tx_errors", errors.txerr);
        json_count(out, "rx_errors", errors.rxerr);
    }
    if (can_get_device_stats(name, &statistics) == 0)
        json_count(out, "restarts", statistics.restarts);
}
