/* Declares the readers of the binary formats: Vector's BLF, and bus logs in ASAM's MDF 4. */
#pragma once

#include "tools/lib/logs/reader.h"
#include "tools/lib/logs/stream.h"

void blf_read(struct log_reader *reader, struct buffered_stream *file);
void mdf_read(struct log_reader *reader, struct byte_file bytes);
