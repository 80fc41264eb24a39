/* Gathers samples by family, because Prometheus's text format wants each family's together. */
#pragma once

#include "lib/base/buffer.h"

/* Signals are labels, not part of a metric's name: the configuration can name them anything, and
 * two must never become one series. */
enum family {
    UP,
    HEALTH_LEVEL,
    HEALTH_PROVISIONAL,
    FINDING,
    FINDING_STALE,
    FINDING_PROVISIONAL,
    FINDING_ACKNOWLEDGED,
    FINDING_FOLLOWS,
    FINDING_SINCE,
    BUS_UP,
    BUS_RECEIVED,
    BUS_SENT,
    BUS_DROPPED,
    BUS_OVERRUNS,
    BUS_RESTARTS,
    BUS_STALLED,
    DEVICE_ONLINE,
    DEVICE_ASLEEP,
    DEVICE_ABSENT,
    FAULTS,
    FAULT_ACTIVE,
    ALARM_ACTIVE,
    FLAG,
    STATE,
    LAST_STATE,
    MEASURED,
    TEXT,
    VOLTS,
    CELL_VOLTS,
    AMPERES,
    WATTS,
    COULOMBS,
    JOULES,
    CELSIUS,
    DURATION,
    RATIO,
    OTHER,
    FAMILY_COUNT,
};

/* Start with `instance` set. */
struct samples {
    /* The collector merges all its files, so the series of two instances must differ. Unless this
     * name is empty, each sample has it as the label `bus`. */
    const char *instance;
    struct buffer of[FAMILY_COUNT];
};

struct sample_label {
    const char *key;
    const char *text; /* NULL leaves the label out */
};

/* `labels` is NULL, or ends with a zeroed one. */
void samples_add(struct samples *samples, enum family family, const struct sample_label *labels,
                 uint64_t value);
void samples_add_text(struct samples *samples, enum family family,
                      const struct sample_label *labels, const char *number);

/* Adds each family that has samples to `out`, with its help and type. */
void samples_render(const struct samples *samples, struct buffer *out);

/* Empties the samples, and keeps their memory. */
void samples_clear(struct samples *samples);
void samples_free(struct samples *samples);
