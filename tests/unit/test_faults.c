/* Trouble codes, lamps and identification, and how they are asked for. */
#include "lib/base/array.h"
#include "tests/unit/harness.h"

#define ECU                                                                                        \
    "devices: {e: {type: j1939, address: 0x80, faults: [{spn: 520448, fmi: 3, text: ours}]}}"
#define EQUALIZER "devices: {v: {type: vanner80}}"
#define VOLTAGES "18FFD61E#A00A4015007D007D"
#define UNDER_VOLTAGE "18FECA1E#0800A80001020000"
#define IDENTIFIED "18FEEB1E#2A4551383030312A 18FEDA1E#314551383030322A"

static void lamps_and_faults_are_independent(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, "18FECA80#00FF00000000FFFF");
    assert_string_equal(harness_faults(harness, "e"), "ok");
    harness_hear(harness, "18FECA80#03FF000000000000");
    assert_string_equal(harness_faults(harness, "e"), "ok");
    assert_string_equal(harness_value(harness, "e.lamp.protect"), "null unavailable");
    harness_hear(harness, "18FECA80#04FFA8001F01FFFF 18FECA80# 18FECA80#00FF00");
    assert_string_equal(harness_faults(harness, "e"), "168/31 ok");
    assert_string_equal(harness_value(harness, "e.lamp.amber"), "true ok");
    harness_hear(harness, "18FECA80#58FFFFFFFFFFFFFF");
    assert_string_equal(harness_faults(harness, "e"), "ok");
    assert_string_equal(harness_value(harness, "e.lamp.mil"), "true ok");
    assert_string_equal(harness_value(harness, "e.lamp.red"), "true ok");
    assert_string_equal(harness_value(harness, "e.lamp.amber"), "null error");
    harness_free(harness);
}

static void faults_come_with_words(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, "18FECA80#00FFBAF2ED01FFFF");
    assert_contains(harness_events(harness),
                    "\"active\":true,\"spn\":520890,\"fmi\":13,\"count\":1,"
                    "\"text\":\"maker's own SPN 520890: out of calibration\"}");
    harness_hear(harness, "18FECA80#04FFA8000181FFFF");
    assert_contains(harness_events(harness),
                    "\"count\":1,\"text\":\"old, ambiguous SPN layout (bytes A8000181): "
                    "far below normal\",\"old_layout\":true,\"bytes\":\"A8000181\"");
    harness_hear(harness, "18FECA80#04FF6E000001FFFF");
    assert_contains(harness_events(harness), "engine coolant temperature: far above normal");
    harness_hear(harness, "18FECA80#04FF6E000002FFFF");
    assert_string_equal(harness_events(harness), "");
    harness_hear(harness, "18FECA80#04FF00F1E301FFFF");
    assert_contains(harness_events(harness), "\"text\":\"ours\"");
    harness_hear(harness, "18FECA80#04FF00F1E001FFFF");
    assert_lacks(harness_events(harness), "imbalance");
    harness_free(harness);
}

static void an_ecu_without_dm1_is_not_offline(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, "18FECA80#04FFA8001F01FFFF");
    harness_wait(harness, SECONDS(25));
    assert_string_equal(harness_faults(harness, "e"), "168/31 ok");
    harness_keep_hearing(harness, "0CF00480#FF", 60);
    harness_hear(harness, "18FECA80#04FFA8001F01FFFF");
    harness_wait(harness, MILLISECONDS(29999));
    assert_string_equal(harness_faults(harness, "e"), "168/31 ok");
    harness_wait(harness, MILLISECONDS(1));
    assert_string_equal(harness_faults(harness, "e"), "168/31 stale");
    assert_string_equal(harness_value(harness, "e.lamp.amber"), "true stale");
    harness_free(harness);
}

static void identification_stays_text(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, "18FEEB80#221B5C2AFF41FF42");
    assert_string_equal(harness_value(harness, "e.device.make"), "\"\\\"?\\\\\" ok");
    assert_string_equal(harness_value(harness, "e.device.model"), "\"A?B\" ok");
    assert_string_equal(harness_value(harness, "e.device.serial"), "null unavailable");
    harness_hear(harness, "18FEDA80#02312E302A422AFF");
    assert_string_equal(harness_value(harness, "e.device.software"), "\"1.0, B\" ok");
    harness_events(harness);
    harness_hear(harness, "18FEDA80#02312E302A422AFF");
    assert_string_equal(harness_events(harness), "");
    harness_hear(harness, "18FEDA80#0132");
    assert_contains(harness_events(harness), "\"value\":\"2\"");
    harness_free(harness);
}

