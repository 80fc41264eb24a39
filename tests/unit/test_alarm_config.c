/* What the configuration reader says of the keys alarms, faults, sleeps and awake_with. */
#include "lib/base/array.h"
#include "lib/config/load.h"
#include "lib/devices/catalog.h"
#include "tests/unit/harness.h"

#include <stdio.h>

/* The entry that is wrong is on line 6. */
#define HEAD "devices:\n  c: {type: adel, address: 0xBF}\n  v:\n    type: vanner80\n"
#define ALARM(entry) HEAD "    alarms:\n      " entry "\n"
#define FLAT(keys) ALARM("flat: {signal: battery_24v.voltage, " keys "}")
#define FAULT(entry) HEAD "    faults:\n      - " entry "\n"
#define KEY(entry) HEAD "    address: 30\n    " entry "\n"
#define SLEEPER(entry) HEAD "    sleeps: true\n    " entry "\n"
#define ADEL(entry)                                                                                \
    "devices:\n  c:\n    type: adel\n    address: 0xBF\n    alarms:\n      " entry "\n"

static const char *const mistakes[][2] = {
    {KEY("alarms: [flat]"), "expected"},
    {ALARM("flat: 23"), "expected"},
    {ALARM("flat: {below: 23}"), "needs signal"},
    {ALARM("hott: {above: 60}"), "did you mean \"hot\""},
    {ALARM("'a b': {signal: battery_24v.voltage, below: 1}"), "a name is"},
    {ALARM("lamp.blue: {signal: battery_24v.voltage, below: 1}"), "no such alarm"},
    {ALARM("flat: {signal: battery_24v.voltag, below: 23}"),
     "did you mean \"battery_24v.voltage\""},
    {ALARM("flat: {signal: v.battery_24v.voltage, below: 23}"),
     "did you mean \"battery_24v.voltage\""},
    {ALARM("flat: {signal: 'battery_*.soc', below: 23}"), "has no signal"},
    {ALARM("flat: {signal: [a], below: 23}"), "expected"},
    {ALARM("flat: {signal: config.cells, below: 23}"), "not a measured value"},
    {FLAT("for: 1"), "needs one of below, above and is"},
    {FLAT("belo: 1"), "did you mean \"below\""},
    {FLAT("below: 1, above: 2"), "only one of"},
    {FLAT("below: 23 V"), "not a plain decimal"},
    {FLAT("is: low"), "takes below or above"},
    {FLAT("below: 23, clear: 22"), "wrong side"},
    {FLAT("above: 23, clear: 24"), "wrong side"},
    {FLAT("below: 23, clear: x"), "not a plain decimal"},
    {FLAT("below: 23, for: -1"), "seconds from 0"},
    {FLAT("below: 23, for: 2592001"), "seconds from 0"},
    {FLAT("below: 23, for: 2m"), "not a plain decimal"},
    {FLAT("below: 23, level: fatal"), "critical"},
    {FLAT("below: 23, text: [a]"), "expected"},
    {FLAT("below: 23, advice: {a: b}"), "expected"},
    {ALARM("x: {signal: balance.state, is: overlod}"), "not a label of balance.state"},
    {ALARM("x: {signal: balance.state, is: [a]}"), "expected"},
    {ALARM("x: {signal: balance.state, above: 1}"), "not a number"},
    {ALARM("x: {signal: balance.state, is: overload, clear: 1}"), "only with below or above"},
    {ALARM("x: {signal: equalizer.running, is: maybe}"), "maybe"},
    {ALARM("x: {signal: alarm.x, is: true}"), "on itself"},
    {ALARM("x: {signal: alarm.y, is: true}\n      y: {signal: alarm.x, is: true}"), "on itself"},
    {ALARM("imbalance: {clear: 5}"), "only for, level, text and advice"},
    {ALARM("lower_behind: {above: 0.2}"), "the built-in clear, 0.3, is on the wrong side"},
    {ALARM("hot: {signal: battery_24v.voltage}"), "needs one of"},
    {KEY("alarms: {hot: {for: 1}, alarm.hot: {for: 2}}"), "about this alarm too"},
    {SLEEPER("alarms: {x: {level: ignore}}\n    signals: {alarm.x: {pgn: 1024, byte: 0, bits: 8}}"),
     "not a flag"},
    {ADEL("low_voltage: {clear: 12}"), "give below too"},
    {ADEL("low_voltage: {above: 15}"), "would replace the built-in alarm, which has \"below\""},
    {ADEL("low_voltage: {below: -5}"),
     "-5 is outside what battery.voltage can read, which is 0 to 65.534 V"},
    {ADEL("low_voltage: {below: 11.5, clear: 1240}"),
     "1240 is outside what battery.voltage can read"},
    {KEY("faults: {spn: 1}"), "expected"},
    {FAULT("{spn: 168, fmi: 1}"), "needs a text, a level or advice"},
    {FAULT("{spn: 168}"), "needs a text, a level or advice"},
    {FAULT("{fmi: 1, level: ignore}"), "\"spn\" is missing"},
    {KEY("faults: [{spn: 1, level: ignore}, {spn: 1, text: a}]"), "two entries without fmi"},
    {KEY("other_faults: ok"), "ignore"},
    {KEY("signals: {x: {pgn: 65280, byte: 0, bits: 8, destination: 3}}"), "no destination"},
    {FAULT("{spn: 168, fmi: 32, level: ignore}"), "outside 0 to 31"},
    {FAULT("{spn: 168, fmi: 1, level: ok}"), "ignore"},
    {KEY("faults: [{spn: 1, fmi: 1, level: ignore}, {spn: 1, fmi: 1, text: a}]"), "two entries"},
    {KEY("sleeps: often"), "often"},
    {KEY("awake_with: c"), "needs sleeps: true"},
    {SLEEPER("awake_with: v"), "another device"},
    {SLEEPER("awake_with: engine"), "no device is named \"engine\""},
    {SLEEPER("awake_with: [c]"), "expected"},
};

