/* Writes and reads the values of one device, for checkpoint.c alone. */
#pragma once

#include "lib/checkpoint/member.h"
#include "lib/state/state.h"

void values_write(struct buffer *out, const struct device *device, enum checkpoint_use use);
void values_read(const struct tree *values, struct device *device, enum checkpoint_use use);
