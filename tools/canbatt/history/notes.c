/* Unpacks and parses notes, up to the last whole line. */
#include "tools/canbatt/history/notes.h"

#include "os/files.h"
#include "tools/common/progress.h"
#include "tools/common/reply.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#define NOTE_SIZE_MAX (16 * 1024 * 1024)

static size_t read_packed(void *context, uint8_t *out, size_t size)
{
    struct notes *notes = context;
    ssize_t got = pread(notes->file, out, size, notes->offset);

    if (got < 0) {
        notes->error = errno;
        return 0;
    }
    notes->offset += got;
    progress_add((size_t)got);
    return (size_t)got;
}

void notes_open(struct notes *notes, const char *path, off_t from)
{
    *notes = (struct notes){.file = open(path, O_RDONLY | O_CLOEXEC), .offset = from};
    if (notes->file < 0)
        notes->flaw = strerror(errno);
    else
        notes->text =
            inflater_open(&notes->inflater, (struct byte_stream){read_packed, notes}, true);
    notes_step(notes);
}

static bool has_text(struct notes *notes)
{
    if (notes->chunk_taken == notes->chunk_size) {
        notes->chunk_size =
            notes->text.read(notes->text.context, (uint8_t *)notes->chunk, sizeof notes->chunk);
        notes->chunk_taken = 0;
    }
    return notes->chunk_size > 0;
}

static bool read_line(struct notes *notes)
{
    struct buffer *line = &notes->line;

    for (line->length = 0; line->length < NOTE_SIZE_MAX && has_text(notes);) {
        const char *start = notes->chunk + notes->chunk_taken;
        size_t left = notes->chunk_size - notes->chunk_taken;
        const char *newline = memchr(start, '\n', left);
        size_t size = newline ? (size_t)(newline - start) + 1 : left;

        buffer_add(line, start, size);
        notes->chunk_taken += size;
        if (newline)
            return !line->failed;
    }
    return false;
}

static void find_flaw(struct notes *notes)
{
    enum inflater_state state = notes->inflater.state;

    notes->cut = !notes->error && (state == INFLATER_CUT || state == INFLATER_TRAILING);
    if (notes->cut)
        notes->flaw = "it is cut short; what comes before that was read";
    else if (notes->error)
        notes->flaw = strerror(notes->error);
    else if (state != INFLATER_ENDED || notes->line.length > 0)
        notes->flaw = "it is damaged; what comes before that was read";
}

/* A checkpoint is long and has a reader of its own, so only the members before it are parsed. */
static json_t *parse_line(struct buffer *line)
{
    static const char mark[] = ",\"event\":\"checkpoint\",";
    char head[128] = "";

    memcpy(head, buffer_text(line), line->length < sizeof head ? line->length : sizeof head - 1);
    char *found = strstr(head, mark);
    if (!found)
        return reply_parse(buffer_text(line));
    found[strlen(mark) - 1] = '}';
    found[strlen(mark)] = '\0';
    return reply_parse(head);
}

void notes_step(struct notes *notes)
{
    json_decref(notes->next);
    notes->next = !notes->flaw && read_line(notes) ? parse_line(&notes->line) : NULL;
    notes->frames = member_integer(notes->next, "frames");
    if (!notes->next && !notes->flaw)
        find_flaw(notes);
}

void notes_close(struct notes *notes)
{
    inflater_close(&notes->inflater);
    file_close(&notes->file);
    json_decref(notes->next);
    buffer_free(&notes->line);
}
