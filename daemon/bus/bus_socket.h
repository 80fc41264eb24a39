/* Opens a CAN socket, or the Unix socket that stands in for one, and reads it in batches. */
#pragma once

#include "lib/model/link_info.h"
#include "lib/node/node.h"
#include "os/wall_clock.h"

#include <sys/socket.h>
#include <systemd/sd-event.h>

#define BATCH_SIZE 64
/* Frames are never left in the socket for longer than this. */
#define WAIT_MOST SECONDS(1)

struct bus_socket {
    int fd; /* or -1 */
    sd_event_source *source;
    bool readable; /* set by the loop, for the reader to clear */
    bool broken;   /* it is to be closed, once the frames that wait in it are read */
    usec holds;    /* for how long it could take a full bus unread; 0 if that is not known */

    /* A second socket gets copies of the urgent frames, only to wake the loop for them. */
    sd_event_source *urgent_source; /* or NULL; it owns its descriptor */
    bool urgent;                    /* set by the loop, for the reader to clear */

    /* It is read when the wall clock is set, so that its stamps span one step at most. */
    sd_event_source *clock_source; /* or NULL; it owns its descriptor */
    struct stamp_window window;

    uint32_t drops; /* the kernel's count of the frames that it had no room for, as last seen */

    struct mmsghdr headers[BATCH_SIZE];
    struct iovec vectors[BATCH_SIZE];
    struct can_frame frames[BATCH_SIZE];
    union {
        size_t alignment;
        char bytes[CMSG_SPACE(2 * sizeof(int64_t)) * 2 + CMSG_SPACE(sizeof(uint32_t))];
    } controls[BATCH_SIZE];
};

/* One frame of a batch, and what the kernel says about it. */
struct received {
    const struct can_frame *frame; /* NULL if the packet was no classic CAN frame */
    bool is_echo;
    uint32_t dropped; /* frames that were lost before this one */
    usec stamp;       /* by the wall clock; or NEVER */
};

void bus_socket_init(struct bus_socket *sock);
void bus_socket_close(struct bus_socket *sock);

/* These two return 0 or a negative errno. */
int bus_socket_open_can(struct bus_socket *sock, sd_event *loop, const struct link_info *link,
                        const struct node *node);
int bus_socket_open_unix(struct bus_socket *sock, sd_event *loop, const char *path);
/* Returns false with errno set. */
bool bus_socket_filter(struct bus_socket *sock, const struct node *node);

/* Reads a batch, and returns its size. Sets *more if further frames may be waiting. */
size_t bus_socket_read(struct bus_socket *sock, bool *more);
/* Each packet of a batch must be taken once, in order. */
struct received bus_socket_take(struct bus_socket *sock, size_t index);
