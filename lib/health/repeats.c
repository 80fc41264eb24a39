/* Follows the codecs' rows from a finding to the one that it repeats. */
#include "lib/health/repeats.h"

static bool was_acknowledged(const struct health *health, const struct finding *finding)
{
    const struct finding *old = health_finding(health, finding->id);

    return old && finding_is_acknowledged(old);
}

/* What counts for more must not be hidden behind what counts for less. */
static bool can_lead(const struct health *health, const struct finding *leader,
                     const struct finding *finding)
{
    return leader->level >= finding->level &&
           (!was_acknowledged(health, leader) || was_acknowledged(health, finding));
}

static bool is_on_battery(const struct device *device, const struct device *battery)
{
    const struct battery_config *config = &battery->config->battery;

    return config->voltage.device == device->config || config->engine == device->config ||
           config->charger == device->config;
}

/* Whether `leader` is the alarm of that name, of the finding's own device or of its battery. */
static bool is_named(const struct finding *leader, const char *name, const struct finding *finding,
                     bool of_battery)
{
    return leader->value && strcmp(leader->value->signal->name, name) == 0 &&
           (of_battery ? is_on_battery(finding->device, leader->device)
                       : leader->device == finding->device);
}

/* Has the finding follow the alarm of that name, which may be NULL, unless it follows one already.
 */
static void link_to(struct health *health, struct finding *finding, const char *name,
                    bool of_battery)
{
    for (size_t i = 0; name && !*finding->follows && i < health->draft_count; i++)
        if (is_named(&health->draft[i], name, finding, of_battery) &&
            can_lead(health, &health->draft[i], finding))
            memcpy(finding->follows, health->draft[i].id, sizeof finding->follows);
}

void repeats_link(struct health *health)
{
    for (size_t i = 0; i < health->draft_count; i++) {
        struct finding *finding = &health->draft[i];
        const struct alarm *alarm = finding->value ? finding->value->signal->alarm : NULL;

        if (finding->kind == FINDING_FAULT)
            link_to(health, finding, device_fault_follows(finding->device, &finding->fault), false);
        for (size_t j = 0; alarm && j < ALARM_FOLLOWS_MAX; j++)
            link_to(health, finding, alarm->follows[j], false);
        for (size_t j = 0; alarm && j < ALARM_FOLLOWS_MAX; j++)
            link_to(health, finding, alarm->follows_battery[j], true);
    }
}

const char *repeats_cause(const struct health *health, const struct finding *finding)
{
    const struct alarm *alarm = finding->value ? finding->value->signal->alarm : NULL;

    if (*finding->follows || !alarm)
        return finding->follows;
    for (size_t i = 0; i < ALARM_FOLLOWS_MAX && alarm->follows_battery[i]; i++)
        for (size_t j = 0; j < health->count; j++)
            if (is_named(&health->findings[j], alarm->follows_battery[i], finding, true))
                return health->findings[j].id;
    return "";
}

bool repeats_lead_to(const struct health *health, const struct finding *finding,
                     const struct finding *leader)
{
    for (size_t steps = 0; finding && finding != leader && steps < health->count; steps++)
        finding = health_finding(health, finding->follows);
    return finding == leader;
}
