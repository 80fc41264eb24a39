/* Starts, reloads and stops the parts, and passes on what each needs from the others. */
#include "daemon/daemon.h"

#include "daemon/bus/frames.h"
#include "daemon/bus/link.h"
#include "daemon/clients/watch.h"
#include "lib/base/text.h"
#include "lib/config/load.h"
#include "lib/node/guard.h"
#include "lib/protocol/replies.h"
#include "os/clock.h"
#include "os/watchdog.h"

#include <errno.h>
#include <systemd/sd-daemon.h>
#include <systemd/sd-id128.h>
#include <unistd.h>

#define PROTOCOL_VERSION 1
#define TIMER_ACCURACY MILLISECONDS(1)
#define LONG_GAP MILLISECONDS(250)
#define NOTIFY_GAP MILLISECONDS(500)
#define FINDINGS_NOTIFIED 3

static void notify_soon(struct daemon *daemon)
{
    daemon->notify_at = daemon->notified + NOTIFY_GAP;
}

static void notify(struct daemon *daemon)
{
    const struct table *table = daemon->node.table;
    const struct health *health = &daemon->node.health;
    size_t online = table_count_online(table);
    size_t asleep = 0;
    size_t on_bus = 0;
    size_t listed = 0;
    char line[512] = "STATUS=";

    for (size_t i = 0; i < table->device_count; i++) {
        on_bus += !table->devices[i].codec->is_battery;
        asleep += !table->devices[i].codec->is_battery && device_is_asleep(&table->devices[i]);
    }
    text_append(line, sizeof line, "%s", level_name(health_level(health, UINT64_MAX, false)));
    if (health_is_provisional(health, UINT64_MAX))
        text_append(line, sizeof line, " so far");
    for (size_t i = 0; i < health->count; i++)
        if (!health->findings[i].provisional && listed++ < FINDINGS_NOTIFIED)
            text_append(line, sizeof line, "%s%s%s", listed == 1 ? ": " : ", ",
                        health->findings[i].id,
                        finding_is_acknowledged(&health->findings[i]) ? " (acknowledged)" : "");
    if (listed > FINDINGS_NOTIFIED)
        text_append(line, sizeof line, " and %zu more", listed - FINDINGS_NOTIFIED);
    text_append(line, sizeof line, "; %s is %s; %zu of %zu devices online",
                daemon->config->bus.interface, bus_state_name(daemon->bus.state), online, on_bus);
    if (asleep > 0)
        text_append(line, sizeof line, ", %zu asleep", asleep);
    sd_notify(false, line);
    daemon->notified = daemon->now;
    daemon->notify_at = NEVER;
}

/* Watchers are given the time at which a frame came, if it has had to wait. */
static struct clients *watchers(struct daemon *daemon)
{
    usec time = daemon->bus.deferred ? daemon->node.now : daemon->bus.now;

    daemon->server.clients.lag = daemon->now - time;
    return &daemon->server.clients;
}

static void on_event(void *context, const struct event *event)
{
    struct daemon *daemon = context;

    watch_event(watchers(daemon), event);
    recording_event(&daemon->server.service.recording, event);
    if (event->kind != EVENT_VALUE)
        announce_event(&daemon->journal, &daemon->node.health, event);
    if (event->kind == EVENT_ONLINE || event->kind == EVENT_OFFLINE)
        notify_soon(daemon);
}

static void on_finding(void *context, const struct finding *finding, enum finding_change change)
{
    struct daemon *daemon = context;

    announce_finding(&daemon->journal, &daemon->node.health, finding, change);
    recording_finding(&daemon->server.service.recording, finding, change);
}

static void on_verdict(void *context)
{
    struct daemon *daemon = context;

    watch_health(watchers(daemon), &daemon->node.health, daemon->node.now);
    notify_soon(daemon);
}

static void on_wake(void *context, usec since, usec now)
{
    struct daemon *daemon = context;

    watch_notice(&daemon->server.clients, "wake");
    recording_wake(&daemon->server.service.recording, since, now);
}

