/* Cuts and damages the MQTT bridge's files at every byte, and holds them to their bounds. */
#include "os/clock.h"
#include "tools/mqtt/queue_file.h"

#include "tools/mqtt/digest.h"
#include "tools/mqtt/held.h"

#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

#define SAMPLE "tests/mqtt/format-1.queue"
#define SAMPLE_LINES 10
#define NEW_EVENT "{\"time\":9}"

/* The times of the events that wait, and the count of lost ones, after each line of the sample. */
static const char *const after_lines[SAMPLE_LINES + 1] = {
    "0:",
    "0:",
    "0:",
    "0: 1797624000.5",
    "0: 1797624000.5",
    "2:",
    "2: 1797624098.181",
    "2: 1797624098.181 1797624099",
    "2: 1797624098.181 1797624099",
    "2: 1797624098.181 1797624099",
    "2: 1797624098.181 1797624099 1797624100.25"};

static struct {
    char folder[32];
    char path[48];
    char held_path[64];
    struct digest digest;
    char sample[1024];
    size_t sample_size;
    size_t syncs;
    usec now;
    struct mqtt_options options;
    struct outbox outbox;
    struct queue_file file;
} rig;

/* These replace the clock and the syncs, so that weeks pass at once and writes are counted. */
usec clock_now(void)
{
    return rig.now;
}

usec clock_wall(void)
{
    return rig.now;
}

int fdatasync(int fildes)
{
    rig.syncs++;
    return 0;
}

int fsync(int fd)
{
    return 0;
}

static int set_up(void **state)
{
    FILE *sample = fopen(SAMPLE, "re");

    memset(&rig, 0, sizeof rig);
    assert_non_null(sample);
    rig.sample_size = fread(rig.sample, 1, sizeof rig.sample - 1, sample);
    fclose(sample);
    snprintf(rig.folder, sizeof rig.folder, "/tmp/canbatt-XXXXXX");
    assert_non_null(mkdtemp(rig.folder));
    snprintf(rig.path, sizeof rig.path, "%s/queue", rig.folder);
    snprintf(rig.held_path, sizeof rig.held_path, "%s.held", rig.path);
    rig.options.queue_length = 1000;
    rig.options.max_age = SECONDS(10800);
    rig.now = SECONDS(1);
    return 0;
}

static int tear_down(void **state)
{
    unlink(rig.path);
    unlink(rig.held_path);
    return rmdir(rig.folder);
}

/* Opens the file as a starting bridge does, without its thousands of warnings. */
static void start(void)
{
    int saved = dup(STDERR_FILENO);
    int null = open("/dev/null", O_WRONLY | O_CLOEXEC);

    outbox_init(&rig.outbox, &rig.options);
    dup2(null, STDERR_FILENO);
    bool opened = queue_file_open(&rig.file, rig.path, &rig.outbox);
    dup2(saved, STDERR_FILENO);
    close(null);
    close(saved);
    assert_true(opened);
}

static void cut_power(void)
{
    queue_file_close(&rig.file);
    outbox_free(&rig.outbox);
}

static void put_file(const char *content, size_t size)
{
    FILE *file = fopen(rig.path, "we");

    assert_int_equal(fwrite(content, 1, size, file), size);
    fclose(file);
}

static size_t file_size(void)
{
    struct stat status;

    assert_int_equal(stat(rig.path, &status), 0);
    return status.st_size;
}

static struct shown summary(void)
{
    const struct event_queue *events = &rig.outbox.events;
    struct shown shown;
    int length = snprintf(shown.text, sizeof shown.text, "%d:", (int)events->lost);

    for (size_t i = 0; i < json_array_size(events->texts); i++) {
        const char *time =
            json_string_value(json_array_get(events->texts, i)) + strlen("{\"time\":");

        length += snprintf(shown.text + length, sizeof shown.text - length, " %.*s",
                           (int)strcspn(time, ",}"), time);
    }
    return shown;
}

/* The file must give these events, and keep them and a new one over another power cut. */
static void expect_events(const char *expected)
{
    char with_new[128];

    start();
    assert_string_equal(summary().text, expected);
    event_queue_add(&rig.outbox.events, NEW_EVENT);
    queue_file_step(&rig.file, false);
    cut_power();
    start();
    snprintf(with_new, sizeof with_new, "%s 9", expected);
    assert_string_equal(summary().text, with_new);
    cut_power();
}

static size_t lines_before(size_t offset)
{
    size_t lines = 0;

    for (size_t i = 0; i < offset; i++)
        lines += rig.sample[i] == '\n';
    return lines;
}

