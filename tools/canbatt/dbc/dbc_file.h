/* Carries out `canbatt dbc --import`. */
#pragma once

#include <stdint.h>

/* Prints the configuration and returns the exit status. `path` is "-" for standard input; the other
 * arguments are as in struct import. */
int dbc_file_import(const char *path, uint8_t address, char *const *names);
