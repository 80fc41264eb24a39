/* Judges a frame that was sent by what its device has said since. */
#pragma once

#include "lib/node/writes.h"

#define NO_ACKNOWLEDGMENT (-1)

/* OUTCOME_SENT while it is too soon to tell. A failure sets the problem. `since` is the serial of
 * the last message before the frame left. */
enum outcome proof_judge(struct step *step, uint64_t since, int acknowledgment, bool overdue,
                         struct problem *problem);

/* The frame may have changed what is sent only on change, and we have not heard. */
void proof_doubt(const struct step *step);
