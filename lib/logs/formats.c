#include "lib/logs/formats.h"

enum line_kind entry_identify(struct entry *entry, uint32_t identifier, bool extended)
{
    if ((identifier & ~CAN_EFF_MASK) == CAN_ERR_FLAG)
        return LINE_ERROR;
    if (identifier > (extended ? CAN_EFF_MASK : CAN_SFF_MASK))
        return LINE_UNREADABLE;
    entry->frame.can_id = identifier | CAN_EFF_FLAG;
    return extended ? LINE_FRAME : LINE_STANDARD;
}

bool entry_read_bytes(struct entry *entry, const char **at, uint32_t count, unsigned base)
{
    if (count > CAN_MAX_DLEN)
        return false;
    for (uint32_t i = 0; i < count; i++) {
        struct word word = word_next(at);
        uint32_t byte = 0;

        if (!word_number(word, base, &byte) || byte > UINT8_MAX || (base == 16 && word.length != 2))
            return false;
        entry->frame.data[i] = (uint8_t)byte;
        entry->open_ended = base == 10 && word.length < 3 && **at == '\0';
    }
    entry->frame.can_dlc = (uint8_t)count;
    return true;
}
