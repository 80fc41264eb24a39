/* Implements the receiving side of the transport protocol of J1939-21. */
#include "lib/j1939/transport.h"

enum {
    CONTROL_RTS = 16,
    CONTROL_CTS = 17,
    CONTROL_END = 19,
    CONTROL_BAM = 32,
    CONTROL_ABORT = 255
};

#define PACKET_SIZE 7
#define BETWEEN_PACKETS MILLISECONDS(750) /* T1 */
#define AFTER_CONTROL MILLISECONDS(1250)  /* T2 and T3, which also cover T4 */
#define REPEAT_WITHIN MILLISECONDS(20)
#define PADDING 0xFF
#define ABORT_OTHER 250

static const struct transport_result nothing;

static uint32_t control_pgn(const struct message *message)
{
    return field_get(message->data, 5, 0, 24);
}

static struct transport_result control(uint8_t to, uint8_t kind, uint32_t pgn)
{
    struct transport_result result = {
        .answer = true, .frame = frame_new(PRIORITY_TRANSPORT, PGN_TRANSPORT_CONTROL, to)};

    result.frame.data[0] = kind;
    field_put(result.frame.data, 5, 0, 24, pgn);
    return result;
}

static struct transport_result abort_with(uint8_t to, uint32_t pgn, uint8_t reason)
{
    struct transport_result result = control(to, CONTROL_ABORT, pgn);

    result.frame.data[1] = reason;
    return result;
}

static struct transport_result clear_to_send(struct session *session, usec now)
{
    struct transport_result result = control(session->source, CONTROL_CTS, session->pgn);
    unsigned left = session->packets - session->received;
    unsigned count = left < session->window ? left : session->window;

    result.frame.data[1] = (uint8_t)count;
    result.frame.data[2] = (uint8_t)(session->received + 1);
    session->window_end = session->received + count;
    session->expires = now + AFTER_CONTROL;
    return result;
}

static void tell(const struct transport *transport, enum transfer_fault fault, uint64_t line)
{
    if (transport->replay)
        transport->replay->broke(transport->replay->context, fault, line);
}

static uint64_t present_line(const struct transport *transport)
{
    return transport->replay ? transport->replay->line : 0;
}

static void give_up(struct transport *transport, struct session *session, enum transfer_fault fault)
{
    if (session->open)
        tell(transport, fault, session->line);
    session->open = false;
}

static bool is_live(const struct transport *transport, const struct session *session, usec now)
{
    return session->open &&
           now - (transport->replay ? transport->replay->time_step : 0) <= session->expires;
}

/* On a live bus, a late transfer to us stays open until transport_expire has aborted it. */
static void give_up_late(struct transport *transport, usec now)
{
    for (size_t i = 0; transport->replay && i < SESSION_COUNT; i++)
        if (!is_live(transport, &transport->sessions[i], now))
            give_up(transport, &transport->sessions[i], TRANSFER_LATE);
}

static struct session *find(struct transport *transport, uint8_t destination, usec now)
{
    give_up_late(transport, now);
    for (size_t i = 0; i < SESSION_COUNT; i++)
        if (is_live(transport, &transport->sessions[i], now) &&
            transport->sessions[i].destination == destination)
            return &transport->sessions[i];
    return NULL;
}

static struct session *vacancy(struct transport *transport, uint8_t destination, bool ours,
                               usec now)
{
    if (destination == ADDRESS_GLOBAL || ours)
        return &transport->sessions[ours ? SESSION_OURS : SESSION_BROADCAST];
    for (size_t i = SESSION_OVERHEARD; i < SESSION_COUNT; i++)
        if (!is_live(transport, &transport->sessions[i], now))
            return &transport->sessions[i];
    return NULL;
}

/* Checks an announcement. One to others may be for a message that would have fitted in one frame.
 * One that counts a packet too many contradicts itself, and is accepted only from a log. */
static bool is_sound(const struct transport *transport, const struct message *message, bool ours)
{
    size_t size = field_get(message->data, 1, 0, 16);
    size_t needed = (size + PACKET_SIZE - 1) / PACKET_SIZE;

    return (message->destination == ADDRESS_GLOBAL) == (message->data[0] == CONTROL_BAM) &&
           size > (ours ? CAN_MAX_DLEN : 0) && control_pgn(message) <= PGN_MAX &&
           (message->data[3] == needed || (transport->replay && message->data[3] == needed + 1));
}

