/* Tests the placing of boots against A WRONG CLOCK in canbatt-history(1), and canbatt-folder(5). */
#include "lib/base/array.h"
#include "tests/unit/harness.h"
#include "tools/canbatt/history/boots.h"

/* All times here are in seconds. */
#define HOUR 3600LL
#define DAY (24 * HOUR)
#define MARCH 1772323200LL /* 2026-03-01 */
#define NOW (MARCH + 100 * DAY)

static struct segment segments[8];
static struct boots boots;

static int begin(void **state)
{
    boots = (struct boots){.segments = segments};
    return 0;
}

/* Adds a segment that began `at` after the boot, when the wall clock showed `time`. */
static struct segment *record(char boot, int64_t at, int64_t time, int64_t length)
{
    struct segment *segment = &segments[boots.count++];

    *segment = (struct segment){.name.number = boots.count,
                                .has_notes = true,
                                .boot = boot,
                                .at = SECONDS(at),
                                .end_at = SECONDS(at + length),
                                .file_offset = SECONDS(time - at)};
    return segment;
}

/* Adds one that has lost its notes, and its frames too if it has no length. */
static struct segment *record_without_notes(int64_t time, int64_t length)
{
    struct segment *segment = record(0, 0, time, length);

    segment->has_notes = false;
    segment->is_empty = length == 0;
    return segment;
}

static const struct segment *numbered(uint64_t number)
{
    size_t i = 0;

    while (segments[i].name.number != number)
        i++;
    return &segments[i];
}

/* Places the boots, and checks the start of each segment, in the order of their recording. */
#define assert_placed(...)                                                                         \
    do {                                                                                           \
        const int64_t starts[] = {__VA_ARGS__};                                                    \
        boots_place(&boots, SECONDS(NOW));                                                         \
        assert_int_equal(boots.count, ARRAY_LENGTH(starts));                                       \
        for (size_t i = 0; i < ARRAY_LENGTH(starts); i++)                                          \
            assert_int_equal(segment_start(numbered(i + 1)), SECONDS(starts[i]));                  \
    } while (0)

/* Returns a character for each segment, as recorded: 'w' if wanted, 'm' if misdated, or else '-'.
 */
static const char *chosen(int64_t from, int64_t to, int64_t lead_in)
{
    static char marks[ARRAY_LENGTH(segments) + 1];

    boots_choose(&boots, SECONDS(from), SECONDS(to), SECONDS(lead_in));
    for (size_t i = 0; i < boots.count; i++)
        marks[i] = "-wmb"[numbered(i + 1)->wanted + 2 * numbered(i + 1)->misdated];
    marks[boots.count] = '\0';
    return marks;
}

static void true_clocks_move_nothing(void **state)
{
    record('a', 10, MARCH, HOUR);
    record('a', 10 + HOUR, MARCH + HOUR, 600);
    record('b', 10, MARCH + HOUR + 600, 60);
    assert_placed(MARCH, MARCH + HOUR, MARCH + HOUR + 600);
    for (size_t i = 0; i < boots.count; i++)
        assert_true(segments[i].shift == 0 && !segments[i].far_behind);
    assert_int_equal(boots.start, SECONDS(MARCH));
    assert_int_equal(boots.end, SECONDS(MARCH + HOUR + 660));
}

static void a_step_moves_all_that_is_earlier_in_its_boot(void **state)
{
    record('a', 10, MARCH - DAY, 50);
    record('b', 10, 10, 90);
    record('b', 100, 100, 100);
    record('b', 200, MARCH, 100);
    assert_placed(MARCH - DAY, MARCH - 190, MARCH - 100, MARCH);
    assert_true(numbered(2)->shift == 0 && !numbered(2)->far_behind);
}

static void the_last_of_several_steps_counts(void **state)
{
    record('a', 10, 10, 90);
    record('a', 100, MARCH + DAY, 100);
    record('a', 200, MARCH, 100);
    assert_placed(MARCH - 190, MARCH - 100, MARCH);
}

static void a_step_of_under_a_minute_after_an_hour_is_drift(void **state)
{
    record('a', 1, MARCH, HOUR);
    record('a', HOUR + 1, MARCH + HOUR + 59, 10);
    record('a', HOUR + 11, MARCH + HOUR + 10, 100);
    assert_placed(MARCH, MARCH + HOUR + 59, MARCH + HOUR + 10);
    assert_ptr_equal(numbered(3), &segments[2]);
    assert_null(boots_rival(&boots, numbered(3), numbered(2), SECONDS(MARCH + HOUR + 69)));
}

static void a_step_of_a_minute_is_no_drift(void **state)
{
    record('a', 1, MARCH, HOUR);
    record('a', HOUR + 1, MARCH + HOUR + 60, 10);
    assert_placed(MARCH + 60, MARCH + HOUR + 60);
}

static void a_small_step_in_the_first_hour_is_no_drift(void **state)
{
    record('a', 600, MARCH, 3000);
    record('a', HOUR, MARCH + 3002, 10);
    assert_placed(MARCH + 2, MARCH + 3002);
}

