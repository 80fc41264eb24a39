/* The verdict on each of the simulator's faults, with nothing configured but the device. */
#include "lib/base/array.h"
#include "lib/devices/catalog.h"
#include "tests/unit/simulated.h"

#include <stdio.h>

#define HOURS(count) ((count)*3600)
#define EQUALIZERS "vanner70 vanner80"

struct row {
    const char *types;
    const char *fault;
    const char *level;
    const char *finding; /* or, if the level is ok, why no battery takes harm */
    int seconds;         /* that it takes to show, if more than two minutes */
};

#define SET_UP "ok", .finding = "it is a way to set the device up"
#define WRITES "ok", .finding = "it shows in the result of a write"

static const struct row rows[] = {
    {"adel", "reversed-polarity", "critical", .finding = "d.alarm.reversed_polarity"},
    {"adel", "battery-disconnected", "critical", .finding = "d.alarm.battery_disconnected"},
    {"adel", "cell-shorted", "critical", .finding = "d.alarm.cell_shorted"},
    {"adel", "over-voltage", "critical", .finding = "d.alarm.over_voltage"},
    {"adel", "overtemperature", "critical", .finding = "d.alarm.overtemperature"},
    {"adel", "overload", "critical", .finding = "d.alarm.overload"},
    {"adel", "device-failure", "critical", .finding = "d.alarm.device_failure"},
    {"adel", "no-mains", "warning", .finding = "d.alarm.cannot_charge"},
    {"adel", "load", "critical", .finding = "d.alarm.low_voltage", HOURS(5)},
    {"adel", "battery-flat", "critical", .finding = "d.alarm.low_voltage"},
    {"adel", "battery-full", "ok", .finding = "the battery is full"},
    {"adel", "jumper-agm", SET_UP},
    {"adel", "jumper-gel", SET_UP},
    {"adel", "jumper-nicd", SET_UP},
    {"adel", "jumper-power-supply", SET_UP},
    {"adel", "jumper-24v", SET_UP},
    {"adel " EQUALIZERS, "ignores-writes", WRITES},
    {EQUALIZERS, "over-voltage", "critical", .finding = "d.alarm.over_voltage"},
    {EQUALIZERS, "under-voltage", "critical", .finding = "d.alarm.under_voltage"},
    {EQUALIZERS, "imbalance", "critical", .finding = "d.alarm.imbalance"},
    {EQUALIZERS, "equalizer-fault", "critical", .finding = "d.alarm.equalizer"},
    {EQUALIZERS, "external-24v", "critical", .finding = "d.alarm.external_24v"},
    {EQUALIZERS, "external-12v", "critical", .finding = "d.alarm.external_12v"},
    {EQUALIZERS, "external-ground", "critical", .finding = "d.alarm.external_ground"},
    {EQUALIZERS, "compensation-low", "critical", .finding = "d.alarm.compensation_low"},
    {EQUALIZERS, "compensation-high", "critical", .finding = "d.alarm.compensation_high"},
    {EQUALIZERS, "shutdown", "critical", .finding = "d.alarm.shut_down"},
    {EQUALIZERS, "overload", "warning", .finding = "d.alarm.lower_behind", 700},
    {EQUALIZERS, "reversed", "warning", .finding = "d.alarm.upper_behind", 700},
    {EQUALIZERS, "supplies-28v", SET_UP},
    {EQUALIZERS, "supplies-24v", SET_UP},
    {EQUALIZERS, "heartbeat-stuck", "critical", .finding = "d.alarm.heartbeat_stuck"},
    {EQUALIZERS, "discharge", "critical", .finding = "d.alarm.under_voltage", HOURS(3)},
    {EQUALIZERS " vanner-sensor", "hot", "warning", .finding = "d.alarm.hot"},
    {"vanner80", "low-charge", "warning", .finding = "d.alarm.low_charge"},
    {"vanner80", "worn", "warning", .finding = "d.alarm.worn"},
    {"vanner80", "standard-requests", SET_UP},
    {"vanner80", "states-in-turn", SET_UP},
    {"vanner70", "sensor-lost", "ok",
     .finding = "a sensor need not be fitted, and another still reports"},
    {"vanner-sensor", "no-probe", "warning", .finding = "d.unknown"},
    {"axiomatic", "supply-high", "critical", .finding = "d.fault.520448.3"},
    {"axiomatic", "supply-low", "critical", .finding = "d.fault.520448.4"},
    {"axiomatic", "battery-high", "critical", .finding = "d.fault.520449.3"},
    {"axiomatic", "battery-low", "critical", .finding = "d.fault.520449.4"},
    {"axiomatic", "overtemperature", "critical", .finding = "d.fault.520450.0"},
    {"axiomatic", "lost-communication", "critical", .finding = "d.fault.520451.9"},
    {"axiomatic", "load", "critical", .finding = "d.alarm.low_voltage", HOURS(3)},
    {"axiomatic", "address-conflict", "ok", .finding = "it moves, and is followed"},
    {"axiomatic", "latching", SET_UP},
    {"axiomatic", "no-dm1", "warning", .finding = "d.unknown"},
    {"axiomatic", "refuses-clearing", WRITES},
    {"axiomatic", "coarse", "warning", .finding = "d.unknown"},
    {"axiomatic", "temperature-feed", SET_UP},
    {"j1939 j1939-power", "oil-pressure", "critical", .finding = "d.fault.100.1"},
    {"j1939 j1939-power", "coolant-temperature", "critical", .finding = "d.fault.110.0"},
    {"j1939 j1939-power", "boost-sensor", "critical", .finding = "d.fault.102.3"},
    {"j1939 j1939-power", "ash", "critical", .finding = "d.fault.3720.15"},
    {"j1939 j1939-power", "low-voltage", "critical", .finding = "d.fault.168.18"},
};

