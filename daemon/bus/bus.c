/* Follows the bus's state, reports it, and passes frames, echoes and errors on to the node. */
#include "daemon/bus/bus.h"

#include "lib/base/text.h"
#include "lib/protocol/replies.h"
#include "os/files.h"

#include <inttypes.h>
#include <linux/can/error.h>
#include <stdio.h>

/* Some drivers tell of an overrun only in their counters. Those are read with the first frame after
 * this long, or a little later if no further frame comes. Reading them costs more than a wake-up.
 */
#define COUNTERS_GAP SECONDS(5)
#define BATCHES_TO_DRAIN 256

const char *bus_state_name(enum bus_state state)
{
    static const char *const names[] = {
        [BUS_DOWN] = "down", [BUS_ABSENT] = "absent", [BUS_OFF] = "bus-off", [BUS_UP] = "up"};

    return names[state];
}

void bus_init(struct bus *bus)
{
    bus_socket_init(&bus->socket);
    bus->netlink = -1;
    bus->check_at = bus->resume_at = bus->restart_at = NEVER;
    bus->checked_at = bus->restarted_at = bus->last_frame = bus->frame_before = LONG_AGO;
}

void bus_close(struct bus *bus)
{
    bus_socket_close(&bus->socket);
    bus->monitor = sd_event_source_unref(bus->monitor);
    file_close(&bus->netlink);
}

void bus_report_troubles(const struct bus *bus)
{
    struct health *health = &bus->node->health;
    bool up = bus->state == BUS_UP;
    bool passive = up && bus->link.state && strcmp(bus->link.state, "error-passive") == 0;
    char state[TROUBLE_TEXT_SIZE] = "";

    if (!up)
        text_append(state, sizeof state, "%s%s%s", bus_state_name(bus->state),
                    *bus->hint ? ": " : "", bus->hint);
    health_set_trouble(health, TROUBLE_DOWN, up ? NULL : state, bus->now);
    health_set_trouble(health, TROUBLE_SETTINGS,
                       up && bus->difference.harmful ? bus->difference.text : NULL, bus->now);
    health_set_trouble(health, TROUBLE_ERRORS, passive ? "" : NULL, bus->now);
}

void bus_set_state(struct bus *bus, enum bus_state state, const char *hint)
{
    const char *interface = bus->node->config->bus.interface;
    bool changed = state != bus->state;
    /* A link that does not come up in its time is then warned of as a finding. */
    bool expected =
        state == BUS_UP || (state != BUS_OFF && health_awaits_link(&bus->node->health, bus->now));

    if (!changed && strcmp(hint, bus->hint) == 0)
        return;
    bus->state = state;
    if (state != BUS_OFF)
        bus->restart_at = NEVER;
    snprintf(bus->hint, sizeof bus->hint, "%s", hint);
    journal_write(bus->journal,
                  &(struct entry){.kind = ENTRY_LINK,
                                  .priority = expected ? LOG_INFO : LOG_WARNING,
                                  .fields = {{"CANBATT_INTERFACE", interface},
                                             {"CANBATT_STATE", bus_state_name(state)}}},
                  "%s is %s%s%s", interface, bus_state_name(state), *hint ? ": " : "", hint);
    if (changed)
        bus->on_change(bus->context);
    bus_report_troubles(bus);
    node_link(bus->node, state == BUS_UP, bus->now);
}

void bus_lose_frames(struct bus *bus, const char *where)
{
    journal_say(bus->journal, ENTRY_FRAMES_LOST, LOG_WARNING,
                "frames were lost in %s; so far %" PRIu64 " dropped, %" PRIu64
                " controller overruns",
                where, bus->dropped, bus->overruns);
    node_frames_lost(bus->node, bus->now);
}

void bus_went_off(struct bus *bus)
{
    const struct bus_config *config = &bus->node->config->bus;

    bus_set_state(bus, BUS_OFF,
                  bus_restarts_link(bus)
                      ? "check the bitrate, the wiring and the terminators; it is restarted by "
                        "itself, at first after bus.restart_ms and then less and less often"
                      : "check the bitrate, the wiring and the terminators; with bus.bitrate, and "
                        "a bus.restart_ms that is not 0, it is restarted by itself");
    if (!bus_restarts_link(bus) || bus->restart_at != NEVER)
        return;
    if (bus->now >= bus->restarted_at + RESTART_CURED_AFTER)
        bus->restart_backoff = RESTART_FIRST;
    bus->restart_at = bus->now + bus->restart_backoff +
                      MILLISECONDS(latest(config->restart_ms, bus->link.restart_ms));
}

