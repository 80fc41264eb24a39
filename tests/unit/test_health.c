/* The verdict: its kinds of finding and their levels, alarms on values, silence and reloads. */
#include "lib/base/array.h"
#include "lib/protocol/verdict.h"
#include "tests/unit/harness.h"

#include <stdio.h>

/* An ECU whose v is in byte 0, in volts, and whose mode is in byte 1. */
#define ECU(keys)                                                                                  \
    "devices: {e: {type: j1939, address: 0, signals: {v: {pgn: 0xFF00, byte: 0, bits: 8, unit: "   \
    "V}, mode: {pgn: 0xFF00, byte: 1, bits: 8, labels: {0: run, 1: halt}}}, " keys "}}"
#define LOW(keys) ECU("alarms: {low: {signal: v, below: 20, " keys "}}")
#define NO_CODES "18FECA00#00FF00000000FFFF"
/* Code 100/1 with this lamp byte, and the lamps alone. */
#define CODE(lamps) "18FECA00#" lamps "FF64000101FFFF"
#define LAMPS(lamps) "18FECA00#" lamps "FF00000000FFFF"
#define FINE "18FF0000#1800 "
#define NOT_AVAILABLE 0xFF
#define WEEK SECONDS(7 * 24 * 3600)

static void volts(struct harness *harness, unsigned value, int seconds)
{
    char frames[80];

    snprintf(frames, sizeof frames, "18FF0000#%02X00 " NO_CODES, value);
    harness_keep_hearing(harness, frames, seconds);
}

static struct harness *healthy(const char *yaml)
{
    struct harness *harness = harness_start(yaml);

    volts(harness, 24, 3);
    assert_verdict(harness, "ok");
    assert_changes(harness, "");
    return harness;
}

static const char *reply(struct harness *harness, uint64_t devices)
{
    reply_health(&harness->replies, &harness->node.health, devices, harness->now, harness->now);
    return harness_replies(harness);
}

static void an_alarm_goes_on_after_its_delay_and_off_past_clear(void **state)
{
    struct harness *harness =
        healthy(LOW("clear: 22, for: 10, level: critical, advice: Charge it."));

    volts(harness, 20, 30);
    volts(harness, 19, 10);
    assert_string_equal(harness_value(harness, "e.alarm.low"), "false ok");
    volts(harness, 19, 1);
    assert_string_equal(harness_value(harness, "e.alarm.low"), "true ok");
    volts(harness, 18, 2);
    assert_string_equal(reply(harness, 1),
                        "{\"ok\":true,\"level\":\"critical\",\"asleep\":[],\"findings\":[{\"id\":"
                        "\"e.alarm.low\",\"device\":\"e\",\"level\":\"critical\",\"age\":2,"
                        "\"text\":\"v is 18 V, below 20 V\",\"advice\":\"Charge it.\"}]}\n");
    volts(harness, 22, 30);
    assert_contains(harness_finding(harness, "e.alarm.low"), "v is 22 V, after being below 20 V");
    volts(harness, 23, 1);
    assert_changes(harness, "raised e.alarm.low; cleared e.alarm.low; ");
    volts(harness, 21, 30);
    assert_verdict(harness, "ok");
    harness_free(harness);
}

static void the_defaults_are_a_warning_at_once_that_clears_at_the_limit(void **state)
{
    struct harness *harness =
        healthy(ECU("alarms: {high: {signal: v, above: 30}, halted: {signal: mode, is: halt}}"));

    volts(harness, 30, 5);
    assert_verdict(harness, "ok");
    volts(harness, 31, 1);
    assert_verdict(harness, "warning e.alarm.high");
    harness_hear(harness, "18FF0000#1E01");
    assert_verdict(harness, "warning e.alarm.halted");
    assert_contains(harness_finding(harness, "e.alarm.halted"), "mode is halt |");
    harness_free(harness);
}