static void a_step_counts_if_only_its_note_is_left(void **state)
{
    struct segment *segment = record('a', 10, 10, 90);

    segment->step = SECONDS(MARCH);
    segment->step_at = SECONDS(100);
    record_without_notes(MARCH + 100, 0);
    assert_placed(MARCH + 10, MARCH + 100);
}

static void a_clock_that_falls_back_to_1970_takes_nothing_with_it(void **state)
{
    record('a', 10, MARCH, 90);
    record('a', 100, 5, 100);
    assert_placed(MARCH, 5);
}

static void boots_on_a_saved_time_each_follow_a_second_after_the_last(void **state)
{
    record('a', 10, MARCH, 600);
    record('b', 10, MARCH + 100, HOUR);
    record('b', 10 + HOUR, MARCH + 100 + HOUR, 50);
    record('c', 10, MARCH + 100, 50);
    assert_placed(MARCH, MARCH + 601, MARCH + 601 + HOUR, MARCH + 652 + HOUR);
    assert_int_equal(numbered(1)->shift, 0);
    assert_int_equal(numbered(2)->shift, SECONDS(501));
    assert_int_equal(boots.end, SECONDS(MARCH + 702 + HOUR));
}

static void a_boot_whose_clock_was_set_moves_the_earlier_ones_instead(void **state)
{
    record('a', 10, MARCH - DAY, 100);
    record('b', 10, MARCH - 50, 40);
    record('c', 10, MARCH + 500, 100);
    record('c', 110, MARCH + 600, 100);
    record('d', 10, 10, 20);
    record('d', 30, MARCH + 20, 100);
    assert_placed(MARCH - DAY, MARCH - 242, MARCH - 201, MARCH - 101, MARCH, MARCH + 20);
    assert_int_equal(numbered(3)->shift, SECONDS(-701));
    assert_int_equal(numbered(5)->shift, 0);
}

static void of_two_boots_whose_clocks_were_set_the_later_moves(void **state)
{
    record('a', 10, 10, 20);
    record('a', 30, MARCH + 20, 100);
    record('b', 10, 10, 20);
    record('b', 30, MARCH + 70, 100);
    assert_placed(MARCH, MARCH + 20, MARCH + 121, MARCH + 141);
}

static void boots_whose_clocks_were_never_set_stay_in_1970(void **state)
{
    record('a', 10, 10, 100);
    record('b', 10, MARCH, 100);
    record('c', 10, 10, 100);
    assert_placed(10, MARCH, 111);
    assert_true(numbered(1)->far_behind && numbered(3)->far_behind);
    assert_int_equal(boots.start, SECONDS(10));
    assert_int_equal(boots.set_start, SECONDS(MARCH));
    assert_int_equal(boots.own_start, SECONDS(MARCH));
    assert_int_equal(boots.end, SECONDS(MARCH + 100));
}

static void a_boot_over_30_days_behind_stays_on_its_date(void **state)
{
    record('a', 10, MARCH, 100);
    record('b', 10, MARCH - 30 * DAY - 1, 100);
    record('c', 10, MARCH - 30 * DAY + 1, 100);
    assert_placed(MARCH, MARCH - 30 * DAY - 1, MARCH + 101);
    assert_true(numbered(2)->far_behind && !numbered(3)->far_behind);
    assert_null(boots_rival(&boots, numbered(2), NULL, 0));
}

static void the_30_days_count_from_the_start_of_the_earlier_boot(void **state)
{
    record('a', 10, MARCH, 100);
    record('a', 10 + 40 * DAY, MARCH + 40 * DAY, 100);
    record('b', 10, MARCH, 100);
    assert_placed(MARCH, MARCH + 40 * DAY, MARCH + 40 * DAY + 101);
    assert_false(numbered(3)->far_behind);
}

static void a_boot_on_an_old_date_is_left_out_where_another_has_its_time(void **state)
{
    record('a', 10, MARCH, HOUR);
    record('b', 10, MARCH + 60 * DAY, 100);
    record('c', 10, MARCH - 2 * HOUR, HOUR);
    record('c', 10 + 1800 + HOUR, MARCH - 1800, HOUR);
    record('c', 10 + 1800 + 2 * HOUR, MARCH + 1800, HOUR);
    assert_placed(MARCH, MARCH + 60 * DAY, MARCH - 2 * HOUR, MARCH - 1800, MARCH + 1800);
    assert_null(boots_rival(&boots, numbered(3), NULL, 0));
    assert_ptr_equal(boots_rival(&boots, numbered(4), numbered(3), SECONDS(MARCH - HOUR)),
                     numbered(1));
    assert_null(boots_rival(&boots, numbered(1), numbered(3), SECONDS(MARCH - HOUR)));
    assert_ptr_equal(boots_rival(&boots, numbered(5), numbered(1), SECONDS(MARCH + HOUR)),
                     numbered(1));
}

