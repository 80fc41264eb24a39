/* Defines J1939 messages, and the CAN frames that carry them. */
#pragma once

#include <endian.h>
#include <linux/can.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum {
    PGN_ACKNOWLEDGMENT = 59392,
    PGN_REQUEST = 59904,
    PGN_TRANSPORT_DATA = 60160,
    PGN_TRANSPORT_CONTROL = 60416,
    PGN_ADDRESS_CLAIM = 60928,
    PGN_DM1 = 65226,
    PGN_DM2 = 65227,
    PGN_DM3 = 65228,
    PGN_DM11 = 65235,
    PGN_SOFTWARE_ID = 65242,
    PGN_COMPONENT_ID = 65259,
    PGN_MAX = 0x3FFFF,
};

enum {
    ADDRESS_VEHICLE_CONTROLLER = 216,
    ADDRESS_MAX = 253,
    ADDRESS_NULL = 254,
    ADDRESS_GLOBAL = 255
};
enum { PRIORITY_DEFAULT = 6, PRIORITY_TRANSPORT = 7 };
enum { ACK_POSITIVE, ACK_NEGATIVE, ACK_DENIED, ACK_BUSY };

#define MESSAGE_SIZE_MAX 1785

struct message {
    uint32_t pgn; /* with both data-page bits */
    uint8_t source;
    uint8_t destination; /* ADDRESS_GLOBAL for a broadcast */
    size_t size;
    const uint8_t *data; /* borrowed from the frame or the transport session */
};

static inline bool pgn_has_destination(uint32_t pgn)
{
    return (pgn & 0xFF00) < 0xF000;
}

/* A Request for DM3 or DM11 is the command to clear faults, so neither may be polled. */
static inline bool pgn_clears_faults(uint32_t pgn)
{
    return pgn == PGN_DM3 || pgn == PGN_DM11;
}

/* False for what is not J1939: an 11-bit, remote or error frame, or more than 8 bytes. */
static inline bool message_from_frame(struct message *message, const struct can_frame *frame)
{
    uint32_t pgn = frame->can_id >> 8 & PGN_MAX;
    bool addressed = pgn_has_destination(pgn);

    *message = (struct message){
        .pgn = addressed ? pgn & ~0xFFU : pgn,
        .source = (uint8_t)frame->can_id,
        .destination = addressed ? (uint8_t)pgn : ADDRESS_GLOBAL,
        .size = frame->can_dlc,
        .data = frame->data,
    };
    return (frame->can_id & (CAN_EFF_FLAG | CAN_RTR_FLAG | CAN_ERR_FLAG)) == CAN_EFF_FLAG &&
           frame->can_dlc <= CAN_MAX_DLEN;
}

/* Eight bytes of 0xFF, from ADDRESS_NULL until frame_set_source. */
struct can_frame frame_new(uint8_t priority, uint32_t pgn, uint8_t destination);
struct can_frame frame_request(uint32_t pgn, uint8_t destination);
void frame_set_source(struct can_frame *frame, uint8_t source);
bool frame_equal(const struct can_frame *a, const struct can_frame *b);

/* For printf arguments: the frame as cansend takes it. */
struct frame_text {
    char text[26];
};
struct frame_text frame_text(const struct can_frame *frame);

/* Little-endian fields of 1 to 32 bits, `bit` being 0-7. The caller has checked the size. */
static inline uint32_t field_get(const uint8_t *data, unsigned byte, unsigned bit, unsigned bits)
{
    uint64_t word = 0;

    for (unsigned i = 0; i * 8 < bit + bits; i++)
        word |= (uint64_t)data[byte + i] << (i * 8);
    return (uint32_t)(word >> bit & ((UINT64_C(1) << bits) - 1));
}

/* All eight bytes of a frame, as one little-endian number. */
static inline uint64_t word_get(const uint8_t data[8])
{
    uint64_t word = 0;

    memcpy(&word, data, sizeof word);
    return le64toh(word);
}

/* A big-endian field takes the same bytes, the first being the most significant. `bit` is where its
 * lowest bit lies in the last of them. */
uint32_t field_get_big(const uint8_t *data, unsigned byte, unsigned bit, unsigned bits);
void field_put(uint8_t *data, unsigned byte, unsigned bit, unsigned bits, uint32_t value);

/* The highest raw value that J1939 leaves for data in a field of this width. */
uint32_t field_valid_max(unsigned bits);

/* The PGN that a Request asks for; above PGN_MAX if the message is no Request. */
static inline uint32_t message_requests(const struct message *message)
{
    return message->pgn == PGN_REQUEST && message->size >= 3 ? field_get(message->data, 0, 0, 24)
                                                             : UINT32_MAX;
}

/* The 64-bit NAME of an address claim. */
static inline uint64_t name_from_claim(const uint8_t data[8])
{
    return word_get(data);
}

static inline unsigned name_manufacturer(uint64_t name)
{
    return name >> 21 & 0x7FF;
}

static inline unsigned name_function(uint64_t name)
{
    return name >> 40 & 0xFF;
}
