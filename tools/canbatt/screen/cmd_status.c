/* `canbatt status` prints the screen of the verdict, the bus and its devices once. */
#include "tools/canbatt/screen/screen.h"

static int run_status(const struct globals *globals, int argc, char **argv)
{
    struct caller caller = {.globals = globals};
    struct snapshot snapshot = {0};

    if (!takes_operands(argc, argv, 0, 0))
        return EXIT_USAGE;
    int status = globals->json ? caller_ask_settled(&caller, "status")
                               : snapshot_take_settled(&snapshot, &caller, NULL);
    if (!caller_echo(&caller) && status == EXIT_DONE) {
        struct page page = page_wrapped();

        screen_print(&(struct screen){.page = &page, .snapshot = &snapshot, .compact = true});
        page_flush(&page);
    }
    snapshot_free(&snapshot);
    return caller_finish(&caller, status);
}

const struct subcommand cmd_status = {
    .name = "status",
    .usage = "",
    .summary = "Show the verdict, the bus and every device on one screen",
    .help = "The findings come first, then the batteries, the bus and each device with its\n"
            "main readings. What is stale or assumed is marked. \"canbatt health\" adds the\n"
            "advice for each finding.\n"
            "\nExamples:\n"
            "  canbatt status\n"
            "  canbatt status --json | jq .bus.state\n",
    .run = run_status,
};
