#include "daemon/announce.h"
#include "lib/state/written.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_NAME "written"
#define NEW_NAME "written.new"
#define RETRY_AFTER SECONDS(60)

/* 0 or an errno. */
static int read_file(int folder, struct buffer *text)
{
    int fd = openat(folder, FILE_NAME, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    int error = fd < 0 ? errno : 0;

    for (ssize_t size = 1; size > 0 && !error;) {
        char *room = buffer_reserve(text, 4096);

        size = room ? read(fd, room, 4096) : -1;
        error = size < 0 ? errno : text->length > WRITTEN_SIZE_MAX ? EFBIG : 0;
        text->length += size > 0 ? (size_t)size : 0;
    }
    if (fd >= 0)
        close(fd);
    return error;
}

static void set_aside(struct daemon *daemon, int folder, const char *cause)
{
    char name[32];
    unsigned number = 0;

    do
        snprintf(name, sizeof name, FILE_NAME ".damaged-%u", ++number);
    while (faccessat(folder, name, F_OK, 0) == 0);
    bool moved = renameat(folder, FILE_NAME, folder, name) == 0;
    announce(daemon, TOPIC_STORE, LOG_WARNING,
             "%s/" FILE_NAME " is damaged (%s), so the written values are unknown; %s%s",
             daemon->store.folder, cause, moved ? "it is set aside as " : "it cannot be set aside",
             moved ? name : "");
}

void store_load(struct daemon *daemon)
{
    struct store *store = &daemon->store;

    store->retry_at = NEVER;
    snprintf(store->folder, sizeof store->folder, "%s", daemon->config->state_dir);
    int folder = open(store->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) {
        if (errno != ENOENT)
            announce(daemon, TOPIC_STORE, LOG_WARNING, "cannot open %s: %s", store->folder,
                     strerror(errno));
        return;
    }
    int error = read_file(folder, &store->text);
    const char *damage =
        error ? strerror(error) : written_check(buffer_text(&store->text), store->text.length);
    if (damage)
        buffer_free(&store->text);
    if (damage && error != ENOENT)
        set_aside(daemon, folder, damage);
    close(folder);
}

void store_apply(struct daemon *daemon)
{
    written_apply(daemon->node.table, buffer_text(&daemon->store.text));
}

static bool write_all(int fd, const char *data, size_t size)
{
    for (ssize_t done = 0; size > 0; data += done, size -= (size_t)done) {
        done = write(fd, data, size);
        if (done < 0)
            return false;
    }
    return true;
}

/* A power cut at any point leaves either the old file or the new one. 0 or an errno. */
static int replace_file(int folder, const struct buffer *text)
{
    int fd = openat(folder, NEW_NAME, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    bool done = fd >= 0 && write_all(fd, text->data, text->length) && fsync(fd) == 0 &&
                renameat(folder, NEW_NAME, folder, FILE_NAME) == 0 && fsync(folder) == 0;
    int error = done ? 0 : errno;

    if (fd >= 0)
        close(fd);
    if (!done)
        unlinkat(folder, NEW_NAME, 0);
    return error;
}

static int save(struct store *store, const struct table *table)
{
    struct buffer text = {0};

    written_format(&text, table, buffer_text(&store->text));
    if (text.failed) {
        buffer_free(&text);
        return ENOMEM;
    }
    bool outdates = !written_includes(buffer_text(&text), buffer_text(&store->text));
    buffer_free(&store->text);
    store->text = text;
    if (mkdir(store->folder, 0755) < 0 && errno != EEXIST)
        return errno;
    int folder = open(store->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return errno;
    int error = replace_file(folder, &text);
    /* After a restart, no value is better than one that is wrong. */
    if (error && outdates)
        renameat(folder, FILE_NAME, folder, FILE_NAME ".outdated");
    close(folder);
    return error;
}

void store_settle(struct daemon *daemon)
{
    struct store *store = &daemon->store;
    bool failing = store->retry_at != NEVER;

    if (!daemon->node.written_changed && daemon->now < store->retry_at)
        return;
    daemon->node.written_changed = false;
    int error = save(store, daemon->node.table);
    store->retry_at = error ? daemon->now + RETRY_AFTER : NEVER;
    if (error)
        snprintf(store->failure, sizeof store->failure,
                 "cannot save the written values in %s: %s; a restart now would lose them",
                 store->folder, strerror(error));
    if (error && !failing)
        announce(daemon, TOPIC_STORE, LOG_ERR, "%s", store->failure);
    if (!error && failing)
        announce(daemon, TOPIC_STORE, LOG_NOTICE, "the written values are saved again");
}

void store_close(struct store *store)
{
    buffer_free(&store->text);
}
