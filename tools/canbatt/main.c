/* This is the client's entry point. It finds the subcommand and runs it. */
#include "lib/base/text.h"
#include "lib/model/config.h"
#include "tools/common/invocation.h"

#include <stdio.h>
#include <string.h>

extern const struct subcommand cmd_status, cmd_health, cmd_ack, cmd_top, cmd_get, cmd_watch,
    cmd_wait, cmd_faults, cmd_describe, cmd_set, cmd_run, cmd_dump, cmd_apply, cmd_check,
    cmd_metrics, cmd_mqtt, cmd_record, cmd_history, cmd_decode, cmd_discover, cmd_doctor, cmd_dbc;

/* These are in the order of --help, which lists those that need no daemon last. */
static const struct subcommand *const subcommands[] = {
    &cmd_status, &cmd_health,   &cmd_ack,      &cmd_top,  &cmd_get,    &cmd_watch,
    &cmd_wait,   &cmd_faults,   &cmd_describe, &cmd_set,  &cmd_run,    &cmd_dump,
    &cmd_apply,  &cmd_check,    &cmd_metrics,  &cmd_mqtt, &cmd_record, &cmd_history,
    &cmd_decode, &cmd_discover, &cmd_doctor,   &cmd_dbc,  NULL,
};

static void print_overview(void)
{
    puts("Usage: canbatt [-I NAME] [-s SOCKET] [--json] COMMAND [ARGUMENT...]\n"
         "Reads and sets the J1939 battery devices that canbattd serves.\n\nCommands:");
    for (const struct subcommand *const *subcommand = subcommands; *subcommand; subcommand++)
        printf("  %-9s %s\n", (*subcommand)->name, (*subcommand)->summary);
    puts("\nOptions, before or after the command:\n"
         "  -I, --instance NAME\n"
         "                     talk to canbattd@NAME; else $" INSTANCE_VARIABLE "\n"
         "  -s, --socket PATH  the daemon's socket; else $CANBATT_SOCKET, else\n"
         "                     " SOCKET_DEFAULT_PATH "\n"
         "      --timeout S    seconds to wait for an answer (30; for a write, 600)\n"
         "      --json         print JSON\n"
         "  -h, --help         this, or a command's options and examples\n"
         "      --version\n\n"
         "Exit status: 0 done, 1 refused, failed or not healthy, 2 wrong usage, 3 value\n"
         "not current or not reached, 4 no daemon. The manual is canbatt(1).");
}

static const struct subcommand *find_subcommand(const char *name)
{
    struct nearest nearest = {.word = name};

    for (const struct subcommand *const *subcommand = subcommands; *subcommand; subcommand++) {
        if (strcmp((*subcommand)->name, name) == 0)
            return *subcommand;
        nearest_offer(&nearest, (*subcommand)->name);
    }
    complain_of_usage("", "\"%s\" is not a command%s", name, nearest_hint(&nearest).text);
    return NULL;
}

int main(int argc, char **argv)
{
    struct invocation invocation = invocation_read(argc, argv);
    int first = 1;

    if (invocation.argc > 1 && strcmp(argv[1], "help") == 0) {
        invocation.help = true;
        first++;
    }
    if (invocation.version)
        return invocation_run(&invocation, NULL, 0, NULL);
    if (first < invocation.argc) {
        const struct subcommand *subcommand = find_subcommand(argv[first]);

        return subcommand
                   ? invocation_run(&invocation, subcommand, invocation.argc - first, argv + first)
                   : EXIT_USAGE;
    }
    if (!invocation.help)
        return usage_error("", "which command? \"canbatt status\" is a good first one");
    print_overview();
    return check_output(EXIT_DONE, EXIT_FAILED);
}
