/* Watches the frames of one PGN of one sender for text, which might be a VIN. */
#pragma once

#include "lib/j1939/message.h"

/* A zeroed watch has seen nothing. */
struct text_watch {
    uint8_t last[CAN_MAX_DLEN];
    unsigned letters; /* in the latest frames that held nothing but text */
    unsigned digits;
    bool found;
};

void text_watch_see(struct text_watch *watch, const struct message *message);
