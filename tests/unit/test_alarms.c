/* The built-in alarms at their limits and delays, and the advice that comes with them. */
#include "lib/base/array.h"
#include "lib/devices/catalog.h"
#include "lib/health/wording.h"
#include "tests/unit/harness.h"

#include <stdio.h>

#define ADEL "type: adel, address: 0x80"
#define SENSOR "type: vanner-sensor, address: 16"
#define V80 "type: vanner80"
#define V70 "type: vanner70"
#define BATTERY "type: battery, nominal: 12, voltage: a.battery.voltage}, a: {type: axiomatic"
#define POWER "type: j1939-power, address: 0"
#define SUPPLY(bytes) "18FEF700#FFFFFFFF" bytes
#define AT_12V "18FF0E80#0C0000 18FF2480#0000 "
#define AT_24V "18FF0E80#180001 18FF2480#0000 "
#define STATUS(bytes) "18FFD41E#" bytes
/* The lower battery at 12 V, and the total in steps of 5 mV. */
#define TOTAL(bytes) "18FFD61E#6009" bytes "007D007D"
#define STATES(bytes) "18FFD91E#" bytes
#define AUX(battery) "18FF001A#02E803C05D" battery

static const struct {
    const char *device;
    const char *name;
    const char *level;
    int delay;
    const char *within; /* frames as close to the limit as can be */
    const char *beyond;
    const char *holds; /* frames at `clear`, or NULL */
    const char *clears;
} rows[] = {
    {ADEL, "cannot_charge", "warning", 10, .within = "18FD1580#F1", "18FD1580#FE"},
    {ADEL, "battery_fault", "critical", 10, .within = "18FD1580#FE", "18FD1580#FD"},
    {ADEL, "jumpers", "warning", 0, .within = "18FF0D80#0003", "18FF0D80#0004"},
    {ADEL, "low_voltage", "critical", 60, .within = AT_12V "18FF0A80#F82A", AT_12V "18FF0A80#F72A"},
    {ADEL, "low_voltage", "critical", 60, .within = AT_24V "18FF0A80#F055", AT_24V "18FF0A80#EF55"},
    {ADEL, "low_voltage", "critical", 60, .within = "18FF0E80#0C0000 18FF2480#0200 18FF0A80#0000",
     "18FF0A80#D827 " AT_12V},
    {ADEL ", alarms: {low_voltage: {below: 23}}", "low_voltage", "critical", 60,
     .within = AT_24V "18FF0A80#D859", AT_24V "18FF0A80#D759"},
    {ADEL, "other", "warning", 0, .within = "18FF2480#0701", "18FF2480#0800"},
    {ADEL, "other", "warning", 0, .within = "18FF2480#0000", "18FF2480#0080"},
    {V80, "shut_down", "critical", 10, .within = STATUS("00000110"), STATUS("00001010")},
    {V70, "shut_down", "critical", 10, .within = STATUS("00000110"), STATUS("00001010")},
    {V80, "switched_off", "warning", 10, .within = STATUS("00000110"), STATUS("00000000")},
    {V80, "jump_start", "warning", 600, .within = STATUS("00000110"), STATUS("01000110")},
    {V80, "lower_behind", "warning", 60, .within = TOTAL("2413"), TOTAL("2513"), TOTAL("FC12"),
     TOTAL("FB12")},
    {V70, "upper_behind", "warning", 60, .within = TOTAL("5C12"), TOTAL("5B12"), TOTAL("8412"),
     TOTAL("8512")},
    {V80, "low_charge", "warning", 60, .within = STATES("0400000000E803 ") STATES("02000000002C01"),
     STATES("02000000002B01")},
    {V80, "low_charge", "warning", 60, .within = STATES("0200000000E803 ") STATES("04000000002C01"),
     STATES("0200000000E803 ") STATES("04000000002B01")},
    {V80, "worn", "warning", 60, .within = STATES("030000E8030000 ") STATES("010000F4010000"),
     STATES("010000F3010000")},
    {V80, "worn", "warning", 60, .within = STATES("010000E8030000 ") STATES("030000F4010000"),
     STATES("010000E8030000 ") STATES("030000F3010000")},
    {V80, "hot", "warning", 60, .within = STATES("05000000005677"), STATES("05000000005777")},
    {V80 ", alarms: {hot: {above: 60}}", "hot", "warning", 60, .within = STATES("05000000008877"),
     STATES("05000000008977")},
    {V80 ", alarms: {imbalance: {level: warning}}", "imbalance", "warning", 0,
     .within = STATUS("00000110"), STATUS("00400110")},
    {V80, "imbalance", "critical", 0, .within = STATUS("00000110"), STATUS("00400110")},
    {V70, "hot", "warning", 60, .within = "18FFD71E#00000000000000B7", "18FFD71E#90000000000000B8"},
    {SENSOR, "hot", "warning", 60, .within = "18FFD710#FFFFB7FF5401", "18FFD710#FFFFB8FF5401"},
    {"type: axiomatic", "low_voltage", "critical", 60, .within = AUX("F82A"), AUX("F72A")},
    {"type: axiomatic", "high_voltage", "critical", 60, .within = AUX("803E"), AUX("813E")},
    {POWER, "low_voltage", "critical", 60, .within = SUPPLY("DC00FFFF"), SUPPLY("DB00FFFF")},
    {POWER, "low_voltage", "critical", 60, .within = SUPPLY("B801FFFF"), SUPPLY("B701FFFF")},
    {POWER, "low_voltage", "critical", 60, .within = SUPPLY("FFFFDC00"), SUPPLY("FFFFDB00")},
    {POWER, "low_voltage", "critical", 60, .within = SUPPLY("DC00B400"), SUPPLY("DB001801")},
    {POWER, "high_voltage", "critical", 60, .within = SUPPLY("4001FFFF"), SUPPLY("4101FFFF")},
    {POWER, "high_voltage", "critical", 60, .within = SUPPLY("FFFF8002"), SUPPLY("FFFF8102")},
};

