/* Sends requests to the daemon, and decides what may be retried and for how long. */
#include "tools/canbatt/caller.h"

#include "tools/common/timeout.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#define READ_TIMEOUT SECONDS(30)
/* A frame can take 30 s to be confirmed, and a write may wait behind others. */
#define WRITE_TIMEOUT SECONDS(600)
/* After the daemon hangs up on us, its socket may be missing for this long. */
#define RESTART_TIME SECONDS(5)
#define RETRY_PAUSE MILLISECONDS(100)
/* systemd starts the daemon again after 3 s, and one with a bad configuration then says so. */
#define SLOW_START SECONDS(4)
/* The wait for a verdict is limited, so that there is still time to give it. */
#define VERDICT_WAIT SECONDS(10)
#define VERDICT_PAUSE MILLISECONDS(200)
#define TIME_TO_ANSWER MILLISECONDS(500)

static usec last_moment(const struct caller *caller)
{
    return caller->give_up_at ? caller->give_up_at : NEVER;
}

static usec deadline_after(const struct caller *caller, usec usual)
{
    usec timeout = caller->globals->timeout ? caller->globals->timeout : usual;

    return earliest(clock_now() + timeout, last_moment(caller));
}

static void forget_reply(struct caller *caller)
{
    json_decref(caller->reply);
    caller->reply = NULL;
    caller->line = NULL;
    caller->failure[0] = '\0';
}

static int receive(struct caller *caller, usec deadline)
{
    int error = connection_read(&caller->connection, deadline, &caller->line);

    if (error)
        return error;
    caller->reply = reply_parse(caller->line);
    return caller->reply ? 0 : -EPROTO;
}

/* Tells the user where to look, if systemd holds the socket and no daemon answers for a while. */
static void notice_slow_start(const struct caller *caller, usec deadline)
{
    struct pollfd answer = {.fd = caller->connection.fd, .events = POLLIN};
    usec due = clock_now() + SLOW_START;
    struct ucred peer = {0};
    socklen_t size = sizeof peer;
    bool held = getsockopt(answer.fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.pid == 1;

    if (due < deadline && held && poll(&answer, 1, milliseconds_until(due)) == 0)
        complain(
            "still waiting for the daemon; \"journalctl -u canbattd%s\" shows whether it can start",
            caller->globals->instance.suffix);
}

static int exchange(struct caller *caller, const char *request, usec deadline)
{
    bool is_first = !caller->connection.open;
    int error = 0;

    forget_reply(caller);
    if (is_first)
        error = connection_open(&caller->connection, caller->globals->socket, deadline);
    if (error)
        return error;
    caller->was_connected = true;
    caller->connections += is_first;
    error = connection_send(&caller->connection, request);
    if (!error && is_first && !caller->impatient)
        notice_slow_start(caller, deadline);
    if (!error)
        error = receive(caller, deadline);
    if (!error && !json_is_boolean(json_object_get(caller->reply, "ok")))
        error = -EPROTO;
    if (error)
        caller_close(caller);
    return error;
}

static int status_of_reply(struct caller *caller)
{
    if (member_flag(caller->reply, "ok"))
        return EXIT_DONE;
    if (!member_is(caller->reply, "error", "cannot_start"))
        return caller_fail(caller, EXIT_FAILED, "%s", member_text(caller->reply, "message"));
    struct shown cause = member_shown(caller->reply, "message");
    caller_close(caller);
    return caller_fail(caller, EXIT_NO_DAEMON, "%s", cause.text);
}

static int no_daemon(struct caller *caller, int error)
{
    return caller_fail(caller, EXIT_NO_DAEMON, "no daemon at %s: %s", caller->globals->socket,
                       connection_error(error));
}

int caller_ask(struct caller *caller, const char *request)
{
    usec deadline = deadline_after(caller, READ_TIMEOUT);
    usec back_by = deadline;

    if (!caller->first_asked)
        caller->first_asked = clock_now();
    for (;;) {
        int error = exchange(caller, request, deadline);

        if (!error)
            return status_of_reply(caller);
        back_by = earliest(back_by, clock_now() + RESTART_TIME);
        bool restarting = error == -ECONNRESET || error == -ENOENT || error == -ECONNREFUSED;
        if (!restarting || !caller->was_connected || caller->impatient || clock_now() >= back_by)
            return no_daemon(caller, error);
        sleep_for(RETRY_PAUSE);
    }
}

bool caller_wait_is_cut_short(const struct caller *caller)
{
    return caller->globals->timeout && caller->globals->timeout - TIME_TO_ANSWER < VERDICT_WAIT;
}

bool caller_awaits_verdict(const struct caller *caller, const json_t *verdict)
{
    usec most =
        caller_wait_is_cut_short(caller) ? caller->globals->timeout - TIME_TO_ANSWER : VERDICT_WAIT;

    if (!member_flag(verdict, "provisional") ||
        clock_now() + VERDICT_PAUSE >= caller->first_asked + most)
        return false;
    sleep_for(VERDICT_PAUSE);
    return true;
}

int caller_ask_settled(struct caller *caller, const char *request)
{
    int status = caller_ask(caller, request);

    while (caller_awaits_verdict(caller, caller->reply))
        status = caller_ask(caller, request);
    return status;
}

int caller_write(struct caller *caller, const char *request)
{
    /* A write must not lie in the socket of a daemon that starts after we have given up. */
    int status = caller_ask(caller, "status");

    if (status != EXIT_DONE)
        return status;
    int error = exchange(caller, request, deadline_after(caller, WRITE_TIMEOUT));
    if (!error)
        return status_of_reply(caller);
    return caller_fail(caller, EXIT_FAILED,
                       "the outcome is unknown: the daemon was sent the write, but %s. Check the "
                       "device and the journal before you repeat it",
                       connection_error(error));
}

int caller_next(struct caller *caller)
{
    forget_reply(caller);
    int error = receive(caller, last_moment(caller));
    if (!error)
        return EXIT_DONE;
    caller_close(caller);
    return no_daemon(caller, error);
}

int caller_next_reply(struct caller *caller)
{
    int status = caller_next(caller);

    return status == EXIT_DONE ? status_of_reply(caller) : status;
}

bool caller_echo(const struct caller *caller)
{
    if (caller->globals->json && caller->line)
        puts(caller->line);
    return caller->globals->json;
}

void caller_close(struct caller *caller)
{
    forget_reply(caller);
    connection_close(&caller->connection);
}

int caller_finish(struct caller *caller, int status)
{
    if (caller->failure[0])
        complain("%s", caller->failure);
    caller_close(caller);
    buffer_free(&caller->request);
    return status;
}

bool is_one_word(const char *text)
{
    return *text && strncmp(text, "--", 2) != 0 && !strchr(text, ' ') &&
           text_is_safe(text, strlen(text));
}

bool request_from_operands(struct buffer *request, int argc, char **argv)
{
    for (int i = optind; i < argc; i++) {
        if (!is_one_word(argv[i])) {
            complain_of_usage(argv[0],
                              "\"%s\" is not one word: it must not be empty, start with "
                              "--, or hold a space or a control character",
                              argv[i]);
            return false;
        }
    }
    buffer_add_text(request, argv[0]);
    for (int i = optind; i < argc; i++)
        buffer_printf(request, " %s", argv[i]);
    return true;
}

const char *request_text(struct buffer *request)
{
    const char *text = buffer_text(request);

    if (request->failed)
        exit(fail(EXIT_FAILED, "out of memory"));
    return text;
}
