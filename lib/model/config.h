/* Holds a configuration that has passed its checks. lib/config reads it from a file. */
#pragma once

#include "lib/base/arena.h"
#include "lib/model/codec.h"

#include <string.h>

#define CONFIG_DEFAULT_PATH "/etc/canbatt/canbatt.yaml"
#define SOCKET_DEFAULT_PATH "/run/canbatt/canbatt.sock"
#define STATE_DEFAULT_DIR "/var/lib/canbatt"
#define DEVICES_MAX 64
#define DEVICE_NAME_MAX 32
#define SIGNALS_MAX 256 /* of one device */
#define SIGNAL_NAME_MAX 64
#define SIGNAL_UNIT_MAX 24
#define SIGNAL_LABEL_MAX 64
#define SIGNAL_MEANING_MAX 200
#define SIGNAL_PERIOD_MIN MILLISECONDS(10)
#define SIGNAL_PERIOD_MAX SECONDS(86400)
#define ALARMS_MAX 64 /* entries under one device's `alarms` */
#define BUILT_IN_ALARMS_MAX 16
#define VALUES_MAX (SIGNALS_MAX + BUILT_IN_ALARMS_MAX + ALARMS_MAX)
#define HELP_FROM_CONFIGURATION "Defined in the configuration"
#define FEEDS_MAX 16 /* of one device */

struct feed {
    size_t source_device; /* its index in config->devices */
    size_t source_signal; /* its index in that device's signals */
    struct signal layout;
};

/* A signal of another device. */
struct signal_source {
    const struct device_config *device; /* NULL if there is none */
    const struct signal *signal;
};

/* What a device of type `battery` is worked out from. */
struct battery_config {
    struct signal_source voltage;
    struct signal_source current;
    const struct device_config *engine;  /* or NULL */
    const struct device_config *charger; /* or NULL */
    uint8_t nominal;                     /* 12 or 24 */
    bool lead;
    /* "DEVICE.SIGNAL NOMINAL": what a battery has learned holds only while this stays the same. */
    char measures[DEVICE_NAME_MAX + SIGNAL_NAME_MAX + sizeof ". 24"];
};

struct device_config {
    const char *name; /* letters, digits, '_' and '-' */
    const struct codec *codec;
    struct signal *signals; /* every value that the device has, of every origin */
    size_t signal_count;
    const struct fault_text *fault_texts; /* or NULL */
    struct feed *feeds;
    size_t feed_count;
    const struct device_config *awake_with; /* or NULL */
    struct battery_config battery;
    enum level other_faults; /* of the trouble codes that are not electrical */
    bool gives_speed;        /* a battery names it as its engine */
    uint64_t j1939_name;     /* or 0 */
    uint8_t address;         /* ADDRESS_NULL for a battery */
    bool sleeps;
    bool optional;
    bool has_dm1;
    bool allow_assumed_writes;
};

struct bus_config {
    const char *interface; /* as written: "can0" or "unix:PATH" */
    const char *unix_path; /* or NULL */
    uint32_t bitrate;      /* or 0: leave the link alone */
    uint32_t restart_ms;
    bool has_restart_ms;
    bool listen;
    bool fixed_address;
    uint8_t address;
};

struct config {
    struct bus_config bus;
    const char *socket_path;
    const char *write_group;
    bool write_group_given;
    const char *state_dir;
    struct device_config devices[DEVICES_MAX];
    size_t device_count;
    const char *source; /* the bytes that it was read from, and a NUL */
    size_t source_size;
    struct arena arena;
};

/* Returns NULL if the device has no signal of that name. */
static inline struct signal *config_signal(const struct device_config *device, const char *name)
{
    for (size_t i = 0; i < device->signal_count; i++)
        if (strcmp(device->signals[i].name, name) == 0)
            return &device->signals[i];
    return NULL;
}
