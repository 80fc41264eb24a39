/* `canbatt wait` returns once a signal has a given value. A unit may power the box off on that, so
 * nothing but a current, equal value may end it with status 0. */
#include "tools/canbatt/print_reply.h"
#include "tools/common/timeout.h"

#define RETRY_PAUSE MILLISECONDS(500)
/* This is no exit status: the daemon has to be asked again. */
#define AGAIN (-1)

struct awaited {
    const char *name;
    const char *typed;
    /* What `typed` means for this kind of signal, written as member_shown would. */
    struct shown wanted;
};

static bool want(struct awaited *awaited, const char *text)
{
    text_clean(awaited->wanted.text, sizeof awaited->wanted.text, text, strlen(text));
    return true;
}

static bool read_flag(struct awaited *awaited, struct caller *caller)
{
    const char *typed = awaited->typed;

    if (strcasecmp(typed, "true") == 0 || strcasecmp(typed, "on") == 0)
        return want(awaited, "true");
    if (strcasecmp(typed, "false") == 0 || strcasecmp(typed, "off") == 0)
        return want(awaited, "false");
    return caller_fail(caller, false, "%s is on, off, true or false, never \"%s\"", awaited->name,
                       typed);
}

static bool read_label(struct awaited *awaited, struct caller *caller, const json_t *labels)
{
    const json_t *label = NULL;
    const char *found = NULL;
    char choices[600] = "";
    size_t index = 0;

    json_array_foreach (labels, index, label) {
        const char *text = json_is_string(label) ? json_string_value(label) : "";

        if ((found ? strcmp : strcasecmp)(text, awaited->typed) == 0)
            found = text;
        text_append(choices, sizeof choices, "%s%s", index ? ", " : "", text);
    }
    if (found)
        return want(awaited, found);
    return caller_fail(caller, false, "%s has no label \"%s\"; it has %s", awaited->name,
                       awaited->typed, choices);
}

static bool read_number(struct awaited *awaited, struct caller *caller, const char *unit)
{
    const char *end = NULL;
    decimal number = 0;

    if (decimal_parse(awaited->typed, &end, &number) == 0 && (!*end || strcasecmp(end, unit) == 0))
        return want(awaited, decimal_text(number).text);
    return caller_fail(caller, false, "%s is a number%s%s with at most 9 decimals, never \"%s\"",
                       awaited->name, *unit ? " in " : "", unit, awaited->typed);
}

/* Holds the typed value against the description of the signal. */
static bool read_awaited(struct awaited *awaited, struct caller *caller, const json_t *signal)
{
    if (!signal)
        return caller_fail(caller, false, "\"%s\" is not the full name of one value",
                           awaited->name);
    if (member_is(signal, "kind", "bool"))
        return read_flag(awaited, caller);
    if (member_is(signal, "kind", "enum"))
        return read_label(awaited, caller, json_object_get(signal, "labels"));
    if (member_is(signal, "kind", "number"))
        return read_number(awaited, caller, member_text(signal, "unit"));
    return want(awaited, awaited->typed);
}

static bool is_met(const struct awaited *awaited, const json_t *reading)
{
    return reading_is_known(reading) &&
           strcmp(member_shown(reading, "value").text, awaited->wanted.text) == 0;
}

static int ask(struct caller *caller, const char *verb, const char *name)
{
    buffer_free(&caller->request);
    buffer_printf(&caller->request, "%s %s", verb, name);
    int status = caller_ask(caller, request_text(&caller->request));
    return status == EXIT_NO_DAEMON || member_is(caller->reply, "error", "busy") ? AGAIN : status;
}

/* Follows the value for as long as the connection and the daemon's configuration last. */
static int follow(struct awaited *awaited, struct caller *caller)
{
    int status = ask(caller, "describe", awaited->name);

    if (status != EXIT_DONE)
        return status;
    const json_t *signal =
        json_object_get(json_object_get(caller->reply, "signals"), awaited->name);
    if (!read_awaited(awaited, caller, signal))
        return EXIT_FAILED;
    /* Waiting for an alarm can last for years, and a second more or less does not matter to it. */
    status =
        ask(caller, json_object_get(signal, "rule") ? "watch --batch" : "watch", awaited->name);
    if (status != EXIT_DONE ||
        is_met(awaited, json_object_get(json_object_get(caller->reply, "values"), awaited->name)))
        return status;
    while (caller_next(caller) == EXIT_DONE && !member_is(caller->reply, "event", "reload"))
        if (member_is(caller->reply, "name", awaited->name) && is_met(awaited, caller->reply))
            return EXIT_DONE;
    return AGAIN;
}

static int wait_until(struct awaited *awaited, struct caller *caller)
{
    bool complained = false;

    while (clock_now() < caller->give_up_at) {
        int status = follow(awaited, caller);
        bool failed = *caller->failure && clock_now() < caller->give_up_at;

        if (status != AGAIN)
            return status;
        if (failed && !complained)
            complain("still waiting: %s", caller->failure);
        complained = failed;
        caller_close(caller);
        if (failed)
            sleep_for(earliest(RETRY_PAUSE, caller->give_up_at - clock_now()));
    }
    return caller_fail(caller, EXIT_NOT_CURRENT, "%s was not seen to be %s in time", awaited->name,
                       awaited->typed);
}

static int run_wait(const struct globals *globals, int argc, char **argv)
{
    struct caller caller = {.globals = globals,
                            .impatient = true,
                            .give_up_at =
                                globals->timeout ? clock_now() + globals->timeout : NEVER};

    if (!takes_operands(argc, argv, 1, 1))
        return EXIT_USAGE;
    char *name = argv[optind];
    char *equals = strchr(name, '=');
    if (!equals || equals == name || !equals[1] || !text_is_safe(name, strlen(name)))
        return usage_error(argv[0], "\"%s\" is not NAME=VALUE", name);
    /* A copy leaves the command line whole for ps and systemctl status. */
    struct shown copy = {""};
    text_append(copy.text, sizeof copy.text, "%.*s", (int)(equals - name), name);
    if (!is_one_word(copy.text))
        return usage_error(argv[0], "\"%s\" is not one word", copy.text);
    int status = wait_until(&(struct awaited){.name = copy.text, .typed = equals + 1}, &caller);
    if (status == EXIT_DONE || !member_flag(caller.reply, "ok"))
        caller_echo(&caller);
    return caller_finish(&caller, status);
}

const struct subcommand cmd_wait = {
    .name = "wait",
    .usage = "NAME=VALUE [--timeout SECONDS]",
    .summary = "Wait until a signal has a value",
    .help = "  --timeout SECONDS  give up after this long, with exit status 3 (never)\n"
            "\nOnly a current value counts, and a number must be equal: to wait for a limit,\n"
            "configure an alarm. It goes on waiting while the daemon is away.\n"
            "\nExamples:\n"
            "  canbatt wait equalizer.alarm.under_voltage=on && logger 'low battery'\n"
            "  canbatt wait charger.charge.stage=trickle --timeout 3600\n",
    .run = run_wait,
};
