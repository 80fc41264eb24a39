/* Reads the options, and then checks the configuration or runs the daemon until it is stopped. */
#include "daemon/clients/listener.h"
#include "daemon/daemon.h"
#include "lib/base/text.h"
#include "lib/config/load.h"
#include "lib/node/guard.h"
#include "os/environment.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>

#define EXIT_USAGE 2

static const char usage[] =
    "Usage: canbattd [-I NAME] [-c FILE] [--check]\n"
    "Reads battery chargers and equalizers on a J1939 bus, and serves them on a Unix socket.\n"
    "\n"
    "  -I, --instance NAME  be canbattd@NAME, with its own files; else $" INSTANCE_VARIABLE "\n"
    "  -c, --config FILE    the configuration; the default is " CONFIG_DEFAULT_PATH ",\n"
    "                       or canbatt@NAME.yaml beside it\n"
    "      --check          check it, warn of cross-talk, and exit\n"
    "  -h, --help           show this\n"
    "      --version        show the version\n"
    "\n"
    "Example: canbattd --check -c canbatt.yaml\n"
    "See canbattd(8) and canbatt.yaml(5).\n";

static void print_warning(void *context, const char *text)
{
    (void)context;
    fprintf(stderr, "warning: %s\n", text);
}

static int check(const char *path, struct config *config)
{
    struct permission permission;
    char name[512];

    guard_warnings(config, print_warning, NULL);
    permission_load(&permission, config, print_warning, NULL);
    text_clean(name, sizeof name, path, strlen(path));
    printf("%s: ok, %zu device%s\n", name, config->device_count,
           config->device_count == 1 ? "" : "s");
    config_free(config);
    return EXIT_SUCCESS;
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *context)
{
    (void)source;
    *(uint32_t *)context = info->ssi_signo;
    return 0;
}

static int loop(struct daemon *daemon, const sigset_t *signals)
{
    int result = 0;
    static uint32_t caught;

    for (int number = 1; number <= SIGTERM && result >= 0; number++)
        if (sigismember(signals, number))
            result = sd_event_add_signal(daemon->loop, NULL, number, on_signal, &caught);
    if (result >= 0)
        sd_notify(false, "READY=1");
    while (result >= 0 && (caught == 0 || caught == SIGHUP)) {
        caught = 0;
        result = sd_event_run(daemon->loop, daemon->timeout);
        daemon->reload_wanted = caught == SIGHUP;
        if (result >= 0)
            daemon_work(daemon);
    }
    sd_notify(false, "STOPPING=1");
    if (result < 0)
        fprintf(stderr, "canbattd: the event loop failed: %s\n", strerror(-result));
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int serve(const struct instance *instance, const char *path, struct config *config)
{
    static struct daemon daemon;
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    /* A closed stderr or a file size limit gives an error, which is handled. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    daemon.instance = *instance;
    instance_apply(&daemon.instance, config);
    int status = daemon_start(&daemon, path, config) ? loop(&daemon, &signals) : EXIT_FAILURE;
    daemon_stop(&daemon);
    return status;
}

static int run(const char *name, const char *path, bool only_check)
{
    struct instance instance;
    struct problem problem;

    if (!instance_init(&instance, name, &problem)) {
        fprintf(stderr, "canbattd: %s\n", problem.message);
        return EXIT_USAGE;
    }
    if (!path)
        path = instance.config_path;
    struct config *config = config_load(path, &problem);
    if (!config) {
        fprintf(stderr, "%s\n", problem.message);
        listener_turn_away(&problem);
        return EXIT_FAILURE;
    }
    return only_check ? check(path, config) : serve(&instance, path, config);
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'}, {"instance", required_argument, NULL, 'I'},
        {"check", no_argument, NULL, 'k'},        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},      {0}};
    const char *name = environment_value(INSTANCE_VARIABLE);
    const char *path = NULL;
    bool only_check = false;
    int option = 0;

    while ((option = getopt_long(argc, argv, "c:I:h", options, NULL)) > 0 && strchr("cIk", option))
        if (option == 'c')
            path = optarg;
        else if (option == 'I')
            name = optarg;
        else
            only_check = true;
    if (option == 'h' || option == 'V') {
        fputs(option == 'h' ? usage : "canbattd " CANBATT_VERSION "\n", stdout);
        return EXIT_SUCCESS;
    }
    if (option != -1 || optind < argc) {
        fputs("Usage: canbattd [-I NAME] [-c FILE] [--check]; see canbattd --help\n", stderr);
        return EXIT_USAGE;
    }
    return run(name, path, only_check);
}
