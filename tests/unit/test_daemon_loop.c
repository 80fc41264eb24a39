/* Tests the whole daemon one turn at a time, on a clock that the test sets: when it plans to wake,
 * what it tells systemd's watchdog, and the fields of its journal entries. The expected values are
 * from canbattd(8), docs/dev/architecture.md and sd_watchdog_enabled(3). */
#include "daemon/daemon.h"
#include "lib/config/load.h"
#include "os/clock.h"
#include "os/unix_socket.h"
#include "tests/unit/harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/un.h>
#include <systemd/sd-journal.h>
#include <unistd.h>

#define VOLTAGE "18FF0A80#5235C409FFFFFFFF"
#define NO_TIMEOUT UINT64_MAX

static struct daemon running;
static char folder[32];
static int listener = -1;
static int bus = -1;
static int manager = -1; /* stands for systemd */
static usec now;
static usec delay; /* passes straight after the next reading of the clock */
static struct buffer entries;

usec clock_now(void)
{
    usec time = now;

    now += delay;
    delay = 0;
    return time;
}

usec clock_wall(void)
{
    return now;
}

usec clock_slept(void)
{
    return 0;
}

/* This replaces libsystemd's function, and keeps each entry as a line with | after each field. */
#undef sd_journal_sendv
int sd_journal_sendv(const struct iovec *iov, int n)
{
    for (int i = 0; i < n; i++)
        buffer_printf(&entries, "%.*s|", (int)iov[i].iov_len, (const char *)iov[i].iov_base);
    buffer_add_char(&entries, '\n');
    return 0;
}

static int set_up(void **state)
{
    snprintf(folder, sizeof folder, "/tmp/canbatt-loop.XXXXXX");
    assert_non_null(mkdtemp(folder));
    assert_int_equal(chdir(folder), 0);
    FILE *file = fopen("canbatt.yaml", "w");
    assert_non_null(file);
    fprintf(file,
            "bus: {interface: 'unix:%s/bus', mode: listen}\nsocket: {path: %s/socket}\n"
            "state_dir: %s\ndevices: {charger: {type: adel, address: 0x80}}\n",
            folder, folder, folder);
    fclose(file);
    listener = unix_socket_listen("bus", SOCK_SEQPACKET | SOCK_NONBLOCK);
    unsetenv("JOURNAL_STREAM");
    unsetenv("NOTIFY_SOCKET");
    unsetenv("WATCHDOG_PID");
    now = SECONDS(1000);
    return 0;
}

static int tear_down(void **state)
{
    daemon_stop(&running);
    buffer_free(&entries);
    close(bus);
    close(listener);
    close(manager);
    manager = -1;
    unlink("bus");
    unlink("notify");
    unlink("memory");
    unlink("canbatt.yaml");
    return chdir("/") < 0 ? -1 : rmdir(folder);
}

static void start(void)
{
    struct problem problem = {0};
    struct config *config = config_load("canbatt.yaml", &problem);

    assert_string_equal(problem.message, "");
    memset(&running, 0, sizeof running);
    assert_true(daemon_start(&running, "canbatt.yaml", config));
    running.journal.native = true;
    bus = accept(listener, NULL, NULL);
    assert_true(bus >= 0);
}

static void turn_after(usec pause)
{
    now += pause;
    daemon_work(&running);
}

static void hear_after(usec pause)
{
    struct can_frame frame = harness_frame(VOLTAGE);

    assert_int_equal(send(bus, &frame, sizeof frame, 0), sizeof frame);
    running.bus.socket.readable = true;
    turn_after(pause);
}

/* The socket is said to be as large as a CAN socket, since a unix: bus leaves no frame waiting. */
static void start_with_frames_waiting(void)
{
    start();
    running.bus.socket.holds = MILLISECONDS(1500);
    for (int i = 0; i < 4; i++)
        hear_after(MILLISECONDS(400));
    assert_true(running.bus.deferred);
}

static void a_slow_turn_does_not_leave_frames_waiting_for_over_a_second(void **state)
{
    start_with_frames_waiting();
    assert_int_equal(running.timeout, SECONDS(1));
    delay = MILLISECONDS(700);
    hear_after(MILLISECONDS(400));
    assert_int_equal(running.timeout, MILLISECONDS(300));
}

static void a_turn_that_outlasts_the_wait_is_followed_by_another_at_once(void **state)
{
    start_with_frames_waiting();
    delay = SECONDS(5);
    hear_after(MILLISECONDS(400));
    assert_int_equal(running.timeout, 0);
}

