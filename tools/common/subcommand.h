/* Declares what all subcommands share: their shape, exit statuses, options and error messages. */
#pragma once

#include "lib/base/usec.h"
#include "lib/config/instance.h"

#include <getopt.h>
#include <stdbool.h>

enum {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2,
    EXIT_NOT_CURRENT = 3,
    EXIT_NO_DAEMON = 4,
};

/* These options may stand before or after the subcommand, which never sees them in its argv. */
struct globals {
    struct instance instance; /* its name and its default paths */
    const char *socket;
    usec timeout; /* for the daemon's answer, or 0 for the usual */
    bool json;
};

struct subcommand {
    const char *name;
    const char *usage;   /* what follows the name */
    const char *summary; /* one line, for the list of commands */
    const char *help;    /* whole lines of at most 80 columns: options, then examples */
    /* argv[0] is the subcommand's name. Returns the exit status; the output is checked later. */
    int (*run)(const struct globals *globals, int argc, char **argv);
    bool nagios;  /* a failure to run exits with 3, since 1 and 2 are verdicts */
    bool no_json; /* it has a format of its own */
};

/* Prints "canbatt: MESSAGE" as one line on standard error, with '?' for what is unsafe to show. */
__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);

/* Complains and evaluates to `status`. It is a macro so that the analyser sees the result. */
#define fail(status, ...) (complain(__VA_ARGS__), (status))

/* Complains and points to the subcommand's --help. */
#define complain_of_usage(subcommand, ...) (complain(__VA_ARGS__), point_to_help(subcommand))
void point_to_help(const char *subcommand);
#define usage_error(...) (complain_of_usage(__VA_ARGS__), EXIT_USAGE)

/* Calls getopt_long, with our messages. Returns '?' after complaining, and -1 at the end, with
 * `optind` at the first operand. `options` may be NULL; a long-only one needs a `val` above 255. */
int next_option(int argc, char **argv, const char *letters, const struct option *options);

/* Reads options that take no value, each with its own bit above 255 as `val`, and sets those bits
 * in *given. Returns false after complaining. */
bool takes_flags(int argc, char **argv, const struct option *options, int *given);

/* Checks the number of operands of a subcommand without options, or complains and returns false. */
bool takes_operands(int argc, char **argv, int least, int most);

/* Makes the same check for a subcommand that has read its options. */
bool has_operands(int argc, char **argv, int least, int most);
