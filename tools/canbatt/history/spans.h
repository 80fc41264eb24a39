/* Follows a replay's findings and silences, and turns them into episodes with a start and an end.
 * They go by name, so they outlast a new configuration and a break in the recording. */
#pragma once

#include "lib/health/health.h"
#include "tools/canbatt/history/report.h"

struct open_finding {
    char id[FINDING_ID_SIZE];
    struct episode_head head;
    uint32_t number;     /* the finding's */
    size_t readings_due; /* readings that its text lacks; it is reworded as they come */
};

struct device_gaps {
    char name[DEVICE_NAME_MAX + 1];                      /* "" if the place is free */
    char voltage[DEVICE_NAME_MAX + SIGNAL_NAME_MAX + 2]; /* the name of spans_voltage_of, or "" */
    bool has_last;
    decimal last;            /* the latest reading of that voltage */
    struct episode_head gap; /* the latest; EPISODE_VOID if there is none */
    usec excused_until;      /* a gap that ends by then was only the wait for its first frame */
    usec last_end;           /* of a gap; a silence that began in one is listed from here */
    /* These gaps have ended, and wait for the first voltage after them. */
    struct episode_head waiting[8];
    size_t waiting_count;
};

/* The owner sets the first two, zeroes the rest, and frees `findings`. */
struct spans {
    struct report *report;
    const struct health *health;
    usec offset; /* added to the times of its table, it gives the report's */
    struct open_finding *findings;
    size_t finding_count;
    struct device_gaps devices[DEVICES_MAX]; /* by device->index */
    bool awaits_readings;                    /* some finding may have readings due */
    bool recording;
    bool was_on;    /* `recording` has been set at some time */
    usec broke_off; /* when the recording last stopped, if `was_on` */
};

/* The replay starts, or goes on with another table or verdict. */
void spans_resume(struct spans *spans, usec offset);
/* Withdraws the gap of each device whose first frame is not yet due at the window's end. */
void spans_drop_excused(struct spans *spans);
/* Nothing was recorded from now on. */
void spans_break(struct spans *spans);

void spans_verdict(struct spans *spans);
/* Call this after each frame while `awaits_readings` is set. */
void spans_reword(struct spans *spans);
void spans_presence(struct spans *spans, const struct device *device);
void spans_voltage(struct spans *spans, const struct device *device, const struct value *value);

/* Returns the value whose readings are shown before and after a gap, or NULL. */
const struct value *spans_voltage_of(const struct device *device);
