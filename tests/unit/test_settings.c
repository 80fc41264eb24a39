/* A setting that changes is reported, unless a write of ours explains it. */
#include "lib/base/array.h"
#include "tests/unit/simulated.h"

#define DEVICES "devices: {c: {type: adel, address: 0xBF}, v: {type: vanner80}}"

static void a_swapped_charger_shows_in_its_settings(void **state)
{
    struct harness *harness = harness_start(DEVICES);

    harness_hear(harness, "18FF20BF#8813 18FF20BF#8813 18FF0ABF#B0360000 18FF0ABF#B1360000");
    harness_wait(harness, SECONDS(3600));
    harness_hear(harness, "18FF20BF#8813 18FF20BF#FFFF 18FF20BF#8813");
    harness_wait(harness, SECONDS(3600));
    harness_reload(harness, DEVICES);
    assert_lacks(harness_changes(harness), "setting");
    harness_hear(harness, "18FF20BF#A00F 18FF20BF#A00F");
    assert_int_equal(count_of(harness_changes(harness), "setting c.config.max_charge_current;"), 1);
    harness_free(harness);
}

static void our_own_writes_are_not_reported_and_later_changes_are(void **state)
{
    static const char *const writes[] = {
        "set c.config.max_charge_current=3 c.config.bulk_voltage=2.3",
        "set c.config.battery_type=nicd",
        "run c factory-reset --yes",
        "set v.control.remote_onoff=on v.control.enabled=off --yes",
        "set v.control.enabled=on",
    };
    struct simulated *rig = simulated_start(DEVICES, "fault c battery-disconnected;");

    for (size_t i = 0; i < ARRAY_LENGTH(writes); i++) {
        assert_contains(simulated_write(rig, "%s", writes[i]), "{\"ok\":true");
        simulated_wait(rig, SECONDS(200));
        assert_lacks(harness_changes(rig->harness), "setting");
    }
    simulated_do(rig, "off v;on v;");
    assert_contains(harness_changes(rig->harness), "setting v.control.remote_onoff;");
    simulated_do(rig, "fault c jumper-gel;");
    assert_contains(harness_changes(rig->harness), "setting c.config.trickle_voltage;");
    simulated_free(rig);
}

static void what_a_forced_write_does_to_another_device_is_ours_but_no_more(void **state)
{
    struct simulated *rig =
        simulated_start("devices: {c: {type: adel, address: 0x84}, v: {type: vanner80}}", "");

    simulated_write(rig, "run c clear-history history.run_time --yes --force");
    simulated_wait(rig, SECONDS(60));
    assert_string_equal(harness_value(rig->harness, "v.control.enabled"), "false ok");
    assert_lacks(harness_changes(rig->harness), "setting");
    simulated_do(rig, "off v;on v;");
    assert_contains(harness_changes(rig->harness), "setting v.control.enabled;");
    simulated_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_swapped_charger_shows_in_its_settings),
        cmocka_unit_test(our_own_writes_are_not_reported_and_later_changes_are),
        cmocka_unit_test(what_a_forced_write_does_to_another_device_is_ours_but_no_more),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
