/* Moves each pending write through its states, with one function for each state. */
#include "lib/node/write_queue.h"

#include "lib/node/guard.h"
#include "lib/node/polls.h"
#include "lib/write/effects.h"
#include "lib/write/plan.h"

/* A frame cannot be taken back from the adapter, which would send it when the bus next wakes. So it
 * is handed over only this soon after its device was heard. */
#define JUST_HEARD MILLISECONDS(50)
#define ECHO_WITHIN SECONDS(2)
#define TURN_WITHIN SECONDS(30)
/* The device gets this long to report a change by itself before we ask for it. */
#define ASK_AFTER SECONDS(1)

static bool check_bus(const struct node *node, struct problem *problem)
{
    if (node->config->bus.listen)
        return refuse(problem, ERROR_LISTEN_ONLY, "bus.mode is listen, so nothing is sent");
    if (node->adapter_only_listens && node_is_up(node))
        return refuse(problem, ERROR_LISTEN_ONLY,
                      "%s is listen-only, so nothing can be sent; canbatt status gives the cure",
                      node->config->bus.interface);
    if (!node_is_up(node))
        return refuse(problem, ERROR_BUS_DOWN, "%s is not up", node->config->bus.interface);
    if (node->tx_queue.stalled && node->tx_queue.in_flight)
        return refuse(problem, ERROR_BUS_DOWN, "nothing on %s acknowledges our frames",
                      node->config->bus.interface);
    if (node->claim.was_lost)
        return refuse(problem, ERROR_BUS_DOWN, "we have no address: another node holds 0x%02X",
                      node->claim.address);
    return true;
}

/* Makes every check on a write, against the state of this moment. */
static bool check_and_plan(const struct node *node, struct write *write, struct plan *plan,
                           usec now)
{
    return write_check(write, &write->problem) && check_bus(node, &write->problem) &&
           write_plan(write, node->table, plan, now, &write->problem) &&
           guard_check(node, plan, write->force && write->yes, now, &write->problem);
}

static void hand_over(struct pending_write *pending)
{
    if (!pending->handed_over)
        effects_handed_over(&pending->write, pending->command);
    pending->handed_over = true;
}

static void conclude(struct node *node, struct pending_write *pending, enum result result)
{
    polls_hold(node, pending->command->device, LONG_AGO);
    pending->command->result = result;
    effects_concluded(&pending->write, pending->command, pending->evidence.since, node->now);
}

/* Ends the write with the cause that is in its problem. If the adapter has had the command, the
 * error becomes `unconfirmed`. */
static void fail(struct node *node, struct pending_write *pending)
{
    struct problem *problem = &pending->write.problem;

    tx_queue_withdraw(&node->tx_queue, &pending->tx_state);
    if (pending->state == WRITE_QUEUED) {
        write_refuse(&pending->write);
    } else if (pending->state == WRITE_CONFIRMING) {
        problem_set(problem, ERROR_UNCONFIRMED, "the frame was sent, but %.300s", problem->message);
        conclude(node, pending, RESULT_UNCONFIRMED);
    } else if (pending->state == WRITE_SENDING && pending->tx_state != TX_DROPPED) {
        problem_set(problem, ERROR_UNCONFIRMED,
                    "%.300s; the frame was handed to the controller, which may have sent it or "
                    "may yet",
                    problem->message);
        hand_over(pending);
        conclude(node, pending, RESULT_UNCONFIRMED);
    }
    pending->write.failed = true;
    pending->state = WRITE_DONE;
}

/* A battery type, an address or a NAME may have changed since the write was planned. */
static bool still_allowed(struct node *node, struct pending_write *pending, usec now)
{
    struct plan plan;

    if (!check_and_plan(node, &pending->write, &plan, now))
        return false;
    /* After a reload the devices may come in another order. */
    for (size_t i = 0; i < plan.command_count; i++)
        if (plan.commands[i].device == pending->command->device &&
            frame_equal(&plan.commands[i].frame, &pending->command->frame)) {
            *pending->command = plan.commands[i];
            proof_begin(pending->command);
            return true;
        }
    return refuse(&pending->write.problem, ERROR_BUSY,
                  "an address changed before the frame was sent");
}

/* Another tool's last command to the device may have taken effect as late as this. */
static usec others_until(const struct node *node, const struct device *device)
{
    return node->schedules[device->index].polls.commanded_at + ANSWER_WITHIN;
}

static void prompt(struct node *node, struct pending_write *pending, usec now)
{
    if (now < pending->ask_at)
        return;
    polls_prompt(node, pending->command->device);
    pending->ask_at = now + ANSWER_WITHIN;
}

static void pace(struct node *node, struct pending_write *pending, usec now)
{
    const struct device *device = pending->command->device;

    pending->deadline = node->schedules[device->index].next_command;
    pending->ask_at = NEVER;
    if (now < pending->deadline)
        return;
    pending->deadline = now + device->offline_after;
    pending->was_queued = pending->handed_over = false;
    /* A claim shows a device's type, and is sent whenever it is asked for. */
    pending->ask_at = device->codec->owns_name ? now : NEVER;
    pending->state = WRITE_LISTENING;
}

