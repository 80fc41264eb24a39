/* A device of type battery: its state, its starts, its rests and its alarms. The expected values
 * are from canbatt-health(7). */
#include "lib/base/array.h"
#include "lib/config/load.h"
#include "tests/unit/harness.h"

#include <stdio.h>

#define TRUCK(keys)                                                                                \
    "devices: {b: {type: battery, voltage: e.battery.voltage, current: e.battery.current, "        \
    "engine: e, " keys "}, e: {type: j1939-power, address: 0, sleeps: true}, c: {type: adel, "     \
    "address: 0xBF, sleeps: true, alarms: {cannot_charge: {level: ignore}}}}"
#define NO_CODES "18FECA00#00FF00000000FFFF"
#define HOUR SECONDS(3600)
#define UPTIME SECONDS(20)
#define SILENT (-1)

static int scale; /* 1 for 12 V, and 2 for 24 V */
static int amperes;

static void speed(struct harness *harness, int rpm)
{
    char frame[40];

    snprintf(frame, sizeof frame, "0CF00400#FFFFFF%02X%02XFFFFFF", rpm * 8 & 255,
             rpm * 8 >> 8 & 255);
    if (rpm != SILENT)
        harness_hear(harness, frame);
}

/* The ECU sends a speed and then a voltage, in hundredths for 12 V, at the end of each second. */
static void hold(struct harness *harness, int centivolts, int rpm, int seconds)
{
    int raw = centivolts * scale / 5;
    char frames[80];

    snprintf(frames, sizeof frames, "18FEF700#%02XFFFFFF%02X%02XFFFF " NO_CODES,
             (125 + amperes) & 255, raw & 255, raw >> 8 & 255);
    for (int i = 0; i < seconds; i++) {
        harness_wait(harness, SECONDS(1));
        speed(harness, rpm);
        harness_hear(harness, frames);
    }
    harness->events.length = harness->sent.length = 0;
}

static void turn(struct harness *harness, int rpm, int milliseconds)
{
    for (int i = 0; i < milliseconds; i += 20) {
        speed(harness, rpm);
        harness_wait(harness, MILLISECONDS(20));
    }
}

static struct harness *truck_of(const char *yaml, int volts)
{
    struct harness *harness = harness_start(yaml);

    scale = volts / 12;
    amperes = 0;
    harness->remembers = true;
    return harness;
}

static struct harness *truck(int volts)
{
    return truck_of(volts == 12 ? TRUCK("nominal: 12") : TRUCK("nominal: 24"), volts);
}

#define assert_value(harness, name, expected)                                                      \
    assert_string_equal(harness_value(harness, name), expected)

static void the_state_follows_the_engine_and_then_the_voltage(void **state)
{
    static const struct {
        int centivolts;
        int rpm;
        const char *state;
    } steps[] = {{1295, 0, "resting"},    {1300, 0, "charging"},   {1260, 37, "resting"},
                 {1000, 118, "cranking"}, {1000, 399, "cranking"}, {1100, 400, "running"},
                 {1260, 200, "resting"},  {1400, 800, "running"},  {1260, SILENT, "resting"}};

    for (int volts = 12; volts <= 24; volts += 12) {
        struct harness *harness = truck(volts);

        for (size_t i = 0; i < ARRAY_LENGTH(steps); i++) {
            hold(harness, steps[i].centivolts, steps[i].rpm, 4);
            assert_contains(harness_value(harness, "b.state"), steps[i].state);
        }
        harness_wait(harness, HOUR);
        assert_value(harness, "b.state", "\"resting\" stale");
        assert_value(harness, "b.voltage", volts == 12 ? "12.6 stale" : "25.2 stale");
        assert_changes(harness, "");
        harness_free(harness);
    }
}

static void a_start_has_the_voltage_from_before_the_preheat_and_the_dip(void **state)
{
    struct harness *harness = truck(12);

    hold(harness, 1290, 0, 5);
    hold(harness, 1250, 0, 15);
    hold(harness, 1150, 0, 20);
    hold(harness, 900, 0, 1);
    turn(harness, 100, 1000);
    turn(harness, 200, 1000);
    assert_value(harness, "b.start.result", "null unknown");
    turn(harness, 700, 100);
    hold(harness, 1420, 700, 10);
    harness_stop(harness);
    harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR);
    harness_wait(harness, HOUR);
    assert_value(harness, "b.start.voltage", "12.5 ok");
    assert_value(harness, "b.start.seconds", "2 ok");
    assert_value(harness, "b.start.speed", "150 ok");
    assert_value(harness, "b.start.result", "\"started\" ok");
    assert_value(harness, "b.voltage", "14.2 stale");
    assert_changes(harness, "");
    harness_free(harness);
}

