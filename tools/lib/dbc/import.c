/* Names the devices and their signals, and writes them within the limits of a configuration. */
#include "tools/lib/dbc/import.h"

#include "lib/base/text.h"
#include "lib/config/load.h"
#include "lib/config/yaml_tree.h"
#include "lib/devices/catalog.h"
#include "tools/lib/dbc/convert.h"
#include "tools/lib/dbc/value_labels.h"
#include "tools/lib/dbc/yaml_text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#define TAKE_FEWER "name the messages that you need"
#define TRIAL_START "devices: {d: {type: j1939, address: 0, signals: {s: "

struct taken_names {
    struct yaml_text each[SIGNALS_MAX];
    size_t count;
};

struct writer {
    const struct import *import;
    struct database database;
    struct choice choices[DBC_MESSAGES_MAX + 1];
    struct taken_names devices;
    struct taken_names signals; /* of the device that is being written */
    struct buffer *out;
};

static bool is_taken(const struct taken_names *taken, const char *name)
{
    for (size_t i = 0; i < taken->count; i++)
        if (strcasecmp(taken->each[i].text, name) == 0)
            return true;
    return false;
}

/* Takes the name `wanted`, or else `fallback`, with a number after it if that is needed. */
static const char *take_name(struct taken_names *taken, const char *wanted, const char *fallback,
                             size_t longest)
{
    struct yaml_text name = yaml_name(wanted, "", longest);
    char suffix[16] = "";

    for (unsigned number = 2; is_taken(taken, name.text); number++) {
        name = yaml_name(fallback, suffix, longest);
        snprintf(suffix, sizeof suffix, "_%u", number);
    }
    taken->each[taken->count] = name;
    return taken->each[taken->count++].text;
}

/* The configuration's own reader judges each signal, so that its rules stand in one place. */
static bool loads(struct buffer *keys, struct problem *problem)
{
    static const char place[] = "devices.d.signals.s";
    struct buffer trial = {0};
    struct problem found;

    buffer_printf(&trial, TRIAL_START "%s}}}", buffer_text(keys));
    struct config *config = config_parse("", trial.data, trial.length, &found);
    buffer_free(&trial);
    if (config) {
        config_free(config);
        return true;
    }
    const char *cause = strstr(found.message, place);
    return refuse(problem, found.code, "%s", cause ? strchr(cause, ' ') + 1 : found.message);
}

static void add_signal(struct writer *writer, struct conversion conversion)
{
    const char *message = conversion.choice->message->name;
    const char *wanted = conversion.from->name;
    char qualified[2 * SIGNAL_NAME_MAX];
    char about[300];

    snprintf(about, sizeof about, "%.128s.%.128s", message, wanted);
    if (convert_signal(&conversion) && loads(&conversion.keys, &conversion.problem)) {
        snprintf(qualified, sizeof qualified, "%.31s_%.64s", message, wanted);
        const char *name = take_name(&writer->signals, wanted, qualified, SIGNAL_NAME_MAX);
        buffer_printf(writer->out, "      %s: %s\n", name, buffer_text(&conversion.keys));
        if (strcmp(name, wanted) != 0)
            text_append(conversion.remarks, sizeof conversion.remarks, "; it is named %s", name);
        if (*conversion.remarks)
            import_note(writer->import, "%s:%s", about, conversion.remarks + 1);
        value_labels_explain(writer->import, about, conversion.from, &conversion.signal);
    } else {
        import_note(writer->import, "skipped %s: %s", about, conversion.problem.message);
    }
    writer->out->failed |= conversion.keys.failed;
    buffer_free(&conversion.keys);
}

/* Returns 0 if the message has no cycle time. */
static usec period_of(const struct writer *writer, const struct dbc_message *message)
{
    double time = message->cycle_time < 0 ? writer->database.cycle_time : message->cycle_time;

    if (time <= 0)
        return 0;
    return time * 1000 >= (double)SIGNAL_PERIOD_MAX
               ? SIGNAL_PERIOD_MAX
               : latest((usec)(time * 1000), SIGNAL_PERIOD_MIN);
}

static void note_assumptions(const struct writer *writer, const struct choice *choice, usec period)
{
    const char *name = choice->message->name;

    if (period == 0)
        import_note(writer->import,
                    "%.128s has no cycle time, so it is expected each second; set its period if "
                    "that is wrong",
                    name);
    if (choice->destination != ANY_DESTINATION)
        import_note(writer->import,
                    "%.128s is read only when it goes to 0x%02X; change its destination if that is "
                    "wrong",
                    name, choice->destination);
}

