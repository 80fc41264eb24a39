/* Sorts voltages by the battery that could give them, and compares them with the starter's. */
#include "tools/lib/discover/gauge.h"

#include "lib/devices/catalog.h"
#include "lib/state/engine.h"

#include <stdlib.h>
#include <string.h>

#define RAW_SPEED_MAX 0xFAFF
#define RAW_SPEED_RUNNING (400 * 8)
/* Readings that are further apart in time are not compared. */
#define TOGETHER SECONDS(3)

static const struct {
    const char *type;
    const char *signal;
    uint32_t pgn;
    bool of_starter;
} kinds[GAUGES] = {
    [GAUGE_ECU_BATTERY] = {"j1939-power", "battery.voltage", 65271, true},
    [GAUGE_ECU_KEYSWITCH] = {"j1939-power", "keyswitch.voltage", 65271, true},
    [GAUGE_ECU_CHARGING] = {"j1939-power", "charging.voltage", 65271, true},
    [GAUGE_ECU_SECOND] = {"j1939-power", "battery2.voltage", 65165, false},
    [GAUGE_EQUALIZER] = {"vanner70", "battery_24v.voltage", 65494, true},
    [GAUGE_ADEL] = {"adel", "battery.voltage", 65290, false},
    [GAUGE_AXIOMATIC] = {"axiomatic", "battery.voltage", 65280, false},
};

const char *gauge_signal(enum gauge_kind kind)
{
    return kinds[kind].signal;
}

/* Returns 0 if the message has no such reading. */
static decimal read_volts(enum gauge_kind kind, const struct message *message)
{
    uint32_t raw = 0;

    if (message->pgn != kinds[kind].pgn)
        return 0;
    for (const struct signal_group *group = codec_find(kinds[kind].type)->groups; group->signals;
         group++)
        for (const struct signal *row = group->signals; row->name; row++)
            if (strcmp(row->name, kinds[kind].signal) == 0 && signal_extract(row, message, &raw)) {
                struct signal signal = *row;

                signal_complete(&signal);
                struct reading reading = signal_read(&signal, raw);
                return reading.quality == QUALITY_OK ? reading.number : 0;
            }
    return 0;
}

/* Two ECUs on one 12 V battery have been seen to differ by 0.55 V, which is about 4 %. */
static void compare(struct gauge *gauge, const struct starter_news *news, decimal volts, usec now)
{
    if (news->volts == 0 || now - news->volts_at > TOGETHER)
        return;
    bool near = llabs(volts - news->volts) <= news->volts / 16;

    gauge->near += near;
    gauge->far += !near;
    gauge->near_while_running |= near && news->running && now - news->running_at <= TOGETHER;
}

bool gauges_hear(struct gauge gauges[GAUGES], struct starter_news *news,
                 const struct message *message, usec now)
{
    for (enum gauge_kind kind = 0; kind < GAUGES; kind++) {
        decimal volts = read_volts(kind, message);
        struct gauge *gauge = &gauges[kind];

        /* An input that is switched off says nothing of its battery. */
        if (volts < UNITS(6))
            continue;
        gauge->like_12 += volts < UNITS(18);
        gauge->like_24 += volts >= UNITS(18) && volts < UNITS(36);
        gauge->higher += volts >= UNITS(36);
        if (kinds[kind].of_starter) {
            news->volts = volts;
            news->volts_at = now;
        } else {
            compare(gauge, news, volts, now);
        }
    }
    if (message->pgn != PGN_ENGINE_SPEED || message->size < 5)
        return false;
    uint32_t speed = field_get(message->data, 3, 0, 16);
    if (speed > RAW_SPEED_MAX)
        return false;
    news->running = speed >= RAW_SPEED_RUNNING;
    news->running_at = now;
    return true;
}

/* Cranking can pull 24 V below 18 V for much of a short log, while 12 V gets there only in a spike.
 * So a quarter of the readings is enough for 24 V. */
unsigned gauge_nominal(const struct gauge *gauge)
{
    if (gauge->higher >= gauge->like_12 + gauge->like_24)
        return 0;
    return 3 * gauge->like_24 >= gauge->like_12 ? 24 : 12;
}
