/* Holds the rules that say what is a finding, and at which level. */
#include "lib/health/findings.h"

#include "lib/state/delay.h"
#include "lib/state/freshness.h"

#include <stdio.h>
#include <stdlib.h>

const struct finding *findings_find(const struct finding *list, size_t count, const char *id)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(list[i].id, id) == 0)
            return &list[i];
    return NULL;
}

const struct finding *health_finding(const struct health *health, const char *id)
{
    return findings_find(health->findings, health->count, id);
}

bool health_reserve(struct health *health, size_t count)
{
    struct finding **lists[] = {&health->findings, &health->draft};

    if (count <= health->capacity)
        return true;
    for (size_t i = 0; i < 2; i++) {
        struct finding *grown = realloc(*lists[i], 2 * count * sizeof *grown);

        if (!grown)
            return false;
        *lists[i] = grown;
    }
    health->capacity = 2 * count;
    return true;
}

/* `device` is NULL for the bus. */
static struct finding named(enum finding_kind kind, enum level level, const struct device *device,
                            const char *name)
{
    struct finding finding = {.kind = kind, .level = level, .device = device};

    snprintf(finding.id, sizeof finding.id, "%s.%s", device ? device->config->name : "bus", name);
    return finding;
}

/* If the list cannot grow, a finding takes the place of a milder one, so the level stays true. */
static void add(struct health *health, struct finding finding)
{
    if (health_reserve(health, health->draft_count + 1)) {
        health->draft[health->draft_count++] = finding;
        return;
    }
    health->draft_failed = true;
    for (size_t i = 0; i < health->draft_count; i++) {
        if (health->draft[i].level < finding.level) {
            health->draft[i] = finding;
            return;
        }
    }
}

/* Whether that time is still to come. If so, the verdict is made again then. */
static bool is_before(struct health *health, usec now, usec when)
{
    if (now < when)
        health->deadline = earliest(health->deadline, when);
    return now < when;
}

/* Whether an online device has been heard at or after `when`. That it is still online then is not
 * enough, since a device stays online for some seconds after its last frame. */
static bool heard_after(struct health *health, const struct device *device, usec when, usec now)
{
    if (!device->live.online || device->live.heard >= when)
        return device->live.online;
    health->awaits_frame |= !is_before(health, now, when);
    return false;
}

/* On a parked vehicle nothing acknowledges our last frame, which is no trouble. So where every
 * device sleeps, one must have been heard well after the trouble began, and after it woke. */
static bool a_device_is_awake(struct health *health, usec since, usec now)
{
    const struct table *table = health->table;
    bool awake = !table->all_sleep;

    for (const struct device *device = table->devices;
         !awake && device < table->devices + table->device_count; device++)
        awake = heard_after(health, device,
                            latest(since, device->live.online_since) + MISSING_GRACE, now);
    return awake;
}

const char *trouble_name(enum bus_trouble trouble)
{
    switch (trouble) {
    case TROUBLE_DOWN:
        return "down";
    case TROUBLE_SETTINGS:
        return "settings";
    case TROUBLE_ERRORS:
        return "errors";
    case TROUBLE_STALLED:
        return "stalled";
    case TROUBLE_ADDRESS_LOST:
        return "address_lost";
    case TROUBLE_ADDRESS_CONFLICT:
        return "address_conflict";
    case TROUBLE_COUNT:
        break;
    }
    return NULL;
}

/* Returns true while the link still has its time to come up. */
static bool collect_bus(struct health *health, usec now)
{
    bool link_awaited = false;

    for (enum bus_trouble trouble = 0; trouble < TROUBLE_COUNT; trouble++) {
        usec since = health->troubles[trouble].since;
        enum level level = trouble == TROUBLE_DOWN ? LEVEL_CRITICAL : LEVEL_WARNING;
        bool needs_others = trouble == TROUBLE_ERRORS || trouble == TROUBLE_STALLED;

        if (since == NEVER)
            continue;
        struct finding finding = named(FINDING_BUS, level, NULL, trouble_name(trouble));
        const struct finding *old = health_finding(health, finding.id);
        finding.trouble = trouble;
        finding.provisional = trouble == TROUBLE_DOWN && !finding_is_announced(old) &&
                              is_before(health, now, health->woke + LINK_UP_WITHIN);
        link_awaited |= finding.provisional;
        if (!needs_others || old || a_device_is_awake(health, since, now))
            add(health, finding);
    }
    return link_awaited;
}

/* Whether the device is silent and still has its time to speak, which begins once the link is up.
 */
