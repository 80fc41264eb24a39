/* Draws one value of a sparkline. */
#pragma once

#include "tools/common/page.h"

/* Returns the character that shows where the value lies between `least` and `greatest`. */
const char *sparkline_bar(const struct page *page, double least, double greatest, double value);