static struct harness *start(const char *device)
{
    char yaml[300];

    snprintf(yaml, sizeof yaml, "devices: {d: {%s}}", device);
    return harness_start(yaml);
}

static void expect(struct harness *harness, size_t row, const char *frames, int seconds, bool on)
{
    const char *level = rows[row].level;
    char id[FINDING_ID_SIZE];

    snprintf(id, sizeof id, "d.alarm.%s", rows[row].name);
    harness_keep_hearing(harness, frames, seconds);
    const char *finding = harness_finding(harness, id);
    if (on ? strncmp(finding, level, strlen(level)) != 0 : *finding != 0)
        fail_msg("%s is \"%s\" after %d s of %s", id, finding, seconds, frames);
}

static void each_alarm_keeps_to_its_limit_delay_and_level(void **state)
{
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        struct harness *harness = start(rows[i].device);

        expect(harness, i, rows[i].within, rows[i].delay + 5, false);
        expect(harness, i, rows[i].beyond, rows[i].delay, false);
        expect(harness, i, rows[i].beyond, 1, true);
        harness_wait(harness, SECONDS(24 * 3600));
        expect(harness, i, "", 1, true);
        if (rows[i].holds)
            expect(harness, i, rows[i].holds, 5, true);
        expect(harness, i, rows[i].holds ? rows[i].clears : rows[i].within, 1, false);
        harness_free(harness);
    }
}

static void a_flag_of_the_device_that_turns_not_available_stays_critical(void **state)
{
    struct harness *harness = start(V80);

    harness_keep_hearing(harness, STATUS("00100110"), 1);
    harness_keep_hearing(harness, STATUS("00300110"), 3600);
    assert_contains(harness_verdict(harness), "critical d.alarm.under_voltage~");
    harness_keep_hearing(harness, STATUS("00000110"), 1);
    assert_string_equal(harness_finding(harness, "d.alarm.under_voltage"), "");
    harness_free(harness);
}

static void a_cool_sensor_does_not_speak_for_a_hot_one_that_is_gone(void **state)
{
    struct harness *harness = start(V70);

    harness_keep_hearing(harness, "18FFD71E#B9C0000000000000", 61);
    assert_contains(harness_finding(harness, "d.alarm.hot"), "sensor2.temperature is 64 degC");
    harness_keep_hearing(harness, "18FFD71E#9000000000000000", 600);
    assert_contains(harness_verdict(harness), "d.alarm.hot~");
    harness_keep_hearing(harness, "18FFD71E#9090000000000000", 1);
    assert_lacks(harness_verdict(harness), "hot");
    harness_free(harness);
}

static void the_advice_follows_the_state_of_the_device(void **state)
{
    struct harness *harness = start(V80);

    harness_keep_hearing(harness, STATUS("00000110 ") TOTAL("2513"), 61);
    assert_contains(harness_finding(harness, "d.alarm.lower_behind"), "reduce the 12 V load");
    harness_keep_hearing(harness, STATUS("00000010 ") TOTAL("2513"), 1);
    assert_contains(harness_finding(harness, "d.alarm.lower_behind"), "should be running");
    harness_free(harness);
    harness = start(ADEL);
    harness_hear(harness, "18FF2480#0804");
    assert_contains(harness_finding(harness, "d.alarm.other"), "(assumed)");
    assert_contains(harness_finding(harness, "d.alarm.other"), "sulphated");
    assert_contains(harness_finding(harness, "d.alarm.other"), "flat battery");
    harness_free(harness);
}

static void a_flat_battery_is_judged_only_once_its_kind_and_its_presence_are_known(void **state)
{
    static const char *const partly[] = {"18FF0E80#0C0000 18FF0A80#0000",
                                         "18FF2480#0000 18FF0A80#0000"};

    for (size_t i = 0; i < ARRAY_LENGTH(partly); i++) {
        struct harness *harness = start(ADEL);

        harness_keep_hearing(harness, partly[i], 100);
        assert_string_equal(harness_value(harness, "d.alarm.low_voltage"), "null unknown");
        harness_free(harness);
    }
}

