/* Looks up the write group, and compares a peer's groups with it. */
#include "daemon/clients/permission.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define GROUPS_MAX 1024

static void look_up(struct permission *permission, const char *name)
{
    const struct passwd *recorder = getpwnam(RECORDER_USER);
    const struct group *group = getgrnam(name);

    permission->recorder = recorder ? recorder->pw_uid : 0;
    permission->has_group = group || (strlen(name) <= 9 && !name[strspn(name, "0123456789")]);
    permission->group = group ? group->gr_gid : (gid_t)strtoul(name, NULL, 10);
}

/* The C library loads the name service's modules and their libraries, and never unloads them. They
 * can take more memory than all of our own, so a child does the asking. Returns false if it could
 * not. */
static bool look_up_in_child(struct permission *permission, const char *name)
{
    int ends[2];

    if (pipe(ends) < 0)
        return false;
    pid_t child = fork();
    if (child == 0) {
        look_up(permission, name);
        _exit(write(ends[1], permission, sizeof *permission) < 0);
    }
    close(ends[1]);
    bool answered = read(ends[0], permission, sizeof *permission) == sizeof *permission;
    close(ends[0]);
    if (child > 0)
        waitpid(child, NULL, 0);
    return answered;
}

void permission_load(struct permission *permission, const struct config *config,
                     void (*warn)(void *context, const char *text), void *context)
{
    const char *name = config->write_group;
    char text[200];

    if (!look_up_in_child(permission, name))
        look_up(permission, name);
    if (permission->has_group || !config->write_group_given)
        return;
    snprintf(text, sizeof text,
             "socket.write_group: there is no group \"%s\", so only root and the "
             "daemon's own user may write",
             name);
    warn(context, text);
}

static size_t peer_groups(int fd, const struct ucred *peer, gid_t groups[GROUPS_MAX])
{
    socklen_t size = GROUPS_MAX * sizeof groups[0];
    int count = GROUPS_MAX;

    if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size) == 0)
        return size / sizeof groups[0];
    /* Before Linux 4.13, the group database has to do. */
    const struct passwd *user = errno == ENOPROTOOPT ? getpwuid(peer->uid) : NULL;
    return user && getgrouplist(user->pw_name, peer->gid, groups, &count) >= 0 ? (size_t)count : 0;
}

bool permission_granted(const struct permission *permission, int fd, const struct ucred *peer)
{
    gid_t groups[GROUPS_MAX];

    if (peer->uid == 0 || peer->uid == geteuid())
        return true;
    if (!permission->has_group || peer->gid == permission->group)
        return permission->has_group;
    for (size_t i = peer_groups(fd, peer, groups); i-- > 0;)
        if (groups[i] == permission->group)
            return true;
    return false;
}
