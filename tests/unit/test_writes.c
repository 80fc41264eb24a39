/* How a write runs its course, and what is said of it. The bytes of each are in test_commands.c. */
#include "lib/base/array.h"
#include "lib/node/guard.h"
#include "tests/unit/harness.h"

#define BOTH "devices: {c: {type: adel, address: 0x80}, v: {type: vanner80}}"
#define ALIVE "18FF0A80#5235C409FFFFFFFF 18FFD61E#A00A4015007D007D"
/* Open lead at 12 V, in trickle, connected; bulk at 2.4 V for 15 h. */
#define STATE "18FF0D80#0000 18FF0E80#0C0000 18FF0C80#04 18FF2480#0000 " BULK_2400
#define BULK_2400 "18FF1B80#60090F02FFFF2800"
#define BULK_2350 "18FF1B80#2E090F02FFFF2800"
#define SET_2350 "set c.config.bulk_voltage=2.35"
#define FRAME_2350 "18FFD3FB#808FF007002E09FF"
#define MAP_REQUEST "18FFD4FB#80FFFFFFFFFFFFFF"
/* The equalizer's Component ID, and the Requests that follow a command to it, in both forms. */
#define ANSWER "18FEEB1E#2A4551383030312A"
#define ASKED " 18EA1EFB#EBFE00 18EA1EFB#00FEEBFFFFFFFFFF 18EA1EFB#DAFE00 18EA1EFB#00FEDAFFFFFFFFFF"

static struct harness *start(const char *yaml)
{
    struct harness *harness = harness_start(yaml);

    harness_hear(harness, STATE " 18FFD41E#00000110FFFFFFFF " ANSWER " 18FEDA1E#31312A");
    harness_keep_hearing(harness, ALIVE, 6);
    harness_sent(harness);
    return harness;
}

/* A write to the equalizer, which is heard before it and answers after it. */
static const char *write_answered(struct harness *harness, const char *request)
{
    harness_keep_hearing(harness, ALIVE, 2);
    assert_string_equal(harness_write(harness, request), "");
    harness_hear(harness, ANSWER);
    return harness_replies(harness);
}

static void a_write_is_confirmed_by_a_later_report(void **state)
{
    struct harness *harness = start(BOTH);

    assert_string_equal(harness_write(harness, SET_2350), "");
    assert_string_equal(harness_sent(harness), FRAME_2350);
    harness_hear(harness, BULK_2400);
    assert_string_equal(harness_replies(harness), "");
    harness_hear(harness, BULK_2350);
    assert_string_equal(harness_replies(harness),
                        "{\"ok\":true,\"result\":\"confirmed\",\"frames\":[\"" FRAME_2350
                        "\"],\"parts\":[{\"name\":"
                        "\"c.config.bulk_voltage\",\"old\":2.4,\"value\":2.35,\"unit\":\"V/"
                        "cell\",\"result\":\"confirmed\"}]}\n");
    harness_free(harness);
}

static void an_earlier_report_confirms_nothing(void **state)
{
    struct harness *harness = start(BOTH);

    harness_set_wire(harness, WIRE_UNACKNOWLEDGED);
    harness_write(harness, SET_2350);
    harness_hear(harness, BULK_2350);
    harness_set_wire(harness, WIRE_GOOD);
    harness_wait(harness, MILLISECONDS(999));
    assert_string_equal(harness_sent(harness), FRAME_2350);
    harness_wait(harness, MILLISECONDS(1));
    assert_string_equal(harness_sent(harness), MAP_REQUEST);
    harness_keep_hearing(harness, ALIVE, 2);
    assert_string_equal(harness_replies(harness), "");
    harness_keep_hearing(harness, ALIVE, 1);
    assert_contains(harness_replies(harness), "\"error\":\"unconfirmed\"");
    harness_keep_hearing(harness, ALIVE, 60);
    assert_lacks(harness_sent(harness), "18FFD3");
    harness_free(harness);
}

