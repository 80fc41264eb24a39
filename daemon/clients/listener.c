/* Takes systemd's socket or else binds one, and turns its clients away after a failed start. */
#include "daemon/clients/listener.h"

#include "lib/protocol/replies.h"
#include "os/files.h"
#include "os/unix_socket.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/file.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#define LOCK_TRIES 100

/* Keeps two daemons that start together from both finding the socket dead. Anyone who can read the
 * folder can hold this lock, so it is not waited for long. */
static int lock_folder(const char *path)
{
    char copy[UNIX_SOCKET_PATH_MAX + 1];

    snprintf(copy, sizeof copy, "%s", path);
    const char *folder = dirname(copy);
    mkdir(folder, 0755);
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int i = 0; fd >= 0 && i < LOCK_TRIES && flock(fd, LOCK_EX | LOCK_NB) < 0; i++)
        usleep(10000);
    return fd;
}

int listener_bind(const char *path, struct problem *problem)
{
    /* Anyone may read; writing goes by the peer's credentials. */
    mode_t mask = umask(0);
    int lock = lock_folder(path);

    umask(0111);
    int fd = unix_socket_listen(path, SOCK_STREAM | SOCK_NONBLOCK);
    umask(mask);
    file_close(&lock);
    if (fd == -EADDRINUSE)
        problem_set(problem, ERROR_BUSY, "another daemon is already listening on %s", path);
    else if (fd == -ENOTSOCK)
        problem_set(problem, ERROR_BUSY, "%s exists, and is not a socket", path);
    else if (fd < 0)
        problem_set(problem, ERROR_BUSY, "cannot listen on %s: %s", path, strerror(-fd));
    return fd;
}

int listener_inherit(struct problem *problem)
{
    int fd = SD_LISTEN_FDS_START;

    if (sd_is_socket_unix(fd, SOCK_STREAM, true, NULL, 0) > 0 &&
        fcntl(fd, F_SETFL, O_NONBLOCK) == 0)
        return fd;
    problem_set(problem, ERROR_BUSY, "what systemd passed is not a listening Unix stream socket");
    return -1;
}

void listener_turn_away(const struct problem *cause)
{
    struct problem problem;
    struct buffer line = {0};
    int listener = sd_listen_fds(true) > 0 ? listener_inherit(&problem) : -1;

    if (listener < 0)
        return;
    problem_set(&problem, ERROR_CANNOT_START, "canbattd cannot start: %s", cause->message);
    reply_problem(&line, &problem);
    for (int count = 0; count < SOMAXCONN && !line.failed; count++) {
        int client = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);

        if (client < 0)
            break;
        send(client, line.data, line.length, MSG_NOSIGNAL);
        close(client);
    }
    buffer_free(&line);
}
