/* What stays current long after a message has stopped, and what is asked for meanwhile. */
#include "tests/unit/harness.h"

#include <stdio.h>

#define ECU "devices: {e: {type: j1939, address: 0}}"
#define RUNNING "0CF00400#FF"
#define HEALTHY "18FECA00#00FF00000000FFFF"
#define ASK_DM1 "18EA00FB#CAFE00"
#define BROKEN_DM1 "1CECFF00#200A0002FFCAFE00 1CEBFF00#0110FF6E00000164"
#define CHARGER "devices: {c: {type: adel, address: 0x80}}"
#define READING "18FF0A80#D06BC409FFFFFFFF"
#define MAP_REQUEST "18FFD4FB#80FFFFFFFFFFFFFF"
#define EQUALIZER "devices: {v: {type: vanner80}}"
#define VOLTAGES "18FFD61E#A00A4015007D007D"
#define AUX_FAULT "18FF001A#02E803C05D5235FF 18FECA1A#04FF00F1E301FFFF"

static void a_fault_list_that_is_not_renewed_goes_stale_and_is_asked_for(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, RUNNING " " HEALTHY);
    harness_sent(harness);
    harness_keep_hearing(harness, RUNNING, 33);
    assert_string_equal(harness_faults(harness, "e"), "ok");
    assert_int_equal(count_of(harness_sent(harness), ASK_DM1), 3);
    harness_keep_hearing(harness, RUNNING, 1);
    assert_string_equal(harness_faults(harness, "e"), "stale");
    assert_string_equal(harness_value(harness, "e.lamp.red"), "false stale");
    harness_reload(harness, ECU);
    assert_string_equal(harness_faults(harness, "e"), "stale");
    harness_keep_hearing(harness, RUNNING, 3600);
    harness_sent(harness);
    harness_keep_hearing(harness, RUNNING, 1600);
    assert_int_equal(count_of(harness_sent(harness), ASK_DM1), 10);
    harness_hear(harness, HEALTHY);
    assert_string_equal(harness_faults(harness, "e"), "ok");
    harness_keep_hearing(harness, RUNNING, 30);
    assert_int_equal(count_of(harness_sent(harness), ASK_DM1), 1);
    harness_free(harness);
}

static void a_dm1_that_stops_goes_stale_in_listen_mode_too(void **state)
{
    struct harness *harness = harness_start("bus: {mode: listen}\n" ECU);

    harness_keep_hearing(harness, RUNNING " 18FECA00#04FFA8001F01FFFF", 10);
    harness_keep_hearing(harness, RUNNING, 34);
    assert_string_equal(harness_faults(harness, "e"), "168/31 stale");
    assert_string_equal(harness_value(harness, "e.lamp.amber"), "true stale");
    assert_string_equal(harness_sent(harness), "");
    harness_free(harness);
}

static void a_refused_question_waits_until_the_device_comes_back(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, RUNNING " 18E8FF00#03FFFFFFFBCAFE00");
    harness_sent(harness);
    harness_keep_hearing(harness, RUNNING, 2);
    assert_contains(harness_sent(harness), ASK_DM1);
    harness_hear(harness, "18E8FF00#01FFFFFFFBCAFE00");
    harness_keep_hearing(harness, RUNNING, 600);
    assert_lacks(harness_sent(harness), ASK_DM1);
    assert_string_equal(harness_faults(harness, "e"), "unknown");
    harness_wait(harness, SECONDS(31));
    harness_hear(harness, RUNNING);
    assert_contains(harness_sent(harness), ASK_DM1);
    harness_free(harness);
}

static void lamps_are_never_fresher_than_their_list(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, HEALTHY " " BROKEN_DM1 " " BROKEN_DM1);
    assert_string_equal(harness_faults(harness, "e"), "stale");
    assert_string_equal(harness_value(harness, "e.lamp.red"), "false stale");
    harness_hear(harness, HEALTHY " " BROKEN_DM1);
    harness_wait(harness, MILLISECONDS(1649));
    assert_string_equal(harness_value(harness, "e.lamp.red"), "false ok");
    harness_wait(harness, MILLISECONDS(1));
    assert_string_equal(harness_faults(harness, "e"), "stale");
    assert_string_equal(harness_value(harness, "e.lamp.red"), "false stale");
    harness_hear(harness, HEALTHY);
    node_frames_lost(&harness->node, harness->now);
    assert_string_equal(harness_value(harness, "e.lamp.red"), "false stale");
    harness_free(harness);
}

