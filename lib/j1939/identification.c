/* Splits identification messages into their fields, and cleans the text. */
#include "lib/j1939/identification.h"

#include "lib/base/text.h"

static bool is_padding(uint8_t byte)
{
    return byte == 0 || byte == ' ' || byte == 0xFF;
}

/* Reads from *at up to the next '*' or the end, and steps over it. */
static void take_field(const struct message *message, size_t *at, char out[IDENTITY_TEXT_SIZE])
{
    const uint8_t *start = message->data + *at;
    const uint8_t *star = memchr(start, '*', message->size - *at);
    const uint8_t *end = star ? star : message->data + message->size;

    *at = (size_t)(end - message->data) + 1;
    while (start < end && is_padding(*start))
        start++;
    while (start < end && is_padding(end[-1]))
        end--;
    text_clean(out, IDENTITY_TEXT_SIZE, (const char *)start, (size_t)(end - start));
}

bool identity_component(const struct message *message, unsigned field, char out[IDENTITY_TEXT_SIZE])
{
    size_t at = 0;

    for (unsigned i = 0; i <= field; i++) {
        if (at >= message->size)
            return false;
        take_field(message, &at, out);
    }
    return *out || at <= message->size;
}

/* Byte 0 should count the fields, but some ECUs leave it out and start with the text. */
static bool starts_with_count(const struct message *message, bool counts_in_ascii)
{
    uint8_t first = message->data[0];
    size_t fields = 0;

    for (size_t at = 1; at < message->size; at++)
        fields += message->data[at] == '*';
    if (counts_in_ascii && first == '1')
        return message->size == 1 || message->data[1] != '.';
    return first < ' ' || first > '~' || first == fields;
}

bool identity_software(const struct message *message, bool counts_in_ascii,
                       char out[IDENTITY_TEXT_SIZE])
{
    char joined[2 * IDENTITY_TEXT_SIZE] = "";
    size_t at = message->size > 0 && starts_with_count(message, counts_in_ascii);

    while (at < message->size) {
        char field[IDENTITY_TEXT_SIZE];

        take_field(message, &at, field);
        if (*field)
            text_append(joined, sizeof joined, "%s%s", *joined ? ", " : "", field);
    }
    text_clean(out, IDENTITY_TEXT_SIZE, joined, strlen(joined));
    return *out;
}
