/* Draws and wipes the line of progress. Its state is global, as there is one terminal. */
#include "tools/common/progress.h"

#include "lib/base/text.h"
#include "os/clock.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define SHOWN_AFTER SECONDS(1)
#define REDRAWN_AFTER MILLISECONDS(200)
#define MEGABYTE 1e6

static struct {
    bool wanted;
    char name[24]; /* short, since a line that wraps cannot be rewritten */
    uint64_t done;
    uint64_t total;
    usec due;  /* of the next drawing, or 0 if the wait for the first has not begun */
    int width; /* of what is on the screen */
} progress;

void progress_begin(const char *name, uint64_t total)
{
    size_t length = strlen(name);

    if (length >= sizeof progress.name)
        name += length - (sizeof progress.name - 1);
    text_clean(progress.name, sizeof progress.name, name, strlen(name));
    progress.wanted = isatty(STDERR_FILENO);
    progress.done = 0;
    progress.total = total;
}

static bool is_in_background(void)
{
    pid_t foreground = tcgetpgrp(STDERR_FILENO);

    return foreground > 0 && foreground != getpgrp();
}

static void draw(void)
{
    char line[80];

    snprintf(line, sizeof line, "%s: read %.1f MB", progress.name,
             (double)progress.done / MEGABYTE);
    /* A file can grow while it is read. */
    if (progress.total > 0 && progress.done <= progress.total)
        text_append(line, sizeof line, ", %" PRIu64 " %%", progress.done * 100 / progress.total);
    progress.width = fprintf(stderr, "\r%-*s", progress.width, line) - 1;
}

void progress_add(size_t size)
{
    if (!progress.wanted)
        return;
    usec now = clock_now();
    progress.done += size;
    if (progress.due == 0)
        progress.due = now + SHOWN_AFTER;
    if (now < progress.due || is_in_background())
        return;
    draw();
    progress.due = now + REDRAWN_AFTER;
}

static void wipe(void)
{
    if (progress.width > 0)
        fprintf(stderr, "\r%*s\r", progress.width, "");
    progress.width = 0;
}

void progress_end(void)
{
    wipe();
    progress.wanted = false;
}

void progress_make_way(void)
{
    wipe();
    progress.due = 0;
}
