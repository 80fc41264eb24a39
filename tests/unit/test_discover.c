#include "tests/unit/harness.h"
#include "tools/lib/discover/match.h"

#include <stdio.h>

/* 13.65 V and 2.5 A; 298 K; charging with 2.5 A. */
#define ADEL_BATTERY "18FF0A80#5235C409FFFFFFFF "
#define ADEL_TEMPERATURE "18FF0F80#2A01FFFFFFFFFFFF "
#define ADEL_STATE "18FD1580#F1FFFF327DFFFFFF "
#define ADEL ADEL_BATTERY ADEL_TEMPERATURE ADEL_STATE
/* Running; 13.65 V and 27.5 V; -12.5 A and 20 A. */
#define STATUS "18FFD41E#00000110FFFFFFFF 18FFD51E#FDFFFFFFFFFFFFFF "
#define VOLTAGES "18FFD61E#AA0A7C15FFFFFFFF "
#define CURRENTS "18FFD61E#AA0A7C15067C907E "
/* 22 degrees and 13.6 V. */
#define SENSOR(address) "18FFD7" address "#000096FF5401FFFF "
/* 1.5 A, 24.2 V and 13.8 V; manufacturer 162 and function 141. */
#define AXIOMATIC(address) "18FF00" address "#02DC05885EE835FF "
#define AXIOMATIC_CLAIM(address) "18EEFF" address "#01004014188D0080 "
#define OTHER_CLAIM(address) "18EEFF" address "#0100000000000000 "

static struct survey survey;
static usec now;

static void hear_more(const char *frames, int times, usec period)
{
    char frame[32];

    for (int round = 0; round < times; round++, now += period)
        for (const char *at = frames; *at; at = strchr(at, ' ') + 1) {
            snprintf(frame, sizeof frame, "%.*s", (int)strcspn(at, " "), at);
            struct can_frame parsed = harness_frame(frame);
            survey_hear(&survey, &parsed, now);
        }
}

/* "80 adel" for each device, with a question mark if it is only possible. */
static const char *matches(void)
{
    static char text[200];
    size_t length = 0;

    text[0] = '\0';
    for (unsigned address = 0; address <= ADDRESS_MAX; address++) {
        struct match match = survey_match(&survey, (uint8_t)address);

        if (match.certainty >= FOUND_POSSIBLY)
            length += (size_t)snprintf(text + length, sizeof text - length, "%s%02X %s%s",
                                       length ? ", " : "", address, match.codec->type,
                                       match.certainty == FOUND_DEVICE ? "" : "?");
    }
    return text;
}

static const char *hear(const char *frames, int times, usec period)
{
    survey = (struct survey){0};
    hear_more(frames, times, period);
    return matches();
}

static void test_an_adel_takes_three_messages_that_fit(void **state)
{
    (void)state;
    assert_string_equal(hear(ADEL, 1, 0), "80 adel");
    assert_string_equal(hear(ADEL_BATTERY, 100, SECONDS(1)), "");
    assert_string_equal(hear(ADEL_BATTERY ADEL_TEMPERATURE, 100, SECONDS(1)), "80 adel?");
    assert_string_equal(hear("18FF0A80#00C0C409 " ADEL_TEMPERATURE ADEL_STATE, 9, 0), "80 adel?");
    assert_string_equal(hear(ADEL_BATTERY "18FF0F81#2A01 18FD1582#F1FFFF327D ", 9, 0), "");
}

static void test_a_chance_fit_is_no_evidence_and_a_glitch_no_disproof(void **state)
{
    (void)state;
    hear(ADEL, 2, SECONDS(1));
    hear_more("18FF0F80#0000 18FF0A80#00C0 ", 2, SECONDS(1));
    assert_string_equal(matches(), "");
    hear_more(ADEL, 6, SECONDS(1));
    hear_more("18FF0F80#FFFF ", 50, SECONDS(1));
    assert_string_equal(matches(), "80 adel");
}

