/* Turns frames into candump's lines, starts a segment at each checkpoint, and outlasts a full disk
 * and the removal of its files. */
#include "tools/canbatt/record/recorder.h"

#include "lib/base/json.h"
#include "lib/base/text.h"
#include "tools/common/reply.h"
#include "tools/common/subcommand.h"

#include <stdio.h>
#include <sys/utsname.h>

#define LINE_START "{\"at\":"
#define FRAME_KEY ",\"frame\":\""
/* A finding that comes and goes all the time must not wear the flash out. */
#define URGENT_SYNC_GAP MILLISECONDS(500)
#define RETRY_MOST SECONDS(60)
/* A new file would get in the way of an `rm -r` that is still at work. */
#define REMOVAL_TAKES MILLISECONDS(500)

static struct buffer *begin_note(struct recorder *recorder)
{
    struct buffer *out = &recorder->archive.notes.lines;

    json_begin(out, NULL);
    json_seconds(out, "time", recorder->at + recorder->clock_offset);
    json_count(out, "frames", recorder->frame_count);
    return out;
}

static struct buffer *begin_own_note(struct recorder *recorder, const char *event)
{
    struct buffer *out = begin_note(recorder);

    json_seconds(out, "at", recorder->at);
    json_text(out, "event", event);
    return out;
}

static void give_up_segment(struct recorder *recorder, int error, usec now)
{
    if (!recorder->failing)
        complain("cannot write to %s: %s; recording resumes by itself when it can",
                 recorder->archive.path, strerror(error));
    recorder->failing = true;
    recorder->in_segment = false;
    recorder->deadline = now + earliest(latest(recorder->sync_after, SECONDS(1)), RETRY_MOST);
    archive_end(&recorder->archive);
    folder_set_lock(recorder->archive.format_file, LOCK_UP_TO_DATE, false);
}

static void check_written(struct recorder *recorder, int error, usec now)
{
    if (error)
        give_up_segment(recorder, error, now);
    else if (!recorder->checkpoint_asked && archive_wants_new_segment(&recorder->archive))
        recorder->wants_checkpoint = recorder->checkpoint_asked = true;
}

/* Returns false if the segment had to be ended. Files that were only moved still get what is
 * theirs. */
static bool check_files(struct recorder *recorder)
{
    struct archive *archive = &recorder->archive;

    if (recorder->has_no_folder)
        return false;
    if (archive_is_in_place(archive))
        return true;
    complain("%s, or a file in use there, was removed, moved or emptied; recording starts afresh",
             archive->path);
    if (recorder->in_segment && archive_has_notes(archive)) {
        json_end_line(begin_own_note(recorder, "end"));
        archive_sync(archive);
    }
    recorder->in_segment = false;
    recorder->has_no_folder = !archive_reopen(archive);
    recorder->wants_checkpoint = !recorder->has_no_folder;
    return false;
}

static void sync_now(struct recorder *recorder, usec now)
{
    recorder->deadline = NEVER;
    recorder->synced = now;
    check_written(recorder, archive_sync(&recorder->archive), now);
    /* Notes alone may fit into the last block of a disk that is still full. */
    if (!recorder->in_segment || (recorder->failing && recorder->archive.frames.size == 0))
        return;
    if (recorder->failing)
        complain("recording in %s has resumed", recorder->archive.path);
    recorder->failing = false;
    folder_set_lock(recorder->archive.format_file, LOCK_UP_TO_DATE, true);
}

void recorder_pause(struct recorder *recorder, usec now)
{
    if (recorder->in_segment && check_files(recorder)) {
        json_end_line(begin_own_note(recorder, "end"));
        sync_now(recorder, now);
    }
    archive_end(&recorder->archive);
    recorder->in_segment = recorder->wants_checkpoint = recorder->checkpoint_asked = false;
    recorder->deadline = NEVER;
    folder_set_lock(recorder->archive.format_file, LOCK_UP_TO_DATE, false);
}

/* A bus that is no CAN interface gets a name that canplayer can take. */
static void name_interface(struct recorder *recorder, const char *name)
{
    size_t length = strlen(name);
    bool usable = length > 0 && length < sizeof recorder->interface && !strpbrk(name, ": \t\n");

    snprintf(recorder->interface, sizeof recorder->interface, "%s", usable ? name : "can0");
}

