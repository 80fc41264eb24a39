/* What a write may claim when the device ignores us, falls silent, or is another device. */
#include "lib/base/array.h"
#include "lib/node/guard.h"
#include "tests/unit/simulated.h"

#define BOTH "devices: {c: {type: adel, address: 0xBF}, v: {type: vanner80}}"
#define EQUALIZER "devices: {v: {type: vanner80, allow_assumed_writes: true}}"
#define VOLTAGES "18FFD61E#A00A4015007D007D"
#define ANSWER "18FEEB1E#2A4551383030312A"
#define CELLS "set v.config.cells=12"
#define RESET "run c factory-reset --yes"
#define READING "18FF0ABF#5235C409FFFFFFFF"
#define CONFIRMED "{\"ok\":true,\"result\":\"confirmed\""
#define SENT "{\"ok\":true,\"result\":\"sent\""
#define REJECTED "\"error\":\"rejected\""
#define UNCONFIRMED "\"error\":\"unconfirmed\""

/* Each case: the charger's set-up, a change that it takes, and what an ignored reset then shows. */
static void an_ignored_reset_is_never_confirmed(void **state)
{
    static const char *const cases[][3] = {
        {"", "set c.config.bulk_voltage=2.35", "c.config.bulk_voltage as 2.35"},
        {"fault c jumper-agm;", "set c.config.trickle_voltage=2.23", "c.config.trickle_voltage"},
        {"fault c jumper-gel;", "set c.config.absorption_voltage=2.4", "c.config.absorption_v"},
        {"fault c jumper-nicd;", "set c.config.max_absorption_time=4", "c.config.max_absorption"},
    };

    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct simulated *simulated = simulated_start(BOTH, cases[i][0]);

        simulated_do(simulated, "fault c battery-disconnected;fault c ignores-writes;");
        assert_contains(simulated_write(simulated, RESET), "reports c.history.");
        simulated_do(simulated, "clear c ignores-writes;");
        assert_contains(simulated_write(simulated, RESET), CONFIRMED);
        assert_contains(simulated_write(simulated, "%s", cases[i][1]), CONFIRMED);
        simulated_do(simulated, "fault c ignores-writes;");
        const char *reply = simulated_write(simulated, RESET);
        assert_contains(reply, REJECTED);
        assert_contains(reply, cases[i][2]);
        simulated_do(simulated, "clear c ignores-writes;");
        assert_contains(simulated_write(simulated, RESET), CONFIRMED);
        simulated_do(simulated, "fault c ignores-writes;");
        assert_contains(simulated_write(simulated, RESET), SENT);
        simulated_free(simulated);
    }
}

static void a_reset_with_contradicting_jumpers_is_only_sent(void **state)
{
    struct simulated *simulated = simulated_start(
        BOTH, "fault c jumper-agm;fault c jumper-gel;fault c battery-disconnected;");

    assert_contains(simulated_write(simulated, RESET), SENT);
    simulated_free(simulated);
}

static void a_type_that_the_jumper_gives_already_must_still_be_taken(void **state)
{
    struct simulated *simulated = simulated_start(
        BOTH, "fault c jumper-agm;fault c battery-disconnected;fault c ignores-writes;");

    assert_contains(simulated_write(simulated, "set c.config.battery_type=agm"), REJECTED);
    simulated_do(simulated, "clear c ignores-writes;");
    assert_contains(simulated_write(simulated, "set c.config.battery_type=agm"), CONFIRMED);
    const char *reply = simulated_write(simulated, "set c.config.battery_type=gel");
    assert_contains(reply, REJECTED);
    assert_contains(reply, "a jumper overrules");
    assert_lacks(reply, "confirmed");
    simulated_do(simulated, "fault c ignores-writes;");
    assert_contains(simulated_write(simulated, RESET), REJECTED);
    simulated_free(simulated);
}

