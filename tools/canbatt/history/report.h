/* Gathers what happened in a window of time: the figures of each signal, and the episodes. Its
 * memory does not grow with the window. All times here are those of the wall clock. */
#pragma once

#include "lib/state/device.h"
#include "tools/canbatt/history/episodes.h"

#define BINS_MAX 720
#define LABELS_MAX 32
#define TITLE_SIZE 201

/* What a signal was during a stretch of time. It is zeroed while the signal was never current. */
struct stretch {
    bool known;
    decimal min;
    decimal max;
    double sum;      /* of value times microseconds */
    usec time;       /* for which it was current */
    uint8_t label;   /* the last one, as an index into series->labels */
    uint32_t labels; /* a bit for each that it had */
};

struct value_range {
    decimal low;
    decimal high;
};

/* The range of the readings that last. A reading is sampled at fixed steps of the time for which
 * the signal is current, and the median of each three samples counts. */
struct lasting {
    usec count;
    decimal samples[2];       /* the two latest */
    struct value_range range; /* once there are three */
};

struct time_series {
    struct time_series *next;
    decimal resolution;
    enum kind kind;
    char name[DEVICE_NAME_MAX + SIGNAL_NAME_MAX + 40];
    char unit[32];
    bool assumed;
    bool unasked; /* it is only there to show a battery */
    bool is_device_voltage;
    bool is_battery_current;
    bool reads_negative;

    bool current;
    bool uncounted; /* its reading came in the window, and is in no figure yet */
    uint8_t label;
    usec since; /* all before this has been counted */
    decimal number;
    char *labels[LABELS_MAX]; /* once all are taken, the last is replaced */

    struct stretch whole;
    usec min_time;
    usec max_time;
    decimal last;
    usec last_time; /* when that was last current */
    usec label_times[LABELS_MAX];
    struct lasting lasting;
    double sum_in; /* the part of whole.sum that is above zero */
    struct stretch row;
    struct stretch *bins; /* BINS_MAX, or NULL if nothing is drawn */
};

/* Where no battery is configured, the first voltage of a device stands in, and has no state. */
struct shown_battery {
    char name[DEVICE_NAME_MAX + SIGNAL_NAME_MAX + 40];
    char source[DEVICE_NAME_MAX + 1]; /* the device that gives its voltage */
    const struct time_series *voltage;
    const struct time_series *state;
};

/* The bins that some episodes touch. */
struct shading {
    bool bins[BINS_MAX];
};

struct report {
    /* The owner sets these. An end of the window that is NEVER follows from the data. */
    char title[TITLE_SIZE];
    usec from;
    usec to;
    usec step;
    /* If set, this is called for each step, with the `row` of every series filled. */
    void (*take_row)(void *context, const struct report *report, usec time);
    void *context;
    bool draws;
    bool has_patterns;

    struct time_series *first;
    struct shown_battery batteries[DEVICES_MAX];
    size_t battery_count;
    struct episodes episodes;
    bool started;
    bool has_data;   /* something of the window was recorded */
    bool has_engine; /* some battery has named one, so starts could be seen */
    bool out_of_memory;
    usec now;
    bool crosses_zones; /* once finished: the offset from UTC changes within the window */
    bool names_zones;   /* that, or an episode began before it under another offset */
    usec row_time;
    usec row_end;
    usec bin_width;
    size_t bin_count; /* once finished: those that are in use */
};

void report_advance(struct report *report, usec time);
/* Counts the rest of the window, which must have its end by now. */
void report_finish(struct report *report);
void report_free(struct report *report);

/* Finds or adds the series of a value. Returns NULL if memory ran out. */
struct time_series *report_series(struct report *report, const struct value *value);
/* Has the first screen show this battery, with these series of its voltage and its state. */
void report_show_battery(struct report *report, const struct device *battery,
                         const struct time_series *voltage, const struct time_series *state);
/* From now on the series is as `value`, or is not current if that is NULL. */
void report_set(struct report *report, struct time_series *series, const struct value *value);

/* Whether the text and the page list a reading. What a device never sent is left out, unless a
 * pattern has asked for it. */
bool report_lists(const struct report *report, const struct time_series *series);

void shading_add(struct shading *shading, const struct report *report,
                 const struct episode_head *head);

/* Joins the bins from `first` up to `end`. */
struct stretch series_stretch(const struct time_series *series, size_t first, size_t end);

/* Counts a reading that has no length, into a series that is none of the report's own. */
void series_add_point(const struct report *report, struct time_series *series, usec time,
                      decimal number);
/* Returns what an axis should hold: the readings that last, and the extremes if they are near. */
struct value_range series_range(const struct time_series *series);

/* Returns the label that the stretch ended with. */
const char *stretch_label(const struct time_series *series, const struct stretch *stretch);
/* This is rounded to three decimals, or to more where the signal has them. */
decimal stretch_mean(const struct time_series *series, const struct stretch *stretch);
decimal series_ampere_hours(const struct time_series *series, bool in);
