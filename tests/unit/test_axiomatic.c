/* Following by NAME, the assumed scale, clearing faults, and feeds. */
#include "tests/unit/harness.h"

#define AUX "devices: {a: {type: axiomatic}}"
/* Manufacturer 162, function 141, function instance 3, identity 1 or 2. */
#define UNIT_1 "#01004014188D0080"
#define UNIT_2 "#02004014188D0080"
#define STRANGER "#0100200000000000"
/* Bulk, 1 A, 24 V, and 13.65 or 12 V. */
#define HIGH "#02E803C05D5235FF"
#define LOW "#02E803C05DE02EFF"

static const char *voltage(struct harness *harness)
{
    return harness_value(harness, "a.battery.voltage");
}

static void it_is_followed_to_its_new_address(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_hear(harness, "18EEFF1A" UNIT_1 " 18FF001A" HIGH " 18EEFF1A" UNIT_2 " 18FF001A" LOW);
    assert_string_equal(voltage(harness), "13.65 ok");
    assert_contains(harness_write(harness, "run a clear-faults --yes"), "\"offline\"");
    harness_hear(harness, "18EEFF1B" UNIT_1 " 18FF001B#02E803C05DB036FF 18FF001A" LOW);
    assert_string_equal(voltage(harness), "14 ok");
    assert_contains(harness_events(harness), "\"online\":true,\"address\":27");
    harness_wait(harness, SECONDS(10));
    harness_hear(harness, "18EEFF1A" UNIT_2 " 18FF001A" LOW " 18EEFFFE" UNIT_1 " 18FF001B" LOW);
    assert_string_equal(voltage(harness), "14 stale");
    harness_free(harness);
}

static void another_makers_name_is_not_our_charger(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_hear(harness, "18FF001A" HIGH);
    assert_string_equal(voltage(harness), "13.65 ok");
    assert_contains(harness_sent(harness), "18EA1AFB#00EE00");
    harness_hear(harness, "18EEFF1A" STRANGER " 18FF001A" LOW);
    assert_string_equal(voltage(harness), "null unknown");
    assert_contains(harness_events(harness), "notice: address 0x1A was claimed by another node");
    harness_hear(harness, "18EEFF1A" UNIT_1 " 18FF001A" LOW);
    assert_string_equal(voltage(harness), "12 ok");
    harness_free(harness);
}

static void a_configured_name_is_found_anywhere(void **state)
{
    struct harness *harness =
        harness_start("devices: {a: {type: axiomatic, j1939_name: 0x80008D1814400002}}");

    harness_hear(harness, "18FF001A" HIGH " 18EEFF90" UNIT_2);
    assert_string_equal(voltage(harness), "null unknown");
    harness_hear(harness, "18EEFF1A" UNIT_1 " 18FF0090" LOW " 18FF001A" HIGH);
    assert_string_equal(voltage(harness), "12 ok");
    harness_free(harness);
}

static void a_replacement_is_adopted_until_the_first_unit_returns(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_hear(harness, "18EEFF1A" UNIT_1 " 18FF001A" HIGH);
    harness_wait(harness, SECONDS(60));
    harness_hear(harness, "18EEFF1A" UNIT_2 " 18FF001A" LOW);
    assert_string_equal(voltage(harness), "12 ok");
    assert_contains(harness_events(harness), "another unit has taken its place");
    harness_hear(harness, "18EEFF1B" UNIT_1 " 18FF001B" HIGH " 18EEFF1A" UNIT_2 " 18FF001A" LOW);
    assert_string_equal(voltage(harness), "13.65 ok");
    harness_free(harness);
}

static void it_cannot_be_read_at_another_devices_address(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_hear(harness, "18EEFF1A" UNIT_1 " 18EEFF1B" UNIT_1 " 18FF001B" HIGH);
    harness_reload(harness, AUX);
    harness_hear(harness, "18FF001B" LOW);
    assert_string_equal(voltage(harness), "12 ok");
    harness_reload(harness, "devices: {e: {type: j1939, address: 0x1B}, a: {type: axiomatic}}");
    harness_hear(harness, "18EEFF1B" UNIT_1 " 18FF001B" HIGH);
    assert_string_equal(voltage(harness), "12 ok");
    assert_contains(harness_write(harness, "run a clear-faults --yes"), "\"offline\"");
    harness_free(harness);
}

static void expect_advice(const char *frame, const char *advice)
{
    struct harness *harness = harness_start(AUX);

    harness_keep_hearing(harness, frame, 5);
    assert_string_equal(voltage(harness), "null error");
    assert_string_equal(harness_value(harness, "a.charge.stage"), "2 ok");
    const char *events = harness_events(harness);
    assert_int_equal(count_of(events, "notice:"), 1);
    assert_contains(events, advice);
    assert_contains(events, "devices.a.signals");
    harness_hear(harness, "18FF001A" HIGH " 18FF001A#020000B80BE02EFF");
    assert_string_equal(voltage(harness), "12 ok");
    harness_free(harness);
}

