/* Keeps each watcher's patterns, and what they match. */
#include "daemon/clients/watch.h"

#include "lib/protocol/replies.h"
#include "lib/protocol/verdict.h"
#include "os/clock.h"

#include <stdlib.h>

struct watch {
    const struct table *table; /* that `selection` is for */
    struct selection selection;
    struct request patterns;
    char text[];
};

static void match(struct watch *watch, const struct table *table)
{
    struct problem ignored;

    watch->table = table;
    select_values(&watch->selection, table, &watch->patterns, &ignored);
}

bool watch_begin(struct client *client, const struct table *table, const struct request *request,
                 bool prompt)
{
    size_t size = 0;

    for (size_t i = 0; i < request->count; i++)
        size += strlen(request->words[i]) + 1;
    struct watch *watch = calloc(1, sizeof *watch + size);
    if (!watch)
        return false;
    for (char *at = watch->text; watch->patterns.count < request->count; watch->patterns.count++) {
        watch->patterns.words[watch->patterns.count] = at;
        at = stpcpy(at, request->words[watch->patterns.count]) + 1;
    }
    match(watch, table);
    client_set_watch(client, watch, prompt);
    return true;
}

static bool wants(struct watch *watch, const struct event *event)
{
    /* In a reload, events come from the old table and then from the new one. */
    if (watch->table != event->device->table)
        match(watch, event->device->table);
    return event->value ? has_value(&watch->selection, event->value)
                        : has_device(&watch->selection, event->device);
}

/* The clock is read once a turn, since on some boxes that is a system call. */
static usec time_of_change(struct clients *clients)
{
    if (clients->wall == 0)
        clients->wall = clock_wall();
    return clients->wall - clients->lag;
}

void watch_event(struct clients *clients, const struct event *event)
{
    bool made = false;

    for (struct client *client = clients->first; client && clients->watcher_count > 0;
         client = client->next) {
        if (!client->watch || !wants(client->watch, event))
            continue;
        if (!made && !event_line(clients_new_line(clients), time_of_change(clients), event))
            return;
        made = true;
        client_push(client, &clients->line);
    }
}

static void send_to_all(struct clients *clients)
{
    json_end_line(&clients->line);
    for (struct client *client = clients->first; client; client = client->next)
        if (client->watch)
            client_push(client, &clients->line);
}

void watch_link(struct clients *clients, const char *interface, const char *state)
{
    event_begin(clients_new_line(clients), clock_wall(), "link");
    json_text(&clients->line, "interface", interface);
    json_text(&clients->line, "state", state);
    send_to_all(clients);
}

void watch_health(struct clients *clients, const struct health *health, usec now)
{
    if (clients->watcher_count == 0)
        return;
    health_event_begin(clients_new_line(clients), time_of_change(clients), health, now);
    send_to_all(clients);
}

void watch_notice(struct clients *clients, const char *event)
{
    event_begin(clients_new_line(clients), clock_wall(), event);
    send_to_all(clients);
}

void watch_reload(struct clients *clients, const struct table *table)
{
    for (struct client *client = clients->first; client; client = client->next)
        if (client->watch)
            match(client->watch, table);
    watch_notice(clients, "reload");
}
