/* Keeps the mean voltage of each ten minutes of a rest. A drain of a few amperes lowers it by less
 * in an hour than the readings scatter, so a fall counts only if that scatter cannot explain it. */
#include "lib/state/rest.h"

#include "lib/state/readings.h"

#define HOUR SECONDS(3600)
#define MARK_EVERY SECONDS(600)
/* The fall is measured from a mark of about an hour ago, by when most surface charge had gone. */
#define FALL_AFTER (3 * HOUR / 2)
#define FALL_OVER_LEAST SECONDS(3000)
#define FALL_OVER_MOST (4 * HOUR + MARK_EVERY)
#define FALL_FROM_AFTER SECONDS(1500)
/* This is two steps of SPN 168. */
#define FULLER_BY MILLI(100)
/* A reading this far under the highest of the last 30 s is in the dip of a preheat or a start. */
#define DIP_FROM MILLI(300)
#define SHOWN_EVERY SECONDS(30)
/* With this many, the sum of a mark cannot overflow. */
#define MARK_COUNT_MAX 60000

void rest_end(struct battery *battery)
{
    battery->rest_since = NEVER;
    battery->current_sum = 0;
    battery->current_count = 0;
    for (size_t i = 0; i < REST_MARKS; i++)
        battery->marks[i] = (struct rest_mark){.at = NEVER};
}

/* Time that the clocks do not show may hide anything, so the rest counts from its end. */
static usec known_since(const struct device *device)
{
    return latest(device->live.battery.rest_since, device->table->unshown_until);
}

static decimal mean_of(const struct rest_mark *mark)
{
    return mark->count > 0 ? MILLI(mark->sum) / mark->count : 0;
}

static usec middle_of(const struct rest_mark *mark)
{
    return mark->at - mark->span / 2;
}

decimal rest_voltage(const struct device *device)
{
    return mean_of(device->live.battery.marks);
}

/* A mark is of one run of the daemon, since a clock that is set later moves only the earlier ones.
 */
static void mark(struct device *device, uint32_t voltage, usec now)
{
    struct rest_mark *marks = device->live.battery.marks;

    if (marks->at == NEVER || marks->at < device->live.awaited_since ||
        now - marks->at + marks->span >= MARK_EVERY || marks->count >= MARK_COUNT_MAX) {
        memmove(marks + 1, marks, (REST_MARKS - 1) * sizeof *marks);
        *marks = (struct rest_mark){.at = now, .lowest = voltage};
    }
    marks->span += now - marks->at;
    marks->at = now;
    marks->count++;
    marks->sum += voltage;
    marks->lowest = voltage < marks->lowest ? voltage : marks->lowest;
    marks->highest = voltage > marks->highest ? voltage : marks->highest;
}

static void show(struct device *device, usec now)
{
    const struct battery *battery = &device->live.battery;
    usec shown = device->values[BATTERY_REST_VOLTAGE].heard;
    /* A mark that has just begun says less than the one before it, if that is as recent. */
    bool too_new = battery->marks->span < SHOWN_EVERY && shown != NEVER && now < shown + MARK_EVERY;

    if (now - known_since(device) < HOUR || too_new ||
        (shown != NEVER && now < shown + SHOWN_EVERY))
        return;
    battery_set(device, BATTERY_REST_VOLTAGE, QUALITY_OK,
                (rest_voltage(device) + MILLI(5)) / MILLI(10) * MILLI(10), now);
    if (battery->current_count > 0)
        battery_set(device, BATTERY_REST_CURRENT, QUALITY_OK,
                    MILLI((int32_t)(battery->current_sum / battery->current_count) / 10 * 10), now);
}

/* A reading that is counted twice would seem surer than it is. One that comes on change holds. */
static bool is_new(const struct device *device)
{
    const struct value *voltage = &device->values[BATTERY_VOLTAGE];
    usec marked = device->live.battery.marks->at;

    return marked == NEVER || voltage->heard > marked || voltage->signal->period == ON_CHANGE;
}

bool rest_take(struct device *device, uint32_t voltage, usec now)
{
    struct battery *battery = &device->live.battery;
    const struct value *current = &device->values[BATTERY_CURRENT];
    uint32_t peak = readings_peak(battery, now);
    bool fuller =
        !battery->unbroken && battery->marks[0].at != NEVER &&
        MILLI(voltage) > MILLI(battery->marks[0].highest) + battery_scaled(device, FULLER_BY);

    if (fuller)
        rest_end(battery);
    battery->rest_since = earliest(battery->rest_since, now);
    if (peak == 0 || !is_new(device) ||
        MILLI(voltage) < MILLI(peak) - battery_scaled(device, DIP_FROM))
        return fuller;
    if (current->quality == QUALITY_OK && battery->current_count < UINT32_MAX) {
        battery->current_sum += (int32_t)(current->number / MILLI(1));
        battery->current_count++;
    }
    mark(device, voltage, now);
    show(device, now);
    return fuller;
}

/* For readings that scatter evenly, the bound is about 5 standard errors of the difference. */
static bool has_fallen(const struct rest_mark *from, const struct rest_mark *to)
{
    double fall = (double)(mean_of(from) - mean_of(to)) / (double)MILLI(1);
    double scatter = (double)latest(from->highest - from->lowest, to->highest - to->lowest);

    return from->count > 0 && to->count > 0 && fall > 0 &&
           fall * fall > 2 * scatter * scatter * (1.0 / from->count + 1.0 / to->count);
}

/* Returns the fall in an hour up to this mark, from none that is before `since`. Where an hour is
 * too short to show one, as in short wakes, it looks further back. */
static decimal fall_until(const struct battery *battery, const struct rest_mark *last, usec since)
{
    for (const struct rest_mark *from = last + 1;
         from < battery->marks + REST_MARKS && from->at != NEVER; from++) {
        usec span = middle_of(last) - middle_of(from);

        if (span >= FALL_OVER_LEAST && span <= FALL_OVER_MOST && middle_of(from) >= since &&
            has_fallen(from, last))
            return (mean_of(from) - mean_of(last)) * 3600 / (span / SECONDS(1));
    }
    return 0;
}

/* A load that is on for some minutes, as the ignition's, is a step and no slope. So a fall counts
 * only if half of it had shown ten minutes before. */
decimal rest_fall(const struct device *device)
{
    const struct battery *battery = &device->live.battery;
    const struct rest_mark *last = battery->marks;
    const struct rest_mark *before = last[1].at <= last->at - MARK_EVERY ? last + 1 : last + 2;
    usec since = known_since(device);

    if (battery->rest_since == NEVER || last->at == NEVER || before->at == NEVER ||
        last->at - since < FALL_AFTER)
        return 0;
    usec settled = since + FALL_FROM_AFTER;
    decimal fall = fall_until(battery, last, settled);
    decimal shown = fall_until(battery, before, before->at - since < FALL_AFTER ? since : settled);
    return fall <= 2 * shown ? fall : 0;
}
