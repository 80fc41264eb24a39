/* Carries out `canbatt dbc -c CONFIG`. */
#pragma once

/* Prints the DBC file and returns the exit status. */
int dbc_export(const char *config_path);
