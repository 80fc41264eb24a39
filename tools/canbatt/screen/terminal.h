/* The whole terminal, taken over and given back. */
#pragma once

#include <stddef.h>
#include <termios.h>

struct terminal {
    struct termios saved;
};

/* Keys come at once and unechoed, on the alternate screen. */
void terminal_enter(struct terminal *terminal);
void terminal_leave(const struct terminal *terminal);

size_t terminal_rows(void);

/* Fills the screen from line `first` of the text, with the footer on the last row. */
void terminal_draw(const char *text, size_t first, const char *footer);