static void a_transfer_does_not_survive_lost_frames(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, BROKEN_DM1);
    node_frames_lost(&harness->node, harness->now);
    harness_hear(harness, "1CEBFF00#02000003FFFFFFFF");
    assert_string_equal(harness_faults(harness, "e"), "unknown");
    harness_hear(harness, BROKEN_DM1 " 1CEBFF00#02000003FFFFFFFF");
    assert_string_equal(harness_faults(harness, "e"), "110/0 100/0 ok");
    harness_free(harness);
}

static void nothing_of_an_offline_device_is_current(void **state)
{
    struct harness *harness =
        harness_start("devices: {v: {type: vanner80}, a: {type: axiomatic, feeds: [{source: "
                      "v.battery_12v.soc, pgn: 0xFF80, byte: 0, bits: 8}]}}");
    const struct device *device = harness->node.table->devices;

    harness_hear(harness, "18FFD91E#02FFFF9600520300 18FEEB1E#2A4551383030312A 18FEDA1E#31412A "
                          "18FECA1E#00FF00000000FFFF");
    harness_keep_hearing(harness, "18FF001A#02E803C05D5235FF", 9);
    assert_string_equal(harness_value(harness, "v.battery_12v.soc"), "85 ok");
    assert_contains(harness_sent(harness), "18FF80FB#55");
    harness_wait(harness, MILLISECONDS(500));
    assert_string_equal(harness_value(harness, "v.battery_12v.soc"), "85 stale");
    assert_string_equal(harness_value(harness, "v.device.model"), "\"EQ8001\" stale");
    assert_string_equal(harness_faults(harness, "v"), "stale");
    for (size_t i = 0; i < device->value_count; i++)
        assert_true(device->values[i].quality == QUALITY_STALE ||
                    device->values[i].quality == QUALITY_UNKNOWN);
    harness_keep_hearing(harness, "18FF001A#02E803C05D5235FF", 5);
    assert_lacks(harness_sent(harness), "18FF80");
    harness_hear(harness, VOLTAGES);
    assert_contains(harness_sent(harness), "18EA1EFB#EBFE00");
    harness_free(harness);
}

static void hear_map(struct harness *harness)
{
    for (int pgn = 0x0C; pgn <= 0x27; pgn++) {
        char frame[32];

        snprintf(frame, sizeof frame, "18FF%02X80#0000000000000000", pgn);
        harness_hear(harness, frame);
    }
}

static void on_change_values_are_asked_for_every_few_minutes(void **state)
{
    struct harness *harness = harness_start(CHARGER);

    hear_map(harness);
    for (int round = 0; round < 3; round++) {
        harness_sent(harness);
        harness_keep_hearing(harness, READING, 180);
        assert_string_equal(harness_sent(harness), MAP_REQUEST);
        hear_map(harness);
    }
    harness_keep_hearing(harness, READING, 199);
    assert_string_equal(harness_value(harness, "c.alarm.overload"), "false ok");
    harness_keep_hearing(harness, READING, 1);
    assert_string_equal(harness_value(harness, "c.alarm.overload"), "false stale");
    harness_free(harness);
}

static void on_change_values_last_while_nothing_can_be_asked(void **state)
{
    struct harness *harness = harness_start("bus: {mode: listen}\n" CHARGER);

    hear_map(harness);
    harness_keep_hearing(harness, READING, 3600);
    assert_string_equal(harness_value(harness, "c.alarm.overload"), "false ok");
    harness_reload(harness, CHARGER);
    assert_string_equal(harness_value(harness, "c.alarm.overload"), "false stale");
    harness_free(harness);
}

static void values_that_go_stale_are_asked_for_at_once_after_a_long_back_off(void **state)
{
    struct harness *harness = harness_start(CHARGER);

    harness_keep_hearing(harness, READING " 18FF0C80#02", 1000);
    harness_sent(harness);
    node_frames_lost(&harness->node, harness->now);
    harness_wait(harness, MILLISECONDS(1));
    assert_contains(harness_sent(harness), MAP_REQUEST);
    harness_free(harness);
}

