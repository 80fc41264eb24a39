/* Decides who may write: root, our own user, and the members of one group. They may also
 * record, and so may the recorder's own user. */
#pragma once

#include "lib/model/config.h"

#include <sys/socket.h>

#define RECORDER_USER "canbatt-record"

struct permission {
    bool has_group;
    gid_t group;
    uid_t recorder; /* 0 if there is no such user */
};

void permission_load(struct permission *permission, const struct config *config,
                     void (*warn)(void *context, const char *text), void *context);

/* Goes by the credentials that the peer of `fd` had when it connected. */
bool permission_granted(const struct permission *permission, int fd, const struct ucred *peer);
