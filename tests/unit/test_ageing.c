/* Quality over time: what is stale when, what is asked for again, and what is derived. */
#include "lib/base/array.h"
#include "tests/unit/harness.h"

#include <stdio.h>

#define CHARGER "devices: {c: {type: adel, address: 0x80}}"
#define EQUALIZER "devices: {v: {type: vanner80}}"
#define READING "18FF0A80#D06BC409FFFFFFFF"
#define MAP_REQUEST "18FFD4FB#80FFFFFFFFFFFFFF"
/* Bytes 2 and 3 of the status. */
#define RUNNING "18FFD41E#00000110FFFFFFFF"
#define IDLE "18FFD41E#00000010FFFFFFFF"

static void a_value_goes_null_at_once_and_stale_on_time(void **state)
{
    struct harness *harness = harness_start(CHARGER);

    assert_string_equal(harness_value(harness, "c.battery.voltage"), "null unknown");
    harness_hear(harness, READING " 18FF0A80#FFFFC409FFFFFFFF");
    assert_string_equal(harness_value(harness, "c.battery.voltage"), "null unavailable");
    harness_hear(harness, READING);
    harness_events(harness);
    harness_wait(harness, MILLISECONDS(1100));
    harness_hear(harness, READING);
    harness_wait(harness, MILLISECONDS(3499));
    assert_string_equal(harness_events(harness), "");
    harness_wait(harness, MILLISECONDS(1));
    const char *events = harness_events(harness);
    assert_contains(
        events,
        "\"name\":\"c.battery.voltage\",\"value\":27.6,\"unit\":\"V\",\"quality\":\"stale\"}");
    assert_contains(events, "\"event\":\"device\",\"device\":\"c\",\"online\":false");
    harness_wait(harness, SECONDS(10));
    assert_true(node_deadline(&harness->node) == NEVER);
    harness_free(harness);
}

static void a_suspend_ages_values_before_the_next_frame(void **state)
{
    struct harness *harness = harness_start(CHARGER);

    harness_hear(harness, READING " 18FF0C80#02");
    harness->now += SECONDS(3600);
    harness_hear(harness, READING);
    assert_string_equal(harness_value(harness, "c.charge.stage"), "\"bulk\" stale");
    harness_free(harness);
}

static void a_short_frame_leaves_a_field_as_it_was(void **state)
{
    struct harness *harness = harness_start(CHARGER);

    harness_hear(harness, READING " 18FF0A80#5235E8 18FF0A80#");
    assert_string_equal(harness_value(harness, "c.battery.voltage"), "13.65 ok");
    assert_string_equal(harness_value(harness, "c.battery.current"), "2.5 ok");
    harness_free(harness);
}

static void what_is_not_its_message_gives_no_reading_and_no_device(void **state)
{
    struct harness *harness =
        harness_start("devices: {c: {type: adel, address: 0x80}, d: {type: adel, address: 0}}");
    struct can_frame too_long = harness_frame(READING);

    harness_hear(harness,
                 "19FF0A80#D06BC409FFFFFFFF 1AFF0A80#D06BC409FFFFFFFF 18FF0A81#D06BC409FFFFFFFF "
                 "18FF0A80#R 280#D06BC409FFFFFFFF 38FF0A80#D06BC409FFFFFFFF "
                 "18FF1800#00FFFFFFFFFFFFFF 18FECA00#04FFA8001F01FFFF");
    too_long.can_dlc = 64;
    harness_receive(harness, &too_long);
    assert_string_equal(harness_events(harness), "");
    harness_free(harness);
}

static void hear_map(struct harness *harness)
{
    static const int pgns[] = {0x0C, 0x0D, 0x0E, 0x10, 0x14, 0x15, 0x17, 0x1B, 0x1C,
                               0x1D, 0x1E, 0x1F, 0x20, 0x21, 0x22, 0x24, 0x25, 0x27};
    char frame[32];

    for (size_t i = 0; i < ARRAY_LENGTH(pgns); i++) {
        snprintf(frame, sizeof frame, "18FF%02X80#0000000000000000", pgns[i]);
        harness_hear(harness, frame);
    }
}

