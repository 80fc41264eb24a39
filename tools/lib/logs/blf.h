/* Reads Vector's binary logging format, BLF, from start to end without seeking. */
#pragma once

#include "tools/lib/logs/reader.h"
#include "tools/lib/logs/stream.h"

void blf_read(struct log_reader *reader, struct byte_stream stream);
