/* Reads and writes the held file, in the format that canbatt-queue(5) describes. */
#include "tools/mqtt/held_file.h"

#include "os/files.h"
#include "tools/common/subcommand.h"
#include "tools/mqtt/payloads.h"
#include "tools/mqtt/witness.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define HEADING "canbatt-mqtt-held 1\n"
#define TURN "turn"
#define OUTDATED_BYTES_ALLOWED (64 * 1024)
#define FILE_SIZE_MAX (16 * 1024 * 1024)
/* No clock tells how long the box was off, so --max-age cannot count that time. Instead, each run
 * renews this many topics, in turn. */
#define RENEWED_EACH_RUN 6

uint32_t held_checksum(const char *name, const char *payload)
{
    uLong sum = crc32(payload_checksum(name, strlen(name)), (const Bytef *)" ", 1);

    return (uint32_t)crc32(sum, (const Bytef *)payload, (uInt)strlen(payload));
}

/* Returns false if the line is not sound. */
static bool read_line(struct held_file *file, char *line, json_t *payloads)
{
    const char *sum = strsep(&line, " ");
    const char *name = strsep(&line, " ");

    if (!line || strtoul(sum, NULL, 16) != held_checksum(name, line))
        return false;
    if (strcmp(name, TURN) == 0)
        file->turn = strtoul(line, NULL, 10);
    else if (!*line)
        json_object_del(payloads, name);
    else if (strcmp(name, TOPIC_BUS) == 0 || topic_is_of_device(name))
        json_object_set_new(payloads, name, json_string(line));
    return true;
}

static void renew_some(struct held_file *file, struct outbox *outbox, usec now)
{
    for (int i = 0; i < RENEWED_EACH_RUN && outbox->topic_count > 0; i++) {
        file->turn %= outbox->topic_count;
        outbox->topics[file->turn++].renew_at = now;
    }
}

bool held_file_open(struct held_file *file, const char *queue_path, struct outbox *outbox, usec now)
{
    struct buffer content = {0};

    snprintf(file->path, sizeof file->path, "%s.held", queue_path);
    int fd = open(file->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    if (file_read_all(fd, &content, FILE_SIZE_MAX) == 0 &&
        strncmp(buffer_text(&content), HEADING, strlen(HEADING)) == 0) {
        char *line = content.data + strlen(HEADING);
        json_t *payloads = json_object();
        bool sound = true;

        for (char *end = NULL; (end = strchr(line, '\n')); line = end + 1) {
            *end = '\0';
            sound &= read_line(file, line, payloads);
        }
        file->size = sound && line == content.data + content.length ? content.length : 0;
        for_each_key (name, payloads)
            outbox_inherit(outbox, name, member_text(payloads, name), now);
        json_decref(payloads);
    }
    close(fd);
    buffer_free(&content);
    renew_some(file, outbox, now);
    return outbox_has(outbox, TOPIC_BUS);
}

static void write_line(struct buffer *out, const char *name, const char *payload)
{
    buffer_printf(out, "%08" PRIx32 " %s %s\n", held_checksum(name, payload), name, payload);
}

static void write_lines(struct buffer *out, const struct held_file *file,
                        const struct outbox *outbox, bool whole)
{
    char turn[24];

    if (whole)
        buffer_add_text(out, HEADING);
    for (const struct topic *topic = outbox->topics; topic < outbox->topics + outbox->topic_count;
         topic++)
        if (whole ? topic_held(topic) != NULL : topic->unsaved)
            write_line(out, topic->name, topic_held(topic) ? topic->sent : "");
    snprintf(turn, sizeof turn, "%zu", file->turn);
    write_line(out, TURN, turn);
}

/* Returns 0 or an errno. */
static int write_file(const char *path, const struct buffer *text, bool whole)
{
    int flags = O_WRONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC;
    int fd = open(path, flags | (whole ? O_CREAT | O_TRUNC : O_APPEND), 0600);

    if (fd < 0)
        return errno;
    int error = text->failed ? ENOMEM : file_write_all(fd, text->data, text->length);
    if (!error && fdatasync(fd) < 0)
        error = errno;
    close(fd);
    return error || !whole ? error : file_sync_folder(path);
}

void held_file_save(struct held_file *file, struct outbox *outbox)
{
    struct buffer text = {0};

    write_lines(&text, file, outbox, true);
    bool whole = file->size == 0 || file->size > text.length + OUTDATED_BYTES_ALLOWED;
    if (!whole) {
        text.length = 0;
        write_lines(&text, file, outbox, false);
    }
    int error = write_file(file->path, &text, whole);
    if (error && error != file->error)
        complain("cannot write %s: %s; the next start will send every topic", file->path,
                 strerror(error));
    file->error = error;
    file->size = error ? 0 : text.length + (whole ? 0 : file->size);
    for (size_t i = 0; i < outbox->topic_count; i++)
        outbox->topics[i].unsaved = false;
    buffer_free(&text);
}
