/* A request line, read both as patterns and as a write. */
#include "lib/base/text.h"
#include "lib/protocol/replies.h"
#include "tests/unit/harness.h"

#include <stdlib.h>

static void check_line(const char *text)
{
    if (*text != '{' || !text_is_safe(text, strlen(text) - 1))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct harness *harness;
    static struct selection selection;
    char line[REQUEST_SIZE_MAX] = "";
    struct buffer text = {0};
    struct problem problem;
    struct request request;

    if (!harness) {
        harness =
            harness_start("bus: {address: 216}\ndevices: {c: {type: adel, address: 0xBF},"
                          " v: {type: vanner80, allow_assumed_writes: yes}, a: {type: axiomatic}}");
        harness_hear(harness,
                     "18FF0DBF#0000 18FF0EBF#0C0000 18FF0CBF#04 18FF24BF#0200 "
                     "18FFD41E#04000110 18FFD61E#F00AE015007D007D 18EEFF1A#01004014188D0080");
    }
    if (size >= sizeof line - sizeof " --dry-run")
        return 0;
    memcpy(line, data, size);
    buffer_printf(&text, "%s --dry-run", line);
    check_line(harness_write(harness, buffer_text(&text)));
    text.length = 0;
    if (request_split(&request, line, size, &problem) &&
        select_values(&selection, harness->node.table, &request, &problem))
        reply_values(&text, harness->node.table, &selection, harness->now);
    else
        reply_problem(&text, &problem);
    check_line(buffer_text(&text));
    buffer_free(&text);
    return 0;
}
