/* Counts each episode into the entry of its cause, and sorts the entries. */
#include "tools/canbatt/history/entries.h"

#include "lib/base/text.h"

#include <stdlib.h>

/* The reports of one trouble have delays that differ by less than this. */
#define TOGETHER SECONDS(120)
#define LEADERS_MAX 8

/* What was not recorded is one gap for all devices. */
static struct entry_key gap_key(const char *device, enum gap_cause cause)
{
    struct entry_key key = {""};

    text_append(key.text, sizeof key.text, "%s %s", cause == GAP_NOT_RECORDED ? "" : device,
                gap_cause_name(cause));
    return key;
}

static struct entry_key key_of(const struct episode *episode)
{
    struct entry_key key = {""};

    if (episode->head.kind == EPISODE_GAP)
        return gap_key(episode->texts[GAP_DEVICE], episode->head.cause);
    text_append(key.text, sizeof key.text, "%s", episode->texts[FINDING_ID]);
    return key;
}

static struct history_entry *find(const struct entries *entries, struct entry_key key)
{
    for (size_t i = 0; i < entries->count; i++)
        if (strcmp(entries->list[i].key.text, key.text) == 0)
            return &entries->list[i];
    return NULL;
}

static struct history_entry *add_entry(struct entries *entries, const struct episode *episode)
{
    struct history_entry *list = realloc(entries->list, (entries->count + 1) * sizeof *list);

    if (!list)
        return NULL;
    entries->list = list;
    list[entries->count] = (struct history_entry){.key = key_of(episode),
                                                  .shown = *episode,
                                                  .first = episode->head.from,
                                                  .last_end = LONG_AGO,
                                                  .repeated_until = LONG_AGO};
    return &list[entries->count++];
}

/* Finds the finding that this one only repeats, through any others. What is still so at the end is
 * never put under what is not. Returns false if there is none. */
static bool find_cause(const struct episodes *episodes, const struct episode_head *head,
                       struct episode *cause)
{
    struct episode leader;
    size_t depth = 0;

    for (; depth < LEADERS_MAX && episodes_follow(episodes, head->repeats, &leader) &&
           episode_touches(episodes, &leader.head) &&
           (episode_lasts(episodes, &leader.head) || !episode_lasts(episodes, head));
         depth++) {
        *cause = leader;
        head = &cause->head;
    }
    return depth > 0;
}

static bool is_better_shown(const struct episodes *episodes, const struct episode_head *head,
                            const struct episode_head *shown)
{
    if (episode_lasts(episodes, head) != episode_lasts(episodes, shown))
        return episode_lasts(episodes, head);
    if (head->level != shown->level)
        return head->level > shown->level;
    if (head->from == shown->from)
        return head->has_before && !head->after_gap && (!shown->has_before || shown->after_gap);
    return episode_end(episodes, head) - head->from > episode_end(episodes, shown) - shown->from;
}

/* An episode that begins as the last one ends, at another level, is no new time. */
static void count(struct history_entry *entry, const struct report *report,
                  const struct episode *episode)
{
    const struct episode_head *head = &episode->head;
    usec end = episode_end(&report->episodes, head);

    if (is_better_shown(&report->episodes, head, &entry->shown.head))
        entry->shown = *episode;
    entry->level = entry->shown.head.level;
    entry->lasts = episode_lasts(&report->episodes, &entry->shown.head);
    if (head->from > entry->last_end) {
        entry->count++;
        entry->last = head->from;
    }
    entry->total += latest(end - latest(head->from, entry->last_end), 0);
    entry->last_end = latest(entry->last_end, end);
    entry->longest = latest(entry->longest, entry->last_end - entry->last);
    shading_add(&entry->shading, report, head);
}

static void name_once(struct history_entry *entry, const char *id)
{
    size_t length = strlen(id);

    for (const char *at = entry->repeats; (at = strchr(at, ' '));)
        if (strncmp(++at, id, length) == 0 && (at[length] == ',' || !at[length]))
            return;
    if (strlen(entry->repeats) + length + 2 < sizeof entry->repeats)
        text_append(entry->repeats, sizeof entry->repeats, "%s %s", *entry->repeats ? "," : "", id);
}

static void add_repeats(struct entries *entries, const struct episodes *episodes)
{
    struct episode cause;

    for (struct episode episode = {0}; episodes_next(episodes, EPISODE_FINDING, &episode);) {
        const struct episode_head *head = &episode.head;
        struct history_entry *entry =
            find_cause(episodes, head, &cause) ? find(entries, key_of(&cause)) : NULL;

        if (!entry)
            continue;
        name_once(entry, episode.texts[FINDING_ID]);
        if (episode_end(episodes, head) > entry->last_end + TOGETHER)
            entry->repeated_until = latest(entry->repeated_until, episode_end(episodes, head));
        if (cause.head.place != entry->shown.head.place)
            continue;
        if (head->level > entry->level &&
            episode_lasts(episodes, head) == episode_lasts(episodes, &cause.head))
            entry->level = head->level;
        if (!entry->first_sign && head->from < cause.head.from - TOGETHER)
            entry->first_sign = episode_link(head);
    }
}

static int compare(usec a, usec b)
{
    return (a < b) - (a > b);
}

/* Of what lasts, a battery's own findings come first, and above all those of one with an engine. */
static int compare_entries(const void *a, const void *b)
{
    const struct history_entry *first = a;
    const struct history_entry *second = b;
    int order = compare(first->lasts, second->lasts);

    if (!order && first->lasts)
        order = compare(first->shown.head.of_battery + first->shown.head.of_starter,
                        second->shown.head.of_battery + second->shown.head.of_starter);
    order = order ? order : compare(first->level, second->level);
    order = order ? order : compare(first->total, second->total);
    return order ? order : strcmp(first->key.text, second->key.text);
}

bool entries_gather(struct entries *entries, const struct report *report, enum episode_kind kind)
{
    struct episode cause;

    for (struct episode episode = {0}; episodes_next(&report->episodes, kind, &episode);) {
        if (find_cause(&report->episodes, &episode.head, &cause))
            continue;
        struct history_entry *entry = find(entries, key_of(&episode));
        if (!entry && !(entry = add_entry(entries, &episode)))
            return false;
        count(entry, report, &episode);
    }
    if (kind == EPISODE_FINDING)
        add_repeats(entries, &report->episodes);
    for (size_t i = 0; i < entries->count; i++)
        entries->lasting += entries->list[i].lasts;
    if (entries->count > 0)
        qsort(entries->list, entries->count, sizeof *entries->list, compare_entries);
    return true;
}

const struct history_entry *entries_gap(const struct entries *gaps, const char *device,
                                        enum gap_cause cause)
{
    return find(gaps, gap_key(device, cause));
}
