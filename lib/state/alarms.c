/* Raises an alarm once its input has been beyond the limit for the delay, and clears it again. */
#include "lib/state/alarms.h"

#define LIMITS_ARE_FOR_VOLTS 12
#define FIRST_IS_24_FROM UNITS(18)
#define LATER_IS_24_FROM UNITS(20)
#define LATER_FOR SECONDS(30)

static uint64_t bit_of(size_t rule)
{
    return UINT64_C(1) << rule % 64;
}

/* Returns the first index from this one on whose bit is among `rules`, which must have one. */
static size_t next_rule(uint64_t rules, size_t from)
{
    uint64_t rotated = rules >> from % 64 | rules << -from % 64;

    return from + (size_t)__builtin_ctzll(rotated);
}

/* Marks an input of the rule that was added last. */
static struct value *mark_input(const struct device *device, struct value *input)
{
    if (input) {
        input->is_input = true;
        input->rules |= bit_of(device->rule_count - 1);
    }
    return input;
}

bool alarms_init(struct device *device)
{
    struct value *end = device->values + device->value_count;
    size_t count = 0;

    for (const struct value *value = device->values; value < end; value++)
        count += value->signal->origin == ORIGIN_ALARM || is_delayed_flag(value);
    device->rules = arena_take(&device->table->arena, count, sizeof *device->rules);
    for (struct value *value = device->values; device->rules && value < end; value++) {
        const struct alarm *alarm = value->signal->alarm;

        if (value->signal->origin != ORIGIN_ALARM && !is_delayed_flag(value))
            continue;
        struct rule *rule = &device->rules[device->rule_count++];
        rule->output = value;
        if (is_delayed_flag(value)) {
            rule->inputs[rule->input_count++] = mark_input(device, value);
            /* Each list of trouble codes comes with the lamps. */
            mark_input(device, device->lamps);
        }
        rule->unless =
            alarm->unless ? mark_input(device, device_value(device, alarm->unless)) : NULL;
        rule->nominal =
            alarm->nominal ? mark_input(device, device_value(device, alarm->nominal)) : NULL;
        for (size_t i = 0; i < ALARM_INPUTS_MAX && alarm->inputs[i]; i++)
            rule->inputs[rule->input_count++] =
                mark_input(device, device_value(device, alarm->inputs[i]->name));
        rule->is_plain = rule->input_count == 1 && !is_delayed_flag(value) && !alarm->fallback &&
                         !alarm->by_system;
    }
    return device->rules != NULL;
}

const struct rule *alarms_rule(const struct device *device, const struct value *value)
{
    for (size_t i = 0; i < device->rule_count; i++)
        if (device->rules[i].output == value && !is_delayed_flag(value))
            return &device->rules[i];
    return NULL;
}

/* The first reading tells a 24 V system from a 12 V one. A battery that runs down or is overcharged
 * must not change that, so only a voltage that no 12 V system holds for long can, in case the first
 * was in a start's dip. */
static void learn_system_volts(struct device *device, const struct value *reading)
{
    struct presence *live = &device->live;
    uint8_t before = live->system_volts;

    live->doubled_since = before == 12 && reading->number >= LATER_IS_24_FROM
                              ? earliest(live->doubled_since, reading->heard)
                              : NEVER;
    if (before == 0)
        live->system_volts = reading->number >= FIRST_IS_24_FROM ? 24 : 12;
    else if (live->doubled_since != NEVER && reading->heard - live->doubled_since >= LATER_FOR)
        live->system_volts = 24;
    device->table->learned += live->system_volts != before;
}

decimal alarms_scaled(const struct device *device, const struct rule *rule, decimal limit)
{
    if (rule->nominal)
        return limit * (rule->nominal->last_ok / UNITS(1)) / LIMITS_ARE_FOR_VOLTS;
    return rule->output->signal->alarm->by_system && device->live.system_volts == 24 ? 2 * limit
                                                                                     : limit;
}

