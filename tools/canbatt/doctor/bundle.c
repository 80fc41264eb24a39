/* Gathers the files of a bundle, each without what must not leave the vehicle. */
#include "lib/protocol/replies.h"
#include "lib/protocol/verdict.h"
#include "os/clock.h"
#include "tools/canbatt/doctor/program.h"
#include "tools/canbatt/doctor/tarball.h"
#include "tools/canbatt/doctor/visit.h"
#include "tools/canbatt/files/whole_file.h"
#include "tools/lib/doctor/redact.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <time.h>

#define FOLDER "canbatt-doctor/"
#define JOURNAL_LINES "2000"
/* A shorter serial number would be found in many a harmless text. */
#define SERIAL_LEAST 4
/* This is the MESSAGE_ID of the daemon's entries about its configuration. */
#define ABOUT_CONFIG "7cbc004d0dd8462080f3252c59abdda3"

struct bundle {
    struct visit *visit;
    const struct tree *config; /* or NULL if it is no YAML */
    struct buffer tar;
    struct buffer file; /* the one being written */
};

static void end_file(struct bundle *bundle, const char *name)
{
    buffer_text(&bundle->file);
    if (!bundle->file.failed)
        redact_vins(bundle->file.data);
    tarball_add(&bundle->tar, name, &bundle->file, clock_wall());
    buffer_free(&bundle->file);
}

static void add_version(struct bundle *bundle)
{
    struct utsname system = {0};

    uname(&system);
    buffer_printf(&bundle->file, "canbatt " CANBATT_VERSION "\n%s %s %s\n", system.sysname,
                  system.release, system.machine);
    end_file(bundle, FOLDER "version.txt");
}

static void add_config(struct bundle *bundle)
{
    bool valid = bundle->visit->config != NULL;

    buffer_add_text(&bundle->file, valid ? "# Comments, paths and free text are left out.\n"
                                   : bundle->config
                                       ? "# It does not load, so this is only its outline.\n"
                                       : "# It cannot be read as YAML, so it is left out.\n");
    if (bundle->config)
        redact_config(&bundle->file, bundle->config, valid);
    end_file(bundle, FOLDER "canbatt.yaml");
}

static void overwrite(char *text, const char *path)
{
    for (char *at = text; *path && (at = strstr(at, path)); at += strlen(path))
        memset(at, 'X', strlen(path));
}

/* An error names the path that it is about. The longer goes first, as it may begin with the other.
 */
static void hide_paths(const struct bundle *bundle, char *text)
{
    const struct tree *state = tree_child(bundle->config, "state_dir");
    const struct tree *socket = tree_child(tree_child(bundle->config, "socket"), "path");
    const char *paths[] = {state ? state->text : "", socket ? socket->text : ""};
    bool longer = strlen(paths[1]) > strlen(paths[0]);

    overwrite(text, paths[longer]);
    overwrite(text, paths[!longer]);
}

/* A configuration can define signals of its own on the PGNs that name a vehicle or a unit. */
static bool names_a_unit(const struct visit *visit, const char *name)
{
    if (strstr(name, ".device.serial"))
        return true;
    for (size_t i = 0; visit->config && i < visit->config->device_count; i++) {
        const struct device_config *device = &visit->config->devices[i];
        const char *rest = signal_of(name, device->name);
        const struct signal *signal = rest ? config_signal(device, rest) : NULL;

        if (signal && signal->origin == ORIGIN_FIELD && pgn_identifies(signal->pgn))
            return true;
    }
    return false;
}

/* Begins a file with where it is from. Returns the daemon's reply to `get` or to `health`, or else
 * what it would reply, had it heard what we did. */
static json_t *begin_reply(struct bundle *bundle, bool health)
{
    const struct exam *exam = bundle->visit->exam;
    json_t *daemons = health ? bundle->visit->health : bundle->visit->values;
    struct buffer line = {0};
    struct selection everything;

    json_begin(&bundle->file, NULL);
    json_text(&bundle->file, "from", daemons ? "daemon" : "frames");
    if (daemons || !exam)
        return json_incref(daemons);
    memset(&everything, 0xFF, sizeof everything);
    if (health)
        reply_health(&line, &exam->health, UINT64_MAX, exam->now, exam->now);
    else
        reply_values(&line, exam->table, &everything, exam->now);
    json_t *reply = reply_parse(buffer_text(&line));
    buffer_free(&line);
    return reply;
}

