/* Describes a battery. It is no node on the bus: lib/state/battery.c works out its signals. */
#include "lib/state/battery.h"
#include "lib/base/text.h"
#include "lib/state/readings.h"
#include "lib/state/rest.h"

#define LOW_BELOW UNITS(12)
#define WARNED_HOURS_AHEAD 8
/* A vehicle's own electronics take far less. */
#define LOAD_FROM MILLI(500)

#define DERIVED .origin = ORIGIN_DERIVED, .never_missed = true
#define LASTING DERIVED, .optional = true, .lasting = true
#define ONE_OF(list) .kind = KIND_ENUM, .labels = (list)

static const struct label phases[] = {
    {PHASE_RESTING, "resting", "The engine is off, and nothing charges it"},
    {PHASE_CHARGING, "charging", "The engine is off, and it has 13.0 V or more for each 12 V"},
    {PHASE_CRANKING, "cranking", "The engine turns at under 400 rpm, from rest"},
    {PHASE_RUNNING, "running", "The engine turns at 400 rpm or more"},
    {0},
};

static const struct label results[] = {
    {.code = START_FAILED, .text = "failed"},
    {.code = START_STARTED, .text = "started"},
    {0},
};

static const struct label shores[] = {
    {SHORE_NOT_DUE, "not_due", "The engine has not been off for 30 minutes"},
    {SHORE_CONNECTED, "connected", "Its charger is heard, and can charge"},
    {SHORE_UNPLUGGED, "unplugged", "Its charger is silent, or cannot charge"},
    {0},
};

// clang-format off
static const struct signal signals[BATTERY_SIGNALS + 1] = {
    [BATTERY_VOLTAGE] = {.name = "voltage", .origin = ORIGIN_DERIVED, .unit = "V", .main = true,
     .help = "The voltage that is configured as its input"},
    [BATTERY_CURRENT] = {.name = "current", DERIVED, .optional = true, .unit = "A", .main = true,
     .help = "The current that is configured as its input"},
    [BATTERY_PHASE] = {.name = "state", DERIVED, ONE_OF(phases), .main = true,
     .help = "What is happening to it"},
    [BATTERY_RUNNING_VOLTAGE] = {.name = "running.voltage", LASTING, .unit = "V", .main = true,
     .help = "Median of the last 5 minutes of running, without the first minute after a start"},
    [BATTERY_REST_VOLTAGE] = {.name = "rest.voltage", LASTING, .unit = "V", .main = true,
     .help = "Voltage after at least an hour of rest"},
    [BATTERY_REST_CURRENT] = {.name = "rest.current", LASTING, .unit = "A",
     .help = "Mean current of that rest"},
    [BATTERY_START_VOLTAGE] = {.name = "start.voltage", LASTING, .unit = "V", .main = true,
     .help = "Highest voltage of the 30 s before the last start"},
    [BATTERY_START_SECONDS] = {.name = "start.seconds", LASTING, .unit = "s", .main = true,
     .help = "How long the last start cranked"},
    [BATTERY_START_SPEED] = {.name = "start.speed", LASTING, .unit = "rpm", .main = true,
     .help = "How fast the last start cranked, on average"},
    [BATTERY_START_RESULT] = {.name = "start.result", LASTING, ONE_OF(results), .main = true,
     .help = "How the last start ended"},
    [BATTERY_SHORE] = {.name = "shore", LASTING, ONE_OF(shores),
     .help = "Whether its charger has power while the vehicle is parked"},
};
// clang-format on

static void explain_unknown(const struct device *device, char *text, char *advice, size_t size)
{
    const struct value *input = device->source.voltage;

    if (input->present && input->number >= SWITCHED_OFF_BELOW &&
        !battery_can_read(device, input->number)) {
        text_append(text, size, "%s %s %s, which cannot be of a %u V battery", input->name,
                    input->quality == QUALITY_OK ? "is" : "was", value_text(input).text,
                    device->config->battery.nominal);
        text_append(advice, size,
                    "The battery is not being judged. Measure it at its terminals, and correct "
                    "nominal or voltage in the configuration.");
    } else if (device->live.online && input->quality != QUALITY_OK) {
        text_append(text, size, "The voltage of %s is not known: %s is %s", device->config->name,
                    input->name, quality_name(input->quality));
        text_append(advice, size,
                    "The battery is not being judged. canbatt get shows which voltages the device "
                    "does send; name one of those in the configuration.");
    }
}

