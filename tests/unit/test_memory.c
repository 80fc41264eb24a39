/* The memory as a file: damage, wrong clocks, and when it is written. The expected values are from
 * "THE MEMORY" in canbattd(8). */
#include "lib/base/array.h"
#include "lib/base/sealed.h"
#include "tests/unit/harness.h"

#include <stdio.h>

#define YAML                                                                                       \
    "devices: {e: {type: j1939, address: 0, sleeps: true, signals: {v: {pgn: 0xFF00, byte: 0, "    \
    "bits: 8}}, alarms: {low: {signal: v, below: 20}, slow: {signal: v, above: 30, for: 600}}}}"
#define NO_CODES " 18FECA00#00FF00000000FFFF"
#define FINE "18FF0000#18" NO_CODES
#define FLAT "18FF0000#13" NO_CODES
#define HIGH "18FF0000#1F" NO_CODES
#define HOUR SECONDS(3600)
#define DAY (24 * HOUR)
#define UPTIME SECONDS(20)

/* Returns a box that has stopped 100 s after its alarm was raised. */
static struct harness *flat_at(usec wall)
{
    struct harness *harness = harness_start(YAML);

    harness_keep_hearing(harness, FLAT, 101);
    harness->clock_offset = wall - harness->now;
    harness_stop(harness);
    assert_changes(harness, "raised e.alarm.low; ");
    return harness;
}

static usec age(const struct harness *harness)
{
    return harness->now - health_finding(&harness->node.health, "e.alarm.low")->since;
}

static void set_clock(struct harness *harness, usec wall)
{
    harness->clock_offset = wall - harness->now;
    memory_follow_clock(&harness->node.health, &harness->anchor, wall, harness->now);
    harness_wait(harness, 0);
}

#define TODAY SECONDS(1800000000)

static void an_age_counts_the_time_switched_off_as_far_as_the_clocks_show_it(void **state)
{
    static const struct {
        usec stopped;
        usec booted;
        usec off;
    } cases[] = {
        {TODAY, TODAY + DAY, DAY},          {TODAY, TODAY + 399 * DAY, 399 * DAY},
        {TODAY, TODAY + 401 * DAY, UPTIME}, {TODAY, UPTIME, UPTIME},
        {TODAY, TODAY - HOUR, UPTIME},      {TODAY, TODAY + SECONDS(1), UPTIME},
        {SECONDS(1000), UPTIME, UPTIME},    {SECONDS(1000), DAY, UPTIME},
        {SECONDS(1000), TODAY, UPTIME},
    };

    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct harness *harness = flat_at(cases[i].stopped);

        harness_boot(harness, NULL, UPTIME, cases[i].booted);
        assert_verdict(harness, "warning e.alarm.low~");
        assert_int_equal(age(harness), SECONDS(100) + cases[i].off);
        assert_int_equal(harness->now - harness->node.table->devices->values->heard, cases[i].off);
        assert_changes(harness, "");
        harness_free(harness);
    }
}

static void a_restart_within_one_boot_needs_no_wall_clock(void **state)
{
    struct harness *harness = flat_at(SECONDS(1000));

    harness_boot(harness, NULL, harness->now + HOUR, SECONDS(1000) + HOUR);
    assert_int_equal(age(harness), SECONDS(100) + HOUR);
    harness_free(harness);
}

static void a_clock_that_is_set_later_gives_the_true_age_and_lengthens_no_delay(void **state)
{
    static const usec wrong[] = {UPTIME, TODAY - HOUR, TODAY + UPTIME, TODAY + 30 * DAY};

    for (size_t i = 0; i < ARRAY_LENGTH(wrong); i++) {
        struct harness *harness = flat_at(TODAY);

        harness_boot(harness, NULL, UPTIME, wrong[i]);
        harness_wait(harness, SECONDS(60));
        set_clock(harness, TODAY + DAY);
        assert_int_equal(age(harness), SECONDS(100) + DAY);
        harness_free(harness);

        harness = harness_start(YAML);
        harness_keep_hearing(harness, HIGH, 301);
        harness->clock_offset = TODAY - harness->now;
        harness_stop(harness);
        harness_boot(harness, NULL, UPTIME, wrong[i]);
        harness_keep_hearing(harness, HIGH, 10);
        set_clock(harness, TODAY + DAY);
        harness_keep_hearing(harness, HIGH, 290);
        assert_verdict(harness, "ok");
        harness_keep_hearing(harness, HIGH, 1);
        assert_verdict(harness, "warning e.alarm.slow");
        harness_free(harness);
    }
}

