/* `canbatt decode` runs a log through the daemon's own state table, and prints the values. */
#include "lib/base/array.h"
#include "lib/config/load.h"
#include "os/files.h"
#include "tools/canbatt/decode/broken_transfers.h"
#include "tools/canbatt/decode/printer.h"
#include "tools/canbatt/files/log_file.h"
#include "tools/common/progress.h"
#include "tools/common/subcommand.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#define WRITE_AT (64 * 1024)

struct decoder {
    const struct output_format *format;
    struct table *table;
    struct printer printer;
    struct log_file file;
    const struct record *record; /* the one being decoded */
    uint64_t messages;
    struct broken_transfers broken;
    bool failed;
    bool output_may_show;
};

/* What goes into a pipe may reach the terminal too, as through grep. */
static bool output_may_show(void)
{
    struct stat status;

    return isatty(STDOUT_FILENO) || (fstat(STDOUT_FILENO, &status) == 0 &&
                                     (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)));
}

/* This avoids stdio, which would copy every byte once more and lose the cause of a failure.
 * Returns whether the decoding can go on. */
static bool write_output(void *context)
{
    struct decoder *decoder = context;
    struct buffer *out = &decoder->printer.out;

    if (out->length > 0 && decoder->output_may_show)
        progress_make_way();
    int error = out->failed ? ENOMEM : file_write_all(STDOUT_FILENO, out->data, out->length);
    out->length = 0;
    if (error && !decoder->failed)
        decoder->failed = fail(true, "cannot write the output: %s", strerror(error));
    return !decoder->failed;
}

static void hear(void *context, const struct event *event)
{
    struct decoder *decoder = context;

    if (event->kind == EVENT_NOTICE) {
        write_output(decoder);
        complain("%s:%" PRIu64 ": %s: %s", log_file_name(&decoder->file), decoder->record->line,
                 event->device->config->name, event->text);
        return;
    }
    if (decoder->messages++ == 0)
        buffer_add_text(&decoder->printer.out, decoder->format->header);
    decoder->format->print(&decoder->printer, event, decoder->record->time);
    if (decoder->printer.out.length >= WRITE_AT)
        write_output(decoder);
}

static bool keeps_to_one_channel(struct decoder *decoder, const struct device *device)
{
    struct log_file *file = &decoder->file;
    const struct record *record = decoder->record;

    if (log_file_note_channel(file, device, record->channel))
        return true;
    write_output(decoder);
    decoder->failed = true;
    return fail(false,
                "%s:%" PRIu64 ": the address of %s, 0x%02X, sends on channel \"%s\" and on \"%s\"; "
                "choose one with --channel",
                log_file_name(file), record->line, device->config->name, device->live.address,
                file->device_channels[device->index], file->reader.channels[record->channel]);
}

static void take(void *context, const struct record *record)
{
    struct decoder *decoder = context;
    struct message message;

    if (decoder->failed || !message_from_frame(&message, &record->frame))
        return;
    const struct device *device = decoder->table->by_address[message.source];
    decoder->record = record;
    broken_transfers_follow(&decoder->broken, device, record);
    if (!device || keeps_to_one_channel(decoder, device))
        table_receive(decoder->table, &message, record->clock);
}

static void report(struct decoder *decoder)
{
    const struct log_file *file = &decoder->file;
    const struct log_reader *reader = &file->reader;
    const char *name = log_file_name(file);
    bool any_broken = broken_transfers_report(&decoder->broken, file);

    for (size_t i = 0; i < decoder->table->device_count; i++)
        if (file->device_channels[i] && reader->channel_count > 1 && !file->channel)
            complain("%s: of the channels %s, %s was read from %s", name,
                     log_file_channels(file).text, decoder->table->devices[i].config->name,
                     file->device_channels[i]);
    if (decoder->messages == 0 && any_broken)
        complain("%s: no whole message of a configured device", name);
    else if (decoder->messages == 0)
        complain("%s: no message of a configured device among %" PRIu64
                 " frames; \"canbatt discover\" shows who is in the log",
                 name, reader->tallies[LINE_FRAME].count);
    else if (reader->untimed.count > 0)
        complain("%s: the log has no times, so no value ages and no transfer times out", name);
}

