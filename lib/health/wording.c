/* Writes the text and the advice of each kind of finding. The advice for a device's alarms and
 * faults is in its codec. */
#include "lib/health/wording.h"

#include "lib/base/text.h"
#include "lib/state/alarms.h"

#include <fnmatch.h>

#define NAMES_LISTED 5
/* Frames that come this close together tell of the same moment. */
#define SAME_BURST MILLISECONDS(100)
#define say(wording, ...) text_append((wording)->text, sizeof(wording)->text, __VA_ARGS__)

struct words {
    const char *text;
    const char *advice;
};

static struct words trouble_words(enum bus_trouble trouble)
{
    switch (trouble) {
    case TROUBLE_DOWN:
        return (struct words){"", "Nothing can be read until the link is up. Look at it with ip "
                                  "-details link show, and check the adapter, the bitrate and the "
                                  "wiring."};
    case TROUBLE_SETTINGS:
        return (struct words){"", "The link is not set up as the configuration says. Run the "
                                  "command that is given, or correct the configuration."};
    case TROUBLE_ERRORS:
        return (struct words){"the controller is error-passive",
                              "Many frames are damaged or go unacknowledged. Check the bitrate and "
                              "the wiring; with the power off, the two terminators should give 60 "
                              "ohms between CAN high and CAN low."};
    case TROUBLE_STALLED:
        return (struct words){"our frames are not leaving",
                              "Nothing acknowledges them, or the adapter's queue is full. Check "
                              "the connector and the bitrate. If the vehicle is just parked, give "
                              "its devices sleeps: true."};
    case TROUBLE_ADDRESS_LOST:
        return (struct words){"we cannot send, as another node took our address",
                              "Nothing can be asked for or written. Choose another bus.address, or "
                              "leave that key out to have a free one chosen."};
    case TROUBLE_ADDRESS_CONFLICT:
        return (struct words){"another node sends from our address",
                              "It has not claimed the address, and its frames can collide with "
                              "ours. Choose another bus.address."};
    case TROUBLE_COUNT:
        break;
    }
    return (struct words){"", ""};
}

/* With a NULL pattern, it lists the main readings. A periodic one from before `since` is marked,
 * since a flag can come a moment ahead of the reading that has raised it. */
static void list_readings(struct wording *out, const struct device *device, const char *pattern,
                          usec since, const char *lead)
{
    for (const struct value *value = device->values; value < device->values + device->value_count;
         value++) {
        const struct signal *signal = value->signal;

        if (!value->present || (pattern ? fnmatch(pattern, signal->name, 0) != 0 : !signal->main))
            continue;
        bool earlier = signal->period != ON_CHANGE && value->heard < since;
        const char *verb = !pattern                                   ? ""
                           : value->quality == QUALITY_OK && !earlier ? " is"
                                                                      : " was";
        say(out, "%s%s%s %s%s%s", lead, signal->name, verb, value_text(value).text,
            earlier ? " before that" : "", signal->assumed ? " (assumed)" : "");
        lead = ", ";
    }
}

struct wording device_readings(const struct device *device)
{
    struct wording out = {""};

    list_readings(&out, device, NULL, LONG_AGO, "");
    return out;
}

static void say_reading(struct wording *out, const struct device *device, const struct rule *rule,
                        bool stale)
{
    const struct alarm *alarm = rule->output->signal->alarm;
    const struct progress *progress = &rule->output->progress;
    const struct signal *input = alarms_culprit(rule)->signal;
    bool beyond = alarm->test == ALARM_BELOW ? progress->number < progress->limit
                                             : progress->number > progress->limit;

    say(out, "%s %s %s", input->name, stale ? "was" : "is",
        number_text(input, progress->number).text);
    if (alarm->test != ALARM_BELOW && alarm->test != ALARM_ABOVE)
        return;
    say(out, ", %s%s %s", beyond ? "" : "after being ", alarm_test_name(alarm->test),
        number_text(input, progress->limit).text);
    if (!beyond)
        say(out, "; it clears past %s",
            number_text(input, alarms_scaled(device, rule, alarm_clear(alarm))).text);
}

static void say_alarm(struct wording *out, const struct finding *finding)
{
    const struct signal *signal = finding->value->signal;
    const struct alarm *alarm = signal->alarm;
    const struct rule *rule = alarms_rule(finding->device, finding->value);

    if (alarm->text || strcmp(signal->help, HELP_FROM_CONFIGURATION) != 0)
        say(out, "%s%s", alarm->text ? alarm->text : signal->help, rule ? ": " : "");
    else if (!rule)
        say(out, "%s is on", signal->name);
    if (rule)
        say_reading(out, finding->device, rule, finding->stale);
    if (alarm->add_figures)
        alarm->add_figures(finding->device, out->text, sizeof out->text);
    if (signal->assumed)
        say(out, " (assumed)");
    if (alarm->reading)
        list_readings(out, finding->device, alarm->reading, finding->since - SAME_BURST, ": ");
}

