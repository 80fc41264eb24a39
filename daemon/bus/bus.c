/* Brings the link up, restarts it, counts its losses, and reports its state. */
#include "daemon/bus/bus.h"

#include "lib/base/text.h"
#include "lib/protocol/replies.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#define RETRY_FIRST MILLISECONDS(100)
#define RETRY_SOCKET_MAX SECONDS(1)
/* This is long because libsocketcan prints each failure. */
#define RETRY_BRING_UP_MAX SECONDS(120)
#define BRING_UP_GAP SECONDS(1)
/* How long a link may stay bus-off beyond its own restart-ms. The wait doubles while restarts bring
 * no lasting cure, since each one disturbs a bus that is in trouble. */
#define RESTART_FIRST SECONDS(1)
#define RESTART_MAX SECONDS(120)
#define RESTART_CURED_AFTER SECONDS(300)
/* Some drivers tell of an overrun only in their counters. Those are read with the first frame after
 * this long, or a little later if no further frame comes. Reading them costs more than a wake-up.
 */
#define COUNTERS_GAP SECONDS(5)
#define REFRESH_GAP MILLISECONDS(100)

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

static void close_socket(struct bus *bus)
{
    frames_take_last(bus);
    bus_socket_close(&bus->socket);
    bus->resume_at = NEVER;
    bus->deferred = false;
    bus->difference = (struct link_difference){.text = ""};
}

void bus_close(struct bus *bus)
{
    bus_socket_close(&bus->socket);
    bus->monitor = sd_event_source_unref(bus->monitor);
    netlink_close(&bus->netlink);
}

static void report_troubles(const struct bus *bus)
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
    report_troubles(bus);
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

void bus_note_traffic(struct bus *bus)
{
    usec due = bus->checked_at + COUNTERS_GAP;

    bus->check_at = earliest(bus->check_at, bus->now >= due ? bus->now : due + COUNTERS_GAP);
}

/* A restart_ms of 0 says that the link is to stay off. */
static bool restarts_link(const struct bus_config *config)
{
    return config->bitrate && config->restart_ms && !config->unix_path;
}

void bus_went_off(struct bus *bus)
{
    const struct bus_config *config = &bus->node->config->bus;

    bus_set_state(bus, BUS_OFF,
                  restarts_link(config)
                      ? "check the bitrate, the wiring and the terminators; it is restarted by "
                        "itself, at first after bus.restart_ms and then less and less often"
                      : "check the bitrate, the wiring and the terminators; with bus.bitrate, and "
                        "a bus.restart_ms that is not 0, it is restarted by itself");
    if (!restarts_link(config) || bus->restart_at != NEVER)
        return;
    if (bus->now >= bus->restarted_at + RESTART_CURED_AFTER)
        bus->restart_backoff = RESTART_FIRST;
    bus->restart_at = bus->now + bus->restart_backoff +
                      MILLISECONDS(latest(config->restart_ms, bus->link.restart_ms));
}

void bus_leave(struct bus *bus)
{
    close_socket(bus);
    if (bus->state != BUS_DOWN)
        bus_set_state(bus, BUS_DOWN, "");
    bus->check_at = bus->now + RETRY_FIRST;
}

/* Tries again after a growing pause. With a `longest_wait` of 0, it waits for the link to change.
 */
static void fail(struct bus *bus, enum bus_state state, const char *hint, usec longest_wait)
{
    close_socket(bus);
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
    (void)source, (void)events;
    link_monitor_drain(fd);
    ((struct bus *)context)->check_at = LONG_AGO;
    return 0;
}

static int start_monitor(struct bus *bus)
{
    if (bus->monitor)
        return 0;
    return loop_adopt(bus->loop, &bus->monitor, link_monitor_open(), on_link_change, bus);
}

static bool bring_up(struct bus *bus, const struct link_info *info)
{
    const struct bus_config *config = &bus->node->config->bus;
    struct problem problem;

    if (!config->bitrate) {
        fail(bus, BUS_DOWN, "bring it up, or set bus.bitrate to have that done", 0);
        return false;
    }
    bus_leave(bus);
    bus->check_at = bus->next_bring_up;
    if (bus->now < bus->next_bring_up)
        return false;
    bus->check_at = NEVER;
    bus->next_bring_up = bus->now + BRING_UP_GAP;
    if (!link_bring_up(config, info, &problem)) {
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
    int error = opening ? -bus_socket_open_can(&bus->socket, bus->loop, info->index, info->bitrate,
                                               bus->node)
                        : 0;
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
    const struct bus_config *config = &bus->node->config->bus;
    struct problem problem;

    bus->restart_at = NEVER;
    if (!restarts_link(config) || !info->up || (info->has_controller && !info->bus_off))
        return;
    bus->restarted_at = bus->now;
    bus->restart_backoff = earliest(2 * bus->restart_backoff, RESTART_MAX);
    info->up = !link_take_down(config->interface, &problem);
    journal_say(bus->journal, ENTRY_LINK, LOG_WARNING, "%s has stayed bus-off; %s",
                config->interface, info->up ? problem.message : "restarting it");
}

void bus_check(struct bus *bus)
{
    const struct bus_config *config = &bus->node->config->bus;
    struct link_info info = {0};

    bus->check_at = NEVER;
    if (config->unix_path) {
        check_unix(bus, config->unix_path);
        return;
    }
    int result = start_monitor(bus);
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
    } else if (bring_up(bus, &info)) {
        if (link_query_with(&bus->netlink, config->interface, &info) == 0)
            use_link(bus, &info);
        else
            bus->check_at = bus->now + RETRY_FIRST;
    }
    report_troubles(bus);
}

void bus_refresh(struct bus *bus)
{
    if (bus->socket.fd >= 0 && bus->now >= bus->checked_at + REFRESH_GAP)
        bus_check(bus);
}

void bus_retry(struct bus *bus)
{
    bus->backoff = bus->next_bring_up = 0;
    /* Whoever reloads wants to hear what is still wrong. */
    bus->difference.text[0] = '\0';
    bus_check(bus);
}

void bus_update_filters(struct bus *bus)
{
    bus->node->filters_changed = false;
    if (bus->socket.fd >= 0 && !bus->node->config->bus.unix_path &&
        bus_socket_filter(&bus->socket, bus->node) < 0)
        fail_with(bus, "cannot set its filters", errno);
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
    link_render(out, &bus->link);
    json_end(out);
}
