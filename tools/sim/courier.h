/* Sends messages of any length in turn: as one frame, by BAM, or by RTS/CTS. Zeroed, it is empty.
 */
#pragma once

#include "tools/sim/unit.h"

#define LETTER_SIZE_MAX 64
#define COURIER_LETTERS 8

struct letter {
    uint32_t pgn;
    uint8_t destination;
    uint8_t size;
    uint8_t data[LETTER_SIZE_MAX];
};

struct courier {
    struct letter letters[COURIER_LETTERS];
    size_t count;
    usec due;         /* of the next packet, or of giving up on the receiver */
    unsigned next;    /* packet of the first letter, from 1; 0 until that is announced */
    unsigned allowed; /* the last packet that may go now */
    uint8_t bam_priority;
};

/* With too many waiting it drops the letter, as a busy ECU does. */
void courier_put(struct courier *courier, const struct letter *letter);

/* Returns when to call again, or NEVER. */
usec courier_step(struct courier *courier, const struct unit *unit, usec now);

/* Takes the receiver's side of RTS/CTS. False if the message is not that. */
bool courier_hear(struct courier *courier, const struct message *message, usec now);

void letter_add_text(struct letter *letter, const char *text);