static void an_alarm_on_an_assumed_value_is_assumed(void **state)
{
    struct harness *harness = start("type: axiomatic");

    harness_keep_hearing(harness, AUX("F72A"), 61);
    assert_contains(harness_finding(harness, "d.alarm.low_voltage"), "below 11 V (assumed)");
    harness_free(harness);
}

static void a_sensor_that_need_not_be_fitted_is_missed_once_it_has_worked_or_errs(void **state)
{
    static const struct {
        const char *first;
        const char *then;
        size_t missed;
    } cases[] = {
        {"18FFD710#FFFF98FFFFFF", "18FFD710#FFFF98FFFFFF", 0},
        {"18FFD710#FFFF98FF5401", "18FFD710#FFFF98FFFFFF", 1},
        {"18FFD710#FFFF98FFFFFF", "18FFD710#FFFF98FF00FE", 1},
    };

    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct harness *harness = start(SENSOR);

        harness_hear(harness, cases[i].first);
        harness_keep_hearing(harness, cases[i].then, 60);
        assert_int_equal(count_of(harness_finding(harness, "d.unknown"), "sensor.voltage"),
                         cases[i].missed);
        harness_free(harness);
    }
}

static void check_advice(const struct device *device)
{
    for (const struct value *value = device->values; value < device->values + device->value_count;
         value++) {
        const struct alarm *alarm = value->signal->alarm;

        if (signal_is_alarm(value->signal) || value->signal->origin == ORIGIN_LAMP)
            if (!alarm || !alarm->advice || strlen(alarm->advice) < 40 ||
                strlen(alarm->advice) > ADVICE_MAX)
                fail_msg("%s of a %s lacks fitting advice", value->name, device->codec->type);
    }
    for (const struct fault_text *text = device->codec->fault_texts; text && text->spn; text++)
        assert_non_null(text->advice);
    for (uint8_t fmi = 0; fmi < 32; fmi++)
        assert_true(strlen(fmi_advice(fmi)) > 20);
}

static void every_alarm_lamp_and_fault_has_advice_of_its_own(void **state)
{
    for (size_t i = 0; codecs[i]; i++) {
        char device[80];

        snprintf(device, sizeof device, "type: %s, address: %d", codecs[i]->type,
                 codecs[i]->address_min);
        struct harness *harness = start(codecs[i]->is_battery ? BATTERY : device);
        check_advice(harness->node.table->devices);
        harness_free(harness);
    }
}

static void a_configured_signal_replaces_the_built_in_alarm_of_its_name(void **state)
{
    struct harness *harness = start(V80 ", signals: {alarm.hot: {pgn: 0xFF01, byte: 0, bits: 1}}");

    harness_keep_hearing(harness, STATES("05000000008977") " 18FF011E#00", 100);
    assert_string_equal(harness_value(harness, "d.alarm.hot"), "false ok");
    harness_hear(harness, "18FF011E#01");
    assert_contains(harness_finding(harness, "d.alarm.hot"), "critical: alarm.hot is on");
    harness_free(harness);
    harness = start(V80 ", signals: {alarm.worn: {pgn: 0xFF01, byte: 0, bits: 8}}");
    harness_hear(harness, "18FF011E#07");
    assert_string_equal(harness_value(harness, "d.alarm.worn"), "7 ok");
    assert_lacks(harness_verdict(harness), "d.alarm.worn");
    harness_free(harness);
}

static void a_restated_input_is_tested_only_while_it_means_the_same(void **state)
{
    struct harness *harness =
        start("type: axiomatic, signals: {battery.voltage: {resolution: 0.01}}");

    harness_keep_hearing(harness, AUX("4B04"), 61);
    assert_contains(harness_finding(harness, "d.alarm.low_voltage"), "10.99 V, below 11 V |");
    harness_free(harness);
    harness = start(
        V80 ", signals: {battery.temperature: {unit: degF, resolution: 0.18, offset: -5368}}");
    harness_keep_hearing(harness, STATES("0500000000F875"), 100);
    assert_string_equal(harness_value(harness, "d.battery.temperature"), "68 ok");
    assert_lacks(harness_verdict(harness), "d.alarm.hot");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_alarm_keeps_to_its_limit_delay_and_level),
        cmocka_unit_test(a_flag_of_the_device_that_turns_not_available_stays_critical),
        cmocka_unit_test(a_cool_sensor_does_not_speak_for_a_hot_one_that_is_gone),
        cmocka_unit_test(the_advice_follows_the_state_of_the_device),
        cmocka_unit_test(a_flat_battery_is_judged_only_once_its_kind_and_its_presence_are_known),
        cmocka_unit_test(an_alarm_on_an_assumed_value_is_assumed),
        cmocka_unit_test(a_sensor_that_need_not_be_fitted_is_missed_once_it_has_worked_or_errs),
        cmocka_unit_test(every_alarm_lamp_and_fault_has_advice_of_its_own),
        cmocka_unit_test(a_configured_signal_replaces_the_built_in_alarm_of_its_name),
        cmocka_unit_test(a_restated_input_is_tested_only_while_it_means_the_same),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