static void a_write_that_changes_nothing_is_only_sent(void **state)
{
    static const char *const requests[] = {"set c.config.bulk_voltage=2.4",
                                           "set v.control.jump_start=off",
                                           "run c clear-history cycles_aborted --yes"};
    struct simulated *simulated = simulated_start(BOTH, "");

    assert_contains(simulated_write(simulated, "%s", requests[2]), CONFIRMED);
    for (size_t i = 0; i < ARRAY_LENGTH(requests); i++) {
        const char *reply = simulated_write(simulated, "%s", requests[i]);

        assert_contains(reply, SENT);
        assert_contains(reply, "\"result\":\"sent\",\"unchanged\":true");
    }
    assert_lacks(simulated_write(simulated, CELLS), "unchanged");
    simulated_free(simulated);
}

/* A charger that has reported everything, and from now on only sends its readings. */
static struct simulated *deaf_charger(void)
{
    struct simulated *simulated = simulated_start(BOTH, "fault c battery-disconnected;");

    assert_contains(simulated_write(simulated, "set c.config.battery_type=nicd"), CONFIRMED);
    simulated_do(simulated, "");
    simulated->harness->tap = NULL;
    harness_hear(simulated->harness, READING);
    return simulated;
}

static void all_that_an_unconfirmed_write_may_have_changed_is_stale(void **state)
{
    static const char *const requests[] = {RESET, "set c.config.battery_type=gel"};

    for (size_t i = 0; i < ARRAY_LENGTH(requests); i++) {
        struct simulated *simulated = deaf_charger();
        struct harness *harness = simulated->harness;

        harness_write(harness, requests[i]);
        harness_keep_hearing(harness, READING, 4);
        assert_contains(harness_replies(harness), UNCONFIRMED);
        assert_string_equal(harness_value(harness, "c.battery.type"), "\"nicd\" stale");
        assert_string_equal(harness_value(harness, "c.config.bulk_voltage"), "1.51 stale");
        assert_string_equal(harness_value(harness, "c.config.traction_bulk_voltage"),
                            "0.024 stale");
        assert_contains(harness_value(harness, "c.history.lowest_voltage"),
                        i == 0 ? "stale" : "ok");
        assert_string_equal(harness_value(harness, "c.alarm.overload"), "false ok");
        assert_contains(harness_write(harness, "set c.config.bulk_voltage=1.5"),
                        "\"precondition\"");
        simulated_free(simulated);
    }
}

static void a_report_of_no_value_is_not_a_zero(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, "18FFD41E#01000110FFFFFFFF");
    harness_write(harness, "set v.control.jump_start=off");
    harness_keep_hearing(harness, "18FFD41E#03000110FFFFFFFF " ANSWER, 7);
    assert_contains(harness_replies(harness), UNCONFIRMED);
    harness_free(harness);
}

static void an_unconfirmed_control_takes_the_derived_values_with_it(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, "18FFD41E#04000110FFFFFFFF " VOLTAGES);
    harness_write(harness, "set v.control.enabled=off --yes");
    harness_wait(harness, SECONDS(7));
    assert_contains(harness_replies(harness), UNCONFIRMED);
    assert_string_equal(harness_value(harness, "v.control.enabled"), "true stale");
    assert_string_equal(harness_value(harness, "v.balance.state"), "\"standby\" stale");
    harness_free(harness);
}

static void a_change_that_the_charger_sends_by_itself_is_no_answer(void **state)
{
    struct simulated *simulated = deaf_charger();
    struct harness *harness = simulated->harness;

    harness_write(harness, "run c clear-history highest_voltage --yes");
    harness_hear(harness, "18FF14BF#0100020000000300");
    harness_keep_hearing(harness, READING, 7);
    assert_contains(harness_replies(harness), "has answered no request");
    assert_contains(harness_value(harness, "c.history.highest_voltage"), "stale");
    simulated_free(simulated);
}

static struct harness *equalizer_just_heard(void)
{
    struct harness *harness = harness_start(EQUALIZER);

    harness_hear(harness, VOLTAGES " " ANSWER " 18FEDA1E#31412A");
    harness_keep_hearing(harness, VOLTAGES, 3);
    harness_sent(harness);
    return harness;
}

