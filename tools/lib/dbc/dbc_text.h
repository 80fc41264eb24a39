/* Converts the text of a DBC file to UTF-8. */
#pragma once

#include "lib/base/buffer.h"

/* Takes UTF-16, UTF-8, or else Windows-1252. Every line then ends with LF alone, and a space
 * stands for each other control character and for a no-break space. Returns false if the text seems
 * to be in another code page. */
bool dbc_text_decode(struct buffer *out, const uint8_t *data, size_t size);
