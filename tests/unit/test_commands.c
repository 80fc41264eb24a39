/* The bytes and the limits of every setting and action, worked out from the manuals. */
#include "lib/base/array.h"
#include "lib/devices/catalog.h"
#include "tests/unit/simulated.h"

#include <stdio.h>

#define ADEL "devices: {d: {type: adel, address: 0x80}}"
#define VANNER "devices: {d: {type: vanner80, allow_assumed_writes: true}}"
#define CONFIRMED "{\"ok\":true,\"result\":\"confirmed\""
#define SENT "{\"ok\":true,\"result\":\"sent\""

enum { LEAD = 1, NICD = 2, AT_12V = 4, AT_24V = 8 };

struct limits {
    const char *name;
    const char *before; /* the bytes before the value's two */
    const char *below, *lowest, *lowest_bytes, *highest, *highest_bytes, *above;
    unsigned only;
};

/* SPN 520335 is 0x7F08F. */
static const struct limits adel[] = {
    {"config.bulk_voltage", "808FF00700", "2.199", "2.2", "9808", "2.5", "C409", "2.501", LEAD},
    {"config.bulk_voltage", "808FF00700", "1.399", "1.4", "7805", "1.55", "0E06", "1.551", NICD},
    {"config.max_bulk_time", "8090F00700", "0", "1", "0100", "24", "1800", "25", 0},
    {"config.min_bulk_time", "8091F00700", "0", "1", "0100", "5", "0500", "6", 0},
    {"config.absorption_voltage", "8094F00700", "2.199", "2.2", "9808", "2.5", "C409", "2.501",
     LEAD},
    {"config.absorption_voltage", "8094F00700", "1.299", "1.3", "1405", "1.55", "0E06", "1.551",
     NICD},
    {"config.max_absorption_time", "8095F00700", "0", "1", "0100", "24", "1800", "25", 0},
    {"config.min_absorption_time", "8096F00700", "0", "1", "0100", "240", "F000", "241", 0},
    {"config.return_amps_threshold", "8097F00700", "0", "1", "0100", "100", "6400", "101", 0},
    {"config.return_amps_time", "8098F00700", "0", "1", "0100", "240", "F000", "241", 0},
    {"config.trickle_voltage", "8099F00700", "2.209", "2.21", "A208", "2.45", "9209", "2.451",
     LEAD},
    {"config.trickle_voltage", "8099F00700", "1.299", "1.3", "1405", "1.55", "0E06", "1.551", NICD},
    {"config.return_to_bulk_voltage", "809BF00700", "1.999", "2", "D007", "2.2", "9808", "2.201",
     LEAD},
    {"config.return_to_bulk_voltage", "809BF00700", "1.199", "1.2", "B004", "1.32", "2805", "1.321",
     NICD},
    {"config.return_to_bulk_delay", "809CF00700", "0", "1", "0100", "240", "F000", "241", 0},
    {"config.switchoff_voltage", "80A4F00700", "1.999", "2", "D007", "2.208", "A008", "2.209",
     LEAD},
    {"config.switchoff_voltage", "80A4F00700", "1.199", "1.2", "B004", "1.325", "2D05", "1.326",
     NICD},
    {"config.max_charge_current", "80A5F00700", "0.599", "0.6", "5802", "6", "7017", "6.001",
     AT_12V},
    {"config.max_charge_current", "80A5F00700", "0.499", "0.5", "F401", "5", "8813", "5.001",
     AT_24V},
    {"config.switchoff_delay", "80ABF00700", "0", "1", "0100", "240", "F000", "241", 0},
};

