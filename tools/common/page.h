/* A page gathers text for people. It cleans and wraps the text, and colours it on a terminal. */
#pragma once

#include "lib/base/buffer.h"

enum tone { TONE_PLAIN, TONE_STRONG, TONE_GOOD, TONE_DOUBT, TONE_BAD, TONE_TREND };

struct page {
    struct buffer text;
    size_t width;  /* where lines wrap, or 0 for never */
    size_t indent; /* of the rest of a wrapped line */
    size_t column;
    bool colour;
    bool unicode;
};

/* These make a page for standard output. The first wraps at the terminal's width, or else at 80. */
struct page page_wrapped(void);
struct page page_unwrapped(void);

__attribute__((format(printf, 3, 4))) void page_print(struct page *page, enum tone tone,
                                                      const char *format, ...);

/* Moves to the column, or one space on if the line is already there. */
void page_tab(struct page *page, size_t column);

/* Starts a line at `margin`, whose wrapped rest starts at `indent`. */
void page_begin_line(struct page *page, size_t margin, size_t indent);
void page_end_line(struct page *page);

/* Prints as page_print does, and ends the line. */
#define page_line(page, ...) (page_print(page, __VA_ARGS__), page_end_line(page))

/* Returns how many columns the text would take. */
size_t page_measure(const struct page *page, const char *text);

/* Prints the text so far and frees it. The page can be used again. */
void page_flush(struct page *page);
