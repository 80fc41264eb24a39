/* Reads and checks the bridge's options and its file of credentials. */
#include "tools/mqtt/mqtt_options.h"

#include "lib/base/array.h"
#include "lib/base/text.h"
#include "tools/common/mqtt_usage.h"
#include "tools/common/subcommand.h"
#include "tools/common/timeout.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define PORT_PLAIN 1883
#define PORT_TLS 8883
#define QUEUE_LENGTH_MAX 100000
#define KEEPALIVE_LEAST 5 /* as libmosquitto has it */
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

enum key {
    HOST,
    PORT,
    TLS,
    CA_FILE,
    CERT_FILE,
    KEY_FILE,
    CREDENTIALS,
    PREFIX,
    VEHICLE,
    CLIENT_ID,
    NO_RETAIN,
    INTERVAL,
    QUEUE,
    QUEUE_FILE,
    LOW_DATA,
    SIGNALS,
    DEADBAND,
    MAX_AGE,
    PER_HOUR,
    KEEPALIVE,
    KEY_COUNT
};
#define FIRST_KEY 256

static const struct option known[] = {
    {"host", required_argument, NULL, FIRST_KEY + HOST},
    {"port", required_argument, NULL, FIRST_KEY + PORT},
    {"tls", no_argument, NULL, FIRST_KEY + TLS},
    {"ca-file", required_argument, NULL, FIRST_KEY + CA_FILE},
    {"cert-file", required_argument, NULL, FIRST_KEY + CERT_FILE},
    {"key-file", required_argument, NULL, FIRST_KEY + KEY_FILE},
    {"credentials", required_argument, NULL, FIRST_KEY + CREDENTIALS},
    {"prefix", required_argument, NULL, FIRST_KEY + PREFIX},
    {"vehicle", required_argument, NULL, FIRST_KEY + VEHICLE},
    {"client-id", required_argument, NULL, FIRST_KEY + CLIENT_ID},
    {"no-retain", no_argument, NULL, FIRST_KEY + NO_RETAIN},
    {"interval", required_argument, NULL, FIRST_KEY + INTERVAL},
    {"queue", required_argument, NULL, FIRST_KEY + QUEUE},
    {"queue-file", required_argument, NULL, FIRST_KEY + QUEUE_FILE},
    {"low-data", no_argument, NULL, FIRST_KEY + LOW_DATA},
    {"signals", required_argument, NULL, FIRST_KEY + SIGNALS},
    {"deadband", required_argument, NULL, FIRST_KEY + DEADBAND},
    {"max-age", required_argument, NULL, FIRST_KEY + MAX_AGE},
    {"per-hour", required_argument, NULL, FIRST_KEY + PER_HOUR},
    {"keepalive", required_argument, NULL, FIRST_KEY + KEEPALIVE},
    {0},
};

static bool read_count(const char *name, const char *text, int least, int most, int *count)
{
    char *end = NULL;

    if (!text)
        return true;
    long number = strtol(text, &end, 10);
    if (end == text || *end || number < least || number > most)
        return refuse_option("%s takes %d to %d, not \"%s\"", name, least, most, text);
    *count = (int)number;
    return true;
}

static bool read_seconds(const char *name, const char *text, usec *duration)
{
    return !text || seconds_parse(text, duration) ||
           refuse_option("%s takes 0 to 86400 seconds, not \"%s\"", name, text);
}

static bool read_numbers(struct mqtt_options *options, const char *const *given)
{
    options->queue_length = 1000;
    options->port = options->tls ? PORT_TLS : PORT_PLAIN;
    options->interval = SECONDS(10);
    options->keepalive = 30;
    if (!read_seconds("--interval", given[INTERVAL], &options->interval) ||
        !read_seconds("--max-age", given[MAX_AGE], &options->max_age) ||
        !read_count("--port", given[PORT], 1, UINT16_MAX, &options->port) ||
        !read_count("--queue", given[QUEUE], 1, QUEUE_LENGTH_MAX, &options->queue_length) ||
        !read_count("--per-hour", given[PER_HOUR], 0, 3600, &options->per_hour) ||
        !read_count("--keepalive", given[KEEPALIVE], KEEPALIVE_LEAST, UINT16_MAX,
                    &options->keepalive))
        return false;
    if (options->max_age > 0 && options->max_age < SECONDS(1))
        return refuse_option("--max-age takes at least 1 second, or 0 for none, not \"%s\"",
                             given[MAX_AGE]);
    return true;
}

/* Fills in what --low-data stands for, where the command line has not said otherwise. */
static bool preset_low_data(struct signal_filter *filter, const char **given)
{
    static const char *const deadbands[] = {"0.2V", "2A", "2degC", "2%"};
    static const char *const preset[KEY_COUNT] = {
        [MAX_AGE] = "10800", [PER_HOUR] = "4", [KEEPALIVE] = "300"};

    for (enum key key = 0; key < KEY_COUNT; key++)
        given[key] = given[key] ? given[key] : preset[key];
    for (size_t i = 0; i < ARRAY_LENGTH(deadbands); i++)
        if (!signal_filter_add_deadband(filter, deadbands[i], true))
            return false;
    return given[SIGNALS] || signal_filter_add_pattern(filter, PATTERN_MAIN);
}

