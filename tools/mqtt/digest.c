/* Works out the digest and when it is renewed, and keeps the held file that it stands for. */
#include "tools/mqtt/digest.h"

#include "os/clock.h"
#include "os/files.h"
#include "tools/common/subcommand.h"
#include "tools/mqtt/allowance.h"
#include "tools/mqtt/held.h"
#include "tools/mqtt/records.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#define HEADING "canbatt-mqtt-held 1\n"
#define TURN "turn"
#define FILE_SIZE_MAX (16 * 1024 * 1024)
/* No clock tells how long the box was off, so --max-age cannot count that time. Instead, each run
 * renews this many topics, in turn. */
#define RENEWED_EACH_RUN 6
/* Each renewal costs data and flash. These cover a wake, and keep an alarm that chatters cheap. */
#define RENEWALS_IN_A_ROW 20
#define RENEWAL_PERIOD SECONDS(3600)

static void inherit(struct digest *digest, struct buffer *content, struct outbox *outbox, usec now)
{
    json_auto_t *payloads = json_object();
    size_t size = content->length;

    digest->size = records_read(content, strlen(HEADING)) ? size : 0;
    for_each_line (record, content) {
        char *payload = record;
        const char *name = strsep(&payload, " ");

        if (!payload)
            digest->size = 0;
        else if (strcmp(name, TURN) == 0)
            digest->turn = strtoul(payload, NULL, 10);
        else if (!*payload)
            json_object_del(payloads, name);
        else if (strcmp(name, TOPIC_BUS) == 0 || topic_is_of_device(name))
            json_object_set_new(payloads, name, json_string(payload));
    }
    for_each_key (name, payloads)
        held_inherit(outbox, name, member_text(payloads, name), now);
}

bool digest_open(struct digest *digest, const char *queue_path, struct outbox *outbox)
{
    struct buffer content = {0};
    usec now = clock_now();

    digest->allowed_at = LONG_AGO;
    snprintf(digest->path, sizeof digest->path, "%s.held", queue_path);
    int fd = open(digest->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    if (file_read_all(fd, &content, FILE_SIZE_MAX) == 0 &&
        text_after(buffer_text(&content), HEADING))
        inherit(digest, &content, outbox, now);
    close(fd);
    buffer_free(&content);
    for (int i = 0; i < RENEWED_EACH_RUN && outbox->topic_count > 0; i++) {
        digest->turn %= outbox->topic_count;
        outbox->topics[digest->turn++].renew_at = now;
    }
    return outbox_has(outbox, TOPIC_BUS);
}

static bool is_vouched_for(const struct topic *topic)
{
    return topic->sent && !topic->restless;
}

struct digest_text digest_text(const struct outbox *outbox)
{
    struct digest_text digest;
    uint32_t sum = 0;

    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++) {
        if (!is_vouched_for(topic))
            continue;
        uLong start = crc32(checksum(topic->name, strlen(topic->name)), (const Bytef *)" ", 1);
        sum += (uint32_t)crc32(start, (const Bytef *)topic->sent, (uInt)strlen(topic->sent));
    }
    snprintf(digest.text, sizeof digest.text, "{\"sum\":\"%08" PRIx32 "\"}", sum);
    return digest;
}

usec digest_due(const struct digest *digest, const struct outbox *outbox)
{
    if (!*digest->path || outbox->waking || outbox_owes(outbox) || digest->up_to_date)
        return NEVER;
    return digest->allowed_at;
}

void digest_complete(struct digest *digest, struct outbox *outbox)
{
    digest->allowed_at = LONG_AGO;
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++) {
        digest->up_to_date &= !topic->restless;
        topic->unsaved |= topic->restless;
        topic->restless = false;
    }
}

static void format(struct buffer *out, const struct digest *digest, const struct outbox *outbox,
                   bool whole)
{
    if (whole)
        buffer_add_text(out, HEADING);
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++)
        if (whole ? is_vouched_for(topic) : topic->unsaved)
            record_add(out, "%s %s", topic->name, is_vouched_for(topic) ? topic->sent : "");
    record_add(out, TURN " %zu", digest->turn);
}

/* Returns 0 or an errno. */
static int write_file(const char *path, const struct buffer *text, bool whole)
{
    int flags = O_WRONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC;
    int fd = open(path, flags | (whole ? O_CREAT | O_TRUNC : O_APPEND), 0600);

    if (fd < 0)
        return errno;
    int error = file_close_with(fd, records_write(fd, text));
    return error || !whole ? error : file_sync_folder(path);
}

void digest_renew(struct digest *digest, struct outbox *outbox, usec now)
{
    struct buffer text = {0};

    format(&text, digest, outbox, true);
    bool whole = digest->size == 0 || digest->size > text.length + OUTDATED_BYTES_ALLOWED;
    if (!whole) {
        text.length = 0;
        format(&text, digest, outbox, false);
    }
    int error = write_file(digest->path, &text, whole);
    if (error && error != digest->error)
        complain("cannot write %s: %s; the next start will send every topic", digest->path,
                 strerror(error));
    digest->error = error;
    digest->size = error ? 0 : text.length + (whole ? 0 : digest->size);
    buffer_free(&text);
    for (struct topic *topic = outbox->topics; topic < outbox_end(outbox); topic++)
        topic->unsaved = false;
    digest->may_stand = digest->up_to_date = true;
    digest->allowed_at =
        allowance_spend(digest->allowed_at, now, RENEWAL_PERIOD, RENEWALS_IN_A_ROW);
}