static void no_command_goes_to_the_adapter_of_a_bus_that_has_just_fallen_silent(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_wait(harness, MILLISECONDS(500));
    harness_write(harness, CELLS);
    harness_hear(harness, "0CF00400#FF 18FECA1E#00FF00000000FFFF " ANSWER " 18FFD61E#");
    harness_wait(harness, SECONDS(10));
    const char *reply = harness_replies(harness);
    assert_contains(reply, "\"error\":\"offline\"");
    assert_contains(reply, "\"not_sent\"");
    assert_lacks(harness_sent(harness), "18FFD3");
    assert_string_equal(harness_value(harness, "v.config.cells"), "null unknown");
    harness_free(harness);
}

static void a_command_that_misses_its_moment_waits_for_the_next(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_set_wire(harness, WIRE_FULL);
    harness_write(harness, CELLS);
    harness_wait(harness, MILLISECONDS(100));
    harness_set_wire(harness, WIRE_GOOD);
    harness_wait(harness, SECONDS(2));
    assert_lacks(harness_sent(harness), "18FFD3");
    harness_hear(harness, VOLTAGES " " ANSWER);
    assert_int_equal(count_of(harness_sent(harness), "18FFD3"), 1);
    assert_contains(harness_replies(harness), SENT);
    harness_free(harness);
}

static void an_echo_is_not_an_answer(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_write(harness, CELLS);
    harness_hear(harness, ANSWER);
    assert_contains(harness_replies(harness), SENT);
    harness_keep_hearing(harness, VOLTAGES, 2);
    harness_write(harness, "set v.config.cells=6");
    assert_string_equal(harness_value(harness, "v.config.cells"), "null unknown");
    harness_keep_hearing(harness, VOLTAGES " 18FECA1E#00FF00000000FFFF", 7);
    assert_contains(harness_replies(harness), "v has answered no request");
    assert_string_equal(harness_value(harness, "v.config.cells"), "null unknown");
    assert_contains(harness_sent(harness), "18EA1EFB#00FEEBFFFFFFFFFF");
    harness_free(harness);
}

static void a_refusal_is_an_answer(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_write(harness, CELLS);
    harness_hear(harness, "18E8FF1E#01FFFFFF55EBFE00 18E8FF1E#01FFFFFFFBF1FE00");
    assert_string_equal(harness_replies(harness), "");
    harness_hear(harness, "18E8FF1E#01FFFFFFFBEBFE00");
    assert_contains(harness_replies(harness), SENT);
    harness_free(harness);
}

static void a_device_that_is_not_heard_after_the_command_is_named(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_write(harness, "set v.config.cells=6");
    harness_keep_hearing(harness, "0CF00400#FF", 7);
    assert_contains(harness_replies(harness), "v has fallen silent; it may have taken effect");
    assert_string_equal(harness_value(harness, "v.config.cells"), "null unknown");
    harness_free(harness);
}

static void the_echo_of_another_frame_is_not_ours(void **state)
{
    struct harness *harness = equalizer_just_heard();
    struct can_frame other = harness_frame("18FFD3FB#010600FFFFFFFFFF");

    harness_set_wire(harness, WIRE_UNACKNOWLEDGED);
    harness_write(harness, CELLS);
    node_echo(&harness->node, &other, harness->now);
    harness_keep_hearing(harness, VOLTAGES, 2);
    assert_contains(harness_replies(harness), UNCONFIRMED);
    harness_free(harness);
}

static void another_ecu_at_the_equalizers_address_gets_no_write(void **state)
{
    struct harness *harness = harness_start(
        "devices: {v: {type: vanner80, signals: {x: {pgn: 65271, byte: 4, bits: 16}}}}");

    harness_keep_hearing(harness, "18FECA1E#00FF00000000FFFF 18FEF71E#FFFFFFFF0A01FFFF " ANSWER,
                         20);
    assert_contains(harness_write(harness, CELLS),
                    "sends none of the messages of a Vanner 80-series");
    assert_contains(harness_write(harness, CELLS " --dry-run"), "\"offline\"");
    assert_lacks(harness_sent(harness), "18FFD3");
    harness_hear(harness, VOLTAGES);
    assert_contains(harness_write(harness, CELLS " --dry-run"), "\"dry_run\"");
    harness_free(harness);
}

