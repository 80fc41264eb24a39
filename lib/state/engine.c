/* Tells running from cranking and from running down, by SPN 190. */
#include "lib/state/engine.h"

#include "lib/state/readings.h"

/* The speed can blip to 37 rpm after a stop, and a diesel has been seen to start at 118. */
#define TURNS_FROM RPM(50)
#define SPEED_LASTS MILLISECONDS(3500)
#define TAKEN_EVERY MILLISECONDS(500)
#define TAKEN_WHILE_CRANKING_EVERY MILLISECONDS(15)
#define COASTS_FOR SECONDS(3)
/* A shorter turn is a jolt, and no try at starting. */
#define CRANKS_AT_LEAST MILLISECONDS(300)
#define RUNS_AT_LEAST SECONDS(2)

/* What a speed shows by itself. */
static enum motion motion_at(uint32_t speed)
{
    return speed >= ENGINE_RUNS_FROM ? MOTION_RUNNING
           : speed >= TURNS_FROM     ? MOTION_CRANKING
                                     : MOTION_STILL;
}

bool engine_wants(const struct battery *battery, const struct message *message, usec now)
{
    if (!engine_speed_is_in(message))
        return false;
    return battery->speed_heard == NEVER ||
           motion_at(engine_speed_in(message)) != motion_at(battery->speed) ||
           now - battery->speed_heard >=
               (battery->motion == MOTION_CRANKING ? TAKEN_WHILE_CRANKING_EVERY : TAKEN_EVERY);
}

static void set_if_known(struct device *device, enum battery_signal signal, decimal number)
{
    battery_set(device, signal, number > 0 ? QUALITY_OK : QUALITY_UNAVAILABLE, number,
                device->live.battery.cranked_at);
}

static void tell_result(struct device *device, enum start_result result)
{
    battery_set(device, BATTERY_START_RESULT, QUALITY_OK, UNITS(result),
                device->live.battery.cranked_at);
    table_tell(device->table, &(struct event){.kind = EVENT_START, .device = device});
}

static void begin_cranking(struct battery *battery, usec now)
{
    battery->cranked_at = now;
    battery->crank_voltage = readings_peak(battery, now);
    battery->turns = 0;
}

/* In a log with one speed a second, a start can come with no cranking at all. */
static void end_cranking(struct device *device, enum start_result result, usec now)
{
    const struct battery *battery = &device->live.battery;
    usec milliseconds = (now - battery->cranked_at) / MILLISECONDS(1);

    if (result == START_FAILED && now - battery->cranked_at < CRANKS_AT_LEAST)
        return;
    set_if_known(device, BATTERY_START_VOLTAGE, MILLI(battery->crank_voltage));
    set_if_known(device, BATTERY_START_SECONDS, MILLI((milliseconds + 50) / 100 * 100));
    set_if_known(device, BATTERY_START_SPEED,
                 milliseconds > 0 ? UNITS(((uint16_t)(battery->turns / milliseconds) + 4) / 8) : 0);
    tell_result(device, result);
}

/* An engine that fires and dies at once has not started. */
static void end_run(struct device *device)
{
    const struct battery *battery = &device->live.battery;
    const struct value *result = &device->values[BATTERY_START_RESULT];
    const struct value *seconds = &device->values[BATTERY_START_SECONDS];
    usec cranked = seconds->quality == QUALITY_OK ? seconds->number / 1000 : 0;

    if (result->quality != QUALITY_OK || result->number != UNITS(START_STARTED) ||
        battery->last_ran >= battery->cranked_at + cranked + RUNS_AT_LEAST)
        return;
    tell_result(device, START_FAILED);
}

static enum motion next_motion(const struct battery *battery, enum motion shown, usec now)
{
    if (shown == MOTION_RUNNING || battery->motion == MOTION_STILL ||
        battery->motion == MOTION_CRANKING)
        return shown;
    return shown == MOTION_STILL && now >= battery->last_ran + COASTS_FOR ? MOTION_STILL
                                                                          : MOTION_COASTING;
}

void engine_take(struct device *device, const struct message *message, usec now)
{
    struct battery *battery = &device->live.battery;
    enum motion was = battery->motion;
    enum motion motion = next_motion(battery, motion_at(engine_speed_in(message)), now);
    /* An engine that already runs when it is first heard was started unseen. */
    bool begins =
        was == MOTION_STILL &&
        (motion == MOTION_CRANKING || (motion == MOTION_RUNNING && battery->speed_heard != NEVER));

    if (begins)
        begin_cranking(battery, now);
    if (was == MOTION_CRANKING)
        battery->turns += battery->speed * ((now - battery->speed_heard) / MILLISECONDS(1));
    if ((begins || was == MOTION_CRANKING) && motion != MOTION_CRANKING)
        end_cranking(device, motion == MOTION_RUNNING ? START_STARTED : START_FAILED, now);
    if (motion == MOTION_STILL && was == MOTION_COASTING)
        end_run(device);
    if (motion == MOTION_RUNNING && was != MOTION_RUNNING)
        battery->running_since = now;
    if (motion == MOTION_RUNNING)
        battery->last_ran = now;
    battery->motion = motion;
    battery->speed = engine_speed_in(message);
    battery->speed_heard = now;
}

usec engine_expire(struct device *device, usec now)
{
    struct battery *battery = &device->live.battery;

    if (battery->speed_heard == NEVER)
        return NEVER;
    if (now < battery->speed_heard + SPEED_LASTS)
        return battery->speed_heard + SPEED_LASTS;
    if (battery->motion == MOTION_CRANKING)
        end_cranking(device, START_FAILED, battery->speed_heard);
    if (battery->motion == MOTION_COASTING)
        end_run(device);
    engine_interrupt(battery);
    return NEVER;
}

void engine_interrupt(struct battery *battery)
{
    battery->motion = MOTION_STILL;
    battery->speed_heard = NEVER;
}
