/* `canbatt doctor` holds the link and each device against what we assume. It only listens. */
#include "lib/config/load.h"
#include "os/clock.h"
#include "os/netlink.h"
#include "tools/canbatt/doctor/visit.h"
#include "tools/canbatt/files/whole_file.h"

#include <errno.h>
#include <stdio.h>

/* A message of the longest period, 5 s, is missed after 15.5 s. */
#define DEFAULT_DURATION SECONDS(20)

static void take(void *context, const struct record *record)
{
    struct visit *visit = context;
    const struct device *device = visit->exam->table->by_address[record->frame.can_id & 0xFF];

    if (device && !log_file_note_channel(&visit->log, device, record->channel))
        visit->mixes_channels = true;
    exam_hear(visit->exam, &record->frame, record->clock);
    if (visit->bundle_path)
        excerpt_offer(&visit->excerpt, visit->exam->table, &record->frame,
                      record->time == NO_TIME ? record->clock : record->time);
}

/* Returns false if memory ran out. A bad configuration is a departure. */
static bool load(struct visit *visit)
{
    struct problem problem;

    visit->config = config_load(visit->config_path, &problem);
    if (!visit->config) {
        remark_advise(add_departure(&visit->diagnosis, NULL, "config", "%s", problem.message),
                      "Mend the file by canbatt.yaml(5), or have \"canbatt discover -o FILE\" "
                      "write one. \"canbattd --check\" tries it, and -c names another.");
        return true;
    }
    visit->exam = exam_new(visit->config, &visit->diagnosis);
    return visit->exam || fail(false, "%s", strerror(ENOMEM));
}

static bool read_log(struct visit *visit)
{
    if (!log_file_read(&visit->log))
        return false;
    if (visit->mixes_channels)
        return fail(false,
                    "%s: a device's address sends on more than one of the channels %s; choose one "
                    "with --channel",
                    log_file_name(&visit->log), log_file_channels(&visit->log).text);
    visit->exam->untimed =
        visit->log.reader.untimed.count > 0 || visit->exam->now == visit->exam->start;
    exam_advance(visit->exam, visit->exam->now);
    snprintf(visit->source, sizeof visit->source, "%s", log_file_name(&visit->log));
    return true;
}

static void listen_to_bus(struct visit *visit)
{
    const struct bus_config *config = &visit->config->bus;
    struct link_info before = {0};
    struct link_info after = {0};

    visit->bus.interface = config->interface;
    if (!config->unix_path &&
        !check_link(&visit->diagnosis, config, link_query(config->interface, &before), &before))
        return;
    if (!live_bus_listen(&visit->bus)) {
        remark_advise(
            add_departure(&visit->diagnosis, NULL, "link.down", "%s", visit->bus.problem.message),
            "Check bus.interface, and that the adapter or the simulator is there.");
        return;
    }
    exam_advance(visit->exam, clock_now());
    snprintf(visit->source, sizeof visit->source, "%s", config->interface);
    if (!config->unix_path && link_query(config->interface, &after) == 0)
        check_link_errors(&visit->diagnosis, config, &before, &after);
}

/* Each of the configuration and the daemon says where the other is, unless the user has. */
static bool examine_live(struct visit *visit)
{
    if (visit->config_path) {
        if (!load(visit))
            return false;
        if (visit->config &&
            strcmp(visit->globals.socket, visit->globals.instance.socket_path) == 0 &&
            strcmp(visit->config->socket_path, SOCKET_DEFAULT_PATH) != 0)
            visit->globals.socket = visit->config->socket_path;
        service_check(visit);
    } else {
        service_check(visit);
        snprintf(visit->daemons_path, sizeof visit->daemons_path, "%s",
                 member_text(visit->status, "config"));
        visit->config_path =
            *visit->daemons_path ? visit->daemons_path : visit->globals.instance.config_path;
        if (!load(visit))
            return false;
    }
    if (visit->exam) {
        visit->exam->live = true;
        exam_advance(visit->exam, clock_now());
        service_compare(visit);
        listen_to_bus(visit);
    }
    service_consult(visit);
    return true;
}

