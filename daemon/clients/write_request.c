/* Checks that a client may write, queues the write, and logs it and replies when it is done. */
#include "daemon/clients/write_request.h"

#include "lib/base/text.h"
#include "lib/write/parse.h"
#include "lib/write/plan.h"
#include "lib/write/report.h"

#include <stdlib.h>

struct write_request {
    struct pending_write pending; /* must be first: write_request_settle casts it back */
    struct ucred peer;
    char line[REQUEST_SIZE_MAX];
};

static enum entry_kind kind_of(const struct write *write)
{
    if (write_has_frame(write, 0) && !write->dry_run)
        return ENTRY_WRITE;
    return write->failed && write->problem.code == ERROR_DENIED ? ENTRY_WRITE_DENIED
                                                                : ENTRY_WRITE_REFUSED;
}

static void add_clause(struct buffer *message, const char *lead, struct buffer *text)
{
    if (text->length > 0)
        buffer_printf(message, "%s%s", lead, buffer_text(text));
}

static void audit(struct journal *journal, struct recording *recording,
                  const struct write_request *origin)
{
    enum { OLD, NEW, FRAMES, FAILURE, WARNINGS, MESSAGE, TEXTS };
    const struct write *write = &origin->pending.write;
    struct buffer texts[TEXTS] = {0};
    struct decimal_text uid = decimal_text(UNITS(origin->peer.uid));
    struct decimal_text pid = decimal_text(UNITS(origin->peer.pid));
    const struct device *device =
        write->change_count > 0 ? write->changes[0].device : write->device;
    int priority = write->dry_run ? LOG_INFO : LOG_NOTICE;

    report_values(&texts[OLD], write, true);
    report_values(&texts[NEW], write, false);
    report_frames(&texts[FRAMES], write);
    report_warnings(&texts[WARNINGS], write);
    if (write->failed)
        report_failure(&texts[FAILURE], write);
    buffer_printf(&texts[MESSAGE], "uid %s (pid %s): %s: %s", uid.text, pid.text, origin->line,
                  write_result(write));
    add_clause(&texts[MESSAGE], ": ", &texts[FAILURE]);
    add_clause(&texts[MESSAGE], "; ", &texts[WARNINGS]);
    add_clause(&texts[MESSAGE], "; was ", &texts[OLD]);
    add_clause(&texts[MESSAGE], "; frames ", &texts[FRAMES]);
    struct entry entry = {.kind = kind_of(write),
                          .priority = write->failed ? LOG_WARNING : priority,
                          .device = device ? device->config->name : NULL,
                          .fields = {{"CANBATT_UID", uid.text},
                                     {"CANBATT_PID", pid.text},
                                     {"CANBATT_REQUEST", origin->line},
                                     {"CANBATT_RESULT", write_result(write)},
                                     {"CANBATT_OLD", buffer_text(&texts[OLD])},
                                     {"CANBATT_NEW", buffer_text(&texts[NEW])},
                                     {"CANBATT_FRAMES", buffer_text(&texts[FRAMES])}}};
    journal_write(journal, &entry, "%s", buffer_text(&texts[MESSAGE]));
    /* Anyone can have a write refused, and must not be able to push the history out with that. */
    if (entry.kind == ENTRY_WRITE)
        recording_write(recording, &origin->peer, origin->line, write_result(write),
                        buffer_text(&texts[OLD]));
    for (size_t i = 0; i < TEXTS; i++)
        buffer_free(&texts[i]);
}

static void finish(struct service *service, struct clients *clients, struct write_request *origin)
{
    const struct write *write = &origin->pending.write;
    struct client *client = clients->first;
    struct buffer warning = {0};

    audit(clients->journal, &service->recording, origin);
    while (client && client->write != origin)
        client = client->next;
    if (client) {
        report_warnings(&warning, write);
        if (*service->write_warning && !write->dry_run)
            buffer_printf(&warning, "%s%s", warning.length > 0 ? "; " : "", service->write_warning);
        reply_write(&client->out, write, buffer_text(&warning));
        client->write = NULL;
        client->last_request = service->now;
        clients->unsettled = true;
    }
    buffer_free(&warning);
    free(origin);
}

bool service_admit(const struct service *service, const struct client *client, const char *verb,
                   struct problem *problem)
{
    if (!permission_granted(&service->permission, client->fd, &client->peer))
        return refuse(problem, ERROR_DENIED, "uid %u may not %s; that takes root or the group %s",
                      client->peer.uid, verb, service->node->config->write_group);
    return !client->cut_short ||
           refuse(problem, ERROR_BAD_REQUEST,
                  "the request has no newline, so it may have been cut short");
}

bool write_request_serve(struct service *service, struct client *client, struct request *request,
                         struct problem *problem)
{
    struct write_request *origin = calloc(1, sizeof *origin);

    if (!origin)
        return refuse(problem, ERROR_BUSY, "out of memory");
    struct write *write = &origin->pending.write;
    origin->peer = client->peer;
    client->write = origin;
    for (size_t i = 0; i < request->count; i++)
        text_append(origin->line, sizeof origin->line, "%s%s", i ? " " : "", request->words[i]);
    /* The write is parsed even when it is denied, so that the journal has what was tried. */
    bool parsed = write_parse(write, service->node->table, request);
    if (service_admit(service, client, "write", &write->problem) && parsed) {
        service->before_write(service->context);
        node_tick(service->node, service->now);
    } else {
        write_refuse(write);
    }
    if (write->failed || !write_queue_submit(service->node, &origin->pending))
        finish(service, client->clients, origin);
    return true;
}

void write_request_settle(struct service *service, struct clients *clients)
{
    for (struct pending_write *done; (done = write_queue_collect(service->node));)
        finish(service, clients, (struct write_request *)done);
}
