/* What keeps the verdict about the battery: the level of other faults, a flag's delay, findings
 * that repeat another, and an ECU's own limits. The expected values are from canbatt-health(7). */
#include "lib/base/array.h"
#include "tests/unit/harness.h"

#include <stdio.h>

#define ECU(keys) "devices: {e: {type: j1939-power, address: 0, sleeps: true, " keys "}}"
#define NO_CODES " 18FECA00#00FF00000000FFFF"
#define ASH(lamps) "18FECA00#" lamps "FF880E0F01FFFF"
#define LOW_SUPPLY(lamps) "18FECA00#" lamps "FFA8001201FFFF"
#define VOLTS(bytes) "18FEF700#FFFFFFFF" bytes "FFFF" NO_CODES
#define EQUALIZER(keys) "devices: {v: {type: vanner80, alarms: {under_voltage: {" keys "}}}}"
#define FINE "18FFD41E#00000110 18FECA1E#00FF00000000FFFF"
#define FLAGS "18FFD41E#00100150 "
#define CODE "18FECA1E#08FFA8000101FFFF "
#define AT_22V "18FFD61E#98083011007D007D "

static void other_faults_gives_the_level_of_what_is_not_electrical(void **state)
{
    static const char *const rows[][3] = {
        {ECU(""), ASH("00"), "critical e.fault.3720.15"},
        {ECU("other_faults: warning"), ASH("04"), "warning e.fault.3720.15"},
        {ECU("other_faults: warning"), ASH("10"), "warning e.fault.3720.15 e.lamp.red"},
        {ECU("other_faults: ignore"), ASH("55"), "ok"},
        {ECU("other_faults: ignore"), "18FEF700#FFFFFFFF1801FFFF", "ok"},
        {ECU("other_faults: warning"), "18FEF700#FFFFFFFF1801FFFF", "warning e.unknown"},
        {ECU("other_faults: ignore"), "18FECA00#55FF00000000FFFF", "ok"},
        {ECU("other_faults: ignore"), LOW_SUPPLY("14"), "critical e.fault.168.18"},
        {ECU("other_faults: ignore"), "18FECA00#00FF73020101FFFF", "critical e.fault.627.1"},
        {ECU("other_faults: ignore"), "18FECA00#00FFA5020501FFFF", "critical e.fault.677.5"},
        {ECU("other_faults: ignore, faults: [{spn: 3720, level: warning}]"), ASH("10"),
         "critical e.lamp.red e.fault.3720.15"},
        {ECU("faults: [{spn: 168, level: ignore}]"), LOW_SUPPLY("04"), "ok"},
        {ECU("faults: [{spn: 168, fmi: 18, level: warning}, {spn: 168, level: ignore}]"),
         LOW_SUPPLY("04"), "warning e.fault.168.18"},
    };

    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        struct harness *harness = harness_start(rows[i][0]);

        harness_keep_hearing(harness, rows[i][1], 20);
        assert_verdict(harness, rows[i][2]);
        harness_free(harness);
    }
}

static const char *follows(const struct harness *harness, const char *id)
{
    const struct finding *finding = health_finding(&harness->node.health, id);

    return finding ? finding->follows : "no such finding";
}

static void a_flag_with_a_delay_waits_and_so_do_those_that_repeat_it(void **state)
{
    struct harness *harness = harness_start(EQUALIZER("for: 15"));

    for (int start = 0; start < 3; start++) {
        harness_keep_hearing(harness, FINE, 2);
        harness_keep_hearing(harness, CODE, 2);
        harness_keep_hearing(harness, FLAGS CODE, 13);
        assert_string_equal(harness_value(harness, "v.alarm.under_voltage"), "true ok");
        assert_lacks(harness_changes(harness), "v.alarm");
        assert_lacks(harness_verdict(harness), "v.fault");
    }
    harness_keep_hearing(harness, FLAGS CODE, 1);
    assert_string_equal(follows(harness, "v.alarm.under_voltage"), "");
    assert_string_equal(follows(harness, "v.alarm.battery"), "v.alarm.under_voltage");
    assert_string_equal(follows(harness, "v.fault.168.1"), "v.alarm.under_voltage");
    harness_stop(harness);
    harness_boot(harness, NULL, SECONDS(20), harness_wall(harness));
    assert_contains(harness_verdict(harness),
                    "v.fault.168.1~ v.alarm.under_voltage~ v.alarm.battery~");
    harness_keep_hearing(harness, FINE, 1);
    harness_changes(harness);
    harness_keep_hearing(harness, FLAGS CODE, 10);
    assert_lacks(harness_changes(harness), "raised v.alarm");
    harness_free(harness);
}

static void a_delay_for_one_flag_does_not_hold_back_another_cause(void **state)
{
    struct harness *harness = harness_start(EQUALIZER("for: 15"));

    harness_keep_hearing(harness, "18FFD41E#00500150", 1);
    assert_string_equal(follows(harness, "v.alarm.battery"), "v.alarm.imbalance");
    assert_string_equal(follows(harness, "v.alarm.under_voltage"), "no such finding");
    harness_free(harness);
}

static void a_flag_that_is_a_finding_stays_one_when_it_gets_a_delay(void **state)
{
    for (int i = 0; i < 2; i++) {
        struct harness *harness = harness_start(EQUALIZER(""));

        harness_keep_hearing(harness, FLAGS CODE, 1);
        harness_changes(harness);
        harness_stop(harness);
        if (i)
            harness_boot(harness, EQUALIZER("for: 15"), SECONDS(20), harness_wall(harness));
        else
            harness_reload(harness, EQUALIZER("for: 15"));
        harness_keep_hearing(harness, FLAGS CODE, 2);
        assert_changes(harness, "");
        harness_free(harness);
    }
}

