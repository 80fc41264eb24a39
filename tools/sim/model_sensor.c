/* Models a Vanner Smart Sensor on the public bus. */
#include "tools/sim/unit.h"

#define PGN_SENSOR 65495

enum { HOT, NO_PROBE, CONDITIONS };

static const struct condition conditions[CONDITIONS + 1] = {
    [HOT] = {"hot", "65 degC"},
    [NO_PROBE] = {"no-probe", "the temperature reads \"no sensor\""},
};

static void step(struct unit *unit, usec now)
{
    struct can_frame frame = broadcast_new(PGN_SENSOR);
    double volts = unit->vehicle ? vehicle_block_volts(unit->vehicle) : 13.6;

    if (!unit_ticks(unit, EVERY_5_SECONDS, now))
        return;
    /* The offset is 128 degrees, and the half makes the cast round. */
    frame.data[2] = unit_has(unit, NO_PROBE)
                        ? 0
                        : (uint8_t)unit_degrees(unit, 128.5 + (unit_has(unit, HOT) ? 65 : 24));
    put_word(&frame, 4, unit_volts(unit, volts) / 0.04);
    unit_send(unit, frame);
}

const struct model sensor_model = {
    .conditions = conditions,
    .step = step,
};
