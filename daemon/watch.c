#include "daemon/watch.h"

#include "daemon/clock.h"
#include "lib/protocol/replies.h"

#include <stdlib.h>

struct watch {
    const struct table *table; /* that `selection` is for */
    struct selection selection;
    struct words patterns;
    char text[];
};

static void match(struct watch *watch, const struct table *table)
{
    struct problem ignored;

    watch->table = table;
    select_values(&watch->selection, table, &watch->patterns, &ignored);
}

bool watch_begin(struct client *client, const struct words *words)
{
    size_t size = 0;

    for (size_t i = 0; i < words->count; i++)
        size += strlen(words->each[i]) + 1;
    struct watch *watch = calloc(1, sizeof *watch + size);
    if (!watch)
        return false;
    for (char *at = watch->text; watch->patterns.count < words->count; watch->patterns.count++) {
        watch->patterns.each[watch->patterns.count] = at;
        at = stpcpy(at, words->each[watch->patterns.count]) + 1;
    }
    match(watch, client->daemon->node.table);
    watch_end(client);
    client->watch = watch;
    client->daemon->server.watcher_count++;
    return true;
}

void watch_end(struct client *client)
{
    client->daemon->server.watcher_count -= client->watch != NULL;
    free(client->watch);
    client->watch = NULL;
}

static struct buffer *new_line(struct server *server)
{
    server->line.length = 0;
    server->line.failed = false;
    return &server->line;
}

static bool wants(struct watch *watch, const struct event *event)
{
    /* In a reload, events come from the old table and then from the new one. */
    if (watch->table != event->device->table)
        match(watch, event->device->table);
    return event->value ? has_value(&watch->selection, event->value)
                        : has_device(&watch->selection, event->device);
}

void watch_event(struct server *server, const struct event *event)
{
    bool made = false;

    for (struct client *client = server->clients; client && server->watcher_count > 0;
         client = client->next) {
        if (!client->watch || !wants(client->watch, event))
            continue;
        if (!made && !event_line(new_line(server), clock_wall(), event))
            return;
        made = true;
        client_push(client, &server->line);
    }
}

static void push_to_all(struct server *server)
{
    json_end_line(&server->line);
    for (struct client *client = server->clients; client; client = client->next)
        if (client->watch)
            client_push(client, &server->line);
}

void watch_link(struct server *server, const char *interface, const char *state)
{
    event_begin(new_line(server), clock_wall(), "link");
    json_text(&server->line, "interface", interface);
    json_text(&server->line, "state", state);
    push_to_all(server);
}

void watch_reload(struct server *server, const struct table *table)
{
    for (struct client *client = server->clients; client; client = client->next)
        if (client->watch)
            match(client->watch, table);
    event_begin(new_line(server), clock_wall(), "reload");
    push_to_all(server);
}