static void the_map_is_asked_for_until_it_is_whole(void **state)
{
    struct harness *harness = harness_new(CHARGER);

    node_link(&harness->node, true, harness->now);
    harness_wait(harness, SECONDS(60));
    assert_int_equal(count_of(harness_sent(harness), MAP_REQUEST), 1);
    harness_keep_hearing(harness, READING, 60);
    assert_in_range(count_of(harness_sent(harness), MAP_REQUEST), 4, 7);
    hear_map(harness);
    harness_keep_hearing(harness, READING, 179);
    assert_string_equal(harness_sent(harness), "");
    assert_string_equal(harness_value(harness, "c.charge.stage"), "\"none\" ok");
    hear_map(harness);
    harness_wait(harness, SECONDS(4));
    harness_hear(harness, READING);
    assert_string_equal(harness_value(harness, "c.charge.stage"), "\"none\" stale");
    assert_string_equal(harness_sent(harness), MAP_REQUEST);
    harness_free(harness);
}

static void lost_frames_make_values_sent_on_change_stale(void **state)
{
    struct harness *harness = harness_start(CHARGER);

    hear_map(harness);
    harness_keep_hearing(harness, READING, 3);
    harness_sent(harness);
    for (int i = 0; i < 100; i++) {
        node_frames_lost(&harness->node, harness->now);
        harness_wait(harness, MILLISECONDS(1));
    }
    assert_string_equal(harness_value(harness, "c.alarm.overload"), "false stale");
    assert_string_equal(harness_value(harness, "c.battery.voltage"), "27.6 ok");
    assert_int_equal(count_of(harness_sent(harness), MAP_REQUEST), 1);
    harness_free(harness);
}

static const char *balance(struct harness *harness, const char *status, int lower_mv, int upper_mv)
{
    int lower = lower_mv / 5;
    int total = (lower_mv + upper_mv) / 5;
    char frame[32];

    snprintf(frame, sizeof frame, "18FFD61E#%02X%02X%02X%02X007D007D", lower & 255,
             lower >> 8 & 255, total & 255, total >> 8 & 255);
    harness_hear(harness, status);
    harness_hear(harness, frame);
    return harness_value(harness, "v.balance.state");
}

static void the_balance_follows_the_test_procedure(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    assert_string_equal(balance(harness, "", 13000, 13200), "null unknown");
    assert_string_equal(balance(harness, IDLE, 13000, 12945), "\"reversed\" ok");
    assert_string_equal(harness_value(harness, "v.balance.upper_voltage"), "12.945 ok");
    assert_string_equal(harness_value(harness, "v.balance.difference"), "-0.055 ok");
    assert_string_equal(balance(harness, IDLE, 13000, 12950), "\"standby\" ok");
    assert_string_equal(balance(harness, IDLE, 13000, 13050), "\"standby\" ok");
    assert_string_equal(balance(harness, IDLE, 13000, 13055), "\"normal\" ok");
    assert_string_equal(balance(harness, RUNNING, 13000, 13100), "\"normal\" ok");
    assert_string_equal(balance(harness, RUNNING, 13000, 13105), "\"overload\" ok");
    assert_string_equal(balance(harness, IDLE, 13000, 13105), "\"malfunction\" ok");
    assert_string_equal(balance(harness, IDLE, 8000, 8000), "\"standby\" ok");
    assert_string_equal(balance(harness, IDLE, 7995, 13000), "\"off\" ok");
    assert_string_equal(balance(harness, IDLE, 13000, 7995), "\"off\" ok");
    assert_string_equal(balance(harness, "18FFD41E#00000000FFFFFFFF", 13000, 13200), "\"off\" ok");
    assert_string_equal(balance(harness, "18FFD41E#00001010FFFFFFFF", 13000, 13200), "\"off\" ok");
    assert_string_equal(balance(harness, "18FFD41E#00000310FFFFFFFF", 13000, 13100),
                        "\"normal\" ok");
    assert_string_equal(balance(harness, "", 13000, 13200), "null unavailable");
    harness_hear(harness, RUNNING " 18FFD61E#FFFF4015007D007D");
    assert_string_equal(harness_value(harness, "v.balance.state"), "null unavailable");
    assert_string_equal(harness_value(harness, "v.balance.difference"), "null unavailable");
    harness_free(harness);
}