static void questions_back_off_and_start_over_when_it_comes_back(void **state)
{
    struct harness *harness = harness_start(ECU);

    for (int visit = 0; visit < 2; visit++) {
        harness_keep_hearing(harness, "0CF00480#FF", 60);
        harness_wait(harness, SECONDS(31));
        /* At 0, 1.25, 2.5, 5, 10, 20, 40 and 80 s. */
        const char *sent = harness_sent(harness);
        assert_int_equal(count_of(sent, "18EA80FB#EBFE00"), 8);
        assert_int_equal(count_of(sent, "18EA80FB#DAFE00"), 8);
        assert_int_equal(count_of(sent, "18EA80FB#CAFE00"), 8);
        assert_int_equal(count_of(sent, "#"), 24);
        assert_true(node_deadline(&harness->node) == NEVER);
    }
    harness_free(harness);
}

static void a_refusal_ends_a_question(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, "0CF00480#FF 18E8FF80#01FFFFFFFBEBFE00 18E8FF80#01FFFFFF55DAFE00");
    harness_wait(harness, SECONDS(10));
    const char *sent = harness_sent(harness);
    assert_int_equal(count_of(sent, "#EBFE00"), 1);
    assert_int_equal(count_of(sent, "#DAFE00"), 5);
    harness_free(harness);
}

static void the_equalizers_departures_are_read(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, UNDER_VOLTAGE " " IDENTIFIED);
    assert_contains(harness_events(harness),
                    "\"spn\":168,\"fmi\":1,\"count\":2,\"text\":\"under-voltage\"");
    assert_string_equal(harness_faults(harness, "v"), "168/1 ok");
    assert_string_equal(harness_value(harness, "v.lamp.amber"), "true ok");
    assert_string_equal(harness_value(harness, "v.device.make"), "\"\" ok");
    assert_string_equal(harness_value(harness, "v.device.model"), "\"EQ8001\" ok");
    assert_string_equal(harness_value(harness, "v.device.software"), "\"EQ8002\" ok");
    harness_hear(harness, "18FECA1E#040001F1E101FFFF");
    assert_string_equal(harness_faults(harness, "v"), "520449/1 ok");
    assert_string_equal(harness_value(harness, "v.lamp.amber"), "true ok");
    harness_free(harness);
}

static void the_request_form_that_worked_is_kept(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, VOLTAGES);
    assert_string_equal(harness_sent(harness), "18EA1EFB#EBFE00 18EA1EFB#DAFE00 18EA1EFB#CAFE00");
    harness_hear(harness, UNDER_VOLTAGE);
    harness_wait(harness, MILLISECONDS(1250));
    assert_string_equal(harness_sent(harness),
                        "18EA1EFB#00FEEBFFFFFFFFFF 18EA1EFB#00FEDAFFFFFFFFFF");
    harness_hear(harness, IDENTIFIED);
    harness_wait(harness, MILLISECONDS(2250));
    assert_string_equal(harness_sent(harness), "18EA1EFB#00FECAFFFFFFFFFF");
    harness_free(harness);
}

static void a_live_equalizers_silence_means_health(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, VOLTAGES " " IDENTIFIED);
    assert_string_equal(harness_faults(harness, "v"), "unknown");
    harness_keep_hearing(harness, VOLTAGES, 5);
    assert_string_equal(harness_faults(harness, "v"), "ok");
    harness_hear(harness, UNDER_VOLTAGE);
    harness_sent(harness);
    harness_keep_hearing(harness, VOLTAGES, 3);
    assert_string_equal(harness_sent(harness), "");
    harness_keep_hearing(harness, VOLTAGES, 2);
    assert_string_equal(harness_sent(harness), "18EA1EFB#CAFE00 18EA1EFB#00FECAFFFFFFFFFF");
    assert_string_equal(harness_faults(harness, "v"), "168/1 ok");
    harness_keep_hearing(harness, VOLTAGES, 1);
    assert_string_equal(harness_faults(harness, "v"), "ok");
    assert_string_equal(harness_value(harness, "v.lamp.amber"), "false ok");
    harness_free(harness);
}

static void a_dead_equalizers_silence_does_not(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, VOLTAGES " " UNDER_VOLTAGE);
    harness_wait(harness, SECONDS(60));
    assert_string_equal(harness_faults(harness, "v"), "168/1 stale");
    assert_lacks(harness_events(harness), "\"active\":false");
    harness_free(harness);
}

static void stored_faults_are_asked_for_each_time(void **state)
{
    struct harness *harness = harness_start(ECU);
    struct device *device = harness->node.table->devices;

    harness_keep_hearing(harness, "0CF00480#FF", 6);
    harness_sent(harness);
    polls_ask_stored(&harness->node, device, true);
    harness_wait(harness, MILLISECONDS(10));
    assert_string_equal(harness_sent(harness), "18EA80FB#CBFE00");
    assert_true(polls_await_stored(&harness->node, device));
    harness_hear(harness, "18FECB80#00FF6E000001FFFF");
    assert_false(polls_await_stored(&harness->node, device));
    assert_int_equal(device->live.stored.list.count, 1);
    assert_string_equal(harness_faults(harness, "e"), "unknown");
    polls_ask_stored(&harness->node, device, true);
    harness_wait(harness, SECONDS(4));
    assert_false(polls_await_stored(&harness->node, device));
    assert_int_equal(device->live.stored.quality, QUALITY_STALE);
    polls_ask_stored(&harness->node, device, true);
    harness_hear(harness, "18E8FB80#01FFFFFFFFCBFE00");
    assert_int_equal(device->live.stored.quality, QUALITY_UNAVAILABLE);
    harness_free(harness);
}

