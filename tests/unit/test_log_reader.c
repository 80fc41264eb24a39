#include "lib/base/array.h"
#include "tests/unit/harness.h"
#include "tools/lib/logs/reader.h"

#include <stdio.h>

#define PYTHON_CAN "timestamp,arbitration_id,extended,remote,error,dlc,data\n"
#define SAVVYCAN "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
#define FRAME "0CFF0A80#5235C409"

static struct log_reader reader;
static struct buffer frames; /* "TIME CHANNEL FRAME" lines */
static struct buffer times;  /* "TIME/CLOCK " */

static void take(void *context, const struct record *record)
{
    struct decimal_text time = {"-"};
    struct decimal_text clock;

    (void)context;
    decimal_format_millionths(clock.text, record->clock);
    if (record->time != NO_TIME)
        decimal_format_millionths(time.text, record->time);
    buffer_printf(&frames, "%s %s %s\n", time.text, reader.channels[record->channel],
                  frame_text(&record->frame).text);
    buffer_printf(&times, "%s/%s ", time.text, clock.text);
}

static void begin(const char *channel)
{
    frames.length = times.length = 0;
    log_open(&reader, channel, take, NULL);
}

static void feed(const char *text)
{
    log_feed(&reader, text, strlen(text));
}

static const char *read_bytes(const char *data, size_t size, size_t piece)
{
    begin(NULL);
    for (size_t at = 0; at < size; at += piece)
        log_feed(&reader, data + at, piece < size - at ? piece : size - at);
    log_finish(&reader);
    return buffer_text(&frames);
}

static const char *read_log(const char *text)
{
    return read_bytes(text, strlen(text), 4096);
}

static const char *read_times(const char *text)
{
    read_log(text);
    return buffer_text(&times);
}

