/* Reads a DBC file, and prints the configuration that lib/dbc makes of it. */
#include "tools/canbatt/dbc/dbc_file.h"

#include "os/files.h"
#include "tools/common/subcommand.h"
#include "tools/lib/dbc/import.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

static void note(void *context, const char *text)
{
    (void)context;
    complain("%s", text);
}

int dbc_file_import(const char *path, uint8_t address, char *const *names)
{
    bool piped = strcmp(path, "-") == 0;
    struct import import = {
        .file = piped ? "standard input" : path, .names = names, .address = address, .note = note};
    struct buffer data = {0};
    struct buffer yaml = {0};
    struct problem problem;
    int fd = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    int error = fd < 0 ? errno : file_read_all(fd, &data, DBC_SIZE_MAX);
    int status = EXIT_DONE;

    if (fd >= 0 && !piped)
        close(fd);
    /* The parser names the limit to a file that is too large. */
    if (error && error != EFBIG)
        status = fail(EXIT_FAILED, "%s: %s", import.file, strerror(error));
    else if (!dbc_import(&import, data.data, data.length, &yaml, &problem))
        status = fail(EXIT_FAILED, "%s", problem.message);
    else
        fwrite(yaml.data, 1, yaml.length, stdout);
    buffer_free(&data);
    buffer_free(&yaml);
    return status;
}