static void check(const char *yaml, const struct row *row)
{
    char command[80];

    snprintf(command, sizeof command, "fault d %s;", row->fault);
    struct simulated *rig = simulated_start(yaml, command);
    simulated_wait(rig, SECONDS(row->seconds ? row->seconds : 120));
    bool found =
        strcmp(row->level, "ok") == 0 ||
        strncmp(harness_finding(rig->harness, row->finding), row->level, strlen(row->level)) == 0;
    if (!found || strcmp(level_name(rig->harness->node.health.level), row->level) != 0)
        fail_msg("%s with %s is \"%s\"", yaml, row->fault, harness_verdict(rig->harness));
    if (rig->harness->node.health.level == LEVEL_OK)
        assert_lacks(harness_changes(rig->harness), "raised");
    simulated_free(rig);
}

static const struct row *row_for(const char *type, const char *fault)
{
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++)
        if (strstr(rows[i].types, type) && strcmp(rows[i].fault, fault) == 0)
            return &rows[i];
    fail_msg("the fault %s of a %s has no row in " __FILE__, fault, type);
    return rows;
}

static void every_fault_of_the_simulator_has_its_verdict(void **state)
{
    bool used[ARRAY_LENGTH(rows)] = {false};

    for (size_t i = 0; codecs[i]; i++) {
        char yaml[80];
        char fault[40];

        if (codecs[i]->is_battery)
            continue;
        snprintf(yaml, sizeof yaml, "devices: {d: {type: %s, address: %d}}", codecs[i]->type,
                 codecs[i]->address_min);
        struct simulated *rig = simulated_start(yaml, "list;");
        assert_verdict(rig->harness, "ok");
        for (const char *line = strchr(buffer_text(&rig->reply), '\n');
             line && sscanf(line, "%39s", fault) == 1; line = strchr(line + 1, '\n')) {
            const struct row *row = row_for(codecs[i]->type, fault);

            check(yaml, row);
            used[row - rows] = true;
        }
        simulated_free(rig);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++)
        if (!used[i])
            fail_msg("the simulator has no fault %s", rows[i].fault);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_fault_of_the_simulator_has_its_verdict),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
