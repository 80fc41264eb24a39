/* Multi-packet messages: broadcasts, transfers to us, and transfers that we overhear. */
#include "lib/base/array.h"
#include "tests/unit/harness.h"

#include <stdio.h>

#define ECUS "devices: {a: {type: j1939, address: 0x80}, b: {type: j1939, address: 0x81}}"
#define BAM "1CECFF80#200A0002FFCAFE00 "
#define FIRST "#0104FFA80001016E "
#define SECOND "#02000003FFFFFFFF "

/* With the devices' first questions out of the way. */
static struct harness *start(const char *yaml)
{
    struct harness *harness = harness_start(yaml);

    harness_hear(harness, "18FEF180#FF 18FEF181#FF");
    harness_wait(harness, SECONDS(5));
    harness_sent(harness);
    return harness;
}

static void interleaved_broadcasts_stay_apart(void **state)
{
    struct harness *harness = start(ECUS);

    harness_hear(harness,
                 BAM "1CECFF81#200A0002FFCAFE00 1CEBFF80" FIRST "1CEBFF81#0104FFA80000029E "
                     "1CEBFF80" SECOND "1CEBFF81#02000401FFFFFFFF");
    assert_string_equal(harness_faults(harness, "a"), "168/1 110/0 ok");
    assert_string_equal(harness_faults(harness, "b"), "168/0 158/4 ok");
    assert_string_equal(harness_sent(harness), "");
    harness_free(harness);
}

static void packets_after_a_gap_make_no_message(void **state)
{
    struct harness *harness = start(ECUS);

    harness_hear(harness, "1CECFF80#202A0006FFCAFE00 1CEBFF80" FIRST "1CEBFF80" SECOND);
    harness_wait(harness, SECONDS(1));
    harness_hear(harness, "1CEBFF80" SECOND "1CEBFF80#03FFFFFFFFFFFFFF 1CEBFF80#04FFFFFFFFFFFFFF "
                          "1CEBFF80#05FFFFFFFFFFFFFF 1CEBFF80#06FFFFFFFFFFFFFF");
    assert_string_equal(harness_faults(harness, "a"), "unknown");
    harness_free(harness);
}

static void a_repeated_packet_is_harmless_only_if_it_is_the_same(void **state)
{
    struct harness *harness = start(ECUS);

    harness_hear(harness, "1CECFF80#20120003FFCAFE00 1CEBFF80" FIRST "1CEBFF80" SECOND
                          "1CEBFF80#02000004FFFFFFFF 1CEBFF80#03FFFFFFFFFFFFFF");
    assert_string_equal(harness_faults(harness, "a"), "unknown");
    harness_hear(harness, "1CECFF80#20120003FFCAFE00 1CEBFF80" FIRST "1CEBFF80" SECOND
                          "1CEBFF80" SECOND "1CEBFF80#03FFFFFFFFFFFFFF");
    assert_string_equal(harness_faults(harness, "a"), "168/1 110/0 ok");
    harness_free(harness);
}

static void priority_is_ignored(void **state)
{
    struct harness *harness = start(ECUS);

    harness_hear(harness, "18ECFF80#200A0002FFCAFE00 1CEBFF80" FIRST "18EBFF80" SECOND);
    assert_string_equal(harness_faults(harness, "a"), "168/1 110/0 ok");
    harness_free(harness);
}