static void on_bus_change(void *context)
{
    struct daemon *daemon = context;

    watch_link(&daemon->server.clients, daemon->config->bus.interface,
               bus_state_name(daemon->bus.state));
    recording_link(&daemon->server.service.recording, bus_state_name(daemon->bus.state),
                   daemon->bus.now);
    notify_soon(daemon);
}

static void refresh(void *context)
{
    struct daemon *daemon = context;

    link_refresh(&daemon->bus);
    memory_file_follow_clock(&daemon->memory, daemon->now);
    node_tick(&daemon->node, daemon->now);
}

static void reply_status(void *context, struct buffer *out)
{
    struct daemon *daemon = context;

    reply_begin(out, true);
    json_count(out, "protocol", PROTOCOL_VERSION);
    json_text(out, "version", CANBATT_VERSION);
    json_text(out, "config", *daemon->config_file ? daemon->config_file : daemon->config_path);
    render_age(out, "uptime", daemon->started, daemon->now);
    json_count(out, "reloads", daemon->reloads);
    json_count(out, "clients", daemon->server.clients.count);
    json_text(out, "level", level_name(daemon->node.health.level));
    json_flag_if_set(out, "provisional", health_is_provisional(&daemon->node.health, UINT64_MAX));
    if (*daemon->memory.failure)
        json_text(out, "warning", daemon->memory.failure);
    bus_render(&daemon->bus, out);
    render_devices(out, daemon->node.table, daemon->now);
    json_end_line(out);
}

static void before_write(void *context)
{
    struct daemon *daemon = context;

    if (daemon->store.unread)
        store_apply(&daemon->store, daemon->node.table, daemon->now);
}

/* Returns a number for our NAME that is the same at each start and differs between boxes, without
 * giving the machine ID away. */
static uint32_t box_identity(void)
{
    sd_id128_t id = SD_ID128_MAKE(5b, 0e, 4f, 1c, 9d, 7a, 42, 86, b3, 51, c8, 2e, 60, f4, 1d, a9);

    if (sd_id128_get_machine_app_specific(id, &id) < 0 && sd_id128_randomize(&id) < 0)
        return (uint32_t)getpid();
    return field_get(id.bytes, 0, 0, 32);
}

static void warn(void *context, const char *text)
{
    journal_say(context, ENTRY_CONFIG, LOG_WARNING, "%s", text);
}

static void use_config(struct daemon *daemon)
{
    guard_warnings(daemon->config, warn, &daemon->journal);
    permission_load(&daemon->server.service.permission, daemon->config, warn, &daemon->journal);
    store_apply(&daemon->store, daemon->node.table, daemon->now);
    link_retry(&daemon->bus);
    notify_soon(daemon);
}

/* A write's values are saved before its client hears of it. */
static void report_writes(struct daemon *daemon)
{
    store_settle(&daemon->store, daemon->node.table, daemon->now);
    write_request_settle(&daemon->server.service, &daemon->server.clients);
}

static void warn_of_restart(struct daemon *daemon, const char *key, const char *old,
                            const char *new)
{
    if (strcmp(old, new) != 0)
        journal_say(&daemon->journal, ENTRY_CONFIG, LOG_WARNING,
                    "the change of %s takes effect at the next start", key);
}

/* Reads the file again. A bad one changes nothing. */
static void reload(struct daemon *daemon)
{
    struct problem problem = {.message = "out of memory"};
    struct config *old = daemon->config;
    struct config *config = config_load(daemon->config_path, &problem);

    frames_catch_up(&daemon->bus);
    if (config)
        instance_apply(&daemon->instance, config);
    if (config && strcmp(old->bus.interface, config->bus.interface) != 0)
        bus_leave(&daemon->bus);
    struct table *table = config ? node_prepare(&daemon->node, config, daemon->now) : NULL;
    if (!table) {
        journal_say(&daemon->journal, ENTRY_CONFIG, LOG_ERR, "%s; the old configuration stays",
                    problem.message);
        config_free(config);
        return;
    }
    report_writes(daemon);
    warn_of_restart(daemon, "socket.path", old->socket_path, config->socket_path);
    warn_of_restart(daemon, "state_dir", old->state_dir, config->state_dir);
    daemon->config = config;
    node_reconfigure(&daemon->node, table, daemon->now);
    config_free(old);
    daemon->reloads++;
    watch_reload(&daemon->server.clients, table);
    recording_reload(&daemon->server.service.recording);
    use_config(daemon);
    journal_say(&daemon->journal, ENTRY_CONFIG, LOG_INFO, "reloaded %s, with %zu device%s",
                daemon->config_path, config->device_count, config->device_count == 1 ? "" : "s");
}