static void a_cut_at_any_byte_keeps_every_whole_line(void **state)
{
    assert_int_equal(lines_before(rig.sample_size), SAMPLE_LINES);
    for (size_t size = 0; size <= rig.sample_size; size++) {
        char padded[sizeof rig.sample] = "";
        const char *whole = after_lines[lines_before(size)];
        char torn[64];

        /* The part of a line counts as one lost event. */
        snprintf(torn, sizeof torn, "%c%s", *whole + 1, whole + 1);
        put_file(rig.sample, size);
        expect_events(size == 0 || rig.sample[size - 1] == '\n' ? whole : torn);
        /* Some file systems record a file's new size before its content. */
        memcpy(padded, rig.sample, size);
        put_file(padded, rig.sample_size);
        expect_events(size == rig.sample_size ? whole : torn);
    }
}

static void damage_to_any_byte_costs_only_its_line(void **state)
{
    static const char *const without_line[SAMPLE_LINES] = {[5] = "3: 1797624099 1797624100.25",
                                                           [6] = "3: 1797624098.181 1797624100.25",
                                                           [9] = "3: 1797624098.181 1797624099"};

    for (size_t at = 0; at < rig.sample_size; at++) {
        const char *expected = without_line[lines_before(at)];

        /* Damage to a newline joins two lines, which is the same as damage to both. */
        if (rig.sample[at] == '\n')
            continue;
        rig.sample[at] ^= 0x40;
        put_file(rig.sample, rig.sample_size);
        rig.sample[at] ^= 0x40;
        expect_events(expected ? expected : after_lines[SAMPLE_LINES]);
    }
}

static void deliver_one(void)
{
    assert_non_null(event_queue_offer(&rig.outbox.events));
    event_queue_delivered(&rig.outbox.events);
}

static void events_that_are_delivered_promptly_are_never_written(void **state)
{
    start();
    for (int i = 0; i < 1000; i++) {
        event_queue_add(&rig.outbox.events, NEW_EVENT);
        queue_file_step(&rig.file, true);
        rig.now += MILLISECONDS(900);
        queue_file_step(&rig.file, true);
        deliver_one();
        assert_true(queue_file_step(&rig.file, true) == NEVER);
    }
    assert_int_equal(rig.syncs, 0);
    event_queue_add(&rig.outbox.events, NEW_EVENT);
    rig.now = queue_file_step(&rig.file, true);
    queue_file_step(&rig.file, true);
    cut_power();
    start();
    assert_string_equal(summary().text, "0: 9");
    deliver_one();
    queue_file_step(&rig.file, true);
    cut_power();
    expect_events("0:");
}

static void a_day_of_an_event_a_second_is_bounded_in_size_and_in_writes(void **state)
{
    char event[32];

    rig.options.queue_length = 3;
    start();
    for (int second = 1; second <= 86400; second++) {
        snprintf(event, sizeof event, "{\"time\":%d}", second);
        event_queue_add(&rig.outbox.events, event);
        rig.now += SECONDS(1);
        assert_true(queue_file_step(&rig.file, false) <= rig.now + SECONDS(30) ||
                    rig.file.end == (uint64_t)second);
        if (second % 30 == 0)
            assert_in_range(file_size(), 1, 67000);
    }
    assert_in_range(rig.syncs, 2880, 2880 + 30);
    assert_true(queue_file_save(&rig.file));
    cut_power();
    start();
    assert_string_equal(summary().text, "86397: 86398 86399 86400");
    cut_power();
}

static void large_events_are_bounded_by_their_size(void **state)
{
    static char event[10001];

    snprintf(event, sizeof event, "{\"text\":\"%9989s\"}", "");
    start();
    for (int i = 0; i < 500; i++) {
        event_queue_add(&rig.outbox.events, event);
        assert_true(queue_file_save(&rig.file));
        assert_in_range(file_size(), 1, 2200000);
    }
    assert_int_equal(json_array_size(rig.outbox.events.texts), 100);
    assert_int_equal(rig.outbox.events.lost, 400);
    cut_power();
}

static void an_event_that_is_dropped_on_its_way_is_not_lost_if_it_arrives(void **state)
{
    rig.options.queue_length = 1;
    start();
    event_queue_add(&rig.outbox.events, "{\"time\":1}");
    event_queue_offer(&rig.outbox.events);
    event_queue_add(&rig.outbox.events, "{\"time\":2}");
    event_queue_add(&rig.outbox.events, "{\"time\":3}");
    assert_string_equal(summary().text, "2: 3");
    assert_string_equal(event_queue_offer(&rig.outbox.events), "{\"time\":1}");
    event_queue_delivered(&rig.outbox.events);
    assert_string_equal(summary().text, "1: 3");
    cut_power();
}

#define HELD_SAMPLE "tests/mqtt/format-1.held"
#define HELD_SAMPLE_DIGEST "{\"sum\":\"16e401dc\"}"
#define HELD_TOPIC "devices/aux/signals/battery.voltage"
#define HELD_PAYLOAD "{\"time\":3,\"value\":12.5,\"unit\":\"V\",\"quality\":\"ok\"}"

