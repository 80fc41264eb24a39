/* A box that restarts, suspends and loses its power. The expected values are from
 * canbatt-health(7) and canbattd(8). */
#include "lib/base/array.h"
#include "lib/protocol/verdict.h"
#include "tests/unit/harness.h"

#include <stdio.h>

#define ECU(period, keys)                                                                          \
    "devices: {e: {type: j1939, address: 0, signals: {v: {pgn: 0xFF00, byte: 0, bits: 8, unit: "   \
    "V, period: " period "}}, " keys "}}"
#define RULE(keys) "sleeps: true, alarms: {low: {signal: v, level: critical, " keys "}}"
#define LOW(keys) ECU("1", RULE("below: 20, " keys))
#define NO_CODES "18FECA00#00FF00000000FFFF"
#define CODE "18FECA00#00FF64000101FFFF"
#define NOT_AVAILABLE 0xFF
#define HOUR SECONDS(3600)
#define UPTIME SECONDS(20)

static void volts(struct harness *harness, unsigned value, int seconds)
{
    char frames[80];

    snprintf(frames, sizeof frames, "18FF0000#%02X " NO_CODES, value);
    harness_keep_hearing(harness, frames, seconds);
}

static struct harness *healthy(const char *yaml)
{
    struct harness *harness = harness_start(yaml);

    harness->remembers = true;
    volts(harness, 24, 40);
    assert_verdict(harness, "ok");
    assert_changes(harness, "");
    return harness;
}

static void boot(struct harness *harness, usec after)
{
    harness_boot(harness, NULL, UPTIME, harness_wall(harness) + after);
}

static void restart(struct harness *harness, const char *yaml)
{
    harness_stop(harness);
    harness_boot(harness, yaml, UPTIME, harness_wall(harness) + HOUR);
}

static bool is_provisional(const struct harness *harness)
{
    return health_is_provisional(&harness->node.health, UINT64_MAX);
}

static int age_of(const struct harness *harness, const char *id)
{
    return (int)((harness->now - health_finding(&harness->node.health, id)->since) / SECONDS(1));
}

static struct harness *flat(void)
{
    struct harness *harness = healthy(LOW("clear: 22, for: 10"));

    volts(harness, 19, 11);
    volts(harness, 17, 100);
    assert_changes(harness, "raised e.alarm.low; ");
    return harness;
}

static void a_flat_battery_is_critical_after_a_power_cut_with_its_last_reading(void **state)
{
    struct harness *harness = flat();

    harness_wait(harness, SECONDS(6));
    boot(harness, HOUR);
    assert_verdict(harness, "critical e.alarm.low~");
    assert_contains(harness_finding(harness, "e.alarm.low"), "v was 17 V, below 20 V");
    assert_string_equal(harness_value(harness, "e.v"), "17 stale");
    assert_string_equal(harness_value(harness, "e.alarm.low"), "true stale");
    assert_int_equal(age_of(harness, "e.alarm.low"), 106 + 3600);
    harness_wait(harness, HOUR);
    boot(harness, HOUR);
    volts(harness, 22, 30);
    assert_verdict(harness, "critical e.alarm.low");
    assert_changes(harness, "");
    volts(harness, 23, 1);
    assert_changes(harness, "cleared e.alarm.low; ");
    harness_wait(harness, SECONDS(2));
    boot(harness, HOUR);
    assert_verdict(harness, "ok");
    harness_free(harness);
}

static void a_delay_adds_up_over_short_wakes_and_the_alarm_is_raised_once(void **state)
{
    for (int clean = 0; clean < 2; clean++) {
        struct harness *harness = healthy(LOW("for: 300"));

        volts(harness, 19, 181);
        if (clean)
            harness_stop(harness);
        boot(harness, HOUR);
        volts(harness, 19, 120);
        assert_verdict(harness, "warning e.unknown");
        volts(harness, 19, clean ? 1 : 31);
        assert_verdict(harness, "critical e.alarm.low");
        for (int wake = 0; wake < 5; wake++) {
            volts(harness, 19, 180);
            boot(harness, HOUR);
        }
        assert_changes(harness, "raised e.unknown; cleared e.unknown; raised e.alarm.low; ");
        harness_free(harness);
    }
}

