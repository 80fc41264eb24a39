/* Declares the options of canbatt-sim. */
#pragma once

#include "tools/sim/console.h"

#define CUES_MAX 256

/* A cue is a command to carry out at a given time after the start. */
struct cue {
    usec at;
    char line[CONSOLE_LINE_MAX + 1];
};

enum task { TASK_PLAY, TASK_LOG, TASK_LIST, TASK_HELP, TASK_VERSION };

struct sim_options {
    enum task task;
    const char *config_path;
    struct world_options world; /* its speed and its vehicle */
    usec log_length;
    struct cue cues[CUES_MAX]; /* in the order of time */
    size_t cue_count;
};

extern const char sim_options_help[];

/* `options` starts zeroed. */
bool sim_options_parse(struct sim_options *options, int argc, char **argv, struct problem *problem);
