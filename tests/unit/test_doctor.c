/* Holds the doctor's checks of a link against states that only real controllers get into. */
#include "tools/lib/doctor/checks.h"

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static const struct bus_config configured = {
    .interface = "can0", .bitrate = 250000, .restart_ms = 100};
static const struct link_info sound = {.index = 2,
                                       .up = true,
                                       .is_can = true,
                                       .has_controller = true,
                                       .has_timing = true,
                                       .state = "error-active",
                                       .bitrate = 249999,
                                       .restart_ms = 100};

/* The link must give that one departure, with the phrase in its text or cure; or none for NULL. */
static void expect(const struct bus_config *bus, int error, const struct link_info *before,
                   const struct link_info *after, const char *id, const char *phrase)
{
    struct diagnosis diagnosis = {0};

    if (check_link(&diagnosis, bus, error, before) && !error)
        check_link_errors(&diagnosis, bus, before, after);
    assert_int_equal(diagnosis.counts[REMARK_DEPARTURE], id != NULL);
    for (size_t i = 0; id && i < diagnosis.count; i++) {
        const struct remark *remark = &diagnosis.remarks[i];

        if (remark->kind == REMARK_DEPARTURE &&
            (strcmp(remark->id, id) != 0 ||
             !(strstr(remark->text, phrase) || strstr(remark->advice, phrase))))
            fail_msg("%s: %s: %s", remark->id, remark->text, remark->advice);
    }
    diagnosis_free(&diagnosis);
}

static void a_sound_link_gives_nothing(void **state)
{
    struct link_info vcan = {.up = true, .is_can = true};
    struct link_info recovering = sound;

    recovering.rx_errors = 20;
    expect(&configured, 0, &sound, &sound, NULL, NULL);
    expect(&configured, 0, &vcan, &vcan, NULL, NULL);
    expect(&configured, 0, &recovering, &sound, NULL, NULL);
    assert_int_equal(link_nominal_bitrate(&sound), 250000);
    assert_int_equal(link_nominal_bitrate(&(struct link_info){.bitrate = UINT32_MAX}), 0);
}

static void a_link_that_cannot_be_used_is_named(void **state)
{
    struct link_info link = sound;

    expect(&configured, -ENODEV, &link, &link, "link.absent", "ip link show type can");
    expect(&configured, -EPERM, &link, &link, "link.unknown", "netlink");
    link.up = false;
    expect(&configured, 0, &link, &link, "link.down", "Start canbattd");
    expect(&(struct bus_config){.interface = "can0"}, 0, &link, &link, "link.down",
           "Set bus.bitrate");
    link.is_can = false;
    expect(&configured, 0, &link, &link, "link.absent", "no CAN interface");
}

static void each_wrong_setting_is_named(void **state)
{
    struct bus_config unmanaged = {.interface = "can0", .restart_ms = 100};
    struct link_info link = sound;

    link.bitrate = 500000;
    expect(&configured, 0, &link, &link, "link.settings", "500000 bit/s, not 250000");
    link = sound;
    link.listen_only = true;
    expect(&unmanaged, 0, &link, &link, "link.settings", "type can listen-only off");
    link = sound;
    link.restart_ms = 0;
    expect(&unmanaged, 0, &link, &link, "link.restart", "restart-ms 100");
    /* With a bitrate, the daemon restarts the link itself. */
    expect(&configured, 0, &link, &link, NULL, NULL);
}

static void each_sign_of_errors_is_named(void **state)
{
    struct link_info link = sound;

    link.rx_errors = 5;
    expect(&configured, 0, &sound, &link, "link.errors", "5 for receiving");
    link.rx_errors = 0;
    link.tx_errors = 128;
    expect(&configured, 0, &link, &link, "link.errors", "128 for sending");
    link = sound;
    link.state = "error-passive";
    expect(&configured, 0, &link, &link, "link.errors", "error-passive");
    link = sound;
    link.restarts = 1;
    expect(&configured, 0, &sound, &link, "link.errors", "60 ohms");
    link = sound;
    link.overruns = 7;
    expect(&configured, 0, &sound, &link, "link.overruns", "lost 7 frames");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sound_link_gives_nothing),
        cmocka_unit_test(a_link_that_cannot_be_used_is_named),
        cmocka_unit_test(each_wrong_setting_is_named),
        cmocka_unit_test(each_sign_of_errors_is_named),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