static void boots_on_a_wrong_clock_in_between_cost_no_age(void **state)
{
    static const usec wrong[] = {UPTIME, TODAY - HOUR};

    for (size_t i = 0; i < ARRAY_LENGTH(wrong); i++) {
        struct harness *harness = flat_at(TODAY);

        for (int boot = 0; boot < 3; boot++) {
            harness_boot(harness, NULL, UPTIME, wrong[i]);
            harness_keep_hearing(harness, FLAT, 180);
            harness_stop(harness);
        }
        assert_int_equal(age(harness), SECONDS(100) + 3 * (UPTIME + SECONDS(180)));
        harness_boot(harness, NULL, UPTIME, TODAY + DAY);
        assert_int_equal(age(harness), SECONDS(100) + DAY);
        harness_free(harness);
    }
}

/* Returns "" if the text was taken. One that is refused must leave no trace. */
static const char *offer(const char *text, size_t size)
{
    static struct problem problem;
    struct harness *harness = harness_new(YAML);

    problem = (struct problem){0};
    if (!memory_restore(&harness->node.health, &harness->anchor, text, size, TODAY, harness->now,
                        &problem))
        assert_string_equal(harness_value(harness, "e.v"), "null unknown");
    harness_free(harness);
    return problem.message;
}

static void a_file_that_is_cut_or_changed_at_any_byte_is_refused_whole(void **state)
{
    struct harness *harness = flat_at(TODAY);
    struct buffer *file = &harness->memory;

    assert_string_equal(offer(file->data, file->length), "");
    for (size_t at = 0; at < file->length; at++) {
        assert_string_not_equal(offer(file->data, at), "");
        file->data[at] ^= 1;
        assert_string_not_equal(offer(file->data, file->length), "");
        file->data[at] ^= 1;
    }
    file->data[strlen("canbatt-memory ")] = '2';
    file->length -= SEAL_SIZE;
    sealed_finish(file);
    assert_contains(offer(file->data, file->length), "version");
    harness_free(harness);
}

static struct harness *settled(void)
{
    struct harness *harness = harness_start(YAML);

    harness->remembers = true;
    harness_keep_hearing(harness, FINE, 60);
    harness->saves = 0;
    return harness;
}

static void readings_alone_are_saved_each_2_hours_and_a_short_dip_not_at_all(void **state)
{
    struct harness *harness = settled();

    for (int minute = 0; minute < 24 * 60; minute++) {
        harness_keep_hearing(harness, FINE, 20);
        harness_keep_hearing(harness, HIGH, 10);
        harness_keep_hearing(harness, FINE, 30);
    }
    assert_int_equal(harness->saves, 12);
    harness_keep_hearing(harness, "18FF0000#19" NO_CODES, 1);
    harness_wait(harness, SECONDS(900));
    assert_int_equal(harness->saves, 13);
    harness_wait(harness, 30 * DAY);
    harness_stop(harness);
    assert_int_equal(harness->saves, 13);
    harness_boot(harness, NULL, UPTIME, harness_wall(harness));
    assert_string_equal(harness_value(harness, "e.v"), "25 stale");
    harness_free(harness);
}

static void
a_box_without_a_clock_that_is_always_cut_off_keeps_the_readings_of_each_wake(void **state)
{
    struct harness *harness = settled();

    harness_boot(harness, NULL, UPTIME, UPTIME);
    harness_keep_hearing(harness, "18FF0000#19" NO_CODES, 60);
    assert_int_equal(harness->saves, 1);
    harness_boot(harness, NULL, UPTIME, UPTIME);
    assert_string_equal(harness_value(harness, "e.v"), "25 stale");
    harness_wait(harness, HOUR);
    harness_stop(harness);
    assert_int_equal(harness->saves, 1);
    harness_free(harness);
}

static void the_readings_of_a_warning_are_saved_each_5_minutes(void **state)
{
    struct harness *harness = settled();

    harness_keep_hearing(harness, FLAT, 10);
    harness->saves = 0;
    for (int minute = 0; minute < 60; minute++)
        harness_keep_hearing(harness, minute % 2 ? FLAT : "18FF0000#12" NO_CODES, 60);
    assert_verdict(harness, "warning e.alarm.low");
    assert_int_equal(harness->saves, 12);
    harness_free(harness);
}

#define UNIT(number) "devices: {a: {type: axiomatic, j1939_name: 0x80008D181440000" number "}}"