static void a_suspend_pauses_a_delay_even_of_a_value_that_comes_on_change(void **state)
{
    struct harness *harness =
        healthy(ECU("on_change", "alarms: {low: {signal: v, below: 20, for: 30}}"));

    volts(harness, 19, 11);
    harness_suspend(harness, HOUR);
    assert_string_equal(harness_value(harness, "e.v"), "19 stale");
    volts(harness, 19, 20);
    assert_changes(harness, "");
    volts(harness, 19, 1);
    assert_changes(harness, "raised e.alarm.low; ");
    harness_free(harness);
}

static void a_healthy_wake_is_provisional_and_announces_nothing(void **state)
{
    static const char *const configs[] = {ECU("1", ""), LOW("for: 10")};

    for (size_t i = 0; i < 2 * ARRAY_LENGTH(configs); i++) {
        struct harness *harness = healthy(configs[i / 2]);

        if (i % 2)
            harness_suspend(harness, SECONDS(45));
        else
            boot(harness, HOUR);
        harness_wait(harness, SECONDS(2));
        reply_health(&harness->replies, &harness->node.health, UINT64_MAX, 0, harness->now);
        assert_contains(harness_replies(harness),
                        "\"provisional\":true,\"last_level\":\"ok\",\"asleep");
        harness_keep_hearing(harness, "18FF0000#18", 3);
        assert_true(is_provisional(harness));
        harness_hear(harness, NO_CODES);
        assert_false(is_provisional(harness));
        assert_verdict(harness, "ok");
        assert_changes(harness, "");
        harness_free(harness);
    }
}

static void a_first_start_has_no_last_level(void **state)
{
    struct harness *harness = harness_start(ECU("1", ""));

    reply_health(&harness->replies, &harness->node.health, UINT64_MAX, 0, harness->now);
    assert_contains(harness_replies(harness), "\"provisional\":true,\"last_level\":null");
    harness_free(harness);
}

static void a_device_that_died_meanwhile_is_announced_once_and_then_remembered(void **state)
{
    struct harness *harness = healthy(ECU("1", ""));

    harness_suspend(harness, HOUR);
    harness_wait(harness, MILLISECONDS(3499));
    assert_verdict(harness, "critical e.offline?");
    harness_wait(harness, SECONDS(2));
    assert_changes(harness, "raised e.offline; ");
    boot(harness, HOUR);
    assert_verdict(harness, "critical e.offline");
    assert_contains(harness_finding(harness, "e.offline"), "its last readings were v 24 V");
    harness_wait(harness, HOUR);
    assert_changes(harness, "");
    harness_free(harness);
}

static void a_link_gets_5_seconds_and_the_devices_their_time_after_that(void **state)
{
    for (int late = 4; late <= 5; late++) {
        struct harness *harness = healthy(ECU("1", ""));

        boot(harness, HOUR);
        health_set_trouble(&harness->node.health, TROUBLE_DOWN, "down", harness->now);
        harness_wait(harness, SECONDS(late));
        assert_changes(harness, late < 5 ? "" : "raised bus.down; raised e.offline; ");
        health_set_trouble(&harness->node.health, TROUBLE_DOWN, NULL, harness->now);
        harness_wait(harness, SECONDS(2));
        volts(harness, 24, 20);
        assert_changes(harness, late < 5 ? "" : "cleared bus.down; cleared e.offline; ");
        harness_free(harness);
    }
}

static void a_trouble_code_outlasts_a_restart_until_a_list_lacks_it(void **state)
{
    struct harness *harness = healthy(ECU("1", "sleeps: true"));

    harness_keep_hearing(harness, "18FF0000#18 " CODE, 3);
    boot(harness, HOUR);
    harness_wait(harness, HOUR);
    assert_verdict(harness, "critical e.fault.100.1~");
    assert_string_equal(harness_faults(harness, "e"), "100/1 stale");
    volts(harness, 24, 1);
    assert_changes(harness, "raised e.fault.100.1; cleared e.fault.100.1; ");
    harness_free(harness);
}

