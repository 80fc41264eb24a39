#include "lib/node/writes.h"

#include "lib/node/checks.h"
#include "lib/node/guard.h"
#include "lib/node/proof.h"

#include <string.h>

#define SEND_WITHIN SECONDS(2)
#define TURN_WITHIN SECONDS(30)
#define ASK_AFTER SECONDS(1)
#define AWAKE_WITHIN MILLISECONDS(20)

static void note_old_values(struct job *job)
{
    for (size_t i = 0; i < job->order.change_count; i++) {
        const struct change *change = &job->order.changes[i];
        const struct value *value = device_value(change->device, change->setting->name);

        job->old[i] = (struct reading){.quality = value->present ? value->quality : QUALITY_UNKNOWN,
                                       .number = value->number};
    }
}

void job_refuse(struct job *job)
{
    note_old_values(job);
    job->plan.step_count = 0;
    job->failed = true;
    job->phase = PHASE_DONE;
}

static void forget_written(struct node *node, struct device *device)
{
    for (size_t i = 0; i < device->value_count; i++)
        if (device->values[i].quality == QUALITY_WRITTEN) {
            device_forget(device, &device->values[i]);
            node->written_changed = true;
        }
}

/* Brings the `written` values in line with a frame that has left, or `surely` being false, may
 * have. */
static void record(struct node *node, const struct job *job, bool surely, usec now)
{
    const struct step *step = &job->plan.steps[job->step];

    for (size_t i = 0; i < node->table->device_count; i++) {
        struct device *device = &node->table->devices[i];

        if (device == step->device ? step->resets : guard_alters(device, &step->frame))
            forget_written(node, device);
    }
    for (size_t i = 0; i < job->order.change_count; i++) {
        const struct change *change = &job->order.changes[i];
        struct value *value = device_value(change->device, change->setting->name);

        if (!(step->changes >> i & 1U) || value->signal->origin != ORIGIN_WRITTEN)
            continue;
        if (surely)
            device_remember(change->device, value, change->value, now);
        else
            device_forget(change->device, value);
        node->written_changed = true;
    }
}

/* Ends the job with the cause that is in job->problem, unless its frame is out of our hands. */
static void fail(struct node *node, struct job *job)
{
    char cause[sizeof job->problem.message];

    outbox_withdraw(&node->outbox, &job->fate);
    memcpy(cause, job->problem.message, sizeof cause);
    if (job->phase == PHASE_SENDING && job->fate == FATE_UNKNOWN) {
        record(node, job, false, 0);
        job->outcomes[job->step] = OUTCOME_UNCONFIRMED;
        problem_set(&job->problem, ERROR_UNCONFIRMED,
                    "%.300s; the frame was handed to the "
                    "controller, which may have sent it or may yet",
                    cause);
    } else if (job->phase == PHASE_CONFIRMING && job->outcomes[job->step] == OUTCOME_NOT_SENT) {
        job->outcomes[job->step] = OUTCOME_UNCONFIRMED;
        problem_set(&job->problem, ERROR_UNCONFIRMED, "the frame was sent, but %.300s", cause);
    }
    if (job->outcomes[job->step] == OUTCOME_UNCONFIRMED) {
        proof_doubt(&job->plan.steps[job->step]);
        polls_refresh(node, job->plan.steps[job->step].device, node->now);
    }
    job->failed = true;
    job->phase = PHASE_DONE;
}

static void next_step(struct job *job, enum outcome outcome)
{
    job->outcomes[job->step++] = outcome;
    job->phase = job->step < job->plan.step_count ? PHASE_PACING : PHASE_DONE;
}

/* The state may have changed since the order was checked: a battery type, an address, a NAME. */
static bool still_allowed(struct node *node, struct job *job, usec now)
{
    const struct step *planned = &job->plan.steps[job->step];
    struct plan plan;

    if (!order_plan(node, &job->order, &plan, now, &job->problem))
        return false;
    /* After a reload the devices may come in another order. */
    for (const struct step *step = plan.steps; step < plan.steps + plan.step_count; step++)
        if (step->device == planned->device && frame_equal(&step->frame, &planned->frame))
            return true;
    return refuse(&job->problem, ERROR_BUSY, "an address changed before the frame was sent");
}

