/* Gives a device its built-in alarms, and reads the key `alarms` over them. */
#include "lib/config/sections.h"

#include <stdio.h>

#define PREFIX "alarm."
#define DELAY_MAX UNITS(30 * 24 * 3600)

enum level read_level(const struct tree *map, const char *key, enum level otherwise)
{
    const char *names[LEVEL_CRITICAL + 2] = {NULL};

    for (enum level level = LEVEL_OK; level <= LEVEL_CRITICAL; level++)
        names[level] = level_setting_name(level);
    return read_choice(map, key, names, otherwise);
}

static void attach(const struct tree *node, struct signal *signal, struct alarm alarm)
{
    alarm.name = signal->name;
    signal->alarm = tree_take(node, 1, sizeof alarm);
    if (signal->alarm)
        *signal->alarm = alarm;
}

static struct signal *add_alarm(struct device_config *device, const struct tree *node,
                                struct alarm alarm)
{
    struct signal *signal = &device->signals[device->signal_count++];

    *signal =
        alarm.field ? *alarm.field : (struct signal){.origin = ORIGIN_ALARM, .kind = KIND_BOOL};
    signal->name = alarm.name;
    signal->help = alarm.text ? alarm.text : HELP_FROM_CONFIGURATION;
    signal_complete(signal);
    attach(node, signal, alarm);
    return signal;
}

static const struct signal *first_input(const struct device_config *device,
                                        const struct alarm *alarm)
{
    for (size_t i = 0; i < device->signal_count; i++)
        if (alarm_takes(alarm, &device->signals[i]))
            return &device->signals[i];
    return NULL;
}

/* Flags that the device sends are critical unless their row says otherwise. */
static void attach_to_flag(const struct codec *codec, const struct tree *node,
                           struct signal *signal)
{
    const struct alarm *row = codec_alarm(codec, signal->name);
    bool own = row && row->test == ALARM_OWN_FLAG && !row->field;
    struct alarm alarm = own ? *row : (struct alarm){0};

    alarm.level = alarm.level == LEVEL_OK ? LEVEL_CRITICAL : alarm.level;
    attach(node, signal, alarm);
}

/* A signal of the same name, or an input that was restated as something else, leaves a row out. A
 * battery's limits are for lead at 12 V. */
static void add_built_in(struct device_config *device, const struct tree *node, struct alarm row)
{
    if (device->codec->is_battery && row.test != ALARM_IS) {
        if (!device->battery.lead)
            return;
        row.limit = row.limit * device->battery.nominal / 12;
        row.margin = row.margin * device->battery.nominal / 12;
    }
    if (!config_signal(device, row.name) && (row.field || first_input(device, &row)))
        add_alarm(device, node, row);
}

static struct hint hint_at_alarm(const struct device_config *device, const char *name)
{
    struct nearest nearest = {.word = name};

    for (size_t i = 0; i < device->signal_count; i++)
        if (device->signals[i].alarm)
            nearest_offer(&nearest, device->signals[i].name);
    if (nearest.best && text_starts_with(nearest.best, PREFIX))
        nearest.best += strlen(PREFIX);
    return nearest_hint(&nearest);
}

/* Returns the signal that an entry is about, which it adds if it is a new one, or NULL. */
static struct signal *declare(struct device_config *device, const struct tree *map)
{
    static const char *const keys[] = {"signal", "below", "above", "is",     "clear",
                                       "for",    "level", "text",  "advice", NULL};
    bool whole = text_starts_with(map->key, PREFIX) || text_starts_with(map->key, "lamp.");
    const char *prefix = whole ? "" : PREFIX;
    char *name = tree_take(map, SIGNAL_NAME_MAX + 1, 1);

    if (!check_keys(map, keys, 0) || !check_name(map, SIGNAL_NAME_MAX - strlen(prefix), "._-"))
        return NULL;
    snprintf(name, SIGNAL_NAME_MAX + 1, "%s%s", prefix, map->key);
    struct signal *signal = config_signal(device, name);
    if (!signal && tree_child(map, "signal") && text_starts_with(name, PREFIX))
        return add_alarm(device, map, (struct alarm){.name = name, .level = LEVEL_WARNING});
    if (!signal)
        reject(map,
               "%s has no such alarm, and a new one needs signal and one of below, above and is%s",
               device->name, hint_at_alarm(device, name).text);
    else if (!signal->alarm)
        reject(map, "%s is a signal that is not a flag; choose another name", name);
    return signal;
}

static void read_input(const struct device_config *device, const struct tree *node,
                       struct alarm *alarm)
{
    const struct signal *input = config_signal(device, node->text);
    const char *dot = strchr(node->text, '.');