static void a_unit_with_another_name_does_not_get_the_readings_of_the_last(void **state)
{
    for (int replaced = 0; replaced < 2; replaced++) {
        struct harness *harness = harness_start(UNIT("1"));

        harness_hear(harness, "18EEFF1A#01004014188D0080 18FF001A#02DC05C05D5235FF");
        harness_stop(harness);
        harness_boot(harness, replaced ? UNIT("2") : UNIT("1"), UPTIME, harness_wall(harness));
        assert_string_equal(harness_value(harness, "a.battery.voltage"),
                            replaced ? "null unknown" : "13.65 stale");
        harness_free(harness);
    }
}

static void an_hourly_wake_needs_no_write_but_that_at_its_stop(void **state)
{
    struct harness *harness = settled();

    for (int hour = 0; hour < 24; hour++) {
        harness_stop(harness);
        harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR - SECONDS(180));
        harness_keep_hearing(harness, FINE, 180);
    }
    assert_int_equal(harness->saves, 24);
    for (int hour = 0; hour < 24; hour++) {
        harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR - SECONDS(180));
        harness_keep_hearing(harness, FINE, 180);
    }
    assert_int_equal(harness->saves, 24 + 12);
    harness_free(harness);
}

static void a_delay_that_was_set_back_does_not_return_with_a_power_cut(void **state)
{
    struct harness *harness = settled();

    harness_keep_hearing(harness, HIGH, 590);
    harness_keep_hearing(harness, FINE, 2);
    harness_boot(harness, NULL, UPTIME, harness_wall(harness));
    harness_keep_hearing(harness, HIGH, 600);
    assert_changes(harness, "");
    harness_free(harness);
}

static void nor_does_one_that_was_set_back_after_a_boot(void **state)
{
    struct harness *harness = settled();

    harness_keep_hearing(harness, HIGH, 590);
    harness_stop(harness);
    harness_boot(harness, NULL, UPTIME, harness_wall(harness) + HOUR);
    harness_keep_hearing(harness, FINE, 2);
    harness_boot(harness, NULL, UPTIME, harness_wall(harness));
    harness_keep_hearing(harness, HIGH, 600);
    assert_changes(harness, "");
    harness_free(harness);
}

static void a_finding_ages_on_a_parked_vehicle_without_a_clock(void **state)
{
    struct harness *harness = flat_at(UPTIME);

    for (int boot = 0; boot < 3; boot++) {
        harness_boot(harness, NULL, UPTIME, UPTIME);
        harness_wait(harness, SECONDS(180));
        harness_stop(harness);
    }
    assert_int_equal(age(harness), SECONDS(100) + 3 * (UPTIME + SECONDS(180)));
    harness_free(harness);
}

static void a_flag_that_chatters_is_saved_each_30_seconds_after_a_burst(void **state)
{
    struct harness *harness = settled();

    for (int i = 0; i < 3600; i++) {
        harness_keep_hearing(harness, i % 2 ? FINE : FLAT, 1);
        if (i == 50)
            assert_int_equal(harness->saves, 50);
    }
    assert_in_range(harness->saves, 3600 / 30, 61 + 3600 / 30);
    harness_keep_hearing(harness, FLAT, 32);
    harness_boot(harness, NULL, UPTIME, harness_wall(harness));
    assert_verdict(harness, "warning e.alarm.low~");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_age_counts_the_time_switched_off_as_far_as_the_clocks_show_it),
        cmocka_unit_test(a_restart_within_one_boot_needs_no_wall_clock),
        cmocka_unit_test(a_clock_that_is_set_later_gives_the_true_age_and_lengthens_no_delay),
        cmocka_unit_test(boots_on_a_wrong_clock_in_between_cost_no_age),
        cmocka_unit_test(a_file_that_is_cut_or_changed_at_any_byte_is_refused_whole),
        cmocka_unit_test(readings_alone_are_saved_each_2_hours_and_a_short_dip_not_at_all),
        cmocka_unit_test(
            a_box_without_a_clock_that_is_always_cut_off_keeps_the_readings_of_each_wake),
        cmocka_unit_test(the_readings_of_a_warning_are_saved_each_5_minutes),
        cmocka_unit_test(a_unit_with_another_name_does_not_get_the_readings_of_the_last),
        cmocka_unit_test(an_hourly_wake_needs_no_write_but_that_at_its_stop),
        cmocka_unit_test(a_delay_that_was_set_back_does_not_return_with_a_power_cut),
        cmocka_unit_test(nor_does_one_that_was_set_back_after_a_boot),
        cmocka_unit_test(a_finding_ages_on_a_parked_vehicle_without_a_clock),
        cmocka_unit_test(a_flag_that_chatters_is_saved_each_30_seconds_after_a_burst),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
