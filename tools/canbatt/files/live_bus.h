/* Listens to a CAN interface, or to the Unix socket that stands in for one. It never transmits. */
#pragma once

#include "lib/base/problem.h"
#include "os/wall_clock.h"
#include "tools/lib/logs/reader.h"

struct live_bus {
    const char *interface; /* such as can0 or unix:PATH */
    usec duration;
    /* As if from a log of one channel, a record has its clock by clock_now, and its time by
     * clock_wall. */
    void (*take)(void *context, const struct record *record);
    void *context;

    struct problem problem; /* why the listening failed */
    struct stamp_window window;
    int fd;
    int error;
    bool closed;
};

/* Listens until the time is up, the other end closes, or Ctrl-C. */
bool live_bus_listen(struct live_bus *bus);

/* Reads the value of a subcommand's --time, or complains and returns false. */
bool live_bus_read_time(const char *subcommand, const char *text, usec *duration);
