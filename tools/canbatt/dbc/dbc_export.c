/* Writes the signals of the configured devices as a DBC file. */
#include "tools/canbatt/dbc/dbc_export.h"

#include "lib/base/buffer.h"
#include "lib/base/text.h"
#include "lib/config/load.h"
#include "tools/common/subcommand.h"
#include "tools/lib/dbc/database.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

/* Vector's tools accept no name that is longer than this. */
#define DBC_NAME_MAX 32

struct dbc_names {
    char each[SIGNALS_MAX + 1][DBC_NAME_MAX + 1];
    size_t count;
};
_Static_assert(DEVICES_MAX <= SIGNALS_MAX, "the names of the nodes must fit too");

static bool is_taken(const struct dbc_names *taken, const char *name)
{
    for (size_t i = 0; i < taken->count; i++)
        if (strcmp(taken->each[i], name) == 0)
            return true;
    return false;
}

/* Takes a C identifier like `wanted` that is not taken yet. */
static const char *take_name(struct dbc_names *taken, const char *wanted)
{
    char *name = taken->each[taken->count];
    char suffix[16];

    snprintf(name, DBC_NAME_MAX + 1, "%s%s", isalpha((unsigned char)*wanted) ? "" : "_", wanted);
    for (char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at))
            *at = '_';
    size_t length = strlen(name);
    for (unsigned number = 2; is_taken(taken, name); number++) {
        size_t size = (size_t)snprintf(suffix, sizeof suffix, "_%u", number);

        memcpy(name + (length + size > DBC_NAME_MAX ? DBC_NAME_MAX - size : length), suffix,
               size + 1);
    }
    taken->count++;
    return name;
}

/* Adds the inside of a string, converted from UTF-8 to the Windows-1252 that the tools expect. */
static void dbc_add_text(struct buffer *out, const char *text)
{
    /* The tools disagree on escapes, and some end a statement at a semicolon inside a string. */
    static const char stand_ins[128] = {['"'] = '\'', ['\\'] = '/', [';'] = ','};

    while (*text) {
        size_t size = text_safe_length(text, strnlen(text, 4));
        unsigned char first = (unsigned char)*text;

        if (size == 1)
            buffer_add_char(out, (char)(stand_ins[first] ? stand_ins[first] : *text));
        else if (size == 2 && first <= 0xC3)
            buffer_add_char(out, (char)(first << 6 | (text[1] & 0x3F)));
        else
            buffer_add_char(out, '?');
        text += size > 0 ? size : 1;
    }
}

/* A DBC file has its statements by kind, in this order. */
enum { MESSAGES, COMMENTS, ATTRIBUTES, LABELS, SECTIONS };

struct dbc {
    struct buffer sections[SECTIONS];
    struct dbc_names nodes;
    /* These describe the message that is being written. */
    uint32_t identifier;
    struct dbc_names signals;
};

static bool is_field(const struct signal *signal)
{
    return (signal->origin == ORIGIN_FIELD || signal->origin == ORIGIN_LAMP) &&
           !signal_is_from_alarm(signal);
}

static bool is_exported(const struct signal *signal)
{
    return is_field(signal) && signal->byte * 8U + signal->bit + signal->bits <= CAN_MAX_DLEN * 8;
}

static void add_label(struct buffer *out, int64_t code, const char *text)
{
    buffer_printf(out, " %" PRId64 " \"", code);
    dbc_add_text(out, text);
    buffer_add_char(out, '"');
}

/* DBC has no way to say that a raw value is no number, but a label shows in its place. */
static void add_invalid(struct buffer *out, const struct signal *signal, uint32_t code)
{
    enum quality quality = signal_read(signal, code).quality;

    if (quality != QUALITY_OK)
        add_label(out, signal_integer(signal, code), quality_name(quality));
}