static void lost_frames_do_not_keep_a_flat_battery_ok(void **state)
{
    struct harness *harness = harness_start("devices: {c: {type: adel, address: 0x80}}");

    /* Each loss pauses the delay of 60 s for the second until the next frames. */
    for (int second = 0; second < 65; second++) {
        if (second % 40 == 20)
            node_frames_lost(&harness->node, harness->now);
        harness_keep_hearing(harness, "18FF0E80#0C0000 18FF2480#0000 18FF0A80#2823", 1);
        assert_int_equal(*harness_finding(harness, "c.alarm.low_voltage") != '\0', second >= 62);
    }
    harness_free(harness);
}

static void a_delay_that_was_cut_short_stays_unknown_until_a_reading_decides_it(void **state)
{
    static const char *const configs[] = {LOW("for: 120"),
                                          ECU("on_change", RULE("below: 20, for: 120"))};

    for (size_t i = 0; i < 2 * ARRAY_LENGTH(configs); i++) {
        struct harness *harness = healthy(configs[i / 2]);

        volts(harness, 19, 30);
        volts(harness, NOT_AVAILABLE, (int)(i % 2));
        harness_wait(harness, HOUR);
        assert_verdict(harness, "warning e.unknown~");
        volts(harness, 18, 8);
        assert_contains(harness_finding(harness, "e.unknown"), "v is 18 V");
        harness_wait(harness, HOUR);
        boot(harness, HOUR);
        assert_verdict(harness, "warning e.unknown~");
        assert_contains(harness_finding(harness, "e.unknown"), "v was 18 V");
        assert_changes(harness, "raised e.unknown; ");
        volts(harness, 24, 1);
        assert_verdict(harness, "ok");
        assert_changes(harness, "cleared e.unknown; ");
        harness_free(harness);
    }
}

static void a_dip_that_is_over_by_the_next_boot_is_not_announced(void **state)
{
    struct harness *harness = healthy(LOW("for: 120"));

    volts(harness, 19, 30);
    restart(harness, NULL);
    assert_verdict(harness, "warning e.unknown~?");
    volts(harness, 24, 60);
    assert_changes(harness, "");
    harness_free(harness);
}

static void an_engine_that_returns_with_another_frame_first_is_not_unknown(void **state)
{
    for (int silence = 6; silence < 40; silence++) {
        struct harness *harness =
            harness_start("devices: {e: {type: j1939-power, address: 0, sleeps: true}}");

        harness_keep_hearing(harness, "18FEF700#FFFFFFFF1801FFFF " NO_CODES, 20);
        harness_wait(harness, SECONDS(silence));
        harness_hear(harness, "0CF00400#FFFFFF0000FFFFFF");
        harness_keep_hearing(harness, "18FEF700#FFFFFFFF1801FFFF " NO_CODES, 20);
        assert_changes(harness, "");
        harness_wait(harness, SECONDS(silence));
        harness_keep_hearing(harness, "0CF00400#FFFFFF0000FFFFFF " NO_CODES, 12);
        assert_changes(harness, "raised e.unknown; ");
        harness_free(harness);
    }
}

static void a_changed_rule_is_treated_alike_at_a_reload_and_at_a_restart(void **state)
{
    static const struct {
        const char *yaml;
        const char *changes;
    } cases[] = {
        {LOW("clear: 22, for: 600"), ""},
        {ECU("1", RULE("below: 18")), ""},
        {ECU("1", RULE("below: 16, clear: 17")), ""},
        {ECU("1", RULE("below: 16")), "withdrawn e.alarm.low; "},
        {ECU("1", "sleeps: true"), "withdrawn e.alarm.low; "},
        {ECU("1", "sleeps: true, alarms: {low: {signal: v, below: 20}}"), "raised e.alarm.low; "},
        {"devices: {other: {type: j1939, address: 0, sleeps: true}}", "withdrawn e.alarm.low; "},
    };

    for (size_t i = 0; i < 2 * ARRAY_LENGTH(cases); i++) {
        struct harness *harness = flat();

        (i % 2 ? restart : harness_reload)(harness, cases[i / 2].yaml);
        assert_changes(harness, cases[i / 2].changes);
        volts(harness, 17, 5);
        assert_changes(harness, "");
        harness_free(harness);
    }
}