static void odd_transfers_make_no_message(void **state)
{
    static const char *const transfers[] = {
        BAM "1CEBFF80" SECOND "1CEBFF80" FIRST "1CEBFF80" SECOND,
        BAM "1CEBFF80#0104FFA800 1CEBFF80" SECOND,
        BAM "1CEBFF80# 1CEBFF80" FIRST "1CEBFF80" SECOND,
        BAM "1CEBFF80" FIRST "1CECFF80#20FFFFFFFFCAFE00 1CEBFF80" SECOND,
        "1CECFF80#200A0003FFCAFE00 1CEBFF80" FIRST "1CEBFF80" SECOND,
        "1CECFF80#20000000FFCAFE00 1CEBFF80" FIRST,
        "1CECFF80#20070002FFCAFE00 1CEBFF80" FIRST,
        "1CECFF80#100A0002FFCAFE00 1CEBFF80" FIRST "1CEBFF80" SECOND,
        "1CECFF80#200A0002FFCAFE 1CEBFF80" FIRST "1CEBFF80" SECOND,
        "1CECFA80#100A0002FFCAFE00 1CEBFA80" FIRST "1CEC80FA#FF01FFFFFFCAFE00 1CEBFA80" SECOND,
        "1CECFA80#100A0002FFCAFE00 1CEBFA80" FIRST "1CECFA80#FF01FFFFFFCAFE00 1CEBFA80" SECOND,
    };
    struct harness *harness = start(ECUS);

    for (size_t i = 0; i < ARRAY_LENGTH(transfers); i++) {
        harness_hear(harness, transfers[i]);
        assert_string_equal(harness_faults(harness, "a"), "unknown");
        harness_wait(harness, SECONDS(2));
    }
    harness_free(harness);
}

static void a_broadcast_that_would_fit_a_frame_is_taken(void **state)
{
    struct harness *harness = start(ECUS);

    harness_hear(harness, "1CECFF80#20060001FFCAFE00 1CEBFF80#0104FFA8000101FF");
    assert_string_equal(harness_faults(harness, "a"), "168/1 ok");
    harness_free(harness);
}

static void a_transfer_to_us_is_paced_and_acknowledged(void **state)
{
    struct harness *harness = start(ECUS);

    harness_hear(harness, "1CECFB80#100A000201CAFE00");
    assert_string_equal(harness_sent(harness), "1CEC80FB#110101FFFFCAFE00");
    harness_hear(harness, "1CEBFB80" FIRST);
    assert_string_equal(harness_sent(harness), "1CEC80FB#110102FFFFCAFE00");
    harness_hear(harness, "1CEBFB80" SECOND);
    assert_string_equal(harness_sent(harness), "1CEC80FB#130A0002FFCAFE00");
    assert_string_equal(harness_faults(harness, "a"), "168/1 110/0 ok");
    harness_free(harness);
}

static void a_transfer_to_us_times_out_with_an_abort(void **state)
{
    struct harness *harness = start(ECUS);

    harness_hear(harness, "1CECFB80#100A0002FFCAFE00");
    assert_string_equal(harness_sent(harness), "1CEC80FB#110201FFFFCAFE00");
    harness_wait(harness, MILLISECONDS(1249));
    harness_hear(harness, "1CEBFB80" FIRST);
    harness_wait(harness, MILLISECONDS(749));
    assert_string_equal(harness_sent(harness), "");
    harness_wait(harness, MILLISECONDS(2));
    assert_string_equal(harness_sent(harness), "1CEC80FB#FF03FFFFFFCAFE00");
    harness_hear(harness, "1CEBFB80" SECOND);
    assert_string_equal(harness_faults(harness, "a"), "unknown");
    harness_free(harness);
}

static void what_we_cannot_take_is_refused(void **state)
{
    struct harness *harness = start(ECUS);

    harness_hear(harness, "1CECFB55#100A0002FFCAFE00");
    assert_string_equal(harness_sent(harness), "1CEC55FB#FF02FFFFFFCAFE00");
    harness_hear(harness, "1CECFB80#10FA06FFFFCAFE00");
    assert_string_equal(harness_sent(harness), "1CEC80FB#FFFAFFFFFFCAFE00");
    harness_hear(harness, "1CECFB80#100A0002FFCAFE00 1CECFB80#100A0002FFEBFE00 1CEBFB80" SECOND);
    assert_string_equal(harness_sent(harness),
                        "1CEC80FB#110201FFFFCAFE00 1CEC80FB#FF01FFFFFFEBFE00 "
                        "1CEC80FB#FF07FFFFFFCAFE00");
    harness_hear(harness, "18EAFB55#EBFE00 18EAFF55#EBFE00");
    assert_string_equal(harness_sent(harness), "18E8FFFB#01FFFFFF55EBFE00");
    harness_free(harness);
}

