/* Finds the messages and the bits that a device sends and that no signal of ours reads. */
#include "tools/lib/doctor/checks.h"

/* Returns the bits of one byte that a signal reads. Trying each of them serves any byte order. */
static unsigned bits_read(const struct signal *signal, size_t byte)
{
    uint8_t data[CAN_MAX_DLEN] = {signal->indexed ? signal->index : 0};
    struct message message = {.pgn = signal->pgn, .size = sizeof data, .data = data};
    uint32_t plain = 0;
    unsigned bits = 0;

    if (!signal_extract(signal, &message, &plain))
        return 0;
    for (unsigned bit = 1; bit <= 0x80; bit <<= 1) {
        uint32_t raw = 0;

        data[byte] ^= (uint8_t)bit;
        if (!signal_extract(signal, &message, &raw) || raw != plain)
            bits |= bit;
        data[byte] ^= (uint8_t)bit;
    }
    return bits;
}

/* Makers fill what they do not use with ones or with zeros, so only a mixture means something. */
static unsigned unknown_bits(const struct device *device, const struct heard_message *message,
                             size_t byte)
{
    unsigned spare = 0xFF;

    for (size_t i = 0; i < device->value_count; i++)
        if (message_holds(message, device->values[i].signal))
            spare &= ~bits_read(device->values[i].signal, byte);
    return (message->ones[byte] & spare) && (message->zeros[byte] & spare) ? spare : 0;
}

static void advise_on_unknown(struct remark *remark)
{
    remark_advise(remark,
                  "Our manual does not say what that means: please " SEND_BUNDLE
                  ". If you know, add a signal under devices.%s.signals.",
                  remark->device);
}

static void check_bits(const struct heard_device *heard, const struct heard_message *message)
{
    char list[300] = "";

    for (size_t byte = 0; byte < CAN_MAX_DLEN; byte++) {
        unsigned bits = unknown_bits(heard->device, message, byte);

        if (bits)
            text_append(list, sizeof list, "%sbyte %zu", *list ? ", " : "", byte);
        if (bits && bits != 0xFF)
            text_append(list, sizeof list, " (mask 0x%02X)", bits & message->ones[byte]);
    }
    if (*list)
        advise_on_unknown(departure_of(heard, "unknown_bits",
                                       "PGN %s has data in bits that we do not know: %s",
                                       message_text(message).text, list));
}

/* The daemon has an alarm for such bits where they lie among a device's own flags. */
static void check_daemons_bits(const struct heard_device *heard,
                               const struct heard_message *message)
{
    const struct device *device = heard->device;

    for (size_t i = 0; i < device->value_count; i++) {
        const struct value *value = &device->values[i];

        if (value->signal->named_bits && value->signal->pgn == message->signal->pgn &&
            heard->values[i].reading.number != 0)
            advise_on_unknown(
                departure_of(heard, "unknown_bits",
                             "PGN %s has data in bits that we do not know: the daemon has %s on",
                             message_text(message).text, value->name));
    }
}

static void check_pgns(const struct heard_device *heard)
{
    char list[500] = "";
    bool has_faults = false;

    for (size_t i = 0; i < heard->unknown_count; i++) {
        text_append(list, sizeof list, "%s%s", i ? ", " : "",
                    pgn_text(heard->unknown[i].pgn, heard->unknown[i].index).text);
        has_faults |= heard->unknown[i].pgn == PGN_DM1;
    }
    if (!*list)
        return;
    struct remark *remark =
        departure_of(heard, "unknown_pgn", "%s sends what we do not know: PGN %s%s", heard->name,
                     list, heard->unknown_count == UNKNOWN_MESSAGES_MAX ? " and perhaps more" : "");
    advise_on_unknown(remark);
    if (has_faults)
        remark_advise(
            remark,
            " PGN 65226 holds trouble codes, which are read once devices.%s.faults has an entry.",
            heard->name);
}

void check_unknown(const struct heard_device *heard)
{
    check_pgns(heard);
    for (size_t i = 0; i < heard->message_count; i++) {
        const struct heard_message *message = &heard->messages[i];

        if (message->count == 0)
            check_daemons_bits(heard, message);
        else if (device_route(heard->device, message->signal->pgn)->native)
            check_bits(heard, message);
    }
}
