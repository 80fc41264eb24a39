/* `canbatt health` prints the daemon's verdict, with the advice for each finding. */
#include "tools/canbatt/caller.h"
#include "tools/canbatt/print_health.h"

#include <limits.h>

static int run_health(const struct globals *globals, int argc, char **argv)
{
    struct caller caller = {.globals = globals};

    if (!takes_operands(argc, argv, 0, INT_MAX) ||
        !request_from_operands(&caller.request, argc, argv))
        return EXIT_USAGE;
    int status = caller_ask_settled(&caller, request_text(&caller.request));
    if (!caller_echo(&caller) && status == EXIT_DONE) {
        struct page page = page_wrapped();

        health_print(&page, caller.reply, true);
        page_flush(&page);
    }
    if (status == EXIT_DONE && health_number(caller.reply) != HEALTH_OK)
        status = EXIT_FAILED;
    return caller_finish(&caller, status);
}

const struct subcommand cmd_health = {
    .name = "health",
    .usage = "[DEVICE...]",
    .summary = "Say what is wrong, and what to do about it",
    .help = "Gives the findings of the link, and of these devices or all. The exit status is\n"
            "0 only for ok: it is 1 for a warning or a critical finding, and 4 without a\n"
            "daemon. \"canbatt check\" has a status for each level. Just after a start or a\n"
            "resume, it waits up to 10 s for the devices to be heard.\n"
            "\nExamples:\n"
            "  canbatt health\n"
            "  canbatt health equalizer --json | jq -r '.findings[].id'\n",
    .run = run_health,
};
