/* Parses the statements of a DBC file that bear on decoding, and passes over the others. */
#include "tools/lib/dbc/database.h"

#include "lib/base/array.h"
#include "tools/lib/dbc/dbc_text.h"
#include "tools/lib/dbc/scanner.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>

/* This is a power of two, and well above DBC_MESSAGES_MAX. */
#define SLOTS 16384
/* These are the usual positions of StandardCAN_FD and ExtendedCAN_FD in VFrameFormat. */
#define FIRST_FD_FORMAT 14
#define SIGNAL_STATEMENT 1

struct value_table {
    const char *name;
    struct dbc_label *labels;
};

struct parser {
    struct scanner scanner;
    struct database *database;
    const char *limit;           /* names the one that was passed, or is NULL */
    struct dbc_message *message; /* the latest */
    struct dbc_signal *signal;   /* its latest */
    struct dbc_message *open;    /* the one that a signal would now belong to, or NULL */
    struct dbc_message *subject; /* the one that this statement bears on, or NULL */
    struct dbc_message *by_id[SLOTS];
    struct value_table tables[DBC_TABLES_MAX];
    size_t message_count;
    size_t node_count;
    size_t table_count;
    size_t broken_count;
    /* These take what is said of a message or a signal that the file does not have. */
    struct dbc_message no_message;
    struct dbc_signal no_signal;
};

#define TEXT_OF(number) #number
#define BELOW_LIMIT(parser, count, most, what)                                                     \
    within(parser, (count) < (most), TEXT_OF(most) " " what)

static bool within(struct parser *parser, bool holds, const char *limit)
{
    if (!holds)
        parser->limit = limit;
    return holds;
}

static void *allocate(struct parser *parser, size_t size)
{
    void *memory = arena_take(&parser->database->arena, 1, size);

    parser->scanner.out_of_memory |= !memory;
    return memory;
}

static struct dbc_message **slot_of(struct parser *parser, uint32_t id)
{
    size_t slot = (uint32_t)(id * UINT64_C(2654435761)) >> 18;

    while (parser->by_id[slot] && parser->by_id[slot]->id != id)
        slot = (slot + 1) % SLOTS;
    return &parser->by_id[slot];
}

/* Some tools write an identifier as a signed number. */
static bool scan_id(struct parser *parser, uint32_t *id)
{
    int64_t number = 0;
    bool found = scan_integer(&parser->scanner, INT32_MIN, UINT32_MAX, &number);

    *id = (uint32_t)number;
    return found;
}

/* These three read a reference, and return NULL if there is none. */
static struct dbc_message *scan_message(struct parser *parser)
{
    uint32_t id = 0;

    if (!scan_id(parser, &id))
        return NULL;
    struct dbc_message *message = *slot_of(parser, id);
    parser->subject = message ? message : &parser->no_message;
    return parser->subject;
}

static struct dbc_signal *scan_signal(struct parser *parser)
{
    const struct dbc_message *message = scan_message(parser);
    const char *key = message ? scan_name(&parser->scanner) : NULL;

    if (!key)
        return NULL;
    for (struct dbc_signal *signal = message->signals; signal; signal = signal->next)
        if (strcmp(signal->key, key) == 0)
            return signal;
    return &parser->no_signal;
}

static struct dbc_node *scan_node(struct parser *parser)
{
    const char *key = scan_name(&parser->scanner);
    struct dbc_node *node = key ? database_node(parser->database, key) : NULL;

    if (node || !key || !BELOW_LIMIT(parser, parser->node_count++, DBC_NODES_MAX, "nodes"))
        return node;
    node = allocate(parser, sizeof *node);
    if (node) {
        *node = (struct dbc_node){
            .next = parser->database->nodes, .key = key, .name = key, .address = -1};
        parser->database->nodes = node;
    }
    return node;
}

struct dbc_node *database_node(const struct database *database, const char *key)
{
    struct dbc_node *node = database->nodes;

    while (node && strcmp(node->key, key) != 0)
        node = node->next;
    return node;
}

static bool parse_message(struct parser *parser)
{
    struct scanner *scanner = &parser->scanner;
    struct dbc_message *message = allocate(parser, sizeof *message);

    parser->open = parser->subject = &parser->no_message;
    if (!message || !BELOW_LIMIT(parser, parser->message_count++, DBC_MESSAGES_MAX, "messages") ||
        !scan_id(parser, &message->id))
        return false;
    message->cycle_time = -1;
    message->key = message->name = scan_name(scanner);
    if (!message->key || !scan_mark(scanner, ':') ||
        !scan_integer(scanner, 0, INT32_MAX, &message->size))
        return false;
    message->sender = ends_line(scanner->at) ? "" : scan_name(scanner);
    if (message->sender && strcmp(message->sender, DBC_NO_NODE) == 0)
        message->sender = "";
    *(parser->message ? &parser->message->next : &parser->database->messages) = message;
    parser->message = parser->open = parser->subject = message;
    parser->signal = NULL;
    struct dbc_message **slot = slot_of(parser, message->id);
    *slot = *slot ? *slot : message;
    return message->sender && scan_rest(scanner);
}