static void cranking_that_ends_in_stillness_or_silence_has_failed(void **state)
{
    for (int rpm = SILENT; rpm <= 0; rpm++) {
        struct harness *harness = truck(24);

        hold(harness, 1195, 0, 5);
        turn(harness, 80, 3000);
        hold(harness, 1150, rpm, 5);
        assert_value(harness, "b.start.result", "\"failed\" ok");
        assert_value(harness, "b.start.speed", "80 ok");
        assert_contains(harness_finding(harness, "b.alarm.low_start"), "23.9 V, below 24 V");
        harness_wait(harness, HOUR);
        hold(harness, 1230, 0, 5);
        hold(harness, 1400, 800, 5);
        assert_value(harness, "b.start.seconds", "null unavailable");
        assert_verdict(harness, "warning b.alarm.low_start");
        hold(harness, 1235, 0, 40);
        hold(harness, 1400, 800, 5);
        assert_changes(harness, "raised b.alarm.low_start; cleared b.alarm.low_start; ");
        harness_free(harness);
    }
}

static void a_run_down_a_blip_a_jolt_and_a_running_engine_are_no_start(void **state)
{
    struct harness *harness = truck(12);

    hold(harness, 1420, 700, 10);
    turn(harness, 350, 200);
    turn(harness, 700, 1000);
    turn(harness, 200, 800);
    turn(harness, 0, 400);
    turn(harness, 90, 400);
    hold(harness, 1280, 0, 5);
    turn(harness, 37, 2000);
    turn(harness, 120, 100);
    turn(harness, 0, 100);
    hold(harness, 1280, 0, 5);
    turn(harness, 200, 1000);
    harness_suspend(harness, HOUR);
    hold(harness, 1420, 700, 10);
    assert_value(harness, "b.start.result", "null unknown");
    harness_free(harness);
}

static void an_engine_that_fires_and_dies_has_failed_and_one_that_stumbles_has_not(void **state)
{
    static const struct {
        int fires_for;
        int then;
        const char *result;
    } tries[] = {{200, 0, "\"failed\" ok"},
                 {200, SILENT, "\"failed\" ok"},
                 {200, 700, "\"started\" ok"},
                 {3000, 0, "\"started\" ok"}};

    for (size_t i = 0; i < ARRAY_LENGTH(tries); i++) {
        struct harness *harness = truck(12);

        hold(harness, 1260, 0, 5);
        turn(harness, 170, 3000);
        turn(harness, 430, tries[i].fires_for);
        turn(harness, 170, 500);
        hold(harness, 1240, tries[i].then, 10);
        hold(harness, 1240, 0, 10);
        assert_value(harness, "b.start.result", tries[i].result);
        harness_free(harness);
    }
}

static void the_voltage_before_a_prompt_restart_is_not_the_alternators(void **state)
{
    struct harness *harness = truck(12);

    hold(harness, 1415, 700, 50);
    hold(harness, 1260, 0, 15);
    turn(harness, 280, 400);
    hold(harness, 1415, 700, 5);
    assert_value(harness, "b.start.voltage", "12.6 ok");
    harness_free(harness);
}

static void a_first_reading_in_the_dip_is_not_the_voltage_before_the_start(void **state)
{
    struct harness *harness = truck(12);

    hold(harness, 900, 0, 1);
    turn(harness, 200, 1000);
    hold(harness, 1420, 700, 20);
    assert_value(harness, "b.start.voltage", "null unavailable");
    assert_value(harness, "b.start.result", "\"started\" ok");
    assert_changes(harness, "");
    harness_free(harness);
}

