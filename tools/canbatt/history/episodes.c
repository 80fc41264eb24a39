/* Stores each episode as its head and its texts, in memory at first and then in a file. */
#include "tools/canbatt/history/episodes.h"

#include "lib/base/text.h"

#include <errno.h>
#include <unistd.h>

#define RECENT_MAX (128 * 1024)

static void write_at(struct episodes *episodes, uint64_t place, const void *data, size_t size)
{
    errno = ENOSPC;
    if (!episodes->error &&
        pwrite(fileno(episodes->file), data, size, (off_t)place) != (ssize_t)size)
        episodes->error = errno;
}

static void spill(struct episodes *episodes)
{
    if (!episodes->file && !episodes->error && !(episodes->file = tmpfile()))
        episodes->error = errno;
    write_at(episodes, episodes->file_size, episodes->recent.data, episodes->recent.length);
    episodes->file_size += episodes->recent.length;
    episodes->recent.length = 0;
}

void episodes_add(struct episodes *episodes, struct episode_head *head,
                  const char *const texts[EPISODE_TEXTS])
{
    char clean[EPISODE_TEXTS][EPISODE_TEXT_SIZE];

    if (episodes->recent.length > RECENT_MAX)
        spill(episodes);
    head->place = episodes->file_size + episodes->recent.length;
    for (size_t i = 0; i < EPISODE_TEXTS; i++) {
        text_clean(clean[i], sizeof clean[i], texts[i], strlen(texts[i]));
        head->lengths[i] = (uint16_t)strlen(clean[i]);
    }
    buffer_add(&episodes->recent, head, sizeof *head);
    for (size_t i = 0; i < EPISODE_TEXTS; i++)
        buffer_add_text(&episodes->recent, clean[i]);
    if (episodes->recent.failed)
        episodes->error = ENOMEM;
}

void episodes_update(struct episodes *episodes, const struct episode_head *head)
{
    if (episodes->error)
        return;
    if (head->place < episodes->file_size)
        write_at(episodes, head->place, head, sizeof *head);
    else
        memcpy(episodes->recent.data + (head->place - episodes->file_size), head, sizeof *head);
}

void episodes_reword(struct episodes *episodes, struct episode_head *head,
                     const char *const texts[EPISODE_TEXTS])
{
    struct episode_head carrier = {.kind = EPISODE_VOID};

    episodes_add(episodes, &carrier, texts);
    head->reworded = carrier.place;
    episodes_update(episodes, head);
}

static bool read_next(const struct episodes *episodes, uint64_t *cursor, void *out, size_t size)
{
    uint64_t place = *cursor;

    *cursor += size;
    if (episodes->error || *cursor > episodes->file_size + episodes->recent.length)
        return false;
    if (place < episodes->file_size)
        return pread(fileno(episodes->file), out, size, (off_t)place) == (ssize_t)size;
    memcpy(out, episodes->recent.data + (place - episodes->file_size), size);
    return true;
}

static bool read_episode(const struct episodes *episodes, uint64_t place, struct episode *episode)
{
    struct episode_head stored;

    if (!read_next(episodes, &place, &stored, sizeof stored))
        return false;
    episode->head = stored;
    episode->next = place + stored.lengths[0] + stored.lengths[1] + stored.lengths[2];
    if (stored.reworded != 0) {
        place = stored.reworded;
        if (!read_next(episodes, &place, &stored, sizeof stored))
            return false;
    }
    for (size_t i = 0; i < EPISODE_TEXTS; i++) {
        if (!read_next(episodes, &place, episode->texts[i], stored.lengths[i]))
            return false;
        episode->texts[i][stored.lengths[i]] = '\0';
    }
    return true;
}

void episodes_finish(struct episodes *episodes, usec from, usec to)
{
    episodes->from = from;
    episodes->to = to;
    for (struct episode each = {0}; episodes_next(episodes, EPISODE_ANY, &each);)
        episodes->counts[each.head.kind]++;
}

bool episodes_next(const struct episodes *episodes, enum episode_kind kind, struct episode *episode)
{
    const struct episode_head *head = &episode->head;

    while (read_episode(episodes, episode->next, episode))
        if (head->kind != EPISODE_VOID && (kind == EPISODE_ANY || head->kind == kind) &&
            episode_touches(episodes, head))
            return true;
    return false;
}

bool episodes_follow(const struct episodes *episodes, uint64_t link, struct episode *episode)
{
    return link != 0 && read_episode(episodes, link - 1, episode);
}

bool episode_touches(const struct episodes *episodes, const struct episode_head *head)
{
    return head->from <= episodes->to &&
           (head->to > episodes->from || head->from >= episodes->from);
}

bool episode_lasts(const struct episodes *episodes, const struct episode_head *head)
{
    return head->to > episodes->to;
}

usec episode_end(const struct episodes *episodes, const struct episode_head *head)
{
    if (episode_lasts(episodes, head) && head->kind == EPISODE_FINDING && episodes->ends_unrecorded)
        return episodes->unrecorded_from;
    return earliest(head->to, episodes->to);
}

void episodes_close(struct episodes *episodes)
{
    if (episodes->file)
        fclose(episodes->file);
    buffer_free(&episodes->recent);
}

const char *gap_cause_name(enum gap_cause cause)
{
    static const char *const names[] = {[GAP_SILENT] = "silent",
                                        [GAP_ASLEEP] = "asleep",
                                        [GAP_NOT_RECORDED] = "not_recorded",
                                        [GAP_FRAMES_LOST] = "frames_lost"};

    return names[cause];
}