static void a_failure_midway_says_what_took_effect(void **state)
{
    struct harness *harness = start(BOTH);

    harness_write(harness, SET_2350 " c.config.max_bulk_time=9 c.config.min_bulk_time=3");
    harness_hear(harness, BULK_2350);
    harness_keep_hearing(harness, ALIVE " " BULK_2350, 4);
    const char *reply = harness_replies(harness);
    assert_contains(
        reply, "\"error\":\"rejected\",\"message\":\"the frame was sent, but the device reports "
               "c.config.max_bulk_time as 15 h; these took effect: "
               "c.config.bulk_voltage (confirmed)\"");
    assert_contains(reply, "\"value\":3,\"unit\":\"min\",\"result\":\"not_sent\"");
    assert_int_equal(count_of(harness_sent(harness), "18FFD3"), 2);
    harness_free(harness);
}

static void requests_are_refused_whole_and_with_their_cause(void **state)
{
    static const char *const cases[][2] = {
        {"set", "bad_request"},
        {"set c.config.bulk_voltage", "bad_request"},
        {SET_2350 " --force-it", "bad_request"},
        {SET_2350 " --staged", "bad_request"},
        {SET_2350 " c.config.bulk_voltage=2.3", "set twice"},
        {SET_2350 " c.config.bulk_voltag=2.3", "did you mean \\\"c.config.bulk_voltage\\\"?"},
        {SET_2350 " c.battery.voltage=1", "read_only"},
        {SET_2350 " c.config.traction_bulk_voltage=0.04", "read_only"},
        {SET_2350 " v.config.cells=25 --yes --force", "v.config.cells takes 1 to 24\""},
        {SET_2350 " c.config.battery_type=agm", "set alone"},
        {"set c.config.battery_type=agm", "disconnect the battery"},
        {"set c.config.battery_type=1", "takes open_lead, agm, gel or nicd"},
        {"set c.config.bulk_voltage=2.6",
         "c.config.bulk_voltage takes 2.2 to 2.5 V/cell with a lead battery"},
        {"set c.config.bulk_voltage=2.5000000000001", "out_of_range"},
        {"set c.config.bulk_voltage=99999999999999999999mV", "out_of_range"},
        {"set c.config.bulk_voltage=2.4005", "the nearest are 2.4 and 2.401 V/cell"},
        {"set c.config.bulk_voltage=2400.0000001mV", "the nearest are 2.4 and 2.401"},
        {"set v.config.discharge_threshold=-5.005", "the nearest are -5.01 and -5 A"},
        {"set c.config.bulk_voltage=2.4A", "invalid_value"},
        {"set c.config.bulk_voltage=2,4", "invalid_value"},
        {"set c.config.bulk_voltage=2400MV", "invalid_value"},
        {"set c.config.bulk_voltage=", "invalid_value"},
        {"set c.config.bulk_voltage=nan", "invalid_value"},
        {"set v.config.cells=6m", "invalid_value"},
        {"set v.control.jump_start=on", "needs_confirmation"},
        {"set v.control.enabled=off v.control.remote_onoff=on", "needs_confirmation"},
        {"set v.control.enabled=off --yes", "precondition"},
        {"set v.control.enabled=on v.control.remote_onoff=off", "precondition"},
        {"set v.config.under_voltage=30 v.config.over_voltage=30", "must be below"},
        {"run c", "bad_request"},
        {"run x force-boost", "not_found"},
        {"run c boost", "it has force-boost"},
        {"run c force-boost now", "takes no argument"},
        {"run c clear-history --yes", "takes one of all"},
        {"run c factory-reset", "needs_confirmation"},
        {"run v factory-reset 5 --yes", "out_of_range"},
        {"run v calibrate 28V --yes", "\"assumed\""},
        {"run c clear-history all --yes",
         "v (vanner80 at 0x1E) would take this frame as \\\"cancel "
         "jump-start, forbid remote on/off, switch off\\\""},
        {"run c clear-history all --force", "needs_confirmation"},
    };
    struct harness *harness = start(BOTH);

    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        const char *reply = harness_write(harness, cases[i][0]);

        assert_contains(reply, "{\"ok\":false");
        assert_contains(reply, cases[i][1]);
    }
    assert_string_equal(harness_sent(harness), "");
    harness_free(harness);
}

