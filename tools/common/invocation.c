/* Handles what all subcommands have in common: the global options, --help and the exit status. */
#include "tools/common/invocation.h"

#include "os/environment.h"
#include "tools/common/page.h"
#include "tools/common/timeout.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#define EXIT_NAGIOS_UNKNOWN 3

static void print_help(const struct subcommand *subcommand)
{
    struct page page = page_wrapped();

    page_begin_line(&page, 0, strlen("Usage: canbatt "));
    page_line(&page, TONE_PLAIN, "Usage: canbatt %s %s", subcommand->name, subcommand->usage);
    page_flush(&page);
    printf("%s.\n\n%s", subcommand->summary, subcommand->help);
}

/* Reads "NAME VALUE" or "NAME=VALUE", and returns how many words that took. */
static int take_value(struct invocation *invocation, char **word, const char *name,
                      const char **value)
{
    size_t length = strlen(name);

    if (strncmp(*word, name, length) != 0 || ((*word)[length] && (*word)[length] != '='))
        return 0;
    if ((*word)[length] || word[1]) {
        *value = (*word)[length] ? *word + length + 1 : word[1];
        return (*word)[length] ? 1 : 2;
    }
    invocation->lacks_value = name;
    return 1;
}

struct invocation invocation_read(int argc, char **argv)
{
    struct invocation invocation = {.argc = argc > 0};
    char **word = argv + invocation.argc;

    for (; *word && strcmp(*word, "--") != 0; word++) {
        int taken = take_value(&invocation, word, "-s", &invocation.globals.socket) +
                    take_value(&invocation, word, "--socket", &invocation.globals.socket) +
                    take_value(&invocation, word, "-I", &invocation.instance) +
                    take_value(&invocation, word, "--instance", &invocation.instance) +
                    take_value(&invocation, word, "--timeout", &invocation.timeout);

        if (taken > 0) {
            word += taken - 1;
        } else if (strcmp(*word, "--json") == 0) {
            invocation.globals.json = true;
        } else if (strcmp(*word, "-h") == 0 || strcmp(*word, "--help") == 0) {
            invocation.help = true;
        } else if (strcmp(*word, "--version") == 0) {
            invocation.version = true;
        } else {
            argv[invocation.argc++] = *word;
        }
    }
    while (*word)
        argv[invocation.argc++] = *word++;
    argv[invocation.argc] = NULL;
    return invocation;
}

/* The socket is taken from the first of these that is given: --socket, --instance, CANBATT_SOCKET
 * and CANBATT_INSTANCE. */
static bool choose_daemon(struct invocation *invocation, struct problem *problem)
{
    struct globals *globals = &invocation->globals;
    const char *typed = invocation->instance;

    if (!instance_init(&globals->instance, typed ? typed : environment_value(INSTANCE_VARIABLE),
                       problem))
        return false;
    if (!globals->socket && !typed)
        globals->socket = environment_value("CANBATT_SOCKET");
    if (!globals->socket)
        globals->socket = globals->instance.socket_path;
    /* A program that the subcommand runs, such as the bridge, is for the same instance. */
    if (typed)
        setenv(INSTANCE_VARIABLE, typed, true);
    return true;
}

static bool globals_suit(struct invocation *invocation, const struct subcommand *subcommand)
{
    struct globals *globals = &invocation->globals;
    struct problem problem;

    if (invocation->lacks_value)
        complain_of_usage("", "%s needs a value", invocation->lacks_value);
    else if (!choose_daemon(invocation, &problem))
        complain_of_usage("", "%s", problem.message);
    else if (invocation->timeout &&
             (!seconds_parse(invocation->timeout, &globals->timeout) || globals->timeout == 0))
        complain_of_usage("", "--timeout takes seconds, more than 0 and at most 86400, not \"%s\"",
                          invocation->timeout);
    else if (globals->json && subcommand->no_json)
        complain_of_usage(subcommand->name, "%s has no --json", subcommand->name);
    else
        return true;
    return false;
}

int check_output(int status, int failure)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    return fail(failure, "cannot write the output: %s", strerror(errno));
}

int invocation_run(struct invocation *invocation, const struct subcommand *subcommand, int argc,
                   char **argv)
{
    if (invocation->version)
        puts("canbatt " CANBATT_VERSION);
    else if (invocation->help)
        print_help(subcommand);
    else if (!globals_suit(invocation, subcommand))
        return subcommand->nagios ? EXIT_NAGIOS_UNKNOWN : EXIT_USAGE;
    else
        return check_output(subcommand->run(&invocation->globals, argc, argv),
                            subcommand->nagios ? EXIT_NAGIOS_UNKNOWN : EXIT_FAILED);
    return check_output(EXIT_DONE, EXIT_FAILED);
}