static void each_alarm_keeps_to_its_limit_state_and_delay(void **state)
{
    static const struct {
        const char *id;
        const char *level;
        int rpm;
        int within;
        int beyond;
        int clear;
        int other_rpm; /* at which it is not raised, or 1 if there is none */
    } rows[] = {
        {"b.alarm.discharging", "critical", 800, 1240, 1235, 1270, 0},
        {"b.alarm.overcharge", "critical", 800, 1550, 1555, 1520, 1},
        {"b.alarm.overcharge", "critical", 0, 1550, 1555, 1520, 1},
        {"b.alarm.low", "warning", 0, 1200, 1195, 1230, 800},
        {"b.alarm.flat", "critical", 0, 1100, 1095, 1130, 800},
    };

    for (size_t i = 0; i < 2 * ARRAY_LENGTH(rows); i++) {
        struct harness *harness = truck(i % 2 ? 24 : 12);
        __typeof__(*rows) row = rows[i / 2];

        hold(harness, row.other_rpm == 1 ? row.within : row.beyond, row.other_rpm, 200);
        hold(harness, row.within, row.rpm, 200);
        hold(harness, row.beyond, row.rpm, 60);
        assert_string_equal(harness_finding(harness, row.id), "");
        hold(harness, row.beyond, row.rpm, 1);
        assert_int_equal(strncmp(harness_finding(harness, row.id), row.level, strlen(row.level)),
                         0);
        hold(harness, row.clear, row.rpm, 100);
        assert_contains(harness_finding(harness, row.id), "it clears past");
        hold(harness, row.clear + (row.clear > row.beyond ? 5 : -5), row.rpm, 1);
        assert_string_equal(harness_finding(harness, row.id), "");
        harness_free(harness);
    }
}

static void a_failed_alternator_is_named_once_and_is_still_reported_after_parking(void **state)
{
    struct harness *harness = truck(24);

    amperes = -40;
    hold(harness, 1210, 800, 120);
    assert_changes(harness, "");
    hold(harness, 1210, 800, 1);
    assert_contains(harness_finding(harness, "b.alarm.discharging"),
                    "24.2 V, below 24.8 V, with 40 A being drawn | The engine may not start");
    hold(harness, 1210, 800, 245);
    assert_string_equal(health_finding(&harness->node.health, "b.alarm.not_charging")->follows,
                        "b.alarm.discharging");
    amperes = 0;
    hold(harness, 1190, 0, 70);
    assert_contains(harness_finding(harness, "b.alarm.low"), "check the alternator");
    hold(harness, 1380, 0, 600);
    harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR);
    hold(harness, 1270, 0, 60);
    assert_verdict(harness, "critical b.alarm.discharging~ b.alarm.not_charging");
    hold(harness, 1420, 800, 60 + 140);
    assert_verdict(harness, "warning b.alarm.not_charging");
    hold(harness, 1420, 800, 15);
    assert_verdict(harness, "ok");
    harness_free(harness);
}

static void not_charging_goes_by_the_median_of_five_minutes_across_trips(void **state)
{
    struct harness *harness = truck(12);

    for (int i = 0; i < 20; i++) {
        hold(harness, 1250, 800, 25);
        hold(harness, 1300, 800, 35);
    }
    assert_value(harness, "b.running.voltage", "13 ok");
    assert_changes(harness, "");
    for (int trip = 0; trip < 3; trip++) {
        assert_changes(harness, "");
        harness_stop(harness);
        harness_boot(harness, NULL, UPTIME, UPTIME);
        hold(harness, 1400, 800, 60);
        for (int i = 0; i < 5; i++) {
            hold(harness, 1295, 800, trip < 2 ? 0 : 25);
            hold(harness, 1350, 800, trip < 2 ? 25 : 5);
        }
    }
    hold(harness, 1295, 800, 35);
    assert_value(harness, "b.running.voltage", "12.95 ok");
    assert_changes(harness, "raised b.alarm.not_charging; ");
    harness_free(harness);
}

/* The voltage falls by this many hundredths in each quarter of an hour. */
static void rest(struct harness *harness, int from, int fall, int quarters)
{
    for (int i = 0; i < quarters; i++)
        hold(harness, from - i * fall, 0, 900);
}

static void a_drain_is_warned_of_with_its_figures_and_fading_surface_charge_is_not(void **state)
{
    struct harness *harness = truck(12);

    rest(harness, 1295, 5, 4);
    assert_value(harness, "b.rest.voltage", "null unknown");
    rest(harness, 1275, 5, 4);
    assert_value(harness, "b.rest.voltage", "12.6 ok");
    hold(harness, 900, 0, 2);
    turn(harness, 200, 1000);
    hold(harness, 1420, 800, 100);
    assert_value(harness, "b.rest.voltage", "12.6 ok");
    rest(harness, 1230, 0, 24);
    assert_changes(harness, "");
    hold(harness, 1420, 800, 100);

    amperes = -3;
    rest(harness, 1260, 5, 6);
    assert_changes(harness, "");
    hold(harness, 1230, 0, 400);
    assert_value(harness, "b.rest.current", "-3 ok");
    const char *finding = harness_finding(harness, "b.alarm.draining");
    assert_contains(finding, "12.3 V, below 12.4 V, falling 0.2");
    assert_contains(finding, " V an hour at 3 A: low in about ");
    assert_contains(finding, "A load has been left on");
    hold(harness, 1275, 0, 1);
    assert_verdict(harness, "ok");
    harness_free(harness);
}

