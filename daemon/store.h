/* Keeps the `written` values in the state folder; the format is in lib/state/written.h. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/base/usec.h"

struct daemon;

struct store {
    char folder[1025];
    struct buffer text; /* the file as it is meant to be */
    usec retry_at;      /* NEVER unless saving has failed */
    char failure[1200]; /* then, why */
};

void store_load(struct daemon *daemon);
/* Gives the table the values that the store has for it. */
void store_apply(struct daemon *daemon);
/* Saves what has changed. */
void store_settle(struct daemon *daemon);
void store_close(struct store *store);