static void only_the_chargers_own_acknowledgment_confirms(void **state)
{
    struct harness *harness =
        harness_start("devices: {a: {type: axiomatic}, e: {type: j1939, address: 0}}");

    harness_hear(harness, "18EEFF1A#01004014188D0080 18FECA1A#04FF00F1E301FFFF");
    harness_wait(harness, SECONDS(1));
    harness_sent(harness);
    harness_write(harness, "run a clear-faults --yes");
    assert_string_equal(harness_sent(harness), "18EA1AFB#00EE00");
    harness_hear(harness, "18EEFF1A#01004014188D0080 18E8FF00#00FFFFFFFBD3FE00");
    assert_contains(harness_sent(harness), "18EA1AFB#D3FE00");
    assert_string_equal(harness_replies(harness), "");
    harness_hear(harness, "18E8FF1A#00FFFFFFFBD3FE00");
    assert_contains(harness_replies(harness), CONFIRMED);
    assert_string_equal(harness_faults(harness, "a"), "520448/3 stale");
    harness_free(harness);
}

static void force_needs_yes_to_override_cross_talk(void **state)
{
    struct harness *harness =
        harness_start("devices: {c: {type: adel, address: 5}, v: {type: vanner80}}");

    harness_hear(harness, "18FF0A05#5235C409FFFFFFFF");
    assert_contains(harness_write(harness, "set c.config.max_bulk_time=9 --force"),
                    "\"crosstalk\"");
    assert_contains(harness_write(harness, "set c.config.max_bulk_time=9 --yes"), "\"crosstalk\"");
    assert_lacks(harness_sent(harness), "18FFD3");
    harness_free(harness);
}

static void a_forced_frame_makes_its_victims_values_stale(void **state)
{
    struct harness *harness =
        harness_start("devices: {c: {type: adel, address: 1}, v: {type: vanner80}}");

    harness_hear(harness, "18FF1B01#60090F02FFFF2800 " VOLTAGES);
    harness_write(harness, CELLS " --force --yes");
    harness_keep_hearing(harness, VOLTAGES, 2);
    assert_string_equal(harness_value(harness, "c.config.bulk_voltage"), "2.4 stale");
    harness_free(harness);
}

static void an_equalizer_is_guarded_though_another_type_is_configured_at_its_address(void **state)
{
    struct harness *harness =
        harness_start("devices: {c: {type: adel, address: 5}, e: {type: j1939, address: 0x1E}}");

    harness_keep_hearing(harness, "18FF0A05#5235C409FFFFFFFF " VOLTAGES, 20);
    assert_contains(harness_write(harness, "set c.config.max_bulk_time=9"), "is not configured");
    harness_free(harness);
}

static void calibration_checks_each_voltage(void **state)
{
    /* 14 and 28 V; 13.575 and 28 V; 14 and 28.845 V; 13.58 and 28.84 V. */
    static const char *const cases[][2] = {
        {"18FFD61E#F00AE015007D007D", "\"dry_run\""},
        {"18FFD61E#9B0AE015007D007D", "v.battery_12v.voltage is 13.575 V"},
        {"18FFD61E#F00A8916007D007D", "v.battery_24v.voltage is 28.845 V"},
        {"18FFD61E#9C0A8816007D007D", "\"dry_run\""},
    };
    struct harness *harness = harness_start(EQUALIZER);

    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        harness_hear(harness, cases[i][0]);
        assert_contains(harness_write(harness, "run v calibrate 28V --yes --dry-run"), cases[i][1]);
    }
    harness_free(harness);
}

#define LONE_CHARGER "devices: {c: {type: adel, address: 5}}"
#define LONE_READING "18FF0A05#5235C409FFFFFFFF"
#define HOURS "set c.config.max_bulk_time=9 --dry-run"

static void only_a_node_at_the_equalizers_address_counts_as_one(void **state)
{
    struct harness *harness = harness_start(LONE_CHARGER);

    harness_keep_hearing(harness, LONE_READING " 18FFD4F9#05FFFFFFFFFFFFFF", 12);
    assert_contains(harness_write(harness, HOURS), "\"dry_run\"");
    harness_free(harness);
}