static void readings_that_scatter_are_no_drain(void **state)
{
    for (int hourly = 0; hourly < 2; hourly++) {
        struct harness *harness = truck(24);
        uint64_t seed = 1939;

        for (int second = 0; second < (hourly ? 200 * 20 : 24 * 3600); second++) {
            if (hourly && second % 20 == 0) {
                harness_stop(harness);
                harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR);
            }
            hold(harness, 1220 + (int)random_below(&seed, 13), 0, 1);
        }
        assert_contains(harness_value(harness, "b.rest.voltage"), "24.");
        assert_changes(harness, "");
        harness_free(harness);
    }
}

/* Returns the first hourly wake of a minute at which the battery is found to be draining, or 0. */
static int first_warned(bool cut, usec (*clock)(const struct harness *harness), bool set_later)
{
    struct harness *harness = truck(12);
    usec wall = harness_wall(harness);
    int found = 0;

    for (int hour = 0; hour < 60 && !found; hour++, wall += HOUR) {
        if (!cut)
            harness_stop(harness);
        harness_boot(harness, NULL, UPTIME, clock ? clock(harness) : wall);
        hold(harness, 1235 - hour % 6 * 5 - hour / 6, 0, 20);
        if (set_later) {
            harness->clock_offset = wall - UPTIME;
            memory_follow_clock(&harness->node.health, &harness->anchor, harness_wall(harness),
                                harness->now);
        }
        hold(harness, 1235 - hour % 6 * 5 - hour / 6, 0, 40);
        found = *harness_finding(harness, "b.alarm.draining") ? hour : 0;
    }
    harness_free(harness);
    return found;
}

static usec never_set(const struct harness *harness)
{
    return UPTIME;
}

static usec saved(const struct harness *harness)
{
    return harness_wall(harness) + UPTIME + SECONDS(5);
}

static void hourly_wakes_show_a_drain_if_the_clocks_show_the_time(void **state)
{
    assert_int_equal(first_warned(false, NULL, false), 2);
    assert_int_equal(first_warned(true, NULL, false), 2);
    assert_int_equal(first_warned(false, never_set, true), 2);
    assert_int_equal(first_warned(false, saved, true), 2);
    assert_int_equal(first_warned(false, never_set, false), 0);
    assert_int_equal(first_warned(false, saved, false), 0);
}

static void a_rest_begins_anew_if_the_battery_is_fuller_after_the_box_was_off(void **state)
{
    for (int i = 0; i < 4; i++) {
        struct harness *harness = truck(i < 2 ? 12 : 24);

        amperes = -3;
        hold(harness, 1240, 0, 60);
        harness_stop(harness);
        harness_boot(harness, NULL, UPTIME, harness_wall(harness) + 2 * HOUR);
        hold(harness, i % 2 ? 1255 : 1250, 0, 3);
        assert_value(harness, "b.rest.voltage",
                     i % 2   ? "null unknown"
                     : i < 2 ? "12.5 ok"
                             : "25 ok");
        assert_value(harness, "b.rest.current", i % 2 ? "null unknown" : "-3 ok");
        harness_free(harness);
    }
}

static void a_charge_ends_a_rest(void **state)
{
    struct harness *harness = truck(12);

    hold(harness, 1260, 0, 3000);
    hold(harness, 1350, 0, 60);
    hold(harness, 1260, 0, 3590);
    assert_value(harness, "b.rest.voltage", "null unknown");
    hold(harness, 1260, 0, 60);
    assert_value(harness, "b.rest.voltage", "12.6 ok");
    harness_free(harness);
}