/* The last line of each holds the frame. */
static const char *const samples[][2] = {
    {"(1635188456.508900) can0 0CFF0A80#5235C409\n", "1635188456.5089 can0 " FRAME},
    {"(0000000001.500000999)  vcan10 CFF0A80#52.35.c4.09 T\n", "1.5 vcan10 " FRAME},
    {"(1.5) can0 00000123#\n", "1.5 can0 00000123#"},
    {"(1.5) can0 0CFF0A80#0102030405060708_C R\n", "1.5 can0 0CFF0A80#0102030405060708"},
    {"0CFF0A80#5235C409\n", "-  " FRAME},
    {"  can0  0CFF0A80   [4]  52 35 C4 09\n", "- can0 " FRAME},
    {"\xC2\xA0 can0\xC2\xA0 0CFF0A80 \xA0 [4]\t52 35 C4 09\n", "- can0 " FRAME},
    {" (1635188456.508900)  can0  TX - -  0CFF0A80   [4]  52 35 C4 09   'R5#.'\n",
     "1635188456.5089 can0 " FRAME},
    {" (2021-10-25 19:00:56.508900)  can0  0CFF0A80   [4]  52 35 C4 09\n",
     "1635188456.5089 can0 " FRAME},
    {" (2104-03-01 00:00:00.000000)  can0  0CFF0A80   [4]  52 35 C4 09\n",
     "4233772800 can0 " FRAME},
    {" \033[1m\033[31mcan0\033[0m  0CFF0A80   [4]  52 35 C4 09\033[0m\n", "- can0 " FRAME},
    {"can0  0CFF0A80   {F}  01 02 03 04 05 06 07 08\n", "- can0 0CFF0A80#0102030405060708"},
    {"   1.500000 2  CFF0A80x  Rx   d 4 52 35 C4 09  Length = 27 BitCount = 141\n", "1.5 2 " FRAME},
    {"   1.500000 2  Charger  Rx   d 4 52 35 C4 09  Length = 27 ID = 218040960x\n", "1.5 2 " FRAME},
    {"base dec  timestamps absolute\n 1.5 1 218040960x Tx d 4 82 53 196 19\n",
     "1.5 1 0CFF0A80#5235C413"},
    {" 1.5 CANFD 1 Rx CFF0A80x Charger 0 0 4 4 52 35 C4 09 130000 130 200000 0 0\n",
     "1.5 1 " FRAME},
    {";#####\n     1)      1500  0CFF0A80  4  52 35 C4 09 \n", "1.5  " FRAME},
    {";$FILEVERSION=1.1\n  1)  1500.1  Rx  0CFF0A80  4  52 35 C4 09\n", "1.5001  " FRAME},
    {";$FILEVERSION=1.2\n  1)  1500.123 2  Tx  0CFF0A80  4  52 35 C4 09\n", "1.500123 2 " FRAME},
    {";$FILEVERSION=1.3\n  1)  1500.0 16 Rx  0CFF0A80 -  4  52 35 C4 09\n", "1.5 16 " FRAME},
    {";$FILEVERSION=2.0\n  1   1500.000 DT 0CFF0A80 Rx 4  52 35 C4 09\n", "1.5  " FRAME},
    {";$FILEVERSION=2.1\n  1500.000 DT 2  00000080 Rx -  1  52\n", "1.5 2 00000080#52"},
    {";$FILEVERSION=3.0\n;$COLUMNS=N,O,T,B,I,d,R,V,S,A,r,s,L,D\n"
     "1 2500.000 DT 1 0CFF0A80 Rx - - - - - - 4 52 35 C4 09\n",
     "2.5 1 " FRAME},
    {"-0.500000 1 CFF0A80x Rx d 4 52 35 C4 09\n", "-0.5 1 " FRAME},
    {"0.001 1 419367552x Rx d 4 82 53 19 10 Length = 1 BitCount = 141 ID = 419367552x\n",
     "0.001 1 18FF0A80#5235130A"},
    {"0.001 1 419367552x Rx d 2 82 53\n", "0.001 1 18FF0A80#5235"},
    {"base hex\n1.5 1 DD Rx d 2 52 35 Length = 1 ID = 419363840x\n", "1.5 1 18FEFC00#5235"},
    {"(1.0) can0 8CFF0A80#5235C409\n", "1 can0 " FRAME},
    {"interface = can0, family = 29, type = 3, proto = 1\n<0x0cff0a80> [4] 52 35 c4 09 \n",
     "-  " FRAME},
    {"***BUSMASTER Ver 3.2.2***\n***HEX***\n10:00:01:2500 Rx 1 0xCFF0A80 x 4 52 35 C4 09 \n",
     "36001.25 1 " FRAME},
    {"***DEC***\n00:00:01:0001 Tx 2 218040960 x 4 082 053 196 009\n", "1.0001 2 " FRAME},
    {PYTHON_CAN "1.5,0xcff0a80,1,0,0,4,UjXECQ==\n", "1.5  " FRAME},
    {PYTHON_CAN "5e-05,0xcff0a80,1,0,0,3,+/8A\n", "0.00005  0CFF0A80#FBFF00"},
    {"dlc;data;extended;remote;error;arbitration_id;timestamp\n"
     "4;\"UjXECQ==\";TRUE;0;0;0xcff0a80;1,25\n",
     "1.25  " FRAME},
    {SAVVYCAN "1500000,0CFF0A80,true,Rx,1,4,52,35,C4,09,00,00,00,00,\n", "1.5 1 " FRAME},
    {SAVVYCAN "-1500000,CFF0A80,TRUE,Rx,1,4,52,35,C4,9\n", "-1.5 1 " FRAME},
    {"Time Stamp,ID,Extended,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n7,0CFF0A80,true,0,4,52,35,C4,09\n",
     "0.000007 0 " FRAME},
};

static void test_every_form_of_a_frame(void **state)
{
    char expected[100];

    (void)state;
    for (size_t i = 0; i < ARRAY_LENGTH(samples); i++) {
        snprintf(expected, sizeof expected, "%s\n", samples[i][1]);
        assert_string_equal(read_log(samples[i][0]), expected);
        assert_int_equal(reader.tallies[LINE_HEADER].count, reader.count - 1);
        assert_string_equal(read_bytes(samples[i][0], strlen(samples[i][0]), 1), expected);
    }
}

static void test_a_cut_line_gives_the_whole_frame_or_none(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_LENGTH(samples); i++)
        for (size_t size = 0; size < strlen(samples[i][0]); size++) {
            const char *got = read_bytes(samples[i][0], size, 4096);

            if (*got && (strlen(got) != strlen(samples[i][1]) + 1 || !strstr(got, samples[i][1])))
                fail_msg("\"%.*s\" gave %s", (int)size, samples[i][0], got);
        }
}

