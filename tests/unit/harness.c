/* Plays the daemon's part around a node, and keeps what the node sends and tells as text. */
#include "tests/unit/harness.h"

#include "lib/base/array.h"
#include "lib/config/load.h"
#include "lib/health/findings.h"
#include "lib/health/wording.h"
#include "lib/protocol/replies.h"
#include "lib/write/parse.h"
#include "lib/write/plan.h"
#include "lib/write/report.h"

#include <stdio.h>
#include <stdlib.h>

#define IDENTITY 0x12345

static void *must(void *pointer, const char *why)
{
    if (!pointer) {
        fail_msg("%s", why);
        abort();
    }
    return pointer;
}

static void record_event(void *context, const struct event *event)
{
    struct harness *harness = context;

    if (event->kind == EVENT_SETTING)
        buffer_printf(&harness->changes, "setting %s; ", event->value->name);
    else if (event->kind == EVENT_NOTICE)
        buffer_printf(&harness->events, "notice: %s\n", event->text);
    else
        event_line(&harness->events, harness->now, event);
}

static void record_finding(void *context, const struct finding *finding, enum finding_change change)
{
    static const char *const words[] = {[FINDING_RAISED] = "raised",
                                        [FINDING_CLEARED] = "cleared",
                                        [FINDING_EXPLAINED] = "explained",
                                        [FINDING_WITHDRAWN] = "withdrawn",
                                        [FINDING_DUE_AGAIN] = "due again"};
    struct harness *harness = context;

    if (change != FINDING_WITHDRAWN) {
        assert_true(strlen(finding_text(&harness->node.health, finding).text) > 0);
        assert_true(strlen(finding_advice(finding).text) > 0);
    }
    buffer_printf(&harness->changes, "%s %s; ", words[change], finding->id);
}

static void count_verdict(void *context)
{
    struct harness *harness = context;

    harness->verdicts += harness->node.health.count > 0 || harness->findings > 0;
    harness->findings = harness->node.health.count;
}

static void leave(struct harness *harness, struct can_frame frame)
{
    buffer_printf(&harness->sent, "%s ", frame_text(&frame).text);
    node_echo(&harness->node, &frame, harness->now);
    if (harness->tap)
        harness->tap(harness->tap_context, &frame);
}

static void reply(struct harness *harness, const struct write *write)
{
    struct buffer warning = {0};

    report_warnings(&warning, write);
    reply_write(&harness->replies, write, buffer_text(&warning));
    buffer_free(&warning);
}

static void collect(struct harness *harness)
{
    for (struct pending_write *pending; (pending = write_queue_collect(&harness->node));
         free(pending))
        reply(harness, &pending->write);
}

static void save(struct harness *harness)
{
    harness->memory.length = 0;
    memory_format(&harness->memory, &harness->node.health, &harness->anchor, harness_wall(harness),
                  harness->now);
    saving_done(&harness->saving, &harness->node.health, harness->now);
    harness->saved_bytes += harness->memory.length;
    harness->saves++;
}

static void save_if_due(struct harness *harness)
{
    if (!harness->remembers)
        return;
    if (harness->now >= saving_due(&harness->saving, &harness->node.health, harness->now))
        save(harness);
    harness->save_at = saving_due(&harness->saving, &harness->node.health, harness->now);
}

static void serve(struct harness *harness)
{
    for (const struct can_frame *next; (next = node_next_frame(&harness->node, harness->now));) {
        struct can_frame frame = *next;

        harness->attempts++;
        if (harness->wire == WIRE_FULL || harness->stuck_count == ARRAY_LENGTH(harness->stuck)) {
            tx_queue_refused(&harness->node.tx_queue, harness->now);
            continue;
        }
        tx_queue_written(&harness->node.tx_queue, harness->now);
        if (harness->wire == WIRE_GOOD)
            leave(harness, frame);
        else
            harness->stuck[harness->stuck_count++] = frame;
    }
    collect(harness);
    save_if_due(harness);
}

static struct config *parse(const char *yaml)
{
    struct problem problem = {0};

    return must(config_parse("test.yaml", yaml, strlen(yaml), &problem), problem.message);
}

static void start_node(struct harness *harness, const char *yaml)
{
    struct config *old = harness->config;

    harness->config = parse(yaml);
    config_free(old);
    assert_true(node_init(&harness->node, harness->config, IDENTITY,
                          (struct observer){record_event, harness, EVERY_EVENT}));
    harness->node.health.observer = (struct health_observer){
        .on_finding = record_finding, .on_verdict = count_verdict, .context = harness};
    harness->anchor = NO_ANCHOR;
    harness->save_at = NEVER;
    saving_init(&harness->saving, &harness->node.health, &harness->anchor, harness->now);
}

