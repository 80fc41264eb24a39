/* The names of the topics, without PREFIX/VEHICLE/, and the words of `status`. */
#pragma once

#include <stdbool.h>

#define TOPIC_HEALTH "health"
#define TOPIC_STATUS "status"
#define TOPIC_BUS "bus"
#define TOPIC_DIGEST "digest"
#define TOPIC_EVENTS "events"
#define TOPIC_DEVICES "devices/"

#define STATUS_ONLINE "online"
#define STATUS_NO_DAEMON "no_daemon"
#define STATUS_OFFLINE "offline"

struct topic_name {
    char text[256];
};
struct topic_name topic_of_signal(const char *name);
struct topic_name topic_of_device(const char *device, const char *rest);

/* Returns whether a name that was read from a file can be that of a device's topic. */
bool topic_is_of_device(const char *name);