/* It loses 0.05 V an hour, so 24.55 V is 11 h from being low, and 24.35 V is 7 h. */
static void a_drain_is_warned_of_8_hours_ahead(void **state)
{
    struct harness *harness = truck(24);

    for (int step = 0; step <= 9; step++) {
        hold(harness, 1240 - step * 5 / 2, 0, 3600);
        if (step == 5)
            assert_changes(harness, "");
    }
    assert_changes(harness, "raised b.alarm.draining; ");
    harness_free(harness);
}

static void a_speed_lasts_three_and_a_half_seconds(void **state)
{
    struct harness *harness = truck(12);

    hold(harness, 1420, 800, 10);
    hold(harness, 1420, SILENT, 3);
    harness_wait(harness, MILLISECONDS(499));
    assert_value(harness, "b.state", "\"running\" ok");
    harness_wait(harness, MILLISECONDS(1));
    assert_value(harness, "b.state", "\"charging\" ok");
    harness_free(harness);
}

static void one_reading_does_not_stand_for_the_minutes_without_any(void **state)
{
    struct harness *harness = truck(12);

    hold(harness, 1420, 800, 400);
    harness_keep_hearing(harness, "0CF00400#FFFFFF0019FFFFFF " NO_CODES, 600);
    hold(harness, 1250, 800, 2);
    assert_value(harness, "b.running.voltage", "14.2 ok");
    harness_free(harness);
}

static void a_smart_alternator_is_not_blamed_for_a_low_battery(void **state)
{
    struct harness *harness =
        truck_of(TRUCK("nominal: 12, alarms: {not_charging: {level: ignore}}"), 12);

    hold(harness, 1250, 800, 400);
    hold(harness, 1190, 0, 70);
    assert_contains(harness_finding(harness, "b.alarm.low"), "a load was left on");
    harness_free(harness);
}

/* A battery that is fuller shows that the engine has run meanwhile. */
static void the_time_switched_off_counts_as_parked_unless_the_battery_is_fuller(void **state)
{
    for (int after = 1250; after <= 1280; after += 30) {
        struct harness *harness = truck_of(TRUCK("nominal: 12, charger: c"), 12);

        hold(harness, 1420, 800, 100);
        hold(harness, 1250, 0, 60);
        harness_stop(harness);
        harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR);
        hold(harness, after, 0, 20);
        assert_verdict(harness, after == 1250 ? "warning b.alarm.unplugged" : "ok");
        harness_free(harness);
    }
}

static void a_rest_below_12_5_volts_for_each_12_is_saved_each_15_minutes(void **state)
{
    for (int i = 0; i < 4; i++) {
        struct harness *harness = truck(i < 2 ? 12 : 24);
        int centivolts = i % 2 ? 1240 : 1255;

        hold(harness, centivolts, 0, 1000);
        harness->saves = 0;
        for (int minute = 0; minute < 4 * 60; minute++)
            hold(harness, centivolts + minute % 2 * 5, 0, 60);
        assert_int_equal(harness->saves, i % 2 ? 16 : 2);
        harness_free(harness);
    }
}

static void the_ignitions_load_in_the_morning_is_no_drain(void **state)
{
    struct harness *harness = truck(12);

    hold(harness, 1290, 0, 60);
    harness_wait(harness, 2 * HOUR);
    hold(harness, 1225, 0, 120);
    harness_wait(harness, 10 * HOUR);
    hold(harness, 1205, 0, 120);
    assert_changes(harness, "");
    harness_free(harness);
}

static void a_load_of_two_minutes_in_a_long_rest_is_no_drain(void **state)
{
    for (int minute = 0; minute <= 10; minute++) {
        struct harness *harness = truck(12);

        for (int hour = 0; hour < 4; hour++) {
            hold(harness, 1230, 0, minute < 10 ? 3600 : 60);
            if (minute < 10)
                continue;
            harness_stop(harness);
            harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR);
        }
        hold(harness, 1230, 0, minute % 10 * 60);
        hold(harness, 1215, 0, 120);
        hold(harness, 1230, 0, 1800);
        assert_changes(harness, "");
        harness_free(harness);
    }
}

static void the_cause_is_still_named_once_the_bus_is_dead(void **state)
{
    struct harness *harness = truck(12);

    amperes = -10;
    hold(harness, 1050, 0, 70);
    harness_wait(harness, HOUR);
    assert_contains(harness_finding(harness, "b.alarm.flat"), "A load has been left on");
    harness_free(harness);
}

#define CHARGER(state) "18FD15BF#" state "FFFF327DFFFFFF"

