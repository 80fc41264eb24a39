/* Writes and reads a checkpoint: all that the state table and the verdict remember, as JSON. With
 * one, the reader of a history can start in the middle, and the daemon goes on after a restart. */
#pragma once

#include "lib/checkpoint/member.h"
#include "lib/health/health.h"

/* A recorded frame is never later than this after the checkpoint before it. */
#define CHECKPOINT_PERIOD SECONDS(3600)

/* Writes its members into an object that is open. */
void checkpoint_write(struct buffer *out, const struct health *health, enum checkpoint_use use);

/* The configuration may be another one: a field is then decoded anew from its raw value, and what
 * no longer fits is left as it is. No event is raised, and health_update must come next. Returns
 * false if memory ran out. */
bool checkpoint_read(const struct tree *stored, struct health *health, enum checkpoint_use use);

/* These two take only the members "asks", "self" and "troubles". */
void checkpoint_write_bus(struct buffer *out, const struct health *health, enum checkpoint_use use);
void checkpoint_read_bus(const struct tree *stored, struct health *health, enum checkpoint_use use);

/* Gives the bytes of the configuration that was in force. */
void checkpoint_read_config(const struct tree *stored, struct buffer *source);

/* Adds `by` to each time up to `until` that has these traits. */
void checkpoint_shift(struct health *health, unsigned traits, usec until, usec by);
