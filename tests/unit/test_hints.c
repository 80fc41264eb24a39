/* What a user is told of a name that does not exist, and of values that make no sense. */
#include "lib/base/array.h"
#include "tests/unit/simulated.h"

#define BOTH "devices: {charger: {type: adel, address: 0xBF}, v: {type: vanner80}}"

static void a_setting_is_suggested_only_by_its_meaning(void **state)
{
    static const char *const cases[][2] = {
        {"charger.config.float_voltage", "charger.config.trickle_voltage"},
        {"charger.float_voltage", "charger.config.trickle_voltage"},
        {"charger.bulk_voltage", "charger.config.bulk_voltage"},
        {"bulk_voltage", "charger.config.bulk_voltage"},
        {"charger.config.bluk_voltage", "charger.config.bulk_voltage"},
        {"charger.config.Bulk-Voltage", "charger.config.bulk_voltage"},
        {"chargr.config.bulk_voltage", "charger.config.bulk_voltage"},
        {"charger.config", "charger.config.*"},
        {"charger.config.boost_voltage", NULL},
        {"charger.config.mix_bulk_time", NULL},
        {"charger.config.bulk_time", NULL},
        {"charger.config.min_charge_current", NULL},
        {"v.battery_14v.soc", NULL},
        {"v.battery_12v.sox", NULL},
        {"v.soc", NULL},
        {"v.config.recharge_threshold", NULL},
    };
    struct harness *harness = harness_start(BOTH);

    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct buffer text = {0};

        buffer_printf(&text, "set %s=1", cases[i][0]);
        const char *reply = harness_write(harness, buffer_text(&text));
        text.length = 0;
        buffer_printf(&text, "did you mean \\\"%s\\\"?", cases[i][1] ? cases[i][1] : "");
        assert_contains(reply, cases[i][1] ? buffer_text(&text) : "lists its values");
        buffer_free(&text);
    }
    harness_free(harness);
}

static void a_batterys_voltage_is_restated_for_one_cell(void **state)
{
    static const char *const cases[][3] = {
        {"", "14.4", "with its 6 cells, 14.4 V is 2.4 V/cell"},
        {"", "14.5V", "14.5 V is about 2.417 V/cell"},
        {"", "2400", "did you mean 2400mV?"},
        {"", "28.8", "4.8 V/cell; is its voltage jumper right?"},
        {"", "2.6", "with a lead battery\""},
        {"fault charger jumper-24v;", "28.8", "with its 12 cells, 28.8 V is 2.4 V/cell"},
        {"fault charger jumper-nicd;", "30", "with its 20 cells, 30 V is 1.5 V/cell"},
    };
    struct simulated *simulated = simulated_start(BOTH, "");

    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        simulated_do(simulated, cases[i][0]);
        const char *reply =
            simulated_write(simulated, "set charger.config.bulk_voltage=%s", cases[i][1]);
        assert_contains(reply, "\"out_of_range\"");
        assert_contains(reply, cases[i][2]);
    }
    simulated_free(simulated);
}

static void settings_that_contradict_each_other_are_written_with_a_warning(void **state)
{
    static const char *const cases[][2] = {
        {"charger.config.trickle_voltage=2.38",
         "charger.config.trickle_voltage (2.38 V/cell) is above charger.config.absorption_voltage "
         "(2.375 V/cell)"},
        {"charger.config.max_bulk_time=9", NULL},
        {"charger.config.absorption_voltage=2.38", NULL},
        {"charger.config.min_absorption_time=61 charger.config.max_absorption_time=1",
         "charger.config.min_absorption_time (61 min) is above charger.config.max_absorption_time "
         "(1 h)"},
        {"charger.config.min_absorption_time=60", NULL},
        {"v.config.charge_threshold=-10", NULL},
        {"v.config.discharge_threshold=-5",
         "v.config.discharge_threshold (-5 A) is above v.config.charge_threshold (-10 A)"},
    };
    struct simulated *simulated = simulated_start(BOTH, "");

    for (size_t i = 0; i < 2 * ARRAY_LENGTH(cases); i++) {
        const char *const *row = cases[i / 2];
        const char *reply =
            simulated_write(simulated, "set %s%s", row[0], i % 2 ? "" : " --dry-run");

        assert_contains(reply, "{\"ok\":true");
        if (row[1])
            assert_contains(reply, row[1]);
        else
            assert_lacks(reply, "warning");
    }
    simulated_free(simulated);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_setting_is_suggested_only_by_its_meaning),
        cmocka_unit_test(a_batterys_voltage_is_restated_for_one_cell),
        cmocka_unit_test(settings_that_contradict_each_other_are_written_with_a_warning),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