static void each_mistake_gives_file_line_and_cause(void **state)
{
    for (size_t i = 0; i < ARRAY_LENGTH(mistakes); i++) {
        const char *yaml = mistakes[i][0];
        struct problem problem;

        if (config_parse("a.yaml", yaml, strlen(yaml), &problem))
            fail_msg("accepted:\n%s", yaml);
        assert_contains(problem.message, "a.yaml:6: ");
        assert_contains(problem.message, mistakes[i][1]);
    }
}

/* `total` counts the signals of the type too. */
static void write_large(struct buffer *yaml, size_t total, size_t alarms)
{
    const struct codec *codec = codec_find("vanner80");

    yaml->length = 0;
    buffer_add_text(yaml, "devices:\n  v:\n    type: vanner80\n    signals:\n");
    for (size_t i = codec_signals(codec, true, NULL); i < total; i++)
        buffer_printf(yaml, "      s%zu: {pgn: 0xFF01, byte: 0, bits: 8}\n", i);
    for (size_t i = 0; i < alarms; i++)
        buffer_printf(yaml, "%s      a%zu: {signal: s255, above: 1}\n", i ? "" : "    alarms:\n",
                      i);
}

static void alarms_take_none_of_the_room_for_256_signals(void **state)
{
    struct buffer yaml = {0};
    struct problem problem;

    for (size_t alarms = 0; alarms <= 64; alarms += 64) {
        write_large(&yaml, 256, alarms);
        struct harness *harness = harness_start(buffer_text(&yaml));
        harness_hear(harness, "18FF011E#02");
        assert_string_equal(harness_value(harness, "v.s255"), "2 ok");
        assert_string_equal(harness_value(harness, "v.alarm.hot"), "null unknown");
        assert_int_equal(count_of(harness_changes(harness), "raised v.alarm.a"), alarms);
        harness_free(harness);
    }
    write_large(&yaml, 256, 65);
    assert_null(config_parse("a.yaml", buffer_text(&yaml), yaml.length, &problem));
    assert_contains(problem.message, "at most 64");
    buffer_free(&yaml);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_mistake_gives_file_line_and_cause),
        cmocka_unit_test(alarms_take_none_of_the_room_for_256_signals),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
