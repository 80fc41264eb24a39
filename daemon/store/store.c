/* Reads and replaces the file of written values, so that no failure leaves a wrong value in it. */
#include "daemon/store/store.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#define FILE_NAME "written"
#define RETRY_AFTER SECONDS(60)

/* Reads the file, and sets it aside if its content is damaged. A file that cannot be read is left
 * in place for a later try. Returns 0 or an errno. */
static int load(struct store *store, usec now)
{
    int error = state_folder_read(&store->folder, FILE_NAME, &store->text, WRITTEN_SIZE_MAX);
    const char *damage = error == EFBIG ? strerror(error)
                         : error        ? NULL
                                 : written_check(buffer_text(&store->text), store->text.length);

    if (damage) {
        buffer_free(&store->text);
        journal_say(store->journal, ENTRY_STORE, LOG_WARNING,
                    "%s/" FILE_NAME " is damaged (%s), so the written values are unknown; %s",
                    store->folder.path, damage,
                    state_folder_set_aside(&store->folder, FILE_NAME).text);
    }
    bool no_folder = error && access(store->folder.path, F_OK) < 0 && errno == ENOENT;
    store->unread = error && error != ENOENT && !damage && !no_folder;
    store->retry_at = store->unread ? now + RETRY_AFTER : NEVER;
    return store->unread ? error : 0;
}

void store_init(struct store *store, struct journal *journal)
{
    *store = (struct store){.journal = journal, .folder.fd = -1, .retry_at = NEVER};
}

bool store_open(struct store *store, const char *path, usec now)
{
    snprintf(store->folder.path, sizeof store->folder.path, "%s", path);
    int error = load(store, now);
    if (error == EWOULDBLOCK)
        journal_say(store->journal, ENTRY_STORE, LOG_ERR,
                    "another daemon is using the state folder %s, and each would take the other's "
                    "written values; give each bus a state_dir of its own",
                    store->folder.path);
    else if (error)
        journal_say(store->journal, ENTRY_STORE, LOG_WARNING,
                    "cannot read %s/" FILE_NAME
                    ": %s; the written values are unknown until it can be",
                    store->folder.path, strerror(error));
    return error != EWOULDBLOCK;
}

void store_apply(struct store *store, struct table *table, usec now)
{
    if (store->unread && load(store, now) == 0)
        journal_say(store->journal, ENTRY_STORE, LOG_NOTICE,
                    "the written values could be read at last");
    written_apply(table, buffer_text(&store->text));
}

/* Brings `text` in line with the table. Returns false if memory ran out. */
static bool update_text(struct store *store, const struct table *table)
{
    struct buffer text = {0};

    written_format(&text, table, buffer_text(&store->text));
    /* A file that was never read may hold a value that is now wrong, so it counts as outdated. */
    store->outdated |= store->unread || text.failed ||
                       !written_includes(buffer_text(&text), buffer_text(&store->text));
    if (text.failed) {
        buffer_free(&text);
        return false;
    }
    store->unsaved |= !written_includes(buffer_text(&store->text), buffer_text(&text));
    buffer_free(&store->text);
    store->text = text;
    return true;
}

/* Renames an outdated file, so that after a restart its values are unknown rather than wrong. */
static void retire_file(struct store *store)
{
    if (store->folder.fd >= 0 &&
        (renameat(store->folder.fd, FILE_NAME, store->folder.fd, FILE_NAME ".outdated") == 0 ||
         errno == ENOENT) &&
        fsync(store->folder.fd) == 0)
        store->outdated = false;
}

static int save(struct store *store, const struct table *table)
{
    int error = update_text(store, table) ? 0 : ENOMEM;

    if (!error && !store->unsaved && !store->outdated)
        return 0;
    error = error ? error : state_folder_hold(&store->folder);
    if (store->unread)
        retire_file(store);
    store->unread = false;
    error = error ? error : state_folder_replace(&store->folder, FILE_NAME, &store->text);
    store->outdated &= error != 0;
    if (store->outdated)
        retire_file(store);
    return error;
}

void store_settle(struct store *store, struct table *table, usec now)
{
    bool failing = store->unsaved;

    if (!table->written_changed && now < store->retry_at)
        return;
    if (!table->written_changed && store->unread) {
        store_apply(store, table, now);
        return;
    }
    table->written_changed = false;
    int error = save(store, table);
    store->unsaved = error;
    store->failure[0] = '\0';
    store->retry_at = error ? now + RETRY_AFTER : NEVER;
    if (error)
        snprintf(store->failure, sizeof store->failure,
                 "cannot save the written values in %s: %s; a restart now would lose them",
                 store->folder.path, state_folder_error(error));
    if (error && !failing)
        journal_say(store->journal, ENTRY_STORE, LOG_ERR, "%s", store->failure);
    if (!error && failing)
        journal_say(store->journal, ENTRY_STORE, LOG_NOTICE, "the written values are saved again");
}

void store_close(struct store *store)
{
    file_close(&store->folder.fd);
    buffer_free(&store->text);
}
