/* Exchanges lines with the daemon's socket. A failure is a negative errno; nothing is printed. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/base/usec.h"

/* A zeroed connection is closed. */
struct connection {
    struct buffer input;
    size_t taken; /* bytes of `input` that were handed out as lines */
    int fd;
    bool open;
};

int connection_open(struct connection *connection, const char *path, usec deadline);
void connection_close(struct connection *connection);

/* Sends the request and its newline. A daemon that has hung up is no failure here, since it may
 * have said why: the next read tells. */
int connection_send(struct connection *connection, const char *request);

/* Reads the next line, without its newline; it is valid until the next call. Returns -ETIMEDOUT at
 * the deadline, which may be past or NEVER, and -ECONNRESET once the daemon has hung up. */
int connection_read(struct connection *connection, usec deadline, const char **line);

/* Puts a failure of these functions into plain words. */
const char *connection_error(int error);
