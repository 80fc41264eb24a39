/* This is the one path of `set` and `run`: it checks permission, passes the write to the node, and
 * in the end reports it to the journal and to the client. */
#pragma once

#include "daemon/clients/permission.h"
#include "daemon/clients/recording.h"

/* What answering a request takes. The rest of the daemon is reached only through the hooks. */
struct service {
    struct node *node;
    struct permission permission;
    struct recording recording;
    usec now;
    const char *write_warning;      /* goes with the reply to every write; may be "" */
    const char *memory_warning;     /* the same for an acknowledgment */
    void (*refresh)(void *context); /* brings the link's state and the verdict up to date */
    void (*reply_status)(void *context, struct buffer *out);
    void (*before_write)(void *context);
    void *context;
};

/* Refuses a request that would change something, if its client may not `verb` or it was cut short.
 */
bool service_admit(const struct service *service, const struct client *client, const char *verb,
                   struct problem *problem);

/* Returns false, with the problem set, only if memory ran out. */
bool write_request_serve(struct service *service, struct client *client, struct request *request,
                         struct problem *problem);

/* Reports the writes that are done. A write goes on if its client leaves. */
void write_request_settle(struct service *service, struct clients *clients);
