/* Keeps the verdict up to date, and tells the observer how each new list differs from the last. */
#include "lib/health/health.h"

#include "lib/health/repeats.h"

#include <stdio.h>
#include <stdlib.h>

#define USUAL_FINDINGS 16
#define OUT_OF_MEMORY_RETRY SECONDS(1)

bool health_init(struct health *health, struct table *table, struct health_observer observer)
{
    *health =
        (struct health){.table = table, .observer = observer, .woke = NEVER, .deadline = LONG_AGO};
    for (size_t i = 0; i < TROUBLE_COUNT; i++)
        health->troubles[i].since = NEVER;
    table->judges = true;
    return health_reserve(health, USUAL_FINDINGS);
}

void health_destroy(struct health *health)
{
    free(health->findings);
    free(health->draft);
}

void health_set_trouble(struct health *health, enum bus_trouble trouble, const char *detail,
                        usec now)
{
    usec *since = &health->troubles[trouble].since;

    if ((*since != NEVER) != (detail != NULL)) {
        *since = detail ? now : NEVER;
        health->deadline = LONG_AGO;
    }
    if (detail && strcmp(detail, health->troubles[trouble].detail) != 0)
        snprintf(health->troubles[trouble].detail, TROUBLE_TEXT_SIZE, "%s", detail);
}

enum level health_level(const struct health *health, uint64_t devices, bool with_provisional)
{
    for (const struct finding *finding = health->findings;
         finding < health->findings + health->count; finding++)
        if (finding_concerns(finding, devices) && !finding_is_acknowledged(finding) &&
            (with_provisional || !finding->provisional))
            return finding->level;
    return LEVEL_OK;
}

bool health_is_provisional(const struct health *health, uint64_t devices)
{
    for (size_t i = 0; i < health->count; i++)
        if (health->findings[i].provisional && finding_concerns(&health->findings[i], devices))
            return true;
    return (health->awaited & devices) != 0;
}

static void tell(struct health *health, const struct finding *finding, enum finding_change change)
{
    if (finding->provisional)
        return;
    health->news++;
    if (health->observer.on_finding)
        health->observer.on_finding(health->observer.context, finding, change);
}

/* A finding that was announced and is now only provisional has ended, and another has begun. */
static bool goes_on(const struct finding *old, const struct finding *finding)
{
    return old && finding && !(finding->provisional && finding_is_announced(old));
}

/* Returns true if the acknowledgment has ended for its time. */
static bool carry_acknowledgment(struct health *health, struct finding *finding,
                                 const struct finding *old, usec now)
{
    usec end = old->acknowledgment.given + old->acknowledgment.lasts;

    if (!finding_is_acknowledged(old) || finding->level > old->acknowledgment.level)
        return false;
    if (now >= end)
        return true;
    finding->acknowledgment = old->acknowledgment;
    health->deadline = earliest(health->deadline, end);
    return false;
}

/* Gives a finding of the draft what it keeps of the old one, and returns true if they differ. */
static bool follow(struct health *health, struct finding *finding, usec now)
{
    const struct finding *old = health_finding(health, finding->id);
    const struct finding none = {.since = now};

    old = goes_on(old, finding) ? old : &none;
    finding->since = old->since;
    finding->number = old->number || finding->provisional ? old->number : ++health->numbered;
    bool due_again = carry_acknowledgment(health, finding, old, now);
    bool raised = old->level != finding->level || old->provisional != finding->provisional;
    if (raised || due_again)
        tell(health, finding, raised ? FINDING_RAISED : FINDING_DUE_AGAIN);
    health->news += !finding->provisional && old->stale != finding->stale;
    return raised || due_again || old->stale != finding->stale ||
           strcmp(old->follows, finding->follows) != 0;
}

/* Tells the observer how the draft differs from the present list, and returns true if it does.
 * `ending` is what it is told of a finding that has gone. */
static bool compare(struct health *health, enum finding_change ending, usec now)
{
    bool changed = health->draft_count != health->count;

    for (const struct finding *old = health->findings; old < health->findings + health->count;
         old++) {
        bool lit = ending == FINDING_CLEARED && old->value && value_is_raised(old->value);

        if (!goes_on(old, findings_find(health->draft, health->draft_count, old->id)))
            tell(health, old, lit ? FINDING_EXPLAINED : ending);
    }
    for (size_t i = 0; i < health->draft_count; i++)
        changed |= follow(health, &health->draft[i], now);
    return changed;
}

static void take_from_draft(struct health *health, bool acknowledged)
{
    for (enum level level = LEVEL_CRITICAL; level > LEVEL_OK; level--)
        for (size_t i = 0; i < health->draft_count; i++)
            if (health->draft[i].level == level &&
                finding_is_acknowledged(&health->draft[i]) == acknowledged)
                health->findings[health->count++] = health->draft[i];
}

/* `changed` says that the observer is to hear of the verdict in any case. */
static void judge(struct health *health, enum finding_change ending, bool changed, usec now)
{
    uint64_t awaited = health->awaited;

    health->revision = health->table->revision;
    health->woke = earliest(health->woke, now);
    findings_collect(health, now);
    repeats_link(health);
    if (health->draft_failed)
        health->deadline = earliest(health->deadline, now + OUT_OF_MEMORY_RETRY);
    changed |= compare(health, ending, now) || awaited != health->awaited;
    health->count = 0;
    take_from_draft(health, false);
    take_from_draft(health, true);
    health->level = health_level(health, UINT64_MAX, true);
    if (!health->was_known && !health_is_provisional(health, UINT64_MAX)) {
        health->was_known = true;
        health->news++;
    }
    if (changed && health->observer.on_verdict)
        health->observer.on_verdict(health->observer.context);
}

void health_update(struct health *health, usec now)
{
    table_expire(health->table, now);
    if (health->revision != health->table->revision || health->awaits_frame ||
        now >= health->deadline)
        judge(health, FINDING_CLEARED, false, now);
}

void health_advance(struct health *health, usec *now, usec until)
{
    for (usec due = 0; (due = health_deadline(health)) < until && due > *now;) {
        *now = due;
        if (health->observer.on_deadline)
            health->observer.on_deadline(health->observer.context);
        health_update(health, due);
    }
    *now = until;
}

void health_adopt(struct health *health, struct table *table, usec now)
{
    health->table = table;
    table->judges = true;
    table_expire(table, now);
    for (size_t i = 0; i < table->device_count; i++)
        findings_reconsider(&table->devices[i]);
    judge(health, FINDING_WITHDRAWN, false, now);
}

void health_wake(struct health *health, usec since, usec now)
{
    table_interrupt(health->table, since);
    for (size_t i = 0; i < health->table->device_count; i++)
        health->table->devices[i].live.awaited_since = now;
    health->woke = now;
    health->deadline = LONG_AGO;
}

void health_acknowledge(struct health *health, const struct finding *finding,
                        const struct acknowledgment *acknowledgment, usec now)
{
    for (struct finding *each = health->findings; each < health->findings + health->count; each++)
        if (repeats_lead_to(health, each, finding))
            each->acknowledgment = *acknowledgment;
    health->news++;
    judge(health, FINDING_CLEARED, true, now);
}
