/* `canbatt set` changes settings, and `canbatt run` has a device carry out an action. */
#include "tools/canbatt/print_reply.h"

#include <limits.h>

#define OPTIONS_HELP                                                                               \
    "  --dry-run  make every check and send nothing\n"                                             \
    "  --yes      needed for what erases or endangers\n"                                           \
    "  --force    with --yes: send it although another device would act on it\n"

static int run_write(const struct globals *globals, int argc, char **argv)
{
    enum { DRY_RUN = 256, YES = 512, FORCE = 1024 };
    static const struct option options[] = {
        {"dry-run", no_argument, NULL, DRY_RUN},
        {"yes", no_argument, NULL, YES},
        {"force", no_argument, NULL, FORCE},
        {0},
    };
    struct caller caller = {.globals = globals};
    bool is_set = strcmp(argv[0], "set") == 0;
    int given = 0;

    if (!takes_flags(argc, argv, options, &given) ||
        !has_operands(argc, argv, is_set ? 1 : 2, is_set ? INT_MAX : 3))
        return EXIT_USAGE;
    for (int i = optind; is_set && i < argc; i++)
        if (!strchr(argv[i], '='))
            return usage_error(argv[0], "\"%s\" is not NAME=VALUE, without spaces", argv[i]);
    if (!request_from_operands(&caller.request, argc, argv))
        return EXIT_USAGE;
    for (const struct option *option = options; option->name; option++)
        if (given & option->val)
            buffer_printf(&caller.request, " --%s", option->name);
    int status =
        (given & DRY_RUN ? caller_ask : caller_write)(&caller, request_text(&caller.request));
    write_reply_print(&caller);
    return caller_finish(&caller, status);
}

const struct subcommand cmd_set = {
    .name = "set",
    .usage = "NAME=VALUE... [--dry-run] [--yes] [--force]",
    .summary = "Change settings",
    .help =
        OPTIONS_HELP "\nA value is a number with or without its unit, a label, on or off. All are\n"
                     "checked before any is sent. Waiting for the device can take a minute.\n"
                     "\nExamples:\n"
                     "  canbatt set charger.config.bulk_voltage=2400mV --dry-run\n"
                     "  canbatt set equalizer.config.capacity=200 equalizer.config.cells=6\n"
                     "  canbatt set equalizer.control.jump_start=on --yes\n",
    .run = run_write,
};

const struct subcommand cmd_run = {
    .name = "run",
    .usage = "DEVICE ACTION [ARGUMENT] [--dry-run] [--yes] [--force]",
    .summary = "Have a device do something",
    .help = OPTIONS_HELP "\n\"canbatt describe DEVICE\" ends with the device's actions.\n"
                         "\nExamples:\n"
                         "  canbatt run charger force-boost\n"
                         "  canbatt run charger clear-history all --yes --dry-run\n"
                         "  canbatt run aux clear-faults --yes\n",
    .run = run_write,
};