struct harness *harness_new(const char *yaml)
{
    struct harness *harness = must(calloc(1, sizeof *harness), "no memory");

    harness->now = SECONDS(1000);
    harness->clock_offset = SECONDS(1800000000);
    start_node(harness, yaml);
    return harness;
}

void harness_stop(struct harness *harness)
{
    if (saving_is_behind(&harness->saving, &harness->node.health, harness->now))
        save(harness);
}

void harness_boot(struct harness *harness, const char *yaml, usec uptime, usec wall)
{
    unsigned kinds = harness->node.observer.kinds;
    struct problem problem = {0};

    node_destroy(&harness->node);
    start_node(harness, yaml ? yaml : harness->config->source);
    harness->node.observer.kinds = kinds;
    harness->node.now = harness->now = uptime;
    harness->clock_offset = wall - uptime;
    harness->stuck_count = 0;
    if (harness->memory.length > 0 &&
        !memory_restore(&harness->node.health, &harness->anchor, harness->memory.data,
                        harness->memory.length, wall, uptime, &problem))
        fail_msg("%s", problem.message);
    saving_init(&harness->saving, &harness->node.health, &harness->anchor, harness->now);
    node_link(&harness->node, true, harness->now);
    serve(harness);
}

void harness_suspend(struct harness *harness, usec duration)
{
    node_tick(&harness->node, harness->now);
    harness->now += duration;
    harness->node.slept = duration;
    node_resume(&harness->node, harness->now);
    serve(harness);
}

struct harness *harness_start(const char *yaml)
{
    struct harness *harness = harness_new(yaml);

    node_link(&harness->node, true, harness->now);
    harness_wait(harness, SECONDS(2));
    harness_sent(harness);
    harness_events(harness);
    return harness;
}

void harness_free(struct harness *harness)
{
    node_destroy(&harness->node);
    config_free(harness->config);
    buffer_free(&harness->sent);
    buffer_free(&harness->events);
    buffer_free(&harness->replies);
    buffer_free(&harness->changes);
    buffer_free(&harness->text);
    buffer_free(&harness->memory);
    free(harness);
}

void harness_reload(struct harness *harness, const char *yaml)
{
    struct config *config = parse(yaml);
    struct table *table = must(node_prepare(&harness->node, config, harness->now), "no memory");

    collect(harness);
    node_reconfigure(&harness->node, table, harness->now);
    config_free(harness->config);
    harness->config = config;
    serve(harness);
}

struct can_frame harness_frame(const char *text)
{
    char *at = NULL;
    struct can_frame frame = {.can_id = (canid_t)strtoul(text, &at, 16)};

    assert_int_equal(*at, '#');
    if (at - text == 8 && !(frame.can_id & CAN_ERR_FLAG))
        frame.can_id |= CAN_EFF_FLAG;
    if (*++at == 'R')
        frame.can_id |= CAN_RTR_FLAG;
    for (; *at && *at != ' ' && *at != 'R'; at += 2) {
        assert_true(frame.can_dlc < CAN_MAX_DLEN);
        frame.data[frame.can_dlc++] = (uint8_t)strtoul((char[]){at[0], at[1], 0}, NULL, 16);
    }
    return frame;
}

void harness_receive(struct harness *harness, const struct can_frame *frame)
{
    node_receive(&harness->node, frame, harness->now);
    serve(harness);
}

void harness_hear(struct harness *harness, const char *frames)
{
    for (const char *at = frames + strspn(frames, " "); *at; at += strspn(at, " ")) {
        struct can_frame frame = harness_frame(at);

        harness_receive(harness, &frame);
        at += strcspn(at, " ");
    }
}

/* As the daemon does, it sleeps until the node's deadline: one that is wrong fails the test. */
void harness_wait(struct harness *harness, usec duration)
{
    usec end = harness->now + duration;

    serve(harness);
    for (usec due = 0; (due = earliest(node_deadline(&harness->node), harness->save_at)) <= end;) {
        assert_true(due > harness->now);
        harness->now = due;
        serve(harness);
    }
    harness->now = end;
}

void harness_keep_hearing(struct harness *harness, const char *frames, int seconds)
{
    for (int i = 0; i < seconds; i++) {
        harness_wait(harness, SECONDS(1));
        harness_hear(harness, frames);
    }
}