/* A make, a model or a software version is free text, in which a VIN may be broken up anyhow. */
static bool may_identify(json_t *values, const char *name)
{
    const char *text = member_text(json_object_get(values, name), "value");

    if (!strstr(name, ".device."))
        return false;
    for_each_key (other, values) {
        const char *serial = member_text(json_object_get(values, other), "value");

        if (strstr(other, ".device.serial") && strlen(serial) >= SERIAL_LEAST &&
            strstr(text, serial))
            return true;
    }
    return has_room_for_vin(text);
}

/* Copies the members that are no list or object, but for those two. */
static void copy_members(struct bundle *bundle, json_t *object, const char *first,
                         const char *second)
{
    for_each_key (key, object)
        if (strcmp(key, first) != 0 && strcmp(key, second) != 0)
            member_copy(&bundle->file, object, key);
}

static void add_values(struct bundle *bundle)
{
    json_t *reply = begin_reply(bundle, false);
    json_t *values = json_object_get(reply, "values");

    json_begin(&bundle->file, "values");
    for_each_key (name, values) {
        if (names_a_unit(bundle->visit, name) || may_identify(values, name))
            continue;
        json_begin(&bundle->file, name);
        copy_members(bundle, json_object_get(values, name), "", "");
        json_end(&bundle->file);
    }
    json_end(&bundle->file);
    json_end_line(&bundle->file);
    json_decref(reply);
    end_file(bundle, FOLDER "values.json");
}

/* The daemon's wording has the texts of its own configuration, which need not be the file's. */
static void add_findings(struct bundle *bundle)
{
    json_t *reply = begin_reply(bundle, true);
    json_t *findings = json_object_get(reply, "findings");

    member_copy(&bundle->file, reply, "level");
    json_begin_list(&bundle->file, "findings");
    for (size_t i = 0; i < json_array_size(findings); i++) {
        json_begin(&bundle->file, NULL);
        copy_members(bundle, json_array_get(findings, i), "text", "advice");
        json_end(&bundle->file);
    }
    json_end_list(&bundle->file);
    json_end_line(&bundle->file);
    json_decref(reply);
    end_file(bundle, FOLDER "findings.json");
}

static void add_status(struct bundle *bundle)
{
    json_t *status = bundle->visit->status;
    struct shown warning = member_shown(status, "warning");

    if (!status)
        return;
    json_begin(&bundle->file, NULL);
    copy_members(bundle, status, "warning", "");
    hide_paths(bundle, warning.text);
    if (json_object_get(status, "warning"))
        json_text(&bundle->file, "warning", warning.text);
    json_begin(&bundle->file, "bus");
    copy_members(bundle, json_object_get(status, "bus"), "", "");
    json_end(&bundle->file);
    json_end_line(&bundle->file);
    end_file(bundle, FOLDER "status.json");
}

/* A finding's message has the user's texts, so its fields stand in for it. An error in the
 * configuration may quote anything, and at a start the daemon prints it to stderr. */
static void word_entry(char *text, size_t size, const json_t *entry)
{
    const char *readings = member_text(entry, "CANBATT_READINGS");

    if (json_object_get(entry, "CANBATT_FINDING"))
        snprintf(text, size, "%s is %s%s%s", member_text(entry, "CANBATT_FINDING"),
                 member_text(entry, "CANBATT_STATE"), *readings ? "; last readings: " : "",
                 readings);
    else if (member_is(entry, "_TRANSPORT", "stdout") ||
             (member_is(entry, "MESSAGE_ID", ABOUT_CONFIG) && member_is(entry, "PRIORITY", "3")))
        snprintf(text, size, "an error that may quote the configuration is left out");
    else
        text_clean(text, size, member_text(entry, "MESSAGE"),
                   strlen(member_text(entry, "MESSAGE")));
}