static void a_transfer_to_another_tool_is_followed_in_silence(void **state)
{
    struct harness *harness = start(ECUS);

    harness_hear(harness,
                 "1CECFA80#10210005FFEBFE00 1CEC80FA#110201FFFFEBFE00 1CEBFA80#01494E5420202A37 "
                 "1CEBFA80#0200000000000000");
    for (int holds = 0; holds < 4; holds++) {
        harness_wait(harness, MILLISECONDS(500));
        harness_hear(harness, "1CEC80FA#1100FFFFFFEBFE00");
    }
    harness_hear(harness,
                 "1CEC80FA#110402FFFFEBFE00 1CEBFA80#0235372A31323400 1CEBFA80#0300002A3000002A "
                 "1CEBFA80#04FFFFFFFFFFFFFF 1CEBFA80#05FFFFFFFFFFFFFF");
    assert_string_equal(harness_value(harness, "a.device.make"), "\"INT\" ok");
    assert_string_equal(harness_value(harness, "a.device.model"), "\"757\" ok");
    assert_string_equal(harness_value(harness, "a.device.serial"), "\"124\" ok");
    assert_string_equal(harness_sent(harness), "");
    harness_free(harness);
}

static void listen_mode_answers_nothing(void **state)
{
    struct harness *harness = harness_new("bus: {mode: listen}\n" ECUS);

    node_link(&harness->node, true, harness->now);
    harness_hear(harness, "18EAFFFE#00EE00 18EAFB55#EBFE00 1CECFB80#100A0002FFCAFE00 1CEBFB80" FIRST
                          "1CEBFB80" SECOND);
    harness_wait(harness, SECONDS(10));
    assert_string_equal(harness_faults(harness, "a"), "168/1 110/0 ok");
    assert_int_equal(harness->attempts, 0);
    harness_free(harness);
}

static void broadcast_faults(struct harness *harness, unsigned count)
{
    uint8_t data[1792] = {0x04, 0xFF};
    unsigned size = 2 + 4 * count;
    char text[40];

    for (unsigned i = 0; i < count; i++)
        memcpy(data + 2 + 4 * i, (uint8_t[]){(uint8_t)(i + 1), (uint8_t)((i + 1) >> 8), 3, 1}, 4);
    snprintf(text, sizeof text, "1CECFF80#20%02X%02X%02XFFCAFE00", size & 255, size >> 8,
             (size + 6) / 7);
    harness_hear(harness, text);
    for (unsigned at = 0; at < size; at += 7) {
        struct can_frame frame = harness_frame("1CEBFF80#0000000000000000");

        frame.data[0] = (uint8_t)(at / 7 + 1);
        memcpy(frame.data + 1, data + at, 7);
        harness_wait(harness, MILLISECONDS(50));
        harness_receive(harness, &frame);
    }
}

static void long_fault_lists_come_whole(void **state)
{
    struct harness *harness = start(ECUS);

    broadcast_faults(harness, 50);
    assert_int_equal(count_of(harness_faults(harness, "a"), "/3 "), 50);
    broadcast_faults(harness, 445);
    assert_int_equal(count_of(harness_faults(harness, "a"), "/3 "), 445);
    assert_contains(harness_faults(harness, "a"), "445/3 ok");
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(interleaved_broadcasts_stay_apart),
        cmocka_unit_test(packets_after_a_gap_make_no_message),
        cmocka_unit_test(a_repeated_packet_is_harmless_only_if_it_is_the_same),
        cmocka_unit_test(priority_is_ignored),
        cmocka_unit_test(odd_transfers_make_no_message),
        cmocka_unit_test(a_broadcast_that_would_fit_a_frame_is_taken),
        cmocka_unit_test(a_transfer_to_us_is_paced_and_acknowledged),
        cmocka_unit_test(a_transfer_to_us_times_out_with_an_abort),
        cmocka_unit_test(what_we_cannot_take_is_refused),
        cmocka_unit_test(a_transfer_to_another_tool_is_followed_in_silence),
        cmocka_unit_test(listen_mode_answers_nothing),
        cmocka_unit_test(long_fault_lists_come_whole),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
