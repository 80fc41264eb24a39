/* Prints the time, in microseconds, of each argument that is a line of candump's screen. */
#include "tools/lib/logs/formats.h"

#include <inttypes.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        struct dialect dialect = {0};
        struct parsed_line parsed = {0};

        if (parse_candump_screen(&dialect, argv[i], &parsed) != LINE_FRAME)
            return 1;
        printf("%" PRId64 "\n", parsed.time);
    }
    return 0;
}