static void a_value_may_carry_its_unit(void **state)
{
    struct harness *harness = start(BOTH);

    assert_contains(harness_write(harness, SET_2350 "V --dry-run"),
                    "\"dry_run\",\"frames\":[\"" FRAME_2350);
    assert_contains(harness_write(harness, SET_2350 "0V/cell --dry-run"), FRAME_2350);
    assert_contains(harness_write(harness, "set --dry-run c.config.bulk_voltage=2350mV"),
                    FRAME_2350);
    assert_contains(harness_write(harness, "set c.config.min_bulk_time=3min --dry-run"),
                    "\"value\":3,");
    assert_contains(harness_write(harness, "set v.config.rated_temperature=25C --dry-run"),
                    "\"value\":25,");
    assert_string_equal(harness_sent(harness), "");
    harness_free(harness);
}

static void ranges_need_a_known_battery(void **state)
{
    struct harness *harness = start(BOTH);

    harness_hear(harness, "18FF2480#0200");
    assert_contains(
        harness_write(harness, SET_2350 " c.config.battery_type=nicd --dry-run --staged"),
        "1.4 to 1.55 V/cell with a NiCd battery");
    harness_hear(harness, "18FF0D80#0004 18FF0E80#120000");
    assert_contains(harness_write(harness, SET_2350), "c.battery.type, which is unexpected");
    assert_contains(harness_write(harness, "set c.config.max_charge_current=1"),
                    "\"precondition\"");
    harness_hear(harness, STATE);
    harness_wait(harness, SECONDS(4));
    assert_contains(harness_write(harness, SET_2350), "\"offline\"");
    harness_hear(harness, ALIVE);
    assert_contains(harness_write(harness, SET_2350), "c.battery.type, which is stale");
    assert_lacks(harness_sent(harness), "18FFD3");
    harness_free(harness);
}

static void writes_to_one_device_take_turns_and_are_checked_at_their_turn(void **state)
{
    struct harness *harness = start(BOTH);

    harness_hear(harness, "18FF2480#0200");
    harness_write(harness, "set c.config.battery_type=nicd");
    assert_string_equal(harness_write(harness, SET_2350), "");
    assert_contains(write_answered(harness, "set v.config.cells=12"), "\"result\":\"sent\"");
    harness_hear(harness, "18FF0D80#0003 18FF1E80#03");
    const char *replies = harness_replies(harness);
    assert_contains(replies,
                    "\"old\":null,\"value\":\"nicd\",\"unit\":\"\",\"result\":\"confirmed\"");
    assert_contains(replies, "with a NiCd battery");
    assert_lacks(harness_sent(harness), FRAME_2350);
    for (int i = 0; i < PENDING_WRITES_MAX; i++)
        assert_string_equal(harness_write(harness, "set c.config.max_bulk_time=9"), "");
    assert_contains(harness_write(harness, "set c.config.max_bulk_time=9"), "\"busy\"");
    harness_free(harness);
}

static void a_command_waits_for_late_answers_to_the_last_probe(void **state)
{
    struct harness *harness = start(BOTH);

    harness_write(harness,
                  "set v.config.over_voltage=30.5 v.config.cells=12 v.config.fault_delay=5");
    assert_string_equal(harness_sent(harness), "18FFD3FB#010C00FFFFFFFFFF" ASKED);
    harness_hear(harness, ANSWER);
    harness_wait(harness, MILLISECONDS(1249));
    harness_hear(harness, ALIVE);
    assert_string_equal(harness_sent(harness), "");
    harness_wait(harness, MILLISECONDS(1));
    harness_hear(harness, ALIVE);
    assert_string_equal(harness_sent(harness), "18FFD3FB#093101FFFF0500FF" ASKED);
    harness_hear(harness, ANSWER);
    assert_contains(harness_replies(harness), "\"result\":\"sent\"");
    assert_string_equal(harness_value(harness, "v.config.over_voltage"), "30.5 written");
    assert_contains(harness_write(harness, "set v.config.under_voltage=30.5"), "\"precondition\"");
    harness_write(harness, "run v factory-reset 1 --yes");
    assert_string_equal(harness_sent(harness), "");
    harness_keep_hearing(harness, ALIVE, 2);
    assert_string_equal(harness_value(harness, "v.config.over_voltage"), "null unknown");
    harness_free(harness);
}