static bool check_name(const char *option, const char *text, const char *forbidden)
{
    size_t length = strlen(text);

    if (length == 0 || length > 100 || !text_is_safe(text, length) || strpbrk(text, forbidden) ||
        text[length - 1] == '/')
        return refuse_option("%s takes 1 to 100 bytes of text, without any of \"%s\" and with no / "
                             "at the end, not \"%s\"",
                             option, forbidden, text);
    return true;
}

static bool read_names(struct mqtt_options *options, const char *const *given)
{
    char host_name[HOST_NAME_MAX + sizeof options->instance->suffix] = "";

    gethostname(host_name, HOST_NAME_MAX);
    /* Two bridges under one name would remove each other's topics. */
    text_append(host_name, sizeof host_name, "%s", options->instance->suffix);
    const char *vehicle = given[VEHICLE] ? given[VEHICLE] : host_name;
    if (!check_name("--prefix", given[PREFIX], "+#$") || !check_name("--vehicle", vehicle, "+#/") ||
        (given[CLIENT_ID] && !check_name("--client-id", given[CLIENT_ID], "+#")))
        return false;
    snprintf(options->root, sizeof options->root, "%s/%s", given[PREFIX], vehicle);
    snprintf(options->client_id, sizeof options->client_id, "%s%s",
             given[CLIENT_ID] ? "" : "canbatt-", given[CLIENT_ID] ? given[CLIENT_ID] : vehicle);
    return true;
}

static bool read_tls(struct mqtt_options *options, const char *const *given)
{
    options->ca_file = given[CA_FILE];
    options->cert_file = given[CERT_FILE];
    options->key_file = given[KEY_FILE];
    options->tls = given[TLS] || given[CA_FILE] || given[CERT_FILE];
    if (!given[CERT_FILE] != !given[KEY_FILE])
        return refuse_option("--cert-file and --key-file go together");
    for (enum key key = CA_FILE; key <= KEY_FILE; key++)
        if (given[key] && access(given[key], R_OK) < 0)
            return fail(false, "%s: %s", given[key], strerror(errno));
    return true;
}

/* Copies one line of the credentials, and returns the next, or NULL if it is not text. */
static const char *take_line(char out[CREDENTIAL_SIZE], const char *text)
{
    size_t length = strcspn(text, "\r\n");

    if (length >= CREDENTIAL_SIZE || !text_is_safe(text, length))
        return NULL;
    snprintf(out, CREDENTIAL_SIZE, "%.*s", (int)length, text);
    text += length;
    text += *text == '\r';
    return text + (*text == '\n');
}

static bool read_credentials(struct mqtt_options *options, const char *path)
{
    char text[2 * CREDENTIAL_SIZE + 16] = "";
    FILE *file = fopen(path, "re");

    if (!file)
        return fail(false, "%s: %s", path, strerror(errno));
    size_t size = fread(text, 1, sizeof text - 1, file);
    fclose(file);
    const char *rest = text + (strncmp(text, BYTE_ORDER_MARK, 3) == 0 ? 3 : 0);
    rest = take_line(options->user, rest);
    rest = rest ? take_line(options->password, rest) : NULL;
    if (!rest || rest[strspn(rest, "\r\n")] || strlen(text) != size || !*options->user)
        return fail(false, "%s: expected two lines of UTF-8: the user name, then the password",
                    path);
    if (!options->tls)
        complain("warning: without --tls, the password is sent in the clear");
    return true;
}

bool mqtt_options_read(struct mqtt_options *options, int argc, char **argv)
{
    const char *given[KEY_COUNT] = {[HOST] = "localhost", [PREFIX] = "canbatt"};

    for (int option = 0; (option = next_option(argc, argv, "", known)) != -1;) {
        if (option < FIRST_KEY)
            return false;
        given[option - FIRST_KEY] = optarg ? optarg : "";
        if (option == FIRST_KEY + SIGNALS &&
            !signal_filter_add_pattern(&options->filter, given[SIGNALS]))
            return false;
        if (option == FIRST_KEY + DEADBAND &&
            !signal_filter_add_deadband(&options->filter, given[DEADBAND], false))
            return false;
    }
    if (given[LOW_DATA] && !preset_low_data(&options->filter, given))
        return false;
    options->queue_file = given[QUEUE_FILE] && *given[QUEUE_FILE] ? given[QUEUE_FILE] : NULL;
    options->retain = !given[NO_RETAIN];
    options->host = given[HOST];
    if (!*options->host || strchr(options->host, '/'))
        return refuse_option("--host takes a host's name or address, not \"%s\"", options->host);
    return has_operands(argc, argv, 0, 0) && read_tls(options, given) &&
           read_numbers(options, given) && read_names(options, given) &&
           (!given[CREDENTIALS] || read_credentials(options, given[CREDENTIALS]));
}
