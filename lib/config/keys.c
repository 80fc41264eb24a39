/* Checks the shape and the keys of YAML nodes, and converts their text. */
#include "lib/config/keys.h"

#include "lib/base/text.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void reject(const struct tree *node, const char *format, ...)
{
    struct document *document = node->document;
    const char *keys[YAML_DEPTH_MAX + 1];
    size_t count = 0;
    char path[200] = "";
    char cause[sizeof document->problem->message];
    va_list arguments;

    if (document->failed)
        return;
    document->failed = true;
    for (const struct tree *at = node; at; at = at->parent)
        if (at->key)
            keys[count++] = at->key;
    while (count-- > 0)
        text_append(path, sizeof path, "%.64s%s", keys[count], count > 0 ? "." : ": ");
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    problem_set(document->problem, ERROR_INVALID_VALUE, "%s:%u: %s%s", document->file, node->line,
                path, cause);
}

void *tree_take(const struct tree *node, size_t count, size_t size)
{
    void *memory = arena_take(node->document->arena, count, size);

    if (!memory)
        reject(node, "%s", strerror(ENOMEM));
    return memory;
}

static const char *shape_name(enum shape shape)
{
    switch (shape) {
    case SHAPE_SCALAR:
        return "a single value";
    case SHAPE_LIST:
        return "a list";
    case SHAPE_MAP:
        return "keys with values";
    case SHAPE_EMPTY:
        break;
    }
    return "nothing";
}

/* An empty node passes as a map or a list. Returns whether the document still has no error. */
static bool check_shape(const struct tree *node, enum shape shape)
{
    if (node->shape == shape || (node->shape == SHAPE_EMPTY && shape != SHAPE_SCALAR))
        return !tree_failed(node);
    if (node->shape == SHAPE_SCALAR)
        reject(node, "expected %s, found \"%.60s\"", shape_name(shape), node->text);
    else
        reject(node, "expected %s, found %s", shape_name(shape), shape_name(node->shape));
    return false;
}

/* Suggests the nearest of the words, or else lists them all after `lead`. */
static struct hint suggest(const char *word, const char *const *words, const char *lead)
{
    struct nearest nearest = {.word = word};

    for (size_t i = 0; words[i]; i++)
        nearest_offer(&nearest, words[i]);
    struct hint out = nearest_hint(&nearest);
    for (size_t i = 0; words[i] && !nearest.best; i++)
        text_append(out.text, sizeof out.text, "%s%s", i == 0 ? lead : ", ", words[i]);
    return out;
}

bool check_keys(const struct tree *map, const char *const *keys, size_t required)
{
    if (!map || !check_shape(map, SHAPE_MAP))
        return false;
    for_each_child (child, map) {
        const struct tree at = {.document = map->document, .parent = map, .line = child->line};

        if (!text_is_among(child->key, keys))
            reject(&at, "\"%.60s\" is not a key%s", child->key,
                   suggest(child->key, keys, "; the keys here are ").text);
    }
    for (size_t i = 0; i < required; i++)
        if (!tree_child(map, keys[i]))
            reject(map, "the key \"%s\" is missing", keys[i]);
    return !tree_failed(map);
}

bool check_name(const struct tree *map, size_t longest, const char *others)
{
    bool valid = isalnum((unsigned char)map->key[0]) && strlen(map->key) <= longest;

    for (const char *at = map->key; *at; at++)
        valid &= (unsigned char)*at < 0x80 && (isalnum((unsigned char)*at) || strchr(others, *at));
    if (!valid)
        reject(
            map,
            "a name is at most %zu letters, digits and \"%s\", and starts with a letter or digit",
            longest, others);
    return !tree_failed(map);
}

const struct tree *read_node(const struct tree *map, const char *key, enum shape shape)
{
    const struct tree *node = tree_child(map, key);

    return node && check_shape(node, shape) ? node : NULL;
}

const char *read_text(const struct tree *map, const char *key, size_t longest,
                      const char *otherwise)
{
    const struct tree *node = read_node(map, key, SHAPE_SCALAR);

    if (node && strlen(node->text) > longest)
        reject(node, "longer than %zu bytes", longest);
    return node ? node->text : otherwise;
}

uint64_t parse_integer(const struct tree *node, const char *text, uint64_t min, uint64_t max)
{
    bool hex = strncasecmp(text, "0x", 2) == 0;
    const char *digits = hex ? text + 2 : text;

    if (!*digits || digits[strspn(digits, hex ? "0123456789abcdefABCDEF" : "0123456789")])
        reject(node,
               "\"%.60s\" is not a whole number from %" PRIu64 " to %" PRIu64
               "; write it as 128, or in hex as 0x80",
               text, min, max);
    if (!hex && digits[0] == '0' && digits[1])
        reject(node,
               "\"%.60s\" has a leading zero, so it could be octal; leave the zero out, or write "
               "0x for hex",
               text);
    errno = 0;
    uint64_t value = strtoull(digits, NULL, hex ? 16 : 10);
    if (errno == ERANGE || value < min || value > max)
        reject(node, "%.60s is outside %" PRIu64 " to %" PRIu64, text, min, max);
    return tree_failed(node) ? min : value;
}

uint32_t read_integer(const struct tree *map, const char *key, uint32_t min, uint32_t max,
                      uint32_t otherwise)
{
    const struct tree *node = read_node(map, key, SHAPE_SCALAR);

    return node ? (uint32_t)parse_integer(node, node->text, min, max) : otherwise;
}

decimal read_decimal(const struct tree *map, const char *key, decimal otherwise)
{
    const struct tree *node = read_node(map, key, SHAPE_SCALAR);
    const char *end = "";
    decimal value = otherwise;
    int result = node ? decimal_parse(node->text, &end, &value) : 0;

    if (node && (result == -EINVAL || *end))
        reject(node, "\"%.60s\" is not a plain decimal number such as 0.05", node->text);
    else if (result < 0)
        reject(node, "%.60s %s", node->text,
               result == -EDOM ? "has more than nine decimal places" : "is too large");
    return value;
}

unsigned read_choice(const struct tree *map, const char *key, const char *const *words,
                     unsigned otherwise)
{
    const struct tree *node = read_node(map, key, SHAPE_SCALAR);

    for (unsigned i = 0; node && words[i]; i++)
        if (strcasecmp(words[i], node->text) == 0)
            return i;
    if (node)
        reject(node, "\"%.60s\" is not known%s", node->text,
               suggest(node->text, words, "; it takes ").text);
    return otherwise;
}

bool read_flag(const struct tree *map, const char *key, bool otherwise)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", NULL};

    return read_choice(map, key, words, otherwise) % 2;
}
