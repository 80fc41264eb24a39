/* Reads a link with one netlink request of our own. The getters of libsocketcan are not used: they
 * wait for ever when the interface has just gone. */
#include "os/netlink.h"

#include "lib/base/array.h"
#include "os/files.h"

#include <errno.h>
#include <linux/can/netlink.h>
#include <linux/if.h>
#include <linux/if_arp.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <sys/socket.h>

static const struct rtattr *find_attribute(const void *start, size_t size, unsigned type)
{
    int64_t left = (int64_t)size;

    for (const struct rtattr *each = start; RTA_OK(each, left); each = RTA_NEXT(each, left))
        if ((each->rta_type & ~(unsigned)NLA_F_NESTED) == type)
            return each;
    return NULL;
}

static const struct rtattr *find_nested(const struct rtattr *outer, unsigned type)
{
    return outer ? find_attribute(outer + 1, outer->rta_len - sizeof *outer, type) : NULL;
}

/* Copies as much of an attribute as fits, since kernels add members. False if there is none. */
static bool copy_attribute(const struct rtattr *attribute, void *to, size_t size)
{
    size_t length = attribute ? attribute->rta_len - sizeof *attribute : 0;

    if (attribute)
        memcpy(to, attribute + 1, length < size ? length : size);
    return attribute;
}

static void read_controller(const struct rtattr *details, struct link_info *info)
{
    static const char *const states[] = {[CAN_STATE_ERROR_ACTIVE] = "error-active",
                                         [CAN_STATE_ERROR_WARNING] = "error-warning",
                                         [CAN_STATE_ERROR_PASSIVE] = "error-passive",
                                         [CAN_STATE_BUS_OFF] = "bus-off",
                                         [CAN_STATE_STOPPED] = "stopped",
                                         [CAN_STATE_SLEEPING] = "stopped"};
    const struct rtattr *data = find_nested(details, IFLA_INFO_DATA);
    struct can_device_stats statistics = {0};
    struct can_berr_counter errors = {0};
    struct can_ctrlmode mode = {0};
    uint32_t state = CAN_STATE_MAX;

    copy_attribute(find_nested(data, IFLA_CAN_STATE), &state, sizeof state);
    copy_attribute(find_nested(data, IFLA_CAN_CTRLMODE), &mode, sizeof mode);
    copy_attribute(find_nested(data, IFLA_CAN_BITTIMING), &info->bitrate, sizeof info->bitrate);
    copy_attribute(find_nested(data, IFLA_CAN_RESTART_MS), &info->restart_ms,
                   sizeof info->restart_ms);
    copy_attribute(find_nested(details, IFLA_INFO_XSTATS), &statistics, sizeof statistics);
    info->has_timing = find_nested(data, IFLA_CAN_BITTIMING_CONST);
    info->has_error_counters =
        copy_attribute(find_nested(data, IFLA_CAN_BERR_COUNTER), &errors, sizeof errors);
    info->state = state < ARRAY_LENGTH(states) ? states[state] : NULL;
    info->bus_off = state == CAN_STATE_BUS_OFF;
    info->listen_only = mode.flags & CAN_CTRLMODE_LISTENONLY;
    info->loopback = mode.flags & CAN_CTRLMODE_LOOPBACK;
    info->restarts = statistics.restarts;
    info->tx_errors = errors.txerr;
    info->rx_errors = errors.rxerr;
}

static int read_info(const struct nlmsghdr *header, size_t size, struct link_info *info)
{
    const struct ifinfomsg *link = (const void *)(header + 1);
    struct rtnl_link_stats64 counts = {0};
    char kind[sizeof "can" + 1] = "";

    if (size < sizeof *header + sizeof *link)
        return -EPROTO;
    if (header->nlmsg_type == NLMSG_ERROR)
        return ((const struct nlmsgerr *)(const void *)link)->error;
    size -= sizeof *header + sizeof *link;
    const struct rtattr *details = find_attribute(link + 1, size, IFLA_LINKINFO);
    copy_attribute(find_nested(details, IFLA_INFO_KIND), kind, sizeof kind - 1);
    copy_attribute(find_attribute(link + 1, size, IFLA_STATS64), &counts, sizeof counts);
    *info = (struct link_info){
        .index = link->ifi_index,
        .up = link->ifi_flags & IFF_UP,
        .is_can = link->ifi_type == ARPHRD_CAN,
        .overruns = counts.rx_over_errors + counts.rx_fifo_errors + counts.rx_missed_errors,
        .drops = counts.rx_dropped,
        .has_controller = strcmp(kind, "can") == 0,
    };
    if (info->has_controller)
        read_controller(details, info);
    return 0;
}

static int ask(int fd, const char *name, struct link_info *info)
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

    memcpy(request.name, name, strnlen(name, IFNAMSIZ - 1));
    /* The kernel answers within the send. */
    ssize_t size = send(fd, &request, sizeof request, 0) < 0
                       ? -1
                       : recv(fd, &reply, sizeof reply, MSG_DONTWAIT);
    return size < 0 ? -errno : read_info(&reply.header, (size_t)size, info);
}

int link_query_with(int *fd, const char *name, struct link_info *info)
{
    if (*fd < 0)
        *fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    int result = *fd < 0 ? -errno : ask(*fd, name, info);
    /* An answer that was left unread would be taken for the next one. */
    if (result < 0)
        file_close(fd);
    return result;
}

int link_query(const char *name, struct link_info *info)
{
    int fd = -1;
    int result = link_query_with(&fd, name, info);

    return file_close_with(fd, result);
}
