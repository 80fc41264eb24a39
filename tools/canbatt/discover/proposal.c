/* Writes what a survey found as a configuration with comments, or as JSON. */
#include "tools/canbatt/discover/proposal.h"

#include "lib/base/json.h"
#include "lib/config/load.h"
#include "lib/node/guard.h"
#include "tools/canbatt/files/whole_file.h"
#include "tools/common/subcommand.h"
#include "tools/lib/dbc/yaml_text.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define LINE_WIDTH 80

struct proposed_name {
    char text[DEVICE_NAME_MAX + 1 + SIGNAL_NAME_MAX + 1];
};

/* Names a device after its role, and adds its address unless it is the only one in that role. */
static struct proposed_name name_device(const struct inventory *found, uint8_t address)
{
    const char *word = rules_of(found->matches[address].codec)->role;
    bool unique = found->matches[address].certainty == FOUND_DEVICE;
    struct proposed_name name;

    for (unsigned i = 0; unique && i <= ADDRESS_MAX; i++) {
        const struct match *other = &found->matches[i];

        unique = i == address || other->certainty != FOUND_DEVICE ||
                 strcmp(rules_of(other->codec)->role, word) != 0;
    }
    snprintf(name.text, sizeof name.text, unique ? "%s" : "%s_%02x", word, address);
    return name;
}

static struct proposed_name name_battery(const struct inventory *found,
                                         const struct battery_match *battery)
{
    if (battery->starter)
        return (struct proposed_name){"starter"};
    if (found->matches[battery->voltage.address].codec->any_frame_is_life)
        return (struct proposed_name){"second_battery"};
    struct proposed_name name = name_device(found, battery->voltage.address);
    text_append(name.text, sizeof name.text, "_battery");
    return name;
}

static struct proposed_name name_source(const struct inventory *found, struct voltage_source source)
{
    struct proposed_name name = name_device(found, source.address);

    text_append(name.text, sizeof name.text, ".%s", source.signal);
    return name;
}

static void add_comment(struct buffer *out, const char *indent, const char *raw)
{
    char text[1024];
    size_t column = 0;

    text_clean(text, sizeof text, raw, strlen(raw));
    for (const char *word = text; *word; word += strspn(word, " ")) {
        size_t length = strcspn(word, " ");

        if (column == 0 || column + 1 + length > LINE_WIDTH) {
            buffer_printf(out, "%s%s#", column ? "\n" : "", indent);
            column = strlen(indent) + 1;
        }
        buffer_printf(out, " %.*s", (int)length, word);
        column += 1 + length;
        word += length;
    }
    buffer_add_char(out, '\n');
}

static void add_battery(struct buffer *out, const struct inventory *found,
                        const struct battery_match *battery)
{
    buffer_printf(out, "  %s:\n    type: battery\n    nominal: %u\n    voltage: %s\n",
                  name_battery(found, battery).text, battery->nominal,
                  name_source(found, battery->voltage).text);
    if (battery->current.signal)
        buffer_printf(out, "    current: %s\n", name_source(found, battery->current).text);
    if (battery->engine != ADDRESS_NULL)
        buffer_printf(out, "    engine: %s\n", name_device(found, battery->engine).text);
    else if (battery->starter)
        add_comment(out, "    ",
                    "No engine speed was heard, so the alternator and the starts are not judged. "
                    "Run discover again with the ignition on.");
    if (battery->charger == ADDRESS_NULL)
        return;
    add_comment(out, "    ",
                "The bus does not show whether this battery should be on charge whenever the "
                "vehicle is parked. If so, uncomment the next line, and a shore lead that is left "
                "out is reported.");
    buffer_printf(out, "    #charger: %s\n", name_device(found, battery->charger).text);
}