static void add_labels(struct dbc *dbc, const struct signal *signal, const char *name)
{
    struct buffer *out = &dbc->sections[LABELS];
    size_t start = out->length;

    buffer_printf(out, "VAL_ %" PRIu32 " %s", dbc->identifier, name);
    size_t bare = out->length;
    if (signal_is_flag(signal)) {
        add_label(out, 0, "false");
        add_label(out, 1, "true");
    } else {
        add_invalid(out, signal, (uint32_t)signal_least(signal) & signal_all_ones(signal));
    }
    for (const struct label *label = signal->labels;
         signal->kind == KIND_ENUM && label && label->text; label++)
        add_label(out, label->code, label->text);
    if (signal->two_is_on)
        add_label(out, 2, "true");
    else if (signal->bits > 1 && signal->bits <= 8 && !signal->is_signed)
        add_invalid(out, signal, signal_all_ones(signal) - 1);
    add_invalid(out, signal, (uint32_t)signal_greatest(signal));
    if (out->length == bare)
        out->length = start;
    else
        buffer_add_text(out, " ;\n");
}

static struct range valid_range(const struct signal *signal)
{
    if (signal->kind != KIND_NUMBER)
        return (struct range){.max = signal->kind == KIND_BOOL ? UNITS(1)
                                                               : UNITS(signal_all_ones(signal))};
    decimal first = signal_integer(signal, signal->raw_min) * signal->scale + signal->offset;
    decimal last = signal_integer(signal, signal->raw_max) * signal->scale + signal->offset;
    return (struct range){.min = first < last ? first : last, .max = first < last ? last : first};
}

/* DBC places a big-endian field by its highest bit. */
static unsigned start_bit(const struct signal *signal)
{
    return signal->byte * 8U +
           (signal->big_endian ? (signal->bit + signal->bits - 1U) % 8 : signal->bit);
}

static void add_layout(struct buffer *out, const struct signal *signal, const char *name)
{
    struct range range = valid_range(signal);
    bool scaled = signal->kind == KIND_NUMBER;

    buffer_printf(out, " SG_ %s", name);
    if (signal->indexed)
        buffer_printf(out, " m%u", signal->index);
    buffer_printf(out, " : %u|%u@%d%c (%s,%s) [%s|%s] \"", start_bit(signal), signal->bits,
                  !signal->big_endian, signal->is_signed ? '-' : '+',
                  decimal_text(scaled ? signal->scale : UNITS(1)).text,
                  decimal_text(scaled ? signal->offset : 0).text, decimal_text(range.min).text,
                  decimal_text(range.max).text);
    dbc_add_text(out, signal->unit);
    buffer_add_text(out, "\" " DBC_NO_NODE "\n");
}

static void add_signal(struct dbc *dbc, const struct device_config *device,
                       const struct signal *signal)
{
    const char *name = take_name(&dbc->signals, signal->name);
    struct buffer *comments = &dbc->sections[COMMENTS];

    add_layout(&dbc->sections[MESSAGES], signal, name);
    buffer_printf(comments, "CM_ SG_ %" PRIu32 " %s \"%s.%s: ", dbc->identifier, name, device->name,
                  signal->name);
    dbc_add_text(comments, signal->help);
    buffer_add_text(comments, signal->kind == KIND_NONZERO ? " " DBC_NONZERO_MARK : "");
    buffer_add_text(comments, signal->assumed ? " (assumed: not from a manual)\";\n" : "\";\n");
    if (signal->assumed)
        buffer_printf(&dbc->sections[ATTRIBUTES], "BA_ \"Assumed\" SG_ %" PRIu32 " %s 1;\n",
                      dbc->identifier, name);
    add_labels(dbc, signal, name);
}

static uint8_t destination_of(const struct signal *signal)
{
    return signal->addressed ? signal->destination : ADDRESS_GLOBAL;
}

static bool is_in_message(const struct signal *signal, const struct signal *first)
{
    return signal->pgn == first->pgn && destination_of(signal) == destination_of(first) &&
           is_exported(signal);
}

