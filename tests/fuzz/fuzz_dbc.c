/* The DBC import, whose output must load, and whose messages must be safe to show. */
#include "lib/base/text.h"
#include "lib/config/load.h"
#include "tools/lib/dbc/import.h"

#include <stdlib.h>

#define REJECTED "fuzz.dbc: name the messages that you need; the configuration:"

/* A reason that starts with a line number means that a signal was not even YAML. A note may also
 * quote the input, so `context` says whether that could explain it. */
static void note(void *context, const char *text)
{
    if (!*text || (strstr(text, ": :1: ") && !*(const bool *)context))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static char *const all[] = {NULL};
    bool quotable = memmem(data, size, ":1", 2) != NULL;
    struct import import = {.file = "fuzz.dbc",
                            .names = all,
                            .address = size % 2 ? 0x80 : ADDRESS_NULL,
                            .note = note,
                            .context = &quotable};
    struct buffer out = {0};
    struct problem problem;

    if (dbc_import(&import, data, size, &out, &problem)) {
        struct config *config = config_parse("fuzz.yaml", out.data, out.length, &problem);

        if (!config)
            abort();
        config_free(config);
    } else if (!text_is_safe(problem.message, strlen(problem.message)) ||
               strncmp(problem.message, REJECTED, strlen(REJECTED)) == 0) {
        abort();
    }
    buffer_free(&out);
    return 0;
}
