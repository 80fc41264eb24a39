/* Lists the types of device that canbatt knows. */
#pragma once

#include "lib/model/codec.h"

/* A new type of device takes one line here. */
#define EACH_CODEC(X)                                                                              \
    X(adel_codec)                                                                                  \
    X(vanner80_codec)                                                                              \
    X(vanner70_codec)                                                                              \
    X(vanner_sensor_codec)                                                                         \
    X(axiomatic_codec)                                                                             \
    X(power_codec)                                                                                 \
    X(ecu_codec)                                                                                   \
    X(battery_codec)

#define DECLARE_CODEC(name) extern const struct codec name;
EACH_CODEC(DECLARE_CODEC)

/* These are for the messages that speak of the devices as a whole. */
#define EXAMPLE_DEVICE "aux: {type: axiomatic}"
#define COMMAND_TAKERS "chargers and equalizers"

/* The list ends with NULL. */
extern const struct codec *const codecs[];

/* Returns NULL if there is no such type. */
const struct codec *codec_find(const char *type);