static void wake(struct daemon *daemon)
{
    usec before = daemon->now;

    daemon->now = daemon->bus.now = clock_now();
    journal_tick(&daemon->journal, daemon->now);
    if (daemon->now - before < LONG_GAP)
        return;
    /* Being preempted between its two clocks makes a reading too small. */
    usec slept = latest(clock_slept(), daemon->slept);
    if (slept - daemon->slept >= LONG_GAP)
        daemon->node.slept = slept - daemon->slept;
    daemon->slept = slept;
    /* We may have been stopped or suspended, so waiting frames are read before values expire. */
    frames_drain(&daemon->bus);
    node_resume(&daemon->node, daemon->now);
}

static usec deadline(const struct daemon *daemon)
{
    usec parts = earliest(earliest(frames_deadline(&daemon->bus), server_deadline(&daemon->server)),
                          earliest(daemon->store.retry_at, daemon->journal.deadline));

    return earliest(earliest(parts, daemon->memory.deadline),
                    earliest(daemon->notify_at, daemon->watchdog_at));
}

static void set_timer(struct daemon *daemon, usec when)
{
    daemon->timer_at = latest(when, daemon->now);
    sd_event_source_set_time(daemon->timer,
                             when == NEVER ? UINT64_MAX : (uint64_t)daemon->timer_at);
    sd_event_source_set_enabled(daemon->timer, SD_EVENT_ON);
}

/* While frames are left to wait, each turn has a new deadline, and the loop's timeout is cheaper to
 * change than the timer. Unlike the timer it stands still in a suspend, which costs at most the
 * second for which frames wait. */
static void plan_waking(struct daemon *daemon)
{
    usec when = deadline(daemon);

    if (daemon->bus.deferred) {
        if (daemon->timer_at != NEVER)
            set_timer(daemon, NEVER);
        /* The clock is read again, since the socket has been filling during this turn. */
        daemon->timeout = (uint64_t)latest(when - clock_now(), 0);
        return;
    }
    daemon->timeout = UINT64_MAX;
    /* Most frames move the deadline later. One needless wake-up costs less than resetting it. */
    if (when < daemon->timer_at || daemon->timer_at <= daemon->now)
        set_timer(daemon, when);
}

void daemon_work(struct daemon *daemon)
{
    wake(daemon);
    if (daemon->reload_wanted)
        reload(daemon);
    daemon->reload_wanted = false;
    if (daemon->server.clients.ready) {
        frames_catch_up(&daemon->bus);
        node_expire(&daemon->node, daemon->now);
    }
    server_serve(&daemon->server, daemon->now);
    daemon->bus.wanted_at_once = daemon->server.clients.prompt_count > 0;
    frames_settle(&daemon->bus);
    report_writes(daemon);
    announce_node(&daemon->journal, &daemon->announced, &daemon->node);
    if (daemon->now >= daemon->notify_at)
        notify(daemon);
    if (daemon->memory.shifted)
        recording_checkpoint(&daemon->server.service.recording);
    daemon->memory.shifted = false;
    recording_settle(&daemon->server.service.recording);
    server_settle(&daemon->server, daemon->now);
    memory_file_settle(&daemon->memory, daemon->now);
    if (daemon->now >= daemon->watchdog_at)
        daemon->watchdog_at = watchdog_feed(daemon->now);
    plan_waking(daemon);
}

