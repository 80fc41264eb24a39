/* Applies the limits that hold for all clients together. */
#include "daemon/clients/server.h"

#include "daemon/clients/dispatch.h"
#include "daemon/clients/listener.h"
#include "lib/protocol/replies.h"
#include "os/clock.h"
#include "os/event_loop.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#define SHARED_CONNECTIONS 480
#define RESERVED_CONNECTIONS 32
/* This many descriptors are kept for the loop, the bus, the journal and the files. */
#define OWN_DESCRIPTORS 20
#define OUTPUT_MAX_OF_ALL (16 * 1024 * 1024)
#define IDLE_AFTER SECONDS(5)
/* A flood of frames or of connections must not keep a round going for ever. */
#define ROUND_MAX MILLISECONDS(100)
/* A turn of the loop may visit every client. Connections are therefore accepted in batches, so that
 * a flood of them does not cost one turn each. */
#define ACCEPTS_A_TURN 128
#define ACCEPT_PAUSE MILLISECONDS(250)

static void set_limits(struct server *server)
{
    size_t room = SHARED_CONNECTIONS + RESERVED_CONNECTIONS;
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < room + OWN_DESCRIPTORS)
        room = limit.rlim_cur > OWN_DESCRIPTORS + 4 ? (size_t)limit.rlim_cur - OWN_DESCRIPTORS : 4;
    server->reserved_limit = room / 4 < RESERVED_CONNECTIONS ? room / 4 : RESERVED_CONNECTIONS;
    server->shared_limit = room - server->reserved_limit;
}

static void turn_away(struct server *server, int fd)
{
    struct buffer *line = clients_new_line(&server->clients);
    struct problem problem;
    char unread[REQUEST_SIZE_MAX];

    problem_set(&problem, ERROR_BUSY, "too many connections; the limit is %zu",
                server->shared_limit);
    journal_say(server->clients.journal, ENTRY_CLIENT, LOG_WARNING, "a client was refused: %s",
                problem.message);
    reply_problem(line, &problem);
    send(fd, line->data, line->length, MSG_NOSIGNAL);
    /* Closing on unread input would give the peer a reset after the reply. */
    recv(fd, unread, sizeof unread, 0);
    close(fd);
}

/* When every place is taken, the user who has the most gives one up to a user who has fewer. */
static bool share_places(struct server *server, uid_t uid)
{
    const struct user *busiest = users_busiest(&server->clients.users);
    const struct user *asking = users_find(&server->clients.users, uid);
    struct client *idlest = NULL;

    if (!busiest || busiest->connections < (asking ? asking->connections : 0) + 2)
        return false;
    for (struct client *client = server->clients.first; client; client = client->next)
        if (client->user == busiest && !client->reserved && !client->write &&
            (!idlest || client->last_request < idlest->last_request))
            idlest = client;
    if (idlest)
        client_drop(idlest, "its user has more than an equal share of the connections");
    return idlest;
}

/* Says whether there is a place for a client, and whether it is a reserved one. A client that sits
 * idle in a reserved place gives it up. */
static bool find_place(struct server *server, int fd, const struct ucred *peer, bool *reserved)
{
    struct client *idle = NULL;
    size_t counts[2] = {0, 0};

    for (struct client *client = server->clients.first; client; client = client->next) {
        counts[client->reserved] += client->fd >= 0;
        if (client->fd >= 0 && client->reserved && !client_is_waiting(client) &&
            server->service.now - client->last_request > IDLE_AFTER)
            idle = client;
    }
    *reserved = counts[false] >= server->shared_limit && !share_places(server, peer->uid);
    if (!*reserved || !permission_granted(&server->service.permission, fd, peer))
        return !*reserved;
    if (counts[true] >= server->reserved_limit && idle)
        client_drop(idle, "it sat idle in a place that is kept for writes");
    return counts[true] < server->reserved_limit || idle;
}

/* Returns false if no connection was waiting. */
static bool accept_client(struct server *server)
{
    struct ucred peer = {0};
    socklen_t size = sizeof peer;
    bool reserved = false;
    struct client *client = NULL;
    int fd = accept4(sd_event_source_get_io_fd(server->source), NULL, NULL,
                     SOCK_CLOEXEC | SOCK_NONBLOCK);

    if (fd < 0 && errno != EAGAIN && errno != ECONNABORTED && errno != EINTR) {
        journal_say(server->clients.journal, ENTRY_CLIENT, LOG_WARNING,
                    "cannot accept a client: %s", strerror(errno));
        sd_event_source_set_enabled(server->source, SD_EVENT_OFF);
        server->resume_at = server->service.now + ACCEPT_PAUSE;
    }
    if (fd < 0)
        return false;
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0 ||
        !find_place(server, fd, &peer, &reserved) ||
        !(client = client_new(&server->clients, server->loop, fd, &peer))) {
        turn_away(server, fd);
        return true;
    }
    client->reserved = reserved;
    client->last_request = server->service.now;
    return true;
}

