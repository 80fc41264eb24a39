/* Sends each change to the clients that watch it. A line is made once, however many they are. */
#pragma once

#include "daemon/client.h"

/* Replaces the client's patterns with the words after the first. False if memory ran out. */
bool watch_begin(struct client *client, const struct words *words);
void watch_end(struct client *client);

void watch_event(struct server *server, const struct event *event);
void watch_link(struct server *server, const char *interface, const char *state);
/* Matches the patterns against a new table, and says so. */
void watch_reload(struct server *server, const struct table *table);