static void take_error(struct bus *bus, const struct can_frame *frame)
{
    if ((frame->can_id & CAN_ERR_CRTL) && (frame->data[1] & CAN_ERR_CRTL_RX_OVERFLOW)) {
        bus->overruns++;
        bus->overruns_told++;
        bus_lose_frames(bus, "the controller");
    }
    if (frame->can_id & CAN_ERR_BUSOFF)
        bus_went_off(bus);
    if (frame->can_id & CAN_ERR_RESTARTED)
        bus_set_state(bus, BUS_UP, "");
}

static void take_packet(struct bus *bus, struct received packet)
{
    bus->dropped += packet.dropped;
    if (packet.dropped > 0)
        bus_lose_frames(bus, "the socket's queue");
    if (!packet.frame)
        return;
    if (packet.frame->can_id & CAN_ERR_FLAG) {
        take_error(bus, packet.frame);
        return;
    }
    /* Not every controller says that it has restarted. */
    if (bus->state == BUS_OFF)
        bus_set_state(bus, BUS_UP, "");
    bus->received += !packet.is_echo;
    bus->frame_before = bus->last_frame;
    bus->last_frame = bus->now;
    (packet.is_echo ? node_echo : node_receive)(bus->node, packet.frame, bus->now);
}

/* Reads from the socket and passes each packet on. Returns how many there were. */
static size_t take_packets(struct bus *bus, bool backlog)
{
    struct bus_socket *sock = &bus->socket;
    size_t batches = backlog ? BATCHES_TO_DRAIN : BATCHES_A_TURN;
    usec now = bus->now;
    size_t total = 0;

    bus->last_read = now;
    stamp_window_advance(&sock->window, now);
    for (bool more = sock->fd >= 0; more && batches > 0; batches--) {
        size_t count = bus_socket_read(sock, &more);

        for (size_t i = 0; i < count; i++, total++) {
            struct received packet = bus_socket_take(sock, i);

            if (backlog)
                bus->now = latest(stamp_window_date(&sock->window, packet.stamp, bus->deferred),
                                  bus->node->now);
            take_packet(bus, packet);
            bus->now = now;
        }
    }
    return total;
}

void bus_close_socket(struct bus *bus)
{
    take_packets(bus, true);
    bus_socket_close(&bus->socket);
    bus->resume_at = NEVER;
    bus->deferred = false;
    bus->difference = (struct link_difference){.text = ""};
}

void bus_leave(struct bus *bus)
{
    bus_close_socket(bus);
    if (bus->state != BUS_DOWN)
        bus_set_state(bus, BUS_DOWN, "");
    bus->check_at = bus->now + RETRY_FIRST;
}

size_t bus_receive(struct bus *bus, bool backlog)
{
    size_t total = take_packets(bus, backlog);
    usec due = bus->checked_at + COUNTERS_GAP;

    if (bus->socket.broken)
        bus_leave(bus);
    if (total > 0 && !bus->node->config->bus.unix_path)
        bus->check_at = earliest(bus->check_at, bus->now >= due ? bus->now : due + COUNTERS_GAP);
    return total;
}

/* Writes the controller's state and counters as JSON members. */
static void render_controller(struct buffer *out, const struct link_info *info)
{
    if (!info->has_controller)
        return;
    if (info->state)
        json_text(out, "controller", info->state);
    if (info->bitrate)
        json_count(out, "bitrate", info->bitrate);
    json_count(out, "restart_ms", info->restart_ms);
    json_flag(out, "listen_only", info->listen_only);
    if (info->has_error_counters) {
        json_count(out, "tx_errors", info->tx_errors);
        json_count(out, "rx_errors", info->rx_errors);
    }
    json_count(out, "restarts", info->restarts);
}

void bus_render(const struct bus *bus, struct buffer *out)
{
    const struct bus_config *config = &bus->node->config->bus;
    const struct node *node = bus->node;

    json_begin(out, "bus");
    json_text(out, "interface", config->interface);
    json_text(out, "state", bus_state_name(bus->state));
    if (bus->state != BUS_UP)
        json_text(out, "hint", *bus->hint ? bus->hint : "it is being opened again");
    json_text(out, "mode", config->listen ? "listen" : "active");
    render_address(out, claim_address(&node->claim));
    json_text(out, "claim", node_claim_name(node));
    json_count(out, "rx", bus->received);
    json_count(out, "tx", node->tx_queue.sent);
    json_count(out, "dropped", bus->dropped);
    json_count(out, "overruns", bus->overruns);
    json_flag(out, "tx_stalled", node->tx_queue.stalled);
    json_flag(out, "address_conflict", claim_has_intruder(&node->claim, bus->now));
    if (bus->difference.harmful)
        json_text(out, "mismatch", bus->difference.text);
    render_controller(out, &bus->link);
    json_end(out);
}