static void only_a_good_reading_sets_the_delay_back_and_all_else_pauses_it(void **state)
{
    struct harness *harness = healthy(LOW("for: 20"));

    volts(harness, 19, 20);
    volts(harness, 24, 1);
    volts(harness, 19, 5); /* 5 s, up to the next frame */
    volts(harness, NOT_AVAILABLE, 60);
    volts(harness, 19, 3); /* 2 s, and the last reading's lifetime of 3.5 s */
    harness_keep_hearing(harness, NO_CODES, 60);
    assert_string_equal(harness_value(harness, "e.alarm.low"), "false stale");
    volts(harness, 19, 3); /* the same */
    harness_wait(harness, WEEK);
    volts(harness, 19, 4); /* 3 s, which makes 19 */
    /* The last reading is still current when the delay ends, but nothing says that it holds. */
    harness_wait(harness, WEEK);
    assert_lacks(harness_changes(harness), "alarm");
    volts(harness, 19, 1);
    assert_verdict(harness, "warning e.alarm.low");
    harness_free(harness);
}

static void a_value_that_comes_on_change_needs_no_frame_to_end_the_delay(void **state)
{
    struct harness *harness =
        healthy("devices: {e: {type: j1939, address: 0, signals: {v: {pgn: 0xFF00, byte: 0, bits: "
                "8, period: on_change}}, alarms: {low: {signal: v, below: 20, for: 10}}}}");

    volts(harness, 19, 1);
    harness_wait(harness, SECONDS(10) - 1);
    assert_verdict(harness, "ok");
    harness_wait(harness, 1);
    assert_verdict(harness, "warning e.alarm.low");
    harness_free(harness);
}

static void an_alarm_can_follow_another_and_the_worst_comes_first(void **state)
{
    struct harness *harness =
        healthy(ECU("alarms: {long: {signal: alarm.low, is: true, for: 5, level: "
                    "critical}, low: {signal: v, below: 20}}"));

    volts(harness, 19, 5);
    assert_verdict(harness, "warning e.alarm.low");
    volts(harness, 19, 1);
    assert_verdict(harness, "critical e.alarm.long e.alarm.low");
    harness_hear(harness, FINE);
    assert_verdict(harness, "ok");
    harness_free(harness);
}

static void silence_clears_nothing(void **state)
{
    struct harness *harness = healthy(LOW("clear: 22, for: 5"));

    harness_keep_hearing(harness, "18FF0000#1300 " CODE("04"), 6);
    harness_changes(harness);
    size_t verdicts = harness->verdicts;
    harness_wait(harness, WEEK);
    assert_verdict(harness, "critical e.offline e.fault.100.1~ e.alarm.low~");
    assert_true(harness->verdicts > verdicts);
    assert_changes(harness, "raised e.offline; ");
    assert_string_equal(harness_value(harness, "e.alarm.low"), "true stale");
    assert_contains(harness_finding(harness, "e.alarm.low"), "v was 19 V");
    assert_contains(harness_finding(harness, "e.offline"), "v 19 V");
    assert_contains(reply(harness, 1), "\"stale\":true");
    harness_hear(harness, "18FF0000#1500");
    assert_contains(harness_verdict(harness), "critical e.fault.100.1~ e.alarm.low ");
    volts(harness, 24, 1);
    assert_verdict(harness, "ok");
    harness_free(harness);
}

static void an_alarm_whose_input_is_not_available_stays(void **state)
{
    struct harness *harness = healthy(LOW("for: 0"));

    volts(harness, 19, 1);
    size_t verdicts = harness->verdicts;
    volts(harness, NOT_AVAILABLE, 600);
    assert_verdict(harness, "warning e.alarm.low~");
    assert_int_equal(harness->verdicts, verdicts + 1);
    volts(harness, 24, 1);
    assert_changes(harness, "raised e.alarm.low; cleared e.alarm.low; ");
    harness_free(harness);
}

static void what_is_not_known_is_a_warning_after_5_seconds(void **state)
{
    struct harness *harness = healthy(LOW("for: 0"));

    volts(harness, NOT_AVAILABLE, 5);
    assert_verdict(harness, "ok");
    volts(harness, NOT_AVAILABLE, 1);
    assert_contains(harness_finding(harness, "e.unknown"),
                    "warning: Not known of e: alarm.low (unavailable)");
    harness_wait(harness, WEEK);
    assert_verdict(harness, "critical e.offline e.unknown~");
    volts(harness, 24, 1);
    assert_verdict(harness, "ok");
    harness_keep_hearing(harness, FINE, 60);
    assert_contains(harness_finding(harness, "e.unknown"), "its faults");
    harness_free(harness);
}

