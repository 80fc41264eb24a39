/* Holds every type of device to what the guard, discover and doctor expect of it. */
#include "lib/config/load.h"
#include "tests/unit/harness.h"
#include "tools/lib/doctor/checks.h"
#include "tools/sim/world.h"

#include <fnmatch.h>
#include <stdio.h>

static uint8_t address_of(const struct codec *codec)
{
    return codec->default_address == ADDRESS_NULL ? codec->address_max : codec->default_address;
}

static void the_rules_are_whole_and_of_their_own_codec(void **state)
{
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        const struct type_rules *rules = all_rules[type];
        const struct codec *codec = codecs[type];

        if (rules->codec != codec || !rules->role || !rules->recognize ||
            (codec->untargeted && !rules->crosstalk_advice) ||
            (rules->wiring != WIRING_NONE && !rules->voltages->signal) ||
            (rules->wiring == WIRING_STARTER && !rules->nominal))
            fail_msg("the rules of %s lack a member: see tools/lib/discover/type_rules.h, and edit "
                     "its file in tools/lib/makers",
                     codec->type);
    }
}

/* `pattern` is a name or a glob, and a `pgn` of 0 stands for any. */
static void expect_row(const struct codec *codec, const char *pattern, uint32_t pgn)
{
    for (const struct signal_group *group = codec->groups; group->signals; group++)
        for (const struct signal *row = group->signals; row->name; row++)
            if (fnmatch(pattern, row->name, 0) == 0 && (pgn == 0 || row->pgn == pgn))
                return;
    fail_msg("%s has no %s in PGN %u (0 is any): edit its file in tools/lib/makers", codec->type,
             pattern, pgn);
}

/* A misspelt name would switch a bound or a check off in silence. */
static void the_rules_name_only_signals_of_their_codec(void **state)
{
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        const struct type_rules *rules = all_rules[type];
        const struct codec *codec = codecs[type];

        for (const struct voltage *voltage = rules->voltages; voltage->signal; voltage++)
            expect_row(codec, voltage->signal, voltage->pgn);
        for (const struct clue *clue = rules->clues; clue->pgn; clue++) {
            expect_row(codec, "*", clue->pgn);
            for (const struct bound *bound = clue->bounds; bound->signal; bound++)
                expect_row(codec, bound->signal, clue->pgn);
        }
        for (const struct bound *ceiling = rules->ceilings; ceiling->signal; ceiling++)
            expect_row(codec, ceiling->signal, 0);
        for (size_t i = 0; i < 2 && rules->twin_currents[0]; i++)
            expect_row(codec, rules->twin_currents[i], 0);
        if (rules->shows_byte_order)
            expect_row(codec, rules->shows_byte_order, 0);
    }
}

/* The kernel passes on only those, so another tool's command on any other PGN would be missed. */
static void a_device_acts_only_on_its_command_pgns(void **state)
{
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        const struct codec *codec = codecs[type];
        uint8_t address = address_of(codec);

        for (uint32_t pgn = 0; codec->would_act && pgn <= UINT16_MAX;
             pgn += pgn_has_destination(pgn) ? 256 : 1)
            for (unsigned filling = 0; filling <= UINT8_MAX && !pgn_is_in(codec->command_pgns, pgn);
                 filling++) {
                struct can_frame frame = frame_new(PRIORITY_DEFAULT, pgn, address);
                struct effect effect;

                memset(frame.data, (int)filling, sizeof frame.data);
                if (codec_would_act(codec, address, &frame, &effect))
                    fail_msg(
                        "%s acts on PGN %u: add that to command_pgns in its file in lib/devices",
                        codec->type, pgn);
            }
    }
}

static void hear(void *context, const struct can_frame *frame, usec when)
{
    exam_hear(context, frame, when);
}

static void examine(const struct codec *codec)
{
    struct diagnosis diagnosis = {0};
    struct problem problem;
    char yaml[100];

    snprintf(yaml, sizeof yaml, "devices: {d: {type: %s, address: %d}}", codec->type,
             address_of(codec));
    struct config *config = config_parse("test", yaml, strlen(yaml), &problem);
    assert_non_null(config);
    struct exam *exam = exam_new(config, &diagnosis);
    struct world *world =
        world_new(config, (struct world_options){.emit = hear, .context = exam}, 0, &problem);
    if (!world)
        fail_msg("%s: set `type` in its model in tools/sim", problem.message);
    world_step(world, SECONDS(30));

    /* An ECU is never more than another node, and the simulator's sends its voltage. */
    struct match match = survey_match(&exam->survey, address_of(codec));
    if (is_generic(codec) ? match.certainty != FOUND_OTHER || match.codec != &power_codec
                          : match.certainty != FOUND_DEVICE || match.codec != codec)
        fail_msg("discover does not find a simulated %s (%s): edit its file in tools/lib/makers",
                 codec->type, match.evidence);
    check_devices(exam);
    for (size_t i = 0; i < diagnosis.count; i++)
        if (diagnosis.remarks[i].kind == REMARK_DEPARTURE)
            fail_msg("the model of %s in tools/sim departs from its codec in lib/devices: %s",
                     codec->type, diagnosis.remarks[i].text);
    diagnosis_free(&diagnosis);
    world_free(world);
    exam_free(exam);
    config_free(config);
}

static void each_simulated_type_is_discovered_and_passes_the_doctor(void **state)
{
    for (size_t type = 0; type < TYPE_COUNT; type++)
        examine(codecs[type]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_rules_are_whole_and_of_their_own_codec),
        cmocka_unit_test(the_rules_name_only_signals_of_their_codec),
        cmocka_unit_test(a_device_acts_only_on_its_command_pgns),
        cmocka_unit_test(each_simulated_type_is_discovered_and_passes_the_doctor),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
