/* Reads the last gzip members of a segment's files for their times. */
#include "tools/canbatt/history/segment_end.h"

#include "tools/canbatt/history/notes.h"
#include "tools/lib/logs/input.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define MEMBER_OPENING "\x1F\x8B\x08\x00"
#define OPENING_SIZE (sizeof MEMBER_OPENING - 1)
#define TAIL_SIZE (16 * 1024)
/* The last member may be cut before its first line ends. */
#define MEMBERS_TRIED 2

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

static bool never_seek(void *context, struct byte_stream contents, bool unpacked,
                       struct byte_file *file)
{
    (void)context, (void)contents, (void)unpacked, (void)file;
    return false;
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
        log_read(&reader, &(struct log_input){{read_file, frames}, never_seek});
    fclose(frames);
    return end;
}

static usec last_note(const char *path, off_t from)
{
    struct notes notes;
    usec end = LONG_AGO;

    for (notes_open(&notes, path, from); notes.next; notes_step(&notes))
        end = latest(end, note_time(notes.next, "at", end));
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

usec segment_end(const struct timeline *timeline, const struct segment *segment)
{
    usec frame = last_time(timeline_file(timeline, segment, FRAMES_SUFFIX).text, last_frame);
    usec note = last_time(timeline_file(timeline, segment, NOTES_SUFFIX).text, last_note);
    usec end = earliest(frame - segment->file_offset, segment->at + SEGMENT_LENGTH_MOST);

    return latest(latest(segment->at, note), end) + segment->true_offset;
}
