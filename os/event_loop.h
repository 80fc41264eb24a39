/* Adds descriptors to an sd-event loop. It is all inline, as only the daemon links libsystemd. */
#pragma once

#include "os/files.h"

#include <systemd/sd-event.h>

/* Has the loop read `fd` and own it, or closes it. A negative errno in `fd` is passed on. */
static inline int loop_adopt(sd_event *loop, sd_event_source **source, int fd,
                             sd_event_io_handler_t handler, void *context)
{
    int result = fd < 0 ? fd : sd_event_add_io(loop, source, fd, EPOLLIN, handler, context);

    return result < 0 ? file_close_with(fd, result) : sd_event_source_set_io_fd_own(*source, true);
}

/* A handler that sets the bool which is its context. */
static inline int loop_set_flag(sd_event_source *source, int fd, uint32_t events, void *flag)
{
    (void)source, (void)fd, (void)events;
    *(bool *)flag = true;
    return 0;
}