size_t finding_readings_due(const struct finding *finding)
{
    const struct alarm *alarm =
        finding->kind == FINDING_ALARM ? finding->value->signal->alarm : NULL;
    size_t count = 0;

    for (size_t i = 0; alarm && alarm->reading && i < finding->device->value_count; i++) {
        const struct value *value = &finding->device->values[i];

        count += value->signal->period != ON_CHANGE &&
                 (value->heard == NEVER || value->heard < finding->since - SAME_BURST) &&
                 fnmatch(alarm->reading, value->signal->name, 0) == 0;
    }
    return count;
}

static void say_fault(struct wording *out, const struct finding *finding)
{
    const struct device *device = finding->device;
    const char *lead = ", lamps: ";
    char text[FAULT_TEXT_SIZE];

    device_fault_text(device, &finding->fault, text);
    say(out, "%s (SPN %u, FMI %u", text, fault_spn(&finding->fault), fault_fmi(&finding->fault));
    for (size_t i = 0; i < LAMP_COUNT; i++) {
        if (!value_is_raised(&device->lamps[i]))
            continue;
        say(out, "%s%s", lead, device->lamps[i].signal->name + strlen("lamp."));
        lead = ", ";
    }
    say(out, ")");
}

static void say_offline(struct wording *out, const struct device *device)
{
    say(out, "%s is offline", device->config->name);
    if (device->live.overslept)
        say(out, ", though %s was awake", device->config->awake_with->name);
    if (device->live.heard == NEVER)
        say(out, ", and was never heard at 0x%02X", device->config->address);
    else
        list_readings(out, device, NULL, LONG_AGO, "; its last readings were ");
}

struct explanation {
    struct wording what;
    struct wording advice;
};

static struct explanation explain_unknown(const struct device *device)
{
    struct explanation out = {{""}, {""}};

    if (device->codec->explain_unknown)
        device->codec->explain_unknown(device, out.what.text, out.advice.text,
                                       sizeof out.what.text);
    return out;
}

static void say_unknown(struct wording *out, const struct finding *finding)
{
    const struct device *device = finding->device;
    const struct rule *undecided = health_undecided(device);
    size_t count = 0;

    if (undecided) {
        say(out, "%s %s during the delay of %s: ", device->config->name,
            finding->stale ? "fell silent" : "went unheard for a time",
            undecided->output->signal->name);
        say_reading(out, device, undecided, undecided->output->quality != QUALITY_OK);
        return;
    }
    if (*explain_unknown(device).what.text && !finding->provisional) {
        *out = explain_unknown(device).what;
        return;
    }
    if (finding->stale) {
        say(out, "Not all was known of %s when it fell silent", device->config->name);
        return;
    }
    say(out, "Not %sknown of %s: ", finding->provisional ? "yet " : "", device->config->name);
    if (health_misses_faults(device)) {
        say(out, "its faults");
        count++;
    }
    for (const struct value *value = device->values; value < device->values + device->value_count;
         value++)
        if (health_misses(device, value) && count++ < NAMES_LISTED)
            say(out, "%s%s (%s)", count > 1 ? ", " : "", value->signal->name,
                quality_name(value->quality));
    if (count > NAMES_LISTED)
        say(out, " and %zu more", count - NAMES_LISTED);
}

struct wording finding_text(const struct health *health, const struct finding *finding)
{
    struct wording out = {""};

    switch (finding->kind) {
    case FINDING_BUS:
        say(&out, "%s is %s%s%s", health->table->config->bus.interface,
            finding->trouble == TROUBLE_DOWN ? "" : "up, but ",
            trouble_words(finding->trouble).text, health->troubles[finding->trouble].detail);
        break;
    case FINDING_OFFLINE:
        say_offline(&out, finding->device);
        break;
    case FINDING_ALARM:
        say_alarm(&out, finding);
        break;
    case FINDING_FAULT:
        say_fault(&out, finding);
        break;
    case FINDING_UNKNOWN:
        say_unknown(&out, finding);
        break;
    }
    return out;
}

struct wording alarm_advice(const struct device *device, const struct value *value)
{
    const struct alarm *alarm = value->signal->alarm;
    struct wording out = {""};

    if (alarm->explain && value_is_raised(value))
        alarm->explain(device, value, out.text, sizeof out.text);
    if (alarm->advice)
        say(&out, "%s%s", *out.text ? " " : "", alarm->advice);
    else if (value->signal->origin == ORIGIN_ALARM)
        say(&out,
            "This limit is from the configuration. Check %s at the device itself, and see how it "
            "got there with canbatt history.",
            alarm->input);
    else
        say(&out, "The device has set this flag. Look it up in the device's manual, and put what "
                  "to do in the configuration, as the alarm's advice.");
    return out;
}