static void a_link_that_was_down_must_be_listened_to_again_whatever_is_forced(void **state)
{
    struct harness *harness = harness_start(LONE_CHARGER);

    harness_keep_hearing(harness, LONE_READING, 12);
    node_link(&harness->node, false, harness->now);
    node_link(&harness->node, true, harness->now);
    harness_keep_hearing(harness, LONE_READING, 9);
    assert_contains(harness_write(harness, HOURS " --force --yes"), "\"busy\"");
    harness_keep_hearing(harness, LONE_READING, 1);
    assert_contains(harness_write(harness, HOURS), "\"dry_run\"");
    harness_free(harness);
}

static void frames_that_are_no_writes_pass_the_guard_too(void **state)
{
    struct harness *harness = equalizer_just_heard();

    guard_send(
        &harness->node, NULL,
        (struct tx_frame){.frame = harness_frame("18FFD2FE#CFFFFFFFFFFFFFFF"), .expires = NEVER});
    harness_wait(harness, SECONDS(1));
    assert_string_equal(harness_sent(harness), "");
    harness_free(harness);
}

static void an_equalizer_that_now_sends_only_dm1_gets_no_write(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_keep_hearing(harness, "18FECA1E#00FF00000000FFFF", 10);
    assert_contains(harness_write(harness, CELLS " --dry-run"), "\"offline\"");
    harness_free(harness);
}

static void a_70_series_control_must_be_allowed_and_an_unchanged_one_is_unconfirmed(void **state)
{
    struct harness *harness =
        harness_start("{bus: {address: 216}, devices: {v: {type: vanner70}}}");

    harness_hear(harness, "18FFD41E#00000110FFFFFFFF");
    assert_contains(harness_write(harness, "set v.control.jump_start=off"),
                    "\"error\":\"assumed\"");
    harness_reload(
        harness,
        "{bus: {address: 216}, devices: {v: {type: vanner70, allow_assumed_writes: true}}}");
    harness_write(harness, "set v.control.jump_start=off");
    harness_keep_hearing(harness, "18FFD41E#00000110FFFFFFFF", 7);
    assert_contains(harness_replies(harness), UNCONFIRMED);
    harness_free(harness);
}

static void a_report_that_was_on_its_way_does_not_outlast_an_unconfirmed_reset(void **state)
{
    struct simulated *simulated = deaf_charger();
    struct harness *harness = simulated->harness;

    harness_write(harness, RESET);
    harness_hear(harness, "18FF15BF#00000000FFFFFFFF");
    harness_keep_hearing(harness, READING, 4);
    assert_contains(harness_replies(harness), UNCONFIRMED);
    assert_string_equal(harness_value(harness, "c.history.low_voltage_events"), "0 stale");
    simulated_free(simulated);
}

static void a_busy_device_has_cleared_nothing_and_a_cleared_list_is_stale(void **state)
{
    struct harness *harness = harness_start("devices: {a: {type: axiomatic}}");
    const struct fault_state *stored = &harness->node.table->devices->live.stored;

    harness_hear(harness, "18EEFF1A#01004014188D0080 18FECB1A#04FF00F1E301FFFF");
    harness_write(harness, "run a clear-stored-faults --yes");
    harness_hear(harness, "18E8FF1A#03FFFFFFFBCCFE00");
    assert_contains(harness_replies(harness), "it is busy");
    assert_int_equal(stored->quality, QUALITY_OK);
    harness_write(harness, "run a clear-stored-faults --yes");
    harness_hear(harness, "18E8FF1A#00FFFFFFFBCCFE00");
    assert_int_equal(stored->quality, QUALITY_STALE);
    harness_hear(harness, "18FECB1A#04FF00F1E301FFFF");
    harness_wait(harness, SECONDS(4));
    assert_int_equal(stored->quality, QUALITY_STALE);
    harness_free(harness);
}