    if (!input) {
        struct hint hint = dot && config_signal(device, dot + 1)
                               ? nearest_hint(&(struct nearest){.best = dot + 1})
                               : hint_at_signal(device, node->text);

        reject(node, "%s has no signal \"%.80s\"%s", device->name, node->text, hint.text);
        return;
    }
    if (!signal_is_measured(input))
        reject(node, "%s is not a measured value", input->name);
    /* What a built-in row says of its own input does not hold for another. */
    if (alarm->input && !alarm_takes(alarm, input))
        *alarm = (struct alarm){.name = alarm->name, .level = alarm->level, .delay = alarm->delay};
    alarm->input = input->name;
    alarm->fallback = NULL;
    alarm->configured = true;
}

static decimal read_label(const struct tree *map, const struct signal *input)
{
    char labels[200] = "";

    if (signal_is_flag(input))
        return UNITS(read_flag(map, "is", false));
    if (input->kind != KIND_ENUM)
        reject(tree_child(map, "is"), "%s is a number, which takes below or above", input->name);
    const struct tree *node = read_node(map, "is", SHAPE_SCALAR);
    if (!node)
        return 0;
    for (const struct label *label = input->labels; label->text; label++) {
        if (strcmp(label->text, node->text) == 0)
            return UNITS(label->code);
        text_append(labels, sizeof labels, "%s%s", *labels ? ", " : "", label->text);
    }
    reject(node, "\"%.60s\" is not a label of %s, which has %s", node->text, input->name, labels);
    return 0;
}

/* A limit that no reading can pass, or that every one does, is a slip such as a missing point. */
static decimal read_limit(const struct tree *node, const struct signal *input)
{
    decimal limit = read_decimal(node->parent, node->key, 0);
    decimal first = signal_integer(input, input->raw_min) * input->scale + input->offset;
    decimal last = signal_integer(input, input->raw_max) * input->scale + input->offset;
    decimal least = first < last ? first : last;
    decimal most = first < last ? last : first;

    if (input->origin == ORIGIN_FIELD && (limit < least || limit > most))
        reject(node, "%s is outside what %s can read, which is %s to %s%s%s",
               decimal_text(limit).text, input->name, decimal_text(least).text,
               decimal_text(most).text, *input->unit ? " " : "", input->unit);
    return limit;
}

/* `node` is the key of that test. */
static void read_test(const struct tree *node, enum alarm_test test, const struct signal *input,
                      struct alarm *alarm)
{
    if (alarm->test != ALARM_OWN_FLAG && test != alarm->test)
        reject(node,
               "this would replace the built-in alarm, which has \"%s\"; give yours a name of its "
               "own",
               alarm_test_name(alarm->test));
    if (test != ALARM_IS && input->kind != KIND_NUMBER)
        reject(node, "%s is not a number, so it takes is", input->name);
    decimal limit = test == ALARM_IS ? read_label(node->parent, input) : read_limit(node, input);
    /* A built-in row's words are wrong for another label. */
    if (test == ALARM_IS && limit != alarm->limit)
        alarm->text = alarm->advice = NULL;
    alarm->test = test;
    alarm->limit = limit;
    alarm->nominal = NULL;
    alarm->by_system = false;
    alarm->configured = true;
}

static void read_tests(const struct tree *map, const struct signal *input, struct alarm *alarm)
{
    enum alarm_test given = ALARM_OWN_FLAG;

    for (enum alarm_test test = ALARM_BELOW; test <= ALARM_IS; test++) {
        const struct tree *node = tree_child(map, alarm_test_name(test));

        if (node && given != ALARM_OWN_FLAG)
            reject(node,
                   "an alarm has only one of below, above and is; for a range, write two alarms");
        given = node ? test : given;
    }
    if (given != ALARM_OWN_FLAG)
        read_test(tree_child(map, alarm_test_name(given)), given, input, alarm);
    else if (alarm->test == ALARM_OWN_FLAG)
        reject(map, "it needs one of below, above and is");
}

static void read_clear(const struct tree *map, const struct signal *input, struct alarm *alarm)
{
    const struct tree *node = tree_child(map, "clear");
    const char *test = alarm_test_name(alarm->test);
    bool below = alarm->test == ALARM_BELOW;

    if (node) {
        if (alarm->test == ALARM_IS)
            reject(node, "it goes only with below or above");
        if (alarm->nominal || alarm->by_system)
            reject(node, "the built-in limit follows %s, so give %s too",
                   alarm->nominal ? alarm->nominal : "the system's voltage", test);
        alarm->has_clear = true;
        alarm->clear = read_limit(node, input);
    }
    if (below ? alarm_clear(alarm) < alarm->limit : alarm_clear(alarm) > alarm->limit)
        reject(node ? node : map,
               "%sclear, %s, is on the wrong side: an alarm %s %s needs one of %s or %s",
               node ? "" : "the built-in ", decimal_text(alarm->clear).text, test,
               decimal_text(alarm->limit).text, decimal_text(alarm->limit).text,
               below ? "more" : "less");
}