static void the_equalizer_gets_a_frame_a_second(void **state)
{
    struct harness *harness = start(BOTH);

    harness_write(harness, "set v.control.jump_start=on --yes");
    harness_hear(harness, "18FFD41E#01000110FFFFFFFF");
    harness_write(harness, "set v.control.jump_start=off");
    harness_wait(harness, MILLISECONDS(999));
    harness_hear(harness, ALIVE);
    assert_string_equal(harness_sent(harness), "18FFD2FB#FDFFFFFFFFFFFFFF");
    harness_wait(harness, MILLISECONDS(1));
    assert_string_equal(harness_sent(harness), "18FFD2FB#FCFFFFFFFFFFFFFF");
    harness_free(harness);
}

static void the_switch_waits_for_remote_control(void **state)
{
    struct harness *harness = start(BOTH);

    harness_write(harness, "set v.control.enabled=off v.control.remote_onoff=on --yes");
    harness_keep_hearing(harness, ALIVE, 2);
    assert_string_equal(harness_sent(harness), "18FFD2FB#F7FFFFFFFFFFFFFF");
    harness_hear(harness, "18FFD41E#04000110FFFFFFFF");
    assert_string_equal(harness_sent(harness), "18FFD2FB#CFFFFFFFFFFFFFFF");
    harness_keep_hearing(harness, ALIVE " 18FFD41E#04000110FFFFFFFF", 6);
    assert_string_equal(harness_replies(harness), "");
    harness_wait(harness, SECONDS(1));
    assert_contains(harness_replies(harness), "reports v.control.enabled as on");
    harness_free(harness);
}

static void a_charge_level_is_confirmed_within_one_percent(void **state)
{
    struct harness *harness = start(BOTH);

    harness_hear(harness, "18FFD91E#0200000000F401FF");
    harness_write(harness, "set v.battery_12v.soc=80");
    harness_keep_hearing(harness, ALIVE " 18FFD91E#02000000001503FF", 25);
    assert_string_equal(harness_replies(harness), "");
    harness_hear(harness, "18FFD91E#02000000001603FF");
    assert_contains(harness_replies(harness), "{\"ok\":true,\"result\":\"confirmed\"");
    harness_free(harness);
}

static void an_unconfigured_equalizer_is_guarded_too(void **state)
{
    struct harness *harness = harness_start("devices: {c: {type: adel, address: 0x80}}");
    const char *clear = "run c clear-history run_time --yes --dry-run";

    harness_wait(harness, SECONDS(60));
    harness_keep_hearing(harness, "18FF0A80#5235", 10);
    assert_contains(harness_write(harness, clear), "\"busy\"");
    assert_contains(harness_write(harness, "set c.config.max_bulk_time=9 --dry-run"),
                    "\"dry_run\"");
    harness_keep_hearing(harness, "18FF0A80#5235", 1);
    assert_contains(harness_write(harness, clear), "\"dry_run\"");
    harness_hear(harness, "18FFD51E#FC");
    harness_reload(harness, "devices: {c: {type: adel, address: 0x80}}");
    harness_keep_hearing(harness, "18FF0A80#5235", 600);
    assert_contains(harness_write(harness, clear), "heard at 0x1E, and is not configured");
    harness_free(harness);
}

static void a_forced_frame_voids_what_was_written_to_its_victim(void **state)
{
    struct harness *harness = start("devices: {c: {type: adel, address: 0}, v: {type: vanner80}}");

    write_answered(harness, "set v.config.cells=12");
    harness_hear(harness, "18FF0A00#5235");
    assert_contains(harness_write(harness, "set c.config.max_bulk_time=9"), "a factory reset");
    assert_string_equal(harness_value(harness, "v.config.cells"), "12 written");
    harness_write(harness, "set c.config.max_bulk_time=9 --yes --force");
    harness_keep_hearing(harness, "18FF0A00#5235", 2);
    assert_string_equal(harness_value(harness, "v.config.cells"), "null unknown");
    harness_free(harness);
}