static void a_boot_that_is_dated_after_now_does_not_end_the_recording(void **state)
{
    record('a', 10, NOW + 1000 * DAY, 100);
    record('b', 10, MARCH, 100);
    assert_placed(NOW + 1000 * DAY, MARCH);
    assert_int_equal(boots.end, SECONDS(MARCH + 100));
}

static void frames_without_notes_are_at_their_recorded_times_and_move_no_other(void **state)
{
    record('a', 10, MARCH, 100);
    record_without_notes(MARCH + 99, HOUR);
    record('b', 10, MARCH + 200, 100);
    record_without_notes(MARCH + DAY, 0);
    assert_placed(MARCH, MARCH + 99, MARCH + 200, MARCH + DAY);
    assert_int_equal(boots.end, SECONDS(MARCH + 300));
}

static void a_wrong_date_is_pointed_out_where_it_may_have_been_recorded(void **state)
{
    record('a', 10, MARCH, 100);
    record('b', 10, MARCH + DAY, 100);
    record('c', 10, 10, 100);
    record('d', 10, MARCH - 400 * DAY, 100);
    record('e', 10, MARCH + 2 * DAY, 100);
    boots_place(&boots, SECONDS(NOW));
    assert_string_equal(chosen(MARCH + DAY + HOUR, MARCH + DAY + 2 * HOUR, 0), "-wmm-");
    assert_string_equal(chosen(MARCH + 1, MARCH + HOUR, 0), "w----");
    assert_string_equal(chosen(MARCH + 2 * DAY + 1, NOW, 0), "----w");
    assert_string_equal(chosen(50, DAY, 0), "--w--");
}

static void a_window_on_the_wrong_dates_themselves_points_nothing_out(void **state)
{
    record('a', 10, 10, 100);
    record('b', 10, 10, 100);
    record('c', 10, MARCH, 100);
    boots_place(&boots, SECONDS(NOW));
    assert_string_equal(chosen(150, DAY, 0), "-w-");
    assert_string_equal(chosen(MARCH - DAY, NOW, 0), "mmw");
}

static void a_replay_starts_with_the_segment_that_holds_its_lead_in(void **state)
{
    for (int hour = 0; hour < 4; hour++)
        record('a', 10 + hour * HOUR, MARCH + hour * HOUR, HOUR);
    boots_place(&boots, SECONDS(NOW));
    assert_string_equal(chosen(MARCH + 2 * HOUR + 5, MARCH + 2 * HOUR + 9, 0), "--w-");
    assert_string_equal(chosen(MARCH + 2 * HOUR + 5, MARCH + 2 * HOUR + 9, HOUR), "-ww-");
    assert_int_equal(boots_choose(&boots, SECONDS(MARCH + 5), NEVER, 0), SECONDS(MARCH));
    assert_int_equal(boots_choose(&boots, 0, SECONDS(MARCH - 1), 0), NEVER);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(true_clocks_move_nothing, begin),
        cmocka_unit_test_setup(a_step_moves_all_that_is_earlier_in_its_boot, begin),
        cmocka_unit_test_setup(the_last_of_several_steps_counts, begin),
        cmocka_unit_test_setup(a_step_of_under_a_minute_after_an_hour_is_drift, begin),
        cmocka_unit_test_setup(a_step_of_a_minute_is_no_drift, begin),
        cmocka_unit_test_setup(a_small_step_in_the_first_hour_is_no_drift, begin),
        cmocka_unit_test_setup(a_step_counts_if_only_its_note_is_left, begin),
        cmocka_unit_test_setup(a_clock_that_falls_back_to_1970_takes_nothing_with_it, begin),
        cmocka_unit_test_setup(boots_on_a_saved_time_each_follow_a_second_after_the_last, begin),
        cmocka_unit_test_setup(a_boot_whose_clock_was_set_moves_the_earlier_ones_instead, begin),
        cmocka_unit_test_setup(of_two_boots_whose_clocks_were_set_the_later_moves, begin),
        cmocka_unit_test_setup(boots_whose_clocks_were_never_set_stay_in_1970, begin),
        cmocka_unit_test_setup(a_boot_over_30_days_behind_stays_on_its_date, begin),
        cmocka_unit_test_setup(the_30_days_count_from_the_start_of_the_earlier_boot, begin),
        cmocka_unit_test_setup(a_boot_on_an_old_date_is_left_out_where_another_has_its_time, begin),
        cmocka_unit_test_setup(a_boot_that_is_dated_after_now_does_not_end_the_recording, begin),
        cmocka_unit_test_setup(frames_without_notes_are_at_their_recorded_times_and_move_no_other,
                               begin),
        cmocka_unit_test_setup(a_wrong_date_is_pointed_out_where_it_may_have_been_recorded, begin),
        cmocka_unit_test_setup(a_window_on_the_wrong_dates_themselves_points_nothing_out, begin),
        cmocka_unit_test_setup(a_replay_starts_with_the_segment_that_holds_its_lead_in, begin),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
