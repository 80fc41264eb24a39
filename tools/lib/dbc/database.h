/* Holds what a DBC file says of its messages and signals, in the file's own terms. */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/problem.h"

#include <stdint.h>

#define DBC_SIZE_MAX (16 * 1024 * 1024)
#define DBC_MESSAGES_MAX 10000
#define DBC_SIGNALS_MAX 1024 /* in one message */
#define DBC_LABELS_MAX 1000  /* of one signal */
#define DBC_NODES_MAX 1024   /* that have an attribute which we read */
#define DBC_TABLES_MAX 4096
#define DBC_BROKEN_MAX 100 /* statements */

/* This stands where a message has no sender, or a signal no receiver. */
#define DBC_NO_NODE "Vector__XXX"
/* Our export puts this into the comment of a KIND_NONZERO signal, and our import looks for it. */
#define DBC_NONZERO_MARK "(true unless 0)"

struct dbc_label {
    struct dbc_label *next;
    int64_t code;
    const char *text;
};

struct dbc_signal {
    struct dbc_signal *next;
    const char *key;  /* the name by which other statements refer to it */
    const char *name; /* its long name, if it has one */
    const char *unit;
    const char *comment;     /* or NULL */
    const char *multiplexor; /* the key of the one that SG_MUL_VAL_ names, or NULL */
    struct dbc_label *labels;
    double factor;
    double offset;
    double min;
    double max;
    int64_t start;
    int64_t bits;
    int64_t index; /* the multiplexor's value that selects it, or -1 */
    bool has_several_indexes;
    bool is_multiplexor;
    bool big_endian;
    bool is_signed;
    bool is_float;
};

struct dbc_message {
    struct dbc_message *next;
    const char *key;
    const char *name;
    const char *sender;  /* the key of a node, or "" */
    const char *comment; /* or NULL */
    struct dbc_signal *signals;
    size_t signal_count;
    int64_t size;
    double cycle_time; /* in milliseconds; negative if it has none of its own */
    uint32_t id;       /* with the top bit set for 29 bits */
    bool is_fd;
    bool is_broken; /* a statement about it could not be read, so nothing but its names is sure */
};

struct dbc_node {
    struct dbc_node *next;
    const char *key;
    const char *name;
    double address; /* its NmStationAddress, or negative */
};

struct database {
    /* This is told of each broken statement. */
    void (*warn)(void *context, const char *text);
    void *context;
    struct dbc_message *messages; /* in the file's order */
    struct dbc_node *nodes;
    double cycle_time; /* the default */
    bool has_other_code_page;
    struct arena arena;
};

/* Fills a database that has only `warn` and `context` set, and whose arena the caller frees in any
 * case. A failure or a warning reads "FILE:LINE: cause". */
bool database_parse(struct database *database, const char *file, const void *data, size_t size,
                    struct problem *problem);

/* Returns NULL if the file says nothing of such a node. */
struct dbc_node *database_node(const struct database *database, const char *key);