static void add_warning(void *context, const char *text)
{
    buffer_printf(context, "%s\n", text);
}

static void risky_addresses_are_warned_of(void **state)
{
    struct harness *harness =
        harness_new("devices: {v: {type: vanner80}, w: {type: vanner70, address: "
                    "31}, a: {type: adel, address: 0x84},"
                    " b: {type: adel, address: 5}, c: {type: adel, address: 0xF7}, "
                    "safe: {type: adel, address: 0xBF}}");

    guard_warnings(harness->config, add_warning, &harness->events);
    const char *text = harness_events(harness);
    assert_contains(text, "v and w each take the other's commands");
    assert_contains(text,
                    "a at 0x84 as \"cancel jump-start, allow remote on/off, switch off\"; such");
    assert_contains(text,
                    "its settings as a parameter write; some commands for v are addressed to b");
    assert_contains(text, "some commands for v are addressed to c");
    assert_int_equal(count_of(text, "\n"), 4);
    harness_free(harness);
}

static void a_full_queue_is_retried_calmly_and_sends_nothing_late(void **state)
{
    struct harness *harness = start(BOTH);

    harness_set_wire(harness, WIRE_FULL);
    harness->attempts = 0;
    harness_write(harness, "set v.config.cells=12");
    harness_keep_hearing(harness, ALIVE " 18EAFF01#00EE00", 30);
    assert_contains(harness_replies(harness), "\"error\":\"bus_down\"");
    assert_string_equal(harness_value(harness, "c.battery.voltage"), "13.65 ok");
    assert_in_range(harness->attempts, 30, 300);
    assert_true(harness->node.tx_queue.stalled);
    harness_set_wire(harness, WIRE_GOOD);
    harness_wait(harness, MILLISECONDS(500));
    const char *sent = harness_sent(harness);
    assert_lacks(sent, "18FFD3");
    assert_int_equal(count_of(sent, "18EEFFFB"), 1);
    assert_false(harness->node.tx_queue.stalled);
    harness_free(harness);
}

static void a_bus_without_acknowledgment_gets_no_burst_later(void **state)
{
    struct harness *harness = start(BOTH);

    harness_set_wire(harness, WIRE_UNACKNOWLEDGED);
    node_frames_lost(&harness->node, harness->now);
    harness_write(harness, "set v.config.cells=12");
    harness_wait(harness, SECONDS(300));
    assert_contains(harness_replies(harness), "\"not_sent\"");
    assert_int_equal(harness->stuck_count, 1);
    assert_true(node_deadline(&harness->node) == NEVER);
    harness_set_wire(harness, WIRE_GOOD);
    harness_hear(harness, ALIVE);
    harness_wait(harness, MILLISECONDS(100));
    const char *sent = harness_sent(harness);
    assert_lacks(sent, "18FFD3");
    assert_int_equal(count_of(sent, "#EBFE00"), 1);
    assert_in_range(count_of(sent, "#"), 2, 7);
    harness_free(harness);
}

static void a_write_just_after_the_ignition_went_off_is_not_sent_at_the_next_start(void **state)
{
    struct harness *harness = start(BOTH);

    write_answered(harness, "set v.config.cells=7");
    harness_keep_hearing(harness, ALIVE, 1);
    harness_sent(harness);
    harness_wait(harness, MILLISECONDS(50));
    harness_set_wire(harness, WIRE_UNACKNOWLEDGED);
    harness_write(harness, "set v.config.cells=12");
    harness_wait(harness, SECONDS(300));
    assert_contains(harness_replies(harness), "\"error\":\"bus_down\"");
    harness_set_wire(harness, WIRE_GOOD);
    harness_keep_hearing(harness, ALIVE, 5);
    assert_lacks(harness_sent(harness), "18FFD3");
    assert_string_equal(harness_value(harness, "v.config.cells"), "7 written");
    harness_free(harness);
}