static void add_message(struct writer *writer, const struct choice *choice)
{
    const struct dbc_message *message = choice->message;
    struct conversion conversion = {.choice = choice, .period = period_of(writer, message)};
    struct yaml_text comment = yaml_line(message->comment ? message->comment : "", YAML_TEXT_MAX);
    size_t start = writer->out->length;
    size_t count = writer->signals.count;

    buffer_printf(writer->out, "      # %s%s%s\n", yaml_line(message->name, YAML_TEXT_MAX).text,
                  *comment.text ? ": " : "", comment.text);
    const struct dbc_signal *signal = message->signals;
    size_t most = SIGNALS_MAX - codec_signals(&ecu_codec, true, NULL);
    for (; signal && writer->signals.count < most; signal = signal->next) {
        conversion.from = signal;
        if (!is_index_byte(signal) || message->signal_count == 1)
            add_signal(writer, conversion);
    }
    if (signal)
        import_note(writer->import,
                    "skipped %.128s from %.128s on: a device has at most %d signals; " TAKE_FEWER,
                    message->name, signal->name, SIGNALS_MAX);
    if (writer->signals.count == count)
        writer->out->length = start;
    else
        note_assumptions(writer, choice, conversion.period);
}

/* A device is named after the node that sends its first message, or else after its address. */
static const char *name_device(struct writer *writer, const struct choice *choice)
{
    const char *sender = choice->message->sender;
    const struct dbc_node *node = database_node(&writer->database, sender);
    bool unnamed = !*sender;
    char fallback[DEVICE_NAME_MAX + 1];

    sender = node ? node->name : sender;
    snprintf(fallback, sizeof fallback, "%.24s_%02x", unnamed ? "ecu" : sender, choice->source);
    return take_name(&writer->devices, unnamed ? fallback : sender, fallback, DEVICE_NAME_MAX);
}

static void add_device(struct writer *writer, uint8_t address)
{
    size_t start = writer->out->length;
    bool begun = false;

    writer->signals.count = 0;
    for (const struct choice *choice = writer->choices; choice->message; choice++) {
        if (choice->skipped || choice->source != address)
            continue;
        if (!begun && writer->devices.count == DEVICES_MAX) {
            import_note(
                writer->import,
                "skipped the message %.128s: a configuration has at most %d devices; " TAKE_FEWER,
                choice->message->name, DEVICES_MAX);
            continue;
        }
        if (!begun)
            buffer_printf(writer->out,
                          "  %s:\n    type: j1939\n    address: 0x%02X\n    signals:\n",
                          name_device(writer, choice), address);
        begun = true;
        add_message(writer, choice);
    }
    if (begun && writer->signals.count == 0) {
        writer->out->length = start;
        writer->devices.count--;
    }
}

static bool write_devices(struct writer *writer, struct problem *problem)
{
    const char *file = writer->import->file;
    struct buffer *out = writer->out;
    struct problem found;

    if (writer->database.has_other_code_page)
        import_note(
            writer->import,
            "%s was read as Windows-1252; if its texts look wrong, convert it to UTF-8 with iconv",
            file);
    buffer_add_text(out, "devices:\n");
    for (unsigned address = 0; address <= ADDRESS_MAX && out->length <= YAML_SIZE_MAX; address++)
        add_device(writer, (uint8_t)address);
    if (out->failed)
        return refuse(problem, ERROR_INVALID_VALUE, "%s: %s", file, strerror(ENOMEM));
    if (writer->devices.count == 0)
        return refuse(problem, ERROR_INVALID_VALUE, "%s: no signal could be imported", file);
    struct config *config = config_parse("the configuration", out->data, out->length, &found);
    if (!config)
        return refuse(problem, ERROR_INVALID_VALUE, "%s: " TAKE_FEWER "; %s", file, found.message);
    config_free(config);
    return true;
}

bool dbc_import(const struct import *import, const void *data, size_t size, struct buffer *out,
                struct problem *problem)
{
    struct writer *writer = calloc(1, sizeof *writer);

    if (!writer)
        return refuse(problem, ERROR_INVALID_VALUE, "%s: %s", import->file, strerror(ENOMEM));
    writer->import = import;
    writer->out = out;
    writer->database = (struct database){.warn = import->note, .context = import->context};
    bool done = database_parse(&writer->database, import->file, data, size, problem) &&
                sources_choose(writer->choices, import, &writer->database, problem) &&
                write_devices(writer, problem);
    arena_free(&writer->database.arena);
    free(writer);
    return done;
}
