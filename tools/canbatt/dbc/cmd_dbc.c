/* `canbatt dbc` exports a configuration as a DBC file, or imports one. */
#include "os/files.h"
#include "tools/canbatt/dbc/dbc_export.h"
#include "tools/common/subcommand.h"
#include "tools/lib/dbc/import.h"
#include "tools/lib/logs/token.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

static void note(void *context, const char *text)
{
    (void)context;
    complain("%s", text);
}

static int import_file(const char *path, uint8_t address, char *const *names)
{
    bool piped = strcmp(path, "-") == 0;
    struct import import = {
        .file = piped ? "standard input" : path, .names = names, .address = address, .note = note};
    __attribute__((cleanup(buffer_free))) struct buffer data = {0};
    __attribute__((cleanup(buffer_free))) struct buffer yaml = {0};
    struct problem problem;
    int fd = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    int error = fd < 0 ? errno : file_read_all(fd, &data, DBC_SIZE_MAX);

    if (fd >= 0 && !piped)
        close(fd);
    /* The parser names the limit to a file that is too large. */
    if (error && error != EFBIG)
        return fail(EXIT_FAILED, "%s: %s", import.file, strerror(error));
    if (!dbc_import(&import, data.data, data.length, &yaml, &problem))
        return fail(EXIT_FAILED, "%s", problem.message);
    fwrite(yaml.data, 1, yaml.length, stdout);
    return EXIT_DONE;
}

static bool read_address(const char *text, uint32_t *address)
{
    struct token token = {text, strlen(text)};
    unsigned base = token_skip(&token, "0x") ? 16 : 10;

    return token_number(token, base, address) && *address <= ADDRESS_MAX;
}

static int run(const struct globals *globals, int argc, char **argv)
{
    enum { OPTION_IMPORT = 256, OPTION_ADDRESS };
    static const struct option options[] = {{"config", required_argument, NULL, 'c'},
                                            {"import", required_argument, NULL, OPTION_IMPORT},
                                            {"address", required_argument, NULL, OPTION_ADDRESS},
                                            {0}};
    const char *config_path = NULL;
    const char *dbc_path = NULL;
    uint32_t address = ADDRESS_NULL;

    for (int option = 0; (option = next_option(argc, argv, "c:", options)) != -1;) {
        if (option == 'c')
            config_path = optarg;
        else if (option == OPTION_IMPORT)
            dbc_path = optarg;
        else if (option != OPTION_ADDRESS)
            return EXIT_USAGE;
        else if (!read_address(optarg, &address))
            return usage_error(argv[0], "--address takes 0 to 253, as 128 or 0x80, not \"%s\"",
                               optarg);
    }
    if (!config_path == !dbc_path)
        return usage_error(argv[0], "dbc needs either -c CONFIG or --import FILE");
    if (globals->json)
        return usage_error(argv[0], "dbc has no JSON form; \"canbatt --json describe\" has");
    if (dbc_path)
        return import_file(dbc_path, (uint8_t)address, argv + optind);
    if (address != ADDRESS_NULL)
        return usage_error(argv[0], "--address goes with --import");
    return has_operands(argc, argv, 0, 0) ? dbc_export(config_path) : EXIT_USAGE;
}

const struct subcommand cmd_dbc = {
    .name = "dbc",
    .usage = "-c CONFIG | --import FILE [--address N] [MESSAGE...]",
    .summary = "Export the configured devices as a DBC file, or import one",
    .help = "The export is for SavvyCAN, CANalyzer and cantools. Each message has its\n"
            "device's address and priority 6 in its identifier. The import prints a\n"
            "configuration with a device for each source address, and says what it skips.\n\n"
            "  -c, --config CONFIG  the devices to export, as for canbattd\n"
            "      --import FILE    the DBC file to import: all of it, or the MESSAGEs\n"
            "      --address N      the real address, where the file has the placeholder 0xFE\n\n"
            "Examples:\n"
            "  canbatt dbc -c /etc/canbatt/canbatt.yaml > coach.dbc\n"
            "  canbatt dbc --import charger.dbc --address 0x56 > charger.yaml\n",
    .run = run,
};
