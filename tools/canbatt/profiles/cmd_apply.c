/* `canbatt apply` checks a profile, writes the settings that differ and reads them back. */
#include "lib/base/suggest.h"
#include "tools/canbatt/print_reply.h"
#include "tools/canbatt/profiles/profile.h"
#include "tools/canbatt/snapshot.h"
#include "tools/common/timeout.h"

#include <stdio.h>

/* A device gets this long to report the settings that changed along with one written alone. */
#define SETTLING_TIME SECONDS(2)

enum { DRY_RUN = 256, YES = 512, FORCE = 1024, REWRITE = 2048 };

struct apply {
    struct caller caller;
    struct snapshot snapshot;
    struct profile profile;
    int options;
};

/* Starts a `set` in the caller's request. */
static struct buffer *begin_set(struct apply *apply)
{
    buffer_clear(&apply->caller.request);
    buffer_add_text(&apply->caller.request, "set");
    return &apply->caller.request;
}

static const char *end_set(struct apply *apply, const char *ending)
{
    buffer_printf(&apply->caller.request, "%s%s%s", apply->options & YES ? " --yes" : "",
                  apply->options & FORCE ? " --force" : "", ending);
    return request_text(&apply->caller.request);
}

static void check_setting(json_t *signals, const char *device,
                          const struct profile_setting *setting)
{
    const json_t *description = json_object_get(signals, setting->name);
    struct suggestion suggestion = {.name = setting->node->key};

    if (description && !profile_holds(setting->node->key, description))
        reject(setting->node, "a profile holds only writable config.* settings");
    if (description || tree_failed(setting->node))
        return;
    for_each_key (name, signals)
        if (signal_of(name, device) &&
            profile_holds(signal_of(name, device), json_object_get(signals, name)))
            suggestion_offer(&suggestion, signal_of(name, device), signal_of(name, device));
    reject(setting->node, "no such setting%s", suggestion_hint(&suggestion).text);
}

/* Checks that the device is there, is of the profile's type and has all of its settings. Its first
 * mistake replaces that of an earlier device in the profile's problem. */
static bool device_fits(const struct apply *apply, const struct profile_device *device)
{
    const char *name = device->node->key;
    const json_t *status = json_object_get(apply->snapshot.devices, name);

    device->node->document->failed = false;
    if (!status)
        reject(device->node, "no such device here%s",
               snapshot_nearest_device(&apply->snapshot, name).text);
    else if (device->type && strcasecmp(device->type->text, member_text(status, "type")) != 0)
        reject(device->type, "%s is of type %s here, not \"%.60s\"", name,
               member_text(status, "type"), device->type->text);
    for (const struct profile_setting *setting = device->settings; setting->node; setting++)
        check_setting(apply->snapshot.signals, name, setting);
    return !tree_failed(device->node);
}

/* With --rewrite, what cannot be read back counts as different. */
static bool differs(const struct apply *apply, const struct profile_setting *setting)
{
    const json_t *reading = json_object_get(apply->snapshot.values, setting->name);
    const char *end = NULL;
    decimal wanted = 0;
    decimal present = 0;

    if (!reading_is_known(reading) ||
        (apply->options & REWRITE && member_is(reading, "quality", "written")))
        return true;
    if (member_decimal(reading, "value", &present))
        return decimal_parse(setting->value, &end, &wanted) < 0 || *end || wanted != present;
    return strcasecmp(setting->value, member_shown(reading, "value").text) != 0;
}

static bool goes_alone(const struct apply *apply, const struct profile_setting *setting)
{
    return member_flag(json_object_get(apply->snapshot.signals, setting->name), "alone");
}

/* Returns a setting that differs and must be written first and alone, or NULL. */
static const struct profile_setting *first_alone(const struct apply *apply,
                                                 const struct profile_device *device)
{
    for (const struct profile_setting *setting = device->settings; setting->node; setting++)
        if (goes_alone(apply, setting) && differs(apply, setting))
            return setting;
    return NULL;
}

/* Starts a `set` of each setting that differs, and returns how many. If one must be written first
 * and alone, all the ordinary settings are added too, since it may change them. */
