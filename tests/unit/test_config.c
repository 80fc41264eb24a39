/* What the configuration reader takes, and what it says of each mistake. */
#include "lib/base/array.h"
#include "lib/config/load.h"
#include "tests/unit/harness.h"

#include <stdlib.h>

static void expect_error(const char *yaml, size_t size, const char *message)
{
    struct problem problem = {0};
    struct config *config = config_parse("c.yaml", yaml, size, &problem);

    if (config)
        fail_msg("accepted: %.200s", yaml);
    assert_contains(problem.message, message);
    config_free(config);
}

#define DEVICE(keys) "devices: {a: {" keys "}}"
#define SIGNAL(keys) DEVICE("type: j1939, address: 0, signals: {x: {" keys "}}")
#define FIELD(keys) SIGNAL("pgn: 65280, byte: 0, bits: 8, " keys)
#define FEED(keys) "devices: {e: {type: vanner80}, a: {type: axiomatic, feeds: [" keys "]}}"
#define SOURCE "source: e.battery.temperature, byte: 0, bits: 8, "

static const char *const errors[][2] = {
    {"", "c.yaml:1: the key \"devices\" is missing"},
    {"devices:", "c.yaml:1: devices: there is none"},
    {"- a", "expected keys with values, found a list"},
    {"devices: 5", "found \"5\""},
    {"devices:\n  charger:\n    type: adel\n    adress: 1\n",
     "c.yaml:4: devices.charger: \"adress\" is not a key; did you mean \"address\"?"},
    {"colour: 1\ndevices: {}", "the keys here are devices, bus, socket, state_dir"},
    {"devices:\n  a:\n    type: adel\n    address: 1\n    address: 2\n",
     "c.yaml:5: \"address\" is given twice, on line 4 and on line 5"},
    {DEVICE("type: adel, address: 010"), "devices.a.address: \"010\" has a leading zero"},
    {DEVICE("type: adel, address: 256"), "256 is outside 0 to 253"},
    {DEVICE("type: adel, address: 99999999999999999999999"), "is outside 0 to 253"},
    {DEVICE("type: adel, address: 80h"), "\"80h\" is not a whole number"},
    {DEVICE("type: adel, address: -1"), "\"-1\" is not a whole number"},
    {DEVICE("type: adel, address: ~"), "expected a single value, found nothing"},
    {DEVICE("type: adel"), "\"address\" is missing; type adel has no default"},
    {DEVICE("address: 1"), "the key \"type\" is missing"},
    {DEVICE("type: vaner80"), "did you mean \"vanner80\"?"},
    {DEVICE("type: victron"), "it takes adel, vanner80"},
    {DEVICE("type: vanner-sensor, address: 24"), "24 is outside 16 to 23"},
    {DEVICE("type: vanner80, allow_assumed_writes: maybe"), "\"maybe\" is not known"},
    {DEVICE("type: vanner80, j1939_name: 1"), "not followed by NAME"},
    {DEVICE("type: axiomatic, j1939_name: 0x1"), "manufacturer 0 with function 0 is no Axiomatic"},
    {"devices: {a: {type: axiomatic, j1939_name: 0x80008D1814400001},"
     " b: {type: axiomatic, address: 1, j1939_name: 0x80008D1814400001}}",
     "a has this NAME too"},
    {"devices: {a: {type: vanner80}, b: {type: vanner70}}", "a has address 0x1E too"},
    {"bus: {address: 30}\n" DEVICE("type: vanner80"), "0x1E is our own address"},
    {"devices: {a.b: {type: vanner80}}", "a name is at most 32"},
    {"devices: {\"a\\e[2J\": {type: vanner80}}", "\"a?[2J\" holds a control character"},
    {"devices:\n\ta: {type: vanner80}",
     "c.yaml:2: found character that cannot start any token; this line has a tab"},
    {"devices: {a: {type: vanner80}\n", "that starts on line 1"},
    {"devices: {}\n# Gr\xFC\xDF\n",
     "c.yaml:2: invalid leading UTF-8 octet; save the file as UTF-8"},
    {"devices: {}\n---\ndevices: {}", "c.yaml:3: a second YAML document"},
    {"devices: &a {b: *a}", "the alias *a has no complete anchor"},
    {"devices: {a: &x {type: vanner80}, b: {<<: *x}}", "merge keys"},
    {"bus:\u00A0\n  mode: listen\ndevices: {}", "no-break space"},
    {"```yaml\ndevices: {}\n```", "remove the ``` lines"},
    {"devices: {[a]: 1}", "a key must be a word"},
    {"bus: {bitrate: 250}\ndevices: {}", "\"250\" is not a bitrate"},
    {"bus: {bitrate: 2M}\ndevices: {}", "\"2M\" is not a bitrate"},
    {"bus: {restart_ms: 100}\ndevices: {}", "it needs bus.bitrate"},
    {"bus: {interface: 'unix:'}\ndevices: {}", "neither an interface"},
    {"bus: {interface: ''}\ndevices: {}", "must not be empty"},
    {"bus: {mode: passive}\ndevices: {}", "it takes active, listen"},
    {DEVICE("type: adel, address: 1, signals: {battery.type: {byte: 2}}"),
     "a write depends on this"},
    {DEVICE("type: adel, address: 1, signals: {config.bulk_voltage: {resolution: 1}}"),
     "a write depends"},
    {DEVICE("type: adel, address: 1, signals: {history.run_time: {byte: 0}}"), "a write depends"},
    {DEVICE("type: vanner80, signals: {battery_12v.voltage: {byte: 2}}"), "a write depends"},
    {DEVICE("type: vanner80, signals: {balance.state: {byte: 2}}"), "not a field"},
    {DEVICE("type: vanner70, signals: {battery_12v.voltage: {unit: mV}}"),
     "keep its kind and unit"},
    {DEVICE("type: axiomatic, signals: {batery.voltage: {resolution: 0.01}}"),
     "did you mean \"battery.voltage\"?"},
    {DEVICE("type: vanner70, signals: {battery_12v.voltage: {resolution: 100000}}"),
     "a likely resolution"},
    {DEVICE("type: vanner70, signals: {battery_12v.voltage: {period: on_change}}"), "a period"},
    {SIGNAL("pgn: 0xEF12, byte: 0, bits: 8"), "write 61184"},
    {SIGNAL("pgn: 65226, byte: 0, bits: 8"), "belongs to J1939 itself"},
    {SIGNAL("pgn: 65280, byte: 1784, bits: 9"), "the field ends after"},
    {SIGNAL("pgn: 65280, byte: 0, bits: 32, resolution: 5"), "use a larger unit"},
    {FIELD("resolution: 0"), "must not be 0"},
    {FIELD("resolution: '0,05'"), "\"0,05\" is not a plain decimal"},
    {FIELD("resolution: 0.0009765625"), "more than nine decimal places"},
    {FIELD("period: 0"), "a period is 0.01 to"},
    {FIELD("raw_min: 9, raw_max: 8"), "raw_min is above raw_max"},
    {FIELD("labels: {256: a}"), "256 is outside 0 to 255"},
    {FIELD("labels: {1: a, 0x1: b}"), "code 1 has two labels"},
    {FIELD("labels: {}"), "expected codes with labels"},
    {FIELD("kind: enum"), "go together"},
    {FIELD("kind: bool, resolution: 2"), "needs kind: number"},
    {FIELD("unit: furlongs-per-fortnight-squared"), "longer than 24 bytes"},
    {DEVICE("type: axiomatic, faults: [{spn: 1, fmi: 32, text: a}]"), "32 is outside 0 to 31"},
    {DEVICE("type: axiomatic, faults: [{spn: 1, fmi: 1, text: a}, {spn: 1, fmi: 1, text: b}]"),
     "1/1 has two entries"},
    {FEED("{" SOURCE "pgn: 65279}"), "a feed's PGN is in 65280-65535"},
    {FEED("{" SOURCE "pgn: 65490}"), "is in 65490-65499"},
    {FEED("{" SOURCE "pgn: 65499}"), "is in 65490-65499"},
    {FEED("{" SOURCE "pgn: 65280}"), "a sends PGN 65280 itself"},
    {FEED("{" SOURCE "pgn: 65408, period: on_change}"), "needs a period"},
    {FEED("{" SOURCE "pgn: 65408}, {" SOURCE "pgn: 65408, bit: 7}"), "overlaps"},
    {FEED("{source: e.battery.temprature, pgn: 65408, byte: 0, bits: 8}"), "did you mean"},
    {FEED("{source: e.device.model, pgn: 65408, byte: 0, bits: 8}"), "not a measured value"},
    {FEED("{source: x.y, pgn: 65408, byte: 0, bits: 8}"), "not DEVICE.SIGNAL"},
    {FEED("{source: e.battery.temperature, pgn: 65408, byte: 7, bits: 16}"),
     "after the message's 8 bytes"},
    {"devices: {e: {type: vanner80, feeds: [{" SOURCE "pgn: 65408}]}}", "takes no feeds"},
    {"devices: {e: {type: vanner80}, a: {type: axiomatic, feeds: &f [{" SOURCE "pgn: 65408}]},"
     " b: {type: axiomatic, address: 1, feeds: *f}}",
     "is fed to a, which would take this too"},
};

