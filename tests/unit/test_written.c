/* The file of written values. The checksums are from Python's zlib.crc32. */
#include "lib/state/written.h"
#include "tests/unit/harness.h"

/* As release 1.0.0 writes it: every later release must open this. */
static const char version_1[] = "canbatt-written 1\n"
                                "vanner80 31 config.cells 6\n"
                                "vanner80 30 config.cells 12\n"
                                "vanner80 30 config.discharge_threshold -5.25\n"
                                "end 12a9e784\n";

static void version_1_opens_and_is_written_back_whole(void **state)
{
    struct harness *harness = harness_new("devices: {renamed: {type: vanner80}}");

    assert_null(written_check(version_1, strlen(version_1)));
    written_apply(harness->node.table, version_1);
    assert_string_equal(harness_value(harness, "renamed.config.cells"), "12 written");
    assert_string_equal(harness_value(harness, "renamed.config.discharge_threshold"),
                        "-5.25 written");
    assert_string_equal(harness_value(harness, "renamed.config.capacity"), "null unknown");
    written_format(&harness->replies, harness->node.table, version_1);
    assert_string_equal(harness_replies(harness), version_1);
    harness_free(harness);
}

static void any_damage_is_seen(void **state)
{
    char text[sizeof version_1];

    for (size_t at = 0; version_1[at]; at++) {
        memcpy(text, version_1, sizeof text);
        text[at] ^= 1;
        assert_non_null(written_check(text, sizeof text - 1));
        text[at] = '\0';
        assert_non_null(written_check(text, at));
    }
}

static void other_versions_and_lines_are_not_guessed_at(void **state)
{
    static const char later[] = "canbatt-written 2\nend 5e863f35\n";
    static const char odd[] = "canbatt-written 1\nvanner80 30 config.cells six\nend ae035575\n";

    assert_contains(written_check(later, strlen(later)), "version");
    assert_contains(written_check(odd, strlen(odd)), "a line is not");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(version_1_opens_and_is_written_back_whole),
        cmocka_unit_test(any_damage_is_seen),
        cmocka_unit_test(other_versions_and_lines_are_not_guessed_at),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