static void a_frame_without_an_echo_is_not_called_sent(void **state)
{
    struct harness *harness = start(BOTH);

    write_answered(harness, "set v.config.cells=6");
    harness_keep_hearing(harness, ALIVE, 2);
    harness_set_wire(harness, WIRE_UNACKNOWLEDGED);
    harness_write(harness, "set v.config.cells=12");
    harness_keep_hearing(harness, ALIVE, 2);
    assert_contains(harness_replies(harness), "may have sent it or may yet");
    assert_string_equal(harness_value(harness, "v.config.cells"), "null unknown");
    /* Others are heard, so the echo was lost. Only claims are tried until one is echoed. */
    harness_keep_hearing(harness, ALIVE, 5);
    for (size_t i = 1; i < harness->stuck_count; i++)
        assert_contains(frame_text(&harness->stuck[i]).text, "18EEFFFB");
    harness->stuck_count = 0;
    harness_set_wire(harness, WIRE_GOOD);
    harness_keep_hearing(harness, ALIVE, 5);
    assert_contains(write_answered(harness, "set v.config.cells=12"), "\"result\":\"sent\"");
    harness_free(harness);
}

static void a_lost_link_ends_a_write(void **state)
{
    struct harness *harness = start(BOTH);

    write_answered(harness, "set v.config.cells=12 v.config.fault_delay=5");
    node_link(&harness->node, false, harness->now);
    harness_wait(harness, SECONDS(1));
    assert_contains(harness_replies(harness),
                    "can0 is not up; these took effect: v.config.cells (sent)");
    harness_reload(harness, "bus: {mode: listen}\n" BOTH);
    assert_contains(harness_write(harness, "set v.config.cells=12"), "\"listen_only\"");
    harness_free(harness);
}

static void a_write_outlives_a_reload_if_its_device_does(void **state)
{
    struct harness *harness = start(BOTH);

    harness_write(harness, SET_2350);
    harness_write(harness, "set v.control.remote_onoff=on");
    harness_write(harness, "set v.config.cells=12");
    harness_reload(harness,
                   "devices: {e: {type: j1939, address: 0}, c: {type: adel, address: 0x80}}");
    const char *replies = harness_replies(harness);
    assert_contains(
        replies,
        "\"unconfirmed\",\"message\":\"the frame was sent, but the configuration was reloaded");
    assert_contains(replies, "\"busy\"");
    harness_hear(harness, BULK_2350);
    assert_contains(harness_replies(harness), "{\"ok\":true,\"result\":\"confirmed\"");
    harness_free(harness);
}

static void what_the_manuals_leave_out_is_unsupported(void **state)
{
    struct harness *harness = start("devices: {v: {type: vanner70, allow_assumed_writes: true},"
                                    " a: {type: axiomatic}, e: {type: j1939, address: 0}}");

    assert_contains(harness_write(harness, "set v.config.cells=12"), "\"unsupported\"");
    assert_contains(harness_write(harness, "set v.sensors.reporting=on"), "\"unsupported\"");
    assert_contains(harness_write(harness, "run v factory-reset 0 --yes"), "\"unsupported\"");
    assert_contains(harness_write(harness, "set a.config.float_voltage=13"),
                    "Electronic Assistant");
    assert_contains(harness_write(harness, "run e clear-faults --yes"), "\"unsupported\"");
    assert_contains(harness_write(harness, "set v.control.remote_onoff=on"),
                    "set bus.address to 216");
    harness_free(harness);
}

static void each_control_of_a_frame_has_its_own_result(void **state)
{
    struct harness *harness = start(BOTH);

    harness_hear(harness, "18FFD41E#04000110FFFFFFFF");
    harness_write(harness, "set v.control.jump_start=on v.control.enabled=off --yes");
    harness_keep_hearing(harness, "18FFD41E#05000110FFFFFFFF", 7);
    const char *reply = harness_replies(harness);
    assert_contains(reply, "these took effect: v.control.jump_start (confirmed)\"");
    assert_contains(reply, "\"value\":false,\"unit\":\"\",\"result\":\"rejected\"");
    harness_free(harness);
}