static size_t gather_differences(struct apply *apply, const struct profile_device *device)
{
    struct buffer *request = begin_set(apply);
    bool all = first_alone(apply, device) != NULL;
    size_t count = 0;

    for (const struct profile_setting *setting = device->settings; setting->node; setting++) {
        if (differs(apply, setting) || (all && !goes_alone(apply, setting))) {
            buffer_printf(request, " %s=%s", setting->name, setting->value);
            count++;
        }
    }
    return count;
}

static void print_differences(const struct apply *apply, const struct profile_device *device)
{
    const struct profile_setting *first = first_alone(apply, device);
    struct page page = page_unwrapped();
    size_t differing = 0;
    size_t same = 0;
    size_t unverified = 0;

    for (const struct profile_setting *setting = device->settings; setting->node; setting++) {
        const json_t *reading = json_object_get(apply->snapshot.values, setting->name);

        if (!differs(apply, setting)) {
            same++;
            unverified += member_is(reading, "quality", "written");
            continue;
        }
        page_print(&page, TONE_PLAIN, "%s: %s -> ", setting->name, reading_shown(reading).text);
        page_print(&page, TONE_STRONG, "%s %s", setting->value, member_text(reading, "unit"));
        if (setting == first)
            page_print(&page, TONE_DOUBT, "(first; it may change the others)");
        page_end_line(&page);
        differing++;
    }
    page_print(&page, TONE_PLAIN, "%s: %zu to change, %zu the same", device->node->key, differing,
               same);
    if (unverified > 0)
        page_print(&page, TONE_DOUBT, " (%zu as last written, not read back)", unverified);
    page_end_line(&page);
    page_flush(&page);
}

/* An optional device that this box has never heard is taken out of the profile. */
static void skip_absent(struct apply *apply)
{
    struct profile_device *kept = apply->profile.devices;

    for (const struct profile_device *device = kept; device->node; device++) {
        const char *name = device->node->key;

        /* A mistake in its part is still reported, by the check that follows. */
        if (member_flag(json_object_get(apply->snapshot.devices, name), "absent") &&
            device_fits(apply, device))
            complain("%s: skipped, since it is optional and this box has never heard it", name);
        else
            *kept++ = *device;
    }
    kept->node = NULL;
}

/* Restates the values as the "parts" of a dry run have them, so that 2400mV equals 2.4. */
static void restate(struct profile_setting *settings, const json_t *parts, struct arena *arena)
{
    for (size_t i = 0; i < json_array_size(parts); i++) {
        const json_t *part = json_array_get(parts, i);
        struct shown value = member_shown(part, "value");
        const char *kept = arena_copy(arena, value.text, strlen(value.text));

        for (struct profile_setting *setting = settings; kept && setting->node; setting++)
            if (member_is(part, "name", setting->name))
                setting->value = kept;
    }
}

static int check_device(struct apply *apply, const struct profile_device *device)
{
    struct caller *caller = &apply->caller;
    const json_t *reply = NULL;
    int status = EXIT_DONE;

    if (!device_fits(apply, device))
        return fail(EXIT_FAILED, "%s", apply->profile.problem.message);
    if (gather_differences(apply, device) > 0) {
        status = caller_ask(caller, end_set(apply, " --dry-run --staged"));
        reply = caller->reply;
        if (status != EXIT_DONE || apply->options & DRY_RUN)
            caller_echo(caller);
    }
    if (status == EXIT_FAILED) {
        complain("%s: %s", device->node->document->file, caller->failure);
        caller->failure[0] = '\0';
    }
    if (status != EXIT_DONE)
        return status;
    restate(device->settings, json_object_get(reply, "parts"), &apply->profile.arena);
    if (!caller->globals->json)
        print_differences(apply, device);
    if (*member_text(reply, "warning") && apply->options & DRY_RUN && !caller->globals->json)
        complain("warning: %s", member_shown(reply, "warning").text);
    return EXIT_DONE;
}

/* Goes on past a refusal, so that one run shows what is wrong with each device. */
static int check_all(struct apply *apply)
{
    int status = snapshot_take_once_heard(&apply->snapshot, &apply->caller);
    bool refused = false;

    if (status != EXIT_DONE)
        return status;
    skip_absent(apply);
    for (const struct profile_device *device = apply->profile.devices; device->node; device++) {
        status = check_device(apply, device);
        if (status == EXIT_NO_DAEMON)
            return status;
        refused |= status == EXIT_FAILED;
    }
    return refused ? fail(EXIT_FAILED, "nothing was written") : EXIT_DONE;
}

