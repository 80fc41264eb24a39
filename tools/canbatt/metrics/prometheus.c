/* Turns the verdict, bus, devices, faults and values into Prometheus metrics in base units. */
#include "tools/canbatt/metrics/prometheus.h"

#include "lib/base/array.h"
#include "lib/model/config.h"
#include "os/clock.h"

#include <stdio.h>

static const struct base_unit {
    const char *unit;
    enum family family;
    double factor;
} base_units[] = {
    {"V", VOLTS, 1},        {"mV", VOLTS, 1e-3},    {"V/cell", CELL_VOLTS, 1},
    {"A", AMPERES, 1},      {"mA", AMPERES, 1e-3},  {"W", WATTS, 1},
    {"kW", WATTS, 1e3},     {"Ah", COULOMBS, 3600}, {"Wh", JOULES, 3600},
    {"kWh", JOULES, 3.6e6}, {"degC", CELSIUS, 1},   {"ms", DURATION, 1e-3},
    {"s", DURATION, 1},     {"min", DURATION, 60},  {"h", DURATION, 3600},
    {"%", RATIO, 0.01},
};

/* An age would stand still in Prometheus once the box is off, so it becomes a time. */
static uint64_t timestamp(decimal age)
{
    return (uint64_t)(latest(clock_wall() - age / 1000, 0) / SECONDS(1));
}

static const char *unless_empty(const char *text)
{
    return *text ? text : NULL;
}

static const char *true_if_set(const json_t *object, const char *key)
{
    return member_flag(object, key) ? "true" : NULL;
}

/* The text has a reading in it, so as a label it would start a new series at each change. */
static void add_finding(struct samples *samples, const json_t *finding)
{
    const struct sample_label labels[] = {{"id", member_text(finding, "id")},
                                          {"device", unless_empty(member_text(finding, "device"))},
                                          {"level", member_text(finding, "level")},
                                          {0}};
    decimal age = 0;

    samples_add(samples, FINDING, labels, true);
    samples_add(samples, FINDING_STALE, labels, member_flag(finding, "stale"));
    /* Users' rules and dashboards may still name it. */
    samples_add(samples, FINDING_PROVISIONAL, labels, false);
    samples_add(samples, FINDING_ACKNOWLEDGED, labels,
                json_is_object(json_object_get(finding, "acknowledged")));
    samples_add(samples, FINDING_FOLLOWS, labels, !member_is(finding, "follows", ""));
    if (member_decimal(finding, "age", &age))
        samples_add(samples, FINDING_SINCE, labels, timestamp(age));
}

/* While the verdict is provisional the last one stands, and if there is none, no level is given. */
static void add_health(struct samples *samples, const json_t *health)
{
    static const char *const levels[] = {"ok", "warning", "critical"};
    bool provisional = member_flag(health, "provisional");
    const json_t *finding = NULL;
    size_t index = 0;

    for (size_t i = 0; i < ARRAY_LENGTH(levels); i++)
        if (member_is(health, provisional ? "last_level" : "level", levels[i]))
            samples_add(samples, HEALTH_LEVEL, NULL, i);
    samples_add(samples, HEALTH_PROVISIONAL, NULL, provisional);
    json_array_foreach (json_object_get(health, "findings"), index, finding)
        if (!member_flag(finding, "provisional"))
            add_finding(samples, finding);
}

static void add_bus(struct samples *samples, const json_t *bus)
{
    static const char *const counters[FAMILY_COUNT] = {
        [BUS_RECEIVED] = "rx",       [BUS_SENT] = "tx",           [BUS_DROPPED] = "dropped",
        [BUS_OVERRUNS] = "overruns", [BUS_RESTARTS] = "restarts",
    };
    const struct sample_label labels[] = {{"interface", member_text(bus, "interface")}, {0}};

    samples_add(samples, BUS_UP, labels, member_is(bus, "state", "up"));
    samples_add(samples, BUS_STALLED, labels, member_flag(bus, "tx_stalled"));
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        if (counters[family] && json_is_integer(json_object_get(bus, counters[family])))
            samples_add(samples, family, labels, (uint64_t)member_integer(bus, counters[family]));
}

/* Returns how many the device has. */
static size_t add_faults(struct samples *samples, const json_t *faults, const char *device)
{
    const json_t *fault = NULL;
    size_t index = 0;
    size_t count = 0;

    json_array_foreach (faults, index, fault) {
        /* A device can list a code twice, and a series that comes twice spoils the whole file. */
        if (!member_is(fault, "device", device) || fault_find(faults, fault) < index)
            continue;
        struct shown spn = member_shown(fault, "spn");
        struct shown fmi = member_shown(fault, "fmi");
        const struct sample_label labels[] = {{"device", device},
                                              {"spn", spn.text},
                                              {"fmi", fmi.text},
                                              {"text", member_text(fault, "text")},
                                              {"old_layout", true_if_set(fault, "old_layout")},
                                              {0}};
        samples_add(samples, FAULT_ACTIVE, labels, 1);
        count++;
    }
    return count;
}

/* The last of a value's labels depends on its family. */
enum { DEVICE, SIGNAL, ASSUMED, DETAIL, LABEL_COUNT };

