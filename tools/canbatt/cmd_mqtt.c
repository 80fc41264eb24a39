/* `canbatt mqtt` runs the bridge, canbatt-mqtt, from the folder that holds canbatt. The bridge is a
 * program of its own because loading libmosquitto and OpenSSL costs more than a whole `get`. */
#include "lib/base/decimal.h"
#include "tools/common/mqtt_usage.h"
#include "tools/common/subcommand.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#define BRIDGE "canbatt-mqtt"

static int run_bridge(const struct globals *globals, int argc, char **argv)
{
    char path[PATH_MAX + sizeof BRIDGE] = "";
    char timeout[DECIMAL_TEXT_SIZE];
    char *words[argc + 5];
    size_t count = 0;

    /* Without /proc, the bare name is looked up in PATH. */
    char *slash = readlink("/proc/self/exe", path, PATH_MAX) > 0 ? strrchr(path, '/') : NULL;
    memcpy(slash ? slash + 1 : path, BRIDGE, sizeof BRIDGE);
    words[count++] = path;
    words[count++] = "--socket";
    words[count++] = (char *)globals->socket;
    if (globals->timeout) {
        decimal_format_millionths(timeout, globals->timeout);
        words[count++] = "--timeout";
        words[count++] = timeout;
    }
    memcpy(words + count, argv + 1, (size_t)argc * sizeof *argv);
    execvp(path, words);
    return fail(EXIT_FAILED, "cannot run the MQTT bridge %s: %s%s", path, strerror(errno),
                errno == ENOENT ? "; it is built only where libmosquitto is found" : "");
}

const struct subcommand cmd_mqtt = {MQTT_USAGE, .run = run_bridge};
