/* Compares two dotted names word by word, from their ends. */
#include "lib/base/suggest.h"

#include "lib/base/array.h"

#include <stdio.h>

#define WORD_SIZE 40
/* Short words, such as min and max, soc and soh, or 12v and 24v, differ by a letter on purpose. */
#define SHORTEST_WITH_A_SLIP 4

/* Copies the word that ends at text[*end], and moves *end before its separator. */
static void take_last_word(const char *text, size_t *end, char word[WORD_SIZE])
{
    size_t start = *end;

    while (start > 0 && !strchr("._-", text[start - 1]))
        start--;
    snprintf(word, WORD_SIZE, "%.*s", (int)(*end - start), text + start);
    *end = start > 0 ? start - 1 : 0;
}

/* Whether one letter is missing, added, wrong, or swapped with the next. */
static bool is_slip(const char *typed, const char *word)
{
    if (strlen(word) < SHORTEST_WITH_A_SLIP || strpbrk(word, "0123456789"))
        return false;
    while (*typed && strncasecmp(typed, word, 1) == 0) {
        typed++;
        word++;
    }
    if (!*typed || !*word)
        return strlen(typed) + strlen(word) == 1;
    return strcasecmp(typed + 1, word) == 0 || strcasecmp(typed, word + 1) == 0 ||
           strcasecmp(typed + 1, word + 1) == 0 ||
           (typed[0] == word[1] && typed[1] == word[0] && strcasecmp(typed + 2, word + 2) == 0);
}

static bool is_synonym(const char *typed, const char *word)
{
    static const char *const synonyms[][2] = {
        {"float", "trickle"}, {"absorb", "absorption"}, {"temp", "temperature"},
        {"volts", "voltage"}, {"volt", "voltage"},      {"amps", "current"},
        {"maximum", "max"},   {"minimum", "min"},       {"timer", "time"}};

    for (size_t i = 0; i < ARRAY_LENGTH(synonyms); i++)
        if (strcasecmp(typed, synonyms[i][0]) == 0 && strcmp(word, synonyms[i][1]) == 0)
            return true;
    return false;
}

void suggestion_offer(struct suggestion *suggestion, const char *text, const char *shown)
{
    size_t typed_end = strlen(suggestion->name);
    size_t end = strlen(text);
    unsigned changes = 0;

    while (typed_end > 0) {
        char typed[WORD_SIZE];
        char word[WORD_SIZE];

        if (end == 0)
            return;
        take_last_word(suggestion->name, &typed_end, typed);
        take_last_word(text, &end, word);
        if (strcasecmp(typed, word) == 0)
            continue;
        if (!is_slip(typed, word) && !is_synonym(typed, word))
            return;
        changes++;
    }
    if (end > 0 && text[end] != '.')
        return;
    changes = 2 * changes + (end > 0);
    if (suggestion->best && changes > suggestion->changes)
        return;
    suggestion->ambiguous = suggestion->best && changes == suggestion->changes;
    suggestion->best = shown;
    suggestion->changes = changes;
}

struct hint suggestion_hint(const struct suggestion *suggestion)
{
    return nearest_hint(&(struct nearest){.best = suggestion->ambiguous ? NULL : suggestion->best});
}
