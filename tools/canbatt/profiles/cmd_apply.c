/* `canbatt apply` checks a profile, writes the settings that differ and reads them back. */
#include "tools/canbatt/print_reply.h"
#include "tools/canbatt/profiles/comparison.h"
#include "tools/common/timeout.h"

#include <stdio.h>

/* A device gets this long to report the settings that changed along with one written alone. */
#define SETTLING_TIME SECONDS(2)

enum { DRY_RUN = 256, YES = 512, FORCE = 1024, REWRITE = 2048 };

struct apply {
    struct caller caller;
    struct comparison comparison;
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

/* An optional device that this box has never heard is taken out of the profile. */
static void skip_absent(struct apply *apply)
{
    struct profile_device *kept = apply->profile.devices;

    for (const struct profile_device *device = kept; device->node; device++) {
        const char *name = device->node->key;
        struct problem problem;

        /* A mistake in its part is still reported, by the check that follows. */
        if (member_flag(json_object_get(apply->comparison.snapshot.devices, name), "absent") &&
            comparison_fits(&apply->comparison, device, &problem))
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
    struct problem problem = {0};
    int status = EXIT_DONE;

    if (!comparison_fits(&apply->comparison, device, &problem))
        return fail(EXIT_FAILED, "%s", problem.message);
    if (comparison_add_settings(&apply->comparison, device, begin_set(apply)) > 0) {
        status = caller_ask(caller, end_set(apply, " --dry-run --staged"));
        reply = caller->reply;
        if (status != EXIT_DONE || apply->options & DRY_RUN)
            caller_echo(caller);
    }
    if (status == EXIT_FAILED) {
        complain("%s: %s", device->node->file, caller->failure);
        caller->failure[0] = '\0';
    }
    if (status != EXIT_DONE)
        return status;
    restate(device->settings, json_object_get(reply, "parts"), &apply->profile.arena);
    if (!caller->globals->json)
        comparison_print(&apply->comparison, device);
    if (*member_text(reply, "warning") && apply->options & DRY_RUN && !caller->globals->json)
        complain("warning: %s", member_shown(reply, "warning").text);
    return EXIT_DONE;
}

/* Goes on past a refusal, so that one run shows what is wrong with each device. */
static int check_all(struct apply *apply)
{
    int status = snapshot_take_once_heard(&apply->comparison.snapshot, &apply->caller);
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
    return snapshot_take(&apply->comparison.snapshot, &apply->caller);
}

static int write_device(struct apply *apply, const struct profile_device *device)
{
    const struct profile_setting *written = NULL;

    for (const struct profile_setting *first = NULL;
         (first = comparison_first(&apply->comparison, device)); written = first) {
        /* The settings are taken in order, so one that comes up again has not held. */
        if (written && first <= written)
            return caller_fail(&apply->caller, EXIT_FAILED,
                               "%s was written, but does not read as %s", first->name,
                               first->value);
        int status = write_first(apply, first);
        if (status != EXIT_DONE)
            return status;
    }
    if (comparison_add_settings(&apply->comparison, device, begin_set(apply)) == 0)
        return EXIT_DONE;
    return write_set(apply);
}

/* One write can undo another, and someone else may have written meanwhile. */
static int verify(struct apply *apply)
{
    int status = snapshot_take(&apply->comparison.snapshot, &apply->caller);

    if (status != EXIT_DONE)
        return status;
    apply->comparison.rewrite = false;
    for (const struct profile_device *device = apply->profile.devices; device->node; device++)
        for (const struct profile_setting *setting = device->settings; setting->node; setting++)
            if (comparison_differs(&apply->comparison, setting))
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
    struct problem problem = {0};

    if (!takes_flags(argc, argv, options, &apply.options) || !has_operands(argc, argv, 1, 1))
        return EXIT_USAGE;
    apply.comparison.rewrite = apply.options & REWRITE;
    int status = profile_load(&apply.profile, argv[optind], &problem)
                     ? check_all(&apply)
                     : fail(EXIT_FAILED, "%s", problem.message);
    if (status == EXIT_DONE && !(apply.options & DRY_RUN))
        status = write_all(&apply);
    else if (status == EXIT_DONE && !globals->json)
        puts("Dry run: every check passed, and nothing was written.");
    snapshot_free(&apply.comparison.snapshot);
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
