/* Reads the first note of each segment, and the last gzip members of those whose ends matter. */
#include "tools/canbatt/history/timeline.h"

#include "os/files.h"
#include "tools/canbatt/history/notes.h"
#include "tools/common/progress.h"
#include "tools/common/reply.h"
#include "tools/common/subcommand.h"
#include "tools/lib/logs/input.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define MEMBER_OPENING "\x1F\x8B\x08\x00"
#define OPENING_SIZE (sizeof MEMBER_OPENING - 1)
#define TAIL_SIZE (16 * 1024)
/* The last member may be cut before its first line ends. */
#define MEMBERS_TRIED 2

struct file_path segment_path(const struct segment *segment, const char *suffix)
{
    struct file_path path;

    snprintf(path.text, sizeof path.text, "%s/%s%s", segment->folder, segment->name.stem, suffix);
    return path;
}

uint64_t segment_size(const struct segment *segment, const char *suffix)
{
    struct stat status;

    return stat(segment_path(segment, suffix).text, &status) == 0 ? (uint64_t)status.st_size : 0;
}

static void read_beginning(struct timeline *timeline, struct segment *segment)
{
    struct notes notes;

    notes_open(&notes, segment_path(segment, NOTES_SUFFIX).text, 0);
    segment->has_notes = member_is(notes.next, "event", "begin");
    segment->is_empty = !segment->has_notes && segment_size(segment, FRAMES_SUFFIX) == 0;
    const char *boot = member_text(notes.next, "boot");
    segment->boot = (uint32_t)crc32(0, (const Bytef *)boot, (uInt)strlen(boot));
    if (*member_text(notes.next, "host"))
        snprintf(timeline->host, sizeof timeline->host, "%s", member_text(notes.next, "host"));
    segment->at = member_time(notes.next, "at", 0);
    segment->file_offset =
        member_time(notes.next, "time", segment_name_time(&segment->name)) - segment->at;
    notes_close(&notes);
}

static void note_end(void *context, const struct record *record)
{
    usec *end = context;

    if (record->time != NO_TIME)
        *end = latest(*end, record->time);
}

static size_t read_file(void *context, uint8_t *out, size_t size)
{
    return fread(out, 1, size, context);
}

/* These two read from an offset, and return LONG_AGO if they find no time. A frame has the wall
 * clock's, and a note the daemon's. */
static usec last_frame(const char *path, off_t from)
{
    FILE *frames = fopen(path, "re");
    struct log_reader reader;
    usec end = LONG_AGO;

    if (!frames)
        return end;
    log_open(&reader, NULL, note_end, &end);
    if (fseeko(frames, from, SEEK_SET) == 0)
        log_read(&reader, &(struct log_input){.stream = {read_file, frames}});
    fclose(frames);
    return end;
}

static usec last_note(const char *path, off_t from)
{
    struct notes notes;
    usec end = LONG_AGO;

    for (notes_open(&notes, path, from); notes.next; notes_step(&notes))
        end = latest(end, member_time(notes.next, "at", end));
    /* One wrong digit could move every later boot. */
    if (notes.flaw && !notes.cut)
        end = LONG_AGO;
    notes_close(&notes);
    return end;
}

static usec last_time(const char *path, usec (*read_from)(const char *path, off_t from))
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    char tail[TAIL_SIZE];
    usec end = LONG_AGO;

    if (file < 0)
        return end;
    off_t start = (off_t)latest(lseek(file, 0, SEEK_END) - (off_t)sizeof tail, 0);
    ssize_t at = pread(file, tail, sizeof tail, start) - (ssize_t)OPENING_SIZE;
    close(file);
    for (int tried = 0; at > 0 && end == LONG_AGO && tried < MEMBERS_TRIED; at--) {
        if (memcmp(tail + at, MEMBER_OPENING, OPENING_SIZE) != 0)
            continue;
        end = read_from(path, start + at);
        tried++;
    }
    return end == LONG_AGO ? read_from(path, 0) : end;
}

