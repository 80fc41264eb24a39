/* Starts a program without a shell, and reads its output within limits. */
#include "tools/canbatt/doctor/program.h"

#include "tools/common/timeout.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#define TIME_LIMIT SECONDS(10)
#define OUTPUT_MAX (4 * 1024 * 1024)

/* Returns the process, or -1. */
static pid_t start(const char *const *arguments, int output)
{
    posix_spawn_file_actions_t actions;
    pid_t pid = -1;

    if (posix_spawn_file_actions_init(&actions) != 0)
        return -1;
    bool failed =
        posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO) ||
        posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0) ||
        posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0) ||
        posix_spawnp(&pid, arguments[0], &actions, NULL, (char *const *)arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failed ? -1 : pid;
}

static bool read_to_end(int input, struct buffer *out)
{
    struct pollfd wait = {.fd = input, .events = POLLIN};
    usec deadline = clock_now() + TIME_LIMIT;
    char chunk[4096];

    while (out->length < OUTPUT_MAX && clock_now() < deadline &&
           poll(&wait, 1, milliseconds_until(deadline)) > 0) {
        ssize_t size = read(input, chunk, sizeof chunk);

        if (size <= 0)
            return size == 0;
        buffer_add(out, chunk, (size_t)size);
    }
    return false;
}

bool program_output(const char *const *arguments, struct buffer *out)
{
    int ends[2];

    if (pipe2(ends, O_CLOEXEC) < 0)
        return false;
    pid_t pid = start(arguments, ends[1]);
    close(ends[1]);
    bool whole = pid > 0 && read_to_end(ends[0], out);
    close(ends[0]);
    if (pid > 0) {
        kill(pid, SIGKILL);
        waitpid(pid, NULL, 0);
    }
    return whole;
}