static bool was_last_in(const struct device *device, enum battery_phase phase)
{
    const struct value *state = &device->values[BATTERY_PHASE];

    return state->present && state->number == UNITS(phase);
}

static bool is_in(const struct device *device, enum battery_phase phase)
{
    return device->values[BATTERY_PHASE].quality == QUALITY_OK && was_last_in(device, phase);
}

static bool runs(const struct device *device)
{
    return is_in(device, PHASE_RUNNING);
}

static bool has_run_a_minute(const struct device *device, decimal limit)
{
    (void)limit;
    return battery_has_run_a_minute(&device->live.battery);
}

static bool has_run_five_minutes(const struct device *device, decimal limit)
{
    return has_run_a_minute(device, limit) && device->live.battery.running[RUNNING_SAMPLES - 1] > 0;
}

static bool rests(const struct device *device, decimal limit)
{
    (void)limit;
    return is_in(device, PHASE_RESTING);
}

/* The limit is tested on the rest's own voltage as well, since the present one may be in a dip. */
static bool will_be_low(const struct device *device, decimal limit)
{
    decimal fall = rest_fall(device);

    return rests(device, limit) && fall > 0 && rest_voltage(device) < limit &&
           rest_voltage(device) - WARNED_HOURS_AHEAD * fall <= battery_scaled(device, LOW_BELOW);
}

static struct decimal_text rounded(decimal number, decimal step)
{
    return decimal_text((number + step / 2) / step * step);
}

/* Returns the current that is being drawn, or 0 if none is known. */
static decimal load_of(const struct device *device)
{
    const struct value *current = &device->values[BATTERY_CURRENT];

    return current->present && current->number <= -LOAD_FROM ? -current->number : 0;
}

static void add_load(const struct device *device, char *text, size_t size)
{
    if (load_of(device) > 0 && !was_last_in(device, PHASE_CRANKING))
        text_append(text, size, ", with %s A being drawn",
                    rounded(load_of(device), MILLI(100)).text);
}

static void add_fall(const struct device *device, char *text, size_t size)
{
    const struct value *mean = &device->values[BATTERY_REST_CURRENT];
    decimal fall = rest_fall(device);
    decimal left = rest_voltage(device) - battery_scaled(device, LOW_BELOW);

    if (fall == 0)
        return;
    text_append(text, size, ", falling %s V an hour",
                rounded(fall, fall < MILLI(10) ? MILLI(1) : MILLI(10)).text);
    if (mean->present && mean->number <= -MILLI(100))
        text_append(text, size, " at %s A", rounded(-mean->number, MILLI(100)).text);
    if (left >= fall)
        text_append(text, size, ": low in about %d h", (int)((left + fall / 2) / fall));
    else if (left > 0)
        text_append(text, size, ": low within the hour");
}

static void add_charger(const struct device *device, char *text, size_t size)
{
    const struct device_config *charger = device->config->battery.charger;

    if (charger)
        text_append(text, size, " (%s)", charger->name);
}

static bool is_finding(const struct device *device, const char *name)
{
    const struct value *value = device_value(device, name);

    return value && value->signal->alarm && value->signal->alarm->level != LEVEL_OK &&
           value_is_raised(value);
}

/* Names the likeliest reason why a battery that is parked has too little charge. */
static void name_cause(const struct device *device, const struct value *value, char *advice,
                       size_t size)
{
    (void)value;
    if (is_finding(device, "alarm.not_charging") || is_finding(device, "alarm.discharging"))
        text_append(advice, size,
                    "It was not charged while the engine ran: check the alternator, its belt and "
                    "its regulator.");
    else if (is_finding(device, "alarm.unplugged"))
        text_append(advice, size, "Its charger has no power: plug the shore lead in.");
    else if (load_of(device) > 0 && was_last_in(device, PHASE_RESTING))
        text_append(advice, size, "A load has been left on: find it, and switch it off.");
    else
        text_append(advice, size,
                    "Most likely a load was left on, or the runs are too short to recharge it.");
}

