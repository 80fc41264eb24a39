/* spawn COUNT INPUT PROGRAM...: the CPU time of one run, and the peak memory in KiB. */
#include "tests/bench/probe.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>

int main(int argc, char **argv)
{
    posix_spawn_file_actions_t actions;
    struct rusage used;

    if (argc < 4)
        errx(2, "usage");
    long count = number(argv[1]);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, argv[2], O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    for (long i = 0; i < count; i++) {
        pid_t pid = 0;
        int status = 0;

        if (posix_spawn(&pid, argv[3], &actions, NULL, argv + 3, environ) != 0 ||
            waitpid(pid, &status, 0) < 0 || status != 0)
            errx(1, "%s failed", argv[3]);
    }
    getrusage(RUSAGE_CHILDREN, &used);
    double total = (double)(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
                   (double)(used.ru_utime.tv_usec + used.ru_stime.tv_usec) / 1e6;
    printf("%g %ld\n", total / (double)count, used.ru_maxrss);
    return 0;
}
