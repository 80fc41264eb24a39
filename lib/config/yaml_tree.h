/* Reads a YAML document into a tree of text, within limits. UTF-8 and UTF-16 are read, with or
 * without a byte-order mark. Scalars get no type: `off` and `010` stay as they were written. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/problem.h"

#define YAML_SIZE_MAX (256 * 1024)
#define YAML_DEPTH_MAX 16
#define YAML_NODES_MAX 50000 /* with every alias counted as what it stands for */
#define YAML_ANCHORS_MAX 256
#define YAML_ENTRIES_MAX 1024 /* in one map or list */

enum shape { SHAPE_EMPTY, SHAPE_SCALAR, SHAPE_LIST, SHAPE_MAP };

/* What the nodes of one tree share. */
struct document {
    const char *file;
    const char *source; /* the bytes of a YAML file, and a NUL */
    size_t source_size;
    struct arena *arena;
    struct problem *problem; /* gets the first error */
    bool failed;
};

struct tree {
    enum shape shape;
    unsigned line;
    struct document *document;
    const char *anchor; /* or NULL */
    const char *key;    /* in a map; no two are equal */
    const char *text;   /* "" unless a scalar; safe to show */
    const struct tree *parent;
    const struct tree *children;
    const struct tree *next;
    size_t count;  /* of its children */
    size_t weight; /* the nodes in it, itself included */
};

/* The tree lives in `arena`. A failure gives NULL and "FILE:LINE: cause". */
const struct tree *tree_parse(struct arena *arena, const char *file, const void *data, size_t size,
                              struct problem *problem);
/* Does the same for JSON that we wrote, of any size. Its texts stay as they are, safe or not. */
const struct tree *tree_parse_json(struct arena *arena, const char *file, const void *data,
                                   size_t size, struct problem *problem);
/* Reads a file, and parses it as tree_parse does. */
const struct tree *tree_load(struct arena *arena, const char *path, struct problem *problem);

static inline bool tree_failed(const struct tree *node)
{
    return node->document->failed;
}

/* Returns the first child or NULL. In these three, the parent may be NULL. */
static inline const struct tree *tree_first(const struct tree *parent)
{
    return parent ? parent->children : NULL;
}

/* The loop ends when the document has an error. */
#define for_each_child(child, parent)                                                              \
    for (const struct tree *(child) = tree_first(parent); (child) && !tree_failed(child);          \
         (child) = (child)->next)

/* NULL if the map lacks the key. */
const struct tree *tree_child(const struct tree *map, const char *key);