/* Cells, efficiency, the capacities and the exponent are narrowed to what a battery can have. */
static const struct limits vanner[] = {
    {"config.cells", "01", "0", "1", "0100", "24", "1800", "25", 0},
    {"config.charge_efficiency", "01FFFF", "0.9", "1", "0A00", "100", "E803", "100.1", 0},
    {"config.peukert_capacity", "01FFFFFFFF", "0.99", "1", "6400", "642.55", "FFFA", "642.56", 0},
    {"config.peukert_exponent", "02", "0.999", "1", "E803", "2", "D007", "2.001", 0},
    {"config.temperature_constant", "02FFFF", "-0.001", "0", "0000", "64.255", "FFFA", "64.256", 0},
    {"config.rated_temperature", "02FFFFFFFF", "-0.01", "0", "0000", "642.55", "FFFA", "642.56", 0},
    {"config.endpoint_voltage", "03", "-0.001", "0", "0000", "64.255", "FFFA", "64.256", 0},
    {"config.charge_threshold", "03FFFF", "-327.69", "-327.68", "0000", "314.87", "FFFA", "314.88",
     0},
    {"config.discharge_threshold", "03FFFFFFFF", "-327.69", "-327.68", "0000", "314.87", "FFFA",
     "314.88", 0},
    {"config.boost_charge_threshold", "04", "-327.69", "-327.68", "0000", "314.87", "FFFA",
     "314.88", 0},
    {"config.start_threshold", "04FFFF", "-3276.9", "-3276.8", "0000", "3148.7", "FFFA", "3148.8",
     0},
    {"config.cold_start_threshold", "04FFFFFFFF", "-3276.9", "-3276.8", "0000", "3148.7", "FFFA",
     "3148.8", 0},
    {"config.capacity", "05", "0.99", "1", "6400", "642.55", "FFFA", "642.56", 0},
    {"config.cranking_current", "05FFFF", "-0.1", "0", "0000", "6425.5", "FFFA", "6425.6", 0},
    {"config.trip_voltage", "05FFFFFFFF", "-0.001", "0", "0000", "64.255", "FFFA", "64.256", 0},
    {"config.capacity_rating", "06", "-0.01", "0", "0000", "642.55", "FFFA", "642.56", 0},
    {"config.current_low_full_scale", "06FFFF", "-0.1", "0", "0000", "6425.5", "FFFA", "6425.6", 0},
    {"config.current_high_full_scale", "06FFFFFFFF", "-0.1", "0", "0000", "6425.5", "FFFA",
     "6425.6", 0},
    {"battery_12v.soc", "07", "-1", "0", "0000", "100", "6400", "101", 0},
    {"battery_12v.soh", "07FFFF", "-1", "0", "0000", "100", "6400", "101", 0},
    {"battery_24v.soc", "07FFFFFFFF", "-1", "0", "0000", "100", "6400", "101", 0},
    {"battery_24v.soh", "08", "-1", "0", "0000", "100", "6400", "101", 0},
    {"config.over_voltage", "09", "19.9", "20", "C800", "40", "9001", "40.1", 0},
    {"config.under_voltage", "09FFFF", "19.9", "20", "C800", "40", "9001", "40.1", 0},
    {"config.fault_delay", "09FFFFFFFF", "-1", "0", "0000", "60", "3C00", "61", 0},
};

static void expect(struct simulated *simulated, const char *request, const char *reply,
                   const char *frames)
{
    const char *got = simulated_write(simulated, "%s", request);

    if (!strstr(got, reply) || strcmp(buffer_text(&simulated->commands), frames) != 0)
        fail_msg("%s sent \"%s\" and gave %s; expected \"%s\" and %s", request,
                 buffer_text(&simulated->commands), got, frames, reply);
}

static void expect_set(struct simulated *simulated, const struct limits *row, const char *value,
                       const char *bytes, const char *reply)
{
    char request[80];
    char frame[64] = "";

    snprintf(request, sizeof request, "set d.%s=%s", row->name, value);
    if (bytes)
        snprintf(frame, sizeof frame, "18FFD3FB#%s%sFFFFFFFFFF", row->before, bytes);
    frame[strlen("18FFD3FB#") + 16] = '\0';
    expect(simulated, request, reply, frame);
}

static void check_limits(struct simulated *simulated, const struct limits *row, const char *reply)
{
    expect_set(simulated, row, row->below, NULL, "out_of_range");
    expect_set(simulated, row, row->above, NULL, "out_of_range");
    expect_set(simulated, row, row->lowest, row->lowest_bytes, reply);
    expect_set(simulated, row, row->highest, row->highest_bytes, reply);
}

