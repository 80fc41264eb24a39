#include "tools/sim/outbox.h"

#include <assert.h>
#include <string.h>

enum { RTS = 16, CTS = 17, END_OF_MESSAGE = 19, BAM = 32, ABORT = 255 };
enum { REASON_TIMEOUT = 3, PACKET_SIZE = 7 };

#define BAM_GAP MILLISECONDS(50)
#define PACKET_GAP MILLISECONDS(2)
#define T3 MILLISECONDS(1250)
#define T4 MILLISECONDS(1050)

void letter_add_text(struct letter *letter, const char *text)
{
    assert(letter->size + strlen(text) <= sizeof letter->data);
    while (*text)
        letter->data[letter->size++] = (uint8_t)*text++;
}

void outbox_put(struct outbox *outbox, const struct letter *letter)
{
    if (outbox->count < OUTBOX_LETTERS)
        outbox->letters[outbox->count++] = *letter;
}

static void finish(struct outbox *outbox)
{
    memmove(outbox->letters, outbox->letters + 1, --outbox->count * sizeof *outbox->letters);
    outbox->next = 0;
}

static unsigned packet_count(const struct letter *letter)
{
    return (letter->size + PACKET_SIZE - 1U) / PACKET_SIZE;
}

static struct can_frame control_frame(const struct letter *letter, uint8_t priority, uint8_t kind)
{
    struct can_frame frame = frame_new(priority, PGN_TRANSPORT_CONTROL, letter->destination);

    frame.data[0] = kind;
    field_put(frame.data, 5, 0, 24, letter->pgn);
    return frame;
}

static void send_whole(struct outbox *outbox, const struct unit *unit)
{
    struct can_frame frame = broadcast_new(outbox->letters->pgn);

    memcpy(frame.data, outbox->letters->data, outbox->letters->size);
    unit_send(unit, frame);
    finish(outbox);
}

static void announce(struct outbox *outbox, const struct unit *unit, usec now)
{
    const struct letter *letter = outbox->letters;
    bool to_all = letter->destination == ADDRESS_GLOBAL;
    struct can_frame frame = to_all ? control_frame(letter, outbox->bam_priority, BAM)
                                    : control_frame(letter, PRIORITY_TRANSPORT, RTS);

    field_put(frame.data, 1, 0, 16, letter->size);
    frame.data[3] = (uint8_t)packet_count(letter);
    unit_send(unit, frame);
    outbox->next = 1;
    outbox->allowed = to_all ? packet_count(letter) : 0;
    outbox->due = now + (to_all ? BAM_GAP : T3);
}

static void send_packet(struct outbox *outbox, const struct unit *unit, usec now)
{
    const struct letter *letter = outbox->letters;
    struct can_frame frame = frame_new(PRIORITY_TRANSPORT, PGN_TRANSPORT_DATA, letter->destination);
    size_t start = (outbox->next - 1) * PACKET_SIZE;
    size_t left = letter->size - start;

    frame.data[0] = (uint8_t)outbox->next++;
    memcpy(frame.data + 1, letter->data + start, left < PACKET_SIZE ? left : PACKET_SIZE);
    unit_send(unit, frame);
    if (letter->destination != ADDRESS_GLOBAL)
        outbox->due = now + (outbox->next > outbox->allowed ? T3 : PACKET_GAP);
    else if (outbox->next > outbox->allowed)
        finish(outbox);
    else
        outbox->due = now + BAM_GAP;
}

static void give_up(struct outbox *outbox, const struct unit *unit)
{
    struct can_frame frame = control_frame(outbox->letters, PRIORITY_TRANSPORT, ABORT);

    frame.data[1] = REASON_TIMEOUT;
    unit_send(unit, frame);
    finish(outbox);
}

usec outbox_step(struct outbox *outbox, const struct unit *unit, usec now)
{
    while (outbox->count > 0) {
        if (outbox->letters->size <= CAN_MAX_DLEN)
            send_whole(outbox, unit);
        else if (outbox->next == 0)
            announce(outbox, unit, now);
        else if (now < outbox->due)
            return outbox->due;
        else if (outbox->next <= outbox->allowed)
            send_packet(outbox, unit, now);
        else
            give_up(outbox, unit);
    }
    return NEVER;
}

static void take_cts(struct outbox *outbox, unsigned count, unsigned first, usec now)
{
    unsigned total = packet_count(outbox->letters);

    if (count == 0) {
        outbox->allowed = 0;
        outbox->due = now + T4;
    } else if (first >= 1 && first <= total) {
        outbox->next = first;
        outbox->allowed = first + count - 1 < total ? first + count - 1 : total;
        outbox->due = now + PACKET_GAP;
    }
}

bool outbox_hear(struct outbox *outbox, const struct message *message, usec now)
{
    if (message->pgn != PGN_TRANSPORT_CONTROL || message->size != CAN_MAX_DLEN ||
        outbox->next == 0 || message->source != outbox->letters->destination ||
        message->destination == ADDRESS_GLOBAL ||
        field_get(message->data, 5, 0, 24) != outbox->letters->pgn)
        return false;
    if (message->data[0] == CTS)
        take_cts(outbox, message->data[1], message->data[2], now);
    else if (message->data[0] == END_OF_MESSAGE || message->data[0] == ABORT)
        finish(outbox);
    return true;
}