static void an_implausible_scale_is_an_error_with_advice(void **state)
{
    expect_advice("18FF001A#02640060095505FF", "would be at 0.01");
    expect_advice("18FF001A#02C05D5235E803FF", "supply.voltage at byte 1");
    expect_advice("18FF001A#0200F000F000F0FF", "nor at a usual resolution");
    expect_advice("18FF001A#02B90BC05D5235FF", "not plausible");
}

static void one_restated_resolution_does_not_vouch_for_the_others(void **state)
{
    struct harness *harness = harness_start(
        "devices: {a: {type: axiomatic, signals: {supply.voltage: {resolution: 0.01}}}}");

    harness_hear(harness, "18FF001A#02640060095505FF");
    assert_string_equal(harness_value(harness, "a.supply.voltage"), "24 ok");
    assert_string_equal(voltage(harness), "null error");
    harness_free(harness);
}

static void faults_are_cleared_only_where_its_name_is_known(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_hear(harness, "18FF001A" HIGH);
    assert_contains(harness_write(harness, "run a clear-faults --yes"), "\"precondition\"");
    harness_hear(harness, "18EEFF1A" UNIT_1);
    harness_sent(harness);
    assert_string_equal(harness_write(harness, "run a clear-faults --yes"), "");
    assert_string_equal(harness_sent(harness), "18EA1AFB#D3FE00");
    harness_hear(harness,
                 "18E8FF00#00FFFFFFFBD3FE00 18E8FF1A#00FFFFFF55D3FE00 18E8551A#00FFFFFFFFD3FE00 "
                 "18E8FF1A#00FFFFFFFBCCFE00");
    assert_string_equal(harness_replies(harness), "");
    harness_hear(harness, "18E8FF1A#00FFFFFFFBD3FE00");
    assert_contains(harness_replies(harness), "\"result\":\"confirmed\"");
    harness_write(harness, "run a clear-stored-faults --yes");
    harness_hear(harness, "18E8FB1A#01FFFFFFFFCCFE00");
    assert_contains(harness_replies(harness), "\"error\":\"rejected\"");
    harness_write(harness, "run a clear-stored-faults --yes");
    harness_keep_hearing(harness, "18FF001A" HIGH, 2);
    assert_contains(harness_replies(harness), "\"error\":\"unconfirmed\"");
    node_frames_lost(&harness->node, harness->now);
    assert_contains(harness_write(harness, "run a clear-faults --yes"), "\"precondition\"");
    harness_free(harness);
}

static void a_waiting_clear_is_withdrawn_when_the_address_changes_hands(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_hear(harness, "18EEFF1A" UNIT_1);
    harness_set_wire(harness, WIRE_FULL);
    harness_write(harness, "run a clear-faults --yes");
    harness_hear(harness, "18EEFF1B" UNIT_1 " 18EEFF1A" STRANGER);
    harness_set_wire(harness, WIRE_GOOD);
    harness_wait(harness, SECONDS(3));
    assert_contains(harness_replies(harness), "\"not_sent\"");
    assert_lacks(harness_sent(harness), "#D3FE00");
    harness_free(harness);
}

#define FED(more)                                                                                  \
    "devices: {v: {type: vanner80}, a: {type: axiomatic, feeds: [{source: v.battery.temperature,"  \
    " pgn: 0xFF80, byte: 0, bits: 8, offset: -40, period: 0.1}" more "]}}"

static size_t fed_in_a_second(struct harness *harness, const char *heard, const char *frame)
{
    harness_hear(harness, "18FF001A" HIGH);
    harness_hear(harness, heard);
    harness_sent(harness);
    harness_wait(harness, SECONDS(1));
    return count_of(harness_sent(harness), frame);
}

static void a_feed_is_rounded_and_silent_unless_it_is_good(void **state)
{
    struct harness *harness = harness_start(FED(""));

    assert_int_equal(fed_in_a_second(harness, "", "18FF80"), 0);
    /* 25.4, 25.5, -40.4 and -40.5 degrees, and not available. */
    assert_int_equal(
        fed_in_a_second(harness, "18FFD91E#05000000002E76FF", "18FF80FB#41FFFFFFFFFFFFFF"), 10);
    assert_int_equal(
        fed_in_a_second(harness, "18FFD91E#05000000002F76FF", "18FF80FB#42FFFFFFFFFFFFFF"), 10);
    assert_int_equal(
        fed_in_a_second(harness, "18FFD91E#05000000009C73FF", "18FF80FB#00FFFFFFFFFFFFFF"), 10);
    assert_int_equal(fed_in_a_second(harness, "18FFD91E#05000000009B73FF", "18FF80"), 0);
    assert_int_equal(fed_in_a_second(harness, "18FFD91E#0500000000FFFFFF", "18FF80"), 0);
    harness_hear(harness, "18FFD91E#05000000002E76FF");
    harness_wait(harness, SECONDS(80));
    assert_int_equal(fed_in_a_second(harness, "", "18FF80"), 0);
    harness_wait(harness, SECONDS(5));
    assert_true(node_deadline(&harness->node) == NEVER);
    harness_free(harness);
}

