/* Reads a device of type `battery`, which names signals and devices that may come after it. */
#include "lib/base/array.h"
#include "lib/config/sections.h"
#include "lib/state/battery_state.h"

/* Finds the device whose name is the start of the node's text, or returns NULL. */
static struct device_config *find_device(struct config *config, const struct tree *node,
                                         size_t length)
{
    char wanted[DEVICE_NAME_MAX + 2] = "";
    struct nearest nearest = {.word = wanted};

    text_append(wanted, sizeof wanted, "%.*s", (int)length, node->text);
    for (size_t i = 0; i < config->device_count; i++) {
        struct device_config *device = &config->devices[i];
        bool named = strcmp(device->name, wanted) == 0;

        if (named && device->codec->is_battery)
            reject(node, "%s is a battery, which sends nothing; name a device on the bus", wanted);
        else if (named)
            return device;
        else if (!device->codec->is_battery)
            nearest_offer(&nearest, device->name);
    }
    reject(node, "no device is named \"%s\"%s", wanted, nearest_hint(&nearest).text);
    return NULL;
}

static void read_source(struct config *config, const struct tree *node, const char *unit,
                        struct signal_source *source)
{
    const char *dot = node ? strchr(node->text, '.') : NULL;

    if (node && !dot)
        reject(node, "\"%.60s\" is not DEVICE.SIGNAL, such as ecu.battery.%s", node->text,
               node->key);
    source->device = dot ? find_device(config, node, (size_t)(dot - node->text)) : NULL;
    if (!source->device)
        return;
    source->signal = config_signal(source->device, dot + 1);
    if (!source->signal)
        reject(node, "%s has no signal \"%.80s\"%s", source->device->name, dot + 1,
               hint_at_signal(source->device, dot + 1).text);
    else if (source->signal->kind != KIND_NUMBER || strcmp(source->signal->unit, unit) != 0)
        reject(node, "%s is %s%s, and a battery's %s must be in %s", node->text,
               *source->signal->unit ? "in " : "without a unit", source->signal->unit, node->key,
               unit);
    else if (!signal_is_measured(source->signal) || text_starts_with(dot + 1, "config."))
        reject(node, "%s is a setting, and not a measured value", node->text);
}

static struct device_config *read_other(struct config *config, const struct tree *map,
                                        const char *key)
{
    const struct tree *node = read_node(map, key, SHAPE_SCALAR);

    return node ? find_device(config, node, strlen(node->text)) : NULL;
}

static void read_others(struct config *config, struct battery_config *battery,
                        const struct tree *map)
{
    struct device_config *engine = read_other(config, map, "engine");

    battery->engine = engine;
    battery->charger = read_other(config, map, "charger");
    if (engine && !engine->codec->any_frame_is_life)
        reject(tree_child(map, "engine"),
               "%s is of type %s, and only an ECU sends the engine's speed", engine->name,
               engine->codec->type);
    if (engine)
        engine->gives_speed = true;
}

static uint8_t read_nominal(const struct tree *map)
{
    static const char *const nominals[] = {"12", "24", "12V", "24V", "12 V", "24 V"};
    const struct tree *node = tree_child(map, "nominal");

    for (size_t i = 0; node && i < ARRAY_LENGTH(nominals); i++)
        if (strcasecmp(node->text, nominals[i]) == 0)
            return i % 2 ? 24 : 12;
    if (node)
        reject(node, "it is 12 or 24, not \"%.60s\"", node->text);
    else
        reject(map, "the key \"nominal\" is missing; give 12 or 24");
    return 0;
}

/* A signal comes as often as its input, and is as much of a guess. */
static void describe_inputs(struct device_config *device)
{
    const struct battery_config *battery = &device->battery;

    for (size_t i = 0; i < BATTERY_START_SECONDS; i++) {
        bool of_current = i == BATTERY_CURRENT || i == BATTERY_REST_CURRENT;
        const struct signal *input = of_current ? battery->current.signal : battery->voltage.signal;

        if (!input)
            continue;
        device->signals[i].assumed = input->assumed;
        device->signals[i].period = device->signals[i].lasting ? ON_CHANGE : input->period;
    }
}

static bool never(const struct device *device, decimal limit)
{
    (void)device, (void)limit;
    return false;
}

/* The limits that hold for any supply would only repeat the battery's, or contradict them. */
static void take_over_judging(const struct signal_source *voltage)
{
    struct signal *signals = voltage->device->signals;

    signals[voltage->signal - signals].judged = true;
    for (struct signal *signal = signals; signal < signals + voltage->device->signal_count;
         signal++) {
        struct alarm *alarm = signal->alarm;

        if (!alarm || !alarm->fallback || alarm->restated)
            continue;
        if (alarm->inputs[0] == voltage->signal) {
            alarm->level = LEVEL_OK;
            alarm->can_rise = never;
            alarm->condition = "but never while a battery judges that voltage";
        } else if (alarm->inputs[1] == voltage->signal) {
            alarm->inputs[1] = NULL;
        }
    }
}

void read_battery(struct config *config, struct device_config *device, const struct tree *map)
{
    static const char *const keys[] = {"type",    "voltage",   "nominal", "current", "engine",
                                       "charger", "chemistry", "alarms",  NULL};
    static const char *const chemistries[] = {"lead", "other", NULL};
    struct battery_config *battery = &device->battery;

    check_keys(map, keys, 2);
    battery->nominal = read_nominal(map);
    battery->lead = read_choice(map, "chemistry", chemistries, 0) == 0;
    read_source(config, read_node(map, "voltage", SHAPE_SCALAR), "V", &battery->voltage);
    read_source(config, read_node(map, "current", SHAPE_SCALAR), "A", &battery->current);
    read_others(config, battery, map);
    read_signals(device, map);
    if (tree_failed(map) || !battery->voltage.device)
        return;
    text_append(battery->measures, sizeof battery->measures, "%s %u",
                tree_child(map, "voltage")->text, battery->nominal);
    /* Its silence is that of another device, which is judged for it. */
    device->sleeps = true;
    device->optional = battery->voltage.device->optional;
    describe_inputs(device);
    take_over_judging(&battery->voltage);
    read_alarms(device, map);
}
