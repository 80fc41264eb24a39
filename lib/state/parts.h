/* How the files of lib/state call each other. */
#pragma once

#include "lib/state/table.h"

/* device.c */
bool device_init(struct device *device, struct table *table, const struct device_config *config);
void device_heard(struct device *device, usec now);
void device_go_offline(struct device *device);
/* Forgets what was heard, as it came from another unit. */
void device_disown(struct device *device);
void device_doubt(struct device *device);
void device_expire(struct device *device, usec now);
void device_wake_at(struct device *device, usec when);

/* decode.c */
void device_receive(struct device *device, const struct message *message, usec now);
void device_answer(struct device *device, const struct transport_result *result);

/* faults.c */
const struct fault_list *faults_receive(struct device *device, const struct message *message,
                                        usec now);
void faults_set_quality(struct device *device, enum quality quality);
void faults_forget(struct device *device);
/* A multi-packet DM1 begins: whether or not it comes whole, the device is not silent. */
void faults_announce(struct device *device, usec now);
/* Concludes from its silence that a device has no faults, and returns when to try again. */
usec faults_infer(struct device *device, usec now);

/* follow.c */
void follow_claim(struct table *table, uint8_t address, uint64_t name, usec now);