static int write_set(struct apply *apply)
{
    fflush(stdout);
    int status = caller_write(&apply->caller, end_set(apply, ""));
    write_reply_print(&apply->caller);
    return status;
}

static int write_first(struct apply *apply, const struct profile_setting *first)
{
    buffer_printf(begin_set(apply), " %s=%s", first->name, first->value);
    int status = write_set(apply);
    if (status != EXIT_DONE)
        return status;
    sleep_for(SETTLING_TIME);
    return snapshot_take(&apply->snapshot, &apply->caller);
}

static int write_device(struct apply *apply, const struct profile_device *device)
{
    const struct profile_setting *written = NULL;

    for (const struct profile_setting *first = NULL; (first = first_alone(apply, device));
         written = first) {
        /* The settings are taken in order, so one that comes up again has not held. */
        if (written && first <= written)
            return caller_fail(&apply->caller, EXIT_FAILED,
                               "%s was written, but does not read as %s", first->name,
                               first->value);
        int status = write_first(apply, first);
        if (status != EXIT_DONE)
            return status;
    }
    if (gather_differences(apply, device) == 0)
        return EXIT_DONE;
    return write_set(apply);
}

/* One write can undo another, and someone else may have written meanwhile. */
static int verify(struct apply *apply)
{
    int status = snapshot_take(&apply->snapshot, &apply->caller);

    if (status != EXIT_DONE)
        return status;
    apply->options &= ~REWRITE;
    for (const struct profile_device *device = apply->profile.devices; device->node; device++)
        for (const struct profile_setting *setting = device->settings; setting->node; setting++)
            if (differs(apply, setting))
                status = fail(EXIT_FAILED, "after the writes, %s does not read as %s; apply again",
                              setting->name, setting->value);
    return status;
}

static int write_all(struct apply *apply)
{
    for (const struct profile_device *device = apply->profile.devices; device->node; device++) {
        if (write_device(apply, device) != EXIT_DONE) {
            caller_finish(&apply->caller, EXIT_FAILED);
            return fail(EXIT_FAILED, "stopped at %s; --dry-run shows what is left to write",
                        device->node->key);
        }
    }
    return verify(apply);
}

static int run_apply(const struct globals *globals, int argc, char **argv)
{
    static const struct option options[] = {
        {"dry-run", no_argument, NULL, DRY_RUN},
        {"yes", no_argument, NULL, YES},
        {"force", no_argument, NULL, FORCE},
        {"rewrite", no_argument, NULL, REWRITE},
        {0},
    };
    struct apply apply = {.caller.globals = globals};

    if (!takes_flags(argc, argv, options, &apply.options) || !has_operands(argc, argv, 1, 1))
        return EXIT_USAGE;
    int status = profile_load(&apply.profile, argv[optind])
                     ? check_all(&apply)
                     : fail(EXIT_FAILED, "%s", apply.profile.problem.message);
    if (status == EXIT_DONE && !(apply.options & DRY_RUN))
        status = write_all(&apply);
    else if (status == EXIT_DONE && !globals->json)
        puts("Dry run: every check passed, and nothing was written.");
    snapshot_free(&apply.snapshot);
    arena_free(&apply.profile.arena);
    return caller_finish(&apply.caller, status);
}

const struct subcommand cmd_apply = {
    .name = "apply",
    .usage = "FILE|- [--dry-run] [--rewrite] [--yes] [--force]",
    .summary = "Write the settings in which a profile differs",
    .help = "  --dry-run  show the differences and check them, but write nothing\n"
            "  --rewrite  also write the unchanged settings that cannot be read back, as a\n"
            "             replaced equalizer needs\n"
            "  --yes      as for set\n"
            "  --force    as for set\n"
            "\nNothing is written unless every difference passes its checks.\n"
            "\nExamples:\n"
            "  canbatt apply coach.yaml --dry-run\n"
            "  canbatt apply coach.yaml\n",
    .run = run_apply,
};