/* Reads M, m3, m3M or nothing, and the colon. */
static bool parse_multiplexing(struct scanner *scanner, struct dbc_signal *signal)
{
    signal->index = -1;
    if (scan_mark(scanner, 'm')) {
        char *end = NULL;

        signal->index = strtoll(scanner->at, &end, 10);
        if (end == scanner->at || signal->index < 0)
            return false;
        scanner->at = end;
    }
    signal->is_multiplexor = scan_mark(scanner, 'M');
    return scan_mark(scanner, ':');
}

static bool parse_place(struct scanner *scanner, struct dbc_signal *signal)
{
    if (!scan_integer(scanner, 0, INT32_MAX, &signal->start) || !scan_mark(scanner, '|') ||
        !scan_integer(scanner, 0, INT32_MAX, &signal->bits) || !scan_mark(scanner, '@'))
        return false;
    signal->big_endian = scan_mark(scanner, '0');
    if (!signal->big_endian && !scan_mark(scanner, '1'))
        return false;
    signal->is_signed = scan_mark(scanner, '-');
    return signal->is_signed || scan_mark(scanner, '+');
}

/* `marks` are the three characters before, between and after the numbers. */
static bool parse_pair(struct scanner *scanner, const char *marks, double *first, double *second)
{
    return scan_mark(scanner, marks[0]) && scan_number(scanner, first) &&
           scan_mark(scanner, marks[1]) && scan_number(scanner, second) &&
           scan_mark(scanner, marks[2]);
}

static bool parse_signal(struct parser *parser)
{
    struct scanner *scanner = &parser->scanner;
    struct dbc_message *message = parser->open;

    parser->open = parser->subject = message ? message : &parser->no_message;
    if (message && message->is_broken)
        return scan_rest(scanner);
    struct dbc_signal *signal = message ? allocate(parser, sizeof *signal) : NULL;
    if (!signal ||
        !BELOW_LIMIT(parser, message->signal_count++, DBC_SIGNALS_MAX, "signals in a message"))
        return false;
    signal->key = signal->name = scan_name(scanner);
    if (!signal->key || !parse_multiplexing(scanner, signal) || !parse_place(scanner, signal) ||
        !parse_pair(scanner, "(,)", &signal->factor, &signal->offset) ||
        !parse_pair(scanner, "[|]", &signal->min, &signal->max))
        return false;
    signal->unit = scan_string(scanner);
    *(parser->signal ? &parser->signal->next : &message->signals) = signal;
    parser->signal = signal;
    return signal->unit && !strchr(signal->unit, '\n') && scan_rest(scanner);
}

static bool parse_comment(struct parser *parser)
{
    struct scanner *scanner = &parser->scanner;
    const char *unused = NULL;

    if (scan_word(scanner, "SG_")) {
        struct dbc_signal *signal = scan_signal(parser);

        return signal && scan_last_string(scanner, &signal->comment);
    }
    if (scan_word(scanner, "BO_")) {
        struct dbc_message *message = scan_message(parser);

        return message && scan_last_string(scanner, &message->comment);
    }
    scanner->at += strcspn(scanner->at, "\";");
    return scan_last_string(scanner, &unused);
}

/* Some tools put a number in quotes. */
static bool parse_amount(struct scanner *scanner, double *value)
{
    bool quoted = scan_mark(scanner, '"');
    double found = 0;

    if (!scan_number(scanner, &found) || (quoted && !scan_mark(scanner, '"')) || !scan_end(scanner))
        return false;
    *value = found;
    return true;
}

static bool parse_message_attribute(struct parser *parser, const char *name)
{
    struct dbc_message *message = scan_message(parser);
    int64_t format = 0;

    if (!message)
        return false;
    if (strcmp(name, "GenMsgCycleTime") == 0)
        return parse_amount(&parser->scanner, &message->cycle_time);
    if (strcmp(name, "SystemMessageLongSymbol") == 0)
        return scan_last_string(&parser->scanner, &message->name);
    if (strcmp(name, "VFrameFormat") == 0 && scan_integer(&parser->scanner, 0, INT32_MAX, &format))
        message->is_fd = format >= FIRST_FD_FORMAT;
    return scan_rest(&parser->scanner);
}

