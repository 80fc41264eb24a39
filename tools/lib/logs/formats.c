/* Reads identifiers and data bytes for the parsers of every format. */
#include "tools/lib/logs/formats.h"

enum line_kind parsed_identify(struct parsed_line *parsed, uint32_t identifier, bool extended)
{
    if ((identifier & ~CAN_EFF_MASK) == CAN_ERR_FLAG)
        return LINE_ERROR;
    /* Some programs print the kernel's flag for a 29-bit identifier as a part of it. */
    if (extended)
        identifier &= ~CAN_EFF_FLAG;
    if (identifier > (extended ? CAN_EFF_MASK : CAN_SFF_MASK))
        return LINE_UNREADABLE;
    parsed->frame.can_id = identifier | CAN_EFF_FLAG;
    return extended ? LINE_FRAME : LINE_STANDARD;
}

bool parsed_read_bytes(struct parsed_line *parsed, const char **at, uint32_t count, unsigned base)
{
    if (count > CAN_MAX_DLEN)
        return false;
    for (uint32_t i = 0; i < count; i++) {
        struct token token = token_next(at);
        uint32_t byte = 0;

        if (!token_number(token, base, &byte) || byte > UINT8_MAX ||
            (base == 16 && token.length != 2))
            return false;
        parsed->frame.data[i] = (uint8_t)byte;
        parsed->open_ended = base == 10 && token.length < 3 && **at == '\0';
    }
    parsed->frame.can_dlc = (uint8_t)count;
    return true;
}
