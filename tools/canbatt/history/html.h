/* Holds the style of a history's page, and prints text into it. */
#pragma once

extern const char html_style[];

/* Prints text so that it stays text, in an element or in a quoted attribute. */
void html_text(const char *text);
/* Prints it between two pieces of markup, or nothing at all if it is empty. */
void html_element(const char *open, const char *text, const char *close);
