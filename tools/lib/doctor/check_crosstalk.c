/* Checks whether a command for one device can work another. */
#include "lib/node/guard.h"
#include "tools/lib/doctor/checks.h"

#include <inttypes.h>
#include <stdio.h>

struct pair_report {
    struct diagnosis *diagnosis;
    char advice[400];
};

static void report_pair(void *context, const char *text)
{
    struct pair_report *report = context;

    remark_advise(add_departure(report->diagnosis, NULL, "crosstalk", "%s", text), "%s",
                  report->advice);
}

static void check_kind(const struct exam *exam, const struct untargeted *kind)
{
    const struct config *config = exam->table->config;
    const struct device_config *first = guard_find(config, kind);
    const char *cure = rules_of(kind->stand_in)->crosstalk_advice;
    struct pair_report report = {.diagnosis = exam->diagnosis};

    if (first) {
        snprintf(
            report.advice, sizeof report.advice,
            "%s Two %ss need a bus each. Until then, reading is safe, but other tools will not "
            "refuse those writes.",
            cure, kind->noun);
        guard_warnings_for(config, kind, first->name, report_pair, &report);
        return;
    }
    snprintf(report.advice, sizeof report.advice,
             "Add the %s to the configuration, so that it is guarded even while it is off. %s",
             kind->noun, cure);
    for (unsigned address = 0; address <= ADDRESS_MAX; address++) {
        struct match match = survey_match(&exam->survey, (uint8_t)address);
        char name[100];

        snprintf(name, sizeof name, "the %s at 0x%02X, which is not configured,", kind->noun,
                 address);
        if (match.certainty == FOUND_DEVICE && match.codec->untargeted == kind)
            guard_warnings_for(config, kind, name, report_pair, &report);
    }
}

void check_crosstalk(const struct exam *exam)
{
    const struct shared_commands *shared = &exam->shared;

    for (size_t type = 0; type < TYPE_COUNT; type++)
        if (untargeted_at(type))
            check_kind(exam, untargeted_at(type));
    if (shared->count == 0)
        return;
    const char *cure = rules_of(shared->takers[0]->codec)->crosstalk_advice;

    cure = cure ? cure : rules_of(shared->takers[1]->codec)->crosstalk_advice;
    remark_advise(add_departure(exam->diagnosis, NULL, "crosstalk.heard",
                                "cross-talk: the node at 0x%02X sent a command on PGN %" PRIu32
                                " that both %s and %s take (%" PRIu64 " such in all)",
                                shared->source, shared->pgn, shared->takers[0]->config->name,
                                shared->takers[1]->config->name, shared->count),
                  "Check the settings of both, and stop that node from sending it. %s",
                  cure ? cure : "");
}
