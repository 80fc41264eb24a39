/* Writes, reads and shifts a field of each type. */
#include "lib/checkpoint/member.h"

#include "lib/base/text.h"
#include "lib/j1939/diagnostics.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static bool is_chosen(const struct member *member, enum checkpoint_use use)
{
    if (use == CHECKPOINT_MEMORY)
        return member->traits & TRAIT_KEPT;
    return use == CHECKPOINT_WHOLE || !(member->traits & TRAIT_JUDGED);
}

/* These two take every type that is one integer. */
static int64_t get(const struct member *member, const void *field)
{
    if (member->size == sizeof(uint8_t))
        return *(const uint8_t *)field;
    return member->size == sizeof(uint32_t) ? *(const uint32_t *)field : *(const int64_t *)field;
}

static void set(const struct member *member, void *field, int64_t value)
{
    if (member->size == sizeof(uint8_t))
        *(uint8_t *)field = (uint8_t)value;
    else if (member->size == sizeof(uint32_t))
        *(uint32_t *)field = (uint32_t)value;
    else
        *(int64_t *)field = value;
}

static bool time_is_set(usec time)
{
    return time != NEVER && time != LONG_AGO;
}

static bool is_unset(const struct member *member, const void *field)
{
    switch (member->type) {
    case MEMBER_TEXT:
        return *(const char *)field == '\0';
    case MEMBER_WORDS:
        return false;
    case MEMBER_FAULTS:
        return ((const struct fault_list *)field)->count == 0;
    case MEMBER_TIME:
        return !time_is_set(get(member, field));
    default:
        return get(member, field) == member->unset;
    }
}

static void write_words(struct buffer *out, const char *key, const uint32_t *words, size_t count)
{
    json_begin_list(out, key);
    for (size_t i = 0; i < count; i++)
        json_count(out, NULL, words[i]);
    json_end_list(out);
}

/* A fault is stored as the number that its four bytes make. */
static void write_faults(struct buffer *out, const char *key, const struct fault_list *list)
{
    json_begin_list(out, key);
    for (size_t i = 0; i < list->count; i++)
        json_count(out, NULL, field_get(list->faults[i].bytes, 0, 0, 32));
    json_end_list(out);
}

static void write_member(struct buffer *out, const struct member *member, const void *field)
{
    char name[sizeof "0123456789ABCDEF"];

    switch (member->type) {
    case MEMBER_FLAG:
        json_flag(out, member->key, get(member, field) != 0);
        break;
    case MEMBER_COUNT:
        if (member->words)
            json_text(out, member->key, member->words((unsigned)get(member, field)));
        else
            json_count(out, member->key, (uint64_t)get(member, field));
        break;
    case MEMBER_NAME:
        snprintf(name, sizeof name, "%016" PRIX64, (uint64_t)get(member, field));
        json_text(out, member->key, name);
        break;
    case MEMBER_NUMBER:
        json_decimal(out, member->key, get(member, field));
        break;
    case MEMBER_TIME:
    case MEMBER_DURATION:
    case MEMBER_INTEGER:
        json_seconds(out, member->key, get(member, field));
        break;
    case MEMBER_TEXT:
        json_text(out, member->key, field);
        break;
    case MEMBER_WORDS:
        write_words(out, member->key, field, member->size / sizeof(uint32_t));
        break;
    case MEMBER_FAULTS:
        write_faults(out, member->key, field);
        break;
    }
}

void members_write(struct buffer *out, const struct member *list, const void *object,
                   enum checkpoint_use use)
{
    for (const struct member *member = list; member->key; member++) {
        const void *field = (const char *)object + member->offset;
        bool always = (member->traits & TRAIT_ALWAYS) && use != CHECKPOINT_MEMORY;

        if (is_chosen(member, use) && (!member->applies || member->applies(object)) &&
            (always || !is_unset(member, field)))
            write_member(out, member, field);
    }
}

const char *stored_text(const struct tree *stored, const char *key)
{
    const struct tree *node = tree_child(stored, key);

    return node ? node->text : "";
}

static decimal number_in(const char *text, decimal otherwise)
{
    const char *end = NULL;
    decimal number = 0;

    return decimal_parse(text, &end, &number) == 0 && !*end ? number : otherwise;
}

static usec time_in(const char *text, usec otherwise)
{
    decimal seconds = number_in(text, INT64_MIN);

    return seconds == INT64_MIN ? otherwise : seconds / 1000;
}

usec stored_time(const struct tree *stored, const char *key, usec otherwise)
{
    return time_in(stored_text(stored, key), otherwise);
}

static int64_t count_in(const struct member *member, const char *text)
{
    if (!member->words)
        return number_in(text, UNITS(member->unset)) / UNITS(1);
    for (unsigned value = 0; member->words(value); value++)
        if (strcmp(member->words(value), text) == 0)
            return value;
    return member->unset;
}

static uint32_t word_in(const struct tree *item)
{
    return (uint32_t)(number_in(item->text, 0) / UNITS(1));
}

static void read_words(const struct tree *item, uint32_t *words, size_t count)
{
    memset(words, 0, count * sizeof *words);
    for (size_t i = 0; item && i < count; item = item->next)
        words[i++] = word_in(item);
}

static void read_faults(const struct tree *item, struct fault_list *list)
{
    for (list->count = 0; item && list->count < FAULTS_MAX; item = item->next)
        field_put(list->faults[list->count++].bytes, 0, 0, 32, word_in(item));
}

static void read_member(const struct tree *node, const struct member *member, void *field)
{
    const char *text = node ? node->text : "";

    switch (member->type) {
    case MEMBER_FLAG:
        set(member, field, node ? strcmp(text, "true") == 0 : member->unset);
        break;
    case MEMBER_COUNT:
        set(member, field, count_in(member, text));
        break;
    case MEMBER_NAME:
        set(member, field, (int64_t)strtoull(text, NULL, 16));
        break;
    case MEMBER_NUMBER:
        set(member, field, number_in(text, member->unset));
        break;
    case MEMBER_TIME:
    case MEMBER_DURATION:
    case MEMBER_INTEGER:
        set(member, field, time_in(text, member->unset));
        break;
    case MEMBER_TEXT:
        text_clean(field, member->size, text, strlen(text));
        break;
    case MEMBER_WORDS:
        read_words(tree_first(node), field, member->size / sizeof(uint32_t));
        break;
    case MEMBER_FAULTS:
        read_faults(tree_first(node), field);
        break;
    }
}

void members_read(const struct tree *stored, const struct member *list, void *object,
                  enum checkpoint_use use)
{
    for (const struct member *member = list; member->key; member++)
        if (is_chosen(member, use))
            read_member(tree_child(stored, member->key), member, (char *)object + member->offset);
}

void members_shift(const struct member *list, void *object, unsigned traits, usec until, usec by)
{
    for (const struct member *member = list; member->key; member++) {
        void *field = (char *)object + member->offset;

        if (member->type == MEMBER_TIME && (member->traits & traits) == traits &&
            time_is_set(get(member, field)) && get(member, field) <= until)
            set(member, field, get(member, field) + by);
    }
}
