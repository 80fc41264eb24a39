/* Connects to Unix sockets and listens on them. */
#include "os/unix_socket.h"

#include "os/files.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

/* Fills in the address of `path`, and returns a new socket to use it with. */
static int open_for(struct sockaddr_un *address, const char *path, int type)
{
    if (!*path || strlen(path) > UNIX_SOCKET_PATH_MAX)
        return *path ? -ENAMETOOLONG : -ENOENT;
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    memcpy(address->sun_path, path, strlen(path));
    int fd = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);
    return fd < 0 ? -errno : fd;
}

int unix_socket_connect(const char *path, int type, usec timeout)
{
    struct timeval limit = {.tv_sec = timeout / SECONDS(1), .tv_usec = timeout % SECONDS(1)};
    struct sockaddr_un address;
    int fd = open_for(&address, path, type);

    if (fd >= 0 && (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) < 0 ||
                    connect(fd, (struct sockaddr *)&address, sizeof address) < 0))
        return file_close_with(fd, -errno);
    return fd;
}

static int remove_if_dead(const char *path, int type)
{
    struct stat status;

    if (lstat(path, &status) < 0)
        return 0;
    if (!S_ISSOCK(status.st_mode))
        return -ENOTSOCK;
    int probe = unix_socket_connect(path, type | SOCK_NONBLOCK, 0);
    if (probe == -ECONNREFUSED)
        return unlink(path) < 0 ? -errno : 0;
    if (probe >= 0)
        return file_close_with(probe, -EADDRINUSE);
    return probe == -EAGAIN ? -EADDRINUSE : probe;
}

int unix_socket_listen(const char *path, int type)
{
    struct sockaddr_un address;
    int error = remove_if_dead(path, type);
    int fd = error ? error : open_for(&address, path, type);

    if (fd >= 0 &&
        (bind(fd, (struct sockaddr *)&address, sizeof address) < 0 || listen(fd, SOMAXCONN) < 0))
        return file_close_with(fd, -errno);
    return fd;
}
