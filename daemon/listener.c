#include "daemon/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#define LOCK_TRIES 100

static bool cannot(struct problem *problem, const char *what, const char *path)
{
    return refuse(problem, ERROR_BUSY, "cannot %s %s: %s", what, path, strerror(errno));
}

static bool remove_if_dead(const struct sockaddr_un *address, struct problem *problem)
{
    const char *path = address->sun_path;
    struct stat status;

    if (lstat(path, &status) < 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return refuse(problem, ERROR_BUSY, "%s exists, and is not a socket", path);
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (probe < 0)
        return cannot(problem, "probe", path);
    int error = connect(probe, (const struct sockaddr *)address, sizeof *address) < 0 ? errno : 0;
    close(probe);
    if (error == 0 || error == EAGAIN)
        return refuse(problem, ERROR_BUSY, "another daemon is already listening on %s", path);
    errno = error;
    return (error == ECONNREFUSED && unlink(path) == 0) || cannot(problem, "replace", path);
}

/* Keeps two daemons that start together from both finding the socket dead. Anyone who can read the
 * folder can hold this lock, so it is not waited for long. */
static int lock_folder(const struct sockaddr_un *address)
{
    struct sockaddr_un copy = *address;
    const char *folder = dirname(copy.sun_path);

    mkdir(folder, 0755);
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int i = 0; fd >= 0 && i < LOCK_TRIES && flock(fd, LOCK_EX | LOCK_NB) < 0; i++)
        usleep(10000);
    return fd;
}

static int bind_path(const char *path, struct problem *problem)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    /* Anyone may read; writing goes by the peer's credentials. */
    mode_t mask = umask(0);
    int lock = lock_folder(&address);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    umask(0111);
    bool listening = remove_if_dead(&address, problem) &&
                     ((fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof address) == 0 &&
                       listen(fd, SOMAXCONN) == 0) ||
                      cannot(problem, "listen on", path));
    umask(mask);
    if (lock >= 0)
        close(lock);
    if (!listening && fd >= 0)
        close(fd);
    return listening ? fd : -1;
}

int listener_open(const char *path, bool *inherited, struct problem *problem)
{
    int fd = SD_LISTEN_FDS_START;

    *inherited = sd_listen_fds(true) > 0;
    if (!*inherited)
        return bind_path(path, problem);
    if (sd_is_socket_unix(fd, SOCK_STREAM, true, NULL, 0) > 0 &&
        fcntl(fd, F_SETFL, O_NONBLOCK) == 0)
        return fd;
    problem_set(problem, ERROR_BUSY, "what systemd passed is not a listening Unix stream socket");
    return -1;
}
