/* Replaces the file of metrics, and links to it from the collector's folder. */
#include "tools/canbatt/metrics/textfile.h"

#include "os/files.h"
#include "tools/common/subcommand.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Returns 0 or an errno. The collector reads only *.prom, so it never sees the temporary file.
 * There is no fsync: the file is rewritten every few seconds, and is worthless after a power cut.
 */
static int replace(const char *path, struct buffer *text)
{
    char temporary[PATH_MAX];

    if (text->failed)
        return ENOMEM;
    if (snprintf(temporary, sizeof temporary, "%s.XXXXXX", path) >= (int)sizeof temporary)
        return ENAMETOOLONG;
    int fd = mkstemp(temporary);
    if (fd < 0)
        return errno;
    int error = fchmod(fd, 0644) < 0 ? errno : file_write_all(fd, text->data, text->length);
    if (close(fd) < 0 && !error)
        error = errno;
    if (!error && rename(temporary, path) < 0)
        error = errno;
    if (error)
        unlink(temporary);
    return error;
}

bool textfile_remove(const char *path)
{
    struct stat file;

    return lstat(path, &file) < 0 || !S_ISREG(file.st_mode) || unlink(path) == 0;
}

bool textfile_write(const char *path, struct buffer *text)
{
    struct stat file;

    if (lstat(path, &file) == 0 && !S_ISREG(file.st_mode))
        return fail(false, "%s is not a regular file, so it is not replaced", path);
    int error = replace(path, text);
    if (!error)
        return true;
    /* The old file is removed, because its numbers would pass for current ones. */
    bool gone = textfile_remove(path);
    return fail(false, "cannot write %s: %s%s", path, strerror(error),
                gone ? "" : "; its old values are still there");
}

/* Gives the absolute path of a file that need not exist, with no link among its folders. Returns 0
 * or an errno. */
static int resolve(char out[PATH_MAX], const char *path)
{
    const char *slash = strrchr(path, '/');
    char copy[PATH_MAX];
    char folder[PATH_MAX];

    if (snprintf(copy, sizeof copy, "%s", path) >= PATH_MAX)
        return ENAMETOOLONG;
    if (!realpath(dirname(copy), folder))
        return errno;
    int length =
        snprintf(out, PATH_MAX, "%s/%s", folder[1] ? folder : "", slash ? slash + 1 : path);
    return length < PATH_MAX ? 0 : ENAMETOOLONG;
}

/* A relative link also works for a collector in a container that has our root mounted somewhere. */
static void add_way(struct buffer *out, const char *from, const char *to)
{
    for (const char *at = from; (at = strchr(at + 1, '/'));)
        buffer_add_text(out, "../");
    buffer_add_text(out, to + 1);
}

/* In a sticky folder, the kernel lets others follow only the links of the folder's owner. This
 * needs a privilege, and is harmless to miss elsewhere. */
static bool give_to_folder_owner(const char *link)
{
    char copy[PATH_MAX];
    struct stat folder;

    snprintf(copy, sizeof copy, "%s", link);
    return stat(dirname(copy), &folder) == 0 && lchown(link, folder.st_uid, folder.st_gid) == 0;
}

/* Returns 0 or an errno. */
static int place_link(const char *link, const char *way)
{
    char present[PATH_MAX] = "";

    if (readlink(link, present, sizeof present - 1) > 0 && strcmp(present, way) == 0)
        return 0;
    if ((unlink(link) < 0 && errno != ENOENT) || symlink(way, link) < 0)
        return errno;
    give_to_folder_owner(link);
    return 0;
}

bool textfile_link(const char *link, const char *path)
{
    char from[PATH_MAX] = "";
    char to[PATH_MAX] = "";
    struct buffer way = {0};
    struct stat file;

    if (lstat(link, &file) == 0 && !S_ISREG(file.st_mode) && !S_ISLNK(file.st_mode))
        return fail(false, "%s is neither a regular file nor a link, so it is not replaced", link);
    int error = resolve(from, link);
    if (!error)
        error = resolve(to, path);
    if (!error && strcmp(from, to) != 0) {
        add_way(&way, from, to);
        error = way.failed ? ENOMEM : place_link(from, buffer_text(&way));
    }
    buffer_free(&way);
    return !error || fail(false, "cannot link %s to %s: %s", link, path, strerror(error));
}

bool textfile_is_linked(const char *link, const char *path)
{
    struct stat linked;
    struct stat file;

    /* The collector's folder may be closed to us now that we have no privilege. */
    bool right = stat(link, &linked) < 0 ? errno == EACCES
                                         : stat(path, &file) == 0 && file_is_same(&file, &linked);
    return right || fail(false, "%s no longer leads to %s", link, path);
}