static void read_end(struct segment *segment)
{
    usec frame = last_time(segment_path(segment, FRAMES_SUFFIX).text, last_frame);
    usec note = last_time(segment_path(segment, NOTES_SUFFIX).text, last_note);
    usec end = earliest(frame - segment->file_offset, segment->at + SEGMENT_LENGTH_MOST);

    segment->end_at = latest(latest(segment->at, note), end);
}

static void read_step(struct segment *segment)
{
    struct notes notes;

    notes_open(&notes, segment_path(segment, NOTES_SUFFIX).text, 0);
    while (notes.next && !member_is(notes.next, "event", "clock"))
        notes_step(&notes);
    segment->step = member_time(notes.next, "step", 0);
    segment->step_at = member_time(notes.next, "at", segment->at);
    notes_close(&notes);
}

/* A folder may have thousands of segments, so nothing is read where the `next` simply goes on. */
static void read_rest(struct segment *segment, const struct segment *next)
{
    if (next && segments_share_boot(segment, next) && next->at >= segment->at &&
        next->file_offset > segment->file_offset - SECONDS(1)) {
        segment->end_at = next->at;
        return;
    }
    read_end(segment);
    /* A step starts a segment, but the power may have failed just then. The notes are searched for
     * it only if there is a sign of that, since that takes a whole file. */
    if (segment->at + segment->file_offset < CLOCK_SET_FROM || (next && !next->has_notes))
        read_step(segment);
}

static bool read_format(struct timeline *timeline, int folder, const char *path)
{
    int file = openat(folder, FORMAT_FILE, O_RDONLY | O_CLOEXEC);

    /* Someone may have copied only the segments of one night. */
    if (file < 0)
        return errno == ENOENT ||
               fail(false, "cannot open %s/" FORMAT_FILE ": %s", path, strerror(errno));
    timeline->up_to_date = folder_is_locked(file, LOCK_UP_TO_DATE);
    return file_close_with(file, folder_check_format(file, path));
}

static bool read_segments(struct timeline *timeline, int folder, const char *path, usec now)
{
    struct segment_list list;
    int error = folder_list(folder, false, &list);

    if (!error && list.count == 0)
        return fail(false,
                    "%s holds no recording; \"canbatt record\" makes one, and --log reads a log",
                    path);
    struct segment *segments = error ? NULL : calloc(list.count, sizeof *segments);
    for (size_t i = 0; segments && i < list.count; i++) {
        segments[i] = (struct segment){.folder = path, .name = list.names[i]};
        read_beginning(timeline, &segments[i]);
    }
    free(list.names);
    if (!segments)
        return fail(false, "cannot read %s: %s", path, strerror(error ? error : ENOMEM));
    timeline->boots = (struct boots){.segments = segments, .count = list.count};
    timeline->newest = segments[list.count - 1].name.number;
    for (size_t i = 0; i < list.count; i++)
        read_rest(&segments[i], i + 1 < list.count ? &segments[i + 1] : NULL);
    boots_place(&timeline->boots, now);
    /* Another boot may lie in a pause of one on an old date, and boots_rival must see that. */
    for (size_t i = 0; i + 1 < list.count; i++)
        if (segments[i].far_behind && !segments[i + 1].far_behind)
            read_end(&segments[i]);
    return true;
}

bool timeline_read(struct timeline *timeline, const char *path, usec now)
{
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (folder < 0)
        return fail(false, "cannot open %s: %s%s", path, strerror(errno),
                    errno == ENOENT    ? "; is canbatt-record.service enabled?"
                    : errno == EACCES  ? "; the group canbatt may read the history"
                    : errno == ENOTDIR ? "; --log reads a file"
                                       : "");
    progress_begin(path, 0);
    bool read = read_format(timeline, folder, path) && read_segments(timeline, folder, path, now);
    progress_end();
    return file_close_with(folder, read);
}
