/* Writes to a temporary file, and then gives that its name. */
#include "tools/canbatt/files/whole_file.h"

#include "os/files.h"
#include "tools/common/subcommand.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define SUFFIX_ROOM 16
#define BACKUPS_MAX 9999

struct destination {
    char path[PATH_MAX]; /* with links followed */
    char backup[PATH_MAX + SUFFIX_ROOM];
    struct stat old;
    bool exists;
};

static bool cannot_write(const char *path, int error)
{
    return fail(false, "cannot write %s: %s", path, strerror(error));
}

static bool find_destination(struct destination *to, const char *path)
{
    char copy[PATH_MAX];

    to->exists = stat(path, &to->old) == 0;
    if (!to->exists && (errno != ENOENT || !*path))
        return cannot_write(path, errno);
    if (to->exists && !S_ISREG(to->old.st_mode))
        return fail(false, "%s is not a regular file, so it is not replaced", path);
    if (!to->exists || !realpath(path, to->path))
        snprintf(to->path, sizeof to->path, "%s", path);
    memcpy(copy, to->path, sizeof copy);
    return access(dirname(copy), W_OK | X_OK) == 0 || cannot_write(path, errno);
}

bool whole_file_check(const char *path)
{
    struct destination to = {0};

    return find_destination(&to, path);
}

/* This and the next two return 0 or an errno. */
static int fill(int fd, const struct destination *to, const struct buffer *content)
{
    int error = file_write_all(fd, content->data, content->length);

    if (error)
        return error;
    /* Only root may give a file away, and a memory stick's FAT has no modes. */
    if (to->exists && fchown(fd, to->old.st_uid, to->old.st_gid) < 0 && errno != EPERM)
        return errno;
    if (fchmod(fd, to->exists ? to->old.st_mode & 0777 : 0644) < 0 && errno != EPERM)
        return errno;
    return fsync(fd) < 0 ? errno : 0;
}

/* A second link leaves no moment without the file. Where there are no links, it is renamed. */
static int keep_old(struct destination *to)
{
    struct stat taken;

    for (unsigned number = 1; number <= BACKUPS_MAX; number++) {
        snprintf(to->backup, sizeof to->backup, "%s.~%u~", to->path, number);
        if (lstat(to->backup, &taken) == 0)
            continue;
        if (link(to->path, to->backup) == 0)
            return 0;
        return errno != EEXIST && rename(to->path, to->backup) == 0 ? 0 : errno;
    }
    return EEXIST;
}

static int replace(struct destination *to, const struct buffer *content)
{
    char temporary[PATH_MAX + SUFFIX_ROOM];

    snprintf(temporary, sizeof temporary, "%s.XXXXXX", to->path);
    int fd = mkostemp(temporary, O_CLOEXEC);
    if (fd < 0)
        return errno;
    int error = fill(fd, to, content);
    if (close(fd) < 0 && !error)
        error = errno;
    if (!error && to->exists)
        error = keep_old(to);
    if (!error && rename(temporary, to->path) < 0)
        error = errno;
    if (error)
        unlink(temporary);
    return error;
}

bool whole_file_write(const char *path, const struct buffer *content)
{
    struct destination to = {0};
    sigset_t all;
    sigset_t before;

    if (!find_destination(&to, path))
        return false;
    /* No signal may leave the temporary file behind. */
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    int error = content->failed ? ENOMEM : replace(&to, content);
    signal(SIGXFSZ, SIG_IGN); /* It is pending if the file passed a size limit. */
    sigprocmask(SIG_SETMASK, &before, NULL);
    if (error)
        return cannot_write(path, error);
    file_sync_folder(to.path);
    if (to.exists)
        complain("the earlier file is kept as %s", to.backup);
    return true;
}