static int decode(struct decoder *decoder)
{
    struct table *table = decoder->table;

    if (table)
        decoder->printer.value_keys =
            arena_take(&table->arena, table->value_count + 1, sizeof(struct piece));
    if (!decoder->printer.value_keys)
        return fail(EXIT_FAILED, "%s", strerror(ENOMEM));
    broken_transfers_watch(&decoder->broken, table);
    if (!log_file_read(&decoder->file))
        return EXIT_FAILED;
    if (decoder->messages == 0)
        buffer_add_text(&decoder->printer.out, decoder->format->header);
    write_output(decoder);
    report(decoder);
    return decoder->failed ? EXIT_FAILED : EXIT_DONE;
}

static const struct output_format *find_format(const char *name)
{
    static const struct output_format *const formats[] = {&text_format, &json_format, &csv_format};

    for (size_t i = 0; i < ARRAY_LENGTH(formats); i++)
        if (strcasecmp(formats[i]->name, name) == 0)
            return formats[i];
    return NULL;
}

static int run(const struct globals *globals, int argc, char **argv)
{
    enum { OPTION_FORMAT = 256, OPTION_CHANNEL };
    static const struct option options[] = {{"config", required_argument, NULL, 'c'},
                                            {"format", required_argument, NULL, OPTION_FORMAT},
                                            {"channel", required_argument, NULL, OPTION_CHANNEL},
                                            {0}};
    struct decoder decoder = {
        .file = {.take = take, .caught_up = write_output, .context = &decoder},
        .output_may_show = output_may_show()};
    const char *format = globals->json ? "json" : "text";
    const char *config_path = NULL;
    struct problem problem;

    for (int option = 0; (option = next_option(argc, argv, "c:", options)) != -1;) {
        if (option == 'c')
            config_path = optarg;
        else if (option == OPTION_FORMAT)
            format = optarg;
        else if (option == OPTION_CHANNEL)
            decoder.file.channel = optarg;
        else
            return EXIT_USAGE;
    }
    if (!has_operands(argc, argv, 0, 1))
        return EXIT_USAGE;
    decoder.file.path = argv[optind];
    decoder.format = find_format(format);
    if (!decoder.format)
        return usage_error(argv[0], "\"%s\" is not a format; there are text, json and csv", format);
    if (globals->json && decoder.format != &json_format)
        return usage_error(argv[0], "--json and --format %s contradict each other", format);
    if (!config_path)
        return usage_error(argv[0], "decode needs -c CONFIG; \"canbatt discover FILE\" writes one");
    if (!decoder.file.path && isatty(STDIN_FILENO))
        return usage_error(argv[0], "decode needs a log: name a file, or pipe one in");
    struct config *config = config_load(config_path, &problem);
    if (!config)
        return fail(EXIT_FAILED, "%s", problem.message);
    decoder.table =
        table_new(config, (struct observer){.hear = hear,
                                            .context = &decoder,
                                            .kinds = 1U << EVENT_MESSAGE | 1U << EVENT_NOTICE});
    int status = decode(&decoder);
    buffer_free(&decoder.printer.out);
    table_free(decoder.table);
    config_free(config);
    return status;
}

const struct subcommand cmd_decode = {
    .name = "decode",
    .usage = "-c CONFIG [--format text|json|csv] [--channel NAME] [FILE|-]",
    .summary = "Decode the configured devices' messages in a CAN log",
    .help = "Reads candump, Vector ASC and BLF, MDF 4, PEAK TRC, BusMaster, and python-can or\n"
            "SavvyCAN CSV. Each may be compressed with gzip.\n\n"
            "  -c, --config CONFIG  the devices, as for canbattd\n"
            "      --format FORMAT  text or csv: a line a value; json: a line a message\n"
            "      --channel NAME   read only this channel of the log, such as can1 or 2\n\n"
            "Examples:\n"
            "  canbatt decode -c coach.yaml trip.asc | grep charger.battery.voltage\n"
            "  canbatt decode -c coach.yaml --format csv trip.trc > trip.csv\n"
            "  candump -L can0 | canbatt decode -c coach.yaml --format json\n",
    .run = run,
};
