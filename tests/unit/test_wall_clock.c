/* Tests the dating of frames that wait in a socket while the wall clock is set. Each expected time
 * is the one at which the test stamped the frame. */
#include "lib/base/array.h"
#include "os/clock.h"
#include "os/wall_clock.h"
#include "tests/unit/harness.h"

#include <stdlib.h>

#define PERIOD MILLISECONDS(100)
#define FRAMES 10
#define START SECONDS(1000)

static usec now;
static usec offset;

usec clock_now(void)
{
    return now;
}

usec clock_wall(void)
{
    return now + offset;
}

static struct stamp_window open_window(void)
{
    struct stamp_window window = {0};

    now = START;
    offset = SECONDS(1700000000);
    stamp_window_advance(&window, now);
    return window;
}

/* The clock is set before the frame of that index, or after the last. */
static void wait_across(usec step, int index)
{
    struct stamp_window window = open_window();
    usec allowed = llabs(step) > PERIOD ? 0 : llabs(step);
    usec stamps[FRAMES];

    for (int i = 0; i < FRAMES; i++) {
        now += PERIOD;
        stamps[i] = clock_wall() + (i < index ? 0 : step);
    }
    offset += step;
    now += PERIOD / 2;
    stamp_window_advance(&window, now);
    for (int i = 0; i < FRAMES; i++) {
        usec came = START + (i + 1) * PERIOD;

        assert_in_range(stamp_window_date(&window, stamps[i], true), came - allowed, came);
    }
}

static void a_frame_keeps_its_time_or_is_older_by_a_step_that_is_shorter_than_a_gap(void **state)
{
    static const usec steps[] = {
        0,          MILLISECONDS(30), MILLISECONDS(101),  MILLISECONDS(700),
        SECONDS(2), SECONDS(3600),    SECONDS(1600000000)};

    for (size_t i = 0; i < ARRAY_LENGTH(steps); i++)
        for (int index = 0; index <= FRAMES; index++) {
            wait_across(steps[i], index);
            wait_across(-steps[i], index);
        }
}

static void a_frame_between_two_steps_is_as_old_as_it_can_be_if_it_waited(void **state)
{
    struct stamp_window window = open_window();
    usec stamp = clock_wall() + SECONDS(60);

    now += SECONDS(1);
    stamp_window_advance(&window, now);
    assert_int_equal(stamp_window_date(&window, stamp, true), START);
    assert_int_equal(stamp_window_date(&window, NEVER, true), START);
    assert_int_equal(stamp_window_date(&window, stamp, false), now);
}

static void a_frame_that_comes_during_the_read_is_not_dated_in_the_future(void **state)
{
    struct stamp_window window = open_window();

    now += SECONDS(1);
    stamp_window_advance(&window, now);
    assert_int_equal(stamp_window_date(&window, clock_wall() + MILLISECONDS(5), true), now);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_frame_keeps_its_time_or_is_older_by_a_step_that_is_shorter_than_a_gap),
        cmocka_unit_test(a_frame_between_two_steps_is_as_old_as_it_can_be_if_it_waited),
        cmocka_unit_test(a_frame_that_comes_during_the_read_is_not_dated_in_the_future),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