static void an_equalizers_findings_follow_its_batterys_and_share_its_acknowledgment(void **state)
{
    struct harness *harness =
        harness_start("devices: {v: {type: vanner80}, b: {type: battery, nominal: 24, voltage: "
                      "v.battery_24v.voltage, alarms: {flat: {below: 23}}}}");
    struct health *health = &harness->node.health;

    harness_keep_hearing(harness, FLAGS CODE AT_22V, 70);
    assert_string_equal(follows(harness, "v.alarm.under_voltage"), "b.alarm.flat");
    assert_string_equal(follows(harness, "b.alarm.low"), "b.alarm.flat");
    health_acknowledge(health, health_finding(health, "b.alarm.flat"),
                       &(struct acknowledgment){
                           .given = harness->now, .lasts = SECONDS(60), .level = LEVEL_CRITICAL},
                       harness->now);
    assert_contains(harness_verdict(harness), "warning v.unknown v.fault.168.1");
    harness_free(harness);
}

static void an_engines_own_limit_follows_the_battery_that_starts_it(void **state)
{
    struct harness *harness = harness_start(
        "devices: {v: {type: vanner80}, e: {type: j1939-power, address: 0}, b: {type: "
        "battery, nominal: 24, voltage: v.battery_24v.voltage, engine: e}}");

    harness_keep_hearing(harness, "18FFD61E#D007A00F007D007D " VOLTS("9001"), 70); /* 20 V */
    assert_string_equal(follows(harness, "e.alarm.low_voltage"), "b.alarm.flat");
    harness_free(harness);
}

static void what_counts_for_more_never_follows_what_counts_for_less(void **state)
{
    struct harness *harness = harness_start(EQUALIZER("level: warning"));

    harness_keep_hearing(harness, FLAGS CODE, 1);
    assert_string_equal(follows(harness, "v.fault.168.1"), "");
    harness_free(harness);
}

static void an_ecus_system_voltage_outlasts_a_flat_battery_and_a_first_dip(void **state)
{
    struct harness *harness = harness_start(ECU(""));

    harness_keep_hearing(harness, VOLTS("4001"), 2);   /* 16 V */
    harness_keep_hearing(harness, VOLTS("3002"), 100); /* 28 V */
    assert_changes(harness, "");
    harness_stop(harness);
    harness_boot(harness, NULL, SECONDS(20), harness_wall(harness));
    harness_keep_hearing(harness, VOLTS("1801"), 70); /* 14 V */
    assert_contains(harness_finding(harness, "e.alarm.low_voltage"), "14 V, below 22 V");
    harness_reload(harness, ECU(""));
    harness_keep_hearing(harness, VOLTS("1801"), 1);
    assert_verdict(harness, "ok");
    harness_free(harness);
}

static void an_ecus_limits_are_off_for_a_voltage_that_a_battery_judges(void **state)
{
    struct harness *harness = harness_start(
        ECU("}, b: {type: battery, nominal: 12, chemistry: other, voltage: e.battery.voltage"));

    harness_keep_hearing(harness, "18FEF700#FFFFFFFFB400B400" NO_CODES, 300);
    assert_verdict(harness, "ok");
    assert_string_equal(harness_value(harness, "e.alarm.low_voltage"), "false ok");
    harness_free(harness);
}

static void an_earlier_files_own_low_voltage_stays_as_it_was(void **state)
{
    struct harness *harness = harness_start(
        ECU("alarms: {low_voltage: {signal: battery.voltage, below: 12}, high_voltage: "
            "{signal: battery.current, below: 0}}"));

    harness_keep_hearing(harness, "18FEF700#7DFFFFFFE600FFFF" NO_CODES, 1);
    assert_verdict(harness, "warning e.alarm.low_voltage");
    harness_free(harness);
}

static void a_signal_with_a_destination_is_only_in_frames_to_it(void **state)
{
    struct harness *harness = harness_start(
        "devices: {bms: {type: j1939, address: 0xF4, signals: {v: {pgn: 0x0600, destination: 0xE5, "
        "byte: 0, bits: 16, byte_order: big, resolution: 0.1}}}}");

    harness_hear(harness, "1806E5F4#0230000000000000 1806E9F4#0E42000000000000");
    assert_string_equal(harness_value(harness, "bms.v"), "56 ok");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(other_faults_gives_the_level_of_what_is_not_electrical),
        cmocka_unit_test(a_flag_with_a_delay_waits_and_so_do_those_that_repeat_it),
        cmocka_unit_test(a_delay_for_one_flag_does_not_hold_back_another_cause),
        cmocka_unit_test(a_flag_that_is_a_finding_stays_one_when_it_gets_a_delay),
        cmocka_unit_test(an_equalizers_findings_follow_its_batterys_and_share_its_acknowledgment),
        cmocka_unit_test(an_engines_own_limit_follows_the_battery_that_starts_it),
        cmocka_unit_test(what_counts_for_more_never_follows_what_counts_for_less),
        cmocka_unit_test(an_ecus_system_voltage_outlasts_a_flat_battery_and_a_first_dip),
        cmocka_unit_test(an_ecus_limits_are_off_for_a_voltage_that_a_battery_judges),
        cmocka_unit_test(an_earlier_files_own_low_voltage_stays_as_it_was),
        cmocka_unit_test(a_signal_with_a_destination_is_only_in_frames_to_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
