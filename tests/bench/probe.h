/* What the benchmark's small programs share. */
#pragma once

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

static inline double seconds(clockid_t clock)
{
    struct timespec time;

    if (clock_gettime(clock, &time) < 0)
        err(1, "clock");
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static inline long number(const char *text)
{
    return strtol(text, NULL, 10);
}

/* `how` is connect or bind. */
static inline int unix_socket(const char *path, int type, __typeof__(connect) how)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int fd = socket(AF_UNIX, type, 0);

    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    if (fd < 0 || how(fd, (struct sockaddr *)&address, sizeof address) < 0)
        err(1, "%s", path);
    return fd;
}
