/* Our own address. The harness's NAME is 0x8000820000012345, without the top bit if it is fixed. */
#include "tests/unit/harness.h"

#include <stdio.h>

#define OURS "#4523010000820080"
#define OURS_FIXED "#4523010000820000"
#define LOWER "#0100000000000000"
#define HIGHER "#FFFFFFFFFFFFFFFF"
#define WHO_IS_THERE "#00EE00"

static void other_traffic_waits_for_the_claim_to_settle(void **state)
{
    struct harness *harness = harness_new("devices: {c: {type: adel, address: 0x80}}");

    node_link(&harness->node, true, harness->now);
    harness_wait(harness, MILLISECONDS(249));
    assert_string_equal(harness_sent(harness), "18EEFFFB" OURS);
    harness_wait(harness, MILLISECONDS(1));
    assert_string_equal(harness_sent(harness),
                        "18EAFFFB" WHO_IS_THERE " 18FFD4FB#80FFFFFFFFFFFFFF");
    harness_free(harness);
}

static void requests_for_claims_are_answered(void **state)
{
    struct harness *harness = harness_start("devices: {}");

    harness_hear(harness, "18EAFFFE#00EE00FFFFFFFFFF");
    assert_string_equal(harness_sent(harness), "18EEFFFB" OURS);
    harness_wait(harness, SECONDS(1));
    harness_hear(harness, "18EAFB01" WHO_IS_THERE);
    assert_string_equal(harness_sent(harness), "18EEFFFB" OURS);
    harness_hear(harness, "18EAFA01" WHO_IS_THERE " 18EAFF01#00EE 18EAFF01#R");
    harness_wait(harness, SECONDS(1));
    assert_string_equal(harness_sent(harness), "");
    harness_free(harness);
}

static void a_higher_name_is_answered_once_and_our_own_never(void **state)
{
    struct harness *harness = harness_start("devices: {}");

    harness_hear(harness, "18EEFFFB" HIGHER " 18EEFFFB" OURS);
    harness_wait(harness, SECONDS(5));
    assert_string_equal(harness_sent(harness), "18EEFFFB" OURS);
    assert_int_equal(claim_address(&harness->node.claim), 0xFB);
    for (int i = 0; i < 1000; i++) {
        harness_hear(harness, "18EEFFFB" HIGHER);
        harness_wait(harness, MILLISECONDS(1));
    }
    assert_in_range(count_of(harness_sent(harness), OURS), 10, 11);
    harness_free(harness);
}

static void hear_claims(struct harness *harness, int first, int last)
{
    char frame[32];

    for (int address = first; address <= last; address++) {
        snprintf(frame, sizeof frame, "18EEFF%02X#%02X00000000000000", address, address);
        harness_hear(harness, frame);
    }
}

static void we_move_only_to_a_free_address(void **state)
{
    struct harness *harness = harness_start("devices: {c: {type: j1939, address: 217}}");

    hear_claims(harness, 128, 215);
    harness_hear(harness, "18EEFFFB" LOWER);
    assert_string_equal(harness_sent(harness), "18EEFFDA" OURS);
    assert_int_equal(claim_address(&harness->node.claim), ADDRESS_NULL);
    harness_wait(harness, SECONDS(1));
    assert_int_equal(claim_address(&harness->node.claim), 218);
    harness_sent(harness);
    hear_claims(harness, 219, 247);
    harness_hear(harness, "18EEFFDA" LOWER);
    harness_wait(harness, SECONDS(1));
    assert_string_equal(harness_sent(harness), "18EEFFFE" OURS);
    harness_free(harness);
}

static void before_an_early_move_we_ask_who_is_where(void **state)
{
    struct harness *harness = harness_new("devices: {}");

    node_link(&harness->node, true, harness->now);
    harness_wait(harness, MILLISECONDS(10));
    harness_hear(harness, "18EEFFFB" LOWER " 18EEFF80" HIGHER);
    harness_wait(harness, MILLISECONDS(500));
    assert_string_equal(harness_sent(harness),
                        "18EEFFFB" OURS " 18EAFFFE" WHO_IS_THERE " 18EEFF81" OURS);
    harness_free(harness);
}

