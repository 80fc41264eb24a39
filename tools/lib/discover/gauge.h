/* A gauge sums up the readings of one voltage that could be a battery's. */
#pragma once

#include "lib/base/usec.h"
#include "lib/model/codec.h"

/* An ECU's come first, and the best of them first. */
enum gauge_kind {
    GAUGE_ECU_BATTERY,
    GAUGE_ECU_KEYSWITCH,
    GAUGE_ECU_CHARGING,
    GAUGE_ECU_SECOND,
    GAUGE_EQUALIZER,
    GAUGE_ADEL,
    GAUGE_AXIOMATIC,
    GAUGES,
};

struct gauge {
    uint64_t like_12; /* the readings that a 12 V battery could give */
    uint64_t like_24;
    uint64_t higher;
    uint64_t
        near; /* of the readings that came with one of the starter battery, those close to it */
    uint64_t far;
    bool near_while_running;
};

/* The last that any node has said of the engine and its battery. */
struct starter_news {
    decimal volts; /* or 0 */
    usec volts_at;
    bool running;
    usec running_at;
};

/* `gauges` are the sender's. Returns whether the message holds an engine's speed. */
bool gauges_hear(struct gauge gauges[GAUGES], struct starter_news *news,
                 const struct message *message, usec now);

const char *gauge_signal(enum gauge_kind kind);

/* Returns 12 or 24, or 0 if the readings are of neither. */
unsigned gauge_nominal(const struct gauge *gauge);