static void a_device_that_was_never_heard_is_offline_and_logged_once_that_is_sure(void **state)
{
    struct harness *harness = harness_start(ECU(""));

    assert_verdict(harness, "critical e.offline?");
    assert_changes(harness, "");
    harness_wait(harness, SECONDS(2));
    assert_verdict(harness, "critical e.offline");
    assert_changes(harness, "raised e.offline; ");
    assert_contains(harness_finding(harness, "e.offline"), "address is 0x00");
    assert_contains(harness_finding(harness, "e.offline"), "supply");
    assert_contains(harness_finding(harness, "e.offline"), "canbatt discover");
    harness_hear(harness, FINE);
    assert_verdict(harness, "warning e.unknown?");
    harness_free(harness);
}

static void a_lamp_is_a_finding_unless_a_code_explains_it(void **state)
{
    static const char *const cases[][3] = {
        {ECU(""), LAMPS("10"), "critical e.lamp.red"},
        {ECU(""), LAMPS("04"), "warning e.lamp.amber"},
        {ECU(""), LAMPS("01"), "warning e.lamp.protect"},
        {ECU(""), LAMPS("40"), "warning e.lamp.mil"},
        {ECU(""), CODE("55"), "critical e.fault.100.1"},
        {ECU(""), CODE("00"), "critical e.fault.100.1"},
        {ECU(""), "1CECFF00#200A0002FFCAFE00 1CEBFF00#0100FF6400010164 1CEBFF00#02000101FFFFFFFF",
         "critical e.fault.100.1"},
        {ECU("faults: [{spn: 100, fmi: 1, text: oil}]"), CODE("04"), "critical e.fault.100.1"},
        {ECU("faults: [{spn: 100, fmi: 1, level: warning}]"), CODE("04"), "warning e.fault.100.1"},
        {ECU("faults: [{spn: 100, fmi: 1, level: warning}]"), CODE("10"),
         "critical e.lamp.red e.fault.100.1"},
        {ECU("faults: [{spn: 100, fmi: 1, level: ignore}]"), CODE("04"), "ok"},
        {ECU("faults: [{spn: 100, fmi: 1, level: ignore}]"), CODE("10"), "critical e.lamp.red"},
        {ECU("faults: [{spn: 100, fmi: 2, level: ignore}]"), CODE("04"), "critical e.fault.100.1"},
        {ECU("alarms: {lamp.mil: {level: ignore}}"), LAMPS("40"), "ok"},
    };

    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct harness *harness = healthy(cases[i][0]);

        harness_hear(harness, cases[i][1]);
        assert_verdict(harness, cases[i][2]);
        harness_hear(harness, NO_CODES);
        assert_verdict(harness, "ok");
        harness_free(harness);
    }
}

static void a_lamp_that_gets_its_code_has_not_cleared(void **state)
{
    struct harness *harness = healthy(ECU(""));

    harness_hear(harness, LAMPS("10") " " CODE("10"));
    assert_changes(harness, "raised e.lamp.red; explained e.lamp.red; raised e.fault.100.1; ");
    harness_free(harness);
}

static void what_is_ignored_is_a_value_but_no_finding_or_event(void **state)
{
    struct harness *harness = healthy(ECU("alarms: {low: {signal: v, below: 20, level: ignore}}, "
                                          "faults: [{spn: 100, fmi: 1, level: ignore}]"));
    size_t verdicts = harness->verdicts;

    harness_keep_hearing(harness, "18FF0000#1300 " CODE("04"), 10);
    assert_string_equal(harness_value(harness, "e.alarm.low"), "true ok");
    assert_string_equal(harness_faults(harness, "e"), "100/1 ok");
    volts(harness, 24, 1);
    volts(harness, NOT_AVAILABLE, 60);
    assert_lacks(harness_events(harness), "\"event\":\"fault\"");
    assert_changes(harness, "");
    assert_int_equal(harness->verdicts, verdicts);
    harness_free(harness);
}

