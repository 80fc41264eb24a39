/* Passes frames and time to each part of the node, and keeps them in step with our address. */
#include "lib/node/node.h"

#include "lib/node/feeds.h"
#include "lib/node/guard.h"
#include "lib/write/effects.h"

#include <stdio.h>
#include <stdlib.h>

/* J1939 wants an answer within 200 ms, and the asker gives up after 1250. */
#define ANSWER_LIFETIME MILLISECONDS(750)

static void answer(struct node *node, const struct device *device, const struct can_frame *frame)
{
    if (node->table->self != ADDRESS_NULL)
        guard_send(node, device,
                   (struct tx_frame){.frame = *frame, .expires = node->now + ANSWER_LIFETIME});
}

static void hear(void *context, const struct event *event)
{
    struct node *node = context;

    /* During a reload, the old table raises events for what it drops. Only the observer cares. */
    if (event->device->table == node->table) {
        if (event->kind == EVENT_ANSWER)
            answer(node, event->device, event->frame);
        else
            polls_hear(node, event);
        feeds_hear(node, event);
        node->filters_changed |= event->kind == EVENT_MOVED;
    }
    if (node->observer.kinds >> event->kind & 1U)
        node->observer.hear(node->observer.context, event);
}

static struct table *new_table(struct node *node, const struct config *config)
{
    return table_new(config,
                     (struct observer){.hear = hear, .context = node, .kinds = EVERY_EVENT});
}

static void adopt(struct node *node, struct table *table)
{
    node->table = table;
    node->config = table->config;
    node->filters_changed = true;
    table->asks = !node_only_listens(node);
    memset(node->claim.reserved, 0, sizeof node->claim.reserved);
    for (size_t i = 0; i < table->device_count; i++)
        node->claim.reserved[table->devices[i].config->address] = true;
}

bool node_init(struct node *node, const struct config *config, uint32_t identity,
               struct observer observer)
{
    memset(node, 0, sizeof *node);
    node->observer = observer;
    node->identity = identity;
    node->guarded = guard_pgns();
    node->polls_deadline = node->feeds_deadline = node->writes_deadline = NEVER;
    node->filters_deadline = NEVER;
    node->listening_since = NEVER;
    node->bus_heard = LONG_AGO;
    for (size_t i = 0; i < DEVICES_MAX; i++)
        polls_init(&node->schedules[i].polls);
    claim_init(&node->claim, config->bus.address, config->bus.fixed_address, identity);
    struct table *table = new_table(node, config);
    if (table)
        adopt(node, table);
    return table && health_init(&node->health, table, (struct health_observer){0});
}

void node_destroy(struct node *node)
{
    while (node->writes) {
        struct pending_write *pending = node->writes;

        node->writes = pending->next;
        free(pending);
    }
    health_destroy(&node->health);
    table_free(node->table);
}

static bool keeps_claim(const struct node *node, const struct config *config)
{
    const struct bus_config *old = &node->config->bus;

    for (size_t i = 0; i < config->device_count; i++)
        if (config->devices[i].address == node->claim.address)
            return false;
    return old->listen == config->bus.listen && old->address == config->bus.address &&
           old->fixed_address == config->bus.fixed_address && node->claim.state != CLAIM_LOST;
}

struct table *node_prepare(struct node *node, const struct config *config, usec now)
{
    struct table *table = new_table(node, config);

    node_tick(node, now);
    if (table)
        write_queue_transfer(node, keeps_claim(node, config) ? table : NULL);
    return table;
}

static void start_claim(struct node *node, usec now)
{
    if (node_is_up(node) && !node_only_listens(node))
        claim_start(&node->claim, &node->tx_queue, now);
}

void node_reconfigure(struct node *node, struct table *table, usec now)
{
    const struct bus_config *bus = &table->config->bus;
    struct table *old = node->table;
    bool reclaim = !keeps_claim(node, table->config);
    struct schedule schedules[DEVICES_MAX] = {0};

    for (size_t i = 0; i < DEVICES_MAX; i++)
        polls_init(&schedules[i].polls);
    for (size_t i = 0; i < old->device_count; i++) {
        const struct device *device = table_counterpart(table, &old->devices[i]);

        if (device)
            schedules[device->index] = node->schedules[i];
    }
    memcpy(node->schedules, schedules, sizeof schedules);
    if (reclaim) {
        claim_stop(&node->claim, &node->tx_queue);
        claim_init(&node->claim, bus->address, bus->fixed_address, node->identity);
    }
    adopt(node, table);
    table_inherit(table, old, now);
    health_adopt(&node->health, table, now);
    table_free(old);
    if (reclaim)
        start_claim(node, now);
    polls_restart(node, true, now);
    feeds_restart(node);
    node_tick(node, now);
}

