/* Reads the CAN frames of an ASAM MDF 4 bus log, which needs a file that can seek. */
#pragma once

#include "tools/lib/logs/reader.h"
#include "tools/lib/logs/stream.h"

void mdf_read(struct log_reader *reader, struct byte_file bytes);
