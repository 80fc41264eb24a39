/* Reads the global options and runs a subcommand under them, for canbatt and canbatt-mqtt. */
#pragma once

#include "tools/common/subcommand.h"

struct invocation {
    struct globals globals;
    const char *instance;    /* as it was typed, or NULL */
    const char *timeout;     /* as it was typed, or NULL */
    const char *lacks_value; /* an option that came last without its value, or NULL */
    int argc;                /* how many words are left in argv */
    bool help;
    bool version;
};

/* Takes the global options out of argv, and closes the gaps. argv[0] stays. */
struct invocation invocation_read(int argc, char **argv);

/* Runs the subcommand or prints its help, and returns the exit status. With --version it only
 * prints that, and `subcommand` may be NULL. */
int invocation_run(struct invocation *invocation, const struct subcommand *subcommand, int argc,
                   char **argv);

/* Returns `status`, or complains and returns `failure` if output was lost, as on a full disk. */
int check_output(int status, int failure);