static void an_answer_to_someone_else_teaches_no_form_of_request(void **state)
{
    struct harness *harness = harness_start(EQUALIZER);

    /* The try at 5 s has the manual's form. */
    harness_hear(harness, VOLTAGES);
    harness_keep_hearing(harness, VOLTAGES, 8);
    harness_hear(harness, ANSWER);
    harness_sent(harness);
    harness_write(harness, CELLS);
    assert_contains(harness_sent(harness), "18EA1EFB#EBFE00");
    harness_free(harness);
}

#define SOC_86 "18FFD91E#02000000005C03FF"
#define SOC_87 "18FFD91E#02000000006603FF"

static void a_charge_level_that_was_there_anyway_confirms_nothing(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_write(harness, "set v.battery_12v.soc=86");
    harness_keep_hearing(harness, VOLTAGES " " SOC_86, 30);
    assert_contains(harness_replies(harness), UNCONFIRMED);
    harness_keep_hearing(harness, VOLTAGES " " SOC_86, 1);
    harness_write(harness, "set v.battery_12v.soc=88");
    harness_keep_hearing(harness, VOLTAGES " " SOC_87, 2);
    assert_string_equal(harness_replies(harness), "");
    harness_hear(harness, ANSWER);
    const char *reply = harness_replies(harness);
    assert_contains(reply, SENT);
    assert_lacks(reply, "unchanged");
    harness_keep_hearing(harness, VOLTAGES, 1);
    harness_write(harness, "set v.battery_24v.soc=86");
    harness_hear(harness, "18FFD91E#04000000005C03FF " ANSWER);
    assert_contains(harness_replies(harness), CONFIRMED);
    harness_free(harness);
}

static void an_answer_to_another_tool_shows_nothing(void **state)
{
    static const char *const requests[] = {"18EA1EF9#00FEEBFFFFFFFFFF", "18EAFFF9#EBFE00"};

    for (size_t i = 0; i < ARRAY_LENGTH(requests); i++) {
        struct harness *harness = equalizer_just_heard();

        harness_write(harness, CELLS);
        harness_hear(harness, requests[i]);
        harness_hear(harness, ANSWER);
        assert_string_equal(harness_replies(harness), "");
        harness_keep_hearing(harness, VOLTAGES " 18EAFFF9#E5FE00 18EA00F9#EBFE00", 2);
        harness_hear(harness, ANSWER);
        assert_contains(harness_replies(harness), SENT);
        harness_free(harness);
    }
}

static void a_map_that_another_tool_asked_for_shows_nothing(void **state)
{
    struct simulated *simulated = deaf_charger();
    struct harness *harness = simulated->harness;

    harness_write(harness, "run c clear-history highest_voltage --yes");
    harness_hear(harness, "18FFD4F9#BFFFFFFFFFFFFFFF 18FF27BF#00 18FF27BF#00");
    harness_keep_hearing(harness, READING, 2);
    assert_string_equal(harness_replies(harness), "");
    harness_hear(harness, "18FF27BF#00");
    assert_contains(harness_replies(harness), SENT);
    simulated_free(simulated);
}

static void what_another_tool_writes_is_no_longer_known(void **state)
{
    struct simulated *simulated = simulated_start(BOTH, "");
    struct harness *harness = simulated->harness;

    assert_contains(simulated_write(simulated, CELLS " v.config.capacity=100"), SENT);
    harness_hear(harness, "18FFD3F9#BF8FF007002E09FF 18FFD3F9#05204EFFFFFFFFFF");
    assert_string_equal(harness_value(harness, "v.config.capacity"), "null unknown");
    assert_string_equal(harness_value(harness, "v.config.cells"), "12 written");
    harness_hear(harness, "18FFD3F9#000100FFFFFFFFFF");
    assert_string_equal(harness_value(harness, "v.config.cells"), "null unknown");
    simulated_free(simulated);
}

static void the_requests_of_an_unanswered_write_do_not_delay_later_ones(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_write(harness, "set v.battery_12v.soc=86");
    harness_keep_hearing(harness, VOLTAGES " 18EEFF1E#0100000000000000", 32);
    harness_sent(harness);
    harness_hear(harness, "18EEFF1E#0200000000000000");
    assert_contains(harness_sent(harness), "18EA1EFB#EBFE00");
    harness_free(harness);
}

