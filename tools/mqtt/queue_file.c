/* Opens the queue file, decides when to write it, and writes so that a power cut does no harm. */
#include "tools/mqtt/queue_file.h"

#include "os/clock.h"
#include "os/files.h"
#include "tools/common/subcommand.h"
#include "tools/mqtt/allowance.h"
#include "tools/mqtt/records.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* An event that the broker acknowledges in this time never reaches the flash, unless the next run
 * must know of it, as unended.h says. */
#define NEWS_DELAY SECONDS(1)
/* A late mark only makes some events come twice after a power cut. */
#define MARK_DELAY SECONDS(30)
/* These keep an alarm that comes and goes for weeks from wearing out the flash. */
#define WRITES_IN_A_ROW 30
#define WRITE_PERIOD SECONDS(30)
#define LINE_OVERHEAD 40
/* This is more than the longest --queue can make it. */
#define FILE_SIZE_MAX (256 * 1024 * 1024)

/* A power cut at any point leaves either the old file or the new one. Returns 0 or an errno. */
static int replace_file(struct queue_file *file, const struct buffer *text)
{
    char new_path[PATH_MAX + sizeof ".new"];

    snprintf(new_path, sizeof new_path, "%s.new", file->path);
    int fd = open(new_path, O_WRONLY | O_APPEND | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (fd < 0)
        return errno;
    flock(fd, LOCK_EX | LOCK_NB);
    int error = records_write(fd, text);
    if (!error && rename(new_path, file->path) < 0)
        error = errno;
    if (error) {
        unlink(new_path);
        return file_close_with(fd, error);
    }
    file_close(&file->fd);
    file->fd = fd;
    return file_sync_folder(file->path);
}

static void do_without(struct queue_file *file, const char *cause)
{
    complain("warning: %s is left as it is, and events are kept only in memory: %s", file->path,
             cause);
    file->path = NULL;
}

/* Notes that the file now holds the outbox's events and topics. */
static void note_held(struct queue_file *file)
{
    file->end = event_queue_end(&file->outbox->events);
    file->unended_revision = file->outbox->events.unended.revision;
    buffer_clear(&file->topics);
    queue_format_topics(&file->topics, file->outbox);
    file->news_since = file->mark_since = NEVER;
}

static void load(struct queue_file *file, off_t size)
{
    struct event_queue *events = &file->outbox->events;
    struct buffer content = {0};
    int error = size > FILE_SIZE_MAX ? EFBIG : file_read_all(file->fd, &content, FILE_SIZE_MAX);
    bool intact = true;

    file->size = content.length;
    if (error)
        event_queue_note_damage(events, 1);
    const char *unusable =
        error ? strerror(error) : queue_format_read(&content, file->outbox, &file->mark, &intact);
    buffer_free(&content);
    if (unusable)
        do_without(file, unusable);
    else if (!intact)
        complain("warning: %s was cut short or is damaged; its sound lines are used", file->path);
    if (json_array_size(events->texts) > 0)
        complain("%zu events from an earlier run wait for the broker",
                 json_array_size(events->texts));
    file->needs_replacing = !intact || file->size == 0;
    events->own = event_queue_end(events);
    note_held(file);
}

/* Returns what is wrong with the path for good, or NULL. */
static const char *open_locked(struct queue_file *file, struct stat *status)
{
    file->fd = open(file->path, O_RDWR | O_APPEND | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0600);
    if (file->fd < 0) {
        file->error = errno;
        return errno == ENOSPC || errno == EDQUOT || errno == EROFS || errno == EIO
                   ? NULL
                   : strerror(errno);
    }
    if (fstat(file->fd, status) < 0 || !S_ISREG(status->st_mode))
        return "it is not a regular file";
    if (flock(file->fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return "another bridge is using it";
    return NULL;
}

static void complain_of_writing(const struct queue_file *file)
{
    complain("cannot write %s: %s; a power cut now would lose events", file->path,
             strerror(file->error));
}

bool queue_file_open(struct queue_file *file, const char *path, struct outbox *outbox)
{
    struct stat status = {0};

    *file = (struct queue_file){.outbox = outbox,
                                .path = path,
                                .fd = -1,
                                .needs_replacing = true,
                                .news_since = NEVER,
                                .mark_since = NEVER,
                                .allowed_at = LONG_AGO};
    if (!path)
        return true;
    const char *mistake = open_locked(file, &status);
    if (mistake) {
        file->path = NULL;
        return fail(false, "--queue-file %s: %s", path, mistake);
    }
    if (file->fd >= 0)
        load(file, status.st_size);
    else if (access(path, F_OK) == 0)
        do_without(file, strerror(file->error));
    else
        complain_of_writing(file);
    return true;
}

static bool lacks_events(const struct queue_file *file)
{
    const struct event_queue *events = &file->outbox->events;

    return json_array_size(events->texts) > 0 && event_queue_end(events) > file->end;
}

static bool lacks_unended(const struct queue_file *file)
{
    return file->unended_revision != file->outbox->events.unended.revision;
}

static bool lacks_topics(struct queue_file *file)
{
    struct buffer line = {0};

    if (file->revision == file->outbox->revision)
        return false;
    queue_format_topics(&line, file->outbox);
    if (strcmp(buffer_text(&line), buffer_text(&file->topics)) == 0)
        file->revision = file->outbox->revision;
    buffer_free(&line);
    return file->revision != file->outbox->revision;
}

static bool lacks_news(struct queue_file *file)
{
    return lacks_events(file) || lacks_topics(file) || lacks_unended(file);
}

/* Events that came and went without being written leave the mark as good as it was. */
static bool mark_is_behind(const struct queue_file *file)
{
    const struct event_queue *events = &file->outbox->events;

    return events->lost != file->mark.lost ||
           (events->first > file->mark.first && file->end > file->mark.first);
}

static bool is_mostly_outdated(const struct queue_file *file)
{
    const struct event_queue *events = &file->outbox->events;
    size_t needed =
        events->bytes + json_array_size(events->texts) * LINE_OVERHEAD + file->topics.length;

    return file->size > 2 * needed + OUTDATED_BYTES_ALLOWED;
}

static void save(struct queue_file *file)
{
    const struct event_queue *events = &file->outbox->events;
    bool whole = file->needs_replacing || is_mostly_outdated(file);
    int error_before = file->error;
    struct buffer text = {0};

    queue_format_events(&text, events, whole ? 0 : file->end, whole);
    if (whole || lacks_unended(file))
        queue_format_unended(&text, &events->unended);
    if (whole || lacks_topics(file))
        queue_format_topics(&text, file->outbox);
    file->error = whole ? replace_file(file, &text) : records_write(file->fd, &text);
    file->needs_replacing = file->error != 0;
    if (!file->error) {
        file->size = text.length + (whole ? 0 : file->size);
        file->mark = (struct queue_mark){events->first, events->lost};
        note_held(file);
    }
    if (file->error && file->error != error_before)
        complain_of_writing(file);
    if (!file->error && error_before)
        complain("%s can be written again", file->path);
    buffer_free(&text);
}

static usec after(usec since, usec delay)
{
    return since == NEVER ? NEVER : since + delay;
}

static usec write_due(struct queue_file *file, bool connected, usec now)
{
    bool drained = event_queue_undelivered(&file->outbox->events) == 0;
    bool may_wait = connected && !lacks_unended(file);

    file->news_since = lacks_news(file) ? earliest(file->news_since, now) : NEVER;
    file->mark_since = mark_is_behind(file) ? earliest(file->mark_since, now) : NEVER;
    return latest(earliest(after(file->news_since, may_wait ? NEWS_DELAY : 0),
                           after(file->mark_since, drained ? 0 : MARK_DELAY)),
                  file->allowed_at);
}

usec queue_file_step(struct queue_file *file, bool connected)
{
    if (!file->path || (file->news_since == NEVER && file->mark_since == NEVER &&
                        !lacks_news(file) && !mark_is_behind(file)))
        return NEVER;
    usec now = clock_now();
    usec due = write_due(file, connected, now);
    if (now < due)
        return due;
    save(file);
    file->allowed_at =
        allowance_spend(file->allowed_at, now, WRITE_PERIOD, file->error ? 1 : WRITES_IN_A_ROW);
    return write_due(file, connected, now);
}

void queue_file_outdate(struct queue_file *file)
{
    file->needs_replacing = true;
    file->end = file->outbox->events.first;
}

bool queue_file_save(struct queue_file *file)
{
    if (file->path && !outbox_failed(file->outbox) && write_due(file, false, clock_now()) != NEVER)
        save(file);
    return file->path && !lacks_events(file);
}

void queue_file_close(struct queue_file *file)
{
    file_close(&file->fd);
    buffer_free(&file->topics);
}