static void test_the_series_of_an_equalizer(void **state)
{
    (void)state;
    assert_string_equal(hear(STATUS CURRENTS, 1, 0), "1E vanner80");
    assert_string_equal(hear(STATUS VOLTAGES "18FFD91E#02E1017D006B03FF ", 5, 0), "1E vanner80");
    assert_string_equal(hear(STATUS VOLTAGES "18FFD71E#9976FF0000000000 ", 1, 0), "1E vanner70");
    assert_string_equal(hear(STATUS VOLTAGES, 2, SECONDS(3)), "1E vanner70?");
    assert_string_equal(hear(STATUS VOLTAGES, 3, SECONDS(3)), "1E vanner70");
    assert_string_equal(hear(STATUS "18FFD61E#AA0A7C1500000000 ", 3, SECONDS(3)), "1E vanner70");
    assert_string_equal(hear(STATUS "18FFD61E#0000FFFFFFFFFFFF ", 9, SECONDS(3)), "");
    assert_string_equal(hear(CURRENTS, 100, SECONDS(3)), "");
    assert_string_equal(hear("18FFD41E#00000110FFFFFFFF " CURRENTS, 9, 0), "1E vanner80?");
}

static void test_a_request_for_the_adels_map_is_no_equalizer(void **state)
{
    (void)state;
    assert_string_equal(hear(ADEL "18FFD4FB#80FFFFFFFFFFFFFF ", 5, SECONDS(1)), "80 adel");
}

static void test_a_sensor_needs_more_than_its_pgn(void **state)
{
    (void)state;
    assert_string_equal(hear(SENSOR("10"), 1, 0), "10 vanner-sensor?");
    assert_string_equal(hear(SENSOR("10"), 50, MILLISECONDS(100)), "10 vanner-sensor?");
    assert_string_equal(hear(SENSOR("10"), 2, SECONDS(5)), "10 vanner-sensor");
    assert_string_equal(hear(SENSOR("17") STATUS CURRENTS, 1, 0), "17 vanner-sensor, 1E vanner80");
    assert_string_equal(hear(SENSOR("18"), 9, SECONDS(5)), "");
    assert_string_equal(hear(SENSOR("17") "18FEFC17#FF80FFFFFFFFFFFF ", 9, SECONDS(5)), "");
}

static void test_an_axiomatic_without_its_claim(void **state)
{
    (void)state;
    assert_string_equal(hear(AXIOMATIC("1A"), 3, SECONDS(1)), "1A axiomatic");
    assert_string_equal(hear(AXIOMATIC("1A"), 2, SECONDS(1)), "1A axiomatic?");
    assert_string_equal(hear(AXIOMATIC("1A"), 50, MILLISECONDS(100)), "1A axiomatic?");
    assert_string_equal(hear(AXIOMATIC("21"), 9, SECONDS(1)), "21 axiomatic?");
    assert_string_equal(hear(AXIOMATIC("1A") "18FED51A#0000 ", 9, SECONDS(1)), "");
    assert_string_equal(hear(OTHER_CLAIM("1A") AXIOMATIC("1A"), 9, SECONDS(1)), "");
}

static void test_an_axiomatic_is_where_its_name_went(void **state)
{
    (void)state;
    assert_string_equal(hear(AXIOMATIC_CLAIM("42"), 1, 0), "42 axiomatic");
    assert_int_equal(survey_match(&survey, 0x42).j1939_name, 0);
    assert_string_equal(
        hear(AXIOMATIC_CLAIM("1A") AXIOMATIC("1A") OTHER_CLAIM("1A") AXIOMATIC_CLAIM("1B"), 1, 0),
        "1B axiomatic");
    assert_int_equal(survey_match(&survey, 0x1B).j1939_name, UINT64_C(0x80008D1814400001));
    hear_more(AXIOMATIC_CLAIM("FE"), 1, 0);
    assert_string_equal(matches(), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_an_adel_takes_three_messages_that_fit),
        cmocka_unit_test(test_a_chance_fit_is_no_evidence_and_a_glitch_no_disproof),
        cmocka_unit_test(test_the_series_of_an_equalizer),
        cmocka_unit_test(test_a_request_for_the_adels_map_is_no_equalizer),
        cmocka_unit_test(test_a_sensor_needs_more_than_its_pgn),
        cmocka_unit_test(test_an_axiomatic_without_its_claim),
        cmocka_unit_test(test_an_axiomatic_is_where_its_name_went),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