static void a_shore_lead_that_is_left_out_is_named_30_minutes_after_parking(void **state)
{
    struct harness *harness = truck_of(TRUCK("nominal: 12, charger: c"), 12);

    hold(harness, 1420, 800, 3600);
    harness_wait(harness, SECONDS(1799));
    assert_changes(harness, "");
    harness_wait(harness, SECONDS(1));
    assert_contains(harness_finding(harness, "b.alarm.unplugged"), "Plug the shore lead in");
    harness_keep_hearing(harness, CHARGER("FE"), 3);
    assert_verdict(harness, "warning b.alarm.unplugged");
    harness_keep_hearing(harness, CHARGER("F1"), 3);
    assert_changes(harness, "raised b.alarm.unplugged; cleared b.alarm.unplugged; ");
    harness_stop(harness);
    harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR);
    harness_wait(harness, SECONDS(2));
    harness_keep_hearing(harness, CHARGER("F1"), 3);
    harness_stop(harness);
    harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR);
    assert_changes(harness, "");
    harness_wait(harness, SECONDS(6));
    assert_verdict(harness, "warning b.alarm.unplugged");
    hold(harness, 1190, 0, 70);
    assert_contains(harness_finding(harness, "b.alarm.low"), "plug the shore lead in");
    hold(harness, 1420, 800, 1);
    assert_lacks(harness_verdict(harness), "unplugged");
    harness_free(harness);
}

static void a_key_switch_voltage_that_goes_to_zero_is_no_reading(void **state)
{
    static const char *const configs[] = {
        "devices: {e: {type: j1939-power, address: 0, sleeps: true}}",
        "devices: {e: {type: j1939-power, address: 0, sleeps: true}, b: {type: battery, nominal: "
        "24, voltage: e.keyswitch.voltage}}"};

    for (size_t i = 0; i < ARRAY_LENGTH(configs); i++) {
        struct harness *harness = harness_start(configs[i]);

        for (int day = 0; day < 2; day++) {
            harness_keep_hearing(harness, "18FEF700#FFFFFFFFFFFF0000 " NO_CODES, 600);
            harness_keep_hearing(harness, "18FEF700#FFFFFFFFFFFFF801 " NO_CODES, 100);
        }
        harness_keep_hearing(harness, "18FEF700#FFFFFFFFFFFF0000 " NO_CODES, 600);
        assert_changes(harness, "");
        if (i > 0)
            assert_value(harness, "b.voltage", "25.2 stale");
        harness_keep_hearing(harness, "18FEF700#FFFFFFFFFFFFA401 " NO_CODES, 70);
        harness_keep_hearing(harness, "18FEF700#FFFFFFFFFFFF0000 " NO_CODES, 600);
        assert_verdict(harness,
                       i ? "critical b.alarm.flat~ b.alarm.low~" : "critical e.alarm.low_voltage~");
        harness_free(harness);
    }
}

static void a_reading_that_cannot_be_of_its_nominal_voltage_says_so(void **state)
{
    for (int volts = 12; volts <= 24; volts += 12) {
        struct harness *harness = truck(volts);

        scale = 3 - scale;
        hold(harness, 1360, 0, 600);
        assert_verdict(harness, "warning b.unknown");
        assert_contains(harness_finding(harness, "b.unknown"),
                        volts == 12 ? "is 27.2 V, which cannot be of a 12 V battery"
                                    : "is 13.6 V, which cannot be of a 24 V battery");
        harness_free(harness);
    }
    struct harness *harness = truck(24);
    hold(harness, 1260, 0, 5);
    hold(harness, 680, 0, 70);
    assert_verdict(harness, "critical b.alarm.flat b.alarm.low");
    harness_free(harness);
}

static void a_voltage_that_never_comes_is_no_health(void **state)
{
    struct harness *harness = truck(12);

    harness_keep_hearing(harness, "18FEF700#FFFFFFFFFFFF1801 " NO_CODES, 20);
    assert_verdict(harness, "warning b.unknown");
    assert_contains(harness_finding(harness, "b.unknown"), "e.battery.voltage is unavailable");
    harness_free(harness);
}

