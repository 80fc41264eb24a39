/* Devices that sleep, and our silence on a parked vehicle. */
#include "lib/protocol/replies.h"
#include "lib/protocol/verdict.h"
#include "tests/unit/simulated.h"

#define PARKED                                                                                     \
    "devices: {e: {type: j1939, address: 0, sleeps: true, signals: {v: {pgn: 65271, byte: 4, "     \
    "bits: 16}}}, s: {type: vanner-sensor, address: 16, sleeps: true, awake_with: e}}"
#define ENGINE "18FEF700#FFFFFFFF2802 18FECA00#00FF00000000FFFF "
#define SENSOR "18FFD710#FFFF98FF5401"
#define FED(sleeps)                                                                                \
    "devices: {s: {type: vanner-sensor, address: 16" sleeps "}, a: {type: axiomatic" sleeps        \
    ", feeds: [{source: s.sensor.temperature, pgn: 0xFF80, byte: 0, bits: 8, offset: -40, "        \
    "period: 0.1}]}}"
#define EVERY_TYPE                                                                                 \
    "devices: {e: {type: j1939, address: 0, sleeps: true}, c: {type: adel, address: 0xBF, "        \
    "sleeps: true}, v: {type: vanner80, sleeps: true}, a: {type: axiomatic, sleeps: true}}"
#define JUST_PARKED (MILLISECONDS(2500) - 1)
#define NIGHT SECONDS(12 * 3600)

static void a_device_that_sleeps_is_asleep_and_no_finding(void **state)
{
    struct harness *harness = harness_start(PARKED);

    assert_verdict(harness, "ok");
    harness_keep_hearing(harness, ENGINE SENSOR, 60);
    harness_wait(harness, NIGHT);
    reply_health(&harness->replies, &harness->node.health, UINT64_MAX, harness->now, harness->now);
    assert_string_equal(
        harness_replies(harness),
        "{\"ok\":true,\"level\":\"ok\",\"asleep\":[\"e\",\"s\"],\"findings\":[]}\n");
    render_devices(&harness->replies, harness->node.table, harness->now);
    assert_int_equal(count_of(harness_replies(harness), "\"online\":false,\"asleep\":true"), 2);
    assert_int_equal(harness->verdicts, 0);
    harness_free(harness);
}

static void silence_is_a_failure_once_the_other_device_is_heard_for_15_seconds(void **state)
{
    struct harness *harness = harness_start(PARKED);

    harness_keep_hearing(harness, ENGINE, 15);
    harness_wait(harness, NIGHT);
    harness_keep_hearing(harness, ENGINE, 15);
    assert_changes(harness, "");
    harness_keep_hearing(harness, ENGINE, 1);
    assert_verdict(harness, "critical s.offline");
    harness_wait(harness, NIGHT);
    assert_verdict(harness, "critical s.offline~");
    harness_hear(harness, SENSOR);
    harness_wait(harness, NIGHT);
    assert_verdict(harness, "ok");
    harness_keep_hearing(harness, ENGINE SENSOR, 60);
    harness_keep_hearing(harness, ENGINE, 20);
    assert_verdict(harness, "critical s.offline");
    harness_free(harness);
}

static void the_other_device_may_run_on_for_a_while(void **state)
{
    struct harness *harness = harness_start(
        "devices: {e: {type: j1939, address: 0, sleeps: true}, s: {type: j1939, address: 1, "
        "sleeps: true, awake_with: e, signals: {v: {pgn: 65271, byte: 4, bits: 16}}}}");

    harness_keep_hearing(harness, ENGINE "18FEF701#FFFFFFFF2802 18FECA01#00FF00000000FFFF", 60);
    harness_keep_hearing(harness, ENGINE, 14);
    harness_wait(harness, NIGHT);
    assert_changes(harness, "");
    harness_free(harness);
}

/* An ECU without signals stays online through a short stop, and is then the first to be heard. */
static void a_short_stop_of_the_engine_starts_the_15_seconds_again(void **state)
{
    struct harness *harness =
        harness_start("devices: {e: {type: j1939, address: 0, sleeps: true}, s: {type: "
                      "vanner-sensor, address: 16, sleeps: true, awake_with: e}}");

    harness_keep_hearing(harness, ENGINE SENSOR, 60);
    harness_wait(harness, SECONDS(20));
    harness_keep_hearing(harness, ENGINE, 15);
    assert_changes(harness, "");
    harness_keep_hearing(harness, ENGINE, 1);
    assert_verdict(harness, "critical s.offline");
    harness_free(harness);
}

