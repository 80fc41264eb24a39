/* Sends queued messages in turn: as one frame, by BAM, or by RTS/CTS. A zeroed one is empty. */
#pragma once

#include "tools/sim/unit.h"

#define SIM_MESSAGE_SIZE_MAX 64
#define SIM_QUEUE_LENGTH 8

struct sim_message {
    uint32_t pgn;
    uint8_t destination;
    uint8_t size;
    uint8_t data[SIM_MESSAGE_SIZE_MAX];
};

struct sim_transport {
    struct sim_message queue[SIM_QUEUE_LENGTH];
    size_t count;
    usec due;         /* of the next packet, or of giving up on the receiver */
    unsigned next;    /* the first message's next packet, from 1; 0 before its BAM or RTS */
    unsigned allowed; /* the last packet that may go now */
    uint8_t bam_priority;
};

/* Queues a message. If too many are waiting it drops this one, as a busy ECU does. */
void sim_transport_send(struct sim_transport *transport, struct sim_message outgoing);

void sim_transport_step(struct sim_transport *transport, struct unit *unit, usec now);

/* Takes the receiver's side of RTS/CTS. Returns false for any other message. */
bool sim_transport_hear(struct sim_transport *transport, const struct message *message, usec now);

struct sim_message sim_text_message(uint32_t pgn, const char *text);