static void our_default_gives_way_to_a_configured_device(void **state)
{
    struct harness *harness = harness_start("devices: {}");

    harness_reload(harness, "devices: {c: {type: j1939, address: 251}}");
    harness_wait(harness, SECONDS(1));
    assert_int_equal(claim_address(&harness->node.claim), 128);
    assert_lacks(harness_sent(harness), "FB#");
    harness_free(harness);
}

static void a_configured_address_is_never_left_for_another(void **state)
{
    struct harness *harness =
        harness_start("bus: {address: 0x90}\ndevices: {c: {type: adel, address: 0x80}}");

    harness_hear(harness, "18EEFF90" LOWER);
    harness_keep_hearing(harness, "18FF0A80#D06BC409FFFFFFFF 18FEF190#FF", 1000);
    assert_string_equal(harness_sent(harness), "18EEFFFE" OURS_FIXED);
    assert_string_equal(claim_state_name(&harness->node.claim), "lost");
    assert_string_equal(harness_value(harness, "c.battery.voltage"), "27.6 ok");
    assert_contains(harness_write(harness, "set c.config.max_bulk_time=5"),
                    "another node holds 0x90");
    harness_hear(harness, "18EAFF01" WHO_IS_THERE);
    harness_wait(harness, MILLISECONDS(154));
    assert_string_equal(harness_sent(harness), "18EEFFFE" OURS_FIXED);
    harness_keep_hearing(harness, "18FF0A80#D06BC409FFFFFFFF", 302);
    assert_int_equal(claim_address(&harness->node.claim), 0x90);
    harness_free(harness);
}

static void the_vehicle_controllers_address_is_only_borrowed(void **state)
{
    struct harness *harness = harness_new("bus: {address: 216}\ndevices: {}");

    node_link(&harness->node, true, harness->now);
    harness_keep_hearing(harness, "18FFD2D8#FFFFFFFFFFFFFFFF", 10);
    assert_lacks(harness_sent(harness), "D8#");
    harness_reload(harness, "bus: {address: 216}\ndevices: {}");
    harness_wait(harness, SECONDS(2));
    assert_int_equal(claim_address(&harness->node.claim), 216);
    harness_sent(harness);
    harness_hear(harness, "18EEFFD8" HIGHER);
    harness_wait(harness, SECONDS(2));
    assert_string_equal(harness_sent(harness), "18EEFFFE" OURS_FIXED);
    harness_free(harness);
}

static bool passes(size_t (*choose)(const struct node *, struct can_filter *),
                   struct harness *harness, const char *text)
{
    struct can_filter filters[FILTERS_MAX];
    size_t count = choose(&harness->node, filters);
    canid_t id = harness_frame(text).can_id;

    for (size_t i = 0; i < count; i++)
        if ((id & filters[i].can_mask) == (filters[i].can_id & filters[i].can_mask))
            return true;
    return false;
}

static bool admitted(struct harness *harness, const char *text)
{
    return passes(node_filters, harness, text);
}

static bool urgent(struct harness *harness, const char *text)
{
    return passes(node_urgent_filters, harness, text);
}