static void begin_segment(struct recorder *recorder, const json_t *checkpoint, usec now)
{
    decimal offset = 0;

    recorder_pause(recorder, now);
    check_files(recorder);
    recorder->wants_checkpoint = false;
    if (recorder->has_no_folder)
        return;
    member_decimal(checkpoint, "clock_offset", &offset);
    name_interface(recorder, member_text(checkpoint, "interface"));
    recorder->clock_offset = offset / 1000;
    recorder->frame_count = 0;
    recorder->in_segment = true;
    archive_begin(&recorder->archive, recorder->at + recorder->clock_offset);
    struct buffer *out = begin_own_note(recorder, "begin");
    json_text(out, "boot", recorder->boot);
    json_text(out, "version", CANBATT_VERSION);
    struct utsname system;
    if (uname(&system) == 0)
        json_text(out, "host", system.nodename);
    json_end_line(out);
}

static bool is_urgent(const json_t *note)
{
    return member_is(note, "event", "finding") || member_is(note, "event", "write") ||
           member_is(note, "event", "online");
}

static bool take_note(struct recorder *recorder, const char *line, usec now)
{
    json_t *note = reply_parse(line);
    bool is_checkpoint = member_is(note, "event", "checkpoint");

    if (!note)
        return false;
    if (is_checkpoint)
        begin_segment(recorder, note, now);
    if (recorder->in_segment)
        buffer_printf(begin_note(recorder), ",%s\n", line + 1);
    if (is_checkpoint && recorder->in_segment)
        sync_now(recorder, now);
    else if (recorder->in_segment)
        recorder->deadline =
            earliest(recorder->deadline, is_urgent(note) ? recorder->synced + URGENT_SYNC_GAP
                                                         : now + recorder->sync_after);
    json_decref(note);
    return true;
}

static void take_frame(struct recorder *recorder, const char *text, usec now)
{
    struct buffer *out = &recorder->archive.frames.lines;
    usec time = latest(recorder->at + recorder->clock_offset, 0);

    if (out->length == 0)
        recorder->unwritten_since = recorder->at;
    buffer_add_char(out, '(');
    buffer_add_digits(out, (uint64_t)(time / SECONDS(1)), 10);
    buffer_add_char(out, '.');
    buffer_add_digits(out, (uint64_t)(time % SECONDS(1)), 6);
    buffer_add_text(out, ") ");
    buffer_add_text(out, recorder->interface);
    buffer_add_char(out, ' ');
    buffer_add(out, text, strspn(text, "0123456789ABCDEF#"));
    buffer_add_char(out, '\n');
    /* By this a reader can tell a file that is missing from a bus that was silent. */
    if (++recorder->frame_count == 1)
        json_end_line(begin_own_note(recorder, "first_frame"));
    recorder->deadline = earliest(recorder->deadline, now + recorder->sync_after);
}

static bool take_reply(struct recorder *recorder, const char *line)
{
    json_t *reply = reply_parse(line);
    decimal at = 0;
    bool good = member_flag(reply, "ok") && member_decimal(reply, "at", &at);

    if (good)
        recorder->at = at / 1000;
    json_decref(reply);
    return good;
}

/* While we catch up with a backlog, the daemon's clock runs ahead of our deadline. */
static bool is_write_due(const struct recorder *recorder)
{
    return archive_wants_write(&recorder->archive) ||
           (recorder->archive.frames.lines.length > 0 &&
            recorder->at - recorder->unwritten_since >= recorder->flush);
}

/* Nearly every line is a frame, which needs no JSON parser. */
bool recorder_take(struct recorder *recorder, const char *line, usec now)
{
    const char *rest = NULL;
    decimal at = 0;

    if (!text_starts_with(line, LINE_START) ||
        decimal_parse(line + strlen(LINE_START), &rest, &at) < 0)
        return take_reply(recorder, line);
    recorder->at = at / 1000;
    if (!text_starts_with(rest, FRAME_KEY)) {
        if (!take_note(recorder, line, now))
            return false;
    } else if (recorder->in_segment) {
        take_frame(recorder, rest + strlen(FRAME_KEY), now);
    }
    if (recorder->in_segment && is_write_due(recorder) && check_files(recorder))
        check_written(recorder, archive_write(&recorder->archive), now);
    return true;
}

void recorder_tick(struct recorder *recorder, usec now)
{
    if (now < recorder->deadline)
        return;
    recorder->deadline = NEVER;
    if (!recorder->in_segment)
        recorder->wants_checkpoint = true;
    else if (check_files(recorder))
        sync_now(recorder, now);
}

void recorder_notice_removal(struct recorder *recorder, usec now)
{
    archive_clear_watch(&recorder->archive);
    if (recorder->in_segment && !archive_is_in_place(&recorder->archive))
        recorder->deadline = earliest(recorder->deadline, now + REMOVAL_TAKES);
}