static void the_timer_takes_over_when_the_frames_stop(void **state)
{
    start_with_frames_waiting();
    assert_int_equal(running.timer_at, NEVER);
    turn_after(SECONDS(1));
    assert_int_equal(running.timeout, NO_TIMEOUT);
    for (int turns = 0; running.timer_at != NEVER; turns++) {
        assert_true(turns < 20 && running.timer_at > now);
        turn_after(running.timer_at - now);
    }
    assert_contains(buffer_text(&entries), "MESSAGE=charger is offline");
}

static void ask_for_watchdog(void)
{
    char path[64];

    snprintf(path, sizeof path, "%s/notify", folder);
    setenv("NOTIFY_SOCKET", path, true);
    setenv("WATCHDOG_USEC", "30000000", true);
}

static void open_manager(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = "notify"};

    manager = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    assert_int_equal(bind(manager, (struct sockaddr *)&address, sizeof address), 0);
}

static bool was_fed(void)
{
    char message[1024];
    bool fed = false;

    for (ssize_t size = 0; (size = recv(manager, message, sizeof message - 1, 0)) > 0;) {
        message[size] = '\0';
        fed |= strcmp(message, "WATCHDOG=1") == 0;
    }
    return fed;
}

/* Sleeps as the loop would on a silent bus, and returns how long it took to feed the watchdog. */
static usec time_to_next_feed(void)
{
    usec since = now;

    for (int turns = 0; !was_fed(); turns++) {
        assert_true(turns < 20 && running.timer_at != NEVER);
        turn_after(running.timer_at - now);
    }
    return now - since;
}

static void the_watchdog_is_fed_at_half_its_time_on_a_silent_bus(void **state)
{
    ask_for_watchdog();
    open_manager();
    start();
    assert_true(was_fed());
    for (int i = 0; i < 10; i++)
        assert_int_equal(time_to_next_feed(), SECONDS(15));
}

static void the_watchdog_is_fed_while_frames_wait(void **state)
{
    int feeds = 0;

    ask_for_watchdog();
    open_manager();
    start_with_frames_waiting();
    assert_true(was_fed());
    for (int i = 0; i < 150; i++) {
        hear_after(MILLISECONDS(400));
        assert_true(running.bus.deferred);
        feeds += was_fed();
    }
    assert_int_equal(feeds, 4);
}

/* After another half of its time, the watchdog would have ended the daemon. */
static void a_feed_that_fails_is_repeated_in_time(void **state)
{
    ask_for_watchdog();
    start();
    open_manager();
    assert_in_range(time_to_next_feed(), SECONDS(1), SECONDS(10));
}

static void the_watchdog_of_another_process_is_not_fed(void **state)
{
    char pid[16];

    ask_for_watchdog();
    open_manager();
    snprintf(pid, sizeof pid, "%d", getpid());
    setenv("WATCHDOG_PID", pid, true);
    start();
    assert_true(was_fed());
    snprintf(pid, sizeof pid, "%d", getpid() + 1);
    setenv("WATCHDOG_PID", pid, true);
    turn_after(SECONDS(30));
    assert_false(was_fed());
}

static void the_entry_of_a_return_ends_the_offline_finding(void **state)
{
    start();
    hear_after(MILLISECONDS(100));
    assert_contains(buffer_text(&entries), "MESSAGE=charger is online");
    assert_lacks(buffer_text(&entries), "charger.offline");
    turn_after(SECONDS(60));
    assert_contains(buffer_text(&entries),
                    "FINDING=charger.offline|CANBATT_LEVEL=critical|CANBATT_STATE=active|");
    buffer_free(&entries);
    hear_after(SECONDS(1));
    assert_int_equal(count_of(buffer_text(&entries), "\n"), 1);
    assert_contains(buffer_text(&entries), "MESSAGE=charger is online");
    assert_contains(buffer_text(&entries),
                    "FINDING=charger.offline|CANBATT_LEVEL=critical|CANBATT_STATE=cleared|");
}

static void a_device_that_is_first_heard_late_ends_its_finding_too(void **state)
{
    start();
    turn_after(SECONDS(60));
    hear_after(SECONDS(1));
    assert_int_equal(count_of(buffer_text(&entries), "FINDING=charger.offline|"), 2);
}

#define with_daemon(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        with_daemon(a_slow_turn_does_not_leave_frames_waiting_for_over_a_second),
        with_daemon(a_turn_that_outlasts_the_wait_is_followed_by_another_at_once),
        with_daemon(the_timer_takes_over_when_the_frames_stop),
        with_daemon(the_watchdog_is_fed_at_half_its_time_on_a_silent_bus),
        with_daemon(the_watchdog_is_fed_while_frames_wait),
        with_daemon(a_feed_that_fails_is_repeated_in_time),
        with_daemon(the_watchdog_of_another_process_is_not_fed),
        with_daemon(the_entry_of_a_return_ends_the_offline_finding),
        with_daemon(a_device_that_is_first_heard_late_ends_its_finding_too),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