static void an_ecu_is_asked_for_its_missing_signals_but_never_to_clear_faults(void **state)
{
    struct harness *harness = harness_start(
        "devices: {e: {type: j1939, address: 0, signals: {"
        "a: {pgn: 65271, byte: 4, bits: 16}, b: {pgn: 65165, byte: 0, bits: 16, period: on_change},"
        "c: {pgn: 65235, byte: 0, bits: 8}, d: {pgn: 65228, byte: 0, bits: 8},"
        "f: {pgn: 65253, byte: 0, bits: 8}}}}");

    harness_hear(harness, "18FEF700#FFFFFFFF0A01FFFF");
    const char *sent = harness_sent(harness);
    assert_contains(sent, "18EA00FB#8DFE00");
    assert_lacks(sent, "#E5FE00");
    harness_hear(harness, "18E8FF00#01FFFFFFFB8DFE00");
    harness_keep_hearing(harness, "18FEF700#FFFFFFFF0A01FFFF", 600);
    sent = harness_sent(harness);
    assert_in_range(count_of(sent, "18EA00FB#E5FE00"), 5, 12);
    assert_lacks(sent, "#8DFE00");
    assert_lacks(sent, "#F7FE00");
    assert_lacks(sent, "#D3FE00");
    assert_lacks(sent, "#CCFE00");
    harness_free(harness);
}

static void an_equalizer_heard_once_is_not_known_to_be_healthy(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, VOLTAGES);
    harness_wait(harness, SECONDS(9));
    assert_string_equal(harness_faults(harness, "v"), "unknown");
    harness_hear(harness, "18FEEB1E#2A4551383030312A");
    assert_string_equal(harness_faults(harness, "v"), "unknown");
    harness_hear(harness, VOLTAGES);
    assert_string_equal(harness_faults(harness, "v"), "ok");
    harness_wait(harness, SECONDS(2));
    node_frames_lost(&harness->node, harness->now);
    harness_keep_hearing(harness, VOLTAGES, 1);
    assert_string_equal(harness_faults(harness, "v"), "stale");
    harness_keep_hearing(harness, VOLTAGES, 1);
    assert_string_equal(harness_faults(harness, "v"), "ok");
    harness_hear(harness, "18FECA1E#0800A80001020000");
    harness_wait(harness, SECONDS(6));
    assert_string_equal(harness_faults(harness, "v"), "168/1 stale");
    harness_free(harness);
}

static void losing_an_address_or_a_name_is_no_recovery(void **state)
{
    struct harness *harness = harness_start("devices: {a: {type: axiomatic}}");

    harness_hear(harness, AUX_FAULT);
    harness_events(harness);
    harness_hear(harness, "18EEFF1A#0100000000000080");
    const char *events = harness_events(harness);
    assert_contains(events, "\"fault_quality\",\"device\":\"a\",\"quality\":\"stale\"");
    assert_lacks(events, "\"active\":false");
    assert_string_equal(harness_faults(harness, "a"), "520448/3 stale");
    harness_hear(harness, "18EEFF1A#01004014188D0080 " AUX_FAULT);
    harness_events(harness);
    harness_reload(harness, "devices: {b: {type: axiomatic}}");
    events = harness_events(harness);
    assert_contains(events, "\"fault_quality\",\"device\":\"a\",\"quality\":\"unknown\"");
    assert_lacks(events, "\"active\":false");
    harness_free(harness);
}

static void a_device_that_moves_may_have_been_missed(void **state)
{
    struct harness *harness = harness_start("devices: {a: {type: axiomatic}}");

    harness_hear(harness, "18EEFF1A#01004014188D0080 " AUX_FAULT " 18EEFF1B#01004014188D0080");
    assert_string_equal(harness_faults(harness, "a"), "520448/3 stale");
    harness_wait(harness, MILLISECONDS(250));
    assert_contains(harness_sent(harness), "18EA1BFB#CAFE00");
    harness_free(harness);
}

static void stored_faults_last_30_s_for_one_who_cannot_insist(void **state)
{
    struct harness *harness = harness_start(ECU);
    struct device *device = harness->node.table->devices;

    for (int second = 0; second < 90; second++) {
        harness_keep_hearing(harness, RUNNING, 1);
        polls_ask_stored(&harness->node, device, false);
        harness_wait(harness, 0);
        if (polls_await_stored(&harness->node, device))
            harness_hear(harness, "18FECB00#00FF6E000001FFFF");
        assert_int_equal(device->live.stored.quality, QUALITY_OK);
    }
    assert_int_equal(count_of(harness_sent(harness), "#CBFE00"), 3);
    for (int second = 0; second < 64; second++) {
        harness_keep_hearing(harness, RUNNING, 1);
        polls_ask_stored(&harness->node, device, false);
    }
    assert_int_equal(device->live.stored.quality, QUALITY_STALE);
    assert_int_equal(count_of(harness_sent(harness), "#CBFE00"), 6);
    harness_free(harness);
}

