/* Checks the service, and passes what the daemon knows on to the exam. */
#include "tools/canbatt/caller.h"
#include "tools/canbatt/doctor/program.h"
#include "tools/canbatt/doctor/visit.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* This covers one restart of the daemon on a slow box. */
#define ANSWER_TIMEOUT SECONDS(10)

/* Returns the whole reply, or NULL with the cause in `failure` unless that is NULL. */
static json_t *ask(const struct visit *visit, const char *request, struct problem *failure)
{
    struct globals globals = visit->globals;
    struct caller caller = {.globals = &globals};

    globals.timeout = globals.timeout ? globals.timeout : ANSWER_TIMEOUT;
    json_t *reply = caller_ask(&caller, request) == EXIT_DONE ? json_incref(caller.reply) : NULL;
    if (!reply && failure)
        problem_set(failure, ERROR_OFFLINE, "%s", caller.failure);
    caller_close(&caller);
    return reply;
}

static bool is_under_systemd(const struct visit *visit)
{
    return strcmp(visit->globals.socket, visit->globals.instance.socket_path) == 0 &&
           access("/run/systemd/system", F_OK) == 0;
}

static bool systemctl_says(const char *const *arguments, const char *answer)
{
    struct buffer out = {0};
    bool said = program_output(arguments, &out) && strcmp(buffer_text(&out), answer) == 0;

    buffer_free(&out);
    return said;
}

/* systemd keeps this link while a unit runs or restarts, and any user can see it without D-Bus. */
static bool is_stopped(const char *unit)
{
    char path[128];
    char target[2];

    snprintf(path, sizeof path, "/run/systemd/units/invocation:%s", unit);
    if (readlink(path, target, sizeof target) >= 0 || access("/run/systemd/units", F_OK) < 0)
        return false;
    const char *const question[] = {"systemctl", "is-active", unit, NULL};
    return !systemctl_says(question, "activating\n") && !systemctl_says(question, "active\n");
}

void service_check(struct visit *visit)
{
    struct diagnosis *diagnosis = &visit->diagnosis;
    const char *unit = visit->unit;
    bool managed = is_under_systemd(visit);
    struct problem failure = {.message = "the daemon is not running"};

    /* Connecting would start a stopped daemon, and that transmits. */
    if (!managed || !is_stopped(unit))
        visit->status = ask(visit, "status", &failure);
    if (!visit->status)
        remark_advise(add_departure(diagnosis, NULL, "service.down", "%s", failure.message),
                      "Start it with \"sudo systemctl enable --now %s\". If it does not stay up, "
                      "\"journalctl -u %s\" says why.",
                      unit, unit);
    else if (managed && systemctl_says((const char *const[]){"systemctl", "--root=/", "is-enabled",
                                                             unit, NULL},
                                       "disabled\n"))
        remark_advise(add_departure(diagnosis, NULL, "service.disabled",
                                    "the daemon runs, but will not be started after a reboot"),
                      "Run \"sudo systemctl enable %s\".", unit);
    if (visit->status && !member_is(visit->status, "version", CANBATT_VERSION))
        remark_advise(
            add_departure(diagnosis, NULL, "service.version",
                          "the daemon is version %.40s, and this program is " CANBATT_VERSION,
                          member_text(visit->status, "version")),
            "Run \"sudo systemctl restart %s\".", unit);
}

/* Returns the daemon's account of the device, or NULL if it has none of that name, type and
 * address. */
static json_t *counterpart(const struct visit *visit, const struct device_config *config)
{
    json_t *device = json_object_get(json_object_get(visit->status, "devices"), config->name);
    bool is_same = member_is(json_object_get(visit->status, "bus"), "interface",
                             visit->config->bus.interface) &&
                   member_is(device, "type", config->codec->type) &&
                   (config->codec->owns_name || config->codec->is_battery ||
                    member_integer(device, "address") == config->address);

    return is_same ? device : NULL;
}

static void recall_claim(struct exam *exam, const struct device_config *config,
                         const json_t *device)
{
    uint64_t name = strtoull(member_text(device, "j1939_name"), NULL, 16);
    long long address = member_integer(device, "address");

    if (!name || !member_flag(device, "online") || address < 0 || address > ADDRESS_MAX)
        return;
    /* The daemon bound this NAME at the configured address, and may have followed it since. */
    exam_recall_claim(exam, config->address, name);
    exam_recall_claim(exam, (uint8_t)address, name);
}

void service_compare(struct visit *visit)
{
    const struct config *config = visit->config;
    bool same =
        json_object_size(json_object_get(visit->status, "devices")) == config->device_count &&
        member_is(json_object_get(visit->status, "bus"), "mode",
                  config->bus.listen ? "listen" : "active");

    for (size_t i = 0; i < config->device_count; i++) {
        const json_t *device = counterpart(visit, &config->devices[i]);

        same &= device != NULL;
        recall_claim(visit->exam, &config->devices[i], device);
    }
    if (visit->status && !same)
        remark_advise(add_departure(&visit->diagnosis, NULL, "service.config",
                                    "the daemon has another bus or other devices than %s",
                                    visit->config_path),
                      "Run \"sudo systemctl reload %s\", or name the daemon's own file with -c.",
                      visit->unit);
}

static struct reading reading_from(const struct signal *signal, const json_t *value)
{
    struct reading reading = {.quality = quality_named(member_text(value, "quality")),
                              .number = UNITS(member_flag(value, "value"))};

    member_decimal(value, "value", &reading.number);
    for (const struct label *label = signal->labels; label && label->text; label++)
        if (member_is(value, "value", label->text))
            reading.number = UNITS(label->code);
    return reading;
}

static void stand_in(const struct visit *visit, struct heard_device *heard)
{
    const struct device *device = heard->device;
    const json_t *bus = json_object_get(visit->status, "bus");
    const json_t *values = json_object_get(visit->values, "values");
    decimal age = 0;

    heard->daemon_hears = values && member_flag(counterpart(visit, device->config), "online");
    heard->daemon_knows = member_decimal(counterpart(visit, device->config), "age", &age);
    heard->daemon_asks = heard->daemon_hears && member_is(bus, "claim", "held") &&
                         !member_flag(bus, "listen_only") && !member_flag(bus, "tx_stalled");
    for (size_t i = 0; heard->daemon_hears && i < device->value_count; i++)
        exam_stand_in(heard, i,
                      reading_from(device->values[i].signal,
                                   json_object_get(values, device->values[i].name)));
}

static void check_claim(struct visit *visit)
{
    const json_t *bus = json_object_get(visit->status, "bus");

    if (member_flag(bus, "address_conflict") || member_is(bus, "claim", "lost"))
        remark_advise(add_departure(&visit->diagnosis, NULL, "service.address",
                                    "another node uses the daemon's own address"),
                      "Set bus.address to one that \"canbatt discover\" does not list.");
}

void service_consult(struct visit *visit)
{
    if (!visit->status)
        return;
    struct problem failure;
    json_decref(visit->status);
    visit->status = ask(visit, "status", &failure);
    if (!visit->status) {
        remark_advise(add_departure(&visit->diagnosis, NULL, "service.down",
                                    "the daemon went away while we listened: %s", failure.message),
                      "\"journalctl -u %s\" says why.", visit->unit);
        return;
    }
    visit->values = ask(visit, "get", NULL);
    visit->health = ask(visit, "health", NULL);
    check_claim(visit);
    for (size_t i = 0; visit->exam && i < visit->config->device_count; i++)
        stand_in(visit, &visit->exam->devices[i]);
}