/* A device counts as online for seconds after the ignition went off. A frame given to the
 * controller then would leave at the next power-up, so a harmless one goes first, and the write
 * waits behind it. */
static void probe(struct node *node, const struct device *device, usec expires)
{
    if (node->needs_acknowledgment && node->now - node->last_heard > AWAKE_WITHIN)
        node_send(node, device,
                  (struct parcel){.frame = frame_request(PGN_ADDRESS_CLAIM, device->live.address),
                                  .expires = expires});
}

static void pace(struct node *node, struct job *job, usec now)
{
    const struct step *step = &job->plan.steps[job->step];

    job->deadline = node->peers[step->device->index].next_command;
    if (now < job->deadline)
        return;
    job->deadline = now + SEND_WITHIN;
    job->phase = PHASE_SENDING;
    job->fate = FATE_DROPPED;
    probe(node, step->device, job->deadline);
    outbox_add(&node->outbox,
               (struct parcel){.frame = step->frame, .expires = job->deadline, .fate = &job->fate});
}

static void sent(struct node *node, struct job *job, usec now)
{
    const struct step *step = &job->plan.steps[job->step];

    node->peers[step->device->index].next_command = now + step->device->codec->command_gap;
    record(node, job, true, now);
    job->since = node->table->serial;
    job->acknowledgment = NO_ACKNOWLEDGMENT;
    job->deadline = now + step->timeout;
    job->ask_at = now + ASK_AFTER;
    job->phase = PHASE_CONFIRMING;
    if (step->proof == PROOF_NONE)
        next_step(job, OUTCOME_SENT);
}

static void send(struct node *node, struct job *job, usec now)
{
    if (job->fate == FATE_SENT) {
        sent(node, job, now);
        return;
    }
    bool allowed = job->fate == FATE_IN_FLIGHT || still_allowed(node, job, now);
    if (allowed && now < job->deadline && (job->fate == FATE_QUEUED || job->fate == FATE_IN_FLIGHT))
        return;
    if (allowed)
        problem_set(&job->problem, ERROR_BUS_DOWN, "%s did not send the frame in time",
                    node->config->bus.interface);
    fail(node, job);
}

static void confirm(struct node *node, struct job *job, usec now)
{
    struct step *step = &job->plan.steps[job->step];
    enum outcome outcome =
        proof_judge(step, job->since, job->acknowledgment, now >= job->deadline, &job->problem);

    if (outcome == OUTCOME_CONFIRMED) {
        next_step(job, outcome);
    } else if (outcome != OUTCOME_SENT) {
        job->outcomes[job->step] = outcome;
        fail(node, job);
    } else if (now >= job->ask_at) {
        job->ask_at = NEVER;
        polls_refresh(node, step->device, now);
    }
}

static void start(struct node *node, struct job *job, usec now)
{
    if (!order_plan(node, &job->order, &job->plan, now, &job->problem)) {
        job_refuse(job);
        return;
    }
    note_old_values(job);
    job->phase = PHASE_PACING;
}

static void advance(struct node *node, struct job *job, usec now)
{
    static void (*const phases[])(struct node *, struct job *,
                                  usec) = {[PHASE_WAITING] = start,
                                           [PHASE_PACING] = pace,
                                           [PHASE_SENDING] = send,
                                           [PHASE_CONFIRMING] = confirm};

    for (enum phase before = PHASE_DONE; job->phase != before && job->phase != PHASE_DONE;) {
        before = job->phase;
        phases[job->phase](node, job, now);
    }
}

