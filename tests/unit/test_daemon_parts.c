/* Tests the store, the journal and the list of users, each without the rest of the daemon. The
 * expected values are from canbattd(8) and canbatt-bus(7). */
#include "daemon/clients/users.h"
#include "daemon/journal/journal.h"
#include "daemon/store/memory_file.h"
#include "daemon/store/store.h"
#include "tests/unit/harness.h"

#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MINUTE SECONDS(60)
#define EQUALIZER "devices: {e: {type: vanner80}}"

struct fixture {
    struct journal journal;
    struct store store;
    struct harness *harness; /* holds the state table that the store serves */
    char path[32];
    int folder;
    FILE *real_stderr;
    char *log;
    size_t log_size;
    size_t log_read;
};

/* Outside systemd the journal writes to stderr, so that stream is replaced by one in memory. */
static int set_up(void **state)
{
    struct fixture *fixture = test_calloc(1, sizeof *fixture);

    *state = fixture;
    snprintf(fixture->path, sizeof fixture->path, "/tmp/canbatt-store.XXXXXX");
    assert_non_null(mkdtemp(fixture->path));
    fixture->folder = open(fixture->path, O_RDONLY | O_DIRECTORY);
    assert_true(fixture->folder >= 0);
    unsetenv("JOURNAL_STREAM");
    journal_init(&fixture->journal);
    store_init(&fixture->store, &fixture->journal);
    fixture->harness = harness_new(EQUALIZER);
    FILE *log = open_memstream(&fixture->log, &fixture->log_size);
    assert_non_null(log);
    fixture->real_stderr = stderr;
    stderr = log;
    return 0;
}