static void faults_that_never_come_whole_are_not_health(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, UNDER_VOLTAGE);
    harness_keep_hearing(harness, VOLTAGES " 1CECFF1E#200A0002FFCAFE00 1CEBFF1E#0104FFA800010100",
                         20);
    assert_string_equal(harness_faults(harness, "v"), "168/1 stale");
    harness_keep_hearing(harness, VOLTAGES, 7);
    assert_string_equal(harness_faults(harness, "v"), "ok");
    harness_free(harness);
}

static void silence_on_a_lost_link_is_not_health(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_keep_hearing(harness, VOLTAGES, 5);
    node_link(&harness->node, false, harness->now);
    harness_wait(harness, SECONDS(9));
    assert_string_equal(harness_faults(harness, "v"), "stale");
    harness_free(harness);
}

static void what_j1939_leaves_open_in_a_dm1_is_read_as_it_means_it(void **state)
{
    struct harness *harness = harness_start(ECU);

    harness_hear(harness, "18FECA80#84FFA800017FFFFF");
    assert_contains(harness_events(harness), "\"spn\":168,\"fmi\":1,\"count\":null");
    assert_string_equal(harness_value(harness, "e.lamp.mil"), "true ok");
    harness_hear(harness, "18FECA80#20FFA800007EFFFF");
    assert_contains(harness_events(harness), "\"count\":126");
    assert_string_equal(harness_value(harness, "e.lamp.red"), "null error");
    harness_free(harness);
}

static void a_software_id_may_lack_its_count(void **state)
{
    static const char *const cases[][3] = {
        {"18FEDA80#332E342AFFFFFFFF", "e.device.software", "\"3.4\" ok"},
        {"18FEDA80#312E322AFFFFFFFF", "e.device.software", "\"1.2\" ok"},
        {"18FEDA80#3141322AFFFFFFFF", "e.device.software", "\"1A2\" ok"},
        {"18FEDA80#01332E342AFFFFFF", "e.device.software", "\"3.4\" ok"},
        {"18FEDA1E#314551383030312A", "v.device.software", "\"EQ8001\" ok"},
        {"18FEDA1E#014551383030322A", "v.device.software", "\"EQ8002\" ok"},
        {"18FEDA1E#312E342AFFFFFFFF", "v.device.software", "\"1.4\" ok"},
    };
    struct harness *harness =
        harness_start("devices: {e: {type: j1939, address: 0x80}, v: {type: vanner80}}");

    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        harness_hear(harness, cases[i][0]);
        assert_string_equal(harness_value(harness, cases[i][1]), cases[i][2]);
    }
    harness_free(harness);
}

static void an_imbalance_may_have_either_fmi_of_its_manual(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, "18FECA1E#080000F1E0010000 18FECA1E#080000F1E1010000");
    const char *events = harness_events(harness);
    assert_contains(events, "\"spn\":520448,\"fmi\":0,\"count\":1,\"text\":\"imbalance\"");
    assert_contains(events, "\"spn\":520448,\"fmi\":1,\"count\":1,\"text\":\"imbalance\"");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lamps_and_faults_are_independent),
        cmocka_unit_test(faults_come_with_words),
        cmocka_unit_test(an_ecu_without_dm1_is_not_offline),
        cmocka_unit_test(identification_stays_text),
        cmocka_unit_test(questions_back_off_and_start_over_when_it_comes_back),
        cmocka_unit_test(a_refusal_ends_a_question),
        cmocka_unit_test(the_equalizers_departures_are_read),
        cmocka_unit_test(the_request_form_that_worked_is_kept),
        cmocka_unit_test(a_live_equalizers_silence_means_health),
        cmocka_unit_test(a_dead_equalizers_silence_does_not),
        cmocka_unit_test(stored_faults_are_asked_for_each_time),
        cmocka_unit_test(faults_that_never_come_whole_are_not_health),
        cmocka_unit_test(silence_on_a_lost_link_is_not_health),
        cmocka_unit_test(what_j1939_leaves_open_in_a_dm1_is_read_as_it_means_it),
        cmocka_unit_test(a_software_id_may_lack_its_count),
        cmocka_unit_test(an_imbalance_may_have_either_fmi_of_its_manual),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