static void a_device_with_a_long_period_is_awake_between_its_frames(void **state)
{
    struct harness *harness =
        harness_start("devices: {e: {type: j1939, address: 0, sleeps: true, signals: {v: {pgn: "
                      "65271, byte: 4, bits: 16, period: 10}}}, s: {type: vanner-sensor, address: "
                      "16, sleeps: true, awake_with: e}}");

    for (int i = 0; i < 3; i++) {
        harness_wait(harness, SECONDS(10));
        harness_hear(harness, ENGINE);
    }
    assert_verdict(harness, "critical s.offline");
    harness_free(harness);
}

static void disturb(struct harness *harness, const char *yaml)
{
    harness_wait(harness, NIGHT);
    harness_reload(harness, yaml);
    harness_wait(harness, SECONDS(600));
    node_link(&harness->node, false, harness->now);
    harness_wait(harness, SECONDS(1));
    node_link(&harness->node, true, harness->now);
    harness_wait(harness, SECONDS(600));
    node_frames_lost(&harness->node, harness->now);
    harness_wait(harness, SECONDS(600));
    harness_reload(harness, "bus: {address: 200}\n" PARKED);
    harness_wait(harness, NIGHT);
}

static void a_parked_start_sends_not_one_frame(void **state)
{
    struct harness *harness = harness_start(EVERY_TYPE);

    disturb(harness, EVERY_TYPE);
    assert_int_equal(harness->attempts, 0);
    assert_verdict(harness, "ok");
    assert_string_equal(node_claim_name(&harness->node), "none");
    harness_hear(harness, ENGINE);
    assert_string_equal(node_claim_name(&harness->node), "claiming");
    assert_contains(harness_sent(harness), "18EEFFC8#");
    harness_free(harness);
}

static void one_device_that_does_not_sleep_lets_us_speak(void **state)
{
    struct harness *harness =
        harness_start("devices: {v: {type: vanner80}, e: {type: j1939, address: 0, sleeps: true}}");

    assert_true(harness->attempts > 0);
    harness_free(harness);
}

static void nothing_is_sent_after_the_vehicle_has_gone_to_sleep(void **state)
{
    for (int awake = 0; awake < 200; awake += 7) {
        struct simulated *rig = simulated_start(EVERY_TYPE, "fault v imbalance;");
        struct harness *harness = rig->harness;

        simulated_wait(rig, SECONDS(awake));
        harness->tap = NULL;
        harness_wait(harness, JUST_PARKED);
        size_t attempts = harness->attempts;
        disturb(harness, EVERY_TYPE);
        assert_int_equal(harness->attempts, attempts);
        simulated_free(rig);
    }
}

static void a_last_frame_that_nobody_acknowledges_is_no_trouble(void **state)
{
    struct harness *harness = harness_start(PARKED);

    harness_set_wire(harness, WIRE_UNACKNOWLEDGED);
    harness_hear(harness, ENGINE);
    harness_wait(harness, NIGHT);
    assert_changes(harness, "");
    harness_keep_hearing(harness, ENGINE SENSOR, 20);
    assert_verdict(harness, "warning bus.stalled");
    harness_free(harness);
}

static void a_feed_is_sent_only_while_its_receiver_is_online(void **state)
{
    static const char *const configs[] = {FED(""), FED(", sleeps: true")};

    for (size_t i = 0; i < 2; i++) {
        struct harness *harness = harness_start(configs[i]);

        harness_keep_hearing(harness, SENSOR, 60);
        assert_lacks(harness_sent(harness), "18FF80FB");
        harness_keep_hearing(harness, SENSOR " 18FF001A#02E803C05DB036", 2);
        assert_contains(harness_sent(harness), "18FF80FB#40");
        harness_keep_hearing(harness, SENSOR, 4);
        harness_sent(harness);
        harness_keep_hearing(harness, SENSOR, 600);
        assert_lacks(harness_sent(harness), "18FF80FB");
        harness_free(harness);
    }
}

static void stored_faults_are_not_asked_for_on_a_silent_bus(void **state)
{
    struct harness *harness = harness_start(EVERY_TYPE);
    struct device *engine = table_device(harness->node.table, "e");

    harness_keep_hearing(harness, ENGINE, 20);
    harness_wait(harness, SECONDS(1));
    polls_ask_stored(&harness->node, engine, true);
    node_tick(&harness->node, harness->now);
    harness_wait(harness, SECONDS(20));
    assert_contains(harness_sent(harness), "18EA00FB#CBFE00");
    polls_ask_stored(&harness->node, engine, true);
    node_tick(&harness->node, harness->now);
    harness_wait(harness, SECONDS(4));
    assert_string_equal(harness_sent(harness), "");
    assert_false(polls_await_stored(&harness->node, engine));
    harness_free(harness);
}

