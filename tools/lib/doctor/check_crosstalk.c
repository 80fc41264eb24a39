/* Checks whether a command for one device can work another. */
#include "lib/node/guard.h"
#include "tools/lib/doctor/checks.h"

#include <inttypes.h>
#include <stdio.h>

#define MOVE_CHARGER "Ask Adel how to move a charger to " GUARD_SAFE_ADDRESSES "."

static void report_pair(void *context, const char *text)
{
    remark_advise(add_departure(context, NULL, "crosstalk", "%s", text),
                  MOVE_CHARGER " Two equalizers need a bus each. Until then, reading is safe, but "
                               "other tools will not refuse those writes.");
}

static bool has_equalizer(const struct config *config)
{
    for (size_t i = 0; i < config->device_count; i++)
        if (codec_is_equalizer(config->devices[i].codec))
            return true;
    return false;
}

static void check_unconfigured(struct diagnosis *diagnosis, const struct exam *exam,
                               uint8_t address)
{
    const struct config *config = exam->table->config;
    struct match match = survey_match(&exam->survey, address);
    char name[64];

    if (match.certainty != FOUND_DEVICE || !codec_is_equalizer(match.codec))
        return;
    snprintf(name, sizeof name, "the equalizer at 0x%02X, which is not configured,", address);
    for (size_t i = 0; i < config->device_count; i++) {
        char text[512] = "";

        guard_describe_pair(&config->devices[i], name, text, sizeof text);
        if (*text)
            remark_advise(add_departure(diagnosis, NULL, "crosstalk", "%s", text),
                          "Add the equalizer to the configuration, so that it is guarded even "
                          "while it is off. " MOVE_CHARGER);
    }
}

void check_crosstalk(struct diagnosis *diagnosis, const struct exam *exam)
{
    const struct config *config = exam->table->config;
    const struct shared_commands *shared = &exam->shared;

    guard_warnings(config, report_pair, diagnosis);
    for (unsigned address = 0; address <= ADDRESS_MAX && !has_equalizer(config); address++)
        check_unconfigured(diagnosis, exam, (uint8_t)address);
    if (shared->count > 0)
        remark_advise(
            add_departure(diagnosis, NULL, "crosstalk.heard",
                          "cross-talk: the node at 0x%02X sent a command on PGN %" PRIu32
                          " that both %s and %s take (%" PRIu64 " such in all)",
                          shared->source, shared->pgn, shared->takers[0]->config->name,
                          shared->takers[1]->config->name, shared->count),
            "Check the settings of both, and stop that node from sending it. " MOVE_CHARGER);
}
