/* Works out a device of type `battery` from the devices that measure it. It is online while the one
 * that gives its voltage is heard, unless that input is switched off. */
#pragma once

#include "lib/state/device.h"

/* Call this once every device of the table is set up. */
void battery_init(struct device *device);

/* Takes a message that `sender` has just sent. `decoded` says that the table has read it. */
void battery_hear(struct device *device, const struct device *sender, const struct message *message,
                  bool decoded, usec now);

/* Brings its values in line with the other devices, and returns when to call it again. */
usec battery_update(struct device *device, usec now);

/* The box was off or suspended. */
void battery_interrupt(struct device *device);

/* Whether a reading can be of its nominal voltage. */
bool battery_can_read(const struct device *device, decimal volts);

/* Whether any battery would take this frame of `sender` for its engine's speed. */
bool batteries_want(const struct table *table, const struct device *sender,
                    const struct message *message, usec now);