static bool parse_attribute(struct parser *parser)
{
    struct scanner *scanner = &parser->scanner;
    const char *name = scan_string(scanner);

    if (!name)
        return false;
    if (scan_word(scanner, "BO_"))
        return parse_message_attribute(parser, name);
    if (strcmp(name, "SystemSignalLongSymbol") == 0 && scan_word(scanner, "SG_")) {
        struct dbc_signal *signal = scan_signal(parser);

        return signal && scan_last_string(scanner, &signal->name);
    }
    bool is_address = strcmp(name, "NmStationAddress") == 0;
    if ((is_address || strcmp(name, "SystemNodeLongSymbol") == 0) && scan_word(scanner, "BU_")) {
        struct dbc_node *node = scan_node(parser);

        return node && (is_address ? parse_amount(scanner, &node->address)
                                   : scan_last_string(scanner, &node->name));
    }
    return scan_rest(scanner);
}

static bool parse_default(struct parser *parser)
{
    const char *name = scan_string(&parser->scanner);

    if (name && strcmp(name, "GenMsgCycleTime") == 0)
        return parse_amount(&parser->scanner, &parser->database->cycle_time);
    return scan_rest(&parser->scanner);
}

static bool parse_pairs(struct parser *parser, struct dbc_label **next)
{
    double code = 0;

    *next = NULL;
    for (size_t count = 0; scan_number(&parser->scanner, &code); count++) {
        struct dbc_label *label = allocate(parser, sizeof *label);

        if (!label || !BELOW_LIMIT(parser, count, DBC_LABELS_MAX, "labels in a list"))
            return false;
        /* A code that is this large fits no field that we read. */
        label->code = code > -1e15 && code < 1e15 ? (int64_t)code : INT64_MAX;
        label->text = scan_string(&parser->scanner);
        if (!label->text)
            return false;
        *next = label;
        next = &label->next;
    }
    /* scan_number has passed the line end, if the semicolon is missing. */
    return scan_mark(&parser->scanner, ';') ||
           (parser->scanner.at[-1] == '\n' && *parser->scanner.at);
}

static bool parse_table(struct parser *parser)
{
    if (!BELOW_LIMIT(parser, parser->table_count, DBC_TABLES_MAX, "value tables"))
        return false;
    struct value_table *table = &parser->tables[parser->table_count];
    table->name = scan_name(&parser->scanner);
    bool whole = table->name && parse_pairs(parser, &table->labels);
    parser->table_count += whole;
    return whole;
}

static bool parse_labels(struct parser *parser)
{
    struct dbc_signal *signal = scan_signal(parser);

    /* Those of an environment variable have no identifier. */
    if (!signal)
        return scan_name(&parser->scanner) && parse_pairs(parser, &parser->no_signal.labels);
    for (size_t i = 0; i < parser->table_count; i++)
        if (scan_word(&parser->scanner, parser->tables[i].name)) {
            signal->labels = parser->tables[i].labels;
            return scan_end(&parser->scanner);
        }
    return parse_pairs(parser, &signal->labels);
}

static bool parse_value_type(struct parser *parser)
{
    struct dbc_signal *signal = scan_signal(parser);
    int64_t type = 0;

    scan_mark(&parser->scanner, ':');
    if (!signal || !scan_integer(&parser->scanner, 0, 3, &type))
        return false;
    signal->is_float = type != 0;
    return scan_end(&parser->scanner);
}

static bool parse_index_ranges(struct parser *parser)
{
    struct scanner *scanner = &parser->scanner;
    struct dbc_signal *signal = scan_signal(parser);
    int64_t last = 0;

    if (!signal)
        return false;
    signal->has_several_indexes |= signal->multiplexor != NULL;
    signal->multiplexor = scan_name(scanner);
    if (!scan_integer(scanner, 0, INT64_MAX, &signal->index) || !scan_mark(scanner, '-') ||
        !scan_integer(scanner, 0, INT64_MAX, &last))
        return false;
    signal->has_several_indexes |=
        last != signal->index || (!ends_line(scanner->at) && scan_mark(scanner, ','));
    return scan_rest(scanner);
}

