#include "tools/sim/courier.h"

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

void courier_put(struct courier *courier, const struct letter *letter)
{
    if (courier->count < COURIER_LETTERS)
        courier->letters[courier->count++] = *letter;
}

static void finish(struct courier *courier)
{
    memmove(courier->letters, courier->letters + 1, --courier->count * sizeof *courier->letters);
    courier->next = 0;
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

static void send_whole(struct courier *courier, const struct unit *unit)
{
    struct can_frame frame = broadcast_new(courier->letters->pgn);

    memcpy(frame.data, courier->letters->data, courier->letters->size);
    unit_send(unit, frame);
    finish(courier);
}

static void announce(struct courier *courier, const struct unit *unit, usec now)
{
    const struct letter *letter = courier->letters;
    bool to_all = letter->destination == ADDRESS_GLOBAL;
    struct can_frame frame = to_all ? control_frame(letter, courier->bam_priority, BAM)
                                    : control_frame(letter, PRIORITY_TRANSPORT, RTS);

    field_put(frame.data, 1, 0, 16, letter->size);
    frame.data[3] = (uint8_t)packet_count(letter);
    unit_send(unit, frame);
    courier->next = 1;
    courier->allowed = to_all ? packet_count(letter) : 0;
    courier->due = now + (to_all ? BAM_GAP : T3);
}

static void send_packet(struct courier *courier, const struct unit *unit, usec now)
{
    const struct letter *letter = courier->letters;
    struct can_frame frame = frame_new(PRIORITY_TRANSPORT, PGN_TRANSPORT_DATA, letter->destination);
    size_t start = (courier->next - 1) * PACKET_SIZE;
    size_t left = letter->size - start;

    frame.data[0] = (uint8_t)courier->next++;
    memcpy(frame.data + 1, letter->data + start, left < PACKET_SIZE ? left : PACKET_SIZE);
    unit_send(unit, frame);
    if (letter->destination != ADDRESS_GLOBAL)
        courier->due = now + (courier->next > courier->allowed ? T3 : PACKET_GAP);
    else if (courier->next > courier->allowed)
        finish(courier);
    else
        courier->due = now + BAM_GAP;
}

static void give_up(struct courier *courier, const struct unit *unit)
{
    struct can_frame frame = control_frame(courier->letters, PRIORITY_TRANSPORT, ABORT);

    frame.data[1] = REASON_TIMEOUT;
    unit_send(unit, frame);
    finish(courier);
}

usec courier_step(struct courier *courier, const struct unit *unit, usec now)
{
    while (courier->count > 0) {
        if (courier->letters->size <= CAN_MAX_DLEN)
            send_whole(courier, unit);
        else if (courier->next == 0)
            announce(courier, unit, now);
        else if (now < courier->due)
            return courier->due;
        else if (courier->next <= courier->allowed)
            send_packet(courier, unit, now);
        else
            give_up(courier, unit);
    }
    return NEVER;
}

static void take_cts(struct courier *courier, unsigned count, unsigned first, usec now)
{
    unsigned total = packet_count(courier->letters);

    if (count == 0) {
        courier->allowed = 0;
        courier->due = now + T4;
    } else if (first >= 1 && first <= total) {
        courier->next = first;
        courier->allowed = first + count - 1 < total ? first + count - 1 : total;
        courier->due = now + PACKET_GAP;
    }
}

bool courier_hear(struct courier *courier, const struct message *message, usec now)
{
    if (message->pgn != PGN_TRANSPORT_CONTROL || message->size != CAN_MAX_DLEN ||
        courier->next == 0 || message->source != courier->letters->destination ||
        message->destination == ADDRESS_GLOBAL ||
        field_get(message->data, 5, 0, 24) != courier->letters->pgn)
        return false;
    if (message->data[0] == CTS)
        take_cts(courier, message->data[1], message->data[2], now);
    else if (message->data[0] == END_OF_MESSAGE || message->data[0] == ABORT)
        finish(courier);
    return true;
}
