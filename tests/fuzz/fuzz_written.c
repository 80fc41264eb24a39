/* The file of written values. The input is its body; the right checksum is added. */
#include "lib/state/written.h"
#include "tests/unit/harness.h"

#include <stdlib.h>

static unsigned checksum(const struct buffer *text)
{
    unsigned crc = ~0U;

    for (size_t bit = 0; bit < 8 * text->length; bit++)
        crc = crc >> 1 ^
              ((crc ^ (unsigned)(uint8_t)text->data[bit / 8] >> bit % 8) & 1 ? 0xEDB88320 : 0);
    return ~crc;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer text = {0};
    struct buffer again = {0};

    buffer_add(&text, data, size);
    buffer_printf(&text, "end %08x\n", checksum(&text));
    if (!written_check(buffer_text(&text), text.length)) {
        struct harness *harness = harness_new("devices: {v: {type: vanner80}}");

        written_apply(harness->node.table, text.data);
        written_format(&again, harness->node.table, text.data);
        if (written_check(buffer_text(&again), again.length))
            abort();
        harness_free(harness);
    }
    buffer_free(&text);
    buffer_free(&again);
    return 0;
}