/* Takes a BAM or an RTS. Even a bad one ends the earlier transfer, since the next packets belong to
 * it. */
static struct transport_result begin(struct transport *transport, const struct message *message,
                                     bool ours, usec now)
{
    struct session *session = find(transport, message->destination, now);
    size_t size = field_get(message->data, 1, 0, 16);
    uint32_t pgn = control_pgn(message);
    bool broadcast = message->destination == ADDRESS_GLOBAL;

    if (session && ours && session->pgn != pgn)
        return abort_with(message->source, pgn, ABORT_BUSY);
    /* Nothing is lost when a controller repeats the announcement. */
    if (session && session->received == 0 && session->pgn == pgn &&
        now - session->began <= REPEAT_WITHIN)
        session->open = false;
    else if (session)
        give_up(transport, session, TRANSFER_SUPERSEDED);
    transport->first_packet_due = true;
    if (!is_sound(transport, message, ours)) {
        tell(transport, TRANSFER_BAD_ANNOUNCEMENT, present_line(transport));
        return ours ? transport_refuse(message, ABORT_OTHER) : nothing;
    }
    session = vacancy(transport, message->destination, ours, now);
    if (!session) {
        tell(transport, TRANSFER_NO_ROOM, present_line(transport));
        return nothing;
    }
    session->open = true;
    session->counts_from_0 = false;
    session->began = now;
    session->line = present_line(transport);
    session->source = message->source;
    session->destination = message->destination;
    session->pgn = pgn;
    session->size = size;
    session->packets = message->data[3];
    session->received = 0;
    session->window = message->data[4] ? message->data[4] : 1;
    session->expires = now + (broadcast ? BETWEEN_PACKETS : AFTER_CONTROL);
    return ours ? clear_to_send(session, now) : nothing;
}

static struct transport_result finish(struct session *session, bool ours)
{
    struct transport_result result = nothing;

    if (ours) {
        result = control(session->source, CONTROL_END, session->pgn);
        field_put(result.frame.data, 1, 0, 16, (uint32_t)session->size);
        result.frame.data[3] = (uint8_t)session->packets;
    }
    session->open = false;
    result.complete = true;
    result.message = (struct message){.pgn = session->pgn,
                                      .source = session->source,
                                      .destination = session->destination,
                                      .size = session->size,
                                      .data = session->data};
    return result;
}

/* Where a packet too many was announced, the size may be what is wrong. It is believed only if
 * padding follows the message: at least two bytes, as one may be data. */
static bool padding_confirms_size(const struct message *packet, size_t used)
{
    for (size_t i = 1 + used; i < packet->size; i++)
        if (packet->data[i] != PADDING)
            return false;
    return packet->size >= 1 + used + 2;
}

static struct transport_result take_packet(struct transport *transport, struct session *session,
                                           const struct message *message, bool ours, usec now)
{
    unsigned number = message->size > 0 ? message->data[0] : 0;
    bool known = number >= 1 && number <= session->packets;
    size_t start = known ? (number - 1) * PACKET_SIZE : 0;
    size_t left = start < session->size ? session->size - start : 0;
    size_t size = left < PACKET_SIZE ? left : PACKET_SIZE;
    bool whole = known && message->size > size;
    bool has_spare = session->packets * PACKET_SIZE >= session->size + PACKET_SIZE;

    /* A controller repeats a frame when only it saw an error at the end of it. */
    if (whole && number == session->received &&
        memcmp(session->data + start, message->data + 1, size) == 0)
        return nothing;
    if (!whole || number != session->received + 1) {
        give_up(transport, session,
                number == session->received + 1 ? TRANSFER_SHORT_PACKET : TRANSFER_OUT_OF_ORDER);
        return ours ? abort_with(session->source, session->pgn, ABORT_BAD_SEQUENCE) : nothing;
    }
    memcpy(session->data + start, message->data + 1, size);
    bool last = ++session->received == session->packets;
    if (has_spare ? padding_confirms_size(message, size) : last)
        return finish(session, ours);
    if (last || (has_spare && size + 2 <= PACKET_SIZE && message->size == CAN_MAX_DLEN)) {
        give_up(transport, session, TRANSFER_BAD_ANNOUNCEMENT);
        return nothing;
    }
    if (ours && session->received == session->window_end)
        return clear_to_send(session, now);
    /* We may not see where an overheard transfer waits for its next CTS. */
    bool overheard = !ours && session->destination != ADDRESS_GLOBAL;
    session->expires = now + (overheard ? AFTER_CONTROL : BETWEEN_PACKETS);
    return nothing;
}

