/* The network interface: what state it is in, and bringing it up. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/config/config.h"

struct link_info {
    int index;
    bool up;
    bool is_can;
    bool has_controller; /* not a vcan or the like, on which libsocketcan fails noisily */
    bool has_error_counters;
    bool has_bitrate;
};

/* 0, or a negative errno: -ENODEV if there is no such interface. */
int link_query(const char *name, struct link_info *info);

/* A socket that turns readable when any interface changes, or a negative errno. */
int link_monitor_open(void);
void link_monitor_drain(int monitor);

/* False with the cause in `problem`. On success, a message there is a warning. */
bool link_bring_up(const struct bus_config *config, const struct link_info *info,
                   struct problem *problem);

bool link_is_bus_off(const char *name, const struct link_info *info);

/* Says in `problem` if a link that was up already is not as configured, and returns whether. */
bool link_differs(const struct bus_config *config, const struct link_info *info,
                  struct problem *problem);

/* The controller's state and counters, as JSON members. */
void link_render(struct buffer *out, const char *name);
