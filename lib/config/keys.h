/* Reads typed values from a YAML tree. Errors say where: "FILE:LINE: devices.aux.type: cause". */
#pragma once

#include "lib/base/decimal.h"
#include "lib/config/yaml_tree.h"

/* The document keeps its first error and ignores later ones, so callers check tree_failed only
 * where they cannot go on. Once it has failed, every key reads as missing. */
__attribute__((format(printf, 2, 3))) void reject(const struct tree *node, const char *format, ...);

/* Returns zeroed memory that lasts as long as the tree, or NULL. */
void *tree_take(const struct tree *node, size_t count, size_t size);

/* These two return whether the map is there, and the document still has no error. Here it
 * must have no keys but these, which end with NULL, and the first `required` of them. */
bool check_keys(const struct tree *map, const char *const *keys, size_t required);
/* Its own key must start with a letter or digit, and go on with those and `others`. */
bool check_name(const struct tree *map, size_t longest, const char *others);

/* Returns NULL if the key is missing, or its node has another shape, which is an error. */
const struct tree *read_node(const struct tree *map, const char *key, enum shape shape);

/* Takes decimal digits, or hex ones after 0x. After an error it returns `min`. */
uint64_t parse_integer(const struct tree *node, const char *text, uint64_t min, uint64_t max);

/* These return `otherwise` if the map is NULL or lacks the key. */
const char *read_text(const struct tree *map, const char *key, size_t longest,
                      const char *otherwise);
uint32_t read_integer(const struct tree *map, const char *key, uint32_t min, uint32_t max,
                      uint32_t otherwise);
decimal read_decimal(const struct tree *map, const char *key, decimal otherwise);
bool read_flag(const struct tree *map, const char *key, bool otherwise);
/* Takes one of `words`, which end with NULL, in any letter case, and returns its position. */
unsigned read_choice(const struct tree *map, const char *key, const char *const *words,
                     unsigned otherwise);