static void a_changed_delay_keeps_the_time_that_has_run(void **state)
{
    struct harness *harness = healthy(LOW("for: 120"));

    volts(harness, 19, 10);
    harness_reload(harness, LOW("for: 14"));
    volts(harness, 19, 4);
    assert_changes(harness, "");
    volts(harness, 19, 1);
    assert_changes(harness, "raised e.alarm.low; ");
    harness_free(harness);
}

static void unknown_is_withdrawn_with_the_alarm_that_it_was_about(void **state)
{
    for (int i = 0; i < 4; i++) {
        struct harness *harness =
            healthy("devices: {e: {type: j1939, address: 0, signals: {v: {pgn: 0xFF00, byte: 0, "
                    "bits: 8}}, " RULE("below: 20, for: 120") "}}");

        volts(harness, i < 2 ? 19 : NOT_AVAILABLE, 30);
        harness_wait(harness, HOUR);
        restart(harness, NULL);
        assert_changes(harness, "raised e.unknown; ");
        (i % 2 ? restart : harness_reload)(
            harness, "devices: {e: {type: j1939, address: 0, signals: {v: {pgn: 0xFF00, byte: 0, "
                     "bits: 8}}, sleeps: true}}");
        assert_changes(harness, "withdrawn e.unknown; ");
        harness_free(harness);
    }
}

static void a_setting_that_changed_while_the_box_was_off_is_noticed(void **state)
{
    struct harness *harness =
        harness_start("devices: {c: {type: adel, address: 0x80, sleeps: true}}");

    harness->remembers = true;
    harness_hear(harness, "18FF2080#8813");
    harness_wait(harness, SECONDS(2));
    boot(harness, HOUR);
    harness_hear(harness, "18FF2080#B80B");
    assert_changes(harness, "setting c.config.max_charge_current; ");
    harness_wait(harness, SECONDS(2));
    boot(harness, HOUR);
    harness_hear(harness, "18FF2080#B80B");
    assert_changes(harness, "");
    harness_free(harness);
}

static void a_remembered_value_allows_no_write_and_confirms_none(void **state)
{
    struct harness *harness = harness_start("devices: {c: {type: adel, address: 0x80}}");

    harness_hear(harness, "18FF0D80#0000 18FF0E80#0C0000 18FF0A80#5235C409");
    assert_contains(harness_write(harness, "set c.config.bulk_voltage=2.3 --dry-run"),
                    "\"ok\":true");
    restart(harness, NULL);
    harness_keep_hearing(harness, "18FF0A80#5235C409", 2);
    assert_contains(harness_write(harness, "set c.config.bulk_voltage=2.3 --dry-run"),
                    "precondition");
    harness_free(harness);

    /* This equalizer never hears us, and had a charge of 100 % before the write. */
    harness = harness_start("devices: {v: {type: vanner80}}");
    harness_hear(harness, "18FFD91E#02FFFF9600F40100");
    restart(harness, NULL);
    harness_keep_hearing(harness, "18FFD61E#A00A4015007D007D", 2);
    assert_string_equal(harness_write(harness, "set v.battery_12v.soc=100"), "");
    harness_keep_hearing(harness, "18FFD61E#A00A4015007D007D", 1);
    harness_keep_hearing(harness, "18FFD61E#A00A4015007D007D 18FFD91E#02FFFF9600E80300", 40);
    assert_contains(harness_replies(harness), "\"error\":\"unconfirmed\"");
    harness_free(harness);
}

static void an_optional_device_is_missed_only_once_this_box_has_heard_it(void **state)
{
    struct harness *harness = harness_start(
        "devices: {e: {type: j1939, address: 0, sleeps: true}, c: {type: adel, address: 0xBF, "
        "optional: true}, s: {type: vanner-sensor, address: 16, sleeps: true, awake_with: e, "
        "optional: true}}");

    harness->remembers = true;
    harness_wait(harness, HOUR);
    assert_int_equal(harness->attempts, 0);
    harness_keep_hearing(harness, NO_CODES, 60);
    boot(harness, HOUR);
    harness_keep_hearing(harness, NO_CODES, 60);
    assert_changes(harness, "");
    reply_health(&harness->replies, &harness->node.health, UINT64_MAX, 0, harness->now);
    assert_string_equal(harness_replies(harness), "{\"ok\":true,\"level\":\"ok\",\"asleep\":[],"
                                                  "\"absent\":[\"c\",\"s\"],\"findings\":[]}\n");
    harness_hear(harness, "18FFD710#FFFF98FF5401 18FF0ABF#5235C409");
    harness_wait(harness, SECONDS(2));
    boot(harness, HOUR);
    harness_keep_hearing(harness, NO_CODES, 60);
    assert_verdict(harness, "critical c.offline s.offline");
    harness_free(harness);
}

