/* A caller sends requests to the daemon and holds the reply. Each function that can fail returns an
 * exit status, and leaves the cause in `failure`. */
#pragma once

#include "lib/base/text.h"
#include "tools/common/connection.h"
#include "tools/common/reply.h"
#include "tools/common/subcommand.h"

/* Start with {.globals = globals}. The caller connects when it has to. */
struct caller {
    const struct globals *globals;
    struct connection connection;
    bool impatient;  /* never waits for a daemon to come back */
    usec give_up_at; /* ends every wait, however many requests it takes; 0 for never */
    bool was_connected;
    usec first_asked;
    unsigned connections; /* how many it has opened */
    const char *line;     /* the last line as it came, or NULL; both last until the next call */
    json_t *reply;
    char failure[1024];
    struct buffer request; /* a place to build one; caller_finish frees it */
};

/* Sends a request that changes nothing, and sends it again if the daemon restarts meanwhile. A
 * refusal returns EXIT_FAILED and keeps its reply. */
int caller_ask(struct caller *caller, const char *request);

/* If the verdict is provisional and there is time left, pauses and returns true: ask again then. */
bool caller_awaits_verdict(const struct caller *caller, const json_t *verdict);
/* Whether --timeout leaves less than the usual time for that. */
bool caller_wait_is_cut_short(const struct caller *caller);
/* Asks as caller_ask does, and again for as long as it awaits the verdict. */
int caller_ask_settled(struct caller *caller, const char *request);

/* Sends a request that changes something, and never repeats it. */
int caller_write(struct caller *caller, const char *request);

/* Waits for the next line of a watch. */
int caller_next(struct caller *caller);

/* Waits for the next reply, after caller_ask was given several requests, a line each. */
int caller_next_reply(struct caller *caller);

/* With --json, prints the last line and returns true: nothing else belongs on standard output. */
bool caller_echo(const struct caller *caller);

/* Complains of the failure, if there is one, closes the connection and returns `status`. */
int caller_finish(struct caller *caller, int status);
void caller_close(struct caller *caller);

/* Formats the cause into `failure`, and evaluates to `status`. */
#define caller_fail(caller, status, ...)                                                           \
    (*(caller)->failure = '\0',                                                                    \
     text_append((caller)->failure, sizeof(caller)->failure, __VA_ARGS__), (status))

/* Returns false if the daemon would read the text as anything but one operand. */
bool is_one_word(const char *text);

/* Adds the subcommand's name and its operands to the request, or complains and returns false. */
bool request_from_operands(struct buffer *request, int argc, char **argv);

/* Returns the text, or exits if memory ran out: a request that lost --dry-run must not be sent. */
const char *request_text(struct buffer *request);
