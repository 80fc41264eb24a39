/* `canbatt describe` explains the signals, settings and actions of the devices. */
#include "tools/canbatt/caller.h"
#include "tools/common/page.h"

static void print_meaning(struct page *page, const json_t *described)
{
    page_begin_line(page, 4, 4);
    page_line(page, TONE_PLAIN, "%s", member_text(described, "meaning"));
}

static void print_note(struct page *page, enum tone tone, const char *label, const char *text)
{
    page_begin_line(page, 4, 6);
    page_line(page, tone, "%s%s", label, text);
}

static void print_nature(struct page *page, const json_t *signal)
{
    const json_t *labels = json_object_get(signal, "labels");
    decimal period = 0;

    page_begin_line(page, 4, 6);
    if (member_is(signal, "kind", "enum"))
        for (size_t i = 0; i < json_array_size(labels); i++)
            page_print(page, TONE_PLAIN, "%s%s", i ? ", " : "One of ",
                       json_string_value(json_array_get(labels, i)));
    else if (member_is(signal, "kind", "bool"))
        page_print(page, TONE_PLAIN, "True or false");
    else if (member_is(signal, "kind", "text"))
        page_print(page, TONE_PLAIN, "Text");
    else
        page_print(page, TONE_PLAIN, "A number%s%s", member_is(signal, "unit", "") ? "" : " in ",
                   member_text(signal, "unit"));
    if (member_is(signal, "source", "derived"))
        page_print(page, TONE_PLAIN, "; derived from other values");
    else if (member_is(signal, "source", "written"))
        page_print(page, TONE_PLAIN, "; cannot be read back");
    else if (member_is(signal, "source", "field") && member_decimal(signal, "period", &period))
        page_print(page, TONE_PLAIN, "; PGN %lld, every %s s", member_integer(signal, "pgn"),
                   decimal_text(period).text);
    else if (member_is(signal, "source", "field"))
        page_print(page, TONE_PLAIN, "; PGN %lld, on change", member_integer(signal, "pgn"));
    page_end_line(page);
}

static void print_writing(struct page *page, const json_t *signal)
{
    decimal least = 0;

    page_begin_line(page, 4, 6);
    page_print(page, TONE_GOOD, "Writable");
    if (member_decimal(signal, "min", &least))
        page_print(page, TONE_PLAIN, ": %s to %s in steps of %s", decimal_text(least).text,
                   member_with_unit(signal, "max").text, member_shown(signal, "step").text);
    else if (json_object_get(signal, "range_unknown"))
        page_print(page, TONE_DOUBT, ", but its range is not known: %s",
                   member_text(signal, "range_unknown"));
    if (json_object_get(signal, "needs_yes"))
        page_print(page, TONE_PLAIN, "; %s needs --yes", member_shown(signal, "needs_yes").text);
    if (member_flag(signal, "alone"))
        page_print(page, TONE_PLAIN, "; set it alone");
    if (member_flag(signal, "assumed_write"))
        page_print(page, TONE_DOUBT, "; needs allow_assumed_writes");
    page_end_line(page);
}

static void print_meanings(struct page *page, json_t *meanings)
{
    for_each_key (word, meanings) {
        if (!*member_text(meanings, word))
            continue;
        page_begin_line(page, 6, 8);
        page_line(page, TONE_PLAIN, "%s: %s", word, member_text(meanings, word));
    }
}

static void print_alarm(struct page *page, const json_t *signal)
{
    print_note(page, TONE_PLAIN, "Level: ", member_text(signal, "level"));
    if (*member_text(signal, "rule"))
        print_note(page, TONE_PLAIN, "Rule: ", member_text(signal, "rule"));
    print_note(page, TONE_PLAIN, "Advice: ", member_text(signal, "advice"));
}

static void print_signal(struct page *page, const char *name, const json_t *signal)
{
    page_line(page, TONE_STRONG, "%s", name);
    print_meaning(page, signal);
    print_nature(page, signal);
    print_meanings(page, json_object_get(signal, "label_meanings"));
    if (json_object_get(signal, "level"))
        print_alarm(page, signal);
    if (member_flag(signal, "assumed"))
        print_note(page, TONE_DOUBT, "Assumed: ", "its layout, scale or meaning is in no manual");
    if (member_flag(signal, "writable"))
        print_writing(page, signal);
    if (json_object_get(signal, "factory"))
        print_note(page, TONE_PLAIN, "Factory default: ", member_with_unit(signal, "factory").text);
    if (json_object_get(signal, "unsupported"))
        print_note(page, TONE_DOUBT, "Not writable: ", member_text(signal, "unsupported"));
}

