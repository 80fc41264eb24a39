/* Declares the readers of those keys that have a file of their own, for lib/config alone. */
#pragma once

#include "lib/base/text.h"
#include "lib/config/keys.h"
#include "lib/model/config.h"

/* Suggests the device's signal whose name is nearest to a mistyped one. */
struct hint hint_at_signal(const struct device_config *device, const char *name);

/* Reads the keys pgn, byte, bit, bits, resolution, offset and period over what `signal` has. */
void read_layout(const struct tree *map, struct signal *signal, uint32_t message_size);

/* Builds device->signals from its codec and the key "signals" of its node. */
void read_signals(struct device_config *device, const struct tree *node);

/* Adds the built-in alarms and those of the key "alarms" to device->signals. */
void read_alarms(struct device_config *device, const struct tree *node);
enum level read_level(const struct tree *map, const char *key, enum level otherwise);

/* A feed names another device's signal, so every device's signals must have been read. */
void read_feeds(struct config *config, struct device_config *device, const struct tree *node);

/* Every device that is no battery must have been read. */
void read_battery(struct config *config, struct device_config *device, const struct tree *map);