static void errors_say_where_and_why(void **state)
{
    for (size_t i = 0; i < ARRAY_LENGTH(errors); i++)
        expect_error(errors[i][0], strlen(errors[i][0]), errors[i][1]);
}

static void expect_limit(const char *head, const char *lead, const char *tail, int times,
                         const char *end, const char *message)
{
    struct buffer yaml = {0};

    buffer_add_text(&yaml, head);
    for (int i = 0; i < times; i++)
        buffer_printf(&yaml, "%s%d%s", lead, i, tail);
    buffer_add_text(&yaml, end);
    expect_error(buffer_text(&yaml), yaml.length, message);
    buffer_free(&yaml);
}

static void limits_are_named(void **state)
{
    static const char bomb[] =
        "a: &a [x,x,x,x,x,x,x,x,x,x]\nb: &b [*a,*a,*a,*a,*a,*a,*a,*a,*a,*a]\n"
        "c: &c [*b,*b,*b,*b,*b,*b,*b,*b,*b,*b]\nd: &d [*c,*c,*c,*c,*c,*c,*c,*c,*c,*c]\n"
        "e: &e [*d,*d,*d,*d,*d,*d,*d,*d,*d,*d]\n";

    expect_error(bomb, strlen(bomb), "c.yaml:5: more than 50000 items");
    expect_limit("devices:\n", "  d", ": {type: vanner80}\n", 65, "",
                 "65 devices, and the limit is 64");
    expect_limit("", "# ", "\n", 50000, "", "larger than the limit of 256 KiB");
    expect_limit("", "[", ",", 17, "", "nested more than 16 levels");
    expect_limit("[", "", ",", 1025, "]", "more than 1024 entries");
    expect_limit("[", "&a", " x,", 257, "]", "more than 256 anchors");
    expect_limit("devices: {a: {type: j1939, address: 0, signals: {", "s",
                 ": {pgn: 65280, byte: 0, bits: 8},", 256, "}}}", "at most 256 signals");
    expect_limit("devices: {a: {type: axiomatic, feeds: [", "", ",", 17, "]}}", "at most 16 feeds");
}