static void acknowledge(struct harness *harness, const char *id, usec lasts)
{
    const struct finding *finding = health_finding(&harness->node.health, id);

    health_acknowledge(
        &harness->node.health, finding,
        &(struct acknowledgment){.given = harness->now, .lasts = lasts, .level = finding->level},
        harness->now);
}

static void an_acknowledgment_outlasts_a_power_cut_and_ends_on_time(void **state)
{
    struct harness *harness = flat();

    acknowledge(harness, "e.alarm.low", 3 * HOUR);
    assert_verdict(harness, "ok e.alarm.low");
    harness_wait(harness, SECONDS(2));
    boot(harness, HOUR - SECONDS(2));
    harness_wait(harness, 2 * HOUR - 1);
    assert_verdict(harness, "ok e.alarm.low~");
    harness_wait(harness, 1);
    assert_verdict(harness, "critical e.alarm.low~");
    assert_changes(harness, "due again e.alarm.low; ");
    harness_free(harness);
}

static void an_acknowledgment_ends_when_its_finding_clears_or_gets_worse(void **state)
{
    struct harness *harness = healthy(ECU("1", "alarms: {low: {signal: v, below: 20}}"));

    volts(harness, 19, 1);
    acknowledge(harness, "e.alarm.low", HOUR);
    harness_hear(harness, CODE);
    assert_verdict(harness, "critical e.fault.100.1 e.alarm.low");
    volts(harness, 24, 1);
    volts(harness, 19, 1);
    assert_verdict(harness, "warning e.alarm.low");
    acknowledge(harness, "e.alarm.low", HOUR);
    harness_reload(harness, LOW(""));
    assert_verdict(harness, "critical e.alarm.low");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flat_battery_is_critical_after_a_power_cut_with_its_last_reading),
        cmocka_unit_test(a_delay_adds_up_over_short_wakes_and_the_alarm_is_raised_once),
        cmocka_unit_test(a_suspend_pauses_a_delay_even_of_a_value_that_comes_on_change),
        cmocka_unit_test(a_healthy_wake_is_provisional_and_announces_nothing),
        cmocka_unit_test(a_first_start_has_no_last_level),
        cmocka_unit_test(a_device_that_died_meanwhile_is_announced_once_and_then_remembered),
        cmocka_unit_test(a_link_gets_5_seconds_and_the_devices_their_time_after_that),
        cmocka_unit_test(a_trouble_code_outlasts_a_restart_until_a_list_lacks_it),
        cmocka_unit_test(lost_frames_do_not_keep_a_flat_battery_ok),
        cmocka_unit_test(a_delay_that_was_cut_short_stays_unknown_until_a_reading_decides_it),
        cmocka_unit_test(a_dip_that_is_over_by_the_next_boot_is_not_announced),
        cmocka_unit_test(an_engine_that_returns_with_another_frame_first_is_not_unknown),
        cmocka_unit_test(a_changed_rule_is_treated_alike_at_a_reload_and_at_a_restart),
        cmocka_unit_test(a_changed_delay_keeps_the_time_that_has_run),
        cmocka_unit_test(unknown_is_withdrawn_with_the_alarm_that_it_was_about),
        cmocka_unit_test(a_setting_that_changed_while_the_box_was_off_is_noticed),
        cmocka_unit_test(a_remembered_value_allows_no_write_and_confirms_none),
        cmocka_unit_test(an_optional_device_is_missed_only_once_this_box_has_heard_it),
        cmocka_unit_test(an_acknowledgment_outlasts_a_power_cut_and_ends_on_time),
        cmocka_unit_test(an_acknowledgment_ends_when_its_finding_clears_or_gets_worse),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