static void add_device(struct buffer *out, const struct inventory *found, uint8_t address)
{
    const struct match *match = &found->matches[address];
    const struct type_rules *rules = rules_of(match->codec);
    char comment[sizeof match->evidence + 100];

    snprintf(comment, sizeof comment, "%s%s: %s.",
             match->certainty == FOUND_POSSIBLY ? "Too little evidence of this " : "",
             match->codec->product, match->evidence);
    if (match->certainty != FOUND_OTHER)
        add_comment(out, "  ", comment);
    if (match->certainty == FOUND_DEVICE && rules->comment)
        add_comment(out, "  ", rules->comment);
    buffer_printf(out, "  %s%s: {type: %s, address: 0x%02X",
                  match->certainty == FOUND_DEVICE ? "" : "# ", name_device(found, address).text,
                  match->codec->type, address);
    if (match->j1939_name)
        buffer_printf(out, ", j1939_name: 0x%016" PRIX64, match->j1939_name);
    if (rules->keys)
        buffer_printf(out, ", %s", rules->keys);
    if (rules->on_ignition && found->batteries[0].starter &&
        found->batteries[0].engine != ADDRESS_NULL)
        buffer_printf(out, ", sleeps: true, awake_with: %s",
                      name_device(found, found->batteries[0].engine).text);
    if (match->certainty == FOUND_OTHER)
        buffer_printf(out, "}  # %s\n", match->evidence);
    else
        buffer_add_text(out, "}\n");
}

static void add_devices(struct buffer *out, const struct inventory *found, enum certainty certainty,
                        const char *heading)
{
    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX; address++) {
        if (found->matches[address].certainty != certainty)
            continue;
        buffer_add_text(out, heading);
        heading = "";
        add_device(out, found, address);
    }
}

/* With the bitrate and the mode, the daemon sets the link up after a reboot as it is now. */
static void add_bus(struct buffer *out, const struct proposal *proposal)
{
    const char *interface = proposal->interface;
    uint32_t bitrate = link_nominal_bitrate(&proposal->link);

    buffer_add_text(out, "bus:\n  interface: ");
    if (interface[strspn(interface, "abcdefghijklmnopqrstuvwxyz0123456789")])
        yaml_add_quoted(out, interface);
    else
        buffer_add_text(out, interface);
    buffer_add_char(out, '\n');
    if (bitrate)
        buffer_printf(out, "  bitrate: %" PRIu32 "\n", bitrate);
    else if (!strchr(proposal->interface, ':'))
        buffer_add_text(out, "  # The bitrate is not known. With it, canbattd brings the link up "
                             "at boot.\n  #bitrate: 250000\n");
    if (proposal->link.listen_only)
        buffer_add_text(out, "  mode: listen  # the link was listen-only\n");
}

static void add_configuration(struct buffer *out, const struct proposal *proposal)
{
    const struct survey *survey = proposal->found.survey;
    const struct inventory *found = &proposal->found;
    usec tenths = (survey->last - survey->first) / MILLISECONDS(100);
    char comment[700];

    snprintf(comment, sizeof comment, "canbatt discover heard %" PRIu64 " frame%s", survey->frames,
             survey->frames == 1 ? "" : "s");
    if (tenths > 0)
        text_append(comment, sizeof comment, " in %" PRId64 ".%d s", tenths / 10,
                    (int)(tenths % 10));
    text_append(comment, sizeof comment, " from %.600s.", proposal->source);
    add_comment(out, "", comment);
    if (survey->frames == 0)
        return;
    if (proposal->interface)
        add_bus(out, proposal);
    buffer_add_text(out, "devices:\n");
    for (size_t i = 0; i < found->battery_count; i++)
        add_battery(out, found, &found->batteries[i]);
    add_devices(out, found, FOUND_DEVICE, "");
    add_devices(out, found, FOUND_POSSIBLY, "");
    add_devices(out, found, FOUND_OTHER,
                "  # Other nodes. Uncomment one to read its faults and identification.\n");
    for (unsigned address = 0; address <= ADDRESS_MAX; address++)
        if (found->matches[address].certainty == FOUND_TOOL)
            buffer_printf(out, "  # 0x%02X is taken by %s.\n", address,
                          found->matches[address].evidence);
}

static void warn_in_yaml(void *context, const char *text)
{
    char comment[1024];

    snprintf(comment, sizeof comment, "Warning: %s.", text);
    add_comment(context, "", comment);
}

static void warn_on_stderr(void *context, const char *text)
{
    (void)context;
    complain("warning: %s", text);
}