static bool print(const struct visit *visit)
{
    struct page page = page_wrapped();

    if (visit->globals.json)
        diagnosis_to_json(&page.text, visit);
    else
        diagnosis_to_page(&page, visit);
    if (page.text.failed || visit->diagnosis.failed) {
        buffer_free(&page.text);
        return fail(false, "%s", strerror(ENOMEM));
    }
    page_flush(&page);
    return true;
}

static bool examine(struct visit *visit)
{
    if (visit->bundle_path && !whole_file_check(visit->bundle_path))
        return false;
    if (visit->log.path ? !load(visit) || (visit->exam && !read_log(visit)) : !examine_live(visit))
        return false;
    if (*visit->source)
        check_devices(visit->exam);
    if (visit->exam)
        check_crosstalk(visit->exam);
    if (visit->exam && visit->bundle_path)
        excerpt_explain(&visit->excerpt, visit->exam->table, &visit->diagnosis);
    return print(visit) && (!visit->bundle_path || bundle_write(visit));
}

static bool read_options(struct visit *visit, int argc, char **argv)
{
    enum { OPTION_LOG = 256, OPTION_CHANNEL, OPTION_BUNDLE };
    static const struct option options[] = {{"config", required_argument, NULL, 'c'},
                                            {"time", required_argument, NULL, 't'},
                                            {"log", required_argument, NULL, OPTION_LOG},
                                            {"channel", required_argument, NULL, OPTION_CHANNEL},
                                            {"bundle", required_argument, NULL, OPTION_BUNDLE},
                                            {0}};

    for (int option = 0; (option = next_option(argc, argv, "c:t:", options)) != -1;) {
        if (option == 'c')
            visit->config_path = optarg;
        else if (option == OPTION_LOG)
            visit->log.path = optarg;
        else if (option == OPTION_CHANNEL)
            visit->log.channel = optarg;
        else if (option == OPTION_BUNDLE)
            visit->bundle_path = optarg;
        else if (option != 't' || !live_bus_read_time(argv[0], optarg, &visit->bus.duration))
            return false;
    }
    return has_operands(argc, argv, 0, 0);
}

static int run(const struct globals *globals, int argc, char **argv)
{
    struct visit visit = {.globals = *globals,
                          .log = {.take = take, .context = &visit},
                          .bus = {.take = take, .context = &visit}};

    if (!read_options(&visit, argc, argv))
        return EXIT_USAGE;
    if (visit.log.path ? visit.bus.duration != 0 : visit.log.channel != NULL)
        return usage_error(argv[0], "--time is for a bus, --log and --channel for a log");
    if (visit.log.path && !visit.config_path)
        return usage_error(argv[0], "--log needs -c CONFIG; \"canbatt discover FILE\" writes one");
    visit.bus.duration = visit.bus.duration ? visit.bus.duration : DEFAULT_DURATION;
    snprintf(visit.unit, sizeof visit.unit, "canbattd%s.service", globals->instance.suffix);
    bool well = examine(&visit) && visit.diagnosis.counts[REMARK_DEPARTURE] == 0;
    json_decref(visit.status);
    json_decref(visit.values);
    json_decref(visit.health);
    diagnosis_free(&visit.diagnosis);
    buffer_free(&visit.excerpt.frames);
    exam_free(visit.exam);
    config_free(visit.config);
    return well ? EXIT_DONE : EXIT_FAILED;
}

const struct subcommand cmd_doctor = {
    .name = "doctor",
    .usage = "[-c CONFIG] [--time SECONDS | --log FILE] [--bundle FILE]",
    .summary = "Check the link and each device against what canbatt assumes",
    .help = "It only listens, with the daemon up or down, and gives the cure for each\n"
            "departure. It exits with 0 if there is none, and else with 1.\n\n"
            "  -c, --config CONFIG  the configuration; by default the daemon's\n"
            "  -t, --time SECONDS   listen for this long; 20 by default\n"
            "      --log FILE       read a log instead of the bus; this needs -c\n"
            "      --channel NAME   read only this channel of the log, such as can1 or 2\n"
            "      --bundle FILE    also write a .tar.gz to send us, with VINs hidden\n\n"
            "Examples:\n"
            "  canbatt doctor\n"
            "  sudo canbatt doctor --bundle coach.tar.gz\n"
            "  canbatt doctor -c coach.yaml --log trip.asc\n",
    .run = run,
};