static void an_equalizers_lamp_is_waited_for_like_a_fault(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, VOLTAGES " 18FECA1E#0800000000000000");
    harness_keep_hearing(harness, VOLTAGES, 5);
    assert_string_equal(harness_value(harness, "v.lamp.amber"), "true ok");
    harness_keep_hearing(harness, VOLTAGES, 1);
    assert_string_equal(harness_value(harness, "v.lamp.amber"), "false ok");
    harness_free(harness);
}

static void an_equalizers_lamp_is_asked_for_like_a_fault(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, VOLTAGES " 18FEEB1E#2A4551383030312A 18FEDA1E#014551383030312A");
    harness_keep_hearing(harness, VOLTAGES, 10);
    harness_sent(harness);
    harness_hear(harness, "18FECA1E#04FF00000000FFFF");
    harness_keep_hearing(harness, VOLTAGES, 3);
    assert_lacks(harness_sent(harness), "18EA1EFB");
    harness_wait(harness, MILLISECONDS(500));
    assert_contains(harness_sent(harness), "18EA1EFB#CAFE00");
    harness_free(harness);
}

static void a_fault_whose_flag_is_still_on_is_not_dropped(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, "18FECA1E#0800A80001020000");
    harness_keep_hearing(harness, "18FFD41E#00100110FFFFFFFF", 60);
    assert_string_equal(harness_faults(harness, "v"), "168/1 stale");
    harness_keep_hearing(harness, "18FFD41E#00000110FFFFFFFF", 1);
    assert_string_equal(harness_faults(harness, "v"), "ok");
    harness_free(harness);
}

static void what_one_unit_said_is_stale_once_another_claims_its_address(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, "18EEFF00#0400000000000000 18FEEB00#412A422A432A " HEALTHY
                          " 18EEFF00#0400000000000000");
    harness_keep_hearing(harness, RUNNING, 1);
    assert_string_equal(harness_value(harness, "e.device.serial"), "\"C\" ok");
    harness_sent(harness);
    harness_hear(harness, "18EEFF00#0500000000000000");
    assert_string_equal(harness_value(harness, "e.device.serial"), "\"C\" stale");
    assert_string_equal(harness_faults(harness, "e"), "stale");
    assert_contains(harness_sent(harness), "18EA00FB#EBFE00");
    harness_free(harness);
}

static void a_reload_does_not_forget_who_has_claimed_an_address(void **state)
{
    struct harness *harness = harness_start("devices: {a: {type: axiomatic}}");

    harness_hear(harness, "18EEFF1A#0100200000000000");
    harness_reload(harness, "devices: {b: {type: axiomatic}}");
    harness_hear(harness, AUX_FAULT);
    assert_string_equal(harness_value(harness, "b.battery.voltage"), "null unknown");
    harness_hear(harness, "18EEFF20#0100200000000000");
    harness_reload(harness, "devices: {c: {type: axiomatic}}");
    harness_hear(harness, AUX_FAULT);
    assert_string_equal(harness_value(harness, "c.battery.voltage"), "13.65 ok");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fault_list_that_is_not_renewed_goes_stale_and_is_asked_for),
        cmocka_unit_test(a_dm1_that_stops_goes_stale_in_listen_mode_too),
        cmocka_unit_test(a_refused_question_waits_until_the_device_comes_back),
        cmocka_unit_test(lamps_are_never_fresher_than_their_list),
        cmocka_unit_test(a_transfer_does_not_survive_lost_frames),
        cmocka_unit_test(nothing_of_an_offline_device_is_current),
        cmocka_unit_test(on_change_values_are_asked_for_every_few_minutes),
        cmocka_unit_test(on_change_values_last_while_nothing_can_be_asked),
        cmocka_unit_test(values_that_go_stale_are_asked_for_at_once_after_a_long_back_off),
        cmocka_unit_test(an_ecu_is_asked_for_its_missing_signals_but_never_to_clear_faults),
        cmocka_unit_test(an_equalizer_heard_once_is_not_known_to_be_healthy),
        cmocka_unit_test(losing_an_address_or_a_name_is_no_recovery),
        cmocka_unit_test(a_device_that_moves_may_have_been_missed),
        cmocka_unit_test(stored_faults_last_30_s_for_one_who_cannot_insist),
        cmocka_unit_test(an_equalizers_lamp_is_waited_for_like_a_fault),
        cmocka_unit_test(an_equalizers_lamp_is_asked_for_like_a_fault),
        cmocka_unit_test(a_fault_whose_flag_is_still_on_is_not_dropped),
        cmocka_unit_test(what_one_unit_said_is_stale_once_another_claims_its_address),
        cmocka_unit_test(a_reload_does_not_forget_who_has_claimed_an_address),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