static void a_short_stop_of_any_kind_of_engine_starts_the_count_again(void **state)
{
    static const char yaml[] = "devices: {e: {type: j1939-power, address: 0, sleeps: true}, s: "
                               "{type: vanner-sensor, address: 16, sleeps: true, awake_with: e}}";
    struct harness *harness = harness_start(yaml);

    harness_keep_hearing(harness, ENGINE SENSOR, 60);
    harness_wait(harness, SECONDS(20));
    harness_keep_hearing(harness, ENGINE, 2);
    harness_reload(harness, yaml);
    harness_keep_hearing(harness, ENGINE, 10);
    assert_changes(harness, "");
    harness_keep_hearing(harness, ENGINE, 5);
    assert_verdict(harness, "critical s.offline");
    harness_free(harness);
}

static void a_short_stop_counts_though_awake_with_is_configured_only_after_it(void **state)
{
    struct harness *harness =
        harness_start("devices: {e: {type: j1939, address: 0, sleeps: true}, s: "
                      "{type: vanner-sensor, address: 16, sleeps: true}}");

    harness_keep_hearing(harness, ENGINE SENSOR, 60);
    harness_wait(harness, SECONDS(20));
    harness_keep_hearing(harness, ENGINE, 2);
    harness_reload(harness, "devices: {e: {type: j1939, address: 0, sleeps: true}, s: {type: "
                            "vanner-sensor, address: 16, sleeps: true, awake_with: e}}");
    harness_keep_hearing(harness, ENGINE, 13);
    assert_changes(harness, "");
    harness_keep_hearing(harness, ENGINE, 1);
    assert_verdict(harness, "critical s.offline");
    harness_free(harness);
}

static void expect_silence(struct harness *harness)
{
    harness_wait(harness, JUST_PARKED);
    harness_sent(harness);
    harness_wait(harness, NIGHT);
    assert_string_equal(harness_sent(harness), "");
}

static void a_pending_write_does_not_keep_the_vehicle_awake(void **state)
{
    static const char *const cases[][3] = {
        {"set v.battery_12v.soc=86", "18FFD61E#A00A4015007D007D", "18FFD3FB#07"},
        {"set c.config.max_bulk_time=9", "18FF0ABF#5235C409FFFFFFFF", "18FFD3FB#BF"},
    };

    for (size_t i = 0; i < 2; i++) {
        struct harness *harness = harness_start(EVERY_TYPE);

        harness_keep_hearing(harness, cases[i][1], 15);
        harness_write(harness, cases[i][0]);
        assert_contains(harness_sent(harness), cases[i][2]);
        expect_silence(harness);
        const char *reply = harness_replies(harness);
        assert_contains(reply, "\"error\":\"unconfirmed\"");
        assert_contains(reply, "has fallen silent, and we do not wake a parked vehicle");
        harness_free(harness);
    }
}

static void a_feed_stops_when_the_vehicle_is_parked(void **state)
{
    struct harness *harness = harness_start(FED(", sleeps: true"));

    harness_keep_hearing(harness, SENSOR " 18FF001A#02E803C05DB036", 5);
    assert_contains(harness_sent(harness), "18FF80FB#40");
    expect_silence(harness);
    harness_free(harness);
}

static void frames_that_waited_for_a_stopped_daemon_bring_no_claim(void **state)
{
    struct harness *harness = harness_start(PARKED);
    struct can_frame frame = harness_frame("18EAFFF9#00EE00");

    node_receive(&harness->node, &frame, harness->now);
    harness->now += JUST_PARKED + 1;
    harness_wait(harness, NIGHT);
    assert_int_equal(harness->attempts, 0);
    harness_hear(harness, ENGINE);
    assert_contains(harness_sent(harness), "18EEFFFB#");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pending_write_does_not_keep_the_vehicle_awake),
        cmocka_unit_test(a_feed_stops_when_the_vehicle_is_parked),
        cmocka_unit_test(frames_that_waited_for_a_stopped_daemon_bring_no_claim),
        cmocka_unit_test(stored_faults_are_not_asked_for_on_a_silent_bus),
        cmocka_unit_test(a_short_stop_of_any_kind_of_engine_starts_the_count_again),
        cmocka_unit_test(a_short_stop_counts_though_awake_with_is_configured_only_after_it),
        cmocka_unit_test(a_device_that_sleeps_is_asleep_and_no_finding),
        cmocka_unit_test(silence_is_a_failure_once_the_other_device_is_heard_for_15_seconds),
        cmocka_unit_test(the_other_device_may_run_on_for_a_while),
        cmocka_unit_test(a_short_stop_of_the_engine_starts_the_15_seconds_again),
        cmocka_unit_test(a_device_with_a_long_period_is_awake_between_its_frames),
        cmocka_unit_test(a_parked_start_sends_not_one_frame),
        cmocka_unit_test(one_device_that_does_not_sleep_lets_us_speak),
        cmocka_unit_test(nothing_is_sent_after_the_vehicle_has_gone_to_sleep),
        cmocka_unit_test(a_last_frame_that_nobody_acknowledges_is_no_trouble),
        cmocka_unit_test(a_feed_is_sent_only_while_its_receiver_is_online),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