static void add_message(struct dbc *dbc, const struct device_config *device, const char *node,
                        const struct signal *first)
{
    struct can_frame frame = frame_new(PRIORITY_DEFAULT, first->pgn, destination_of(first));
    struct buffer *out = &dbc->sections[MESSAGES];
    bool indexed = false;
    usec period = 0;

    frame_set_source(&frame, device->address);
    /* DBC marks a 29-bit identifier with the same bit as SocketCAN. */
    dbc->identifier = frame.can_id;
    dbc->signals.count = 0;
    buffer_printf(out, "\nBO_ %" PRIu32 " %.*s_%02X_%" PRIu32, dbc->identifier,
                  first->addressed ? 19 : 22, node, device->address, first->pgn);
    if (destination_of(first) != ADDRESS_GLOBAL)
        buffer_printf(out, "_%02X", first->destination);
    buffer_printf(out, ": 8 %s\n", node);
    for (size_t i = 0; i < device->signal_count; i++) {
        if (!is_in_message(&device->signals[i], first))
            continue;
        indexed |= device->signals[i].indexed;
        /* The signals of a message may differ in their periods, and the longest suits them all. */
        period = latest(period, device->signals[i].period);
    }
    if (period > 0)
        buffer_printf(&dbc->sections[ATTRIBUTES],
                      "BA_ \"GenMsgCycleTime\" BO_ %" PRIu32 " %" PRId64 ";\n", dbc->identifier,
                      period / MILLISECONDS(1));
    if (indexed)
        buffer_printf(out, " SG_ %s M : 0|8@1+ (1,0) [0|255] \"\" " DBC_NO_NODE "\n",
                      take_name(&dbc->signals, "index"));
    for (size_t i = 0; i < device->signal_count; i++)
        if (is_in_message(&device->signals[i], first))
            add_signal(dbc, device, &device->signals[i]);
}

static bool opens_message(const struct device_config *device, const struct signal *signal)
{
    for (const struct signal *earlier = device->signals; earlier < signal; earlier++)
        if (is_in_message(earlier, signal))
            return false;
    return is_exported(signal);
}

static void add_device(struct dbc *dbc, const struct device_config *device)
{
    const char *node = take_name(&dbc->nodes, device->name);

    buffer_printf(&dbc->sections[COMMENTS], "CM_ BU_ %s \"%s at address 0x%02X\";\n", node,
                  device->codec->product, device->address);
    for (size_t i = 0; i < device->signal_count; i++) {
        const struct signal *signal = &device->signals[i];

        if (opens_message(device, signal))
            add_message(dbc, device, node, signal);
        if (is_field(signal) && !is_exported(signal))
            complain("%s.%s is left out: it ends after the 8 bytes of a frame", device->name,
                     signal->name);
    }
}

/* The messages are not marked as J1939 groups: tools match those by PGN alone, and would show an
 * engine's proprietary message as a charger's. */
static void print_dbc(struct dbc *dbc)
{
    fputs("VERSION \"canbatt " CANBATT_VERSION "\"\n\n"
          "NS_ :\n\tCM_\n\tBA_DEF_\n\tBA_\n\tVAL_\n\tBA_DEF_DEF_\n\nBS_:\n\nBU_:",
          stdout);
    for (size_t i = 0; i < dbc->nodes.count; i++)
        printf(" %s", dbc->nodes.each[i]);
    printf("\n%s\n%s", buffer_text(&dbc->sections[MESSAGES]),
           buffer_text(&dbc->sections[COMMENTS]));
    fputs("BA_DEF_ SG_ \"Assumed\" ENUM \"no\",\"yes\";\n"
          "BA_DEF_ BO_ \"GenMsgCycleTime\" INT 0 86400000;\n"
          "BA_DEF_DEF_ \"Assumed\" \"no\";\nBA_DEF_DEF_ \"GenMsgCycleTime\" 0;\n",
          stdout);
    fputs(buffer_text(&dbc->sections[ATTRIBUTES]), stdout);
    fputs(buffer_text(&dbc->sections[LABELS]), stdout);
}

int dbc_export(const char *config_path)
{
    struct problem problem;
    struct config *config = config_load(config_path, &problem);
    struct dbc dbc = {0};
    bool failed = false;

    if (!config)
        return fail(EXIT_FAILED, "%s", problem.message);
    for (size_t i = 0; i < config->device_count; i++)
        if (!config->devices[i].codec->is_battery)
            add_device(&dbc, &config->devices[i]);
    print_dbc(&dbc);
    config_free(config);
    for (size_t i = 0; i < SECTIONS; i++) {
        failed |= dbc.sections[i].failed;
        buffer_free(&dbc.sections[i]);
    }
    return failed ? fail(EXIT_FAILED, "%s", strerror(ENOMEM)) : EXIT_DONE;
}