/* Whether this reading starts the alarm or, if it is on, keeps it on. */
static inline bool is_beyond(const struct device *device, const struct rule *rule, decimal number)
{
    const struct alarm *alarm = rule->output->signal->alarm;
    decimal limit = alarms_scaled(device, rule, alarm->limit);
    decimal clear =
        value_is_raised(rule->output) ? alarms_scaled(device, rule, alarm_clear(alarm)) : limit;

    if (alarm->test == ALARM_IS)
        return number == limit;
    if (alarm->test == ALARM_BELOW)
        return clear != limit ? number <= clear : number < limit;
    return clear != limit ? number >= clear : number > limit;
}

/* A rule with a fallback reads a supply, and one that is switched off gives no reading. */
static enum quality quality_of(const struct rule *rule, const struct value *input)
{
    bool off = rule->output->signal->alarm->fallback && input->quality == QUALITY_OK &&
               input->number < SWITCHED_OFF_BELOW;

    return off ? QUALITY_STALE : input->quality;
}

/* Returns the current input that is furthest beyond the limit, or input_count if none is. With a
 * fallback, only the first that has a reading counts, and it becomes the culprit. */
static size_t worst_input(struct device *device, const struct rule *rule)
{
    const struct alarm *alarm = rule->output->signal->alarm;
    size_t worst = rule->input_count;

    for (size_t i = 0; i < rule->input_count; i++) {
        const struct value *input = rule->inputs[i];

        if (quality_of(rule, input) != QUALITY_OK)
            continue;
        if (alarm->by_system)
            learn_system_volts(device, input);
        if (is_beyond(device, rule, input->number) &&
            (worst == rule->input_count ||
             (input->number < rule->inputs[worst]->number) == (alarm->test == ALARM_BELOW)))
            worst = i;
        if (alarm->fallback) {
            rule->output->progress.culprit = (uint8_t)i;
            break;
        }
    }
    return worst;
}

/* Returns the input that decides the alarm's quality while none is beyond the limit. One that is
 * not available is passed over, unless it is the one that was beyond it. */
static const struct value *weakest_input(const struct rule *rule)
{
    const struct value *weakest = rule->inputs[0];

    if (rule->output->signal->alarm->fallback ||
        (alarms_is_under_way(rule->output) && alarms_culprit(rule)->quality != QUALITY_OK))
        return alarms_culprit(rule);
    for (size_t i = 1; i < rule->input_count; i++) {
        const struct value *input = rule->inputs[i];

        if (weakest->quality == QUALITY_UNAVAILABLE ||
            (weakest->quality == QUALITY_OK && input->quality != QUALITY_UNAVAILABLE))
            weakest = input;
    }
    return weakest;
}

/* Gives the alarm this quality and age. It changes its state only if that quality is ok. */
static inline void set_output(struct device *device, struct value *output, enum quality quality,
                              usec heard, bool on)
{
    enum quality quality_before = output->quality;
    decimal number_before = output->number;
    usec heard_before = output->heard;

    if (quality != QUALITY_STALE)
        device_assign(device, output, (struct reading){.quality = quality, .number = UNITS(on)});
    else
        device_make_stale(device, output);
    output->heard = output->quality == QUALITY_UNKNOWN ? NEVER : heard;
    if (output->rules && (output->quality != quality_before || output->number != number_before ||
                          output->heard != heard_before))
        device->rules_due |= output->rules;
}

/* Returns what stands in the way of testing the inputs, or NULL. */
static const struct value *obstacle(const struct rule *rule)
{
    if (rule->unless && (rule->unless->quality != QUALITY_OK || rule->unless->number != 0))
        return rule->unless;
    return rule->nominal && rule->nominal->quality != QUALITY_OK ? rule->nominal : NULL;
}

