/* Builds the tree from libyaml's events. */
#include "lib/config/yaml_tree.h"

#include "lib/base/text.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <yaml.h>

/* A map or list whose end has not come yet. */
struct open_node {
    struct tree *node;
    const struct tree **end; /* of its children */
    const struct tree *key;  /* waiting for its value */
};

struct builder {
    struct document *document;
    bool is_json; /* a program wrote it, so the limits and the checks for typed text are off */
    unsigned line;
    const struct tree *root;
    struct open_node levels[YAML_DEPTH_MAX];
    size_t depth;
    const struct tree *anchors[YAML_ANCHORS_MAX];
    size_t anchor_count;
    size_t weight;
};

#define fail(builder, format, ...)                                                                 \
    refuse((builder)->document->problem, ERROR_INVALID_VALUE, "%s:%u: " format,                    \
           (builder)->document->file, (builder)->line, __VA_ARGS__)

/* Makes a complete node known to the aliases after it. */
static bool define_anchor(struct builder *builder, const struct tree *node)
{
    if (!node->anchor)
        return true;
    if (builder->anchor_count == YAML_ANCHORS_MAX)
        return fail(builder, "more than %d anchors", YAML_ANCHORS_MAX);
    builder->anchors[builder->anchor_count++] = node;
    return true;
}

static bool take_key(struct builder *builder, struct open_node *level, const struct tree *key)
{
    if (key->shape == SHAPE_LIST || key->shape == SHAPE_MAP)
        return fail(builder, "%s", "a key must be a word, not a list or a map");
    if (strcmp(key->text, "<<") == 0)
        return fail(builder, "%s", "merge keys (<<) are not supported; write the keys out");
    const struct tree *earlier = builder->is_json ? NULL : tree_child(level->node, key->text);
    if (earlier)
        return fail(builder, "\"%s\" is given twice, on line %u and on line %u", key->text,
                    earlier->line, builder->line);
    level->key = key;
    return true;
}

static bool wants_key(const struct builder *builder)
{
    return builder->depth > 0 && builder->levels[builder->depth - 1].node->shape == SHAPE_MAP &&
           !builder->levels[builder->depth - 1].key;
}

/* Returns a node with a copy of that text, or NULL if memory ran out. */
static struct tree *new_node(struct builder *builder, enum shape shape, const char *text,
                             size_t length, const yaml_char_t *anchor)
{
    struct arena *arena = builder->document->arena;
    struct tree *node = arena_take(arena, 1, sizeof *node + length + 1);
    const char *name =
        anchor ? arena_copy(arena, (const char *)anchor, strlen((const char *)anchor)) : NULL;

    if (!node || (anchor && !name)) {
        (void)fail(builder, "%s", strerror(ENOMEM));
        return NULL;
    }
    *node = (struct tree){.shape = shape,
                          .line = builder->line,
                          .document = builder->document,
                          .anchor = name,
                          .text = memcpy(node + 1, text, length),
                          .weight = 1};
    return node;
}

/* Adds the node to the open map or list, as a key or as a value. */
static bool place(struct builder *builder, struct tree *node)
{
    struct open_node *level = builder->depth > 0 ? &builder->levels[builder->depth - 1] : NULL;

    if (!level && builder->root && node->shape != SHAPE_EMPTY)
        return fail(builder, "%s", "a second YAML document starts here; only one is read");
    if (!builder->is_json && level && level->node->count == YAML_ENTRIES_MAX)
        return fail(builder, "more than %d entries in one map or list", YAML_ENTRIES_MAX);
    builder->weight += node->weight;
    if (!builder->is_json && builder->weight > YAML_NODES_MAX)
        return fail(builder, "more than %d items, counting each alias as what it stands for",
                    YAML_NODES_MAX);
    if (!level) {
        builder->root = builder->root ? builder->root : node;
        return true;
    }
    if (wants_key(builder))
        return take_key(builder, level, node);
    if (level->key) {
        node->line = level->key->line;
        node->key = level->key->text;
    }
    node->parent = level->node;
    level->key = NULL;
    *level->end = node;
    level->end = &node->next;
    level->node->count++;
    return true;
}

static bool add_scalar(struct builder *builder, const yaml_event_t *event)
{
    const char *text = (const char *)event->data.scalar.value;
    size_t length = event->data.scalar.length;

    for (; !builder->is_json && length > 0 && *text == ' '; length--)
        text++;
    while (!builder->is_json && length > 0 && (text[length - 1] == ' ' || text[length - 1] == '\n'))
        length--;
    if (!builder->is_json && !text_is_safe(text, length))
        return fail(builder, "\"%.60s\" holds a control character or a line break", text);
    bool empty = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE && !wants_key(builder) &&
                 (length == 0 || strcmp(text, "~") == 0 || strcmp(text, "null") == 0);
    struct tree *node = new_node(builder, empty ? SHAPE_EMPTY : SHAPE_SCALAR, text,
                                 empty ? 0 : length, event->data.scalar.anchor);
    return node && place(builder, node) && define_anchor(builder, node);
}

static bool add_alias(struct builder *builder, const char *name)
{
    size_t count = builder->anchor_count;

    while (count > 0 && strcmp(builder->anchors[count - 1]->anchor, name) != 0)
        count--;
    if (count == 0)
        return fail(builder, "the alias *%s has no complete anchor before it", name);
    const struct tree *original = builder->anchors[count - 1];
    struct tree *node = new_node(builder, original->shape, "", 0, NULL);
    if (!node)
        return false;
    node->text = original->text;
    node->children = original->children;
    node->count = original->count;
    node->weight = original->weight;
    return place(builder, node);
}