static void expect_clean_result(const void *data, size_t size)
{
    struct problem problem = {0};
    struct config *config = config_parse("c.yaml", data, size, &problem);

    if (!config) {
        fail_msg("%s", problem.message);
        return;
    }
    assert_int_equal(config->bus.bitrate, 250000);
    assert_int_equal(config->device_count, 1);
    assert_string_equal(config->devices[0].name, "off");
    assert_string_equal(config->devices[0].codec->type, "adel");
    assert_int_equal(config->devices[0].address, 128);
    config_free(config);
}

static const char clean[] =
    "bus:\n  bitrate: 250000\ndevices:\n  off:\n    type: adel\n    address: 0x80\n";

static void files_as_people_save_them_read_alike(void **state)
{
    static const char *const forms[] = {
        clean,
        "\xEF\xBB\xBF"
        "bus:\r\n  bitrate: 250k\r\ndevices:\r\n  off: {type: ADEL, address: 128}",
        "---\nbus: {bitrate: '250 kbit/s'}\nsocket:\ndevices: {off: {type: \"Adel \", address: "
        "\"0X80\"}}\n---\n",
        "{\"bus\": {\"bitrate\": \"0.25M\"}, \"devices\": {\"off\": {\"type\": \"adel\", "
        "\"address\": 128}}}",
    };

    for (size_t i = 0; i < ARRAY_LENGTH(forms); i++)
        expect_clean_result(forms[i], strlen(forms[i]));
}