static void add_entry(struct bundle *bundle, const json_t *entry)
{
    time_t seconds =
        (time_t)(strtoll(member_text(entry, "__REALTIME_TIMESTAMP"), NULL, 10) / SECONDS(1));
    struct tm local = {0};
    char stamp[40] = "";
    char text[4096];

    if (localtime_r(&seconds, &local))
        strftime(stamp, sizeof stamp, "%FT%T%z", &local);
    word_entry(text, sizeof text, entry);
    hide_paths(bundle, text);
    redact_credentials(text);
    buffer_printf(&bundle->file, "%s %s[%s]: %s\n", stamp, member_text(entry, "SYSLOG_IDENTIFIER"),
                  member_text(entry, "_PID"), text);
}

/* Only the daemon's journal is taken: it is the one unit that is given no credentials. The journal
 * of the machine that reads a log has nothing to do with that log. */
static void add_journal(struct bundle *bundle)
{
    static const char fields[] =
        "--output-fields=MESSAGE,MESSAGE_ID,PRIORITY,SYSLOG_IDENTIFIER,_PID,"
        "_TRANSPORT,CANBATT_FINDING,CANBATT_STATE,CANBATT_READINGS";
    const char *const arguments[] = {
        "journalctl", "--unit", bundle->visit->unit, "--lines", JOURNAL_LINES, "--output", "json",
        fields,       "--all",  "--no-pager",        "--quiet", NULL};
    struct buffer lines = {0};

    if (bundle->visit->log.path)
        return;
    bool read = program_output(arguments, &lines) && *buffer_text(&lines) && !lines.failed;
    for (char *rest = read ? lines.data : NULL; rest;) {
        json_t *entry = reply_parse(strsep(&rest, "\n"));

        if (entry)
            add_entry(bundle, entry);
        json_decref(entry);
    }
    buffer_free(&lines);
    if (bundle->file.length == 0) {
        buffer_add_text(&bundle->file, "The journal is empty, or could not be read.\n");
        complain(
            "the bundle has no journal; reading that takes root, or the group systemd-journal");
    }
    end_file(bundle, FOLDER "journal.txt");
}

static void add_report(struct bundle *bundle)
{
    struct visit *visit = bundle->visit;
    struct page page = {0};

    for (size_t i = 0; i < visit->diagnosis.count; i++) {
        struct remark *remark = &visit->diagnosis.remarks[i];

        if (strcmp(remark->id, "config") == 0)
            snprintf(remark->text, sizeof remark->text,
                     "%s does not load; the cause is left out, as it may quote the file",
                     visit->config_path);
        hide_paths(bundle, remark->text);
    }
    diagnosis_to_page(&page, visit);
    bundle->file = page.text;
    end_file(bundle, FOLDER "report.txt");
    diagnosis_to_json(&bundle->file, visit);
    end_file(bundle, FOLDER "report.json");
}

bool bundle_write(struct visit *visit)
{
    const struct config *config = visit->config;
    struct arena arena = {0};
    struct problem problem;
    /* The file may have changed since it was found to be valid. */
    struct bundle bundle = {
        .visit = visit,
        .config = config ? tree_parse(&arena, "", config->source, config->source_size, &problem)
                         : tree_load(&arena, visit->config_path, &problem)};
    struct buffer archive = {0};

    add_config(&bundle);
    add_values(&bundle);
    add_version(&bundle);
    add_report(&bundle);
    add_findings(&bundle);
    add_status(&bundle);
    add_journal(&bundle);
    excerpt_render(&visit->excerpt, &bundle.file);
    end_file(&bundle, FOLDER "frames.log");
    tarball_finish(&bundle.tar, &archive);
    archive.failed |= config && !bundle.config;
    bool written = whole_file_write(visit->bundle_path, &archive);
    if (written)
        complain("wrote %s", visit->bundle_path);
    buffer_free(&archive);
    buffer_free(&bundle.tar);
    arena_free(&arena);
    return written;
}
