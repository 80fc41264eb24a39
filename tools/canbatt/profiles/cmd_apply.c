/* `canbatt apply` checks a profile, writes the settings that differ and reads them back. */
#include "tools/canbatt/print_reply.h"
#include "tools/canbatt/profiles/comparison.h"
#include "tools/canbatt/provisional.h"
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

static struct comparison comparison_for(const struct apply *apply, size_t device)
{
    return (struct comparison){.device = &apply->profile.devices[device],
                               .snapshot = &apply->snapshot,
                               .rewrite = apply->options & REWRITE};
}

static void add_consent(const struct apply *apply, struct buffer *request)
{
    buffer_printf(request, "%s%s", apply->options & YES ? " --yes" : "",
                  apply->options & FORCE ? " --force" : "");
}

/* An optional device that this box has never heard is taken out of the profile. */
static void skip_absent(struct apply *apply)
{
    struct profile *profile = &apply->profile;
    size_t kept = 0;

    for (size_t i = 0; i < profile->device_count; i++) {
        const char *name = profile->devices[i].node->key;
        struct comparison comparison = comparison_for(apply, i);
        struct problem problem;

        /* A mistake in its part is still reported, by the check that follows. */
        if (member_flag(json_object_get(apply->snapshot.devices, name), "absent") &&
            comparison_fits(&comparison, &problem))
            complain("%s: skipped, since it is optional and this box has never heard it", name);
        else
            profile->devices[kept++] = profile->devices[i];
    }
    profile->device_count = kept;
}

static int check_device(struct apply *apply, const struct comparison *comparison)
{
    struct caller *caller = &apply->caller;
    struct buffer request = {0};
    struct problem problem = {0};
    struct shown warning = {""};
    int status = EXIT_DONE;

    if (!comparison_fits(comparison, &problem))
        return fail(EXIT_FAILED, "%s", problem.message);
    buffer_add_text(&request, "set");
    if (comparison_add_settings(comparison, &request) > 0) {
        add_consent(apply, &request);
        buffer_add_text(&request, " --dry-run --staged");
        status = caller_ask(caller, request_text(&request));
        if (status == EXIT_DONE)
            comparison_restate(comparison, json_object_get(caller->reply, "parts"),
                               &apply->profile.arena);
        if (status == EXIT_DONE && json_object_get(caller->reply, "warning"))
            warning = member_shown(caller->reply, "warning");
        if (status != EXIT_DONE || apply->options & DRY_RUN)
            caller_echo(caller);
    }
    buffer_free(&request);
    if (status == EXIT_DONE && !caller->globals->json)
        comparison_print(comparison);
    if (*warning.text && apply->options & DRY_RUN && !caller->globals->json)
        complain("warning: %s", warning.text);
    if (status == EXIT_FAILED) {
        complain("%s: %s", comparison->device->node->document->file, caller->failure);
        caller->failure[0] = '\0';
    }
    return status;
}

/* Goes on past a refusal, so that one run shows what is wrong with each device. */
static int check_all(struct apply *apply)
{
    int status = snapshot_take_once_heard(&apply->snapshot, &apply->caller);
    bool refused = false;

    skip_absent(apply);
    for (size_t i = 0; status == EXIT_DONE && i < apply->profile.device_count; i++) {
        struct comparison comparison = comparison_for(apply, i);
        int result = check_device(apply, &comparison);

        if (result == EXIT_FAILED)
            refused = true;
        else
            status = result;
    }
    if (status == EXIT_DONE && refused)
        return fail(EXIT_FAILED, "nothing was written");
    return status;
}

static int write_settings(struct apply *apply, struct buffer *request)
{
    add_consent(apply, request);
    fflush(stdout);
    int status = caller_write(&apply->caller, request_text(request));
    write_reply_print(&apply->caller);
    return status;
}

static int write_first(struct apply *apply, const struct profile_setting *first)
{
    struct buffer request = {0};

    buffer_printf(&request, "set %s=%s", first->name, first->value);
    int status = write_settings(apply, &request);
    buffer_free(&request);
    if (status != EXIT_DONE)
        return status;
    sleep_for(SETTLING_TIME);
    return snapshot_take(&apply->snapshot, &apply->caller);
}

static int write_device(struct apply *apply, const struct comparison *comparison)
{
    const struct profile_setting *written = NULL;
    struct buffer request = {0};
    int status = EXIT_DONE;

    for (const struct profile_setting *first = NULL; (first = comparison_first(comparison));
         written = first) {
        /* The settings are taken in order, so one that comes up again has not held. */
        if (written && first <= written)
            return caller_fail(&apply->caller, EXIT_FAILED,
                               "%s was written, but does not read as %s", first->name,
                               first->value);
        status = write_first(apply, first);
        if (status != EXIT_DONE)
            return status;
    }
    buffer_add_text(&request, "set");
    if (comparison_add_settings(comparison, &request) > 0)
        status = write_settings(apply, &request);
    buffer_free(&request);
    return status;
}

/* One write can undo another, and someone else may have written meanwhile. */
static int verify(struct apply *apply)
{
    int status = snapshot_take(&apply->snapshot, &apply->caller);

    if (status != EXIT_DONE)
        return status;
    apply->options &= ~REWRITE;
    for (size_t i = 0; i < apply->profile.device_count; i++) {
        struct comparison comparison = comparison_for(apply, i);

        for (size_t j = 0; j < comparison.device->setting_count; j++)
            if (comparison_differs(&comparison, &comparison.device->settings[j]))
                status =
                    fail(EXIT_FAILED, "after the writes, %s does not read as %s; apply again",
                         comparison.device->settings[j].name, comparison.device->settings[j].value);
    }
    return status;
}

static int write_all(struct apply *apply)
{
    for (size_t i = 0; i < apply->profile.device_count; i++) {
        struct comparison comparison = comparison_for(apply, i);
        int status = write_device(apply, &comparison);

        if (status != EXIT_DONE) {
            caller_finish(&apply->caller, status);
            return fail(EXIT_FAILED, "stopped at %s; --dry-run shows what is left to write",
                        comparison.device->node->key);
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
    int status = profile_load(&apply.profile, argv[optind], &problem)
                     ? check_all(&apply)
                     : fail(EXIT_FAILED, "%s", problem.message);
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