static void start_held(void)
{
    rig.digest = (struct digest){0};
    outbox_init(&rig.outbox, &rig.options);
    digest_open(&rig.digest, rig.path, &rig.outbox);
}

static void publish(struct topic *topic)
{
    held_note_sent(&rig.outbox, topic);
    outbox_sent(&rig.outbox, topic, rig.now);
}

static void send_value(const char *name, int value)
{
    struct buffer payload = {0};

    buffer_printf(&payload, "{\"time\":9,\"value\":%d}", value);
    publish(outbox_retain(&rig.outbox, name, &payload, URGENCY_AT_ONCE));
}

/* Returns whether the content passes for the sample. Either way, the file must be usable again. */
static bool held_is_believed(const char *content, size_t size)
{
    FILE *file = fopen(rig.held_path, "we");

    assert_int_equal(fwrite(content, 1, size, file), size);
    fclose(file);
    start_held();
    bool believed = strcmp(digest_text(&rig.outbox).text, HELD_SAMPLE_DIGEST) == 0;
    if (believed) {
        assert_int_equal(rig.outbox.topic_count, 2);
        assert_string_equal(outbox_find(&rig.outbox, HELD_TOPIC)->sent, HELD_PAYLOAD);
    }
    send_value("devices/new", 1);
    digest_renew(&rig.digest, &rig.outbox, rig.now);
    struct digest_text renewed = digest_text(&rig.outbox);
    outbox_free(&rig.outbox);
    start_held();
    assert_string_equal(digest_text(&rig.outbox).text, renewed.text);
    outbox_free(&rig.outbox);
    return believed;
}

static void a_held_file_is_believed_only_with_the_last_payload_of_each_topic(void **state)
{
    char sample[512] = "";
    FILE *file = fopen(HELD_SAMPLE, "re");

    assert_non_null(file);
    size_t size = fread(sample, 1, sizeof sample - 1, file);
    fclose(file);
    size_t needed = strstr(sample, HELD_PAYLOAD) + strlen(HELD_PAYLOAD "\n") - sample;
    for (size_t at = 0; at <= size; at++) {
        char other[sizeof sample] = "";

        memcpy(other, sample, at);
        assert_int_equal(held_is_believed(other, at), at >= needed);
        assert_int_equal(held_is_believed(other, size), at >= needed);
        memcpy(other, sample, size);
        other[at] ^= 0x40;
        assert_true(held_is_believed(other, size) || at < needed);
    }
}

static void a_topic_that_was_removed_or_never_acknowledged_leaves_the_held_file(void **state)
{
    start_held();
    send_value("devices/kept", 1);
    send_value("devices/removed", 2);
    send_value("devices/unacknowledged", 3);
    digest_renew(&rig.digest, &rig.outbox, rig.now);
    publish(outbox_remove(&rig.outbox, "devices/removed"));
    held_doubt(outbox_find(&rig.outbox, "devices/unacknowledged"));
    digest_renew(&rig.digest, &rig.outbox, rig.now);
    outbox_free(&rig.outbox);
    start_held();
    assert_int_equal(rig.outbox.topic_count, 1);
    assert_string_equal(rig.outbox.topics[0].name, "devices/kept");
    outbox_free(&rig.outbox);
}

static void a_year_of_a_chattering_alarm_bounds_the_held_file_and_its_writes(void **state)
{
    struct stat status;

    start_held();
    for (int minute = 0; minute < 365 * 1440; minute++) {
        send_value("devices/alarm", minute);
        rig.digest.up_to_date = false;
        if (digest_due(&rig.digest, &rig.outbox) <= rig.now)
            digest_renew(&rig.digest, &rig.outbox, rig.now);
        rig.now += SECONDS(60);
    }
    assert_in_range(rig.syncs, 365 * 24, 365 * 24 + 20);
    assert_int_equal(stat(rig.held_path, &status), 0);
    assert_in_range(status.st_size, 1, 66000);
    outbox_free(&rig.outbox);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_cut_at_any_byte_keeps_every_whole_line),
        TEST(damage_to_any_byte_costs_only_its_line),
        TEST(events_that_are_delivered_promptly_are_never_written),
        TEST(a_day_of_an_event_a_second_is_bounded_in_size_and_in_writes),
        TEST(large_events_are_bounded_by_their_size),
        TEST(a_held_file_is_believed_only_with_the_last_payload_of_each_topic),
        TEST(a_topic_that_was_removed_or_never_acknowledged_leaves_the_held_file),
        TEST(a_year_of_a_chattering_alarm_bounds_the_held_file_and_its_writes),
        TEST(an_event_that_is_dropped_on_its_way_is_not_lost_if_it_arrives),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
