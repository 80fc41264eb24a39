/* Checks that each configured device is there, and is the type and the model that we know. */
#include "tools/lib/doctor/checks.h"

#include <inttypes.h>

static bool is_alike(const struct codec *a, const struct codec *b)
{
    return a && strcmp(rules_of(a)->role, rules_of(b)->role) == 0;
}

/* Returns whether a device of the same kind is heard that is not configured as one. */
static bool check_elsewhere(const struct heard_device *heard)
{
    const struct device_config *config = heard->device->config;

    for (unsigned address = 0; address <= ADDRESS_MAX && !is_generic(config->codec); address++) {
        const struct device *owner = heard->exam->table->by_address[address];
        struct match match = survey_match(&heard->exam->survey, (uint8_t)address);

        if (match.certainty < FOUND_POSSIBLY || !is_alike(match.codec, config->codec) ||
            (owner && is_alike(owner->codec, config->codec)))
            continue;
        remark_advise(departure_of(heard, "elsewhere",
                                   "%s is not heard at 0x%02X, but one like it is at 0x%02X: %s",
                                   config->name, config->address, address, match.evidence),
                      "If that is the one, give devices.%s type: %s and address: 0x%02X%s.",
                      config->name, match.codec->type, address,
                      config->j1939_name ? ", and correct or remove its j1939_name" : "");
        return true;
    }
    return false;
}

/* Whether its silence since `since` is no failure. */
static bool may_sleep(const struct heard_device *heard, usec since)
{
    const struct device_config *config = heard->device->config;

    if (!config->awake_with)
        return config->sleeps;
    const struct heard_device *other = heard_of(heard->exam, config->awake_with);
    return other->awake < AWAKE_WITH_AFTER || other->last - since < AWAKE_WITH_AFTER;
}

static void advise_on_silence(struct remark *remark, const struct device *device)
{
    const char *advice = device->codec->silence_advice;

    remark_advise(remark, "Check its power, its CAN wiring, its bitrate and its address. %s%s",
                  advice ? advice : "", advice ? " " : "");
    if (device->config->awake_with)
        remark_advise(remark, "It should be awake, since %s is.", device->config->awake_with->name);
    else
        remark_advise(remark, SUGGEST_SLEEPS);
}

static void check_unheard(const struct heard_device *heard)
{
    const struct device *device = heard->device;
    usec listened = heard->exam->now - heard->exam->start;
    bool too_soon = listened < device->offline_after;

    if (check_elsewhere(heard))
        return;
    if (too_soon && heard->daemon_hears) {
        remark_advise(note_on(heard, "unchecked",
                              "the daemon hears %s, but it sent nothing in these %s s", heard->name,
                              seconds_rounded(listened).text),
                      "Listen longer, with --time.");
    } else if (device->config->optional && !heard->daemon_knows) {
        remark_advise(note_on(heard, "optional",
                              "%s is optional and was not heard, so it was not checked",
                              heard->name),
                      "If this vehicle has it, check its power, its wiring and its address.");
    } else if (may_sleep(heard, heard->exam->start)) {
        remark_advise(note_on(heard, "asleep", "%s is asleep, so it was not checked", heard->name),
                      "Wake it with the ignition or shore power, and run this again.");
    } else {
        struct remark *remark = departure_of(
            heard, "absent", "%s (%s) was not heard at 0x%02X in %s s", heard->name,
            device->codec->product, device->config->address, seconds_rounded(listened).text);

        if (too_soon)
            remark_advise(remark, "Listen for %s s to be sure. ",
                          seconds_rounded(device->offline_after).text);
        advise_on_silence(remark, device);
    }
}

static void check_still_there(const struct heard_device *heard)
{
    const struct device *device = heard->device;
    usec silence = heard->exam->now - heard->last;

    if (silence > device->offline_after && !may_sleep(heard, heard->last))
        advise_on_silence(departure_of(heard, "silent", "%s was heard, but not in the last %s s",
                                       heard->name, seconds_rounded(silence).text),
                          device);
}