static void test_a_whole_last_line_needs_no_newline(void **state)
{
    (void)state;
    assert_contains(read_log("(1.0) can0 0CFF0A80#0102030405060708"), "0708");
    assert_contains(read_log("can0 0CFF0A80 [4] 52 35 C4 09"), FRAME);
    assert_contains(read_log(PYTHON_CAN "1.5,0xcff0a80,1,0,0,4,UjXECQ=="), FRAME);
    assert_contains(read_log("<0x0cff0a80> [4] 52 35 c4 09"), FRAME);
    assert_string_equal(read_log("<0x0cff0a80> [2] 00 00"), "");
    assert_string_equal(read_log("(1.0) can0 " FRAME), "");
    assert_int_equal(reader.tallies[LINE_CUT].count, 1);
}

static const struct {
    const char *log;
    enum line_kind kind;
} skipped[] = {
    {"(1.0) can0 280#5235\n", LINE_STANDARD},
    {"(1.0) can0 18FF0A80#R4\n", LINE_REMOTE},
    {"(1.0) can0 18FF0A80##05235\n", LINE_FD},
    {"(1.0) can0 38FF0A80#0000000000000000\n", LINE_ERROR},
    {"(1.0) can0 18FF0A80#523\n", LINE_UNREADABLE},
    {"(1.0) can0 18FF0A80#010203040506070809\n", LINE_UNREADABLE},
    {"(1.0) can0 18FF0A80#52(2.0) can0 18FF0A80#5235\n", LINE_UNREADABLE},
    {"(1.0) can0 D8FF0A80#5235\n", LINE_UNREADABLE},
    {"(99999999999999999999.0) can0 18FF0A80#5235\n", LINE_UNREADABLE},
    {"can0  280   [2]  52 35\n", LINE_STANDARD},
    {"can0  18FF0A80   [2]  remote request\n", LINE_REMOTE},
    {"can0  18FF0A80  [02]  52 35\n", LINE_FD},
    {"can0  20000040   [8]  00 00 00 00 00 00 00 00   ERRORFRAME\n", LINE_ERROR},
    {"DROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)\n", LINE_EVENT},
    {"can0  18FF0A80   [2]  35`52\n", LINE_UNREADABLE},
    {"can0  18FF0A80   [1]  01010010\n", LINE_UNREADABLE},
    {"can0  18FF0A80   [3]  52 35\n", LINE_UNREADABLE},
    {"can0  18FF0A80   [1]  52 35\n", LINE_UNREADABLE},
    {"1.0 1  280  Rx d 1 52\n", LINE_STANDARD},
    {"1.0 1  18FF0A80x  Rx r 2\n", LINE_REMOTE},
    {"1.0 CANFD 1 Rx 18FF0A80x 1 0 1 1 52 130000 130 3000 0 0\n", LINE_FD},
    {"1.0 1  ErrorFrame ECC: 10100010\n", LINE_ERROR},
    {"1.0 1  J1939TP FECAp  6 0 0 - Rx d 10 04 FF A8 00 01 01 6E 00 00 03\n", LINE_EVENT},
    {"1.0 1  Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%\n", LINE_EVENT},
    {"1.0 CAN 1 Status:chip status error active\n", LINE_EVENT},
    {"1.0 1  18FF0A80x  TxRq d 1 52\n", LINE_EVENT},
    {"1.0 CANFD 1 TxRq 18FF0A80x 0 0 1 1 52 130000 130 0 0 0\n", LINE_EVENT},
    {"1.0 CANFD 1 Tx 18FF0A80x 0 0 1 1 52 130000 130 80 0 0\n", LINE_EVENT},
    {"1.0 CANFD 1 Rx ErrorFrame Stuff Error 0 0 18FF0A80x 0 0 1 1 52\n", LINE_ERROR},
    {"1.0 1  18FF0A80x  Rx d 2 52 35   2.0 1  18FF0A80x  Rx d 1 52\n", LINE_UNREADABLE},
    {"base hex\n1.0 1  419367552x  Rx d 2 82 53\n", LINE_UNREADABLE},
    {"base hex\n1.0 1  419367552x  Rx d 2 82 53 ID = 419367552x\n", LINE_NO_BASE},
    {"1.0 1  Charger  Rx d 2 82 53 ID = 419367552x\n", LINE_NO_BASE},
    {"1.0 1  DD  Rx d 1 52 ID = 640\n", LINE_STANDARD},
    {"<0x280> [2] 52 35 \n", LINE_STANDARD},
    {"<0x18ff0a80> [2] 00 00 remote request\n", LINE_REMOTE},
    {"<0x18ff0a80> [1] 52 35\n", LINE_UNREADABLE},
    {"10:00:01:250 Rx 1 0x20000004 x 1 52\n", LINE_ERROR},
    {"10:00:01:2500 Rx 1 0x280 s 1 52\n", LINE_STANDARD},
    {"10:00:01:2500 Rx 1 0x18FF0A80 xr 2\n", LINE_REMOTE},
    {"10:00:01:2500 Rx 1 0x18FF0A80 x 12 52 35 00 00 00 00 00 00 00 00 00 00\n", LINE_FD},
    {"10:00:01:2500 Rx 1 0x18FF0A80 x 2 52\n", LINE_UNREADABLE},
    {"10:00:01:25 Rx 1 0x18FF0A80 x 1 52\n", LINE_UNREADABLE},
    {"2 1.0 XL 1 100 Tx - 00 03 00000456 0 0 1 03 11\n", LINE_XL},
    {"base dec\n1.0 1  419367552x  Rx d 1 256\n", LINE_UNREADABLE},
    {"1)  10  0280  1  52\n", LINE_STANDARD},
    {"1)  10  18FF0A80  2  RTR\n", LINE_REMOTE},
    {"1)  10  0008  4  ERROR 00 19 08 08\n", LINE_ERROR},
    {"1)  10  FFFFFFFF  4  00 00 00 04 -- -- -- --  BUSLIGHT\n", LINE_EVENT},
    {"1)  10.0 1  Error  0008 -  4  00 19 08 08\n", LINE_ERROR},
    {"1)  10.0  Warng  FFFFFFFF  4  00 00 00 04  BUSLIGHT\n", LINE_EVENT},
    {"1  10.0 FD 1  18FF0A80 Rx -  1  52\n", LINE_FD},
    {"1  10.0 RR 1  18FF0A80 Rx -  1\n", LINE_REMOTE},
    {"1  10.0 ER 1  - Rx -  5  04 00 02 00 00\n", LINE_ERROR},
    {"1  10.0 EV 1  the door was opened\n", LINE_EVENT},
    {"1  10.0 DT 1  18FECA00 Rx -  10  04 FF A8 00 01 01 6E 00 00 03\n", LINE_EVENT},
    {PYTHON_CAN "1.0,0x280,0,0,0,1,Ug==\n", LINE_STANDARD},
    {PYTHON_CAN "1.0,0x18ff0a80,1,1,0,1,\n", LINE_REMOTE},
    {PYTHON_CAN "1.0,0x18ff0a80,1,0,1,1,Ug==\n", LINE_ERROR},
    {PYTHON_CAN "1.0,0x18ff0a80,1,0,0,2,Ug==\n", LINE_UNREADABLE},
    {PYTHON_CAN "1.0,10000080,1,0,0,1,Ug==\n", LINE_UNREADABLE},
    {SAVVYCAN "1,18FF0A80,true,Rx,0,12,52,35,00,00,00,00,00,00,00,00,00,00,\n", LINE_FD},
    {SAVVYCAN "1,20000004,true,Rx,0,1,52,\n", LINE_ERROR},
    {SAVVYCAN "1.63519E+15,18FF0A80,true,Rx,0,1,52\n", LINE_UNREADABLE},
    {SAVVYCAN "\"11,100\",18FF0A80,true,Rx,0,1,52\n", LINE_UNREADABLE},
    {SAVVYCAN "1,1.80E+04,true,Rx,0,1,52\n", LINE_UNREADABLE},
    {SAVVYCAN "1,18FF0A80,true,Rx,0,2,52,,\n", LINE_UNREADABLE},
};

