/* `canbatt ack` says that a finding is known, so that it no longer counts towards the level. */
#include "lib/base/duration.h"
#include "lib/health/health.h"
#include "tools/canbatt/caller.h"
#include "tools/canbatt/print_health.h"

/* Returns what is wrong with the options, or NULL. */
static const char *flaw_of(const char *lasts, const char *note, bool undo)
{
    usec duration = 0;

    if (undo && (lasts || note))
        return "--undo takes no --for and no --note";
    if (lasts && !duration_parse(lasts, &duration))
        return "--for takes a time such as 90m, 12h or 3d";
    if (note && !text_is_safe(note, strlen(note)))
        return "a note is one line of UTF-8 text";
    return NULL;
}

static void print_result(const json_t *reply)
{
    const json_t *acknowledged = json_object_get(reply, "acknowledged");
    struct page page = page_unwrapped();

    page_print(&page, TONE_STRONG, "%s: ", member_text(reply, "id"));
    if (acknowledged)
        acknowledgment_print(&page, acknowledged);
    else
        page_line(&page, TONE_PLAIN, "No longer acknowledged");
    page_line(&page, TONE_PLAIN, "The level is now %s.", member_text(reply, "level"));
    page_flush(&page);
    if (*member_text(reply, "warning"))
        complain("warning: %s", member_text(reply, "warning"));
}

static int run_ack(const struct globals *globals, int argc, char **argv)
{
    enum { FOR = 256, NOTE, UNDO };
    static const struct option options[] = {
        {"for", required_argument, NULL, FOR},
        {"note", required_argument, NULL, NOTE},
        {"undo", no_argument, NULL, UNDO},
        {0},
    };
    struct caller caller = {.globals = globals};
    const char *lasts = NULL;
    const char *note = NULL;
    bool undo = false;

    for (int option = 0; (option = next_option(argc, argv, "", options)) != -1;) {
        if (option == FOR)
            lasts = optarg;
        else if (option == NOTE)
            note = optarg;
        else if (option == UNDO)
            undo = true;
        else
            return EXIT_USAGE;
    }
    if (!has_operands(argc, argv, 1, 1))
        return EXIT_USAGE;
    if (flaw_of(lasts, note, undo))
        return usage_error(argv[0], "%s", flaw_of(lasts, note, undo));
    if (!request_from_operands(&caller.request, argc, argv))
        return EXIT_USAGE;
    /* With --for before it, the daemon takes every word of the note for text. */
    if (undo)
        buffer_add_text(&caller.request, " --undo");
    else
        buffer_printf(&caller.request, " --for %s", lasts ? lasts : ACKNOWLEDGED_FOR);
    if (note && note[strspn(note, " ")])
        buffer_printf(&caller.request, " --note %s", note);
    int status = caller_write(&caller, request_text(&caller.request));
    if (!caller_echo(&caller) && status == EXIT_DONE)
        print_result(caller.reply);
    return caller_finish(&caller, status);
}

const struct subcommand cmd_ack = {
    .name = "ack",
    .usage = "ID [--for TIME] [--note TEXT] | --undo ID",
    .summary = "Say that a finding is known, so that it does not count",
    .help = "  --for TIME   for how long, such as 90m, 12h or 3d (" ACKNOWLEDGED_FOR ")\n"
            "  --note TEXT  why, for whoever looks next\n"
            "  --undo       let the finding count again\n"
            "\nThe finding stays listed, and no longer counts towards the level. That ends when\n"
            "it clears or gets worse, or the time is over. It takes the right to write.\n"
            "\nExamples:\n"
            "  canbatt ack equalizer.alarm.worn --for 3d --note 'batteries ordered'\n"
            "  canbatt ack --undo equalizer.alarm.worn\n",
    .run = run_ack,
};