void node_adapter(struct node *node, bool only_listens, usec now)
{
    bool mode_changed = only_listens != node->adapter_only_listens;

    node->adapter_only_listens = only_listens;
    node->table->asks = !node_only_listens(node);
    if (mode_changed && node_is_up(node)) {
        node_link(node, false, now);
        node_link(node, true, now);
    }
}

void node_link(struct node *node, bool up, usec now)
{
    if (up == node_is_up(node))
        return;
    node->listening_since = up ? now : NEVER;
    tx_queue_reset(&node->tx_queue);
    claim_stop(&node->claim, &node->tx_queue);
    start_claim(node, now);
    node_frames_lost(node, now);
}

void node_frames_lost(struct node *node, usec now)
{
    if (node->tap.on_frames_lost)
        node->tap.on_frames_lost(node->tap.context, now);
    for (size_t i = 0; i < node->table->device_count; i++)
        freshness_frames_lost(&node->table->devices[i], now);
    polls_restart(node, false, now);
    node_tick(node, now);
}

/* Declines a Request to us with a NACK, as we have no data to give, and a transfer from a node that
 * is not configured with an Abort. J1939 requires both answers. */
static void decline(struct node *node, const struct message *message)
{
    uint32_t pgn = message_requests(message);

    if (pgn <= PGN_MAX && pgn != PGN_ADDRESS_CLAIM) {
        struct can_frame frame = frame_new(PRIORITY_DEFAULT, PGN_ACKNOWLEDGMENT, ADDRESS_GLOBAL);

        frame.data[0] = ACK_NEGATIVE;
        frame.data[4] = message->source;
        field_put(frame.data, 5, 0, 24, pgn);
        answer(node, NULL, &frame);
    }
    if (message->pgn == PGN_TRANSPORT_CONTROL && !node->table->by_address[message->source]) {
        struct transport_result refusal = transport_refuse(message, ABORT_NO_RESOURCES);

        if (refusal.answer)
            answer(node, NULL, &refusal.frame);
    }
}

static void take_acknowledgment(struct node *node, const struct message *message)
{
    struct device *device = node->table->by_address[message->source];
    uint8_t self = node->table->self;

    if (!device || message->size < CAN_MAX_DLEN)
        return;
    /* Older nodes send it to all, and leave the asker's address out. */
    bool to_all = message->destination == ADDRESS_GLOBAL;
    if (to_all ? message->data[4] != self && message->data[4] != 0xFF
               : message->destination != self)
        return;
    uint32_t pgn = field_get(message->data, 5, 0, 24);
    write_queue_acknowledge(node, device, pgn, message->data[0],
                            !to_all || message->data[4] == self);
    polls_acknowledged(node, device, pgn, message->data[0]);
}

/* Updates the filters, the state table, the polls and the feeds when our address changes. */
static void follow_own_claim(struct node *node, usec now)
{
    uint8_t self = claim_address(&node->claim);

    node->filters_changed |= node->claim.address != node->filtered_address;
    node->filtered_address = node->claim.address;
    if (self == node->table->self)
        return;
    node->table->self = self;
    polls_restart(node, true, now);
    feeds_restart(node);
}

static void wake(struct node *node, usec now)
{
    usec since = node->now;

    node->slept = 0;
    if (node->on_wake)
        node->on_wake(node->observer.context, since, now);
    node->now = now;
    health_wake(&node->health, since, now);
    polls_restart(node, true, now);
    health_update(&node->health, now);
}

static void pass_time(struct node *node, usec now)
{
    if (node->slept > 0 && now - node->now >= node->slept)
        wake(node, now);
    health_advance(&node->health, &node->now, now);
}

void node_resume(struct node *node, usec now)
{
    if (node->slept > 0)
        wake(node, now);
}

void node_expire(struct node *node, usec now)
{
    pass_time(node, now);
    health_update(&node->health, now);
}

