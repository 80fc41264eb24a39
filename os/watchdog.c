/* Sends the watchdog's message of sd_notify(3). */
#include "os/watchdog.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* The socket is kept, since making it costs more than the message. */
static bool notify(const char *path, const char *message)
{
    static int fd = -1;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = strnlen(path, sizeof address.sun_path);

    if (fd < 0)
        fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    memcpy(address.sun_path, path, length);
    if (*path == '@') /* an abstract address */
        *address.sun_path = '\0';
    return sendto(fd, message, strlen(message), MSG_NOSIGNAL, (struct sockaddr *)&address,
                  (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length)) >= 0;
}

usec watchdog_feed(usec now)
{
    const char *path = getenv("NOTIFY_SOCKET");
    const char *limit = getenv("WATCHDOG_USEC");
    const char *pid = getenv("WATCHDOG_PID");
    usec patience = limit ? strtoll(limit, NULL, 10) : 0;

    /* The variables are inherited, so they may be meant for the program that started us. */
    if (!path || patience <= 0 || (pid && strtol(pid, NULL, 10) != getpid()))
        return NEVER;
    /* After a message that was lost, another half would be too late. */
    return now + patience / (notify(path, "WATCHDOG=1") ? 2 : 8);
}