static bool is_unheard(struct health *health, struct device *device, bool link_awaited, usec now)
{
    struct presence *live = &device->live;
    bool may_be_silent = device->config->sleeps || device_is_absent(device);
    usec time = earliest(device->offline_after, may_be_silent ? SLEEPER_SPEAKS_WITHIN : NEVER);

    live->awaited_since = earliest(live->awaited_since, now);
    return !live->online && (link_awaited || is_before(health, now, live->awaited_since + time));
}

static void collect_offline(struct health *health, struct device *device, bool unheard, usec now)
{
    const struct device *other = device_of(device, device->config->awake_with);
    struct presence *live = &device->live;
    bool expected = !live->online && !device_is_absent(device);

    live->overslept &= other && expected;
    if (other && expected && !live->overslept) {
        usec awake = latest(other->live.online_since, other->live.run_since);
        usec since = live->heard == NEVER ? awake : latest(awake, live->heard);

        live->overslept = heard_after(health, other, since + AWAKE_WITH_AFTER, now);
    }
    if (!expected || device_is_asleep(device))
        return;
    struct finding finding = named(FINDING_OFFLINE, LEVEL_CRITICAL, device, "offline");
    finding.stale = other && !other->live.online;
    finding.provisional =
        unheard && !other && !finding_is_announced(health_finding(health, finding.id));
    add(health, finding);
}

/* Whether a flag or a code must wait, as all that it can repeat is a flag whose delay runs. */
static bool waits(const struct device *device, const char *const *repeated, size_t count)
{
    bool waiting = false;

    for (size_t i = 0; i < count && repeated[i]; i++) {
        const struct value *flag = device_value(device, repeated[i]);

        if (!flag || (!value_is_raised(flag) && flag->progress.beyond_since == NEVER))
            continue;
        if (!flag_is_waiting(flag))
            return false;
        waiting = true;
    }
    return waiting;
}

/* Returns the worst level among the faults. */
static enum level collect_faults(struct health *health, const struct device *device)
{
    const struct fault_state *active = &device->live.active;
    size_t first = health->draft_count;
    enum level worst = LEVEL_OK;

    for (size_t i = 0; i < active->list.count; i++) {
        const struct fault *fault = &active->list.faults[i];
        enum level level = device_fault_level(device, fault);
        const char *repeated = device_fault_follows(device, fault);
        char name[32];

        worst = level > worst ? level : worst;
        if (level == LEVEL_OK || waits(device, &repeated, 1))
            continue;
        snprintf(name, sizeof name, "fault.%u.%u", fault_spn(fault), fault_fmi(fault));
        struct finding finding = named(FINDING_FAULT, level, device, name);
        finding.fault = *fault;
        finding.stale = active->quality != QUALITY_OK;
        /* A DM1 can list a code twice. */
        if (!findings_find(health->draft + first, health->draft_count - first, finding.id))
            add(health, finding);
    }
    return worst;
}

/* A lamp adds nothing to the code that lights it. A red one stays a finding unless that code is
 * critical itself. Unless a graver code may have lit it, it counts as one of the other faults. */
static enum level lamp_level(const struct device *device, enum level level, enum level worst_fault)
{
    enum level other = device->config->other_faults;

    if (level == LEVEL_CRITICAL ? worst_fault == LEVEL_CRITICAL
                                : device->live.active.list.count > 0)
        return LEVEL_OK;
    return level > other && worst_fault <= other ? other : level;
}

static void collect_alarms(struct health *health, const struct device *device,
                           enum level worst_fault)
{
    for (const struct value *value = device->values; value < device->values + device->value_count;
         value++) {
        const struct alarm *alarm = value->signal->alarm;

        if (!alarm || !value_is_raised(value) || flag_is_waiting(value) ||
            waits(device, alarm->follows, ALARM_FOLLOWS_MAX))
            continue;
        enum level level = value->signal->origin == ORIGIN_LAMP
                               ? lamp_level(device, alarm->level, worst_fault)
                               : alarm->level;
        if (level == LEVEL_OK)
            continue;
        struct finding finding = named(FINDING_ALARM, level, device, value->signal->name);
        finding.value = value;
        finding.stale = value->quality != QUALITY_OK;
        add(health, finding);
    }
}

/* "Not available" is how a device says that it has no such thing. That is a lack only for a main
 * reading of its type, and for an alarm that the configuration has asked for. */
bool health_misses(const struct device *device, const struct value *value)
{
    const struct signal *signal = value->signal;
    const struct alarm *alarm = signal->alarm;

    if (value->quality == QUALITY_OK || signal->origin == ORIGIN_LAMP || signal->never_missed ||
        (alarm ? alarm->level == LEVEL_OK || value_is_raised(value) : !signal->main))
        return false;
    if (signal->optional && !value->was_ok)
        return value->quality == QUALITY_ERROR;
    if (value->quality != QUALITY_UNAVAILABLE)
        return true;
    return alarm ? alarm->configured : (size_t)(value - device->values) < device->native_count;
}

