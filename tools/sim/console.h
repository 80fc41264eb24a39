/* The console carries out the commands that are typed to the simulator. */
#pragma once

#include "tools/sim/world.h"

#define CONSOLE_LINE_MAX 255

#define CONSOLE_HELP                                                                               \
    "  fault DEVICE NAME    give a device a fault\n"                                               \
    "  clear DEVICE NAME    take it away\n"                                                        \
    "  off DEVICE           cut its power\n"                                                       \
    "  on DEVICE            power it up\n"                                                         \
    "  noise PERCENT        let every reading scatter by up to that much, 0 to 10\n"               \
    "  crank                start the engine: every voltage dips for 4 s\n"                        \
    "  list                 show the devices and the faults that they can have\n"                  \
    "  vehicle 12|24        put the devices on one battery, which these commands work on:\n"       \
    "  key on|off           turn the key; off stops the engine\n"                                  \
    "  start                turn the key on, preheat and crank\n"                                  \
    "  alternator STATE     make it healthy, failed or overcharging\n"                             \
    "  lights on|off        draw 10 A\n"                                                           \
    "  drain AMPERES        draw that much more, 0 to 200\n"                                       \
    "  shore in|out         plug the shore lead in, or pull it\n"                                  \
    "  charge PERCENT       set the battery's charge\n"

/* Carries out one line, and adds what it has to say to `out`. */
bool console_run(struct world *world, const char *line, usec now, struct buffer *out,
                 struct problem *problem);
