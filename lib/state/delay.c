/* Runs, pauses and sets back a delay, be it an alarm's or that of a flag of the device's own. */
#include "lib/state/delay.h"

/* This is longer than the dip of an engine start. */
#define WELL_INTO_DELAY SECONDS(15)

bool delay_go_on(struct progress *progress, const struct value *input, usec delay, usec now,
                 usec *due)
{
    usec since = now - delay_run(progress, now);
    /* A periodic input must be heard again after the delay, or a shorter dip would do. */
    bool periodic = input->signal->period != ON_CHANGE;
    usec shown = periodic ? latest(earliest(input->heard, now) - since, 0) : now - since;

    progress->beyond_since = since;
    progress->paused_at = NEVER;
    progress->cut_short &= shown < delay;
    *due = periodic || shown >= delay ? NEVER : since + delay;
    return shown >= delay;
}

void delay_set_back(struct device *device, struct progress *progress, usec now)
{
    /* A delay that the memory may have must not come back with a power cut. */
    device->table->learned += delay_run(progress, now) >= WELL_INTO_DELAY;
    device->table->revision += progress->cut_short || progress->lasted;
    progress->beyond_since = progress->paused_at = NEVER;
    progress->cut_short = progress->lasted = false;
}

void delay_pause(const struct device *device, struct progress *progress, bool raised, usec now)
{
    if (progress->beyond_since == NEVER)
        return;
    progress->paused_at = earliest(progress->paused_at, now);
    usec shown = earliest(progress->paused_at, device->live.heard) - progress->beyond_since;
    progress->cut_short |= !device->live.online && !raised && shown >= WELL_INTO_DELAY;
}

/* A trouble code that repeats a flag can come a moment ahead of it, and so starts its delay too. */
static bool has_code_for(const struct device *device, const struct value *flag)
{
    const struct fault_state *active = &device->live.active;

    for (size_t i = 0; active->quality == QUALITY_OK && i < active->list.count; i++) {
        const char *follows = device_fault_follows(device, &active->list.faults[i]);

        if (follows && strcmp(follows, flag->signal->name) == 0)
            return true;
    }
    return false;
}

usec flag_delay_update(struct device *device, struct value *flag, usec now)
{
    struct progress *progress = &flag->progress;
    struct value shown = *flag;
    usec due = NEVER;

    if (has_code_for(device, flag)) {
        shown.heard = device->live.active.heard;
    } else if (flag->quality != QUALITY_OK) {
        delay_pause(device, progress, progress->lasted, now);
        return NEVER;
    } else if (flag->number == 0) {
        delay_set_back(device, progress, now);
        return NEVER;
    }
    bool over =
        delay_go_on(progress, &shown, progress->lasted ? 0 : flag->signal->alarm->delay, now, &due);
    device->table->revision += over != progress->lasted;
    progress->lasted = over;
    progress->number = UNITS(1);
    return due;
}

void flag_delay_adopt(struct value *value)
{
    if (value->signal->origin == ORIGIN_ALARM)
        return;
    if (!is_delayed_flag(value))
        value->progress = NO_PROGRESS;
    else if (value->progress.beyond_since == NEVER)
        value->progress.lasted = value_is_raised(value);
}
