/* Checks the CAN interface: its state, its settings and its error counters. */
#include "tools/lib/doctor/checks.h"

#include <errno.h>

/* This is where CAN itself starts to warn. */
#define ERROR_WARNING_LIMIT 96

static void report_down(struct diagnosis *diagnosis, const struct bus_config *bus)
{
    struct remark *remark =
        add_departure(diagnosis, NULL, "link.down", "%s is down", bus->interface);

    if (bus->bitrate)
        remark_advise(remark,
                      "Start canbattd, which brings it up at %u bit/s. If that runs, \"canbatt "
                      "status\" says why it cannot.",
                      bus->bitrate);
    else
        remark_advise(remark,
                      "Set bus.bitrate to the vehicle's rate, so that canbattd brings it up at "
                      "each boot. For now: ip link set %s up type can bitrate 250000",
                      bus->interface);
}

static void check_settings(struct diagnosis *diagnosis, const struct bus_config *bus,
                           const struct link_info *link)
{
    struct bus_config wanted = *bus;

    /* Some adapters refuse restart-ms. check_restart judges whether anything restarts the link. */
    wanted.has_restart_ms &= link->restart_ms != 0;
    struct link_difference difference = link_compare(&wanted, link);
    uint32_t bitrate = link_nominal_bitrate(link);

    if (*difference.text)
        remark_advise(add_departure(diagnosis, NULL, "link.settings", "%s: %.*s", bus->interface,
                                    (int)difference.cure - 2, difference.text),
                      "If the configuration is right, %s.", difference.text + difference.cure);
    if (bitrate && !bus->bitrate)
        remark_advise(
            add_note(diagnosis, NULL, "link.boot",
                     "bus.bitrate is not set, so canbattd will not bring %s up after a reboot",
                     bus->interface),
            "Unless something else does, set bus.bitrate: %u.", bitrate);
}

static void check_restart(struct diagnosis *diagnosis, const struct bus_config *bus,
                          const struct link_info *link)
{
    bool daemon_restarts = bus->bitrate && bus->restart_ms;

    if (link->has_timing && !link->listen_only && link->restart_ms == 0 && !daemon_restarts)
        remark_advise(
            add_departure(
                diagnosis, NULL, "link.restart",
                "nothing restarts %s after bus-off, so one burst of errors would end all readings",
                bus->interface),
            "Set bus.bitrate, and a bus.restart_ms that is not 0; or give the link restart-ms 100 "
            "wherever it is set up.");
}

bool check_link(struct diagnosis *diagnosis, const struct bus_config *bus, int error,
                const struct link_info *link)
{
    if (error == -ENODEV || (!error && !link->is_can)) {
        remark_advise(add_departure(diagnosis, NULL, "link.absent",
                                    "there is no CAN interface \"%s\"", bus->interface),
                      "\"ip link show type can\" lists them. Correct bus.interface, or plug the "
                      "adapter in and load its driver.");
        return false;
    }
    if (error) {
        remark_advise(add_departure(diagnosis, NULL, "link.unknown",
                                    "the settings of %s cannot be read: %s", bus->interface,
                                    strerror(-error)),
                      "Run canbatt doctor where it may open a netlink socket.");
        return true;
    }
    if (!link->up) {
        report_down(diagnosis, bus);
        return false;
    }
    check_settings(diagnosis, bus, link);
    check_restart(diagnosis, bus, link);
    return true;
}

static bool has_errors(const struct link_info *before, const struct link_info *after)
{
    return after->bus_off || after->restarts > before->restarts ||
           after->tx_errors >= ERROR_WARNING_LIMIT || after->rx_errors >= ERROR_WARNING_LIMIT ||
           after->tx_errors > before->tx_errors || after->rx_errors > before->rx_errors ||
           (after->state && strcmp(after->state, "error-active") != 0);
}

void check_link_errors(struct diagnosis *diagnosis, const struct bus_config *bus,
                       const struct link_info *before, const struct link_info *after)
{
    if (!after->up || after->index != before->index)
        return;
    if (has_errors(before, after))
        remark_advise(
            add_departure(diagnosis, NULL, "link.errors",
                          "%s has bus errors: it is %s, with error counters of %u for sending and "
                          "%u for receiving, and restarts after bus-off: %u",
                          bus->interface, after->state ? after->state : "up", after->tx_errors,
                          after->rx_errors, after->restarts),
            "Check that the bitrate is the vehicle's, usually 250000 or 500000, and that another "
            "node has power. With the power off, CAN-H to CAN-L should measure 60 ohms.");
    if (after->overruns > before->overruns)
        remark_advise(add_departure(diagnosis, NULL, "link.overruns",
                                    "the controller of %s lost %llu frames while we listened",
                                    bus->interface,
                                    (unsigned long long)(after->overruns - before->overruns)),
                      "The box does not read it fast enough. Lessen its load, or use an adapter "
                      "with a larger buffer.");
}