static int on_timer(sd_event_source *source, uint64_t time, void *context)
{
    (void)source, (void)time, (void)context;
    return 0;
}

static void join_parts(struct daemon *daemon)
{
    journal_init(&daemon->journal);
    journal_tick(&daemon->journal, daemon->now);
    store_init(&daemon->store, &daemon->journal);
    daemon->memory = (struct memory_file){.journal = &daemon->journal,
                                          .folder = &daemon->store.folder,
                                          .health = &daemon->node.health,
                                          .deadline = NEVER};
    daemon->bus = (struct bus){.loop = daemon->loop,
                               .node = &daemon->node,
                               .journal = &daemon->journal,
                               .on_change = on_bus_change,
                               .context = daemon,
                               .now = daemon->now};
    bus_init(&daemon->bus);
    daemon->node.health.observer = (struct health_observer){
        .on_finding = on_finding, .on_verdict = on_verdict, .context = daemon};
    daemon->server = (struct server){.loop = daemon->loop, .clients.journal = &daemon->journal};
    daemon->server.service = (struct service){.node = &daemon->node,
                                              .write_warning = daemon->store.failure,
                                              .memory_warning = daemon->memory.failure,
                                              .refresh = refresh,
                                              .reply_status = reply_status,
                                              .before_write = before_write,
                                              .context = daemon};
    recording_init(&daemon->server.service.recording, &daemon->node, &daemon->server.clients);
    daemon->node.on_wake = on_wake;
}

bool daemon_start(struct daemon *daemon, const char *config_path, struct config *config)
{
    struct observer observer = {
        .hear = on_event, .context = daemon, .kinds = ~(1U << EVENT_MESSAGE | 1U << EVENT_ANSWER)};

    daemon->config_path = config_path;
    if (*config_path != '/' && getcwd(daemon->config_file, sizeof daemon->config_file))
        text_append(daemon->config_file, sizeof daemon->config_file, "/%s", config_path);
    daemon->config = config;
    daemon->now = daemon->started = clock_now();
    daemon->slept = clock_slept();
    daemon->timer_at = NEVER;
    uint32_t identity = box_identity() ^ instance_number(&daemon->instance);
    int error = node_init(&daemon->node, config, identity, observer) ? 0 : -ENOMEM;
    if (error == 0)
        error = sd_event_new(&daemon->loop);
    if (error >= 0)
        error = sd_event_add_time(daemon->loop, &daemon->timer, CLOCK_BOOTTIME, UINT64_MAX,
                                  TIMER_ACCURACY, on_timer, NULL);
    join_parts(daemon);
    if (error < 0) {
        journal_say(&daemon->journal, ENTRY_DAEMON, LOG_ERR, "cannot start: %s", strerror(-error));
        return false;
    }
    /* The socket and the state folder come first, so a second daemon never reaches the bus. */
    if (!server_open(&daemon->server, config->socket_path) ||
        !store_open(&daemon->store, config->state_dir, daemon->now))
        return false;
    journal_say(&daemon->journal, ENTRY_DAEMON, LOG_INFO,
                "canbattd %s started, with %zu device%s on %s", CANBATT_VERSION,
                config->device_count, config->device_count == 1 ? "" : "s", config->bus.interface);
    daemon->node.now = daemon->now;
    memory_file_load(&daemon->memory, daemon->now);
    use_config(daemon);
    daemon_work(daemon);
    return true;
}

void daemon_stop(struct daemon *daemon)
{
    if (daemon->server.source) {
        write_queue_abort(&daemon->node, "the daemon is stopping");
        daemon->node.table->written_changed |= daemon->store.unsaved;
        report_writes(daemon);
        memory_file_close(&daemon->memory, daemon->now);
        recording_stop(&daemon->server.service.recording);
        journal_tick(&daemon->journal, NEVER);
    }
    server_close(&daemon->server);
    bus_close(&daemon->bus);
    store_close(&daemon->store);
    node_destroy(&daemon->node);
    config_free(daemon->config);
    sd_event_source_unref(daemon->timer);
    sd_event_unref(daemon->loop);
}