bool server_open(struct server *server, const char *path)
{
    struct problem problem;
    bool inherited = sd_listen_fds(true) > 0;
    int fd = inherited ? listener_inherit(&problem) : listener_bind(path, &problem);

    server->resume_at = server->clients.release_at = NEVER;
    if (fd < 0) {
        journal_say(server->clients.journal, ENTRY_DAEMON, LOG_ERR, "%s", problem.message);
        return false;
    }
    if (!inherited)
        snprintf(server->path, sizeof server->path, "%s", path);
    else if (sd_is_socket_unix(fd, SOCK_STREAM, true, path, 0) <= 0)
        journal_say(server->clients.journal, ENTRY_CONFIG, LOG_WARNING,
                    "socket.path is not used: the socket that systemd "
                    "passed has another; change ListenStream in canbattd.socket");
    set_limits(server);
    int result = loop_adopt(server->loop, &server->source, fd, loop_set_flag, &server->accept_due);
    if (result < 0)
        journal_say(server->clients.journal, ENTRY_DAEMON, LOG_ERR, "cannot watch %s: %s", path,
                    strerror(-result));
    return result >= 0;
}

static void begin_round(struct server *server)
{
    if (users_begin_round(&server->clients.users, server->service.now))
        for (struct client *client = server->clients.first; client; client = client->next)
            client_set_priority(client);
}

static void charge(struct server *server, uid_t uid, usec time)
{
    struct user *user = users_find(&server->clients.users, uid);

    if (!user || user_has_had_slice(user))
        return;
    user->spent += time;
    for (struct client *client = server->clients.first; client && user_has_had_slice(user);
         client = client->next)
        if (client->user == user)
            client_set_priority(client);
}

void server_serve(struct server *server, usec now)
{
    struct client *client = server->clients.ready;

    server->service.now = server->clients.now = now;
    for (int i = 0; server->accept_due && i < ACCEPTS_A_TURN; i++)
        server->accept_due = accept_client(server);
    server->accept_due = false;
    if (!client || client->fd < 0)
        return;
    /* A user who has had a slice gets a turn only when nobody else wants one. */
    if (user_has_had_slice(client->user))
        begin_round(server);
    client_serve(client, dispatch_request, &server->service);
}

/* Finds the user who has left the most output unread, and returns that user's worst client. */
static struct client *furthest_behind(const struct server *server)
{
    struct client *worst = server->clients.first;

    for (struct client *client = worst; client; client = client->next)
        if (client->user == worst->user ? client->out.length > worst->out.length
                                        : client->user->unread > worst->user->unread)
            worst = client;
    return worst;
}

/* Returns how much output is still unread. */
static size_t flush_all(struct server *server)
{
    size_t total = 0;

    server->clients.unsettled = false;
    server->clients.release_at = NEVER;
    for (struct user *user = server->clients.users.first; user; user = user->next)
        user->unread = 0;
    for (struct client **link = &server->clients.first; *link;) {
        struct client *client = *link;

        if (client->wants_stored)
            dispatch_resume(&server->service, client);
        client_flush(client);
        if (client->fd < 0) {
            *link = client->next;
            free(client);
            continue;
        }
        server->clients.unsettled |= client->wants_stored;
        client->user->unread += client->out.length;
        total += client->out.length;
        link = &client->next;
    }
    return total;
}

void server_settle(struct server *server, usec now)
{
    bool served = server->clients.ready;
    uid_t uid = served ? server->clients.ready->peer.uid : 0;

    server->clients.ready = NULL;
    server->clients.wall = 0;
    if (server->service.now >= server->resume_at) {
        sd_event_source_set_enabled(server->source, SD_EVENT_ON);
        server->resume_at = NEVER;
    }
    if (server->service.now >= server->clients.users.round_began + ROUND_MAX)
        begin_round(server);
    server->clients.unsettled |= now >= server->clients.release_at;
    while (server->clients.unsettled && flush_all(server) > OUTPUT_MAX_OF_ALL)
        client_drop(furthest_behind(server),
                    "the output that clients have not read is over 16 MiB in all");
    if (served)
        charge(server, uid, clock_now() - now);
}

void server_close(struct server *server)
{
    while (server->clients.first) {
        struct client *client = server->clients.first;

        server->clients.first = client->next;
        client_release(client);
        client_flush(client);
        client_close(client);
        free(client);
    }
    if (*server->path)
        unlink(server->path);
    sd_event_source_unref(server->source);
    buffer_free(&server->clients.line);
}
