/* Plays the sender's side of the J1939 transport protocol. */
#include "tools/sim/sim_transport.h"

#include <assert.h>

enum { RTS = 16, CTS = 17, END_OF_MESSAGE = 19, BAM = 32, ABORT = 255 };
enum { REASON_TIMEOUT = 3, PACKET_SIZE = 7 };

#define BAM_GAP MILLISECONDS(50)
#define PACKET_GAP MILLISECONDS(2)
#define T3 MILLISECONDS(1250)
#define T4 MILLISECONDS(1050)

struct sim_message sim_text_message(uint32_t pgn, const char *text)
{
    struct sim_message outgoing = {.pgn = pgn, .destination = ADDRESS_GLOBAL};

    assert(strlen(text) <= sizeof outgoing.data);
    while (*text)
        outgoing.data[outgoing.size++] = (uint8_t)*text++;
    return outgoing;
}

void sim_transport_send(struct sim_transport *transport, struct sim_message outgoing)
{
    if (transport->count < SIM_QUEUE_LENGTH)
        transport->queue[transport->count++] = outgoing;
}

static void finish(struct sim_transport *transport)
{
    memmove(transport->queue, transport->queue + 1, --transport->count * sizeof *transport->queue);
    transport->next = 0;
}

static unsigned packet_count(const struct sim_message *outgoing)
{
    return (outgoing->size + PACKET_SIZE - 1U) / PACKET_SIZE;
}

static struct can_frame control_frame(const struct sim_message *outgoing, uint8_t priority,
                                      uint8_t kind)
{
    struct can_frame frame = frame_new(priority, PGN_TRANSPORT_CONTROL, outgoing->destination);

    frame.data[0] = kind;
    field_put(frame.data, 5, 0, 24, outgoing->pgn);
    return frame;
}

static void send_whole(struct sim_transport *transport, const struct unit *unit)
{
    struct can_frame frame = broadcast_new(transport->queue->pgn);

    memcpy(frame.data, transport->queue->data, transport->queue->size);
    unit_send(unit, frame);
    finish(transport);
}

static void announce(struct sim_transport *transport, const struct unit *unit, usec now)
{
    const struct sim_message *outgoing = transport->queue;
    bool to_all = outgoing->destination == ADDRESS_GLOBAL;
    struct can_frame frame = to_all ? control_frame(outgoing, transport->bam_priority, BAM)
                                    : control_frame(outgoing, PRIORITY_TRANSPORT, RTS);

    field_put(frame.data, 1, 0, 16, outgoing->size);
    frame.data[3] = (uint8_t)packet_count(outgoing);
    unit_send(unit, frame);
    transport->next = 1;
    transport->allowed = to_all ? packet_count(outgoing) : 0;
    transport->due = now + (to_all ? BAM_GAP : T3);
}

static void send_packet(struct sim_transport *transport, const struct unit *unit, usec now)
{
    const struct sim_message *outgoing = transport->queue;
    struct can_frame frame =
        frame_new(PRIORITY_TRANSPORT, PGN_TRANSPORT_DATA, outgoing->destination);
    size_t start = (transport->next - 1) * PACKET_SIZE;
    size_t left = outgoing->size - start;

    frame.data[0] = (uint8_t)transport->next++;
    memcpy(frame.data + 1, outgoing->data + start, left < PACKET_SIZE ? left : PACKET_SIZE);
    unit_send(unit, frame);
    if (outgoing->destination != ADDRESS_GLOBAL)
        transport->due = now + (transport->next > transport->allowed ? T3 : PACKET_GAP);
    else if (transport->next > transport->allowed)
        finish(transport);
    else
        transport->due = now + BAM_GAP;
}

static void give_up(struct sim_transport *transport, const struct unit *unit)
{
    struct can_frame frame = control_frame(transport->queue, PRIORITY_TRANSPORT, ABORT);

    frame.data[1] = REASON_TIMEOUT;
    unit_send(unit, frame);
    finish(transport);
}

void sim_transport_step(struct sim_transport *transport, struct unit *unit, usec now)
{
    while (transport->count > 0) {
        if (transport->queue->size <= CAN_MAX_DLEN)
            send_whole(transport, unit);
        else if (transport->next == 0)
            announce(transport, unit, now);
        else if (now < transport->due)
            break;
        else if (transport->next <= transport->allowed)
            send_packet(transport, unit, now);
        else
            give_up(transport, unit);
    }
    unit_wake(unit, transport->count > 0 ? transport->due : NEVER);
}

static void take_cts(struct sim_transport *transport, unsigned count, unsigned first, usec now)
{
    unsigned total = packet_count(transport->queue);

    if (count == 0) {
        transport->allowed = 0;
        transport->due = now + T4;
    } else if (first >= 1 && first <= total) {
        transport->next = first;
        transport->allowed = first + count - 1 < total ? first + count - 1 : total;
        transport->due = now + PACKET_GAP;
    }
}

bool sim_transport_hear(struct sim_transport *transport, const struct message *message, usec now)
{
    if (message->pgn != PGN_TRANSPORT_CONTROL || message->size != CAN_MAX_DLEN ||
        transport->next == 0 || message->source != transport->queue->destination ||
        message->destination == ADDRESS_GLOBAL ||
        field_get(message->data, 5, 0, 24) != transport->queue->pgn)
        return false;
    if (message->data[0] == CTS)
        take_cts(transport, message->data[1], message->data[2], now);
    else if (message->data[0] == END_OF_MESSAGE || message->data[0] == ABORT)
        finish(transport);
    return true;
}