void writes_advance(struct node *node, usec now)
{
    uint64_t engaged = 0;

    node->jobs_deadline = NEVER;
    for (struct job *job = node->jobs; job; job = job->next) {
        if (job->phase == PHASE_DONE)
            continue;
        uint64_t devices = order_devices(&job->order);
        if (job->phase != PHASE_WAITING || !(engaged & devices)) {
            advance(node, job, now);
        } else if (now >= job->deadline) {
            problem_set(&job->problem, ERROR_BUSY,
                        "earlier writes kept the device for %d s; nothing was sent",
                        (int)(TURN_WITHIN / SECONDS(1)));
            job_refuse(job);
        }
        if (job->phase == PHASE_DONE)
            continue;
        engaged |= devices;
        node->jobs_deadline = earliest(node->jobs_deadline, job->deadline);
        if (job->phase == PHASE_CONFIRMING)
            node->jobs_deadline = earliest(node->jobs_deadline, job->ask_at);
    }
}

bool writes_submit(struct node *node, struct job *job, usec now)
{
    struct job **end = &node->jobs;
    size_t count = 0;

    node_tick(node, now);
    if (job->order.dry_run) {
        start(node, job, now);
        for (size_t i = 0; i < job->plan.step_count; i++)
            job->outcomes[i] = OUTCOME_DRY_RUN;
        job->phase = PHASE_DONE;
        return false;
    }
    for (; *end; end = &(*end)->next)
        count++;
    if (count == JOBS_MAX) {
        problem_set(&job->problem, ERROR_BUSY, "%d writes are pending, which is the limit",
                    JOBS_MAX);
        job_refuse(job);
        return false;
    }
    *end = job;
    job->deadline = now + TURN_WITHIN;
    writes_advance(node, now);
    if (job->phase != PHASE_DONE)
        return true;
    *end = NULL;
    return false;
}

struct job *writes_collect(struct node *node)
{
    for (struct job **link = &node->jobs; *link; link = &(*link)->next) {
        struct job *job = *link;

        if (job->phase == PHASE_DONE) {
            *link = job->next;
            return job;
        }
    }
    return NULL;
}

void writes_acknowledge(struct node *node, const struct device *device, uint32_t pgn, uint8_t code)
{
    for (struct job *job = node->jobs; job; job = job->next) {
        if (job->phase != PHASE_CONFIRMING)
            continue;
        const struct step *step = &job->plan.steps[job->step];
        if (step->proof == PROOF_ACKNOWLEDGMENT && step->device == device &&
            field_get(step->frame.data, 0, 0, 24) == pgn)
            job->acknowledgment = code;
    }
}

static void abort_job(struct node *node, struct job *job, const char *why)
{
    if (job->phase == PHASE_DONE)
        return;
    problem_set(&job->problem, ERROR_BUSY, "%s", why);
    if (job->phase == PHASE_WAITING)
        job_refuse(job);
    else
        fail(node, job);
}

void writes_abort(struct node *node, const char *why)
{
    for (struct job *job = node->jobs; job; job = job->next)
        abort_job(node, job, why);
}

static bool can_transfer(const struct node *node, const struct job *job, const struct table *table)
{
    uint64_t devices = order_devices(&job->order);

    for (size_t i = 0; table && i < node->table->device_count; i++)
        if ((devices >> i & 1U) && !table_counterpart(table, &node->table->devices[i]))
            return false;
    return table != NULL;
}

void writes_transfer(struct node *node, const struct table *table)
{
    for (struct job *job = node->jobs; job; job = job->next)
        if (!can_transfer(node, job, table))
            abort_job(node, job, "the configuration was reloaded");
    for (struct job *job = node->jobs; job; job = job->next) {
        struct order *order = &job->order;

        if (job->phase == PHASE_DONE)
            continue;
        if (order->device)
            order->device = table_counterpart(table, order->device);
        for (size_t i = 0; i < order->change_count; i++)
            order->changes[i].device = table_counterpart(table, order->changes[i].device);
        for (size_t i = 0; i < job->plan.step_count; i++)
            job->plan.steps[i].device = table_counterpart(table, job->plan.steps[i].device);
    }
}
