/* For every Adel address and every command, the guard refuses just what the simulator shows would
 * work the other device. */
#include "lib/base/array.h"
#include "tests/unit/simulated.h"

#include <stdio.h>

enum { CHARGER = 1, EQUALIZER = 2 }; /* their bits, as world_receive has them */

struct trial {
    struct simulated *simulated;
    struct world *judge; /* takes the frames, so that the devices of `simulated` stay as they are */
    unsigned address;
    unsigned hazardous; /* for which of the two a command was a hazard */
};

static void discard(void *context, const struct can_frame *frame, usec when)
{
    (void)context;
    (void)frame;
    (void)when;
}

/* The equalizer may be in either state when a frame arrives. */
static uint64_t who_acts(struct world *judge, const char *text)
{
    struct can_frame frame = harness_frame(text);
    struct can_frame allow = harness_frame("18FFD2D8#F7FFFFFFFFFFFFFF");
    struct can_frame forbid = harness_frame("18FFD2D8#F3FFFFFFFFFFFFFF");
    uint64_t acted;

    world_receive(judge, &forbid, 0);
    acted = world_receive(judge, &frame, 0);
    world_receive(judge, &allow, 0);
    return acted | world_receive(judge, &frame, 0);
}

static void try_request(struct trial *trial, unsigned target, const char *request)
{
    const char *reply = simulated_write(trial->simulated, "%s --yes --force --dry-run", request);
    const char *end = strchr(reply, ']');
    bool hazard = false;

    if (!strstr(reply, "dry_run"))
        fail_msg("0x%02X: %s gave %s", trial->address, request, reply);
    for (const char *at = reply; (at = strchr(at + 1, '#')) && at < end;) {
        char frame[32];
        uint64_t acted;

        snprintf(frame, sizeof frame, "%.25s", at - 8);
        acted = who_acts(trial->judge, frame);
        assert_true(acted & target);
        hazard |= acted != target;
    }
    reply = simulated_write(trial->simulated, "%s --yes%s", request, hazard ? "" : " --dry-run");
    if (!strstr(reply, hazard ? "\"error\":\"crosstalk\"" : "dry_run"))
        fail_msg("0x%02X: %s is %s, but gave %s", trial->address, request,
                 hazard ? "a hazard" : "harmless", reply);
    if (hazard && !strstr(reply, "safe only at 0x3F, 0x7F or 0xBF"))
        fail_msg("0x%02X: the refusal of %s names no safe address: %s", trial->address, request,
                 reply);
    assert_int_equal(trial->simulated->commands.length, 0);
    trial->hazardous |= hazard ? target : 0;
}

static void try_settings(struct trial *trial, unsigned target, const struct device_config *device)
{
    for (const struct setting *setting = device->codec->settings; setting->name; setting++) {
        char request[128];

        if (setting->alone || strstr(setting->name, "control."))
            continue;
        snprintf(request, sizeof request, "set %s.%s=%s", device->name, setting->name,
                 decimal_text(setting->range.max).text);
        try_request(trial, target, request);
    }
}

static void try_actions(struct trial *trial, unsigned target, const struct device_config *device)
{
    for (const struct action *action = device->codec->actions; action && action->name; action++) {
        const struct argument *argument = action->arguments;

        do {
            const char *word = argument ? argument->word : "";
            char request[128];

            if (strcmp(word, "24V") == 0 || strcmp(word, "28V") == 0)
                simulated_do(trial->simulated, word[1] == '8'
                                                   ? "fault v supplies-28v;"
                                                   : "clear v supplies-28v;fault v supplies-24v;");
            snprintf(request, sizeof request, "run %s %s %s", device->name, action->name, word);
            try_request(trial, target, request);
        } while (argument && (++argument)->word);
    }
}

/* Each of the three is on, off or left out. */
static void try_controls(struct trial *trial)
{
    static const char *const names[] = {"jump_start", "remote_onoff", "enabled"};
    struct can_frame allow = harness_frame("18FFD2D8#F7FFFFFFFFFFFFFF");

    world_receive(trial->simulated->world, &allow, trial->simulated->harness->now);
    simulated_do(trial->simulated, "");
    for (unsigned choice = 1; choice < 27; choice++) {
        unsigned states[] = {choice % 3, choice / 3 % 3, choice / 9};
        struct buffer request = {0};

        if (states[1] == 2 && states[2] != 0)
            continue; /* on/off does not work once it is forbidden */
        buffer_add_text(&request, "set");
        for (size_t i = 0; i < ARRAY_LENGTH(names); i++)
            if (states[i])
                buffer_printf(&request, " v.control.%s=%s", names[i],
                              states[i] == 1 ? "on" : "off");
        try_request(trial, EQUALIZER, buffer_text(&request));
        buffer_free(&request);
    }
}

static unsigned try_address(const char *type, unsigned address)
{
    struct trial trial = {.address = address};
    const struct config *config;
    struct problem problem;
    char yaml[200];

    snprintf(yaml, sizeof yaml,
             "{bus: {address: %u}, devices: {c: {type: adel, address: %u}, v: {type: %s, address: "
             "%u, allow_assumed_writes: true}}}",
             address == 216 ? 217 : 216, address, type, address == 0x1E ? 0x1F : 0x1E);
    trial.simulated = simulated_start(yaml, "fault c battery-full;");
    config = trial.simulated->harness->config;
    trial.judge = world_new(config, (struct world_options){.emit = discard}, 0, &problem);
    try_settings(&trial, CHARGER, &config->devices[0]);
    try_actions(&trial, CHARGER, &config->devices[0]);
    simulated_do(trial.simulated, "fault c battery-disconnected;");
    try_request(&trial, CHARGER, "set c.config.battery_type=gel");
    try_settings(&trial, EQUALIZER, &config->devices[1]);
    try_actions(&trial, EQUALIZER, &config->devices[1]);
    /* A 70-series takes its controls from 216 alone. */
    if (address != 216 || strcmp(type, "vanner70") != 0)
        try_controls(&trial);
    /* What we sent unasked, such as map requests, did not work the equalizer. */
    assert_false(trial.simulated->acted & EQUALIZER);
    world_free(trial.judge);
    simulated_free(trial.simulated);
    return trial.hazardous;
}

static void try_every_address(const char *type, bool has_parameters)
{
    for (unsigned address = 0; address <= ADDRESS_MAX; address++) {
        unsigned hazardous = try_address(type, address);

        assert_int_equal(!(hazardous & CHARGER),
                         address == 0x3F || address == 0x7F || address == 0xBF);
        if (address < 0xC0)
            assert_int_equal(!!(hazardous & EQUALIZER), has_parameters && address <= 10);
        if (address == 0xCF || address == 0xFD)
            assert_true(hazardous & EQUALIZER);
    }
}

static void beside_an_80_series(void **state)
{
    try_every_address("vanner80", true);
}

static void beside_a_70_series(void **state)
{
    try_every_address("vanner70", false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(beside_an_80_series),
        cmocka_unit_test(beside_a_70_series),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