static void a_reload_keeps_the_delay_and_the_state_of_an_unchanged_alarm(void **state)
{
    struct harness *harness = healthy(LOW("clear: 22, for: 10"));

    volts(harness, 19, 6);
    harness_reload(harness,
                   ECU("alarms: {first: {signal: v, above: 99}, low: {signal: v, below: 20, "
                       "clear: 22, for: 10}}"));
    volts(harness, 19, 4);
    assert_verdict(harness, "ok");
    volts(harness, 19, 1);
    volts(harness, 21, 7);
    assert_changes(harness, "raised e.alarm.low; ");
    harness_reload(harness, LOW("clear: 22, for: 10, text: Flat"));
    assert_changes(harness, "");
    assert_contains(reply(harness, 1), "\"age\":7,\"text\":\"Flat: v is 21 V");
    harness_reload(harness, LOW("clear: 22, for: 10, level: critical"));
    assert_changes(harness, "raised e.alarm.low; ");
    harness_wait(harness, WEEK);
    harness_reload(harness, LOW("clear: 22, for: 10, level: critical"));
    assert_verdict(harness, "critical e.offline e.alarm.low~");
    harness_free(harness);
}

static void a_reload_withdraws_an_alarm_that_the_last_reading_no_longer_bears_out(void **state)
{
    static const char *const after[] = {
        ECU(""),
        LOW("for: 10, level: ignore"),
        ECU("alarms: {low: {signal: v, below: 18, clear: 18.5, for: 10}}"),
        ECU("alarms: {low: {signal: v, above: 20, for: 10}}"),
        "devices: {e: {type: j1939, address: 0, signals: {v: {pgn: 0xFF00, byte: 0, bits: 8, unit: "
        "V, resolution: 2}}, alarms: {low: {signal: v, below: 20, for: 10}}}}",
        "devices: {other: {type: j1939, address: 1, sleeps: true}}",
    };

    for (size_t i = 0; i < ARRAY_LENGTH(after); i++) {
        struct harness *harness = healthy(LOW("for: 10"));

        volts(harness, 19, 11);
        harness_reload(harness, after[i]);
        volts(harness, 19, 5);
        assert_changes(harness, "raised e.alarm.low; withdrawn e.alarm.low; ");
        harness_free(harness);
    }
}

static void each_trouble_of_the_bus_has_its_level_and_concerns_every_device(void **state)
{
    static const char *const verdicts[TROUBLE_COUNT] = {
        "critical bus.down",   "warning bus.settings",     "warning bus.errors",
        "warning bus.stalled", "warning bus.address_lost", "warning bus.address_conflict"};
    struct harness *harness = healthy(LOW("for: 0"));
    struct health *health = &harness->node.health;

    for (enum bus_trouble trouble = 0; trouble < TROUBLE_COUNT; trouble++) {
        health_set_trouble(health, trouble, "down", harness->now);
        health_update(health, harness->now);
        assert_verdict(harness, verdicts[trouble]);
        assert_contains(reply(harness, 0), "\"device\":null");
        health_set_trouble(health, trouble, NULL, harness->now);
    }
    volts(harness, 19, 1);
    assert_verdict(harness, "warning e.alarm.low");
    assert_contains(reply(harness, 0), "\"level\":\"ok\",\"asleep\":[],\"findings\":[]");
    harness_free(harness);
}

static void silence_well_into_a_critical_delay_is_no_all_clear(void **state)
{
    struct harness *harness = healthy(ECU("sleeps: true, alarms: {low: {signal: v, below: 20, for: "
                                          "120, level: critical, advice: Charge it.}}"));

    /* An engine start that fails, and the key is turned off. */
    volts(harness, 18, 10);
    harness_wait(harness, WEEK);
    assert_verdict(harness, "ok");
    volts(harness, 18, 16);
    harness_wait(harness, WEEK);
    assert_verdict(harness, "warning e.unknown~");
    assert_contains(harness_finding(harness, "e.unknown"),
                    "during the delay of alarm.low: v was 18 V, below 20 V | Charge it.");
    volts(harness, 24, 1);
    harness_wait(harness, WEEK);
    assert_verdict(harness, "ok");
    harness_free(harness);
}