/* Returns whether the node at its address is not of its kind. */
static bool check_other_node(const struct heard_device *heard)
{
    const struct device *device = heard->device;
    bool displaced = device->live.address == ADDRESS_NULL;
    uint8_t address = displaced ? device->config->address : device->live.address;
    struct match match = survey_match(&heard->exam->survey, address);
    uint64_t claimed = heard->exam->table->claims[address];
    bool alike = is_alike(match.codec, device->codec);
    struct remark *remark = NULL;
    size_t known = 0;

    for (size_t i = 0; i < heard->message_count; i++)
        known += heard->messages[i].count > 0;
    if (displaced && claimed)
        remark = departure_of(
            heard, "other_node",
            "0x%02X, the address of %s, was claimed by another node: NAME 0x%016" PRIX64
            ", of manufacturer %u with function %u",
            address, heard->name, claimed, name_manufacturer(claimed), name_function(claimed));
    else if (!alike && match.certainty == FOUND_DEVICE)
        remark = departure_of(heard, "other_node",
                              "the node at 0x%02X, the address of %s, is no %s but of type %s: %s",
                              address, heard->name, device->codec->product, match.codec->type,
                              match.evidence);
    else if (!alike && heard->unknown_count > known)
        remark = departure_of(heard, "other_node",
                              "the node at 0x%02X, the address of %s, is no %s: most of its "
                              "messages are none of that device's, such as PGN %s",
                              address, heard->name, device->codec->product,
                              pgn_text(heard->unknown[0].pgn, heard->unknown[0].index).text);
    else
        return false;
    remark_advise(remark,
                  "Do not trust the values of %s, or write to it. \"canbatt discover\" shows who "
                  "is where: correct the address or the type.",
                  heard->name);
    check_elsewhere(heard);
    return true;
}

static void check_moved(const struct heard_device *heard)
{
    const struct device *device = heard->device;
    const struct device_config *config = device->config;

    if (device->live.address != config->address && device->live.address != ADDRESS_NULL &&
        !config->j1939_name)
        remark_advise(departure_of(heard, "elsewhere", "%s has moved from 0x%02X to 0x%02X",
                                   config->name, config->address, device->live.address),
                      "Give devices.%s j1939_name: 0x%016" PRIX64
                      ", so that it is found there after a restart.",
                      config->name, device->live.name.value);
}

/* Returns whether what it sends can be held against its codec. */
static bool check_identity(const struct heard_device *heard)
{
    const struct device *device = heard->device;

    if (!is_generic(device->codec) && check_other_node(heard))
        return false;
    if (heard->frames == 0 || device->live.address == ADDRESS_NULL) {
        check_unheard(heard);
        return false;
    }
    check_moved(heard);
    check_still_there(heard);
    if (heard->rules->check)
        heard->rules->check(heard);
    struct match match = survey_match(&heard->exam->survey, device->live.address);
    if (is_generic(device->codec) || match.certainty != FOUND_DEVICE ||
        match.codec == device->codec)
        return true;
    remark_advise(departure_of(heard, "model", "%s is another model, a %s: %s", heard->name,
                               match.codec->product, match.evidence),
                  "Give devices.%s type: %s.", heard->name, match.codec->type);
    return false;
}

static void note_unconfigured(const struct exam *exam)
{
    for (unsigned address = 0; address <= ADDRESS_MAX; address++) {
        const struct device *owner = exam->table->by_address[address];
        struct match match = survey_match(&exam->survey, (uint8_t)address);

        if (match.certainty == FOUND_DEVICE && (!owner || is_generic(owner->codec)))
            remark_advise(add_note(exam->diagnosis, NULL, "unconfigured",
                                   "the %s at 0x%02X is not configured as one",
                                   match.codec->product, address),
                          "To read it, add {type: %s, address: 0x%02X} under devices.",
                          match.codec->type, address);
    }
}

void check_devices(const struct exam *exam)
{
    if (exam->survey.frames == 0 && !exam->table->all_sleep)
        remark_advise(
            add_departure(exam->diagnosis, NULL, "link.silent",
                          "no J1939 frame was heard from anyone"),
            "Switch the ignition on. Check that the bitrate is the vehicle's, usually 250000 or "
            "500000, and that CAN-H and CAN-L are not swapped.");
    if (exam->untimed)
        remark_advise(
            add_note(exam->diagnosis, NULL, "untimed",
                     "the log has no times, so rates and missing messages were not checked"),
            "Record it with candump -L.");
    for (size_t i = 0; i < exam->table->device_count; i++) {
        const struct heard_device *heard = &exam->devices[i];

        if (heard->device->codec->is_battery || !check_identity(heard))
            continue;
        check_dropouts(heard);
        check_messages(heard);
        check_readings(heard);
        check_values(heard);
        if (!is_generic(heard->device->codec))
            check_unknown(heard);
    }
    check_batteries(exam);
    note_unconfigured(exam);
}
