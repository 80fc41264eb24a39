/* Days and nights of a simulated coach, with the configuration that is shipped for one. */
#include "lib/base/array.h"
#include "tests/unit/simulated.h"
#include "tools/sim/console.h"

#include <stdio.h>

#define MINUTES(count) SECONDS((count)*60)
#define HOURS(count) MINUTES((count)*60)
#define IGNITION_ON "on engine;on equalizer;on aux;on tray;"
#define IGNITION_OFF "off engine;off equalizer;off aux;off tray;"

/* The tests run in the project's root. */
static struct simulated *parked_coach(void)
{
    static char yaml[4096];
    FILE *file = fopen("conf/coach.yaml", "r");

    assert_non_null(file);
    assert_in_range(fread(yaml, 1, sizeof yaml, file), 1, sizeof yaml - 1);
    fclose(file);
    struct simulated *rig = simulated_start(yaml, IGNITION_OFF "off charger;noise 0.5;");
    /* Nobody reads a watcher's lines here, and they take most of the time. */
    rig->harness->node.observer.kinds = 1U << EVENT_SETTING;
    return rig;
}

static void drive(struct simulated *rig, usec duration)
{
    simulated_do(rig, IGNITION_ON);
    simulated_do(rig, "crank;");
    simulated_wait(rig, duration);
    assert_string_equal(harness_value(rig->harness, "equalizer.alarm.flat"), "false ok");
    simulated_do(rig, "off equalizer;off tray;");
    simulated_do(rig, IGNITION_OFF);
}

static void a_healthy_week_has_no_finding_at_all(void **state)
{
    struct simulated *rig = parked_coach();
    usec midnight = rig->harness->now;

    simulated_wait(rig, HOURS(6));
    assert_int_equal(rig->harness->attempts, 0);
    for (int day = 1; day <= 7; day++) {
        simulated_do(rig, "fault charger no-mains;");
        /* The times are odd, so that the dips fall anywhere among the devices' periods. */
        for (int trip = 0; trip < 4; trip++) {
            drive(rig, MINUTES(45) + MILLISECONDS(day * 1370 + trip * 730));
            simulated_wait(rig, trip == 1 ? SECONDS(day * 2) : MINUTES(40));
            simulated_do(rig, trip == 2 ? "off charger;" : "");
        }
        simulated_wait(rig, midnight + HOURS(day * 24 - 3) - rig->harness->now);
        simulated_do(rig, "clear charger no-mains;on charger;");
        simulated_wait(rig, HOURS(9));
        assert_string_equal(harness_value(rig->harness, "charger.charge.stage"), "\"trickle\" ok");
        assert_changes(rig->harness, "");
        assert_int_equal(rig->harness->verdicts, 0);
    }
    simulated_free(rig);
}

static void the_readings_scatter_and_a_start_is_a_real_dip(void **state)
{
    struct simulated *rig = simulated_start("devices: {v: {type: vanner80}}", "noise 0.5;");

    assert_string_not_equal(harness_value(rig->harness, "v.battery_24v.voltage"), "27.2 ok");
    assert_contains(harness_value(rig->harness, "v.battery_24v.voltage"), "27.");
    simulated_do(rig, "crank;");
    simulated_wait(rig, SECONDS(10));
    assert_contains(harness_changes(rig->harness), "cleared v.alarm.under_voltage");
    assert_verdict(rig->harness, "ok");
    simulated_free(rig);
}

static void noise_takes_a_percentage_up_to_10(void **state)
{
    static const char *const lines[] = {"noise", "noise -1", "noise 10.1", "noise 1%", "noise nan"};
    struct simulated *rig = parked_coach();
    struct problem problem;

    for (size_t i = 0; i < ARRAY_LENGTH(lines); i++) {
        assert_false(console_run(rig->world, lines[i], rig->harness->now, &rig->reply, &problem));
        assert_contains(problem.message, "noise ");
    }
    simulated_free(rig);
}

static void a_battery_that_runs_down_overnight_is_critical_in_the_morning(void **state)
{
    struct simulated *rig = parked_coach();

    simulated_do(rig, "on equalizer;fault equalizer discharge;");
    simulated_wait(rig, HOURS(12));
    assert_true(device_is_asleep(table_device(rig->harness->node.table, "equalizer")));
    assert_verdict(rig->harness, "critical starter.alarm.flat~ equalizer.alarm.flat~ "
                                 "starter.alarm.low~ starter.alarm.draining~");
    const char *changes = harness_changes(rig->harness);
    assert_contains(changes, "raised equalizer.alarm.flat; ");
    assert_null(strstr(changes, "cleared"));
    simulated_do(rig, "clear equalizer discharge;");
    assert_verdict(rig->harness, "ok");
    simulated_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_healthy_week_has_no_finding_at_all),
        cmocka_unit_test(the_readings_scatter_and_a_start_is_a_real_dip),
        cmocka_unit_test(noise_takes_a_percentage_up_to_10),
        cmocka_unit_test(a_battery_that_runs_down_overnight_is_critical_in_the_morning),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
