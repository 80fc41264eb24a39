/* `canbatt dump` prints the devices' settings as a profile. */
#include "lib/base/array.h"
#include "tools/canbatt/print_reply.h"
#include "tools/canbatt/profiles/profile.h"
#include "tools/canbatt/snapshot.h"

#include <ctype.h>
#include <stdio.h>

/* Returns whether every YAML reader would read the text, unquoted, as that same text. */
static bool is_plain(const char *text)
{
    static const char *const special[] = {"y",   "n",    "yes",   "no",  "on",
                                          "off", "true", "false", "null"};

    for (size_t i = 0; i < ARRAY_LENGTH(special); i++)
        if (strcasecmp(text, special[i]) == 0)
            return false;
    for (const char *at = text; *at; at++)
        if (!isalnum((unsigned char)*at) && !strchr("_.-", *at))
            return false;
    return isalpha((unsigned char)*text);
}

static void put_scalar(const char *text)
{
    if (is_plain(text)) {
        fputs(text, stdout);
        return;
    }
    putchar('\'');
    for (; *text; text++)
        printf(*text == '\'' ? "'%c" : "%c", *text);
    putchar('\'');
}

static void put_setting(const char *signal, const json_t *reading)
{
    bool written = member_is(reading, "quality", "written");
    bool assumed = member_flag(reading, "assumed");
    bool has_unit = !member_is(reading, "unit", "");

    fputs("      ", stdout);
    put_scalar(signal);
    fputs(": ", stdout);
    if (json_is_string(json_object_get(reading, "value")))
        put_scalar(member_shown(reading, "value").text);
    else
        fputs(member_shown(reading, "value").text, stdout);
    if (has_unit || written || assumed)
        printf("  #%s%s%s%s", has_unit ? " " : "", member_shown(reading, "unit").text,
               written ? " (as last written)" : "", assumed ? " (assumed)" : "");
    putchar('\n');
}

static bool is_setting(const struct snapshot *snapshot, const char *name, const char *device)
{
    const char *signal = signal_of(name, device);

    return signal && profile_holds(signal, json_object_get(snapshot->signals, name));
}

static bool has_settings(const struct snapshot *snapshot, const char *device)
{
    for_each_key (name, snapshot->values)
        if (is_setting(snapshot, name, device))
            return true;
    return false;
}

/* Prints a device's settings. Returns false if it ought to have reported one that is left out. */
static bool put_device(const struct snapshot *snapshot, const char *device, const json_t *status)
{
    size_t unwritten = 0;
    size_t unheard = 0;

    fputs("  ", stdout);
    put_scalar(device);
    fputs(":\n    type: ", stdout);
    put_scalar(member_shown(status, "type").text);
    puts("\n    settings:");
    for_each_key (name, snapshot->values) {
        const json_t *reading = json_object_get(snapshot->values, name);

        if (!is_setting(snapshot, name, device))
            continue;
        if (reading_is_known(reading)) {
            put_setting(signal_of(name, device), reading);
        } else if (member_is(json_object_get(snapshot->signals, name), "source", "written")) {
            printf("      # %s: unknown, never written\n", signal_of(name, device));
            unwritten++;
        } else {
            printf("      # %s: %s\n", signal_of(name, device), reading_doubt(reading).text);
            unheard++;
        }
    }
    if (unwritten > 0)
        complain("%s: left out %zu unknown settings, which cannot be read back and were never "
                 "written",
                 device, unwritten);
    if (unheard > 0)
        complain("%s: left out %zu settings that are not current", device, unheard);
    return unheard == 0;
}

static int put_profile(const struct snapshot *snapshot, const char *only)
{
    int status = EXIT_DONE;
    bool any = false;

    for_each_key (name, snapshot->devices) {
        if ((only && strcmp(name, only) != 0) || !has_settings(snapshot, name))
            continue;
        if (!only && member_flag(json_object_get(snapshot->devices, name), "absent")) {
            complain("%s: left out, since it is optional and this box has never heard it", name);
            continue;
        }
        if (!any)
            puts("# Settings for \"canbatt apply\".\nversion: " PROFILE_VERSION "\ndevices:");
        any = true;
        if (!put_device(snapshot, name, json_object_get(snapshot->devices, name)))
            status = EXIT_NOT_CURRENT;
    }
    if (!any && only)
        return fail(EXIT_FAILED, "%s has no settings", only);
    return any ? status : fail(EXIT_FAILED, "no device has settings");
}

static int run_dump(const struct globals *globals, int argc, char **argv)
{
    struct caller caller = {.globals = globals};
    struct snapshot snapshot = {0};

    if (!takes_operands(argc, argv, 0, 1))
        return EXIT_USAGE;
    int status = snapshot_take_once_heard(&snapshot, &caller);
    if (status == EXIT_DONE && argv[optind])
        status = snapshot_require_device(&snapshot, &caller, argv[optind]);
    if (status == EXIT_DONE)
        status = put_profile(&snapshot, argv[optind]);
    snapshot_free(&snapshot);
    return caller_finish(&caller, status);
}

const struct subcommand cmd_dump = {
    .name = "dump",
    .usage = "[DEVICE]",
    .summary = "Print the settings as a profile for apply",
    .help = "A setting that is not known is only a comment. The exit status is 3 if the\n"
            "device could have reported it.\n"
            "\nExamples:\n"
            "  canbatt dump > coach.yaml\n"
            "  canbatt dump charger | ssh coach18 canbatt apply - --dry-run\n",
    .run = run_dump,
    .no_json = true,
};