static void its_alarms_are_restated_like_any_others(void **state)
{
    struct harness *harness = truck_of(
        TRUCK("nominal: 24, alarms: {low: {below: 24.6, for: 5}, not_charging: {level: ignore}, "
              "slow: {signal: start.seconds, above: 3}}"),
        24);

    hold(harness, 1225, 0, 6);
    hold(harness, 1260, 0, 30);
    assert_verdict(harness, "warning b.alarm.low");
    turn(harness, 100, 4000);
    hold(harness, 1265, 800, 600);
    harness_wait(harness, HOUR);
    assert_verdict(harness, "warning b.alarm.slow");
    harness_free(harness);

    harness = truck_of(TRUCK("nominal: 12, chemistry: other"), 12);
    hold(harness, 900, 0, 200);
    hold(harness, 1700, 800, 400);
    assert_value(harness, "b.running.voltage", "17 ok");
    assert_changes(harness, "");
    harness_free(harness);
}

static void what_it_has_learned_goes_with_its_voltage(void **state)
{
    for (int i = 0; i < 4; i++) {
        struct harness *harness = truck(12);
        const char *yaml = i < 2 ? TRUCK("nominal: 12, charger: c") : TRUCK("nominal: 24");

        hold(harness, 1280, 800, 400);
        harness_stop(harness);
        if (i % 2)
            harness_boot(harness, yaml, UPTIME, harness_wall(harness));
        else
            harness_reload(harness, yaml);
        assert_value(harness, "b.running.voltage", i < 2 ? "12.8 ok" : "null unknown");
        assert_changes(harness,
                       i < 2 ? "raised b.alarm.not_charging; "
                             : "raised b.alarm.not_charging; withdrawn b.alarm.not_charging; ");
        harness_free(harness);
    }
}

static bool admits_speed(const char *yaml)
{
    struct harness *harness = harness_start(yaml);
    struct can_filter filters[FILTERS_MAX];
    canid_t id = harness_frame("0CF00400#00").can_id;
    bool admitted = false;

    harness_hear(harness, NO_CODES);
    for (size_t i = node_filters(&harness->node, filters); i-- > 0;)
        admitted |= ((id ^ filters[i].can_id) & filters[i].can_mask) == 0;
    harness_free(harness);
    return admitted;
}

static void the_speed_is_read_only_for_a_battery_and_is_no_stream_of_events(void **state)
{
    struct harness *harness = truck(12);

    assert_true(admits_speed(TRUCK("nominal: 12")));
    assert_false(admits_speed("devices: {e: {type: j1939-power, address: 0}, b: {type: battery, "
                              "nominal: 12, voltage: e.battery.voltage}}"));
    hold(harness, 1420, 800, 5);
    for (int rpm = 800; rpm < 900; rpm++)
        turn(harness, rpm, 20);
    assert_string_equal(harness_events(harness), "");
    harness_free(harness);
}

/* A history that is judged by another configuration has such checkpoints. */
static void it_takes_its_voltage_at_once_from_a_checkpoint_that_lacks_it(void **state)
{
    struct harness *recorded = truck_of("devices: {e: {type: j1939-power, address: 0}}", 12);
    struct harness *harness = truck(12);
    struct buffer line = {0};
    struct arena arena = {0};
    struct problem problem;

    hold(recorded, 1210, 0, 5);
    hold(harness, 1260, 0, 5);
    harness_wait(harness, MILLISECONDS(100));
    harness_hear(harness, NO_CODES);
    json_begin(&line, NULL);
    checkpoint_write(&line, &recorded->node.health, CHECKPOINT_WHOLE);
    json_end_line(&line);
    assert_true(checkpoint_read(tree_parse_json(&arena, "it", line.data, line.length, &problem),
                                &harness->node.health, CHECKPOINT_READINGS));
    health_update(&harness->node.health, harness->now);
    assert_value(harness, "e.battery.voltage", "12.1 ok");
    assert_value(harness, "b.voltage", "12.1 ok");
    arena_free(&arena);
    buffer_free(&line);
    harness_free(recorded);
    harness_free(harness);
}