/* No current reading is beyond the limit. */
static void rest(struct device *device, const struct rule *rule, const struct value *blocker,
                 usec now)
{
    const struct value *weakest = weakest_input(rule);
    const struct value *basis = blocker && weakest->quality == QUALITY_OK ? blocker : weakest;

    set_output(device, rule->output, quality_of(rule, basis), basis->heard, false);
    if (quality_of(rule, alarms_culprit(rule)) == QUALITY_OK &&
        (!blocker || blocker->quality == QUALITY_OK))
        delay_set_back(device, &rule->output->progress, now);
    else
        delay_pause(device, &rule->output->progress, value_is_raised(rule->output), now);
}

/* Nearly every reading finds an alarm off, and leaves it so. */
static bool stays_off(const struct device *device, const struct rule *rule)
{
    const struct value *input = rule->inputs[0];

    return rule->is_plain && !alarms_is_under_way(rule->output) && !obstacle(rule) &&
           (input->quality != QUALITY_OK || !is_beyond(device, rule, input->number));
}

static usec apply(struct device *device, const struct rule *rule, usec now)
{
    struct value *output = rule->output;
    const struct alarm *alarm = output->signal->alarm;
    const struct value *blocker = obstacle(rule);
    bool raised = value_is_raised(output);
    usec due = NEVER;

    if (raised && alarm->can_end && !alarm->can_end(device)) {
        set_output(device, output, QUALITY_STALE, output->heard, true);
        return NEVER;
    }
    size_t worst = blocker ? rule->input_count : worst_input(device, rule);
    if (worst == rule->input_count ||
        (!raised && alarm->can_rise && !alarm->can_rise(device, alarm->limit))) {
        rest(device, rule, blocker, now);
        return NEVER;
    }
    const struct value *input = rule->inputs[worst];
    bool over = delay_go_on(&output->progress, input, raised ? 0 : alarm->delay, now, &due);
    output->progress.number = input->number;
    output->progress.limit = alarms_scaled(device, rule, alarm->limit);
    output->progress.culprit = (uint8_t)worst;
    set_output(device, output, QUALITY_OK, input->heard, over);
    return due;
}

usec alarms_update(struct device *device, uint64_t rules, usec now)
{
    size_t count = device->table->judges ? device->rule_count : 0;
    usec next = NEVER;

    /* An alarm that is the input of another makes that one due. There is no circle. */
    for (; rules; rules = device->rules_due) {
        device->rules_due = 0;
        for (size_t i = next_rule(rules, 0); i < count; i = next_rule(rules, i + 1)) {
            const struct rule *rule = &device->rules[i];

            if (stays_off(device, rule))
                set_output(device, rule->output, rule->inputs[0]->quality, rule->inputs[0]->heard,
                           false);
            else if (rule->output->signal->origin == ORIGIN_ALARM)
                next = earliest(next, apply(device, rule, now));
            else
                next = earliest(next, flag_delay_update(device, rule->output, now));
        }
    }
    return next;
}

bool alarms_carry_over(struct device *device, struct value *output, const struct value *old)
{
    const struct rule *rule = alarms_rule(device, output);

    if (!rule || old->signal->origin != ORIGIN_ALARM)
        return false;
    /* An alarm that was not known is no better known under another rule. */
    output->missing_since = old->missing_since;
    if (!alarms_is_under_way(old))
        return false;
    output->last_ok = old->last_ok;
    for (size_t i = 0; i < rule->input_count; i++) {
        if (!rule->inputs[i]->was_ok || !is_beyond(device, rule, rule->inputs[i]->last_ok))
            continue;
        output->quality = old->quality;
        output->present = old->present;
        output->was_ok = old->was_ok;
        output->number = old->number;
        output->progress = old->progress;
        output->progress.number = rule->inputs[i]->last_ok;
        output->progress.limit = alarms_scaled(device, rule, output->signal->alarm->limit);
        output->progress.culprit = (uint8_t)i;
        return true;
    }
    output->last_ok = 0;
    return false;
}
