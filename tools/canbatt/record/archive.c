/* Compresses, appends and syncs, and removes the oldest segments. */
#include "tools/canbatt/record/archive.h"

#include "os/files.h"
#include "tools/canbatt/files/gzip.h"
#include "tools/common/subcommand.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <unistd.h>

#define FILE_MODE 0640
#define FOLDER_MODE 0750
#define LINES_KEPT_MAX (512 * 1024)
#define SEGMENTS_LEAST 8

static int count_segments(struct archive *archive, struct segment_list *list)
{
    int error = folder_list(archive->folder, true, list);

    archive->size = 0;
    for (size_t i = 0; i < list->count; i++) {
        archive->size += list->names[i].size;
        if (list->names[i].number >= archive->next_number)
            archive->next_number = list->names[i].number + 1;
    }
    return error;
}

static bool take_folder(struct archive *archive)
{
    const char *path = archive->path;

    if (mkdir(path, FOLDER_MODE) == 0)
        file_sync_folder(path);
    else if (errno != EEXIST)
        return fail(false, "cannot make %s: %s", path, strerror(errno));
    archive->folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (archive->folder >= 0)
        archive->format_file = openat(archive->folder, FORMAT_FILE,
                                      O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, FILE_MODE);
    if (archive->format_file < 0)
        return fail(false, "cannot record in %s: %s", path, strerror(errno));
    int error = folder_set_lock(archive->format_file, LOCK_RECORDER, true);
    if (error)
        return fail(false, "cannot record in %s: %s", path,
                    error == EAGAIN || error == EACCES ? "another recorder has it"
                                                       : strerror(error));
    return folder_check_format(archive->format_file, path);
}

void archive_clear_watch(const struct archive *archive)
{
    char events[4096];

    while (read(archive->watch, events, sizeof events) > 0)
        continue;
}

bool archive_open(struct archive *archive, const char *path, uint64_t max_size)
{
    struct segment_list list;

    *archive = (struct archive){.path = path,
                                .max_size = max_size,
                                .folder = -1,
                                .format_file = -1,
                                .watch = -1,
                                .next_number = 1,
                                .notes = {.suffix = NOTES_SUFFIX, .fd = -1},
                                .frames = {.suffix = FRAMES_SUFFIX, .fd = -1}};
    if (!take_folder(archive))
        return false;
    /* Without a watch, a removal is seen at the next sync. */
    archive->watch = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
    if (archive->watch >= 0)
        inotify_add_watch(archive->watch, path, IN_DELETE | IN_MOVED_FROM | IN_MOVE_SELF);
    int error = count_segments(archive, &list);
    free(list.names);
    if (!error && !gzip_init(&archive->zlib, Z_BEST_COMPRESSION))
        error = ENOMEM;
    return !error || fail(false, "cannot record in %s: %s", path, strerror(error));
}

void archive_close(struct archive *archive)
{
    archive_end(archive);
    deflateEnd(&archive->zlib);
    buffer_free(&archive->packed);
    file_close(&archive->format_file);
    file_close(&archive->folder);
    file_close(&archive->watch);
}

bool archive_reopen(struct archive *archive)
{
    uint64_t next_number = archive->next_number;

    archive_close(archive);
    bool opened = archive_open(archive, archive->path, archive->max_size);
    if (archive->next_number < next_number)
        archive->next_number = next_number;
    return opened;
}

static bool leads_to(int folder, const char *name, int fd)
{
    struct stat named;
    struct stat held;

    /* Any other error is the disk's, which the next write reports. */
    if (fstatat(folder, name, &named, 0) < 0)
        return errno != ENOENT && errno != ENOTDIR;
    return fstat(fd, &held) < 0 || file_is_same(&named, &held);
}

static bool is_whole(const struct archive_file *file)
{
    struct stat status;

    return fstat(file->fd, &status) < 0 ||
           (status.st_nlink > 0 && (uint64_t)status.st_size >= file->size);
}

static bool is_in_place(const struct archive *archive, const struct archive_file *file)
{
    return file->fd < 0 ||
           (leads_to(archive->folder, segment_file(&archive->name, file->suffix).text, file->fd) &&
            is_whole(file));
}

bool archive_is_in_place(const struct archive *archive)
{
    return leads_to(AT_FDCWD, archive->path, archive->folder) &&
           leads_to(archive->folder, FORMAT_FILE, archive->format_file) &&
           is_in_place(archive, &archive->notes) && is_in_place(archive, &archive->frames);
}

