/* Works on the state folder through one descriptor. */
#include "daemon/store/state_folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>

#define READ_TRIES 3
#define FILE_NAME_SIZE 48

int state_folder_hold(struct state_folder *folder)
{
    struct stat named;
    struct stat held;

    if (folder->fd >= 0 && stat(folder->path, &named) == 0 && fstat(folder->fd, &held) == 0 &&
        file_is_same(&named, &held))
        return 0;
    if (mkdir(folder->path, 0755) == 0)
        file_sync_folder(folder->path);
    else if (errno != EEXIST)
        return errno;
    int fd = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return errno;
    if (flock(fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return file_close_with(fd, EWOULDBLOCK);
    file_close(&folder->fd);
    folder->fd = fd;
    return 0;
}

static int read_once(struct state_folder *folder, const char *name, struct buffer *text,
                     size_t most)
{
    int error = state_folder_hold(folder);

    if (error)
        return error;
    int fd = openat(folder->fd, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    return file_close_with(fd, fd < 0 ? errno : file_read_all(fd, text, most));
}

int state_folder_read(struct state_folder *folder, const char *name, struct buffer *text,
                      size_t most)
{
    int error = EIO;

    buffer_free(text);
    for (int tries = 0; tries < READ_TRIES && error && error != ENOENT; tries++) {
        error = read_once(folder, name, text, most);
        if (error)
            buffer_free(text);
    }
    return error;
}

int state_folder_replace(const struct state_folder *folder, const char *name,
                         const struct buffer *text)
{
    char draft[FILE_NAME_SIZE];

    snprintf(draft, sizeof draft, "%s.new", name);
    int fd = openat(folder->fd, draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    int error = fd < 0 ? errno : file_write_all(fd, text->data, text->length);
    if (!error && (fsync(fd) < 0 || renameat(folder->fd, draft, folder->fd, name) < 0 ||
                   fsync(folder->fd) < 0))
        error = errno;
    file_close(&fd);
    if (error)
        unlinkat(folder->fd, draft, 0);
    return error;
}

struct aside state_folder_set_aside(const struct state_folder *folder, const char *name)
{
    struct aside aside = {"it cannot be set aside"};
    char other[FILE_NAME_SIZE];
    unsigned number = 0;

    do
        snprintf(other, sizeof other, "%s.damaged-%u", name, ++number);
    while (faccessat(folder->fd, other, F_OK, 0) == 0);
    if (renameat(folder->fd, name, folder->fd, other) == 0)
        snprintf(aside.text, sizeof aside.text, "it is set aside as %s", other);
    return aside;
}

const char *state_folder_error(int error)
{
    return error == EWOULDBLOCK ? "another daemon is using it" : strerror(error);
}
