/* The optional signals of j1939-power: how they are asked for, and how they age. */
#include "tests/unit/harness.h"

#define ENGINE "devices: {d: {type: j1939-power, address: 0}}"
#define ALIVE "18FECA00#00FF00000000FFFF"
#define VOLTAGE "18FEF700#FFFFFFFF0E01FFFF"
#define SECOND_BATTERY "18FE8D00#0001FFFFFFFFFFFF"
#define ASKS_SECOND_BATTERY "18EA00FB#8DFE00"

/* Plays an ECU that gives `answer` to each Request for PGN 65165, and counts those. */
static size_t serve(struct harness *harness, const char *answer, int seconds)
{
    size_t count = 0;

    for (int i = 0; i < seconds; i++) {
        harness_keep_hearing(harness, ALIVE " " VOLTAGE, 1);
        size_t asked = count_of(harness_sent(harness), ASKS_SECOND_BATTERY);
        if (asked > 0)
            harness_hear(harness, answer);
        count += asked;
    }
    return count;
}

static void what_never_comes_is_asked_for_three_times_and_not_missed(void **state)
{
    struct harness *harness = harness_start(ENGINE);
    const struct device *device = harness->node.table->devices;

    harness_keep_hearing(harness, ALIVE " " VOLTAGE, 3600);
    const char *sent = harness_sent(harness);
    assert_int_equal(count_of(sent, ASKS_SECOND_BATTERY), 3);
    assert_int_equal(count_of(sent, "18EA00FB#15FD00"), 3);
    assert_lacks(sent, "18EA00FB#F7FE00");
    for (size_t i = 0; i < device->value_count; i++)
        assert_false(health_misses(device, &device->values[i]));
    harness_wait(harness, SECONDS(29));
    assert_true(device->live.online);
    assert_string_equal(harness_value(harness, "d.battery.voltage"), "13.5 stale");
    harness_wait(harness, SECONDS(2));
    assert_false(device->live.online);
    harness_sent(harness);
    assert_int_equal(serve(harness, "", 600), 3);
    harness_free(harness);
}

static void a_refusal_or_an_empty_answer_ends_the_requests(void **state)
{
    struct harness *refusing = harness_start(ENGINE);
    struct harness *empty = harness_start(ENGINE);

    assert_int_equal(serve(refusing, "18E8FF00#01FFFFFFFB8DFE00", 600), 1);
    assert_int_equal(serve(empty, "18FE8D00#FFFFFFFFFFFFFFFF", 600), 3);
    harness_free(refusing);
    harness_free(empty);
}

static void what_comes_on_request_stays_ok_until_the_answers_stop(void **state)
{
    /* The Requests for this other signal are never answered, and back off. */
    static const char yaml[] = "devices: {d: {type: j1939-power, address: 0, "
                               "signals: {x: {pgn: 65280, byte: 0, bits: 8}}}}";
    struct harness *harness = harness_start(yaml);

    assert_in_range(serve(harness, SECOND_BATTERY, 600), 100, 120);
    harness_reload(harness, yaml);
    for (int i = 0; i < 20; i++) {
        serve(harness, SECOND_BATTERY, 11);
        /* Another tool has asked. */
        harness_hear(harness, SECOND_BATTERY);
    }
    assert_int_equal(count_of(harness_events(harness), "d.battery2.voltage"), 1);
    assert_int_equal(serve(harness, "", 19), 3);
    assert_string_equal(harness_value(harness, "d.battery2.voltage"), "12.8 stale");
    assert_in_range(serve(harness, "", 1600), 9, 10);
    serve(harness, SECOND_BATTERY, 170);
    harness_events(harness);
    serve(harness, SECOND_BATTERY, 200);
    assert_lacks(harness_events(harness), "d.battery2.voltage");
    assert_string_equal(harness_value(harness, "d.battery2.voltage"), "12.8 ok");
    harness_free(harness);
}

static void what_starts_to_come_unasked_has_its_usual_lifetime(void **state)
{
    struct harness *harness = harness_start(ENGINE);

    serve(harness, SECOND_BATTERY, 30);
    harness_keep_hearing(harness, ALIVE " " SECOND_BATTERY, 5);
    harness_sent(harness);
    harness_keep_hearing(harness, ALIVE " " SECOND_BATTERY, 60);
    assert_lacks(harness_sent(harness), ASKS_SECOND_BATTERY);
    harness_keep_hearing(harness, ALIVE, 4);
    assert_string_equal(harness_value(harness, "d.battery2.voltage"), "12.8 stale");
    harness_free(harness);
}

static void tries_that_never_left_do_not_count(void **state)
{
    struct harness *harness = harness_start(ENGINE);

    harness_set_wire(harness, WIRE_FULL);
    harness_keep_hearing(harness, ALIVE, 30);
    harness_set_wire(harness, WIRE_GOOD);
    assert_true(serve(harness, SECOND_BATTERY, 60) > 3);
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tries_that_never_left_do_not_count),
        cmocka_unit_test(what_never_comes_is_asked_for_three_times_and_not_missed),
        cmocka_unit_test(a_refusal_or_an_empty_answer_ends_the_requests),
        cmocka_unit_test(what_comes_on_request_stays_ok_until_the_answers_stop),
        cmocka_unit_test(what_starts_to_come_unasked_has_its_usual_lifetime),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
