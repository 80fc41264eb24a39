/* Decides what a DBC signal's labels mean. A file uses them both for the states of an enum and for
 * the few values of a number that are no reading. `signal` has its place, scale and range. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/model/signal.h"
#include "tools/lib/dbc/sources.h"

enum kind value_labels_kind(const struct dbc_signal *from, const struct signal *signal);

/* Adds the key `labels` of an enum. */
void value_labels_add(struct buffer *out, const struct dbc_signal *from,
                      const struct signal *signal);

/* Takes the labelled codes off the ends of a number's range, unless they plainly are readings. */
void value_labels_narrow(const struct dbc_signal *from, struct signal *signal);

/* Notes what became of each label that the configuration lacks, after the signal's name `about`.
 * `signal` has its kind and its final range. */
void value_labels_explain(const struct import *import, const char *about,
                          const struct dbc_signal *from, const struct signal *signal);
