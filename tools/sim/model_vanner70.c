/* Models the Vanner 70-series, with Smart Sensors 1 and 2 on its private bus. */
#include "tools/sim/equalizer.h"

enum { PGN_TEMPERATURES = 65495, PGN_SENSOR_VOLTAGES = 65496, SENSORS = 8 };
enum { SENSOR_LOST = EQUALIZER_CONDITIONS, HOT, CONDITIONS };

static const struct condition conditions[CONDITIONS + 1] = {
    EQUALIZER_CONDITION_ROWS,
    [SENSOR_LOST] = {"sensor-lost", "Smart Sensor 2 is gone"},
    [HOT] = {"hot", "Smart Sensor 2 is at 60 degC"},
};

/* The offset is 128 degrees, and the half makes the cast round. 0 means "no sensor". */
static void send_temperatures(const struct unit *unit)
{
    struct can_frame frame = broadcast_new(PGN_TEMPERATURES);

    memset(frame.data, 0, sizeof frame.data);
    frame.data[0] = (uint8_t)unit_degrees(unit, 128.5 + 23);
    frame.data[1] = unit_has(unit, SENSOR_LOST)
                        ? 0
                        : (uint8_t)unit_degrees(unit, 128.5 + (unit_has(unit, HOT) ? 60 : 26));
    unit_send(unit, frame);
}

static void send_sensor_voltages(const struct unit *unit)
{
    const struct equalizer *equalizer = unit->state;
    const double volts[SENSORS] = {equalizer->volts_12,
                                   unit_has(unit, SENSOR_LOST) ? 0 : equalizer->volts_24};

    for (unsigned first = 0; first < SENSORS; first += 3) {
        struct can_frame frame = broadcast_new(PGN_SENSOR_VOLTAGES);

        frame.data[0] = (uint8_t)(first / 3 + 1);
        for (unsigned i = 0; i < 3 && first + i < SENSORS; i++)
            put_word(&frame, 2 + 2 * i,
                     world_scatter(unit->world, volts[first + i], volts[first + i]) / 0.004);
        unit_send(unit, frame);
    }
}

static void step(struct unit *unit, usec now)
{
    equalizer_step(unit, false, now);
    if (unit_ticks(unit, EVERY_5_SECONDS, now)) {
        send_temperatures(unit);
        send_sensor_voltages(unit);
    }
}

const struct model vanner70_model = {
    .conditions = conditions,
    .state_size = sizeof(struct equalizer),
    .install = equalizer_install,
    .power_up = equalizer_power_up,
    .step = step,
    .hear = equalizer_hear,
};