static void utf16_reads_alike(void **state)
{
    for (int big = 0; big < 2; big++) {
        uint8_t wide[2 * sizeof clean] = {0};

        wide[big] = 0xFF;
        wide[!big] = 0xFE;
        for (size_t i = 0; clean[i]; i++)
            wide[2 + 2 * i + big] = (uint8_t)clean[i];
        expect_clean_result(wide, sizeof wide);
        expect_clean_result(wide + 2, sizeof wide - 2);
    }
}

static void only_devices_is_required(void **state)
{
    struct harness *harness = harness_new("devices: {}");

    assert_string_equal(harness->config->bus.interface, "can0");
    assert_int_equal(harness->config->bus.bitrate, 0);
    assert_int_equal(harness->config->bus.address, 251);
    assert_false(harness->config->bus.listen);
    assert_string_equal(harness->config->socket_path, "/run/canbatt/canbatt.sock");
    assert_string_equal(harness->config->write_group, "canbatt");
    assert_string_equal(harness->config->state_dir, "/var/lib/canbatt");
    harness_free(harness);
}

static void signals_can_be_added(void **state)
{
    struct harness *harness = harness_start(
        "devices: {e: {type: j1939, address: 0, signals: {"
        " speed: {pgn: 61444, byte: 3, bits: 16, resolution: 0.125, unit: rpm, period: 0.1},"
        " odd: {pgn: 0x1FF00, index: 0, byte: 1, bit: 6, bits: 12, resolution: -0.5, offset: 10},"
        " flag: {pgn: 0xEF00, byte: 0, bit: 1, bits: 1, period: on_change},"
        " gear: {pgn: 0xEF00, byte: 1, bits: 4, labels: {2: second}}}}}");

    harness_hear(harness,
                 "0CF00400#607D84421400F084 19FF0000#00400200 19FF0000#01FFFFFF 18EF2100#02F2");
    assert_string_equal(harness_value(harness, "e.speed"), "648.25 ok");
    assert_string_equal(harness_value(harness, "e.odd"), "5.5 ok");
    assert_string_equal(harness_value(harness, "e.flag"), "true ok");
    assert_string_equal(harness_value(harness, "e.gear"), "\"second\" ok");
    harness_hear(harness, "0CF00400#607D8400FB00F084 18EF2100#000F");
    assert_string_equal(harness_value(harness, "e.speed"), "null error");
    assert_string_equal(harness_value(harness, "e.gear"), "null unavailable");
    harness_free(harness);
}

static void a_restated_signal_keeps_its_other_keys(void **state)
{
    struct harness *harness = harness_start(
        "devices: {a: {type: axiomatic, signals: {battery.voltage: {resolution: 0.01},"
        " supply.voltage: {period: 2}, charge.stage: {labels: {2: bulk}}}},"
        " v: {type: vanner70, signals: {alarm.battery: {byte: 4, bit: 0}, "
        "alarm.external_24v: {byte: 5}}}}");

    harness_hear(harness, "18FF001A#02E803C05D5505FF");
    assert_string_equal(harness_value(harness, "a.battery.voltage"), "13.65 ok");
    assert_string_equal(harness_value(harness, "a.charge.stage"), "\"bulk\" ok");
    assert_false(config_signal(&harness->config->devices[0], "battery.voltage")->assumed);
    assert_true(config_signal(&harness->config->devices[0], "supply.voltage")->assumed);
    assert_false(config_signal(&harness->config->devices[1], "alarm.battery")->assumed);
    assert_true(config_signal(&harness->config->devices[1], "alarm.external_24v")->assumed);
    harness_free(harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(errors_say_where_and_why),
        cmocka_unit_test(limits_are_named),
        cmocka_unit_test(files_as_people_save_them_read_alike),
        cmocka_unit_test(utf16_reads_alike),
        cmocka_unit_test(only_devices_is_required),
        cmocka_unit_test(signals_can_be_added),
        cmocka_unit_test(a_restated_signal_keeps_its_other_keys),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
