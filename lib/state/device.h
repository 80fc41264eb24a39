/* Stores and finds the values of one device. */
#pragma once

#include "lib/state/state.h"

/* Returns false if memory ran out. */
bool device_init(struct device *device, struct table *table, const struct device_config *config);

/* Returns NULL if none of its signals is a field of this PGN. */
static inline struct route *device_route(const struct device *device, uint32_t pgn)
{
    for (size_t i = 0; i < device->route_count; i++)
        if (device->routes[i].pgn == pgn)
            return &device->routes[i];
    return NULL;
}

/* Returns the device of the same table that has this configuration, or NULL for NULL. */
static inline struct device *device_of(const struct device *device,
                                       const struct device_config *config)
{
    return config ? &device->table->devices[config - device->table->config->devices] : NULL;
}

/* Finds a value by its signal's name, or returns NULL. */
struct value *device_value(const struct device *device, const char *name);

/* Gives the range that holds for a setting now, or after `write` unless that is NULL. `when` gets
 * the words that say under which condition, such as " with a lead battery". */
bool setting_range(const struct device *device, const struct write *write,
                   const struct setting *setting, struct range *range, const char **when,
                   struct problem *problem);

/* Whether the message being decoded held this value. */
static inline bool device_touched(const struct device *device, const struct value *value)
{
    return value->serial == device->table->serial;
}

/* Has table_expire look at the device no later than this. */
static inline void device_wake_at(struct device *device, usec when)
{
    device->deadline = earliest(device->deadline, when);
    device->table->deadline = earliest(device->table->deadline, when);
}

static inline bool is_current(enum quality quality)
{
    return quality == QUALITY_OK || quality == QUALITY_UNAVAILABLE || quality == QUALITY_ERROR;
}

/* This is the part of device_assign that a repeated reading does not need. */
void device_change(struct device *device, struct value *value, enum quality quality, bool present,
                   decimal number);

/* Changes the value alone, and tells the observer if it is a change. */
static inline void device_assign(struct device *device, struct value *value, struct reading reading)
{
    bool present = reading.quality == QUALITY_OK || reading.quality == QUALITY_STALE ||
                   reading.quality == QUALITY_WRITTEN;
    decimal number = present ? reading.number : 0;

    value->text = present ? reading.text : NULL;
    if (value->quality != reading.quality || value->present != present || value->number != number)
        device_change(device, value, reading.quality, present, number);
}

/* Records a reading of the message being decoded, and tells the observer if it is a change. */
static inline void device_store(struct device *device, struct value *value, struct reading reading,
                                usec heard, usec expires)
{
    bool current = reading.quality != QUALITY_STALE && reading.quality != QUALITY_UNKNOWN;

    if (current && !signal_is_from_alarm(value->signal))
        device->touched[device->touched_count++] = value;
    device->rules_due |= value->rules;
    value->serial = device->table->serial;
    value->heard = reading.quality == QUALITY_UNKNOWN ? NEVER : heard;
    value->expires = current ? expires : NEVER;
    device_wake_at(device, value->expires);
    device_assign(device, value, reading);
}

/* Records what was sent to a setting with no read-back. `when` is NEVER if that is not known. */
void device_remember(struct device *device, struct value *value, decimal number, usec when);
void device_forget(struct device *device, struct value *value);
/* Leaves a value that is not current as it is. */
void device_make_stale(struct device *device, struct value *value);

/* Whether it is optional, and this box has never heard it. */
static inline bool device_is_absent(const struct device *device)
{
    return device->config->optional && device->live.heard == NEVER;
}

/* Brings table->all_sleep up to date, after a device may have stopped being absent. */
void table_note_presence(struct table *table);

/* For printf arguments: "2.4 V/cell", "on", a label, or the quality where there is no value. */
struct value_text {
    char text[IDENTITY_TEXT_SIZE];
};
struct value_text value_text(const struct value *value);
struct value_text number_text(const struct signal *signal, decimal number);

/* Whether it is optional, and the device has never given a sign of having it. */
static inline bool value_is_absent(const struct value *value)
{
    return value->signal->optional && !value->was_ok && value->quality != QUALITY_ERROR;
}

/* Whether an alarm or a lamp was on when it was last ok. */
static inline bool value_is_raised(const struct value *value)
{
    return value->last_ok != 0;
}

/* Passes a sentence about the device to the observer. */
__attribute__((format(printf, 2, 3))) void device_notice(struct device *device, const char *format,
                                                         ...);

#define FAULT_TEXT_SIZE 256

/* What a fault means on this device, in words. */
void device_fault_text(const struct device *device, const struct fault *fault,
                       char out[FAULT_TEXT_SIZE]);

/* It is critical unless the configuration says otherwise. */
enum level device_fault_level(const struct device *device, const struct fault *fault);

/* Returns the name of the flag that this code only repeats, or NULL. */
const char *device_fault_follows(const struct device *device, const struct fault *fault);