bool archive_has_notes(const struct archive *archive)
{
    return archive->notes.fd >= 0 && is_whole(&archive->notes);
}

void archive_begin(struct archive *archive, usec wall)
{
    archive->name = segment_name_new(archive->next_number++, wall);
}

static void close_file(struct archive *archive, struct archive_file *file)
{
    if (file->fd >= 0)
        close(file->fd);
    if (file->fd >= 0 && file->size == 0)
        unlinkat(archive->folder, segment_file(&archive->name, file->suffix).text, 0);
    buffer_free(&file->lines);
    *file = (struct archive_file){.suffix = file->suffix, .fd = -1};
}

void archive_end(struct archive *archive)
{
    close_file(archive, &archive->notes);
    close_file(archive, &archive->frames);
}

static bool remove_file(const struct archive *archive, const struct segment_name *name,
                        const char *suffix)
{
    return unlinkat(archive->folder, segment_file(name, suffix).text, 0) == 0 || errno == ENOENT;
}

static int make_room(struct archive *archive, size_t size)
{
    struct segment_list list;

    if (archive->size + size <= archive->max_size)
        return 0;
    int error = count_segments(archive, &list);
    for (size_t i = 0; !error && i < list.count && archive->size + size > archive->max_size; i++) {
        const struct segment_name *name = &list.names[i];

        if (name->number == archive->name.number)
            continue;
        if (remove_file(archive, name, FRAMES_SUFFIX) && remove_file(archive, name, NOTES_SUFFIX))
            archive->size -= name->size;
        else
            error = errno;
    }
    free(list.names);
    return error;
}

/* Writes all or nothing, where the file system lets it. */
static int append(int fd, uint64_t end, const char *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = pwrite(fd, data + done, size - done, (off_t)(end + done));
        int error = errno;

        if (written >= 0)
            done += (size_t)written;
        else if (error != EINTR)
            return done > 0 && ftruncate(fd, (off_t)end) < 0 ? errno : error;
    }
    return 0;
}

static int write_format(const struct archive *archive)
{
    static const char line[] = FORMAT_LINE "\n";
    char first = '\0';

    if (pread(archive->format_file, &first, 1, 0) == 1 && first != '\0')
        return 0;
    int error = append(archive->format_file, 0, line, sizeof line - 1);
    return error ? error : fdatasync(archive->format_file) < 0 ? errno : 0;
}

static int create_file(struct archive *archive, struct archive_file *file)
{
    int error = write_format(archive);

    if (error)
        return error;
    file->fd = openat(archive->folder, segment_file(&archive->name, file->suffix).text,
                      O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
    archive->folder_unsynced = true;
    return file->fd < 0 ? errno : 0;
}

static int write_file(struct archive *archive, struct archive_file *file)
{
    struct buffer *packed = &archive->packed;

    if (file->lines.length == 0 && !file->lines.failed)
        return 0;
    packed->length = 0;
    if (!gzip_add_member(&archive->zlib, &file->lines, packed))
        return ENOMEM;
    int error = make_room(archive, packed->length);
    if (!error && file->fd < 0)
        error = create_file(archive, file);
    if (!error)
        error = append(file->fd, file->size, packed->data, packed->length);
    if (error)
        return error;
    file->size += packed->length;
    archive->size += packed->length;
    file->lines.length = 0;
    file->unsynced = true;
    return 0;
}

/* The notes go first: a reader can tell that frames are missing, but not that notes are. */
int archive_write(struct archive *archive)
{
    int error = write_file(archive, &archive->notes);

    return error ? error : write_file(archive, &archive->frames);
}

static int sync_file(struct archive_file *file)
{
    bool due = file->unsynced;

    file->unsynced = false;
    return due && fdatasync(file->fd) < 0 ? errno : 0;
}

int archive_sync(struct archive *archive)
{
    int error = archive_write(archive);

    if (!error)
        error = sync_file(&archive->notes);
    if (!error)
        error = sync_file(&archive->frames);
    /* Some file systems cannot sync a folder, and need not. */
    if (!error && archive->folder_unsynced && fsync(archive->folder) < 0 && errno != EINVAL)
        error = errno;
    archive->folder_unsynced = false;
    return error;
}

bool archive_wants_new_segment(const struct archive *archive)
{
    return archive->frames.size > archive->max_size / SEGMENTS_LEAST ||
           archive->notes.size > archive->max_size / 2;
}

bool archive_wants_write(const struct archive *archive)
{
    size_t kept = archive->notes.lines.length + archive->frames.lines.length;

    return kept > LINES_KEPT_MAX || kept > archive->max_size / 2;
}
