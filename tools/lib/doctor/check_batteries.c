/* Checks that each battery gets its inputs, and that no battery on the bus goes unjudged. */
#include "lib/state/battery.h"
#include "tools/lib/discover/inventory.h"
#include "tools/lib/doctor/checks.h"

/* An ECU's voltage may come only when the daemon asks. */
#define VOLTAGE_WITHIN SECONDS(10)
#define SPEED_WITHIN SECONDS(4)

static void check_voltage(const struct heard_device *heard)
{
    const struct device *battery = heard->device;
    const struct device_config *config = battery->config;
    const struct heard_device *source = heard_of(heard->exam, config->battery.voltage.device);
    const struct value *input = battery->source.voltage;
    struct reading last = source->values[input - source->device->values].reading;

    if (last.quality == QUALITY_OK && last.number >= SWITCHED_OFF_BELOW &&
        !battery_can_read(battery, last.number))
        remark_advise(
            departure_of(heard, "nominal", "%s is %s V, which cannot be of a %u V battery",
                         input->name, decimal_text(last.number).text, config->battery.nominal),
            "Measure the battery, and correct nominal or voltage in devices.%s.", config->name);
    else if (last.quality != QUALITY_OK && !input->was_ok && source->sending >= VOLTAGE_WITHIN)
        remark_advise(departure_of(heard, "no_reading",
                                   "%s is not judged, since %s gave no reading", config->name,
                                   input->name),
                      "\"canbatt discover\" finds the best voltage for devices.%s.voltage. If this "
                      "one comes only when asked, run this while canbattd runs.",
                      config->name);
}

static void check_speed(const struct heard_device *heard)
{
    const struct device_config *engine = heard->device->config->battery.engine;

    if (engine && heard_of(heard->exam, engine)->sending >= SPEED_WITHIN &&
        !heard->exam->survey.senders[engine->address].sends_speed)
        remark_advise(departure_of(heard, "no_speed",
                                   "%s sends no engine speed (PGN 61444), so the alternator and "
                                   "the starts of %s are not judged",
                                   engine->name, heard->name),
                      "\"canbatt discover\" finds the node for devices.%s.engine.", heard->name);
}

/* Whether the configuration has given the device a limit for this voltage, or for any if NULL. */
static bool has_limit(const struct device_config *device, const struct signal *voltage)
{
    for (size_t i = 0; i < device->signal_count; i++) {
        const struct alarm *alarm = device->signals[i].alarm;
        const struct signal *input = alarm && alarm->configured ? alarm->inputs[0] : NULL;

        if (input && alarm->level != LEVEL_OK &&
            (voltage ? input == voltage : strcmp(input->unit, "V") == 0))
            return true;
    }
    return false;
}

static bool judges_any(const struct config *config)
{
    for (size_t i = 0; i < config->device_count; i++)
        if (config->devices[i].battery.lead || has_limit(&config->devices[i], NULL))
            return true;
    return false;
}

/* The starter battery has many voltages, and any one of them will do. */
static void note_other_batteries(const struct exam *exam)
{
    struct inventory found;

    inventory_take(&found, &exam->survey);
    for (size_t i = 0; i < found.battery_count; i++) {
        const struct battery_match *battery = &found.batteries[i];
        const struct device *device = exam->table->by_address[battery->voltage.address];
        const struct signal *voltage =
            device ? config_signal(device->config, battery->voltage.signal) : NULL;

        if (!battery->starter && voltage && !voltage->judged && !has_limit(device->config, voltage))
            remark_advise(note_on(&exam->devices[device->index], "unjudged",
                                  "no battery is configured for %s.%s", device->config->name,
                                  voltage->name),
                          "To judge it, add {type: battery, nominal: %u, voltage: %s.%s} under "
                          "devices.",
                          battery->nominal, device->config->name, voltage->name);
    }
}

void check_batteries(const struct exam *exam)
{
    for (size_t i = 0; i < exam->table->device_count; i++) {
        if (!exam->table->devices[i].codec->is_battery)
            continue;
        check_voltage(&exam->devices[i]);
        check_speed(&exam->devices[i]);
    }
    if (judges_any(exam->table->config))
        note_other_batteries(exam);
    else
        remark_advise(add_note(exam->diagnosis, NULL, "unjudged",
                               "nothing judges a voltage beyond the devices' own alarms, so a "
                               "failed alternator or a drain would be reported late or never"),
                      "Add a device of type battery, as \"canbatt discover\" writes it. One of "
                      "chemistry: other needs limits under its alarms.");
}
