/* Describes a battery. It is no node on the bus: lib/state/battery.c works out its signals. */
#include "lib/devices/battery.h"

#include "lib/base/text.h"
#include "lib/state/battery.h"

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

const struct codec battery_codec = {
    .type = "battery",
    .product = "battery",
    .default_address = ADDRESS_NULL,
    .is_battery = true,
    .groups = {{.signals = signals}},
    .alarms = {battery_alarms},
    .explain_unknown = explain_unknown,
};
