#include "lib/base/json.h"
#include "lib/base/text.h"
#include "tests/unit/bench.h"

#include <errno.h>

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decimals_print_exactly),
        cmocka_unit_test(decimals_parse_exactly),
        cmocka_unit_test(json_is_valid_whatever_the_text),
        cmocka_unit_test(cleaning_never_splits_a_character),
        cmocka_unit_test(only_a_near_word_is_suggested),
        cmocka_unit_test(a_buffer_that_cannot_grow_says_so),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
