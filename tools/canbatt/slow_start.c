/* Notices a daemon that is long in starting. */
#include "tools/canbatt/slow_start.h"

#include "tools/common/subcommand.h"
#include "tools/common/timeout.h"

#include <poll.h>
#include <sys/socket.h>

/* systemd starts the daemon again after 3 s, and one with a bad configuration then says so itself.
 */
#define NOTICE_AFTER SECONDS(4)

static bool is_held_by_systemd(int fd)
{
    struct ucred peer = {0};
    socklen_t size = sizeof peer;

    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.pid == 1;
}

void slow_start_notice(const struct connection *connection, const char *instance_suffix,
                       usec deadline)
{
    struct pollfd answer = {.fd = connection->fd, .events = POLLIN};
    usec due = clock_now() + NOTICE_AFTER;

    if (due < deadline && is_held_by_systemd(connection->fd) &&
        poll(&answer, 1, milliseconds_until(due)) == 0)
        complain(
            "still waiting for the daemon; \"journalctl -u canbattd%s\" shows whether it can start",
            instance_suffix);
}