static const struct statement {
    const char *keyword;
    bool (*parse)(struct parser *parser);
    const char *form;
} statements[] = {
    {"BO_", parse_message, "BO_ ID NAME: SIZE SENDER"},
    [SIGNAL_STATEMENT] =
        {"SG_", parse_signal,
         "SG_ NAME : START|BITS@1+ (FACTOR,OFFSET) [MIN|MAX] \"UNIT\" after a BO_"},
    {"CM_", parse_comment, "CM_ SG_ ID NAME \"TEXT\";"},
    {"BA_", parse_attribute, "BA_ \"NAME\" BO_ ID VALUE;"},
    {"BA_DEF_DEF_", parse_default, "BA_DEF_DEF_ \"NAME\" VALUE;"},
    {"VAL_", parse_labels, "VAL_ ID NAME CODE \"LABEL\" ...;"},
    {"VAL_TABLE_", parse_table, "VAL_TABLE_ NAME CODE \"LABEL\" ...;"},
    {"SIG_VALTYPE_", parse_value_type, "SIG_VALTYPE_ ID NAME : TYPE;"},
    {"SG_MUL_VAL_", parse_index_ranges, "SG_MUL_VAL_ ID NAME MULTIPLEXOR FIRST-LAST;"},
};

static bool has_layout_of_signal(const char *at)
{
    char line[200];

    snprintf(line, sizeof line, "%.*s", (int)sizeof line - 1, at + strspn(at, " \n"));
    line[strcspn(line, "\"/\n")] = '\0';
    return fnmatch("*:*[0-9]|*[0-9]@[01][+-]*", line, 0) == 0;
}

/* The list under NS_ has each keyword alone on a line, which is no statement. A signal whose
 * keyword is mistyped must not be passed over in silence. */
static const struct statement *scan_keyword(struct scanner *scanner)
{
    for (size_t i = 0; i < ARRAY_LENGTH(statements); i++)
        if (scan_word(scanner, statements[i].keyword))
            return ends_line(scanner->at) ? NULL : &statements[i];
    return has_layout_of_signal(scanner->at) ? &statements[SIGNAL_STATEMENT] : NULL;
}

/* A broken statement costs the message that it bears on, unless it is only a comment. Returns
 * whether the reading can go on. */
static bool pass_over(struct parser *parser, const char *file, const char *text, const char *start,
                      const struct statement *statement, struct problem *problem)
{
    unsigned line = 1;

    for (; text < start; text++)
        line += *text == '\n';
    if (parser->scanner.out_of_memory)
        return refuse(problem, ERROR_INVALID_VALUE, "%s:%u: %s", file, line, strerror(ENOMEM));
    if (parser->limit ||
        !BELOW_LIMIT(parser, parser->broken_count++, DBC_BROKEN_MAX, "broken statements"))
        return refuse(problem, ERROR_INVALID_VALUE, "%s:%u: more than %s", file, line,
                      parser->limit);
    size_t length = strcspn(start, "\n");
    struct problem warning;
    problem_set(&warning, ERROR_INVALID_VALUE, "%s:%u: expected %s, found: %.*s", file, line,
                statement->form, length < 120 ? (int)length : 120, start);
    parser->database->warn(parser->database->context, warning.message);
    if (parser->subject && statement->parse != parse_comment)
        parser->subject->is_broken = true;
    parser->scanner.at = start;
    return scan_rest(&parser->scanner);
}

bool database_parse(struct database *database, const char *file, const void *data, size_t size,
                    struct problem *problem)
{
    if (size > DBC_SIZE_MAX)
        return refuse(problem, ERROR_INVALID_VALUE, "%s: larger than the limit of %d MiB", file,
                      DBC_SIZE_MAX >> 20);
    struct parser *parser = arena_take(&database->arena, 1, sizeof *parser);
    __attribute__((cleanup(buffer_free))) struct buffer decoded = {0};

    database->has_other_code_page = !dbc_text_decode(&decoded, data, size);
    const char *text = buffer_text(&decoded);
    if (!parser || decoded.failed)
        return refuse(problem, ERROR_INVALID_VALUE, "%s: %s", file, strerror(ENOMEM));
    parser->database = database;
    parser->scanner = (struct scanner){.at = text, .arena = &database->arena};
    for (struct scanner *scanner = &parser->scanner; *scanner->at;) {
        const char *start = scanner->at + strspn(scanner->at, " \n");
        const struct statement *statement = scan_keyword(scanner);

        /* If a message's line is damaged, its signals must not pass for those of the one before. */
        if (statement ? statement->parse != parse_signal : strncmp(start, "//", 2) != 0)
            parser->open = NULL;
        parser->subject = NULL;
        if (!statement)
            scan_rest(scanner);
        else if ((!statement->parse(parser) || scanner->out_of_memory) &&
                 !pass_over(parser, file, text, start, statement, problem))
            return false;
    }
    return parser->message || refuse(problem, ERROR_INVALID_VALUE,
                                     "%s: it has no message (BO_); is it a DBC file?", file);
}