static void each_mistake_gives_file_line_and_cause(void **state)
{
    static const char *const mistakes[][2] = {
        {"voltage: e.battery.voltage", "\"nominal\" is missing"},
        {"nominal: 12", "\"voltage\" is missing"},
        {"nominal: 48, voltage: e.battery.voltage", "12 or 24"},
        {"nominal: 12, voltage: e.batery.voltage", "did you mean \"battery.voltage\""},
        {"nominal: 12, voltage: f.battery.voltage", "no device is named \"f\""},
        {"nominal: 12, voltage: e", "DEVICE.SIGNAL"},
        {"nominal: 12, voltage: e.battery.current",
         "is in A, and a battery's voltage must be in V"},
        {"nominal: 12, voltage: v.config.under_voltage", "a setting"},
        {"nominal: 12, voltage: b.voltage", "b is a battery"},
        {"nominal: 12, voltage: e.battery.voltage, current: e.battery.voltage", "must be in A"},
        {"nominal: 12, voltage: e.battery.voltage, engine: v", "only an ECU"},
        {"nominal: 12, voltage: e.battery.voltage, charger: b", "b is a battery"},
        {"nominal: 12, voltage: e.battery.voltage, chemistry: wood", "lead"},
        {"nominal: 12, voltage: e.battery.voltage, address: 3", "\"address\" is not a key"},
    };

    for (size_t i = 0; i < ARRAY_LENGTH(mistakes); i++) {
        struct problem problem;
        char yaml[300];

        snprintf(yaml, sizeof yaml,
                 "devices:\n  e: {type: j1939-power, address: 0}\n  b: {type: battery, %s}\n  v: "
                 "{type: vanner80}\n",
                 mistakes[i][0]);
        assert_null(config_parse("a.yaml", yaml, strlen(yaml), &problem));
        assert_contains(problem.message, "a.yaml:3: ");
        assert_contains(problem.message, mistakes[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_state_follows_the_engine_and_then_the_voltage),
        cmocka_unit_test(a_start_has_the_voltage_from_before_the_preheat_and_the_dip),
        cmocka_unit_test(cranking_that_ends_in_stillness_or_silence_has_failed),
        cmocka_unit_test(a_run_down_a_blip_a_jolt_and_a_running_engine_are_no_start),
        cmocka_unit_test(an_engine_that_fires_and_dies_has_failed_and_one_that_stumbles_has_not),
        cmocka_unit_test(the_voltage_before_a_prompt_restart_is_not_the_alternators),
        cmocka_unit_test(a_first_reading_in_the_dip_is_not_the_voltage_before_the_start),
        cmocka_unit_test(each_alarm_keeps_to_its_limit_state_and_delay),
        cmocka_unit_test(a_failed_alternator_is_named_once_and_is_still_reported_after_parking),
        cmocka_unit_test(not_charging_goes_by_the_median_of_five_minutes_across_trips),
        cmocka_unit_test(a_drain_is_warned_of_with_its_figures_and_fading_surface_charge_is_not),
        cmocka_unit_test(readings_that_scatter_are_no_drain),
        cmocka_unit_test(hourly_wakes_show_a_drain_if_the_clocks_show_the_time),
        cmocka_unit_test(a_rest_begins_anew_if_the_battery_is_fuller_after_the_box_was_off),
        cmocka_unit_test(a_charge_ends_a_rest),
        cmocka_unit_test(a_drain_is_warned_of_8_hours_ahead),
        cmocka_unit_test(a_speed_lasts_three_and_a_half_seconds),
        cmocka_unit_test(one_reading_does_not_stand_for_the_minutes_without_any),
        cmocka_unit_test(a_smart_alternator_is_not_blamed_for_a_low_battery),
        cmocka_unit_test(the_time_switched_off_counts_as_parked_unless_the_battery_is_fuller),
        cmocka_unit_test(a_rest_below_12_5_volts_for_each_12_is_saved_each_15_minutes),
        cmocka_unit_test(the_ignitions_load_in_the_morning_is_no_drain),
        cmocka_unit_test(a_load_of_two_minutes_in_a_long_rest_is_no_drain),
        cmocka_unit_test(the_cause_is_still_named_once_the_bus_is_dead),
        cmocka_unit_test(a_shore_lead_that_is_left_out_is_named_30_minutes_after_parking),
        cmocka_unit_test(a_key_switch_voltage_that_goes_to_zero_is_no_reading),
        cmocka_unit_test(a_reading_that_cannot_be_of_its_nominal_voltage_says_so),
        cmocka_unit_test(a_voltage_that_never_comes_is_no_health),
        cmocka_unit_test(its_alarms_are_restated_like_any_others),
        cmocka_unit_test(what_it_has_learned_goes_with_its_voltage),
        cmocka_unit_test(the_speed_is_read_only_for_a_battery_and_is_no_stream_of_events),
        cmocka_unit_test(it_takes_its_voltage_at_once_from_a_checkpoint_that_lacks_it),
        cmocka_unit_test(each_mistake_gives_file_line_and_cause),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
