/* Decimals, JSON, safe text, buffers and globs. */
#include "lib/base/array.h"
#include "lib/base/glob.h"
#include "lib/base/json.h"
#include "lib/base/text.h"
#include "tests/unit/harness.h"

#include <errno.h>
#include <fnmatch.h>

static void decimals_print_exactly(void **state)
{
    assert_string_equal(decimal_text(MILLI(13650)).text, "13.65");
    assert_string_equal(decimal_text(0).text, "0");
    assert_string_equal(decimal_text(MILLI(-50)).text, "-0.05");
    assert_string_equal(decimal_text(UNITS(1000)).text, "1000");
    assert_string_equal(decimal_text(1).text, "0.000000001");
    assert_string_equal(decimal_text(INT64_MIN).text, "-9223372036.854775808");
}

static int parse(const char *text, decimal *value)
{
    const char *end = NULL;

    return decimal_parse(text, &end, value);
}

static void decimals_parse_exactly(void **state)
{
    decimal value = 0;

    assert_int_equal(parse("-327.68", &value), 0);
    assert_int_equal(value, -327680000000);
    assert_int_equal(parse("+.5000000000000", &value), 0);
    assert_int_equal(value, 500000000);
    assert_int_equal(parse("0.0000000001", &value), -EDOM);
    assert_int_equal(parse("99999999999999999999999", &value), -ERANGE);
    assert_int_equal(parse("-.", &value), -EINVAL);
}

static void json_is_valid_whatever_the_text(void **state)
{
    struct buffer out = {0};

    json_begin(&out, NULL);
    json_text(&out, "a\"", "\\ \x1B[2J \xC3\xA9 \xFF \xC2\x9B \xED\xA0\x80");
    json_begin_list(&out, "b");
    json_count(&out, NULL, UINT64_MAX);
    json_seconds(&out, NULL, 1797624098181000);
    json_flag(&out, NULL, false);
    json_text(&out, NULL, NULL);
    json_end_list(&out);
    json_end_line(&out);
    assert_string_equal(
        buffer_text(&out),
        "{\"a\\\"\":\"\\\\ \\u001b[2J \xC3\xA9 \\ufffd \\ufffd\\ufffd \\ufffd\\ufffd\\ufffd\","
        "\"b\":[18446744073709551615,1797624098.181,false,null]}\n");
    buffer_free(&out);
}

static void cleaning_never_splits_a_character(void **state)
{
    char out[5];

    text_clean(out, sizeof out, "a\n\xE2\x82\xAC", 5);
    assert_string_equal(out, "a?");
    assert_true(text_is_safe("\xF0\x9F\x94\x8B", 4));
    assert_false(text_is_safe("\xF0\x9F\x94\x8B", 3));
    assert_false(text_is_safe("\xC0\xAF", 2));
    assert_false(text_is_safe((const char[]){'\xE2', '\x80', '\xAE'}, 3));
}

static void only_a_near_word_is_suggested(void **state)
{
    struct nearest near = {.word = "adress"};
    struct nearest far = {.word = "x"};

    nearest_offer(&near, "dresser");
    nearest_offer(&near, "address");
    nearest_offer(&far, "aux");
    assert_string_equal(nearest_hint(&near).text, "; did you mean \"address\"?");
    assert_string_equal(nearest_hint(&far).text, "");
}

static void a_buffer_that_cannot_grow_says_so(void **state)
{
    struct buffer buffer = {0};

    buffer_add_text(&buffer, "kept");
    assert_null(buffer_reserve(&buffer, SIZE_MAX / 2));
    assert_true(buffer.failed);
    assert_string_equal(buffer_text(&buffer), "kept");
    buffer_free(&buffer);
}

static void globs_match_what_fnmatch_does(void **state)
{
    static const char *const pieces[] = {"*",    "*",    "?",           "a",      "b",    ".",
                                         "1",    "[ab]", "[!a]",        "_",      "[^b]", "[a-c]",
                                         "[]a]", "[a-]", "[[:digit:]]", "[\\]a]", "\\a",  "\\*"};
    uint64_t seed = 1939;
    size_t matches = 0;
    struct glob glob;

    for (int round = 0; round < 4000; round++) {
        /* Every other round starts both with 60 characters, to cross into the second word. */
        const char *lead =
            round % 2 ? "" : "cccccccccccccccccccccccccccccccccccccccccccccccccccccccccccc";
        char pattern[200] = "";

        text_append(pattern, sizeof pattern, "%s", lead);
        for (size_t count = random_below(&seed, 7); count > 0; count--)
            text_append(pattern, sizeof pattern, "%s",
                        pieces[random_below(&seed, ARRAY_LENGTH(pieces))]);
        glob_compile(&glob, pattern);
        for (int turn = 0; turn < 30; turn++) {
            char name[100] = "";

            text_append(name, sizeof name, "%s", lead);
            for (size_t count = random_below(&seed, 8); count > 0; count--)
                text_append(name, sizeof name, "%c", "aab._1-"[random_below(&seed, 7)]);
            if (glob_matches(&glob, name) != (fnmatch(pattern, name, 0) == 0))
                fail_msg("%s and %s", pattern, name);
            matches += glob_matches(&glob, name);
        }
    }
    assert_true(matches > 2000);
}

static void a_glob_that_no_name_can_match_matches_none(void **state)
{
    char pattern[161] = "";
    char name[GLOB_NAME_MAX + 1] = "";
    struct glob glob;

    memset(pattern, '?', sizeof pattern - 1);
    memset(name, 'a', GLOB_NAME_MAX);
    glob_compile(&glob, pattern);
    assert_false(glob_matches(&glob, name));
    glob_compile(&glob, pattern + sizeof pattern - 1 - GLOB_NAME_MAX);
    assert_true(glob_matches(&glob, name));
    glob_compile(&glob, "a[a");
    assert_false(glob_matches(&glob, "aa"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decimals_print_exactly),
        cmocka_unit_test(decimals_parse_exactly),
        cmocka_unit_test(json_is_valid_whatever_the_text),
        cmocka_unit_test(cleaning_never_splits_a_character),
        cmocka_unit_test(only_a_near_word_is_suggested),
        cmocka_unit_test(a_buffer_that_cannot_grow_says_so),
        cmocka_unit_test(globs_match_what_fnmatch_does),
        cmocka_unit_test(a_glob_that_no_name_can_match_matches_none),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