void node_receive(struct node *node, const struct can_frame *frame, usec now)
{
    struct message message;

    pass_time(node, now);
    if (node->tap.on_frame)
        node->tap.on_frame(node->tap.context, frame, false, now);
    node->bus_heard = now;
    tx_queue_heard(&node->tx_queue, now);
    if (!message_from_frame(&message, frame))
        return;
    claim_receive(&node->claim, &node->tx_queue, &message, now);
    follow_own_claim(node, now);
    bool commands = pgn_is_in(node->guarded, message.pgn) && guard_notice(node, &message);
    if (commands)
        effects_overheard(node->table, frame);
    if (message.pgn == PGN_REQUEST || commands)
        polls_overhear(node, frame, false, now);
    table_receive(node->table, &message, now);
    if (message.pgn == PGN_ACKNOWLEDGMENT)
        take_acknowledgment(node, &message);
    else if (message.destination == node->table->self && message.source <= ADDRESS_MAX)
        decline(node, &message);
    /* Another node is awake to acknowledge a Request for claims. Its echo also ends a stall. */
    if (node->claims_wanted || (node->tx_queue.stalled && !node->tx_queue.in_flight))
        polls_ask_claims(node, now);
    if (node->writes)
        write_queue_advance(node, now);
    health_update(&node->health, now);
}

void node_echo(struct node *node, const struct can_frame *frame, usec now)
{
    bool was_stalled = node->tx_queue.stalled;

    if (node->tap.on_frame)
        node->tap.on_frame(node->tap.context, frame, true, now);
    /* A frame that was stalled may bring what a later one expects, just as another tool's may. */
    polls_overhear(node, frame, !was_stalled, now);
    tx_queue_echo(&node->tx_queue, frame);
    /* The Requests that were made during the stall expired unsent. */
    if (was_stalled && !node->tx_queue.stalled)
        polls_restart(node, true, now);
    node_tick(node, now);
}

static void report_troubles(struct node *node, usec now)
{
    struct health *health = &node->health;
    bool intruder = claim_has_intruder(&node->claim, now);
    char address[8] = "";

    if (intruder || node->claim.was_lost)
        snprintf(address, sizeof address, " 0x%02X", node->claim.address);
    health_set_trouble(health, TROUBLE_STALLED, node->tx_queue.stalled ? "" : NULL, now);
    health_set_trouble(health, TROUBLE_ADDRESS_LOST, node->claim.was_lost ? address : NULL, now);
    health_set_trouble(health, TROUBLE_ADDRESS_CONFLICT, intruder ? address : NULL, now);
}

/* Polls and feeds rest on a parked bus, so that they use up no tries and set no timer. */
static usec routine_deadline(const struct node *node, usec deadline)
{
    return node_is_parked(node, node->now) ? NEVER : deadline;
}

void node_tick(struct node *node, usec now)
{
    pass_time(node, now);
    table_expire(node->table, now);
    /* If an echo was lost, claim again. Other frames then wait until the claim has been echoed. */
    if (tx_queue_tick(&node->tx_queue, now))
        start_claim(node, now);
    claim_tick(&node->claim, &node->tx_queue, now);
    follow_own_claim(node, now);
    write_queue_advance(node, now);
    if (now >= routine_deadline(node, node->polls_deadline))
        polls_tick(node, now);
    if (now >= routine_deadline(node, node->feeds_deadline))
        feeds_tick(node, now);
    filters_review(node, now);
    report_troubles(node, now);
    health_update(&node->health, now);
}

usec node_action_deadline(const struct node *node)
{
    usec sending = earliest(tx_queue_deadline(&node->tx_queue), claim_deadline(&node->claim));
    usec asking = routine_deadline(node, earliest(node->polls_deadline, node->feeds_deadline));

    return earliest(earliest(sending, asking),
                    earliest(node->writes_deadline, node->filters_deadline));
}

usec node_deadline(const struct node *node)
{
    usec judging = health_deadline(&node->health);

    if (claim_has_intruder(&node->claim, node->now))
        judging = earliest(judging, node->claim.intruder_heard + INTRUDER_REMEMBERED);
    return earliest(node_action_deadline(node), judging);
}

bool node_can_wait(const struct node *node)
{
    const struct tx_queue *queue = &node->tx_queue;

    if (node->writes || queue->in_flight || queue->stalled)
        return false;
    for (size_t i = 0; i < node->table->device_count; i++)
        if (polls_await_stored(node, &node->table->devices[i]))
            return false;
    return true;
}

const struct can_frame *node_next_frame(struct node *node, usec now)
{
    node_tick(node, now);
    return tx_queue_next(&node->tx_queue, node->table->self, node_is_parked(node, now), now);
}