/* A late answer to an earlier Request of ours would pass for the answer to the probe. */
static bool awaits_answers(struct node *node, struct pending_write *pending)
{
    pending->probed =
        !proof_is_possible(pending->command, others_until(node, pending->command->device));
    if (pending->probed)
        polls_hold(node, pending->command->device, pending->deadline);
    return pending->probed && polls_are_open(node, pending->command->device);
}

static void listen_for_device(struct node *node, struct pending_write *pending, usec now)
{
    const struct command *command = pending->command;
    struct tx_frame item = {.frame = command->frame,
                            .expires = command->device->live.heard_as_type + JUST_HEARD,
                            .state = &pending->tx_state};

    if (!still_allowed(node, pending, now)) {
        fail(node, pending);
    } else if (now >= pending->deadline) {
        if (pending->was_queued)
            problem_set(&pending->write.problem, ERROR_BUS_DOWN,
                        "%s did not take the frame in time", node->config->bus.interface);
        else
            problem_set(&pending->write.problem, ERROR_OFFLINE,
                        "%s has fallen silent, so the frame was not sent",
                        command->device->config->name);
        fail(node, pending);
    } else if (!awaits_answers(node, pending) && now < item.expires &&
               tx_queue_add(&node->tx_queue, item)) {
        pending->was_queued = true;
        pending->state = WRITE_SENDING;
    } else {
        prompt(node, pending, now);
    }
}

static void await_proof(struct node *node, struct pending_write *pending, usec now)
{
    const struct command *command = pending->command;

    node->schedules[command->device->index].next_command =
        now + command->device->codec->command_gap;
    pending->evidence =
        (struct evidence){.since = node->table->serial, .acknowledgment = NO_ACKNOWLEDGMENT};
    pending->deadline = now + command->timeout;
    pending->ask_at = command->device->codec->refresh
                          ? now + (pending->probed ? ANSWER_LATEST : ASK_AFTER)
                          : NEVER;
    if (pending->probed)
        polls_probe(node, command->device);
    pending->state = WRITE_CONFIRMING;
}

static void send(struct node *node, struct pending_write *pending, usec now)
{
    if (pending->tx_state == TX_QUEUED && now >= pending->deadline)
        tx_queue_withdraw(&node->tx_queue, &pending->tx_state);
    if (pending->tx_state == TX_DROPPED) {
        pending->state = WRITE_LISTENING;
        return;
    }
    if (pending->tx_state == TX_QUEUED) {
        if (!still_allowed(node, pending, now))
            fail(node, pending);
        return;
    }
    if (!pending->handed_over)
        pending->deadline = now + ECHO_WITHIN;
    hand_over(pending);
    if (pending->tx_state == TX_SENT) {
        await_proof(node, pending, now);
    } else if (pending->tx_state == TX_UNKNOWN || now >= pending->deadline) {
        problem_set(&pending->write.problem, ERROR_BUS_DOWN, "%s did not send the frame in time",
                    node->config->bus.interface);
        fail(node, pending);
    }
}

static void confirm(struct node *node, struct pending_write *pending, usec now)
{
    struct command *command = pending->command;
    bool unheard = command->device->live.heard_as_type <= pending->deadline - command->timeout;

    /* It may come back restarted, and what it reports then says nothing of the command. */
    if (!command->device->live.online || (unheard && now >= pending->deadline)) {
        problem_set(
            &pending->write.problem, ERROR_UNCONFIRMED,
            "%s has fallen silent%s; it may have taken effect, or may yet when the bus wakes",
            command->device->config->name,
            node_is_parked(node, now) ? ", and we do not wake a parked vehicle to ask" : "");
        fail(node, pending);
        return;
    }
    pending->evidence.answered =
        pending->probed && node->schedules[command->device->index].polls.answered;
    pending->evidence.others_until = others_until(node, command->device);
    enum result result =
        proof_judge(command, &pending->evidence, now >= pending->deadline, &pending->write.problem);
    if (result == RESULT_PENDING) {
        prompt(node, pending, now);
        return;
    }
    conclude(node, pending, result);
    pending->write.failed = result != RESULT_SENT && result != RESULT_CONFIRMED;
    bool last =
        ++pending->command == pending->write.plan.commands + pending->write.plan.command_count;
    pending->state = pending->write.failed || last ? WRITE_DONE : WRITE_PACING;
}

static void start(struct node *node, struct pending_write *pending, usec now)
{
    if (!check_and_plan(node, &pending->write, &pending->write.plan, now)) {
        fail(node, pending);
        return;
    }
    write_note_old_values(&pending->write);
    pending->command = pending->write.plan.commands;
    pending->state = WRITE_PACING;
}

