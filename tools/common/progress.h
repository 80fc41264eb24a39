/* Shows how far the reading of files has got, as one line on standard error. The line appears only
 * on a terminal, and only once the program has read for a second without printing. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* `total` is the number of bytes that will be read, or 0 if that is not known. */
void progress_begin(const char *name, uint64_t total);
/* Counts bytes that were read. It does nothing before the beginning or after the end. */
void progress_add(size_t size);
void progress_end(void);

/* Call this before printing anything that may reach the terminal. `complain` does. */
void progress_make_way(void);