void harness_set_wire(struct harness *harness, enum wire wire)
{
    harness->wire = wire;
    for (size_t i = 0; i < harness->stuck_count && wire == WIRE_GOOD; i++)
        leave(harness, harness->stuck[i]);
    if (wire == WIRE_GOOD)
        harness->stuck_count = 0;
    serve(harness);
}

static const char *take(struct harness *harness, struct buffer *from)
{
    harness->text.length = 0;
    buffer_add_text(&harness->text, buffer_text(from));
    from->length = 0;
    return buffer_text(&harness->text);
}

const char *harness_sent(struct harness *harness)
{
    if (harness->sent.length > 0)
        harness->sent.length--;
    return take(harness, &harness->sent);
}

const char *harness_events(struct harness *harness)
{
    return take(harness, &harness->events);
}

const char *harness_replies(struct harness *harness)
{
    return take(harness, &harness->replies);
}

const char *harness_write(struct harness *harness, const char *text)
{
    struct pending_write *pending = must(calloc(1, sizeof *pending), "no memory");
    char line[REQUEST_SIZE_MAX];
    struct request request;

    snprintf(line, sizeof line, "%s", text);
    if (!request_split(&request, line, strlen(line), &pending->write.problem) ||
        !write_parse(&pending->write, harness->node.table, &request))
        write_refuse(&pending->write);
    else
        node_tick(&harness->node, harness->now);
    if (pending->write.failed || !write_queue_submit(&harness->node, pending)) {
        reply(harness, &pending->write);
        free(pending);
    }
    serve(harness);
    return harness_replies(harness);
}

const char *harness_value(struct harness *harness, const char *name)
{
    const char *signal = NULL;
    const struct device *device = must(device_of_name(harness->node.table, name, &signal), name);
    const struct value *value = must(device_value(device, signal), name);

    harness->text.length = 0;
    render_value(&harness->text, NULL, value);
    buffer_printf(&harness->text, " %s", quality_name(value->quality));
    return buffer_text(&harness->text);
}

const char *harness_faults(struct harness *harness, const char *name)
{
    const struct device *device = must(table_device(harness->node.table, name), name);
    const struct fault_state *state = &device->live.active;

    harness->text.length = 0;
    for (size_t i = 0; i < state->list.count; i++)
        buffer_printf(&harness->text, "%u/%u ", fault_spn(&state->list.faults[i]),
                      fault_fmi(&state->list.faults[i]));
    buffer_add_text(&harness->text, quality_name(state->quality));
    return buffer_text(&harness->text);
}

const char *harness_verdict(struct harness *harness)
{
    const struct health *health = &harness->node.health;

    harness->text.length = 0;
    buffer_add_text(&harness->text, level_name(health->level));
    for (size_t i = 0; i < health->count; i++)
        buffer_printf(&harness->text, " %s%s%s", health->findings[i].id,
                      health->findings[i].stale ? "~" : "",
                      health->findings[i].provisional ? "?" : "");
    return buffer_text(&harness->text);
}

const char *harness_finding(struct harness *harness, const char *id)
{
    const struct health *health = &harness->node.health;
    const struct finding *finding = findings_find(health->findings, health->count, id);

    harness->text.length = 0;
    if (finding)
        buffer_printf(&harness->text, "%s: %s | %s", level_name(finding->level),
                      finding_text(health, finding).text, finding_advice(finding).text);
    return buffer_text(&harness->text);
}

const char *harness_changes(struct harness *harness)
{
    return take(harness, &harness->changes);
}

size_t count_of(const char *text, const char *part)
{
    size_t count = 0;

    for (const char *at = text; (at = strstr(at, part)); at++)
        count++;
    return count;
}

unsigned random_below(uint64_t *seed, size_t limit)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)((*seed >> 33) % limit);
}

static const char *variable(const char *prefix, const char *suffix)
{
    char name[64];

    snprintf(name, sizeof name, "%s_%s", prefix, suffix);
    return getenv(name);
}

struct seeds property_seeds(const char *prefix, unsigned usual_count)
{
    const char *seed = variable(prefix, "SEED");
    const char *count = variable(prefix, "HISTORIES");

    if (seed)
        return (struct seeds){
            .first = (unsigned)strtoul(seed, NULL, 10), .count = 1, .alone = true};
    return (struct seeds){.first = 1,
                          .count = count ? (unsigned)strtoul(count, NULL, 10) : usual_count};
}
