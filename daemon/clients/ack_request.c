/* Reads an `ack` request, checks that its client may make it, and logs it. */
#include "daemon/clients/ack_request.h"

#include "lib/base/duration.h"
#include "lib/base/text.h"
#include "lib/protocol/replies.h"
#include "lib/protocol/verdict.h"
#include "os/clock.h"

#define USAGE "expected: ack ID [--for TIME] [--note TEXT], or ack --undo ID"
#define LASTS_AT_MOST SECONDS(366 * 86400)

struct ack_request {
    const char *id;
    const char *lasts;
    bool undo;
    bool has_note;
    struct acknowledgment acknowledgment;
};

/* A note runs to the end of the line, or to a --for that has not come yet. */
static bool read_words(struct ack_request *ack, const struct request *request,
                       struct problem *problem)
{
    char *note = ack->acknowledgment.note;

    for (size_t i = 1; i < request->count; i++) {
        const char *word = request->words[i];

        if (!ack->lasts && strcmp(word, "--for") == 0 && i + 1 < request->count) {
            ack->lasts = request->words[++i];
        } else if (ack->has_note) {
            if (strlen(note) + (*note != '\0') + strlen(word) > NOTE_MAX)
                return refuse(problem, ERROR_BAD_REQUEST, "a note has at most %d bytes", NOTE_MAX);
            text_append(note, NOTE_MAX + 1, "%s%s", *note ? " " : "", word);
        } else if (strcmp(word, "--note") == 0 && i + 1 < request->count) {
            ack->has_note = true;
        } else if (strcmp(word, "--undo") == 0) {
            ack->undo = true;
        } else if (!ack->id && strncmp(word, "--", 2) != 0) {
            ack->id = word;
        } else {
            return refuse(problem, ERROR_BAD_REQUEST, USAGE);
        }
    }
    return (ack->id && !(ack->undo && (ack->lasts || ack->has_note))) ||
           refuse(problem, ERROR_BAD_REQUEST, USAGE);
}

static bool read_time(struct ack_request *ack, struct problem *problem)
{
    usec *lasts = &ack->acknowledgment.lasts;

    ack->lasts = ack->lasts ? ack->lasts : ACKNOWLEDGED_FOR;
    return (duration_parse(ack->lasts, lasts) && *lasts > 0 && *lasts <= LASTS_AT_MOST) ||
           refuse(problem, ERROR_INVALID_VALUE,
                  "--for takes a time such as 90m, 12h or 3d, of at most 366d, not \"%s\"",
                  ack->lasts);
}

static bool refuse_id(const struct health *health, const char *id, struct problem *problem)
{
    struct nearest nearest = {.word = id};

    for (size_t i = 0; i < health->count; i++)
        nearest_offer(&nearest, health->findings[i].id);
    return refuse(problem, ERROR_NOT_FOUND, "\"%s\" is not a finding now%s", id,
                  nearest.best ? nearest_hint(&nearest).text : "; health lists their ids");
}

static void audit(const struct client *client, const struct ack_request *ack,
                  const struct finding *finding)
{
    const char *note = ack->acknowledgment.note;
    const char *state = ack->undo ? "unacknowledged" : "acknowledged";
    struct decimal_text uid = decimal_text(UNITS(client->peer.uid));
    struct decimal_text pid = decimal_text(UNITS(client->peer.pid));

    journal_write(client->clients->journal,
                  &(struct entry){.kind = ENTRY_ACKNOWLEDGMENT,
                                  .priority = LOG_NOTICE,
                                  .device = finding->device ? finding->device->config->name : NULL,
                                  .fields = {{"CANBATT_FINDING", finding->id},
                                             {"CANBATT_LEVEL", level_name(finding->level)},
                                             {"CANBATT_STATE", state},
                                             {"CANBATT_UID", uid.text},
                                             {"CANBATT_PID", pid.text},
                                             {"CANBATT_NOTE", note}}},
                  "uid %s (pid %s): %s is %s%s%s%s%s", uid.text, pid.text, finding->id, state,
                  ack->undo ? "" : " for ", ack->undo ? "" : ack->lasts, *note ? ": " : "", note);
}

bool ack_request_serve(struct service *service, struct client *client, struct request *request,
                       struct problem *problem)
{
    struct health *health = &service->node->health;
    struct ack_request ack = {0};

    if (!read_words(&ack, request, problem) || (!ack.undo && !read_time(&ack, problem)))
        return false;
    if (!service_admit(service, client, "acknowledge", problem)) {
        if (problem->code == ERROR_DENIED)
            journal_say(client->clients->journal, ENTRY_WRITE_DENIED, LOG_WARNING,
                        "uid %u (pid %d): ack %s: denied", client->peer.uid, client->peer.pid,
                        ack.id);
        return false;
    }
    service->refresh(service->context);
    const struct finding *finding = health_finding(health, ack.id);
    if (!finding)
        return refuse_id(health, ack.id, problem);
    if (ack.undo && !finding_is_acknowledged(finding))
        return refuse(problem, ERROR_PRECONDITION, "%s is not acknowledged", ack.id);
    if (!ack.undo) {
        ack.acknowledgment.given = service->now;
        ack.acknowledgment.uid = client->peer.uid;
        ack.acknowledgment.level = finding->level;
    }
    audit(client, &ack, finding);
    health_acknowledge(health, finding, &ack.acknowledgment, service->now);
    reply_begin(&client->out, true);
    json_text(&client->out, "id", ack.id);
    render_acknowledgment(&client->out, &ack.acknowledgment, clock_wall(), service->now);
    json_text(&client->out, "level", level_name(health->level));
    if (*service->memory_warning)
        json_text(&client->out, "warning", service->memory_warning);
    json_end_line(&client->out);
    return true;
}