static void advise_on_fault(struct wording *out, const struct device *device,
                            const struct fault *fault)
{
    const struct fault_text *const lists[] = {device->config->fault_texts,
                                              device->codec->fault_texts};
    const char *general = device->codec->fault_advice;

    for (size_t i = 0; i < 2 && !*out->text; i++) {
        const struct fault_text *entry =
            fault_text_find(lists[i], fault_spn(fault), fault_fmi(fault));

        say(out, "%s", entry && entry->advice ? entry->advice : "");
    }
    if (!*out->text)
        say(out, "%s%s %s",
            value_is_raised(&device->lamps[LAMP_RED]) ? "The red stop lamp is on: first stop where "
                                                        "it is safe, and switch the engine off. "
                                                      : "",
            fmi_advice(fault_fmi(fault)),
            general ? general : "The maker's manual for the device has the full procedure.");
}

static void advise_on_silence(struct wording *out, const struct device *device)
{
    if (device->live.address == ADDRESS_NULL)
        say(out, "Another node has claimed its address. Run canbatt discover to see who is where, "
                 "and give each an address of its own.");
    else if (device->live.heard == NEVER)
        say(out,
            "Check that its address is 0x%02X, and that it has its supply and is wired to this "
            "bus. canbatt discover lists what is on the bus.",
            device->config->address);
    else
        say(out, "It has stopped sending. Check its supply, its fuse and its CAN connector, and "
                 "whether its last readings show a battery that ran down.");
    if (device->codec->silence_advice)
        say(out, " %s", device->codec->silence_advice);
    if (!device->config->sleeps)
        say(out, " If it is off while the vehicle is parked, give it sleeps: true.");
}

static void advise_on_unknown(struct wording *out, const struct device *device)
{
    bool error = false;
    bool unavailable = false;
    bool optional = true;

    if (health_undecided(device)) {
        *out = alarm_advice(device, health_undecided(device)->output);
        return;
    }
    *out = explain_unknown(device).advice;
    if (*out->text)
        return;
    for (const struct value *value = device->values; value < device->values + device->value_count;
         value++) {
        error |= health_misses(device, value) && value->quality == QUALITY_ERROR;
        unavailable |= health_misses(device, value) && value->quality == QUALITY_UNAVAILABLE;
        optional &= !health_misses(device, value) || value->signal->optional;
    }
    say(out, "A fault could go unseen.");
    if (error)
        say(out, " The device sends a value that cannot be right: check that sensor, and the "
                 "signal's resolution in the configuration.");
    if (unavailable)
        say(out, " The device has no reading to give: check that sensor and its wires%s.",
            optional ? ", or reload if it was taken out on purpose" : "");
    if (!error && !unavailable && !device->table->asks)
        say(out, " We only listen, so what the device sends only when asked stays unknown.");
    say(out, " canbatt doctor holds the device against what is expected of its type.");
}

struct wording finding_advice(const struct finding *finding)
{
    struct wording out = {""};

    switch (finding->kind) {
    case FINDING_BUS:
        say(&out, "%s", trouble_words(finding->trouble).advice);
        break;
    case FINDING_OFFLINE:
        advise_on_silence(&out, finding->device);
        break;
    case FINDING_ALARM:
        out = alarm_advice(finding->device, finding->value);
        break;
    case FINDING_FAULT:
        advise_on_fault(&out, finding->device, &finding->fault);
        break;
    case FINDING_UNKNOWN:
        advise_on_unknown(&out, finding->device);
        break;
    }
    return out;
}

struct wording alarm_rule_text(const struct device_config *device, const struct alarm *alarm)
{
    const struct signal *input = NULL;
    struct wording out = {""};

    for (size_t i = 0; i < device->signal_count; i++) {
        if (!alarm_takes(alarm, &device->signals[i]))
            continue;
        say(&out, "%s%s",
            !input            ? ""
            : alarm->fallback ? " or else "
                              : " or ",
            device->signals[i].name);
        input = &device->signals[i];
    }
    if (!input)
        return out;
    say(&out, " %s %s", alarm_test_name(alarm->test), number_text(input, alarm->limit).text);
    if (alarm->nominal)
        say(&out, " (twice that where %s is 24 V)", alarm->nominal);
    if (alarm->by_system)
        say(&out, " (twice that on a 24 V system)");
    if (alarm->delay > 0)
        say(&out, " for %s s", decimal_text(alarm->delay * 1000).text);
    if (alarm->condition)
        say(&out, ", %s", alarm->condition);
    if (alarm_clear(alarm) != alarm->limit)
        say(&out, ", until it passes %s", number_text(input, alarm_clear(alarm)).text);
    if (alarm->unless)
        say(&out, ", unless %s is on", alarm->unless);
    return out;
}