struct transport_result transport_receive(struct transport *transport,
                                          const struct message *message, uint8_t self, usec now)
{
    struct session *session = find(transport, message->destination, now);
    bool to_us = self != ADDRESS_NULL && message->destination == self;

    if (message->pgn == PGN_TRANSPORT_DATA) {
        bool first = message->size > 0 && message->data[0] == 1;

        if (!session && first && !transport->first_packet_due)
            tell(transport, TRANSFER_UNANNOUNCED, present_line(transport));
        transport->first_packet_due = first;
        return session ? take_packet(transport, session, message,
                                     to_us && session == &transport->sessions[SESSION_OURS], now)
                       : nothing;
    }
    if (message->size < CAN_MAX_DLEN)
        return nothing;
    if (transport_announces(message) != UINT32_MAX)
        return begin(transport, message, to_us, now);
    if (message->data[0] == CONTROL_ABORT && session && session->pgn == control_pgn(message))
        give_up(transport, session, TRANSFER_ABORTED);
    return nothing;
}

void transport_overhear(struct transport *transport, const struct message *message, usec now)
{
    struct session *session = find(transport, message->source, now);

    if (!session || session < &transport->sessions[SESSION_OVERHEARD] ||
        message->size < CAN_MAX_DLEN || session->pgn != control_pgn(message))
        return;
    if (message->data[0] == CONTROL_ABORT)
        give_up(transport, session, TRANSFER_ABORTED);
    if (message->data[0] != CONTROL_CTS)
        return;
    session->expires = now + AFTER_CONTROL;
    if (message->data[1] == 0)
        return;
    /* There is no packet 0, so a receiver that begins by asking for it counts from 0. */
    session->counts_from_0 |= message->data[2] == 0 && session->received == 0;
    unsigned next = message->data[2] + (session->counts_from_0 ? 1U : 0U);
    /* The receiver asks for packets again. */
    if (next > 0 && next <= session->received)
        session->received = next - 1;
}

usec transport_deadline(const struct transport *transport)
{
    const struct session *session = &transport->sessions[SESSION_OURS];

    return session->open ? session->expires + 1 : NEVER;
}

struct transport_result transport_expire(struct transport *transport, usec now)
{
    struct session *session = &transport->sessions[SESSION_OURS];

    if (now < transport_deadline(transport))
        return nothing;
    session->open = false;
    return abort_with(session->source, session->pgn, ABORT_TIMEOUT);
}

uint32_t transport_announces(const struct message *message)
{
    bool begins = message->pgn == PGN_TRANSPORT_CONTROL && message->size == CAN_MAX_DLEN &&
                  (message->data[0] == CONTROL_BAM || message->data[0] == CONTROL_RTS);

    return begins ? control_pgn(message) : UINT32_MAX;
}

struct transport_result transport_refuse(const struct message *message, uint8_t reason)
{
    if (message->size < CAN_MAX_DLEN || message->data[0] != CONTROL_RTS)
        return nothing;
    return abort_with(message->source, control_pgn(message), reason);
}

void transport_reset(struct transport *transport)
{
    for (size_t i = 0; i < SESSION_COUNT; i++)
        give_up(transport, &transport->sessions[i], TRANSFER_LATE);
}

void transport_end_replay(struct transport *transport, usec now)
{
    give_up_late(transport, now);
    for (size_t i = 0; i < SESSION_COUNT; i++)
        give_up(transport, &transport->sessions[i], TRANSFER_LOG_ENDED);
}