struct series {
    struct sample_label labels[LABEL_COUNT + 1];
    const json_t *description;
    const json_t *reading;
};

static void add_number(struct samples *samples, struct series series, decimal number)
{
    const char *unit = member_text(series.reading, "unit");
    struct base_unit base = {.family = OTHER, .factor = 1};
    char text[DECIMAL_TEXT_SIZE + sizeof "e+100"];

    for (size_t i = 0; i < ARRAY_LENGTH(base_units); i++)
        if (strcmp(base_units[i].unit, unit) == 0)
            base = base_units[i];
    if (base.family == OTHER)
        series.labels[DETAIL] = (struct sample_label){"unit", unless_empty(unit)};
    if (base.factor == 1)
        decimal_format(text, number);
    else
        snprintf(text, sizeof text, "%.15g", (double)number * base.factor / (double)UNITS(1));
    samples_add_text(samples, base.family, series.labels, text);
}

static void add_states(struct samples *samples, enum family family, struct series series)
{
    const json_t *labels = json_object_get(series.description, "labels");

    for (size_t i = 0; i < json_array_size(labels); i++) {
        const char *label = json_string_value(json_array_get(labels, i));
        bool repeated = false;

        for (size_t j = 0; j < i; j++)
            repeated |= json_equal(json_array_get(labels, i), json_array_get(labels, j));
        series.labels[DETAIL] = (struct sample_label){"state", label};
        if (label && !repeated)
            samples_add(samples, family, series.labels, member_is(series.reading, "value", label));
    }
}

static void add_value(struct samples *samples, struct series series)
{
    const json_t *member = json_object_get(series.reading, "value");
    decimal number = 0;

    if (member_decimal(series.reading, "value", &number)) {
        add_number(samples, series, number);
    } else if (json_is_boolean(member)) {
        enum family family = member_flag(series.description, "alarm") ? ALARM_ACTIVE : FLAG;

        samples_add(samples, family, series.labels, json_is_true(member));
    } else if (member_is(series.description, "kind", "enum")) {
        add_states(samples, STATE, series);
    } else if (json_is_string(member)) {
        series.labels[DETAIL] = (struct sample_label){"text", json_string_value(member)};
        samples_add(samples, TEXT, series.labels, 1);
    }
}

/* Adds what lets a reading be read while the vehicle is off. Returns false if it has no such. */
static bool add_date(struct samples *samples, struct series series)
{
    bool state = strcmp(series.labels[SIGNAL].text, "state") == 0 &&
                 member_is(series.description, "source", "derived");
    decimal age = 0;

    if (!state && !member_flag(series.description, "lasting"))
        return false;
    if (!member_decimal(series.reading, "age", &age) ||
        !(member_is(series.reading, "quality", "ok") ||
          (state && member_is(series.reading, "quality", "stale"))))
        return true;
    if (state)
        add_states(samples, LAST_STATE, series);
    samples_add(samples, MEASURED, series.labels, timestamp(age));
    return true;
}

bool prometheus_add_values(struct samples *samples, const json_t *signals, json_t *values)
{
    bool dated = false;

    for_each_key (name, values) {
        char device[DEVICE_NAME_MAX + 1] = "";
        size_t length = strcspn(name, ".");

        memcpy(device, name, length < sizeof device ? length : 0);
        const json_t *reading = json_object_get(values, name);
        struct series series = {
            .labels = {[DEVICE] = {"device", device},
                       [SIGNAL] = {"signal", signal_of(name, device)},
                       [ASSUMED] = {"assumed", true_if_set(reading, "assumed")}},
            .description = json_object_get(signals, name),
            .reading = reading};
        if (!series.labels[SIGNAL].text || !series.description)
            continue;
        if (member_is(series.reading, "quality", "ok"))
            add_value(samples, series);
        dated |= add_date(samples, series);
    }
    return dated;
}

static void add_device(struct samples *samples, const struct snapshot *snapshot, const char *device)
{
    const json_t *status = json_object_get(snapshot->devices, device);
    const struct sample_label typed[] = {
        {"device", device}, {"type", member_text(status, "type")}, {0}};
    const struct sample_label labels[] = {{"device", device}, {0}};

    samples_add(samples, DEVICE_ONLINE, typed, member_flag(status, "online"));
    samples_add(samples, DEVICE_ASLEEP, labels, member_flag(status, "asleep"));
    samples_add(samples, DEVICE_ABSENT, labels, member_flag(status, "absent"));
    if (member_is(snapshot->fault_quality, device, "ok"))
        samples_add(samples, FAULTS, labels, add_faults(samples, snapshot->faults, device));
}

void prometheus_add(struct samples *samples, const struct snapshot *snapshot)
{
    samples_add(samples, UP, NULL, snapshot->bus != NULL);
    if (snapshot->health)
        add_health(samples, snapshot->health);
    if (snapshot->bus)
        add_bus(samples, snapshot->bus);
    for_each_key (device, snapshot->devices)
        add_device(samples, snapshot, device);
    prometheus_add_values(samples, snapshot->signals, snapshot->values);
}