static void test_what_is_no_j1939_frame_is_skipped_for_its_reason(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_LENGTH(skipped); i++) {
        assert_string_equal(read_log(skipped[i].log), "");
        if (reader.tallies[skipped[i].kind].first_line != reader.count)
            fail_msg("not of kind %d: %s", skipped[i].kind, skipped[i].log);
    }
}

static void test_encodings_and_line_ends_in_pieces_of_any_size(void **state)
{
    static const char text[] = "(1.0) can0 " FRAME "\r\n\r\nnoise\r(2.0) can0 " FRAME "\n";
    char wide[2 * sizeof text] = "";

    (void)state;
    for (size_t piece = 1; piece < 8; piece++)
        for (size_t big_endian = 0; big_endian < 2; big_endian++)
            for (size_t unmarked = 0; unmarked <= 2; unmarked += 2) {
                memset(wide, 0, sizeof wide);
                wide[big_endian] = '\xFF';
                wide[1 - big_endian] = '\xFE';
                for (size_t i = 0; text[i]; i++)
                    wide[2 + 2 * i + big_endian] = text[i];
                assert_string_equal(read_bytes(wide + unmarked, sizeof wide - unmarked, piece),
                                    "1 can0 " FRAME "\n2 can0 " FRAME "\n");
                assert_int_equal(reader.tallies[LINE_UNREADABLE].first_line, 3);
            }
    assert_contains(read_log("\xEF\xBB\xBF(1.0) can0 " FRAME "\r\n"), FRAME);
}

