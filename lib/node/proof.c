#include "lib/node/proof.h"

#include <stdlib.h>

static enum outcome judge_acknowledgment(const struct step *step, int code, bool overdue,
                                         struct problem *problem)
{
    const char *name = step->device->config->name;

    if (code == ACK_POSITIVE)
        return OUTCOME_CONFIRMED;
    if (code != NO_ACKNOWLEDGMENT) {
        problem_set(problem, ERROR_REJECTED, "%s answered that %s", name,
                    code == ACK_DENIED ? "access is denied"
                    : code == ACK_BUSY ? "it is busy"
                                       : "it will not do that");
        return OUTCOME_REJECTED;
    }
    if (!overdue)
        return OUTCOME_SENT;
    problem_set(problem, ERROR_UNCONFIRMED, "the request was sent, but %s did not acknowledge it",
                name);
    return OUTCOME_UNCONFIRMED;
}

static enum outcome judge_reports(struct step *step, uint64_t since, bool overdue,
                                  struct problem *problem)
{
    const struct value *silent = NULL;
    const struct value *wrong = NULL;

    for (size_t i = 0; i < step->expectation_count; i++) {
        struct expectation *expected = &step->expectations[i];
        const struct value *value = device_value(step->device, expected->signal);
        bool reported = value->serial > since && value->present;

        expected->met = reported && llabs(value->number - expected->value) <= expected->tolerance;
        if (!reported)
            silent = value;
        else if (!expected->met)
            wrong = value;
    }
    if (!silent && !wrong)
        return OUTCOME_CONFIRMED;
    /* A report that was on its way before the write may still show the old value. */
    if (!overdue)
        return OUTCOME_SENT;
    if (wrong) {
        problem_set(problem, ERROR_REJECTED, "the frame was sent, but the device reports %s as %s",
                    wrong->name, value_text(wrong).text);
        return OUTCOME_REJECTED;
    }
    problem_set(problem, ERROR_UNCONFIRMED,
                "the frame was sent, but %s was not reported within "
                "%d s; it may have taken effect",
                silent->name, (int)(step->timeout / SECONDS(1)));
    return OUTCOME_UNCONFIRMED;
}

enum outcome proof_judge(struct step *step, uint64_t since, int acknowledgment, bool overdue,
                         struct problem *problem)
{
    if (step->proof == PROOF_ACKNOWLEDGMENT)
        return judge_acknowledgment(step, acknowledgment, overdue, problem);
    return judge_reports(step, since, overdue, problem);
}

void proof_doubt(const struct step *step)
{
    for (size_t i = 0; i < step->expectation_count; i++) {
        struct value *value = device_value(step->device, step->expectations[i].signal);

        if (value->signal->period == ON_CHANGE && !step->expectations[i].met)
            device_make_stale(step->device, value);
    }
}
