#include "tools/sim/service.h"

static void cancel_letters(struct service *service)
{
    service->to_all = (struct courier){.bam_priority = PRIORITY_TRANSPORT};
    service->to_one = service->to_all;
}

void service_power_up(struct service *service, const struct unit *unit, uint64_t name, usec now)
{
    cancel_letters(service);
    trouble_set(&service->log, 0);
    service->dm1_due = now;
    claimant_start(&service->claim, unit, unit->j1939_name ? unit->j1939_name : name | unit->home,
                   now);
}

bool service_may_send(const struct service *service, usec now)
{
    return now >= service->claim.quiet_until;
}

usec service_step(struct service *service, const struct unit *unit, usec now)
{
    struct trouble_log *log = &service->log;
    usec due;

    if (trouble_set(log, service->present | (service->latching ? log->active : 0)))
        service->dm1_due = now;
    if (!service_may_send(service, now))
        return service->claim.quiet_until;
    if (timer_fires(&service->dm1_due, SECONDS(1), now) && !service->no_dm1) {
        struct letter letter = trouble_letter(log, PGN_DM1, log->active);

        courier_put(&service->to_all, &letter);
    }
    due = earliest(service->dm1_due, courier_step(&service->to_all, unit, now));
    return earliest(due, courier_step(&service->to_one, unit, now));
}

static uint32_t requested_pgn(const struct message *request)
{
    return field_get(request->data, 0, 0, 24);
}

/* A Request to all is never acknowledged. */
static void acknowledge(const struct unit *unit, const struct message *request, uint8_t verdict)
{
    struct can_frame frame = broadcast_new(PGN_ACKNOWLEDGMENT);

    if (request->destination == ADDRESS_GLOBAL)
        return;
    frame.data[0] = verdict;
    frame.data[4] = request->source;
    field_put(frame.data, 5, 0, 24, requested_pgn(request));
    unit_send(unit, frame);
}

static enum reaction clear_codes(struct service *service, const struct unit *unit,
                                 const struct message *request)
{
    if (service->refuses_clearing) {
        acknowledge(unit, request, ACK_NEGATIVE);
        return REACTION_NOTED;
    }
    if (requested_pgn(request) == PGN_DM3) {
        trouble_forget_stored(&service->log);
    } else {
        trouble_set(&service->log, 0);
        service->dm1_due = 0;
    }
    acknowledge(unit, request, ACK_POSITIVE);
    return REACTION_ACTED;
}

static bool compose(const struct service *service, uint32_t pgn, struct letter *letter)
{
    *letter = (struct letter){.pgn = pgn, .destination = ADDRESS_GLOBAL};
    if (pgn == PGN_DM1 && !service->no_dm1) {
        *letter = trouble_letter(&service->log, pgn, service->log.active);
    } else if (pgn == PGN_DM2) {
        *letter = trouble_letter(&service->log, pgn, trouble_stored(&service->log));
    } else if (pgn == PGN_SOFTWARE_ID) {
        letter->data[letter->size++] = 1;
        letter_add_text(letter, service->software);
    } else if (pgn == PGN_COMPONENT_ID && service->component) {
        letter_add_text(letter, service->component);
    }
    return letter->size > 0;
}

static enum reaction answer(struct service *service, const struct unit *unit,
                            const struct message *request)
{
    uint32_t pgn = requested_pgn(request);
    struct letter letter;

    if (pgn == PGN_DM3 || pgn == PGN_DM11)
        return clear_codes(service, unit, request);
    if (!compose(service, pgn, &letter)) {
        acknowledge(unit, request, ACK_NEGATIVE);
    } else if (letter.size <= CAN_MAX_DLEN || request->destination == ADDRESS_GLOBAL ||
               request->source > ADDRESS_MAX) {
        courier_put(&service->to_all, &letter);
    } else {
        letter.destination = request->source;
        courier_put(&service->to_one, &letter);
    }
    return REACTION_NOTED;
}

enum reaction service_hear(struct service *service, struct unit *unit,
                           const struct message *message, usec now)
{
    if (message->pgn == PGN_ADDRESS_CLAIM) {
        if (claimant_contest(&service->claim, unit, message, now))
            cancel_letters(service);
        return REACTION_NOTED;
    }
    if (message->pgn != PGN_REQUEST || message->size < 3)
        return courier_hear(&service->to_one, message, now) ? REACTION_NOTED : REACTION_NONE;
    if (requested_pgn(message) == PGN_ADDRESS_CLAIM)
        claimant_announce(&service->claim, unit);
    else if (service_may_send(service, now))
        return answer(service, unit, message);
    return REACTION_NONE;
}