static void print_action(struct page *page, const char *device, const char *name,
                         const json_t *action)
{
    json_t *arguments = json_object_get(action, "arguments");

    page_line(page, TONE_STRONG, "run %s %s%s%s", device, name,
              json_object_size(arguments) ? " ARGUMENT" : "",
              member_flag(action, "needs_yes") ? " --yes" : "");
    print_meaning(page, action);
    print_meanings(page, arguments);
    if (member_flag(action, "assumed"))
        print_note(page, TONE_DOUBT, "Assumed: ", "needs allow_assumed_writes");
    if (json_object_get(action, "unsupported"))
        print_note(page, TONE_DOUBT, "Not supported: ", member_text(action, "unsupported"));
}

static void list_choices(struct page *page, const char *verb, const char *name,
                         const json_t *signal)
{
    const json_t *labels = json_object_get(signal, "labels");

    if (member_is(signal, "kind", "bool")) {
        page_line(page, TONE_PLAIN, "%s %s=on", verb, name);
        page_line(page, TONE_PLAIN, "%s %s=off", verb, name);
    } else if (json_array_size(labels) == 0) {
        page_line(page, TONE_PLAIN, "%s %s=", verb, name);
    }
    for (size_t i = 0; i < json_array_size(labels); i++)
        page_line(page, TONE_PLAIN, "%s %s=%s", verb, name,
                  json_string_value(json_array_get(labels, i)));
}

static void list_signal(struct page *page, const char *name, const json_t *signal)
{
    page_line(page, TONE_PLAIN, "get %s", name);
    list_choices(page, "wait", name, signal);
    if (member_flag(signal, "writable"))
        list_choices(page, "set", name, signal);
}

static void list_action(struct page *page, const char *device, const char *name,
                        const json_t *action)
{
    json_t *arguments = json_object_get(action, "arguments");

    if (json_object_size(arguments) == 0)
        page_line(page, TONE_PLAIN, "run %s %s", device, name);
    for_each_key (argument, arguments)
        page_line(page, TONE_PLAIN, "run %s %s %s", device, name, argument);
}

static void print_description(const json_t *reply, bool list)
{
    struct page page = list ? page_unwrapped() : page_wrapped();
    json_t *signals = json_object_get(reply, "signals");
    json_t *devices = json_object_get(reply, "actions");

    for_each_key (name, signals)
        (list ? list_signal : print_signal)(&page, name, json_object_get(signals, name));
    for_each_key (device, devices) {
        json_t *actions = json_object_get(devices, device);

        for_each_key (name, actions)
            (list ? list_action : print_action)(&page, device, name,
                                                json_object_get(actions, name));
    }
    page_flush(&page);
}

static int run_describe(const struct globals *globals, int argc, char **argv)
{
    enum { LIST = 256 };
    static const struct option options[] = {{"list", no_argument, NULL, LIST}, {0}};
    struct caller caller = {.globals = globals};
    int list = 0;

    if (!takes_flags(argc, argv, options, &list) ||
        !request_from_operands(&caller.request, argc, argv))
        return EXIT_USAGE;
    int status = caller_ask(&caller, request_text(&caller.request));
    if (!caller_echo(&caller) && status == EXIT_DONE)
        print_description(caller.reply, list);
    return caller_finish(&caller, status);
}

const struct subcommand cmd_describe = {
    .name = "describe",
    .usage = "[PATTERN...] [--list]",
    .summary = "Explain values, alarms, settings and actions",
    .help = "  --list  only list what can follow get, wait, set and run, one a line\n"
            "\nExamples:\n"
            "  canbatt describe charger.config.bulk_voltage\n"
            "  canbatt describe equalizer | less\n"
            "  canbatt describe --list | grep ^run\n",
    .run = run_describe,
};
