/* Reads and checks the command line of canbatt-sim. */
#include "tools/sim/sim_options.h"

#include <getopt.h>
#include <stdio.h>

const char sim_options_help[] =
    "Usage: canbatt-sim -c FILE [OPTION...]\n"
    "Plays the devices of a canbatt configuration on its bus.\n"
    "\n"
    "  -c, --config FILE          the configuration\n"
    "  -f, --fault DEVICE:NAME    start with this fault\n"
    "  -a, --at SECONDS:COMMAND   carry out a command at that time\n"
    "  -s, --speed FACTOR         charge 1 to 3600 times as fast\n"
    "      --vehicle 12|24        put the devices on one battery of that voltage\n"
    "  -l, --log SECONDS          print that much traffic as candump -L does; use no bus\n"
    "      --list                 show the devices and the faults that they can have\n"
    "  -h, --help\n"
    "  -V, --version\n"
    "\n"
    "Commands, on standard input:\n" CONSOLE_HELP "\n"
    "Examples:\n"
    "  canbatt-sim -c canbatt.yaml --speed 60 --fault charger:overtemperature\n"
    "  canbatt-sim -c canbatt.yaml --log 60 --at '20:fault equalizer imbalance' > bus.log\n";

/* Reads a time that is followed by `ending`. Returns what comes after that, or NULL. */
static const char *parse_seconds(const char *text, char ending, usec *time)
{
    const char *end;
    decimal seconds;

    if (decimal_parse(text, &end, &seconds) != 0 || seconds < 0 || *end != ending)
        return NULL;
    *time = seconds / 1000;
    return end + 1;
}

static bool add_cue(struct sim_options *options, const struct cue *cue, int length,
                    struct problem *problem)
{
    size_t place = options->cue_count;

    if (length > CONSOLE_LINE_MAX)
        return refuse(problem, ERROR_BAD_REQUEST, "a command has at most %d characters",
                      CONSOLE_LINE_MAX);
    if (options->cue_count == CUES_MAX)
        return refuse(problem, ERROR_BAD_REQUEST, "--fault and --at can be given %d times in all",
                      CUES_MAX);
    for (; place > 0 && options->cues[place - 1].at > cue->at; place--)
        options->cues[place] = options->cues[place - 1];
    options->cues[place] = *cue;
    options->cue_count++;
    return true;
}

static bool take_fault(struct sim_options *options, const char *text, struct problem *problem)
{
    const char *colon = strchr(text, ':');
    struct cue cue = {0};

    if (!colon || colon == text || !colon[1])
        return refuse(problem, ERROR_BAD_REQUEST, "--fault takes DEVICE:NAME, not \"%s\"", text);
    return add_cue(
        options, &cue,
        snprintf(cue.line, sizeof cue.line, "fault %.*s %s", (int)(colon - text), text, colon + 1),
        problem);
}

static bool take_at(struct sim_options *options, const char *text, struct problem *problem)
{
    struct cue cue;
    const char *command = parse_seconds(text, ':', &cue.at);

    if (!command)
        return refuse(problem, ERROR_BAD_REQUEST, "--at takes SECONDS:COMMAND, not \"%s\"", text);
    return add_cue(options, &cue, snprintf(cue.line, sizeof cue.line, "%s", command), problem);
}

static bool take_speed(struct sim_options *options, const char *text, struct problem *problem)
{
    const char *end;
    decimal speed;

    if (decimal_parse(text, &end, &speed) != 0 || *end || speed < UNITS(1) ||
        speed > UNITS(WORLD_SPEED_MAX) || speed % UNITS(1) != 0)
        return refuse(problem, ERROR_BAD_REQUEST,
                      "--speed takes a whole number from 1 to %d, not \"%s\"", WORLD_SPEED_MAX,
                      text);
    options->world.speed = (unsigned)(speed / UNITS(1));
    return true;
}

static bool take_option(struct sim_options *options, int letter, const char *word,
                        struct problem *problem)
{
    switch (letter) {
    case 'c':
        options->config_path = optarg;
        return true;
    case 'f':
        return take_fault(options, optarg, problem);
    case 'a':
        return take_at(options, optarg, problem);
    case 's':
        return take_speed(options, optarg, problem);
    case 'v':
        options->world.vehicle = strcmp(optarg, "12") == 0 ? 12 : 24;
        return strcmp(optarg, "12") == 0 || strcmp(optarg, "24") == 0 ||
               refuse(problem, ERROR_BAD_REQUEST, "--vehicle takes 12 or 24, not \"%s\"", optarg);
    case 'l':
        options->task = TASK_LOG;
        return parse_seconds(optarg, '\0', &options->log_length) ||
               refuse(problem, ERROR_BAD_REQUEST, "--log takes seconds, not \"%s\"", optarg);
    case 'L':
    case 'h':
    case 'V':
        options->task = letter == 'L' ? TASK_LIST : letter == 'h' ? TASK_HELP : TASK_VERSION;
        return true;
    case ':':
        return refuse(problem, ERROR_BAD_REQUEST, "%s needs a value", word);
    default:
        return refuse(problem, ERROR_BAD_REQUEST, "\"%s\" is not an option", word);
    }
}

bool sim_options_parse(struct sim_options *options, int argc, char **argv, struct problem *problem)
{
    static const struct option known[] = {
        {"config", required_argument, NULL, 'c'},  {"fault", required_argument, NULL, 'f'},
        {"at", required_argument, NULL, 'a'},      {"speed", required_argument, NULL, 's'},
        {"vehicle", required_argument, NULL, 'v'}, {"log", required_argument, NULL, 'l'},
        {"list", no_argument, NULL, 'L'},          {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},       {0},
    };

    for (;;) {
        const char *word = argv[optind];
        int letter = getopt_long(argc, argv, "+:c:f:a:s:l:hV", known, NULL);

        if (letter == -1)
            break;
        if (!take_option(options, letter, word, problem))
            return false;
        if (options->task == TASK_HELP || options->task == TASK_VERSION)
            return true;
    }
    if (optind < argc)
        return refuse(problem, ERROR_BAD_REQUEST, "\"%s\" is not an option", argv[optind]);
    /* There is no default, as a vehicle's own configuration would put false readings on its bus. */
    return options->config_path ||
           refuse(problem, ERROR_BAD_REQUEST, "name a configuration with -c FILE");
}