bool health_misses_faults(const struct device *device)
{
    enum quality quality = device->live.active.quality;

    /* Not every ECU has trouble codes, and one that is read only for its battery need not. */
    if (device->config->other_faults == LEVEL_OK && device->live.active.heard == NEVER)
        return false;
    return quality != QUALITY_OK && quality != QUALITY_UNAVAILABLE;
}

/* What is missing of one device. */
struct lack {
    usec overdue_at; /* NEVER if nothing is */
    bool awaited;    /* something has not been heard since the device came online */
};

static void note_lack(struct lack *lack, const struct device *device, usec *since, usec heard,
                      usec first_wait, usec now)
{
    bool awaited = heard == NEVER || heard < device->live.online_since;

    *since = earliest(*since, now);
    lack->overdue_at = earliest(lack->overdue_at, *since + (awaited ? first_wait : MISSING_GRACE));
    lack->awaited |= awaited;
}

const struct rule *health_undecided(const struct device *device)
{
    for (const struct rule *rule = device->rules; rule < device->rules + device->rule_count; rule++)
        if (rule->output->progress.cut_short &&
            rule->output->signal->alarm->level == LEVEL_CRITICAL)
            return rule;
    return NULL;
}

/* What an offline device lacked stays as it was when it fell silent. Returns true while one that is
 * online has yet to send something for the first time, and that is not overdue. */
static bool follow_lack(struct health *health, struct device *device, usec now)
{
    struct presence *live = &device->live;
    struct lack lack = {.overdue_at = NEVER};

    if (!live->online && live->partly_unknown)
        return false;
    for (struct value *value = device->values; value < device->values + device->value_count;
         value++)
        if (live->online && health_misses(device, value))
            note_lack(&lack, device, &value->missing_since, value->heard,
                      freshness_first_wait(value->signal), now);
        else
            value->missing_since = NEVER;
    if (live->online && health_misses_faults(device))
        note_lack(&lack, device, &live->faults_missing_since, live->active.heard,
                  FIRST_ANSWERS_WITHIN, now);
    else
        live->faults_missing_since = NEVER;
    live->partly_unknown =
        lack.overdue_at != NEVER &&
        (live->partly_unknown || heard_after(health, device, lack.overdue_at, now));
    return lack.awaited && !live->partly_unknown;
}

void findings_reconsider(struct device *device)
{
    bool lacks = device->live.faults_missing_since != NEVER && health_misses_faults(device);

    for (size_t i = 0; i < device->value_count; i++)
        lacks |=
            device->values[i].missing_since != NEVER && health_misses(device, &device->values[i]);
    device->live.partly_unknown &= lacks || device->live.online;
}

/* Returns true while the device has not had its time to speak. */
static bool collect_unknown(struct health *health, struct device *device, bool unheard, usec now)
{
    const struct presence *live = &device->live;
    bool sleeps = device->config->sleeps;
    /* A device that sleeps wakes many times a day, and is waited for only when the box has too. */
    bool warming_up = follow_lack(health, device, now) &&
                      (!sleeps || live->online_since < live->awaited_since + SLEEPER_SPEAKS_WITHIN);
    bool undecided = health_undecided(device) != NULL;

    if (!live->partly_unknown && !undecided && (!warming_up || sleeps))
        return unheard || warming_up;
    struct finding finding = named(FINDING_UNKNOWN, LEVEL_WARNING, device, "unknown");
    bool stands = live->partly_unknown ||
                  (undecided && finding_is_announced(health_finding(health, finding.id)));
    finding.stale = !live->online;
    finding.provisional = !stands && (unheard || warming_up);
    add(health, finding);
    return unheard || warming_up;
}

void findings_collect(struct health *health, usec now)
{
    struct table *table = health->table;
    const struct finding *down = health_finding(health, "bus.down");
    bool link_came_up = down && down->provisional && health->troubles[TROUBLE_DOWN].since == NEVER;

    health->draft_count = 0;
    health->draft_failed = false;
    health->awaited = 0;
    health->deadline = NEVER;
    health->awaits_frame = false;
    bool link_awaited = collect_bus(health, now);
    for (struct device *device = table->devices; device < table->devices + table->device_count;
         device++) {
        if (link_came_up)
            device->live.awaited_since = now;
        bool unheard = is_unheard(health, device, link_awaited, now);
        collect_offline(health, device, unheard, now);
        collect_alarms(health, device, collect_faults(health, device));
        if (collect_unknown(health, device, unheard, now))
            health->awaited |= UINT64_C(1) << device->index;
    }
}
