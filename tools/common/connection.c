/* Connects to the daemon's socket, sends requests and cuts what comes back into lines. */
#include "tools/common/connection.h"

#include "os/unix_socket.h"
#include "tools/common/timeout.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#define READ_SIZE (16 * 1024)
#define LINE_LENGTH_MAX (32 * 1024 * 1024)

int connection_open(struct connection *connection, const char *path, usec deadline)
{
    connection_close(connection);
    int fd =
        unix_socket_connect(path, SOCK_STREAM, latest(deadline - clock_now(), MILLISECONDS(10)));
    if (fd < 0)
        return fd == -EAGAIN ? -ETIMEDOUT : fd;
    connection->fd = fd;
    connection->open = true;
    return 0;
}

void connection_close(struct connection *connection)
{
    if (connection->open)
        close(connection->fd);
    buffer_free(&connection->input);
    *connection = (struct connection){0};
}

int connection_send(struct connection *connection, const char *request)
{
    struct buffer line = {0};

    buffer_printf(&line, "%s\n", request);
    int error = line.failed ? -ENOMEM : 0;
    while (!error && line.length > 0) {
        ssize_t sent = send(connection->fd, line.data, line.length, MSG_NOSIGNAL);

        if (sent >= 0)
            buffer_consume(&line, (size_t)sent);
        else if (errno == EPIPE || errno == ECONNRESET)
            break;
        else if (errno != EINTR)
            error = errno == EAGAIN ? -ETIMEDOUT : -errno;
    }
    buffer_free(&line);
    return error;
}

static int read_more(struct connection *connection, usec deadline)
{
    struct pollfd wait = {.fd = connection->fd, .events = POLLIN};

    buffer_consume(&connection->input, connection->taken);
    connection->taken = 0;
    if (connection->input.length > LINE_LENGTH_MAX)
        return -EPROTO;
    char *room = buffer_reserve(&connection->input, READ_SIZE);
    if (!room)
        return -ENOMEM;
    /* A caller that polls by itself gives a deadline of 0 or less, which saves a system call. */
    if (deadline > 0 && poll(&wait, 1, milliseconds_until(deadline)) < 0)
        return errno == EINTR ? 0 : -errno;
    ssize_t size = recv(connection->fd, room, READ_SIZE, MSG_DONTWAIT);
    if (size < 0)
        return errno == EAGAIN ? -ETIMEDOUT : -errno;
    connection->input.length += (size_t)size;
    return size > 0 ? 0 : -ECONNRESET;
}

int connection_read(struct connection *connection, usec deadline, const char **line)
{
    for (size_t searched = 0;;) {
        size_t waiting = connection->input.length - connection->taken;

        if (waiting > searched) {
            char *start = connection->input.data + connection->taken;
            char *end = memchr(start + searched, '\n', waiting - searched);

            if (end) {
                *end = '\0';
                *line = start;
                connection->taken += (size_t)(end - start) + 1;
                return 0;
            }
        }
        searched = waiting;
        int error = read_more(connection, deadline);
        if (error)
            return error;
    }
}

const char *connection_error(int error)
{
    switch (-error) {
    case ENOENT:
        return "there is no such socket; is canbattd running?";
    case ECONNREFUSED:
        return "nothing listens there; is canbattd running?";
    case ETIMEDOUT:
        return "it did not answer in time";
    case ECONNRESET:
        return "the connection was lost";
    case EPROTO:
        return "what answers does not speak canbatt's protocol";
    default:
        return strerror(-error);
    }
}