static void feeds_of_one_pgn_share_a_frame_or_a_silence(void **state)
{
    struct harness *harness = harness_start(
        FED(", {source: v.battery_12v.voltage, pgn: 0xFF80, byte: 2, bits: 16, resolution: 0.01}"));

    assert_int_equal(fed_in_a_second(harness, "18FFD91E#05000000002E76FF", "18FF80"), 0);
    assert_int_equal(
        fed_in_a_second(harness, "18FFD61E#A00A4015007D007D", "18FF80FB#41FF5005FFFFFFFF"), 10);
    harness_free(harness);
}

static void a_strangers_values_are_disowned_and_the_charger_is_looked_for(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_hear(harness, "18EEFF1A" UNIT_1 " 18FF001A" HIGH);
    harness_wait(harness, SECONDS(60));
    assert_lacks(harness_sent(harness), "18EAFFFB");
    harness_hear(harness, "18FF001A" LOW " 18EEFF1A" STRANGER);
    assert_string_equal(voltage(harness), "null unknown");
    assert_contains(harness_sent(harness), "18EAFFFB#00EE00");
    harness_free(harness);
}

static void a_replacement_may_be_heard_before_its_claim(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_hear(harness, "18EEFF1A" UNIT_1 " 18FF001A" HIGH);
    harness_wait(harness, SECONDS(60));
    harness_hear(harness, "18FF001A" LOW " 18EEFF1A" UNIT_2 " 18FF001A" LOW);
    assert_string_equal(voltage(harness), "12 ok");
    harness_hear(harness, "18EEFF1B" UNIT_2);
    harness_wait(harness, SECONDS(60));
    harness_hear(harness, "18EEFF1A#03004014188D0080 18FF001A" HIGH);
    assert_string_equal(voltage(harness), "13.65 ok");
    harness_free(harness);
}

static void questions_are_asked_again_after_a_long_stall(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_set_wire(harness, WIRE_FULL);
    harness_keep_hearing(harness, "18FF001A" HIGH, 33);
    harness_set_wire(harness, WIRE_GOOD);
    harness_keep_hearing(harness, "18FF001A" HIGH, 11);
    assert_false(harness->node.tx_queue.stalled);
    assert_contains(harness_sent(harness), "18EA1AFB#DAFE00");
    harness_free(harness);
}

static void faults_that_come_only_on_request_are_kept_current(void **state)
{
    struct harness *harness = harness_start(AUX);

    harness_hear(harness, "18EEFF1A" UNIT_1 " 18FECA1A#04FF00F1E301FFFF");
    harness_sent(harness);
    harness_keep_hearing(harness, "18FF001A" HIGH, 29);
    assert_lacks(harness_sent(harness), "#CAFE00");
    harness_keep_hearing(harness, "18FF001A" HIGH, 1);
    assert_contains(harness_sent(harness), "18EA1AFB#CAFE00");
    harness_hear(harness, "18FECA1A#04FF00F1E301FFFF");
    harness_write(harness, "run a clear-faults --yes");
    harness_hear(harness, "18E8FF1A#00FFFFFFFBD3FE00");
    harness_wait(harness, SECONDS(1));
    assert_contains(harness_sent(harness), "18EA1AFB#CAFE00");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_followed_to_its_new_address),
        cmocka_unit_test(another_makers_name_is_not_our_charger),
        cmocka_unit_test(a_configured_name_is_found_anywhere),
        cmocka_unit_test(a_replacement_is_adopted_until_the_first_unit_returns),
        cmocka_unit_test(it_cannot_be_read_at_another_devices_address),
        cmocka_unit_test(an_implausible_scale_is_an_error_with_advice),
        cmocka_unit_test(one_restated_resolution_does_not_vouch_for_the_others),
        cmocka_unit_test(faults_are_cleared_only_where_its_name_is_known),
        cmocka_unit_test(a_waiting_clear_is_withdrawn_when_the_address_changes_hands),
        cmocka_unit_test(a_feed_is_rounded_and_silent_unless_it_is_good),
        cmocka_unit_test(feeds_of_one_pgn_share_a_frame_or_a_silence),
        cmocka_unit_test(a_strangers_values_are_disowned_and_the_charger_is_looked_for),
        cmocka_unit_test(a_replacement_may_be_heard_before_its_claim),
        cmocka_unit_test(questions_are_asked_again_after_a_long_stall),
        cmocka_unit_test(faults_that_come_only_on_request_are_kept_current),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