static void warn_in_json(void *context, const char *text)
{
    json_text(context, NULL, text);
}

static void add_json_matches(struct buffer *out, const struct inventory *found, const char *key,
                             enum certainty certainty)
{
    json_begin_list(out, key);
    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX; address++) {
        const struct match *match = &found->matches[address];

        if (match->certainty != certainty)
            continue;
        json_begin(out, NULL);
        json_text(out, "name", name_device(found, address).text);
        json_text(out, "type", match->codec->type);
        json_count(out, "address", address);
        json_text(out, "evidence", match->evidence);
        json_end(out);
    }
    json_end_list(out);
}

static void add_json_batteries(struct buffer *out, const struct inventory *found)
{
    json_begin_list(out, "batteries");
    for (size_t i = 0; i < found->battery_count; i++) {
        const struct battery_match *battery = &found->batteries[i];

        json_begin(out, NULL);
        json_text(out, "name", name_battery(found, battery).text);
        json_count(out, "nominal", battery->nominal);
        json_text(out, "voltage", name_source(found, battery->voltage).text);
        json_text(out, "current",
                  battery->current.signal ? name_source(found, battery->current).text : NULL);
        json_text(out, "engine",
                  battery->engine != ADDRESS_NULL ? name_device(found, battery->engine).text
                                                  : NULL);
        json_end(out);
    }
    json_end_list(out);
}

/* `config` is NULL if nothing was found. */
static int print_json(const struct proposal *proposal, const struct config *config,
                      const char *yaml)
{
    struct buffer json = {0};

    json_begin(&json, NULL);
    json_flag(&json, "ok", config != NULL);
    json_text(&json, "source", proposal->source);
    json_count(&json, "frames", proposal->found.survey->frames);
    add_json_batteries(&json, &proposal->found);
    add_json_matches(&json, &proposal->found, "devices", FOUND_DEVICE);
    add_json_matches(&json, &proposal->found, "possible", FOUND_POSSIBLY);
    add_json_matches(&json, &proposal->found, "others", FOUND_OTHER);
    json_begin_list(&json, "warnings");
    if (config)
        guard_warnings(config, warn_in_json, &json);
    json_end_list(&json);
    json_text(&json, "configuration", config ? yaml : NULL);
    json_end_line(&json);
    bool failed = json.failed;
    if (!failed)
        fputs(buffer_text(&json), stdout);
    buffer_free(&json);
    if (failed)
        return fail(EXIT_FAILED, "%s", strerror(ENOMEM));
    return config ? EXIT_DONE : EXIT_FAILED;
}

static int print(const struct proposal *proposal, struct buffer *yaml, const struct config *config)
{
    if (config)
        guard_warnings(config, warn_in_yaml, yaml);
    if (yaml->failed)
        return fail(EXIT_FAILED, "%s", strerror(ENOMEM));
    if (config && proposal->output && !whole_file_write(proposal->output, yaml))
        return EXIT_FAILED;
    if (proposal->json)
        return print_json(proposal, config, buffer_text(yaml));
    /* A warning is seen at once on a terminal, but is easily missed in a file. */
    if (config && (proposal->output || !isatty(STDOUT_FILENO)))
        guard_warnings(config, warn_on_stderr, NULL);
    if (config && proposal->output)
        complain("wrote %s, with %zu device%s", proposal->output, config->device_count,
                 config->device_count == 1 ? "" : "s");
    else
        fputs(buffer_text(yaml), config ? stdout : stderr);
    return config ? EXIT_DONE : EXIT_FAILED;
}

int proposal_print(struct proposal *proposal, const struct survey *survey)
{
    struct buffer yaml = {0};
    struct config *config = NULL;
    struct problem problem;

    inventory_take(&proposal->found, survey);
    bool found = proposal->found.device_count > 0;
    add_configuration(&yaml, proposal);
    if (found)
        config = config_parse("discover", yaml.data, yaml.length, &problem);
    int status = print(proposal, &yaml, config);
    if (found && !config)
        complain("what was found makes no valid configuration: %s", problem.message);
    config_free(config);
    buffer_free(&yaml);
    return status;
}