static void adel_settings_follow_the_battery_type_and_the_voltage(void **state)
{
    static const char *const types[] = {"", "fault d jumper-agm;", "fault d jumper-gel;",
                                        "fault d jumper-nicd;"};

    for (size_t i = 0; i < 2 * ARRAY_LENGTH(types); i++) {
        struct simulated *simulated = simulated_start(ADEL, types[i / 2]);
        unsigned holds = (i / 2 == 3 ? NICD : LEAD) | (i % 2 ? AT_24V : AT_12V);

        simulated_do(simulated, i % 2 ? "fault d jumper-24v;" : "");
        for (const struct limits *row = adel; row < adel + ARRAY_LENGTH(adel); row++)
            if ((row->only & holds) == row->only)
                check_limits(simulated, row, CONFIRMED);
        simulated_free(simulated);
    }
}

static void adel_battery_type_needs_the_battery_off(void **state)
{
    struct simulated *simulated = simulated_start(ADEL, "");

    expect(simulated, "set d.config.battery_type=agm", "precondition", "");
    simulated_do(simulated, "fault d battery-disconnected;");
    expect(simulated, "set d.config.battery_type=agm", CONFIRMED, "18FFD3FB#809DF007000100FF");
    expect(simulated, "set d.config.battery_type=gel", CONFIRMED, "18FFD3FB#809DF007000200FF");
    expect(simulated, "set d.config.battery_type=nicd", CONFIRMED, "18FFD3FB#809DF007000300FF");
    expect(simulated, "set d.config.battery_type=open_lead", CONFIRMED,
           "18FFD3FB#809DF007000000FF");
    expect(simulated, "set d.config.battery_type=unexpected", "invalid_value", "");
    simulated_do(simulated, "fault d jumper-gel;");
    expect(simulated, "set d.config.battery_type=agm", "rejected", "18FFD3FB#809DF007000100FF");
    simulated_do(simulated, "fault d jumper-agm;");
    expect(simulated, "set d.config.bulk_voltage=2.3", "precondition", "");
    simulated_free(simulated);
}

static void adel_actions(void **state)
{
    static const char *const histories[][3] = {
        {"cycles_completed", CONFIRMED, "7E"},
        {"cycles_aborted", CONFIRMED, "7F"},
        {"run_time", CONFIRMED, "81"},
        {"low_voltage_events", CONFIRMED, "82"},
        {"high_voltage_events", CONFIRMED, "83"},
        {"highest_voltage", SENT, "84"},
        {"lowest_voltage", SENT, "85"},
        {"overtemperature_events", CONFIRMED, "87"},
    };
    struct simulated *simulated = simulated_start(ADEL, "fault d battery-full;");
    struct buffer all = {0};

    for (size_t i = 0; i < ARRAY_LENGTH(histories); i++) {
        char request[80];
        char frame[32];

        snprintf(request, sizeof request, "run d clear-history history.%s --yes", histories[i][0]);
        snprintf(frame, sizeof frame, "18FFD2FB#80%sF0070000FFFF", histories[i][2]);
        expect(simulated, request, histories[i][1], frame);
        buffer_printf(&all, "%s%s", i ? " " : "", frame);
    }
    expect(simulated, "run d clear-history all --yes", SENT, buffer_text(&all));
    expect(simulated, "run d force-boost", CONFIRMED, "18FFD3FB#809AF007000100FF");
    expect(simulated, "run d force-boost", "precondition", "");
    expect(simulated, "set d.config.max_bulk_time=3", CONFIRMED, "18FFD3FB#8090F007000300FF");
    expect(simulated, "run d factory-reset --yes", CONFIRMED, "18FFD3FB#80A6F007000100FF");
    assert_string_equal(harness_value(simulated->harness, "d.config.max_bulk_time"), "15 ok");
    buffer_free(&all);
    simulated_free(simulated);
}

static void vanner_settings(void **state)
{
    for (const struct limits *row = vanner; row < vanner + ARRAY_LENGTH(vanner); row++) {
        struct simulated *simulated = simulated_start(VANNER, "");

        check_limits(simulated, row, strstr(row->name, "config.") ? SENT : CONFIRMED);
        simulated_free(simulated);
    }
}

