/* Turns a DBC file's names and texts into ones that a configuration can hold. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/model/config.h"

/* The longest text that a signal can have is its meaning. */
#define YAML_TEXT_MAX SIGNAL_MEANING_MAX

struct yaml_text {
    char text[YAML_TEXT_MAX + 1];
    bool cut;
};

/* Makes one line that is safe to show. If it has more than `longest` bytes, it ends with "...". */
struct yaml_text yaml_line(const char *text, size_t longest);

/* Makes a name of letters, digits and _, of at most `longest` bytes with its suffix. */
struct yaml_text yaml_name(const char *text, const char *suffix, size_t longest);

/* Adds one line of text, such as yaml_line makes, in quotes. */
void yaml_add_quoted(struct buffer *out, const char *text);
