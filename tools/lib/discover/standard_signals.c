/* Tries messages against the rows of the type j1939-power. */
#include "tools/lib/discover/standard_signals.h"

#include "lib/base/text.h"
#include "lib/devices/catalog.h"

#include <string.h>

#define NAMES_SHOWN 3

uint32_t standard_signals_in(const struct message *message)
{
    uint32_t heard = 0;
    uint32_t bit = 1;

    for (const struct signal *row = power_codec.groups[0].signals; row->name; row++, bit <<= 1) {
        uint32_t raw = 0;

        if (!signal_extract(row, message, &raw))
            continue;
        struct signal signal = *row;
        signal_complete(&signal);
        if (signal_read(&signal, raw).quality == QUALITY_OK)
            heard |= bit;
    }
    return heard;
}

bool standard_signals_have(uint32_t heard, const char *name)
{
    for (const struct signal *row = power_codec.groups[0].signals; row->name; row++, heard >>= 1)
        if (strcmp(row->name, name) == 0)
            return heard & 1;
    return false;
}

const struct codec *standard_signals_offer(uint32_t heard, char *evidence, size_t size)
{
    unsigned count = 0;

    for (const struct signal *row = power_codec.groups[0].signals; row->name; row++, heard >>= 1)
        if (heard & 1 && count++ < NAMES_SHOWN)
            text_append(evidence, size, "%s%s", count == 1 ? "; it sends " : ", ", row->name);
    if (count > NAMES_SHOWN)
        text_append(evidence, size, " and %u more", count - NAMES_SHOWN);
    return count > 0 ? &power_codec : &ecu_codec;
}
