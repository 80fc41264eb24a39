/* `canbatt get` prints values once. */
#include "tools/canbatt/print_reply.h"

#include <limits.h>
#include <stdio.h>

/* Only a value that was asked for by its full name has to be current. */
static int check_named(const json_t *values, char **names)
{
    int status = EXIT_DONE;

    for (; *names; names++) {
        const json_t *reading = json_object_get(values, *names);

        if (reading && !reading_is_known(reading))
            status = fail(EXIT_NOT_CURRENT, "%s is not current (%s)", *names,
                          reading_doubt(reading).text);
    }
    return status;
}

static void print_bare(const char *name, const json_t *reading)
{
    if (!reading_is_known(reading))
        return;
    puts(member_shown(reading, "value").text);
    if (member_is(reading, "quality", "written"))
        complain("%s cannot be read back: this is what was last written", name);
    if (member_flag(reading, "assumed"))
        complain("%s is assumed: its layout, scale or meaning is in no manual", name);
}

static void print_values(json_t *values, char **patterns)
{
    const json_t *only = patterns[0] && !patterns[1] ? json_object_get(values, patterns[0]) : NULL;

    if (only)
        print_bare(patterns[0], only);
    else
        readings_print(values);
}

/* A device's table leaves out the optional readings that it does not send. A name or a glob shows
 * them. */
static void hide_unsent(const struct globals *globals, json_t *values, char **patterns)
{
    struct caller caller = {.globals = globals, .impatient = true};

    for (; *patterns; patterns++)
        if (strchr(*patterns, '.'))
            return;
    caller_ask(&caller, "describe");
    json_t *signals = json_object_get(caller.reply, "signals");
    for_each_key (name, signals) {
        const json_t *reading = json_object_get(values, name);

        if (member_flag(json_object_get(signals, name), "optional") &&
            json_is_null(json_object_get(reading, "value")) &&
            !member_is(reading, "quality", "error"))
            json_object_del(values, name);
    }
    caller_close(&caller);
}

static int run_get(const struct globals *globals, int argc, char **argv)
{
    struct caller caller = {.globals = globals};

    if (!takes_operands(argc, argv, 0, INT_MAX) ||
        !request_from_operands(&caller.request, argc, argv))
        return EXIT_USAGE;
    int status = caller_ask(&caller, request_text(&caller.request));
    json_t *values = json_object_get(caller.reply, "values");
    if (!caller_echo(&caller) && status == EXIT_DONE) {
        hide_unsent(globals, values, argv + optind);
        print_values(values, argv + optind);
    }
    if (status == EXIT_DONE)
        status = check_named(values, argv + optind);
    return caller_finish(&caller, status);
}

const struct subcommand cmd_get = {
    .name = "get",
    .usage = "[PATTERN...]",
    .summary = "Print values",
    .help = "A pattern is a name, a shell glob over names, or a device. One full name gives\n"
            "the bare value; if that is not current, it gives nothing and exit status 3.\n"
            "\nExamples:\n"
            "  canbatt get charger.battery.voltage\n"
            "  canbatt get charger '*.alarm.*'\n"
            "  canbatt get --json equalizer | jq .values\n",
    .run = run_get,
};