#define VOLTS(signal, how, volts)                                                                  \
    .input = (signal), .test = ALARM_##how, .limit = MILLI(volts), .margin = MILLI(300),           \
    .unit = "V", .never_missed = true

/* The limits are for 12 V, and the configuration's reader doubles them for 24 V.
 * canbatt-health(7) says where they are from. */
// clang-format off
static const struct alarm alarms[] = {
    {.name = "alarm.discharging", .level = LEVEL_CRITICAL, .delay = SECONDS(60),
     VOLTS("voltage", BELOW, 12400), .can_rise = has_run_a_minute, .can_end = runs,
     .condition = "after the first minute of running", .add_figures = add_load,
     .text = "The alternator does not charge, and the battery runs down",
     .advice = "The engine may not start again. Switch off what is not needed, and check the "
               "alternator, its belt, its regulator and its cables."},
    {.name = "alarm.not_charging", .level = LEVEL_WARNING,
     VOLTS("running.voltage", BELOW, 13000), .can_rise = has_run_five_minutes,
     .condition = "while running", .follows = {"alarm.discharging"},
     .text = "The alternator does not charge the battery",
     .advice = "Check the alternator, its belt and its regulator. If it is a smart alternator, which "
               "runs low on purpose, give not_charging and discharging level: ignore."},
    {.name = "alarm.overcharge", .level = LEVEL_CRITICAL, .delay = SECONDS(60),
     VOLTS("voltage", ABOVE, 15500),
     .text = "The battery is being overcharged",
     .advice = "It will gas and dry out: ventilate, and keep sparks away. With the engine running, "
               "the alternator's regulator has failed. With it off, check the charger."},
    {.name = "alarm.flat", .level = LEVEL_CRITICAL, .delay = SECONDS(60),
     VOLTS("voltage", BELOW, 11000), .can_rise = rests, .condition = "while resting",
     .add_figures = add_load, .explain = name_cause,
     .text = "The battery is flat",
     .advice = "The engine will probably not start, and the battery takes harm for as long as it "
               "stays so. Charge it now, and then test it."},
    {.name = "alarm.low", .level = LEVEL_WARNING, .delay = SECONDS(60),
     VOLTS("voltage", BELOW, 12000), .can_rise = rests, .condition = "while resting",
     .add_figures = add_load, .explain = name_cause,
     .follows = {"alarm.flat", "alarm.discharging", "alarm.not_charging"},
     .text = "The battery is low",
     .advice = "The battery has about a third of its charge or less, so the next start is in doubt. "
               "Charge it now."},
    {.name = "alarm.low_start", .level = LEVEL_WARNING,
     VOLTS("start.voltage", BELOW, 12000), .explain = name_cause,
     .follows = {"alarm.flat", "alarm.low"},
     .text = "The battery was low before the last start",
     .advice = "Charge it fully. If it is low again at the next start, test it."},
    {.name = "alarm.draining", .level = LEVEL_WARNING,
     VOLTS("voltage", BELOW, 12400), .can_rise = will_be_low,
     .condition = "after 1.5 h of rest, if the last hour's fall would make it low within 8 h",
     .add_figures = add_fall, .explain = name_cause, .follows = {"alarm.flat", "alarm.low"},
     .text = "The battery is draining",
     .advice = "It needs charging before it is too low to start the engine."},
    {.name = "alarm.unplugged", .level = LEVEL_WARNING, .never_missed = true,
     .input = "shore", .test = ALARM_IS, .limit = UNITS(SHORE_UNPLUGGED), .add_figures = add_charger,
     .text = "The vehicle is parked, and its charger has no power",
     .advice = "Plug the shore lead in. If it is in, check its breaker and the charger's input fuse."},
    {0},
};
// clang-format on

const struct codec battery_codec = {
    .type = "battery",
    .product = "battery",
    .default_address = ADDRESS_NULL,
    .is_battery = true,
    .groups = {{.signals = signals}},
    .alarms = {alarms},
    .explain_unknown = explain_unknown,
};