#define SOC_50 "18FFD91E#0200000000F401FF"
#define SOC_100 "18FFD91E#0200000000E803FF"

static void a_change_from_a_stale_value_confirms_nothing(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_hear(harness, SOC_50);
    harness_wait(harness, SECONDS(20));
    harness_hear(harness, VOLTAGES);
    harness_write(harness, "set v.battery_12v.soc=100");
    harness_keep_hearing(harness, VOLTAGES, 2);
    assert_contains(harness_sent(harness), "18FFD3FB#076400");
    harness_keep_hearing(harness, VOLTAGES " " SOC_100, 30);
    const char *reply = harness_replies(harness);
    assert_contains(reply, UNCONFIRMED);
    assert_lacks(reply, "\"confirmed");
    harness_free(harness);
}

#define REFUSED_TO_ANOTHER "18EA1EF9#EBFE00 18E8FF1E#01FFFFFFFFEBFE00"

static void a_refusal_to_another_tool_is_no_answer(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_write(harness, CELLS);
    harness_keep_hearing(harness, VOLTAGES " " REFUSED_TO_ANOTHER, 7);
    assert_contains(harness_replies(harness), UNCONFIRMED);
    assert_string_equal(harness_value(harness, "v.config.cells"), "null unknown");
    harness_write(harness, CELLS);
    harness_hear(harness, REFUSED_TO_ANOTHER " 18FEDA1E#31412A");
    assert_contains(harness_replies(harness), SENT);
    harness_free(harness);
}

static void what_another_tool_writes_before_the_answer_is_not_stored(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_write(harness, "set v.config.under_voltage=24");
    harness_hear(harness, "18FFD3F9#09FFFFC800FFFFFF " ANSWER);
    const char *reply = harness_replies(harness);
    assert_contains(reply, SENT);
    assert_contains(reply, "v.config.under_voltage is unknown, as another frame has written it");
    assert_string_equal(harness_value(harness, "v.config.under_voltage"), "null unknown");
    harness_keep_hearing(harness, VOLTAGES, 2);
    harness_write(harness, "set v.config.under_voltage=24");
    harness_hear(harness, "18FFD3F9#010600FFFFFFFFFF " ANSWER);
    assert_lacks(harness_replies(harness), "another frame");
    assert_string_equal(harness_value(harness, "v.config.under_voltage"), "24 written");
    harness_free(harness);
}

static void a_change_that_another_tool_may_have_made_needs_an_answer(void **state)
{
    struct harness *harness = equalizer_just_heard();

    harness_hear(harness, SOC_50);
    harness_write(harness, "set v.battery_12v.soc=100");
    harness_hear(harness, "18FFD3F9#076400FFFFFFFFFF");
    harness_keep_hearing(harness, VOLTAGES " " SOC_100, 30);
    assert_contains(harness_replies(harness), "another tool has sent it a command too");
    harness_hear(harness, SOC_100 " 18FFD2F9#FCFFFFFFFFFFFFFF");
    harness_write(harness, "set v.battery_12v.soc=50");
    harness_hear(harness, ANSWER " " SOC_50);
    assert_contains(harness_replies(harness), CONFIRMED);
    harness_free(harness);
}

static void an_acknowledgment_that_may_be_another_tools_confirms_nothing(void **state)
{
    struct harness *harness = harness_start("devices: {a: {type: axiomatic}}");

    harness_hear(harness, "18EEFF1A#01004014188D0080");
    harness_write(harness, "run a clear-faults --yes");
    harness_hear(harness, "18EA1AF9#D3FE00 18E8FF1A#00FFFFFFFFD3FE00");
    assert_string_equal(harness_replies(harness), "");
    harness_hear(harness, "18E8FF1A#00FFFFFFFBD3FE00");
    assert_contains(harness_replies(harness), CONFIRMED);
    harness_free(harness);
}