/* Returns what was logged since the last call. The text lasts until the next entry. */
static const char *logged(struct fixture *fixture)
{
    size_t start = fixture->log_read;

    fflush(stderr);
    fixture->log_read = fixture->log_size;
    return fixture->log + start;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    return remove(path);
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;

    /* The message of a failed assertion may be in the part that was not read. */
    fputs(logged(fixture), fixture->real_stderr);
    fclose(stderr);
    stderr = fixture->real_stderr;
    free(fixture->log);
    store_close(&fixture->store);
    harness_free(fixture->harness);
    close(fixture->folder);
    int result = nftw(fixture->path, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    test_free(fixture);
    return result;
}

/* Starts with a new store and a new state table at time 0, as the daemon does after a restart. */
static void restart(struct fixture *fixture)
{
    store_close(&fixture->store);
    harness_free(fixture->harness);
    fixture->harness = harness_new(EQUALIZER);
    store_init(&fixture->store, &fixture->journal);
    assert_true(store_open(&fixture->store, fixture->path, 0));
    store_apply(&fixture->store, fixture->harness->node.table, 0);
}

static void settle(struct fixture *fixture, usec now)
{
    store_settle(&fixture->store, fixture->harness->node.table, now);
}

/* Leaves the table as a write with the result `sent` does, and has the store save it. */
static void set_cells(struct fixture *fixture, int count)
{
    struct table *table = fixture->harness->node.table;
    struct device *device = table_device(table, "e");

    device_remember(device, device_value(device, "config.cells"), UNITS(count), 0);
    table->written_changed = true;
    settle(fixture, 0);
}

static const char *cells(struct fixture *fixture)
{
    return harness_value(fixture->harness, "e.config.cells");
}

static bool exists(const struct fixture *fixture, const char *name)
{
    struct stat status;

    return fstatat(fixture->folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
}

static void put_file(const struct fixture *fixture, const char *text)
{
    int fd = openat(fixture->folder, "written", O_WRONLY | O_CREAT | O_TRUNC, 0644);

    assert_int_equal(write(fd, text, strlen(text)), strlen(text));
    close(fd);
}

/* Makes the next save fail with ENOSPC. The store removes the link when it cleans up. */
static void fill_disk_once(const struct fixture *fixture)
{
    assert_int_equal(symlinkat("/dev/full", fixture->folder, "written.new"), 0);
}

/* A link to itself stands in for the file, since root could read a file of any mode. */
static void make_unreadable(const struct fixture *fixture)
{
    assert_int_equal(renameat(fixture->folder, "written", fixture->folder, "kept"), 0);
    assert_int_equal(symlinkat("written", fixture->folder, "written"), 0);
}

static void the_last_written_value_survives_a_restart(void **state)
{
    struct fixture *fixture = *state;

    restart(fixture);
    assert_string_equal(cells(fixture), "null unknown");
    set_cells(fixture, 6);
    set_cells(fixture, 12);
    restart(fixture);
    assert_string_equal(cells(fixture), "12 written");
    assert_string_equal(logged(fixture), "");
}

static void damaged_and_later_files_are_each_set_aside(void **state)
{
    struct fixture *fixture = *state;

    put_file(fixture, "canbatt-written 1\nvanner80 30 config.cells 12\nend 00000000\n");
    restart(fixture);
    assert_string_equal(cells(fixture), "null unknown");
    assert_contains(logged(fixture), "warning: ");
    assert_true(exists(fixture, "written.damaged-1"));
    /* The checksum is right, by Python's zlib.crc32. */
    put_file(fixture, "canbatt-written 2\nend 5e863f35\n");
    restart(fixture);
    assert_contains(logged(fixture), "warning: ");
    assert_true(exists(fixture, "written.damaged-2"));
    assert_false(exists(fixture, "written"));
}

static void a_memory_that_cannot_be_written_is_tried_again_each_30_seconds(void **state)
{
    struct fixture *fixture = *state;

    restart(fixture);
    struct memory_file file = {.journal = &fixture->journal,
                               .folder = &fixture->store.folder,
                               .health = &fixture->harness->node.health,
                               .deadline = NEVER};
    memory_file_load(&file, 0);
    assert_int_equal(symlinkat("/dev/full", fixture->folder, "memory.new"), 0);
    harness_hear(fixture->harness, "18FFD61E#A00A4015007D007D");
    memory_file_settle(&file, SECONDS(10));
    memory_file_settle(&file, SECONDS(12));
    assert_contains(file.failure, "No space left");
    assert_int_equal(file.deadline, SECONDS(42));
    memory_file_settle(&file, SECONDS(41));
    assert_int_equal(faccessat(fixture->folder, "memory", F_OK, 0), -1);
    memory_file_settle(&file, SECONDS(42));
    assert_int_equal(faccessat(fixture->folder, "memory", F_OK, 0), 0);
    assert_string_equal(file.failure, "");
    assert_contains(logged(fixture), "the memory is saved again");
    memory_file_close(&file, SECONDS(42));
}

static void a_folder_serves_one_store_at_a_time(void **state)
{
    struct fixture *fixture = *state;
    struct store second;

    restart(fixture);
    store_init(&second, &fixture->journal);
    assert_false(store_open(&second, fixture->path, 0));
    assert_contains(logged(fixture), "state_dir");
    store_close(&second);
    /* Closing the first store frees the folder. */
    restart(fixture);
}

static void a_full_disk_retires_the_wrong_file_and_is_retried_in_a_minute(void **state)
{
    struct fixture *fixture = *state;

    restart(fixture);
    set_cells(fixture, 6);
    fill_disk_once(fixture);
    set_cells(fixture, 12);
    assert_contains(fixture->store.failure, "No space left");
    assert_contains(logged(fixture), "No space left");
    assert_true(exists(fixture, "written.outdated"));
    settle(fixture, MINUTE - 1);
    assert_false(exists(fixture, "written"));
    settle(fixture, MINUTE);
    assert_string_equal(fixture->store.failure, "");
    assert_contains(logged(fixture), "saved again");
    restart(fixture);
    assert_string_equal(cells(fixture), "12 written");
}

static void an_unreadable_file_stays_and_is_retried_in_a_minute(void **state)
{
    struct fixture *fixture = *state;

    restart(fixture);
    set_cells(fixture, 6);
    make_unreadable(fixture);
    restart(fixture);
    assert_contains(logged(fixture), "cannot read");
    assert_true(exists(fixture, "written"));
    assert_int_equal(renameat(fixture->folder, "kept", fixture->folder, "written"), 0);
    settle(fixture, MINUTE - 1);
    assert_string_equal(cells(fixture), "null unknown");
    settle(fixture, MINUTE);
    assert_string_equal(cells(fixture), "6 written");
    assert_contains(logged(fixture), "could be read");
}

static void a_write_retires_a_file_that_is_still_unreadable(void **state)
{
    struct fixture *fixture = *state;

    restart(fixture);
    set_cells(fixture, 6);
    make_unreadable(fixture);
    restart(fixture);
    assert_contains(logged(fixture), "cannot read");
    set_cells(fixture, 12);
    assert_true(exists(fixture, "written.outdated"));
    restart(fixture);
    assert_string_equal(cells(fixture), "12 written");
}

/* Offers the journal that many entries, and returns how many of them it logged. */
static size_t offer(struct fixture *fixture, enum entry_kind kind, size_t device_slot, int count)
{
    struct entry entry = {.kind = kind, .priority = LOG_INFO, .device_slot = device_slot};

    for (int i = 0; i < count; i++)
        journal_write(&fixture->journal, &entry, "an entry");
    return count_of(logged(fixture), "canbattd: an entry\n");
}

static void each_kind_of_entry_has_the_limit_in_the_manual(void **state)
{
    static const size_t stated[ENTRY_KINDS] = {[ENTRY_ALARM] = 30,
                                               [ENTRY_FAULT] = 60,
                                               [ENTRY_WRITE_REFUSED] = 100,
                                               [ENTRY_WRITE_DENIED] = 30};

    for (enum entry_kind kind = 0; kind < ENTRY_KINDS; kind++) {
        size_t count = offer(*state, kind, 0, 1000);

        if (kind == ENTRY_WRITE || kind == ENTRY_ACKNOWLEDGMENT)
            assert_int_equal(count, 1000);
        else if (stated[kind])
            assert_int_equal(count, stated[kind]);
        else if (kind != ENTRY_SUPPRESSED)
            assert_in_range(count, 2, 80);
    }
}

static void what_was_left_out_is_counted_once_when_the_minute_ends(void **state)
{
    struct fixture *fixture = *state;

    assert_int_equal(offer(fixture, ENTRY_ALARM, 1, 35), 30);
    journal_tick(&fixture->journal, MINUTE - 1);
    assert_string_equal(logged(fixture), "");
    assert_int_equal(offer(fixture, ENTRY_ALARM, 1, 2), 0);
    assert_int_equal(fixture->journal.deadline, MINUTE);
    journal_tick(&fixture->journal, MINUTE);
    assert_contains(logged(fixture), "warning: 7 more entries about alarms");
    /* The new minute has the whole limit, and reaching it exactly leaves nothing out. */
    assert_int_equal(offer(fixture, ENTRY_ALARM, 1, 30), 30);
    journal_tick(&fixture->journal, 2 * MINUTE);
    assert_string_equal(logged(fixture), "");
}

static void each_device_has_its_own_limit_and_its_own_minute(void **state)
{
    struct fixture *fixture = *state;

    assert_int_equal(offer(fixture, ENTRY_FAULT, 1, 63), 60);
    journal_tick(&fixture->journal, SECONDS(20));
    assert_int_equal(offer(fixture, ENTRY_FAULT, 64, 65), 60);
    journal_tick(&fixture->journal, MINUTE);
    assert_contains(logged(fixture), "warning: 3 more entries about faults");
    assert_int_equal(offer(fixture, ENTRY_FAULT, 64, 1), 0);
    journal_tick(&fixture->journal, MINUTE + SECONDS(20));
    assert_contains(logged(fixture), "warning: 6 more entries about faults");
}

static void a_user_is_known_by_uid_until_the_last_connection_closes(void **state)
{
    struct users users = {0};
    struct user *root = users_join(&users, 0);
    struct user *other = users_join(&users, 1000);

    assert_ptr_not_equal(root, other);
    assert_ptr_equal(users_join(&users, 0), root);
    users_leave(&users, root);
    assert_ptr_equal(users_find(&users, 0), root);
    users_leave(&users, root);
    assert_null(users_find(&users, 0));
    assert_ptr_equal(users_find(&users, 1000), other);
    users_leave(&users, other);
    assert_null(users_busiest(&users));
}

static void the_busiest_user_is_the_one_with_the_most_connections(void **state)
{
    struct users users = {0};
    struct user *all[] = {users_join(&users, 1), users_join(&users, 2), users_join(&users, 3)};

    for (size_t i = 0; i < 3; i++) {
        users_join(&users, all[i]->uid);
        assert_ptr_equal(users_busiest(&users), all[i]);
        users_leave(&users, all[i]);
    }
    for (size_t i = 0; i < 3; i++)
        users_leave(&users, all[i]);
}

static void a_user_gets_5_ms_a_round_however_many_connections_it_opens(void **state)
{
    struct users users = {0};
    struct user *busy = users_join(&users, 1);
    struct user *quiet = users_join(&users, 2);

    busy->spent = MILLISECONDS(5) - 1;
    assert_false(user_has_had_slice(busy));
    busy->spent++;
    assert_true(user_has_had_slice(users_join(&users, 1)));
    assert_false(user_has_had_slice(quiet));
    assert_true(users_begin_round(&users, SECONDS(1)));
    assert_false(user_has_had_slice(busy));
    assert_false(users_begin_round(&users, SECONDS(2)));
    users_leave(&users, busy);
    users_leave(&users, busy);
    users_leave(&users, quiet);
}

#define with_fixture(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        with_fixture(the_last_written_value_survives_a_restart),
        with_fixture(damaged_and_later_files_are_each_set_aside),
        with_fixture(a_memory_that_cannot_be_written_is_tried_again_each_30_seconds),
        with_fixture(a_folder_serves_one_store_at_a_time),
        with_fixture(a_full_disk_retires_the_wrong_file_and_is_retried_in_a_minute),
        with_fixture(an_unreadable_file_stays_and_is_retried_in_a_minute),
        with_fixture(a_write_retires_a_file_that_is_still_unreadable),
        with_fixture(each_kind_of_entry_has_the_limit_in_the_manual),
        with_fixture(what_was_left_out_is_counted_once_when_the_minute_ends),
        with_fixture(each_device_has_its_own_limit_and_its_own_minute),
        cmocka_unit_test(a_user_is_known_by_uid_until_the_last_connection_closes),
        cmocka_unit_test(the_busiest_user_is_the_one_with_the_most_connections),
        cmocka_unit_test(a_user_gets_5_ms_a_round_however_many_connections_it_opens),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
