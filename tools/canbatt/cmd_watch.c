/* `canbatt watch` prints values, and then each change and event. */
#include "tools/canbatt/print_health.h"
#include "tools/canbatt/print_reply.h"

#include <limits.h>
#include <stdio.h>
#include <time.h>

static void print_time(struct page *page, const json_t *line)
{
    decimal time = 0;
    struct tm parts = {0};

    member_decimal(line, "time", &time);
    time_t seconds = (time_t)(time / UNITS(1));
    localtime_r(&seconds, &parts);
    page_print(page, TONE_PLAIN, "%02d:%02d:%02d.%03d ", parts.tm_hour, parts.tm_min, parts.tm_sec,
               (int)(time % UNITS(1) / MILLI(1)));
}

static void print_event(struct page *page, const json_t *line)
{
    const char *device = member_text(line, "device");

    if (member_is(line, "event", "device") && member_flag(line, "asleep")) {
        page_print(page, TONE_PLAIN, "%s is asleep", device);
    } else if (member_is(line, "event", "device")) {
        bool online = member_flag(line, "online");

        page_print(page, online ? TONE_GOOD : TONE_BAD, "%s is %s", device,
                   online ? "online" : "offline");
    } else if (member_is(line, "event", "fault")) {
        bool active = member_flag(line, "active");

        page_print(page, active ? TONE_BAD : TONE_GOOD, "%s fault%s: %s", device,
                   active ? "" : " cleared", fault_shown(line).text);
    } else if (member_is(line, "event", "fault_quality")) {
        const char *doubt = faults_doubt(member_text(line, "quality"));

        page_print(page, doubt ? TONE_DOUBT : TONE_PLAIN, "%s faults %s%s", device,
                   doubt ? "not known: " : "are current", doubt ? doubt : "");
    } else if (member_is(line, "event", "link")) {
        page_print(page, member_is(line, "state", "up") ? TONE_GOOD : TONE_BAD, "%s is %s",
                   member_text(line, "interface"), member_text(line, "state"));
    } else {
        page_print(page, TONE_STRONG, "%s", member_text(line, "event"));
    }
}

static void print_line(struct page *page, const json_t *line)
{
    if (json_object_get(line, "ok")) {
        readings_print(json_object_get(line, "values"));
    } else if (member_is(line, "event", "health")) {
        print_time(page, line);
        page_print(page, TONE_PLAIN, "health is ");
        health_print(page, line, false);
    } else {
        print_time(page, line);
        if (json_object_get(line, "event")) {
            print_event(page, line);
        } else {
            page_print(page, TONE_PLAIN, "%s ", member_text(line, "name"));
            page_print(page, reading_tone(line), "%s", reading_shown(line).text);
        }
        page_end_line(page);
    }
    page_flush(page);
}

static int follow(struct caller *caller, const char *request)
{
    struct page page = page_unwrapped();
    int status = caller_ask(caller, request);

    for (;;) {
        if (!caller_echo(caller) && status == EXIT_DONE)
            print_line(&page, caller->reply);
        if (status != EXIT_DONE || fflush(stdout) != 0)
            return status;
        if (member_is(caller->reply, "event", "dropped"))
            return caller_fail(caller, EXIT_FAILED, "%s", member_text(caller->reply, "message"));
        if (caller_next(caller) != EXIT_DONE) {
            complain("the connection was lost; changes are missed until the daemon is back");
            status = caller_ask(caller, request);
        }
    }
}

static int run_watch(const struct globals *globals, int argc, char **argv)
{
    struct caller caller = {.globals = globals};

    if (!takes_operands(argc, argv, 0, INT_MAX) ||
        !request_from_operands(&caller.request, argc, argv))
        return EXIT_USAGE;
    return caller_finish(&caller, follow(&caller, request_text(&caller.request)));
}

const struct subcommand cmd_watch = {
    .name = "watch",
    .usage = "[PATTERN...]",
    .summary = "Print values, then each change",
    .help = "Also prints what happens to those devices, their faults and the link, and each\n"
            "new verdict. After a restart of the daemon it prints the values again and goes\n"
            "on. To act on an alarm, use \"canbatt wait\".\n"
            "\nExamples:\n"
            "  canbatt watch '*.voltage'\n"
            "  canbatt watch --json charger.charge.stage\n",
    .run = run_watch,
};
