/* Repeats a read or a write until all is done, syncs a file's folder, and closes descriptors. */
#include "os/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#define READ_SIZE 4096

int file_read_all(int fd, struct buffer *content, size_t most)
{
    while (content->length <= most) {
        char *room = buffer_reserve(content, READ_SIZE);

        if (!room)
            return ENOMEM;
        ssize_t size = read(fd, room, READ_SIZE);
        if (size <= 0)
            return size < 0 ? errno : 0;
        content->length += (size_t)size;
    }
    return EFBIG;
}

int file_write_all(int fd, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(fd, (const char *)data + done, size - done);

        if (written >= 0)
            done += (size_t)written;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

int file_sync_folder(const char *path)
{
    char copy[PATH_MAX];

    snprintf(copy, sizeof copy, "%s", path);
    int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return file_close_with(folder, folder < 0 || fsync(folder) < 0 ? errno : 0);
}

int file_close_with(int fd, int result)
{
    if (fd >= 0)
        close(fd);
    return result;
}

void file_close(int *fd)
{
    *fd = file_close_with(*fd, -1);
}
