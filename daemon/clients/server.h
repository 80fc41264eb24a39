/* Listens on the daemon's socket, and shares out its places and its time among the clients. */
#pragma once

#include "daemon/clients/write_request.h"
#include "os/unix_socket.h"

struct server {
    /* The owner sets `loop`, `service` and clients.journal before server_open. */
    sd_event *loop;
    struct service service;
    struct clients clients;

    sd_event_source *source;
    char path[UNIX_SOCKET_PATH_MAX + 1]; /* to remove at the end; "" if systemd owns it */
    bool accept_due;                     /* a connection waits to be accepted */
    size_t shared_limit;                 /* the connections that anyone may have */
    size_t reserved_limit;               /* the further ones for those who may write */
    usec resume_at;                      /* of accepting, after running out of descriptors */
};

/* Returns false, with the cause in the journal, if it cannot listen. */
bool server_open(struct server *server, const char *path);
void server_close(struct server *server);

/* Accepts the connection, or serves the client, that the loop has woken for. */
void server_serve(struct server *server, usec now);

/* Sends what output it can, and frees the clients that have closed. */
void server_settle(struct server *server, usec now);

static inline usec server_deadline(const struct server *server)
{
    return earliest(earliest(server->resume_at, server->clients.release_at),
                    recording_deadline(&server->service.recording));
}
