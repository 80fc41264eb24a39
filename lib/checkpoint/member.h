/* A member ties one field of a struct to one key of a JSON object. A list of them is all that is
 * needed to write the struct, to read it back, and to move its times to another clock. */
#pragma once

#include "lib/base/json.h"
#include "lib/config/yaml_tree.h"

enum member_type {
    MEMBER_FLAG,    /* a bool */
    MEMBER_COUNT,   /* an unsigned integer or an enum; with `words`, it is written as one of them */
    MEMBER_NAME,    /* a uint64_t, in hexadecimal */
    MEMBER_NUMBER,  /* a decimal */
    MEMBER_INTEGER, /* an int64_t, which is written in millionths to be read back exactly */
    MEMBER_TIME,    /* a usec on the table's clock */
    MEMBER_DURATION, /* a usec that is no point in time */
    MEMBER_TEXT,     /* an array of char */
    MEMBER_WORDS,    /* an array of uint32_t */
    MEMBER_FAULTS,   /* a struct fault_list */
};

enum member_trait {
    TRAIT_KEPT = 1,   /* the memory has it too, since it still holds after a restart */
    TRAIT_AGE = 2,    /* a time from which an age is shown, so the time switched off must count */
    TRAIT_JUDGED = 4, /* it follows from the configuration, and not from the frames alone */
    TRAIT_ALWAYS = 8, /* a whole checkpoint has it even where it is `unset` */
};

struct member {
    const char *key; /* NULL ends a list */
    size_t offset;
    size_t size;
    int64_t unset; /* it is left out while it has this value, and gets it if it is left out */
    const char *(*words)(unsigned value); /* gives NULL beyond the last */
    bool (*applies)(const void *object);  /* it is written only if so; NULL for always */
    enum member_type type;
    unsigned traits;
};

/* Opens a row for that field of that struct. */
#define MEMBER(of_key, of_type, of_struct, field)                                                  \
    .key = (of_key), .type = MEMBER_##of_type, .offset = offsetof(struct of_struct, field),        \
    .size = sizeof(((struct of_struct *)NULL)->field)

enum checkpoint_use {
    CHECKPOINT_WHOLE,
    /* Only what still holds after a restart. Reading it is like a reload: a device must have kept
     * its name, and an alarm whose rule has changed goes on if its last reading breaks that too. */
    CHECKPOINT_MEMORY,
    /* For reading only: a table that has judged the same frames by another configuration takes
     * what was heard, and keeps its own conclusions. */
    CHECKPOINT_READINGS,
};

void members_write(struct buffer *out, const struct member *list, const void *object,
                   enum checkpoint_use use);
/* The tree may hold anything, and may be NULL. What cannot be true is taken as left out. */
void members_read(const struct tree *stored, const struct member *list, void *object,
                  enum checkpoint_use use);
/* Adds `by` to each time that has these traits, is set, and is no later than `until`. */
void members_shift(const struct member *list, void *object, unsigned traits, usec until, usec by);

/* These take a map, or NULL. They give "" and `otherwise` for a key that it lacks. */
const char *stored_text(const struct tree *stored, const char *key);
usec stored_time(const struct tree *stored, const char *key, usec otherwise);