static void vanner_actions_and_shared_frames(void **state)
{
    struct simulated *simulated = simulated_start(VANNER, "");

    expect(simulated, "set d.config.discharge_threshold=-5 d.config.charge_threshold=5", SENT,
           "18FFD3FB#03FFFFF4810C7EFF");
    expect(simulated, "run d factory-reset 0 --yes", SENT, "18FFD3FB#000000FFFFFFFFFF");
    expect(simulated, "run d factory-reset 4 --yes", SENT, "18FFD3FB#000400FFFFFFFFFF");
    expect(simulated, "run d factory-reset 5 --yes", "\"ok\":false", "");
    simulated_do(simulated, "fault d supplies-28v;");
    expect(simulated, "run d calibrate 24V --yes", "precondition", "");
    expect(simulated, "run d calibrate 28V --yes", SENT, "18FFD3FB#0A01FFFFFFFFFFFF");
    simulated_do(simulated, "clear d supplies-28v;fault d supplies-24v;");
    expect(simulated, "run d calibrate 28V --yes", "precondition", "");
    expect(simulated, "run d calibrate 24V --yes", SENT, "18FFD3FB#0A02FFFFFFFFFFFF");
    simulated_free(simulated);
}

static void check_controls(const char *yaml, const char *identifier)
{
    static const char *const steps[][2] = {
        {"jump_start=on", "FD"}, {"jump_start=off", "FC"}, {"remote_onoff=on", "F7"},
        {"enabled=off", "CF"},   {"enabled=on", "DF"},     {"remote_onoff=off", "F3"},
    };
    struct simulated *simulated = simulated_start(yaml, "");

    expect(simulated, "set d.control.enabled=off --yes", "precondition", "");
    for (size_t i = 0; i < ARRAY_LENGTH(steps); i++) {
        char request[80];
        char frame[32];

        snprintf(request, sizeof request, "set d.control.%s --yes", steps[i][0]);
        snprintf(frame, sizeof frame, "%s#%sFFFFFFFFFFFFFF", identifier, steps[i][1]);
        expect(simulated, request, CONFIRMED, frame);
    }
    simulated_free(simulated);
}

static void the_controls_of_both_equalizers(void **state)
{
    check_controls(VANNER, "18FFD2FB");
    check_controls(
        "{bus: {address: 216}, devices: {d: {type: vanner70, allow_assumed_writes: true}}}",
        "18FFD2D8");
}

static void axiomatic_actions_go_to_its_address(void **state)
{
    struct simulated *simulated = simulated_start("devices: {d: {type: axiomatic}}", "");

    expect(simulated, "run d clear-faults --yes", CONFIRMED, "");
    assert_contains(harness_sent(simulated->harness), "18EA1AFB#D3FE00");
    simulated_do(simulated, "fault d address-conflict;");
    expect(simulated, "run d clear-stored-faults --yes", CONFIRMED, "");
    assert_contains(harness_sent(simulated->harness), "18EA1BFB#CCFE00");
    simulated_do(simulated, "fault d refuses-clearing;");
    expect(simulated, "run d clear-faults --yes", "rejected", "");
    simulated_free(simulated);
}

static void check_covered(const char *type, const struct limits *rows, size_t count)
{
    for (const struct setting *setting = codec_find(type)->settings; setting->name; setting++) {
        bool found = strstr(setting->name, "control.") || strstr(setting->name, "battery_type");

        for (size_t i = 0; i < count; i++)
            found |= strcmp(rows[i].name, setting->name) == 0;
        if (!found)
            fail_msg("%s of %s has no row here", setting->name, type);
    }
}

static void every_number_that_can_be_set_has_a_row(void **state)
{
    check_covered("adel", adel, ARRAY_LENGTH(adel));
    check_covered("vanner80", vanner, ARRAY_LENGTH(vanner));
    check_covered("vanner70", NULL, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(adel_settings_follow_the_battery_type_and_the_voltage),
        cmocka_unit_test(adel_battery_type_needs_the_battery_off),
        cmocka_unit_test(adel_actions),
        cmocka_unit_test(vanner_settings),
        cmocka_unit_test(vanner_actions_and_shared_frames),
        cmocka_unit_test(the_controls_of_both_equalizers),
        cmocka_unit_test(axiomatic_actions_go_to_its_address),
        cmocka_unit_test(every_number_that_can_be_set_has_a_row),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