static bool open_level(struct builder *builder, enum shape shape, const yaml_char_t *anchor)
{
    if (builder->depth == YAML_DEPTH_MAX)
        return fail(builder, "nested more than %d levels deep", YAML_DEPTH_MAX);
    struct tree *node = new_node(builder, shape, "", 0, anchor);
    if (!node || !place(builder, node))
        return false;
    builder->levels[builder->depth++] = (struct open_node){.node = node, .end = &node->children};
    return true;
}

static bool close_level(struct builder *builder)
{
    struct tree *node = builder->levels[--builder->depth].node;

    for (const struct tree *child = node->children; child; child = child->next)
        node->weight += child->weight;
    return define_anchor(builder, node);
}

static bool take_event(struct builder *builder, const yaml_event_t *event)
{
    builder->line = (unsigned)event->start_mark.line + 1;
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return add_scalar(builder, event);
    case YAML_ALIAS_EVENT:
        return add_alias(builder, (const char *)event->data.alias.anchor);
    case YAML_SEQUENCE_START_EVENT:
        return open_level(builder, SHAPE_LIST, event->data.sequence_start.anchor);
    case YAML_MAPPING_START_EVENT:
        return open_level(builder, SHAPE_MAP, event->data.mapping_start.anchor);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        return builder->depth > 0 && close_level(builder);
    default:
        return true;
    }
}

static bool explain(struct builder *builder, const yaml_parser_t *parser, const uint8_t *data,
                    size_t size)
{
    const char *cause = parser->problem ? parser->problem : strerror(ENOMEM);
    bool tab = false;

    if (parser->error == YAML_READER_ERROR) {
        builder->line = 1;
        for (size_t i = 0; i < parser->problem_offset && i < size; i++)
            builder->line += data[i] == '\n';
        return fail(builder, "%s; save the file as UTF-8 text", cause);
    }
    builder->line = (unsigned)parser->problem_mark.line + 1;
    for (size_t i = 0, line = 1; i < size; line += data[i++] == '\n')
        tab |= line == builder->line && data[i] == '\t';
    if (tab)
        return fail(builder, "%s; this line has a tab, and YAML indents with spaces", cause);
    if (memmem(data, size, "\u00A0", 2))
        return fail(builder, "%s; the file has a no-break space, which is no space to YAML", cause);
    if (memmem(data, size, "```", 3))
        return fail(builder, "%s; remove the ``` lines of Markdown", cause);
    if (parser->context)
        return fail(builder, "%s, %s that starts on line %zu", cause, parser->context,
                    parser->context_mark.line + 1);
    return fail(builder, "%s", cause);
}

static bool build(struct builder *builder, yaml_parser_t *parser, const uint8_t *data, size_t size)
{
    /* libyaml finds UTF-16 by its byte-order mark only. */
    if (size >= 2 && (data[0] == 0) != (data[1] == 0))
        yaml_parser_set_encoding(parser, data[0] ? YAML_UTF16LE_ENCODING : YAML_UTF16BE_ENCODING);
    yaml_parser_set_input_string(parser, data, size);
    for (bool more = true; more;) {
        yaml_event_t event;

        if (!yaml_parser_parse(parser, &event))
            return explain(builder, parser, data, size);
        bool taken = take_event(builder, &event);
        more = event.type != YAML_STREAM_END_EVENT;
        yaml_event_delete(&event);
        if (!taken)
            return false;
    }
    builder->line = 1;
    builder->root = builder->root ? builder->root : new_node(builder, SHAPE_EMPTY, "", 0, NULL);
    return true;
}

static const struct tree *parse(struct arena *arena, const char *file, const void *data,
                                size_t size, bool is_json, struct problem *problem)
{
    struct document *document = arena_take(arena, 1, sizeof *document);
    const char *source = is_json ? "" : arena_copy(arena, size ? data : "", size);
    struct builder builder = {.document = document, .is_json = is_json, .line = 1};
    yaml_parser_t parser;

    if (!document || !source || !yaml_parser_initialize(&parser)) {
        problem_set(problem, ERROR_BUSY, "%s: %s", file, strerror(ENOMEM));
        return NULL;
    }
    *document = (struct document){
        .file = file, .source = source, .source_size = size, .arena = arena, .problem = problem};
    bool built = build(&builder, &parser, size ? data : "", size);
    yaml_parser_delete(&parser);
    return built ? builder.root : NULL;
}

const struct tree *tree_parse(struct arena *arena, const char *file, const void *data, size_t size,
                              struct problem *problem)
{
    if (size <= YAML_SIZE_MAX)
        return parse(arena, file, data, size, false, problem);
    problem_set(problem, ERROR_INVALID_VALUE, "%s: larger than the limit of %d KiB", file,
                YAML_SIZE_MAX / 1024);
    return NULL;
}

const struct tree *tree_parse_json(struct arena *arena, const char *file, const void *data,
                                   size_t size, struct problem *problem)
{
    return parse(arena, file, data, size, true, problem);
}

const struct tree *tree_load(struct arena *arena, const char *path, struct problem *problem)
{
    FILE *file = fopen(path, "re");
    char *data = file ? malloc(YAML_SIZE_MAX + 1) : NULL;
    size_t size = data ? fread(data, 1, YAML_SIZE_MAX + 1, file) : 0;
    const struct tree *root = NULL;

    if (data && !ferror(file))
        root = tree_parse(arena, path, data, size, problem);
    else
        problem_set(problem, ERROR_NOT_FOUND, "%s: %s", path, strerror(errno));
    free(data);
    if (file)
        fclose(file);
    return root;
}

const struct tree *tree_child(const struct tree *map, const char *key)
{
    for (const struct tree *child = tree_first(map); child; child = child->next)
        if (child->key && *child->key == *key && strcmp(child->key, key) == 0)
            return child;
    return NULL;
}
