/* `canbatt faults` lists the active or stored trouble codes. */
#include "tools/canbatt/print_reply.h"

static void print_device(struct page *page, const json_t *faults, const char *device,
                         const char *quality, bool stored)
{
    const char *doubt = faults_doubt(quality);
    const char *kind = stored ? "stored" : "active";
    const json_t *fault = NULL;
    size_t index = 0;
    bool any = false;

    json_array_foreach (faults, index, fault) {
        if (!member_is(fault, "device", device))
            continue;
        bool ignored = member_is(fault, "level", "ignore");
        enum tone tone = ignored ? TONE_PLAIN : TONE_BAD;
        page_line(page, doubt ? TONE_DOUBT : tone, "%s: %s%s%s", device, fault_shown(fault).text,
                  ignored ? " (ignored)" : "", doubt ? " (stale)" : "");
        any = true;
    }
    if (strcmp(quality, "unavailable") == 0)
        page_line(page, TONE_PLAIN, "%s: does not report %s faults", device, kind);
    else if (doubt)
        page_line(page, TONE_DOUBT, "%s: %s faults not known: %s", device, kind, doubt);
    else if (!any)
        page_line(page, TONE_GOOD, "%s: no %s faults", device, kind);
}

static void print_faults(const json_t *reply, bool stored)
{
    struct page page = page_unwrapped();
    json_t *qualities = json_object_get(reply, "quality");

    for_each_key (device, qualities)
        print_device(&page, json_object_get(reply, "faults"), device,
                     member_text(qualities, device), stored);
    page_flush(&page);
}

/* A device without trouble codes counts only if it is the one asked about. */
static bool all_current(const json_t *reply, bool named)
{
    json_t *qualities = json_object_get(reply, "quality");

    for_each_key (device, qualities)
        if (!member_is(qualities, device, "ok") &&
            (named || !member_is(qualities, device, "unavailable")))
            return false;
    return true;
}

static int run_faults(const struct globals *globals, int argc, char **argv)
{
    enum { STORED = 256 };
    static const struct option options[] = {{"stored", no_argument, NULL, STORED}, {0}};
    struct caller caller = {.globals = globals};
    int stored = 0;

    if (!takes_flags(argc, argv, options, &stored) || !has_operands(argc, argv, 0, 1) ||
        !request_from_operands(&caller.request, argc, argv))
        return EXIT_USAGE;
    if (stored)
        buffer_add_text(&caller.request, " --stored");
    int status = caller_ask(&caller, request_text(&caller.request));
    if (!caller_echo(&caller) && status == EXIT_DONE)
        print_faults(caller.reply, stored);
    if (status == EXIT_DONE && !all_current(caller.reply, optind < argc))
        status = EXIT_NOT_CURRENT;
    return caller_finish(&caller, status);
}

const struct subcommand cmd_faults = {
    .name = "faults",
    .usage = "[DEVICE] [--stored]",
    .summary = "List trouble codes",
    .help = "  --stored  ask for earlier faults (DM2) instead of the active ones\n"
            "\nThe exit status is 3 if a device's list is not current. Alarms are values, not\n"
            "trouble codes: \"canbatt health\" shows both.\n"
            "\nExamples:\n"
            "  canbatt faults\n"
            "  canbatt faults aux --stored\n",
    .run = run_faults,
};
