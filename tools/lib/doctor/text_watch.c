/* Recognises text within one frame, and text that is spread thinly over several. */
#include "tools/lib/doctor/text_watch.h"

#include "tools/lib/doctor/redact.h"

#include <ctype.h>

/* A VIN in three or four frames puts at least this many characters into one of them. */
#define TEXT_RUN 5

static bool has_run(const struct message *message, uint8_t first_letter, uint8_t last_letter)
{
    unsigned run = 0;

    for (size_t i = 0; i < message->size && run < TEXT_RUN; i++) {
        uint8_t byte = message->data[i];

        run = isdigit(byte) || (byte >= first_letter && byte <= last_letter) ? run + 1 : 0;
    }
    return run == TEXT_RUN;
}

/* The first two bytes may number the piece, and the rest of a frame may be padding. */
static bool may_surround_text(uint8_t byte, size_t place)
{
    return (place < 2 && byte < ' ') || byte == 0 || byte == 0xFF || strchr(" *-", byte);
}

void text_watch_see(struct text_watch *watch, const struct message *message)
{
    size_t size = message->size < CAN_MAX_DLEN ? message->size : CAN_MAX_DLEN;

    watch->found |= has_run(message, 'A', 'Z') || has_run(message, 'a', 'z');
    if (watch->found || memcmp(watch->last, message->data, size) == 0)
        return;
    memcpy(watch->last, message->data, size);
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = message->data[i];

        if (!isalnum(byte) && !may_surround_text(byte, i)) {
            watch->letters = watch->digits = 0;
            return;
        }
        watch->letters += isalpha(byte) != 0;
        watch->digits += isdigit(byte) != 0;
    }
    watch->found = watch->letters > 0 && watch->digits >= VIN_DIGITS &&
                   watch->letters + watch->digits >= VIN_LENGTH;
}