static void advance(struct node *node, struct pending_write *pending, usec now)
{
    static void (*const handlers[])(struct node *, struct pending_write *,
                                    usec) = {[WRITE_QUEUED] = start,
                                             [WRITE_PACING] = pace,
                                             [WRITE_LISTENING] = listen_for_device,
                                             [WRITE_SENDING] = send,
                                             [WRITE_CONFIRMING] = confirm};

    for (enum write_state before = WRITE_DONE;
         pending->state != before && pending->state != WRITE_DONE;) {
        before = pending->state;
        handlers[pending->state](node, pending, now);
    }
}

void write_queue_advance(struct node *node, usec now)
{
    uint64_t engaged = 0;

    node->writes_deadline = NEVER;
    for (struct pending_write *pending = node->writes; pending; pending = pending->next) {
        if (pending->state == WRITE_DONE)
            continue;
        uint64_t devices = write_devices(&pending->write);
        if (pending->state != WRITE_QUEUED || !(engaged & devices)) {
            advance(node, pending, now);
        } else if (now >= pending->deadline) {
            problem_set(&pending->write.problem, ERROR_BUSY,
                        "earlier writes kept the device for %d s; nothing was sent",
                        (int)(TURN_WITHIN / SECONDS(1)));
            fail(node, pending);
        }
        if (pending->state == WRITE_DONE)
            continue;
        engaged |= devices;
        node->writes_deadline = earliest(node->writes_deadline, pending->deadline);
        if (pending->state == WRITE_CONFIRMING || pending->state == WRITE_LISTENING)
            node->writes_deadline = earliest(node->writes_deadline, pending->ask_at);
    }
}

bool write_queue_submit(struct node *node, struct pending_write *pending)
{
    struct pending_write **end = &node->writes;
    usec now = node->now;
    size_t count = 0;

    if (pending->write.dry_run) {
        start(node, pending, now);
        for (size_t i = 0; i < pending->write.plan.command_count; i++)
            pending->write.plan.commands[i].result = RESULT_DRY_RUN;
        pending->state = WRITE_DONE;
        return false;
    }
    for (; *end; end = &(*end)->next)
        count++;
    if (count == PENDING_WRITES_MAX) {
        problem_set(&pending->write.problem, ERROR_BUSY,
                    "%d writes are pending, which is the limit", PENDING_WRITES_MAX);
        fail(node, pending);
        return false;
    }
    *end = pending;
    pending->deadline = now + TURN_WITHIN;
    write_queue_advance(node, now);
    if (pending->state != WRITE_DONE)
        return true;
    *end = NULL;
    return false;
}

struct pending_write *write_queue_collect(struct node *node)
{
    for (struct pending_write **link = &node->writes; *link; link = &(*link)->next) {
        struct pending_write *pending = *link;

        if (pending->state == WRITE_DONE) {
            *link = pending->next;
            return pending;
        }
    }
    return NULL;
}

void write_queue_acknowledge(struct node *node, const struct device *device, uint32_t pgn,
                             uint8_t code, bool names_us)
{
    if (!names_us && node->now <= others_until(node, device))
        return;
    for (struct pending_write *pending = node->writes; pending; pending = pending->next) {
        if (pending->state != WRITE_CONFIRMING)
            continue;
        const struct command *command = pending->command;
        if (command->acknowledged && command->device == device &&
            field_get(command->frame.data, 0, 0, 24) == pgn)
            pending->evidence.acknowledgment = code;
    }
}

static void abort_one(struct node *node, struct pending_write *pending, const char *why)
{
    if (pending->state == WRITE_DONE)
        return;
    problem_set(&pending->write.problem, ERROR_BUSY, "%s", why);
    fail(node, pending);
}

void write_queue_abort(struct node *node, const char *why)
{
    for (struct pending_write *pending = node->writes; pending; pending = pending->next)
        abort_one(node, pending, why);
}

static bool can_transfer(const struct node *node, const struct write *write,
                         const struct table *table)
{
    uint64_t devices = write_devices(write);

    for (size_t i = 0; i < node->table->device_count; i++)
        if ((devices >> i & 1U) && !table_counterpart(table, &node->table->devices[i]))
            return false;
    return true;
}

void write_queue_transfer(struct node *node, const struct table *table)
{
    for (struct pending_write *pending = node->writes; pending; pending = pending->next) {
        struct write *write = &pending->write;

        if (!table || !can_transfer(node, write, table))
            abort_one(node, pending, "the configuration was reloaded");
        if (pending->state == WRITE_DONE)
            continue;
        if (write->device)
            write->device = table_counterpart(table, write->device);
        for (size_t i = 0; i < write->change_count; i++)
            write->changes[i].device = table_counterpart(table, write->changes[i].device);
        for (size_t i = 0; i < write->plan.command_count; i++)
            write->plan.commands[i].device =
                table_counterpart(table, write->plan.commands[i].device);
    }
}