/* A line that comes byte by byte takes the general way, and one in a large piece the fast one. */
static void test_the_usual_line_reads_the_same_either_way_whatever_byte_is_changed(void **state)
{
#define USUAL "(1700000000.123456) can0 18FEf700#0019aAfF44556677\n"
    char text[] = USUAL USUAL USUAL;
    struct tally tallies[LINE_KINDS];

    (void)state;
    assert_string_equal(read_log(USUAL "# The fast way needs some bytes after it.\n"),
                        "1700000000.123456 can0 18FEF700#0019AAFF44556677\n");
    for (size_t at = strlen(USUAL); at < 2 * strlen(USUAL); at++) {
        for (unsigned byte = 0; byte <= UINT8_MAX; byte++) {
            char slow[256];

            text[at] = (char)byte;
            snprintf(slow, sizeof slow, "%s", read_bytes(text, sizeof text - 1, 1));
            memcpy(tallies, reader.tallies, sizeof tallies);
            assert_string_equal(read_bytes(text, sizeof text - 1, sizeof text), slow);
            assert_memory_equal(reader.tallies, tallies, sizeof tallies);
        }
        text[at] = text[at - strlen(USUAL)];
    }
}

static void test_a_power_cut_and_an_endless_line_cost_one_line_each(void **state)
{
    static const char cut[] = "(1.0) can0 0CFF0A80#52\0\0\0\n\0\0\0(2.0) can0 " FRAME "\n";

    (void)state;
    assert_string_equal(read_bytes(cut, sizeof cut - 1, 5), "2 can0 " FRAME "\n");
    begin(NULL);
    feed("(1.0) can0 " FRAME);
    for (int i = 0; i < 10000; i++)
        feed("          ");
    feed("x\n(2.0) can0 " FRAME "\n");
    assert_string_equal(buffer_text(&frames), "2 can0 " FRAME "\n");
    assert_int_equal(reader.tallies[LINE_TOO_LONG].count, 1);
}

#define AT(time) "(" time ") can0 " FRAME "\n"
#define SCREEN(time) " (" time ")  can0  0CFF0A80   [1]  52\n"

static void test_the_clock_never_steps_back(void **state)
{
    (void)state;
    assert_string_equal(read_times(AT("100") AT("101") AT("100.5") AT("102") AT("7") AT("9")),
                        "100/0 101/1 100.5/1 102/2 7/2 9/4 ");
    assert_int_equal(reader.steps_back.count, 1);
    assert_int_equal(reader.steps_back.first_line, 5);
    assert_string_equal(read_times(AT("5") FRAME "\n" AT("6")), "5/0 -/0 6/1 ");
    begin(NULL);
    for (int i = 0; i < 200; i++)
        feed(AT("0") AT("99999999999"));
    assert_in_range(reader.clock, SECONDS(99999999999), NEVER - SECONDS(1000000));
}

static void test_steps_add_up_over_skipped_lines_too(void **state)
{
    (void)state;
    assert_string_equal(read_times("base hex  timestamps relative\n0.5 1 CFF0A80x Rx d 0\n"
                                   "1.0 1 ErrorFrame\n0.25 1 CFF0A80x Rx d 0\n"),
                        "0.5/0 1.75/1.25 ");
    assert_string_equal(
        read_times(SCREEN("0") SCREEN("0.3") "(0.1) can0 280 [0]\n" SCREEN("0.2") SCREEN("0.4")),
        "0/0 0.3/0.3 0.6/0.6 1/1 ");
    assert_string_equal(read_times(SCREEN("0") SCREEN("0.1") SCREEN("0.1") SCREEN("0.1")),
                        "0/0 0.1/0.1 0.2/0.2 0.3/0.3 ");
}