static void what_needs_an_answer_is_urgent(void **state)
{
    struct harness *harness =
        harness_start("devices: {c: {type: adel, address: 0x80}, a: {type: axiomatic}}");

    assert_true(urgent(harness, "18EAFFFE#") && urgent(harness, "18EAFB00#") &&
                urgent(harness, "18EEFF1A#"));
    assert_true(urgent(harness, "1CECFB1A#") && urgent(harness, "1CEBFB1A#") &&
                urgent(harness, "18FF00FB#"));
    assert_false(urgent(harness, "18FF0A80#") || urgent(harness, "18EA1EF9#") ||
                 urgent(harness, "1CECFF1A#"));
    assert_true(urgent(harness, "18FF2480#") && urgent(harness, "18FF2780#"));
    assert_false(urgent(harness, "18FF1B80#") || urgent(harness, "18FECA1A#"));
    assert_true(node_can_wait(&harness->node));
    harness_hear(harness, "18EEFF1A#01004014188D0080");
    polls_ask_stored(&harness->node, table_device(harness->node.table, "a"), true);
    assert_false(node_can_wait(&harness->node));
    harness_free(harness);
}

static void an_engine_is_filtered_only_while_it_is_heard_anyway(void **state)
{
    struct harness *harness = harness_start(
        "devices: {e: {type: j1939, address: 0, signals: {volts: {pgn: 65271, byte: 4, "
        "bits: 16}, own: {pgn: 61184, byte: 0, bits: 8}}}}");

    assert_true(admitted(harness, "0CF00400#") && urgent(harness, "0CF00400#"));
    harness_hear(harness, "0CF00400#F07DE10000FFFFFF");
    assert_false(admitted(harness, "0CF00400#") || urgent(harness, "0CF00400#") ||
                 admitted(harness, "18FEF701#"));
    assert_true(admitted(harness, "18FEF700#") && admitted(harness, "14EF2100#") &&
                admitted(harness, "18FECA00#") && admitted(harness, "18FECB00#"));
    assert_true(admitted(harness, "1CECFF00#") && admitted(harness, "1CEBF900#") &&
                admitted(harness, "18E8FF00#") && admitted(harness, "18FEEB00#") &&
                admitted(harness, "18FEDA00#"));
    /* With signals of one second it would be offline after 3.5 s. */
    harness_wait(harness, MILLISECONDS(1749));
    assert_false(admitted(harness, "0CF00400#"));
    harness->node.filters_changed = false;
    harness_wait(harness, MILLISECONDS(1));
    assert_true(harness->node.filters_changed && admitted(harness, "0CF00400#") &&
                urgent(harness, "0CF00400#"));
    harness_free(harness);
}

static void too_many_pgns_fall_back_to_a_filter_by_address(void **state)
{
    struct buffer yaml = {0};
    char frame[32];

    buffer_add_text(&yaml, "devices: {");
    for (unsigned address = 0; address < DEVICES_MAX; address++)
        buffer_printf(&yaml, "e%u: {type: j1939, address: %u},", address, address);
    buffer_add_text(&yaml, "}");
    struct harness *harness = harness_start(buffer_text(&yaml));
    for (unsigned address = 0; address < DEVICES_MAX; address++) {
        snprintf(frame, sizeof frame, "18FECA%02X#00FF00000000FFFF", address);
        harness_hear(harness, frame);
        assert_true(admitted(harness, frame));
    }
    assert_true(!admitted(harness, "0CF00400#") && admitted(harness, "0CF0043F#") &&
                admitted(harness, "18EEFFFE#"));
    buffer_free(&yaml);
    harness_free(harness);
}

static void a_finding_has_its_own_time_when_frames_are_taken_late(void **state)
{
    struct harness *harness = harness_start("devices: {c: {type: adel, address: 0x80}}");

    harness_hear(harness, "18FF0A80#5235C409FFFFFFFF");
    usec heard = harness->now;
    node_tick(&harness->node, heard + SECONDS(4));
    assert_string_equal(harness->node.health.findings[0].id, "c.offline");
    assert_int_equal(harness->node.health.findings[0].since, heard + MILLISECONDS(3500));
    harness_free(harness);
}