static void a_changed_limit_does_not_erase_what_a_silent_device_last_said(void **state)
{
    struct harness *harness = healthy(ECU("sleeps: true, alarms: {low: {signal: v, below: 20}}"));

    volts(harness, 18, 1);
    harness_wait(harness, WEEK);
    harness_reload(harness, ECU("sleeps: true, alarms: {low: {signal: v, below: 21, for: 5}}"));
    assert_verdict(harness, "warning e.alarm.low~");
    assert_string_equal(harness_value(harness, "e.alarm.low"), "true stale");
    assert_contains(harness_finding(harness, "e.alarm.low"), "v was 18 V, below 21 V");
    harness_reload(harness, ECU("sleeps: true, alarms: {low: {signal: v, below: 17}}"));
    assert_verdict(harness, "ok");
    harness_free(harness);
}

static void a_reading_from_before_a_flag_is_not_given_as_its_cause(void **state)
{
    struct harness *harness = harness_start("devices: {v: {type: vanner80}}");

    harness_hear(harness, "18FFD61E#A00A4015007D007D");
    harness_wait(harness, SECONDS(3));
    harness_hear(harness, "18FFD41E#00100114FFFFFFFF");
    assert_contains(harness_finding(harness, "v.alarm.under_voltage"),
                    "battery_24v.voltage was 27.2 V before that");
    harness_hear(harness, "18FFD61E#6C07D80E007D007D");
    assert_contains(harness_finding(harness, "v.alarm.under_voltage"),
                    "battery_24v.voltage is 19 V |");
    harness_free(harness);
}

static void the_advice_under_a_red_lamp_starts_with_stopping(void **state)
{
    struct harness *harness = healthy(ECU(""));

    harness_hear(harness, CODE("04"));
    assert_lacks(harness_finding(harness, "e.fault.100.1"), "stop");
    harness_hear(harness, CODE("10"));
    assert_contains(harness_finding(harness, "e.fault.100.1"),
                    "| The red stop lamp is on: first stop");
    harness_free(harness);
}

static void a_value_that_comes_only_on_request_can_outlast_a_delay(void **state)
{
    struct harness *harness = healthy(LOW("for: 30"));

    /* Each answer is current for 3.5 s of the 5 s until the next. */
    for (int second = 0; second < 60; second++) {
        if (second == 40)
            assert_lacks(harness_verdict(harness), "e.alarm.low");
        harness_keep_hearing(harness, NO_CODES, 1);
        if (strstr(harness_sent(harness), "18EA00FB#00FF00"))
            harness_hear(harness, "18FF0000#1200");
    }
    assert_contains(harness_verdict(harness), "e.alarm.low");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_that_comes_only_on_request_can_outlast_a_delay),
        cmocka_unit_test(silence_well_into_a_critical_delay_is_no_all_clear),
        cmocka_unit_test(a_changed_limit_does_not_erase_what_a_silent_device_last_said),
        cmocka_unit_test(a_reading_from_before_a_flag_is_not_given_as_its_cause),
        cmocka_unit_test(the_advice_under_a_red_lamp_starts_with_stopping),
        cmocka_unit_test(an_alarm_goes_on_after_its_delay_and_off_past_clear),
        cmocka_unit_test(the_defaults_are_a_warning_at_once_that_clears_at_the_limit),
        cmocka_unit_test(only_a_good_reading_sets_the_delay_back_and_all_else_pauses_it),
        cmocka_unit_test(a_value_that_comes_on_change_needs_no_frame_to_end_the_delay),
        cmocka_unit_test(an_alarm_can_follow_another_and_the_worst_comes_first),
        cmocka_unit_test(silence_clears_nothing),
        cmocka_unit_test(an_alarm_whose_input_is_not_available_stays),
        cmocka_unit_test(what_is_not_known_is_a_warning_after_5_seconds),
        cmocka_unit_test(a_device_that_was_never_heard_is_offline_and_logged_once_that_is_sure),
        cmocka_unit_test(a_lamp_is_a_finding_unless_a_code_explains_it),
        cmocka_unit_test(a_lamp_that_gets_its_code_has_not_cleared),
        cmocka_unit_test(what_is_ignored_is_a_value_but_no_finding_or_event),
        cmocka_unit_test(a_reload_keeps_the_delay_and_the_state_of_an_unchanged_alarm),
        cmocka_unit_test(a_reload_withdraws_an_alarm_that_the_last_reading_no_longer_bears_out),
        cmocka_unit_test(each_trouble_of_the_bus_has_its_level_and_concerns_every_device),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