static void an_unconfirmed_write_makes_its_value_stale(void **state)
{
    struct harness *harness = start(BOTH);

    harness_hear(harness, "18FF2480#0200");
    harness_write(harness, "set c.config.battery_type=nicd");
    harness_keep_hearing(harness, ALIVE, 4);
    assert_contains(harness_replies(harness), "\"error\":\"unconfirmed\"");
    assert_string_equal(harness_value(harness, "c.battery.type"), "\"open_lead\" stale");
    assert_contains(harness_write(harness, SET_2350), "\"precondition\"");
    harness_sent(harness);
    harness_keep_hearing(harness, ALIVE, 2);
    assert_contains(harness_sent(harness), MAP_REQUEST);
    harness_free(harness);
}

static void a_write_does_not_wait_for_its_turn_for_ever(void **state)
{
    struct harness *harness = start(BOTH);

    harness_write(harness, "set v.battery_12v.soc=50");
    harness_write(harness, "set v.battery_12v.soc=51");
    harness_write(harness, "set v.control.remote_onoff=on");
    harness_keep_hearing(harness, ALIVE, 90);
    assert_contains(harness_replies(harness), "\"busy\",\"message\":\"earlier writes");
    assert_lacks(harness_sent(harness), "18FFD2");
    harness_free(harness);
}

static void no_write_queues_behind_a_stuck_frame(void **state)
{
    struct harness *harness = start(BOTH);

    harness_set_wire(harness, WIRE_UNACKNOWLEDGED);
    harness_write(harness, "set v.config.cells=6");
    harness_write(harness, "set v.config.cells=12");
    harness_wait(harness, MILLISECONDS(2500));
    harness_set_wire(harness, WIRE_GOOD);
    assert_contains(harness_replies(harness), "nothing on can0 acknowledges");
    assert_int_equal(count_of(harness_sent(harness), "18FFD3"), 1);
    harness_free(harness);
}

static void a_write_outlives_a_reload_that_reorders_its_devices(void **state)
{
    struct harness *harness = start(BOTH);

    harness_write(harness, SET_2350 " v.config.cells=12");
    harness_reload(harness, "devices: {v: {type: vanner80}, c: {type: adel, address: 0x80}}");
    harness_hear(harness, BULK_2350 " " ANSWER);
    assert_contains(harness_replies(harness), "{\"ok\":true,\"result\":\"sent\"");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_is_confirmed_by_a_later_report),
        cmocka_unit_test(an_earlier_report_confirms_nothing),
        cmocka_unit_test(a_failure_midway_says_what_took_effect),
        cmocka_unit_test(requests_are_refused_whole_and_with_their_cause),
        cmocka_unit_test(a_value_may_carry_its_unit),
        cmocka_unit_test(ranges_need_a_known_battery),
        cmocka_unit_test(writes_to_one_device_take_turns_and_are_checked_at_their_turn),
        cmocka_unit_test(a_command_waits_for_late_answers_to_the_last_probe),
        cmocka_unit_test(the_equalizer_gets_a_frame_a_second),
        cmocka_unit_test(the_switch_waits_for_remote_control),
        cmocka_unit_test(a_charge_level_is_confirmed_within_one_percent),
        cmocka_unit_test(an_unconfigured_equalizer_is_guarded_too),
        cmocka_unit_test(a_forced_frame_voids_what_was_written_to_its_victim),
        cmocka_unit_test(risky_addresses_are_warned_of),
        cmocka_unit_test(a_full_queue_is_retried_calmly_and_sends_nothing_late),
        cmocka_unit_test(a_bus_without_acknowledgment_gets_no_burst_later),
        cmocka_unit_test(a_write_just_after_the_ignition_went_off_is_not_sent_at_the_next_start),
        cmocka_unit_test(a_frame_without_an_echo_is_not_called_sent),
        cmocka_unit_test(a_lost_link_ends_a_write),
        cmocka_unit_test(a_write_outlives_a_reload_if_its_device_does),
        cmocka_unit_test(what_the_manuals_leave_out_is_unsupported),
        cmocka_unit_test(each_control_of_a_frame_has_its_own_result),
        cmocka_unit_test(an_unconfirmed_write_makes_its_value_stale),
        cmocka_unit_test(a_write_does_not_wait_for_its_turn_for_ever),
        cmocka_unit_test(no_write_queues_behind_a_stuck_frame),
        cmocka_unit_test(a_write_outlives_a_reload_that_reorders_its_devices),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