static void test_asc_without_a_header_keeps_the_base_that_a_frame_has_shown(void **state)
{
    (void)state;
    assert_string_equal(read_log("1.0 1 13631488x Rx d 1 16 ID = 13631488x\n"
                                 "2.0 1 Charger Rx d 1 16 ID = 419367552x\n"
                                 "3.0 1 18FF0A80x Rx d 1 16\n"
                                 "4.0 1 Charger Rx d 1 16 ID = 419367552x\n"),
                        "1 1 00D00000#10\n2 1 18FF0A80#10\n3 1 18FF0A80#16\n4 1 18FF0A80#16\n");
}

#define BUSMASTER(time) time " Rx 1 0xCFF0A80 x 0\n"

static void test_busmaster_times_pass_midnight_or_add_up(void **state)
{
    (void)state;
    assert_string_equal(read_times("***SYSTEM MODE***\n" BUSMASTER("23:59:59:5000") BUSMASTER(
                            "00:00:00:1000") BUSMASTER("23:59:59:9000") BUSMASTER("00:00:01:0000")),
                        "86399.5/0 86400.1/0.6 86399.9/0.6 86401/1.5 ");
    assert_string_equal(
        read_times("***RELATIVE MODE***\n" BUSMASTER("00:00:01:0000") BUSMASTER("00:00:00:2500")),
        "1/0 1.25/0.25 ");
}

static void test_rising_times_are_points(void **state)
{
    (void)state;
    assert_string_equal(read_times(SCREEN("0") SCREEN("0.1") SCREEN("0.1") SCREEN("0.3")),
                        "0/0 0.1/0.1 0.1/0.1 0.3/0.3 ");
    assert_string_equal(read_times(SCREEN("7") SCREEN("7") SCREEN("7") SCREEN("7")),
                        "7/0 7/0 7/0 7/0 ");
}

static void test_a_time_that_is_still_in_doubt_is_left_out(void **state)
{
    (void)state;
    begin(NULL);
    feed(SCREEN("0") SCREEN("2"));
    assert_true(log_is_holding(&reader));
    log_release(&reader);
    assert_string_equal(buffer_text(&times), "0/0 -/0 ");
    for (int i = 0; i < TIMES_TO_JUDGE; i++)
        feed(SCREEN("1"));
    assert_false(log_is_holding(&reader));
    assert_contains(buffer_text(&times), " 3/3 4/4 ");
    assert_contains(buffer_text(&times), " 34/34 ");
}

static void test_channels(void **state)
{
    static const char *const wanted[] = {NULL, "can1", "can19"};
    static const uint64_t frames_read[] = {CHANNELS_MAX, 1, 1};
    char line[64];

    (void)state;
    for (size_t i = 0; i < ARRAY_LENGTH(wanted); i++) {
        begin(wanted[i]);
        for (int channel = 0; channel < 20; channel++) {
            snprintf(line, sizeof line, "(1.0) can%d " FRAME "\n", channel);
            feed(line);
        }
        assert_int_equal(reader.tallies[LINE_FRAME].count, frames_read[i]);
        assert_int_equal(
            reader.tallies[wanted[i] ? LINE_OTHER_CHANNEL : LINE_TOO_MANY_CHANNELS].count,
            20 - frames_read[i]);
    }
    assert_string_equal(buffer_text(&frames), "1 can19 " FRAME "\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_form_of_a_frame),
        cmocka_unit_test(test_a_cut_line_gives_the_whole_frame_or_none),
        cmocka_unit_test(test_a_whole_last_line_needs_no_newline),
        cmocka_unit_test(test_what_is_no_j1939_frame_is_skipped_for_its_reason),
        cmocka_unit_test(test_encodings_and_line_ends_in_pieces_of_any_size),
        cmocka_unit_test(test_the_usual_line_reads_the_same_either_way_whatever_byte_is_changed),
        cmocka_unit_test(test_a_power_cut_and_an_endless_line_cost_one_line_each),
        cmocka_unit_test(test_the_clock_never_steps_back),
        cmocka_unit_test(test_steps_add_up_over_skipped_lines_too),
        cmocka_unit_test(test_asc_without_a_header_keeps_the_base_that_a_frame_has_shown),
        cmocka_unit_test(test_busmaster_times_pass_midnight_or_add_up),
        cmocka_unit_test(test_rising_times_are_points),
        cmocka_unit_test(test_a_time_that_is_still_in_doubt_is_left_out),
        cmocka_unit_test(test_channels),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);

    buffer_free(&frames);
    buffer_free(&times);
    return failures;
}