static void read_rule(const struct device_config *device, const struct tree *map,
                      struct alarm *alarm)
{
    const struct tree *node = read_node(map, "signal", SHAPE_SCALAR);

    /* An alarm of an earlier release's file may have the name of one that is built in since. */
    if (node && alarm->by_system)
        *alarm = (struct alarm){.name = alarm->name, .level = LEVEL_WARNING, .restated = true};
    if (node)
        read_input(device, node, alarm);
    if (tree_failed(map))
        return;
    read_tests(map, first_input(device, alarm), alarm);
    read_clear(map, first_input(device, alarm), alarm);
}

static void read_alarm(const struct device_config *device, const struct tree *map,
                       struct signal *signal)
{
    static const char *const flag_keys[] = {"for", "level", "text", "advice", NULL};
    struct alarm *alarm = signal->alarm;

    alarm->restated = true;
    if (signal->origin == ORIGIN_ALARM)
        read_rule(device, map, alarm);
    for_each_child (node, map)
        if (signal->origin != ORIGIN_ALARM && !text_is_among(node->key, flag_keys))
            reject(node,
                   "%s is the device's own flag, which takes only for, level, text and advice",
                   signal->name);
    decimal seconds = read_decimal(map, "for", alarm->delay * 1000);
    if (seconds < 0 || seconds > DELAY_MAX)
        reject(tree_child(map, "for"), "it is a number of seconds from 0 to %s",
               decimal_text(DELAY_MAX).text);
    alarm->delay = seconds / 1000;
    alarm->level = read_level(map, "level", alarm->level);
    alarm->text = read_text(map, "text", ALARM_TEXT_MAX, alarm->text);
    alarm->advice = read_text(map, "advice", ADVICE_MAX, alarm->advice);
    if (tree_child(map, "advice"))
        alarm->explain = NULL;
    if (signal->origin == ORIGIN_ALARM || tree_child(map, "text"))
        signal->help = alarm->text ? alarm->text : HELP_FROM_CONFIGURATION;
}

/* Follows an alarm through other alarms to a signal of the device. Returns NULL on a circle. */
static const struct signal *root_input(const struct device_config *device,
                                       const struct signal *signal)
{
    for (size_t steps = 0; steps < device->signal_count; steps++) {
        if (signal->origin != ORIGIN_ALARM)
            return signal;
        signal = first_input(device, signal->alarm);
    }
    return NULL;
}

/* Notes the inputs. An alarm comes as often as its input, and is as much of a guess. */
static void follow_input(const struct device_config *device, struct signal *signal)
{
    const struct signal *input = root_input(device, signal);
    size_t count = 0;

    for (size_t i = 0; i < device->signal_count && count < ALARM_INPUTS_MAX; i++)
        if (alarm_takes(signal->alarm, &device->signals[i]))
            signal->alarm->inputs[count++] = &device->signals[i];
    signal->period = input->period;
    signal->stale_after = input->stale_after;
    signal->assumed = input->assumed;
    signal->lasting = input->lasting;
    signal->never_missed =
        input->never_missed ||
        (signal->alarm->never_missed && (device->codec->is_battery || !signal->alarm->configured));
    signal->optional = signal->alarm->optional && !signal->alarm->configured;
}

void read_alarms(struct device_config *device, const struct tree *node)
{
    const struct tree *alarms = read_node(node, "alarms", SHAPE_MAP);
    struct signal *signals[ALARMS_MAX];
    const struct tree *maps[ALARMS_MAX];
    size_t count = 0;

    if (tree_failed(node))
        return;
    for (size_t i = 0; i < device->signal_count; i++)
        if (signal_is_alarm(&device->signals[i]) || device->signals[i].origin == ORIGIN_LAMP)
            attach_to_flag(device->codec, node, &device->signals[i]);
    for (const struct alarm *const *list = device->codec->alarms; *list; list++)
        for (const struct alarm *row = *list; row->name; row++)
            add_built_in(device, node, *row);
    /* All are named first, since one may be the input of an earlier one. */
    for_each_child (map, alarms) {
        if (count == ALARMS_MAX) {
            reject(map, "a device has at most %d entries here", ALARMS_MAX);
            return;
        }
        signals[count] = declare(device, map);
        for (size_t i = 0; i < count; i++)
            if (signals[i] == signals[count])
                reject(map, "line %u is about this alarm too", maps[i]->line);
        maps[count++] = map;
    }
    for (size_t i = 0; i < count && !tree_failed(node); i++)
        read_alarm(device, maps[i], signals[i]);
    for (size_t i = 0; i < count && !tree_failed(node); i++)
        if (!root_input(device, signals[i]))
            reject(maps[i], "an alarm cannot be on itself, directly or through other alarms");
    for (size_t i = 0; i < device->signal_count && !tree_failed(node); i++)
        if (device->signals[i].origin == ORIGIN_ALARM)
            follow_input(device, &device->signals[i]);
}
