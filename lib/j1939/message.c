/* Builds and compares frames, and writes their fields. */
#include "lib/j1939/message.h"

struct can_frame frame_new(uint8_t priority, uint32_t pgn, uint8_t destination)
{
    struct can_frame frame = {.can_dlc = CAN_MAX_DLEN};

    if (pgn_has_destination(pgn))
        pgn |= destination;
    frame.can_id = CAN_EFF_FLAG | (uint32_t)priority << 26 | pgn << 8 | ADDRESS_NULL;
    memset(frame.data, 0xFF, sizeof frame.data);
    return frame;
}

struct can_frame frame_request(uint32_t pgn, uint8_t destination)
{
    struct can_frame frame = frame_new(PRIORITY_DEFAULT, PGN_REQUEST, destination);

    field_put(frame.data, 0, 0, 24, pgn);
    frame.can_dlc = 3;
    return frame;
}

void frame_set_source(struct can_frame *frame, uint8_t source)
{
    frame->can_id = (frame->can_id & ~0xFFU) | source;
}

bool frame_equal(const struct can_frame *a, const struct can_frame *b)
{
    return a->can_id == b->can_id && a->can_dlc == b->can_dlc &&
           memcmp(a->data, b->data, a->can_dlc) == 0;
}

static char *put_hex(char *out, uint32_t number, unsigned digits)
{
    while (digits-- > 0)
        *out++ = "0123456789ABCDEF"[number >> 4 * digits & 0xF];
    return out;
}

/* The daemon does this for each recorded frame, where printf would cost more than decoding. */
struct frame_text frame_text(const struct can_frame *frame)
{
    struct frame_text result;
    char *at = put_hex(result.text, frame->can_id & CAN_EFF_MASK, 8);

    *at++ = '#';
    for (size_t i = 0; i < frame->can_dlc && i < CAN_MAX_DLEN; i++)
        at = put_hex(at, frame->data[i], 2);
    *at = '\0';
    return result;
}

uint32_t field_get_big(const uint8_t *data, unsigned byte, unsigned bit, unsigned bits)
{
    uint64_t word = 0;

    for (unsigned i = 0; i * 8 < bit + bits; i++)
        word = word << 8 | data[byte + i];
    return (uint32_t)(word >> bit & ((UINT64_C(1) << bits) - 1));
}

void field_put(uint8_t *data, unsigned byte, unsigned bit, unsigned bits, uint32_t value)
{
    uint64_t mask = ((UINT64_C(1) << bits) - 1) << bit;
    uint64_t word = (uint64_t)value << bit & mask;

    for (; mask != 0; mask >>= 8, word >>= 8, byte++)
        data[byte] = (uint8_t)((data[byte] & ~mask) | word);
}

uint32_t field_valid_max(unsigned bits)
{
    if (bits >= 8)
        return (251U << (bits - 8)) - 1;
    return bits == 1 ? 1 : (1U << bits) - 3;
}
