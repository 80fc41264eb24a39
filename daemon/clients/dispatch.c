/* Passes each request to its handler, and answers the requests that only read. */
#include "daemon/clients/dispatch.h"

#include "daemon/clients/ack_request.h"
#include "daemon/clients/watch.h"
#include "lib/base/array.h"
#include "lib/base/text.h"
#include "lib/protocol/replies.h"
#include "lib/protocol/verdict.h"
#include "os/clock.h"

#include <stdio.h>

/* Serves `get` and `describe`, which select alike. */
static bool serve_values(struct service *service, struct client *client, struct request *request,
                         struct problem *problem)
{
    const struct table *table = service->node->table;
    struct selection selection;

    if (!request_expect_no_flag(request, "none", problem) ||
        !select_values(&selection, table, request, problem))
        return false;
    if (strcmp(request->words[0], "get") == 0)
        reply_values(&client->out, table, &selection, service->now);
    else
        reply_description(&client->out, table, &selection);
    return true;
}

static bool serve_watch(struct service *service, struct client *client, struct request *request,
                        struct problem *problem)
{
    struct selection selection;
    bool batch = request_take_flag(request, "--batch");

    if (!request_expect_no_flag(request, "--batch", problem) ||
        !client_may_subscribe(client, problem) ||
        !select_values(&selection, service->node->table, request, problem))
        return false;
    if (!watch_begin(client, service->node->table, request, !batch))
        return refuse(problem, ERROR_BUSY, "out of memory");
    reply_values(&client->out, service->node->table, &selection, service->now);
    return true;
}

static bool serve_status(struct service *service, struct client *client, struct request *request,
                         struct problem *problem)
{
    if (request->count > 1)
        return refuse(problem, ERROR_BAD_REQUEST, "status takes no argument");
    service->refresh(service->context);
    service->reply_status(service->context, &client->out);
    return true;
}

static bool serve_health(struct service *service, struct client *client, struct request *request,
                         struct problem *problem)
{
    uint64_t devices = request->count == 1 ? UINT64_MAX : 0;

    if (!request_expect_no_flag(request, "none", problem))
        return false;
    for (size_t i = 1; i < request->count; i++) {
        const struct device *device = find_device(service->node->table, request->words[i], problem);

        if (!device)
            return false;
        devices |= UINT64_C(1) << device->index;
    }
    service->refresh(service->context);
    reply_health(&client->out, &service->node->health, devices, clock_wall(), service->now);
    return true;
}

static bool serve_faults(struct service *service, struct client *client, struct request *request,
                         struct problem *problem)
{
    struct node *node = service->node;
    bool stored = request_take_flag(request, "--stored");

    if (!request_expect_no_flag(request, "--stored", problem))
        return false;
    if (request->count > 2)
        return refuse(problem, ERROR_BAD_REQUEST, "expected: faults [DEVICE] [--stored]");
    struct device *only =
        request->count == 2 ? find_device(node->table, request->words[1], problem) : NULL;
    if (request->count == 2 && !only)
        return false;
    if (!stored) {
        reply_faults(&client->out, node->table, only, false, service->now);
        return true;
    }
    /* A user who may not write must not be able to fill the bus with Requests either. */
    bool urgent = permission_granted(&service->permission, client->fd, &client->peer);
    node_tick(node, service->now);
    for (size_t i = 0; i < node->table->device_count; i++)
        if (!only || only->index == i)
            polls_ask_stored(node, &node->table->devices[i], urgent);
    snprintf(client->stored_device, sizeof client->stored_device, "%s",
             only ? only->config->name : "");
    client->wants_stored = true;
    client->awaited = only ? UINT64_C(1) << only->index : UINT64_MAX;
    return true;
}

/* A recorder learns the configuration's text and who wrote what, which are not for everyone. */
static bool serve_record(struct service *service, struct client *client, struct request *request,
                         struct problem *problem)
{
    if (client->peer.uid != service->permission.recorder &&
        !permission_granted(&service->permission, client->fd, &client->peer))
        return refuse(problem, ERROR_DENIED,
                      "uid %u may not record; that takes root, the user " RECORDER_USER
                      " or the group %s",
                      client->peer.uid, service->node->config->write_group);
    service->refresh(service->context);
    return client->fd < 0 || recording_serve(&service->recording, client, request, problem);
}

void dispatch_resume(struct service *service, struct client *client)
{
    const struct node *node = service->node;
    const char *name = client->stored_device;
    struct problem problem;
    uint64_t pending = 0;

    for (size_t i = 0; i < node->table->device_count; i++)
        pending |= (uint64_t)polls_await_stored(node, &node->table->devices[i]) << i;
    /* A device that was asked again for someone else is not waited for twice. */
    client->awaited &= pending;
    if (client->awaited)
        return;
    client->wants_stored = false;
    /* A reload may have taken the device away. */
    const struct device *only = *name ? find_device(node->table, name, &problem) : NULL;
    if (*name && !only)
        reply_problem(&client->out, &problem);
    else
        reply_faults(&client->out, node->table, only, true, service->now);
}

static const struct {
    const char *name;
    bool (*serve)(struct service *, struct client *, struct request *, struct problem *);
    bool changes; /* it checks permission, and is served even if its client has left */
} handlers[] = {
    {"get", .serve = serve_values},
    {"watch", .serve = serve_watch},
    {"status", .serve = serve_status},
    {"health", .serve = serve_health},
    {"faults", .serve = serve_faults},
    {"describe", .serve = serve_values},
    {"record", .serve = serve_record},
    {"ack", .serve = ack_request_serve, .changes = true},
    {"set", .serve = write_request_serve, .changes = true},
    {"run", .serve = write_request_serve, .changes = true},
};

static bool dispatch(struct service *service, struct client *client, struct request *request,
                     struct problem *problem)
{
    struct nearest nearest = {.word = request->words[0]};

    for (size_t i = 0; i < ARRAY_LENGTH(handlers); i++)
        if (strcmp(handlers[i].name, nearest.word) == 0)
            return (client->gone && !handlers[i].changes) ||
                   handlers[i].serve(service, client, request, problem);
    for (size_t i = 0; i < ARRAY_LENGTH(handlers); i++)
        nearest_offer(&nearest, handlers[i].name);
    return refuse(
        problem, ERROR_BAD_REQUEST, "\"%s\" is not a request%s", nearest.word,
        nearest.best
            ? nearest_hint(&nearest).text
            : "; there are get, watch, status, health, faults, describe, record, ack, set and run");
}

void dispatch_request(void *context, struct client *client, char *line, size_t length)
{
    struct problem problem;
    struct request request;

    if (!request_split(&request, line, length, &problem) ||
        !dispatch(context, client, &request, &problem))
        reply_problem(&client->out, &problem);
}