static void a_70_series_needs_no_switch_for_its_balance(void **state)
{
    struct harness *harness = harness_start("devices: {v: {type: vanner70}}");

    assert_string_equal(balance(harness, "18FFD41E#FF0001FFFFFFFFFF", 13000, 13080),
                        "\"normal\" ok");
    assert_contains(harness_events(harness),
                    "\"normal\",\"unit\":\"\",\"quality\":\"ok\",\"assumed\":true");
    harness_free(harness);
}

static void a_derived_value_is_no_fresher_than_its_inputs(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, RUNNING);
    harness_wait(harness, SECONDS(9));
    assert_string_equal(balance(harness, "", 13000, 13200), "\"overload\" ok");
    harness_wait(harness, MILLISECONDS(500));
    assert_string_equal(harness_value(harness, "v.balance.state"), "\"overload\" stale");
    assert_string_equal(balance(harness, "", 13000, 13080), "\"normal\" stale");
    assert_string_equal(harness_value(harness, "v.balance.difference"), "0.08 ok");
    harness_free(harness);
}

static void the_heartbeat_is_stuck_after_four_alike(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, "18FFD51E#FC 18FFD51E#FD 18FFD51E#FD 18FFD51E#FD");
    assert_string_equal(harness_value(harness, "v.alarm.heartbeat_stuck"), "false ok");
    harness_hear(harness, "18FFD51E#FD");
    assert_string_equal(harness_value(harness, "v.alarm.heartbeat_stuck"), "true ok");
    harness_wait(harness, SECONDS(10));
    harness_hear(harness, "18FFD51E#FD");
    assert_string_equal(harness_value(harness, "v.alarm.heartbeat_stuck"), "false ok");
    harness_hear(harness, "18FFD51E#FF");
    assert_string_equal(harness_value(harness, "v.alarm.heartbeat_stuck"), "null unavailable");
    harness_free(harness);
}

static void a_reload_keeps_only_what_is_defined_as_before(void **state)
{
    struct harness *harness =
        harness_start("devices: {c: {type: adel, address: 0x80}, v: {type: vanner80}}");

    harness_hear(harness, READING " 18FF0C80#02 " RUNNING
                                  " 18FEEB1E#2A4551383030312A 18FECA1E#0800A80001020000");
    harness_reload(harness, "devices: {v: {type: vanner80}, c: {type: adel, address: 0x80,"
                            " signals: {battery.current: {resolution: 0.01}}}}");
    assert_string_equal(harness_value(harness, "c.battery.voltage"), "27.6 ok");
    assert_string_equal(harness_value(harness, "c.charge.stage"), "\"bulk\" ok");
    assert_string_equal(harness_value(harness, "c.battery.current"), "null unknown");
    assert_string_equal(harness_value(harness, "v.device.model"), "\"EQ8001\" ok");
    assert_string_equal(harness_faults(harness, "v"), "168/1 ok");
    harness_wait(harness, SECONDS(4));
    assert_string_equal(harness_value(harness, "c.battery.voltage"), "27.6 stale");
    harness_events(harness);
    harness_reload(harness, "devices: {c: {type: adel, address: 0x81}}");
    harness_hear(harness, READING);
    assert_string_equal(harness_value(harness, "c.battery.voltage"), "null unknown");
    assert_contains(harness_events(harness), "\"name\":\"c.battery.voltage\",\"value\":null");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_goes_null_at_once_and_stale_on_time),
        cmocka_unit_test(a_suspend_ages_values_before_the_next_frame),
        cmocka_unit_test(a_short_frame_leaves_a_field_as_it_was),
        cmocka_unit_test(what_is_not_its_message_gives_no_reading_and_no_device),
        cmocka_unit_test(the_map_is_asked_for_until_it_is_whole),
        cmocka_unit_test(lost_frames_make_values_sent_on_change_stale),
        cmocka_unit_test(the_balance_follows_the_test_procedure),
        cmocka_unit_test(a_70_series_needs_no_switch_for_its_balance),
        cmocka_unit_test(a_derived_value_is_no_fresher_than_its_inputs),
        cmocka_unit_test(the_heartbeat_is_stuck_after_four_alike),
        cmocka_unit_test(a_reload_keeps_only_what_is_defined_as_before),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
