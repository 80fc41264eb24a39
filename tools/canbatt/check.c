/* `canbatt check` is a Nagios plug-in. It gives the daemon's verdict and the main readings. */
#include "tools/canbatt/print_health.h"
#include "tools/canbatt/snapshot.h"
#include "tools/common/timeout.h"

#include <stdio.h>

/* NRPE carries 1024 bytes, with the newline and a NUL. The performance data has a fixed share of
 * them, so that a graph does not lose its series when there are many findings. */
#define OUTPUT_SIZE 1024
#define DATA_SIZE 600
#define FRAME_LENGTH (sizeof "CANBATT CRITICAL -  | \n" - 1)
#define COUNT_LENGTH (sizeof "; and 99999 more" - 1)

static bool is_wanted(const char *device, char **wanted)
{
    return !*wanted || text_is_among(device, (const char *const *)wanted);
}

static void add_reading(char data[DATA_SIZE], const char *name, const json_t *reading)
{
    /* The guidelines know no electrical units. */
    bool has_unit = member_is(reading, "unit", "%") || member_is(reading, "unit", "s");
    char item[DATA_SIZE] = "";
    decimal number = 0;

    if (!member_is(reading, "quality", "ok") || !member_decimal(reading, "value", &number))
        return;
    text_append(item, sizeof item, member_flag(reading, "assumed") ? " '%s (assumed)'" : " %s",
                name);
    text_append(item, sizeof item, "=%s%s", decimal_text(number).text,
                has_unit ? member_text(reading, "unit") : "");
    if (strlen(data) + strlen(item) < DATA_SIZE)
        text_append(data, DATA_SIZE, "%s", item);
}

static void list_data(char data[DATA_SIZE], const struct snapshot *snapshot, char **wanted)
{
    text_append(data, DATA_SIZE, "findings=%zu;;;0",
                json_array_size(json_object_get(snapshot->health, "findings")));
    for_each_key (device, snapshot->devices)
        for_each_key (name, snapshot->values)
            if (is_wanted(device, wanted) && snapshot_is_main(snapshot, name, device))
                add_reading(data, name, json_object_get(snapshot->values, name));
}

/* Lists the entries that fit and counts the rest. The first is the worst, so it is cut if need be.
 */
static void list_findings(char *out, size_t size, const json_t *findings)
{
    size_t left_out = 0;

    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *finding = json_array_get(findings, i);
        char item[2 * OUTPUT_SIZE] = "";
        size_t used = strlen(out);

        if (!finding_is_entry(findings, finding))
            continue;
        struct shown followers = finding_followers(findings, finding);
        text_append(item, sizeof item, "%s%s%s: %s", used ? "; " : "", member_text(finding, "id"),
                    finding_mark(finding), member_text(finding, "text"));
        if (*followers.text)
            text_append(item, sizeof item, " (also reported as %s)", followers.text);
        if (left_out > 0 || (used > 0 && used + strlen(item) >= size - COUNT_LENGTH))
            left_out++;
        else
            text_clean(out + used, size - COUNT_LENGTH - used, item, strlen(item));
    }
    if (left_out > 0)
        text_append(out, size, "; and %zu more", left_out);
}

static void count_devices(char *out, size_t size, const struct snapshot *snapshot, char **wanted)
{
    size_t asleep = json_array_size(json_object_get(snapshot->health, "asleep"));
    size_t absent = json_array_size(json_object_get(snapshot->health, "absent"));
    size_t online = 0;

    for_each_key (device, snapshot->devices)
        online += is_wanted(device, wanted) &&
                  member_flag(json_object_get(snapshot->devices, device), "online");
    text_append(out, size, "no findings; %zu device%s online", online, online == 1 ? "" : "s");
    if (asleep > 0)
        text_append(out, size, ", %zu asleep", asleep);
    if (absent > 0)
        text_append(out, size, ", %zu absent", absent);
}

static void print_line(int level, const char *text, const char *data)
{
    char line[OUTPUT_SIZE - FRAME_LENGTH];

    text_clean(line, sizeof line, text, strlen(text));
    /* Nagios reads what follows a bar as performance data. */
    for (char *bar = line; (bar = strchr(bar, '|'));)
        *bar = '/';
    printf("CANBATT %s - %s%s%s\n", health_word(level), line, *data ? " | " : "", data);
}

static int report(const struct snapshot *snapshot, char **wanted)
{
    const json_t *findings = json_object_get(snapshot->health, "findings");
    int level = health_number(snapshot->health);
    char text[OUTPUT_SIZE] = "";
    char data[DATA_SIZE] = "";

    list_data(data, snapshot, wanted);
    if (json_array_size(findings) > 0)
        list_findings(text, sizeof text - FRAME_LENGTH - strlen(data), findings);
    else
        count_devices(text, sizeof text, snapshot, wanted);
    print_line(level, text, data);
    return level;
}

static int check(struct caller *caller, char **wanted)
{
    struct snapshot snapshot = {0};
    int level = HEALTH_UNKNOWN;
    int status = snapshot_take_settled(&snapshot, caller, wanted);
    /* Only a finding that is not provisional is worth reporting before the devices had their time.
     */
    bool too_soon = member_flag(snapshot.health, "provisional") &&
                    caller_wait_is_cut_short(caller) &&
                    !member_is(snapshot.health, "last_level", "warning") &&
                    !member_is(snapshot.health, "last_level", "critical");
    if (too_soon)
        print_line(level, "the devices have not had their time to speak; ask again", "");
    else if (status == EXIT_DONE)
        level = report(&snapshot, wanted);
    else
        print_line(level, caller->failure, "");
    snapshot_free(&snapshot);
    caller_close(caller);
    return level;
}

static int run_check(const struct globals *globals, int argc, char **argv)
{
    static const struct option options[] = {{"verbose", no_argument, NULL, 'v'}, {0}};
    struct globals own = *globals;

    for (int option = 0; (option = next_option(argc, argv, "t:vV", options)) != -1;) {
        if (option == 'V') {
            puts("canbatt " CANBATT_VERSION);
            return EXIT_DONE;
        }
        if (option == '?')
            return HEALTH_UNKNOWN;
        if (option == 't' && (!seconds_parse(optarg, &own.timeout) || own.timeout == 0)) {
            complain_of_usage(
                argv[0], "-t takes seconds, more than 0 and at most 86400, not \"%s\"", optarg);
            return HEALTH_UNKNOWN;
        }
    }
    struct caller caller = {.globals = &own,
                            .give_up_at = own.timeout ? clock_now() + own.timeout : NEVER};
    return check(&caller, argv + optind);
}

const struct subcommand cmd_check = {
    .name = "check",
    .usage = "[-t SECONDS] [-v] [-V] [DEVICE...]",
    .summary = "Give one line and the exit status of a Nagios plug-in",
    .help = "  -t, --timeout SECONDS  give up after this long in all\n"
            "  -v, --verbose          accepted, as by every plug-in; the line is the same\n"
            "  -V, --version          print the version\n"
            "\nThe line has the findings of \"canbatt health\", and the current main readings as\n"
            "performance data. The exit status is the level: 0 OK, 1 WARNING, 2 CRITICAL, or\n"
            "3 UNKNOWN for no daemon, wrong usage, or a timeout before the verdict is known.\n"
            "\nExamples:\n"
            "  canbatt check\n"
            "  canbatt check -t 8 charger equalizer\n",
    .run = run_check,
    .nagios = true,
    .no_json = true,
};
