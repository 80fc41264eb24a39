/* Recognises J1939's own electrical signals, for which discover offers the type j1939-power. */
#pragma once

#include "lib/model/codec.h"

/* Returns a bit for each of that type's signals of which the message holds a valid value. */
uint32_t standard_signals_in(const struct message *message);

bool standard_signals_have(uint32_t heard, const char *name);

/* Returns the type to offer for a node that has sent the signals in `heard`, which may be none, and
 * appends their names to `evidence`. */
const struct codec *standard_signals_offer(uint32_t heard, char *evidence, size_t size);
