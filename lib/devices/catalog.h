/* Lists the types of device that canbatt knows. */
#pragma once

#include "lib/model/codec.h"

/* A new type of device takes one line here: its codec, its rules in tools/lib/makers, and its model
 * in tools/sim. The daemon links only the codecs. */
#define EACH_TYPE(X)                                                                               \
    X(adel_codec, adel_rules, adel_model)                                                          \
    X(vanner80_codec, vanner80_rules, vanner80_model)                                              \
    X(vanner70_codec, vanner70_rules, vanner70_model)                                              \
    X(vanner_sensor_codec, vanner_sensor_rules, sensor_model)                                      \
    X(axiomatic_codec, axiomatic_rules, axiomatic_model)                                           \
    X(power_codec, standard_rules, ecu_model)                                                      \
    X(ecu_codec, ecu_rules, ecu_model)

#define DECLARE_CODEC(name, rules, model) extern const struct codec name;
EACH_TYPE(DECLARE_CODEC)
extern const struct codec battery_codec;

#define NUMBER_TYPE(codec, rules, model) codec##_number,
enum { EACH_TYPE(NUMBER_TYPE) TYPE_COUNT };

/* These are for the messages that speak of the devices as a whole. */
#define EXAMPLE_DEVICE "aux: {type: axiomatic}"
#define DEVICE_KINDS "charger, equalizer or sensor"
#define COMMAND_TAKERS "chargers and equalizers"

/* The types in the order above, then the battery, which is no node on the bus, and NULL. */
extern const struct codec *const codecs[];

/* Returns NULL if there is no such type. */
const struct codec *codec_find(const char *type);

/* Returns the untargeted kind that codecs[type] stands in for, or NULL. */
static inline const struct untargeted *untargeted_at(size_t type)
{
    const struct untargeted *kind = codecs[type]->untargeted;

    return kind && kind->stand_in == codecs[type] ? kind : NULL;
}
