/* roundtrip SOCKET PID COUNT REQUEST: the CPU time of both ends, and the wall time, of one request.
 * With "echo" as the socket, the other end is a bare read-and-write loop. */
#include "tests/bench/probe.h"

#include <string.h>

static pid_t start_echo(int *fd)
{
    int ends[2];
    char bytes[4096];

    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) < 0)
        err(1, "socketpair");
    pid_t pid = fork();
    close(ends[pid != 0]);
    *fd = ends[0];
    if (pid != 0)
        return pid;
    for (ssize_t size; (size = read(ends[1], bytes, sizeof bytes)) > 0;)
        if (write(ends[1], bytes, size) != size)
            break;
    _exit(0);
}

int main(int argc, char **argv)
{
    char request[256];
    char reply[4096];
    clockid_t server_clock = 0;
    int fd = -1;

    if (argc != 5)
        errx(2, "usage");
    pid_t pid = (pid_t)number(argv[2]);
    long count = number(argv[3]);
    int size = snprintf(request, sizeof request, "%s\n", argv[4]);
    if (strcmp(argv[1], "echo") == 0)
        pid = start_echo(&fd);
    else
        fd = unix_socket(argv[1], SOCK_STREAM, connect);
    if (clock_getcpuclockid(pid, &server_clock) != 0)
        errx(1, "no process %d", pid);
    double cpu = seconds(server_clock) + seconds(CLOCK_PROCESS_CPUTIME_ID);
    double wall = seconds(CLOCK_MONOTONIC);
    for (long i = 0; i < count; i++) {
        ssize_t got = write(fd, request, size) == size ? read(fd, reply, sizeof reply) : -1;

        if (got <= 6 || reply[got - 1] != '\n' || reply[6] == 'f')
            errx(1, "a bad reply");
    }
    cpu = seconds(server_clock) + seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu;
    printf("%g %g\n", cpu / (double)count, (seconds(CLOCK_MONOTONIC) - wall) / (double)count);
    return 0;
}