static void the_filters_admit_what_we_need_and_no_truck(void **state)
{
    struct harness *harness =
        harness_start("devices: {c: {type: adel, address: 0x80}, a: {type: axiomatic}}");

    assert_true(admitted(harness, "18FF0A80#") && admitted(harness, "1CEC1AFA#"));
    assert_true(admitted(harness, "18FFD41E#") && admitted(harness, "18FFD51E#") &&
                admitted(harness, "18FFD61E#"));
    assert_true(admitted(harness, "18EEFF00#") && admitted(harness, "18EAFFFE#") &&
                admitted(harness, "18EAFB00#"));
    assert_true(admitted(harness, "18FFD3FB#") && admitted(harness, "18EEFFFE#"));
    assert_false(admitted(harness, "0CF00400#") || admitted(harness, "18FF1800#") ||
                 admitted(harness, "1CECFF00#"));
    assert_true(admitted(harness, "18EA1EF9#") && admitted(harness, "18FFD3F9#"));
    assert_false(admitted(harness, "18EF9600#") || admitted(harness, "080#") ||
                 admitted(harness, "18FF0A80#R"));
    harness->node.filters_changed = false;
    harness_hear(harness, "18EEFF1A#01004014188D0080 18EEFF81#01004014188D0080");
    assert_true(harness->node.filters_changed);
    assert_true(admitted(harness, "18FF0081#"));
    harness_free(harness);
}

static void a_node_that_uses_our_address_unclaimed_is_claimed_against_calmly(void **state)
{
    struct harness *harness = harness_start("devices: {}");

    assert_false(claim_has_intruder(&harness->node.claim, harness->now));
    harness_hear(harness, "18FEF1FB#FFFFFFFFFFFFFFFF");
    assert_string_equal(harness_sent(harness), "18EEFFFB" OURS);
    harness_keep_hearing(harness, "18FEF1FB#FF 18FEF2FB#FF", 60);
    assert_int_equal(count_of(harness_sent(harness), "18EEFFFB"), 6);
    assert_true(claim_has_intruder(&harness->node.claim, harness->now));
    harness_wait(harness, SECONDS(60));
    assert_false(claim_has_intruder(&harness->node.claim, harness->now));
    harness_free(harness);
}

static void a_listen_only_adapter_claims_nothing(void **state)
{
    struct harness *harness = harness_start("devices: {c: {type: adel, address: 0x80}}");

    node_adapter(&harness->node, true, harness->now);
    harness_keep_hearing(harness, "18FF0A80#5235C409FFFFFFFF 18EAFFFE#00EE00", 5);
    assert_string_equal(claim_state_name(&harness->node.claim), "none");
    assert_contains(harness_write(harness, "set c.config.max_bulk_time=9"), "\"listen_only\"");
    assert_string_equal(harness_sent(harness), "");
    node_adapter(&harness->node, false, harness->now);
    harness_wait(harness, SECONDS(1));
    assert_string_equal(claim_state_name(&harness->node.claim), "held");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(other_traffic_waits_for_the_claim_to_settle),
        cmocka_unit_test(requests_for_claims_are_answered),
        cmocka_unit_test(a_higher_name_is_answered_once_and_our_own_never),
        cmocka_unit_test(we_move_only_to_a_free_address),
        cmocka_unit_test(before_an_early_move_we_ask_who_is_where),
        cmocka_unit_test(our_default_gives_way_to_a_configured_device),
        cmocka_unit_test(a_configured_address_is_never_left_for_another),
        cmocka_unit_test(the_vehicle_controllers_address_is_only_borrowed),
        cmocka_unit_test(what_needs_an_answer_is_urgent),
        cmocka_unit_test(an_engine_is_filtered_only_while_it_is_heard_anyway),
        cmocka_unit_test(too_many_pgns_fall_back_to_a_filter_by_address),
        cmocka_unit_test(a_finding_has_its_own_time_when_frames_are_taken_late),
        cmocka_unit_test(the_filters_admit_what_we_need_and_no_truck),
        cmocka_unit_test(a_node_that_uses_our_address_unclaimed_is_claimed_against_calmly),
        cmocka_unit_test(a_listen_only_adapter_claims_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