static void a_command_that_left_late_does_not_confirm_the_next(void **state)
{
    static const char off[] = "18FFD41E#00000110FFFFFFFF";
    struct harness *harness = equalizer_just_heard();

    harness_hear(harness, off);
    harness_set_wire(harness, WIRE_UNACKNOWLEDGED);
    harness_write(harness, "set v.control.jump_start=on --yes");
    harness_wait(harness, SECONDS(2));
    assert_contains(harness_replies(harness), UNCONFIRMED);
    harness_set_wire(harness, WIRE_GOOD);
    harness_keep_hearing(harness, off, 1);
    harness_write(harness, "set v.control.jump_start=on --yes");
    harness_keep_hearing(harness, "18FFD41E#01000110FFFFFFFF", 10);
    assert_contains(harness_replies(harness), UNCONFIRMED);
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_command_that_left_late_does_not_confirm_the_next),
        cmocka_unit_test(a_change_from_a_stale_value_confirms_nothing),
        cmocka_unit_test(a_refusal_to_another_tool_is_no_answer),
        cmocka_unit_test(what_another_tool_writes_before_the_answer_is_not_stored),
        cmocka_unit_test(a_change_that_another_tool_may_have_made_needs_an_answer),
        cmocka_unit_test(an_acknowledgment_that_may_be_another_tools_confirms_nothing),
        cmocka_unit_test(an_ignored_reset_is_never_confirmed),
        cmocka_unit_test(a_reset_with_contradicting_jumpers_is_only_sent),
        cmocka_unit_test(a_type_that_the_jumper_gives_already_must_still_be_taken),
        cmocka_unit_test(a_write_that_changes_nothing_is_only_sent),
        cmocka_unit_test(all_that_an_unconfirmed_write_may_have_changed_is_stale),
        cmocka_unit_test(a_report_of_no_value_is_not_a_zero),
        cmocka_unit_test(an_unconfirmed_control_takes_the_derived_values_with_it),
        cmocka_unit_test(a_change_that_the_charger_sends_by_itself_is_no_answer),
        cmocka_unit_test(no_command_goes_to_the_adapter_of_a_bus_that_has_just_fallen_silent),
        cmocka_unit_test(a_command_that_misses_its_moment_waits_for_the_next),
        cmocka_unit_test(an_echo_is_not_an_answer),
        cmocka_unit_test(a_refusal_is_an_answer),
        cmocka_unit_test(a_device_that_is_not_heard_after_the_command_is_named),
        cmocka_unit_test(the_echo_of_another_frame_is_not_ours),
        cmocka_unit_test(another_ecu_at_the_equalizers_address_gets_no_write),
        cmocka_unit_test(only_the_chargers_own_acknowledgment_confirms),
        cmocka_unit_test(force_needs_yes_to_override_cross_talk),
        cmocka_unit_test(a_forced_frame_makes_its_victims_values_stale),
        cmocka_unit_test(an_equalizer_is_guarded_though_another_type_is_configured_at_its_address),
        cmocka_unit_test(calibration_checks_each_voltage),
        cmocka_unit_test(only_a_node_at_the_equalizers_address_counts_as_one),
        cmocka_unit_test(a_link_that_was_down_must_be_listened_to_again_whatever_is_forced),
        cmocka_unit_test(frames_that_are_no_writes_pass_the_guard_too),
        cmocka_unit_test(an_equalizer_that_now_sends_only_dm1_gets_no_write),
        cmocka_unit_test(a_70_series_control_must_be_allowed_and_an_unchanged_one_is_unconfirmed),
        cmocka_unit_test(a_report_that_was_on_its_way_does_not_outlast_an_unconfirmed_reset),
        cmocka_unit_test(a_busy_device_has_cleared_nothing_and_a_cleared_list_is_stale),
        cmocka_unit_test(an_answer_to_someone_else_teaches_no_form_of_request),
        cmocka_unit_test(a_charge_level_that_was_there_anyway_confirms_nothing),
        cmocka_unit_test(an_answer_to_another_tool_shows_nothing),
        cmocka_unit_test(a_map_that_another_tool_asked_for_shows_nothing),
        cmocka_unit_test(what_another_tool_writes_is_no_longer_known),
        cmocka_unit_test(the_requests_of_an_unanswered_write_do_not_delay_later_ones),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
