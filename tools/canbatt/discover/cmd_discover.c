/* `canbatt discover` finds out which devices are on a bus or in a log. It never transmits. */
#include "os/netlink.h"
#include "tools/canbatt/discover/proposal.h"
#include "tools/canbatt/files/live_bus.h"
#include "tools/canbatt/files/log_file.h"
#include "tools/canbatt/files/whole_file.h"
#include "tools/common/subcommand.h"

#include <ctype.h>
#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define DEFAULT_INTERFACE "can0"
/* This is twice the longest period of any device, plus a margin. */
#define DEFAULT_DURATION SECONDS(12)
#define NOTHING_FOUND "no " DEVICE_KINDS ", and no ECU with a voltage, was found"

/* The context is a survey for each channel. */
static void take(void *context, const struct record *record)
{
    struct survey *surveys = context;

    survey_hear(&surveys[record->channel], &record->frame, record->clock);
}

static int discover_on_bus(struct live_bus *bus, struct survey *survey, struct proposal *proposal)
{
    bus->context = survey;
    bus->duration = bus->duration ? bus->duration : DEFAULT_DURATION;
    if (!live_bus_listen(bus))
        return fail(EXIT_FAILED, "%s", bus->problem.message);
    if (!strchr(bus->interface, ':'))
        link_query(bus->interface, &proposal->link);
    proposal->source = proposal->interface = bus->interface;
    int status = proposal_print(proposal, survey);
    if (survey->frames == 0)
        complain("no J1939 frame on %s: check the wiring, the bitrate (usually 250k or 500k) and "
                 "that the devices have power",
                 bus->interface);
    else if (proposal->found.device_count == 0)
        complain(NOTHING_FOUND " on %s", bus->interface);
    return status;
}

/* candump names a channel after its interface; the other tools number them. */
static bool is_interface_name(const char *name)
{
    size_t length = 0;

    while (isalnum((unsigned char)name[length]) || (name[length] && strchr("_-.", name[length])))
        length++;
    return isalpha((unsigned char)*name) && name[length] == '\0' && length < IF_NAMESIZE;
}

static int report_channel(const struct log_file *file, const struct survey *surveys, size_t index,
                          struct proposal proposal)
{
    const char *channel = file->reader.channels[index];
    char source[600];

    snprintf(source, sizeof source, "%.500s%s%s", log_file_name(file), *channel ? ", channel " : "",
             channel);
    proposal.source = source;
    proposal.interface = is_interface_name(channel) ? channel : NULL;
    return proposal_print(&proposal, &surveys[index]);
}

/* A channel with a battery device is preferred to one with only ECUs. */
static unsigned merit(const struct survey *survey)
{
    struct inventory found;

    inventory_take(&found, survey);
    for (unsigned address = 0; address <= ADDRESS_MAX; address++)
        if (found.matches[address].certainty == FOUND_DEVICE &&
            !found.matches[address].codec->any_frame_is_life)
            return 2;
    return found.device_count > 0;
}

/* Each channel is a bus of its own, and a configuration is for one bus. */
static int discover_in_log(struct log_file *file, struct survey *surveys, struct proposal *proposal)
{
    struct channel_list with_devices = {""};
    size_t count = 0;
    size_t chosen = 0;
    unsigned best = 1;

    file->context = surveys;
    if (!log_file_read(file))
        return EXIT_FAILED;
    for (size_t i = 0; i < file->reader.channel_count; i++)
        if (merit(&surveys[i]) > best)
            best = merit(&surveys[i]);
    for (size_t i = 0; i < file->reader.channel_count; i++)
        if (merit(&surveys[i]) == best) {
            text_append(with_devices.text, sizeof with_devices.text, "%s%s", count++ ? ", " : "",
                        file->reader.channels[i]);
            chosen = i;
        }
    if (count > 1)
        return fail(EXIT_FAILED, "%s: there are devices on channels %s; choose one with --channel",
                    log_file_name(file), with_devices.text);
    if (count == 1)
        return report_channel(file, surveys, chosen, *proposal);
    for (size_t i = 0; i < file->reader.channel_count; i++)
        if (surveys[i].frames > 0)
            report_channel(file, surveys, i, *proposal);
    return fail(EXIT_FAILED, NOTHING_FOUND " in %s", log_file_name(file));
}

static bool input_is_redirected(void)
{
    struct stat status;

    return fstat(STDIN_FILENO, &status) == 0 &&
           (S_ISFIFO(status.st_mode) || S_ISREG(status.st_mode));
}

static int run(const struct globals *globals, int argc, char **argv)
{
    enum { OPTION_CHANNEL = 256 };
    static const struct option options[] = {{"interface", required_argument, NULL, 'i'},
                                            {"time", required_argument, NULL, 't'},
                                            {"output", required_argument, NULL, 'o'},
                                            {"channel", required_argument, NULL, OPTION_CHANNEL},
                                            {0}};
    struct proposal proposal = {.json = globals->json};
    struct live_bus bus = {.take = take};
    struct log_file file = {.take = take};

    for (int option = 0; (option = next_option(argc, argv, "i:t:o:", options)) != -1;) {
        if (option == 'i')
            bus.interface = optarg;
        else if (option == OPTION_CHANNEL)
            file.channel = optarg;
        else if (option == 'o')
            proposal.output = optarg;
        else if (option != 't' || !live_bus_read_time(argv[0], optarg, &bus.duration))
            return EXIT_USAGE;
    }
    if (!has_operands(argc, argv, 0, 1))
        return EXIT_USAGE;
    file.path = argv[optind];
    bool live = bus.interface || bus.duration;
    if (live && (file.path || file.channel))
        return usage_error(argv[0], "-i and --time are for a bus, FILE and --channel for a log");
    if (!bus.interface && !file.path && !file.channel && (live || !input_is_redirected()))
        bus.interface = DEFAULT_INTERFACE;
    if (!bus.interface && !file.path && isatty(STDIN_FILENO))
        return usage_error(argv[0], "--channel needs a log: name a file, or pipe one in");
    if (proposal.output && !whole_file_check(proposal.output))
        return EXIT_FAILED;
    struct survey *surveys = calloc(CHANNELS_MAX, sizeof *surveys);
    if (!surveys)
        return fail(EXIT_FAILED, "%s", strerror(ENOMEM));
    int status = bus.interface ? discover_on_bus(&bus, surveys, &proposal)
                               : discover_in_log(&file, surveys, &proposal);
    free(surveys);
    return status;
}

const struct subcommand cmd_discover = {
    .name = "discover",
    .usage = "[-o FILE] [-i INTERFACE [-t SECONDS] | [--channel NAME] FILE|-]",
    .summary = "Find batteries and devices on a bus or in a log, to configure them",
    .help = "It transmits nothing. With no argument it reads a pipe, or else listens on can0.\n\n"
            "  -i, --interface NAME  listen on this interface, or on unix:PATH\n"
            "  -t, --time SECONDS    for this long; 12 by default\n"
            "      --channel NAME    read only this channel of the log, such as can1 or 2\n"
            "  -o, --output FILE     write the configuration there, if a device is found;\n"
            "                        an earlier FILE is kept as FILE.~1~\n\n"
            "Examples:\n"
            "  sudo canbatt discover -i can0 -o /etc/canbatt/canbatt.yaml\n"
            "  canbatt discover trip.asc > coach.yaml\n",
    .run = run,
};
