/* Carries out `canbatt dbc -c CONFIG`. */
#pragma once

#include "lib/model/config.h"

/* Prints the DBC file and returns the exit status. */
int dbc_export(const struct config *config);
