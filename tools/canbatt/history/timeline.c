/* Lists a folder's segments, and corrects the times of those from before a step of the clock. */
#include "tools/canbatt/history/timeline.h"

#include "tools/canbatt/history/notes.h"
#include "tools/common/progress.h"
#include "tools/common/reply.h"
#include "tools/common/subcommand.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* A smaller step, long after the boot, makes up for drift, and says little of earlier times. */
#define DRIFT_MOST SECONDS(60)
#define STEP_LEAST MILLISECONDS(500)
#define SOON_AFTER_BOOT SECONDS(3600)

struct file_path timeline_file(const struct timeline *timeline, const struct segment *segment,
                               const char *suffix)
{
    struct file_path path;

    snprintf(path.text, sizeof path.text, "%s/%s%s", timeline->path, segment->name.stem, suffix);
    return path;
}

uint64_t timeline_file_size(const struct timeline *timeline, const struct segment *segment,
                            const char *suffix)
{
    struct stat status;

    return stat(timeline_file(timeline, segment, suffix).text, &status) == 0
               ? (uint64_t)status.st_size
               : 0;
}

bool timeline_has_frames(const struct timeline *timeline, const struct segment *segment)
{
    return timeline_file_size(timeline, segment, FRAMES_SUFFIX) > 0;
}

static void read_beginning(struct timeline *timeline, struct segment *segment)
{
    struct notes notes;

    notes_open(&notes, timeline_file(timeline, segment, NOTES_SUFFIX).text, 0);
    segment->has_notes = member_is(notes.next, "event", "begin");
    segment->is_empty = !segment->has_notes && !timeline_has_frames(timeline, segment);
    const char *boot = member_text(notes.next, "boot");
    segment->boot = crc32(0, (const Bytef *)boot, (uInt)strlen(boot));
    if (*member_text(notes.next, "host"))
        snprintf(timeline->host, sizeof timeline->host, "%s", member_text(notes.next, "host"));
    segment->at = note_time(notes.next, "at", 0);
    segment->file_offset = segment->true_offset =
        note_time(notes.next, "time", segment_name_time(&segment->name)) - segment->at;
    notes_close(&notes);
}

/* Gives a segment the true time of the next one in its boot, as a clock is nearer the truth once it
 * has been set. A step that only made up for drift is not carried back. */
static void correct(struct segment *segment, const struct segment *later)
{
    bool was_set = segment->at + segment->file_offset >= CLOCK_SET_FROM;
    usec step = later->file_offset - segment->file_offset;

    if (was_set && segment_start(later) < CLOCK_SET_FROM)
        return;
    segment->true_offset = later->true_offset;
    segment->stepped = later->stepped || llabs(step) >= STEP_LEAST;
    if (llabs(step) < (later->at > SOON_AFTER_BOOT ? DRIFT_MOST : STEP_LEAST))
        segment->true_offset -= step;
}

/* A step starts a segment, but the power may have failed just then. The last notes of a boot are
 * searched for it only if there is a sign of that, since that takes a whole file. */
static void correct_by_note(const struct timeline *timeline, struct segment *segment)
{
    bool next_is_cut = segment + 1 < timeline->segments + timeline->count && !segment[1].has_notes;
    struct notes notes;

    if (segment_start(segment) >= CLOCK_SET_FROM && !next_is_cut)
        return;
    notes_open(&notes, timeline_file(timeline, segment, NOTES_SUFFIX).text, 0);
    while (notes.next && !member_is(notes.next, "event", "clock"))
        notes_step(&notes);
    if (notes.next) {
        usec offset = segment->file_offset + note_time(notes.next, "step", 0);

        correct(segment, &(struct segment){.at = note_time(notes.next, "at", segment->at),
                                           .file_offset = offset,
                                           .true_offset = offset});
    }
    notes_close(&notes);
}

static void correct_all(struct timeline *timeline)
{
    const struct segment *later = NULL;

    for (size_t i = timeline->count; i-- > 0;) {
        struct segment *segment = &timeline->segments[i];

        if (!segment->has_notes)
            continue;
        if (later && later->boot == segment->boot && later->at >= segment->at)
            correct(segment, later);
        else
            correct_by_note(timeline, segment);
        later = segment;
    }
}

static bool read_format(struct timeline *timeline, int folder)
{
    int file = openat(folder, FORMAT_FILE, O_RDONLY | O_CLOEXEC);

    /* Someone may have copied only the segments of one night. */
    if (file < 0)
        return errno == ENOENT ||
               fail(false, "cannot open %s/" FORMAT_FILE ": %s", timeline->path, strerror(errno));
    bool known = folder_check_format(file, timeline->path);
    timeline->up_to_date = folder_is_locked(file, LOCK_UP_TO_DATE);
    close(file);
    return known;
}

static bool read_segments(struct timeline *timeline, int folder)
{
    struct segment_list list;
    int error = folder_list(folder, false, &list);

    timeline->segments = error ? NULL : calloc(list.count + 1, sizeof *timeline->segments);
    for (; timeline->segments && timeline->count < list.count; timeline->count++) {
        timeline->segments[timeline->count].name = list.names[timeline->count];
        timeline->newest = list.names[timeline->count].number;
        read_beginning(timeline, &timeline->segments[timeline->count]);
    }
    free(list.names);
    if (!timeline->segments)
        return fail(false, "cannot read %s: %s", timeline->path, strerror(error ? error : ENOMEM));
    correct_all(timeline);
    return timeline->count > 0 ||
           fail(false, "%s holds no recording; \"canbatt record\" makes one, and --log reads a log",
                timeline->path);
}

bool timeline_read(struct timeline *timeline, const char *path)
{
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    *timeline = (struct timeline){.path = path};
    if (folder < 0)
        return fail(false, "cannot open %s: %s%s", path, strerror(errno),
                    errno == ENOENT    ? "; is canbatt-record.service enabled?"
                    : errno == EACCES  ? "; the group canbatt may read the history"
                    : errno == ENOTDIR ? "; --log reads a file"
                                       : "");
    progress_begin(path, 0);
    bool read = read_format(timeline, folder) && read_segments(timeline, folder);
    progress_end();
    close(folder);
    return read;
}

void timeline_free(struct timeline *timeline)
{
    free(timeline->segments);
}
