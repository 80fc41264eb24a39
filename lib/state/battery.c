/* Takes a battery's inputs, and decides its state and whether its charger should be running. */
#include "lib/state/battery.h"

#include "lib/state/engine.h"
#include "lib/state/freshness.h"
#include "lib/state/readings.h"
#include "lib/state/rest.h"

#define CHARGING_FROM UNITS(13)
/* No regulator that has failed gives this much, but a system of twice the voltage does. */
#define CAN_READ_AT_MOST UNITS(20)
/* A 24 V battery reads less only when it is dead, and a 12 V one nearly always does. */
#define SHOWS_24_VOLTS_FROM UNITS(16)
#define CHARGER_DUE_AFTER SECONDS(1800)

/* Has the battery hear that device, if there is one. Returns the value of `signal`, or NULL. */
static struct value *listen_to(const struct device *device, const struct device_config *config,
                               const struct signal *signal)
{
    struct device *source = device_of(device, config);

    if (!source)
        return NULL;
    source->read_by |= UINT64_C(1) << device->index;
    if (!signal)
        return NULL;
    struct value *value = &source->values[signal - config->signals];
    value->is_input = true;
    return value;
}

void battery_init(struct device *device)
{
    const struct battery_config *config = &device->config->battery;
    const struct signal *state =
        config->charger ? config_signal(config->charger, "charger.state") : NULL;

    device->source.voltage = listen_to(device, config->voltage.device, config->voltage.signal);
    device->source.current = listen_to(device, config->current.device, config->current.signal);
    device->source.charger_state =
        listen_to(device, config->charger, state && state->kind == KIND_ENUM ? state : NULL);
    listen_to(device, config->engine, NULL);
    device->offline_after = device_of(device, config->voltage.device)->offline_after;
    device->table->batteries |= UINT64_C(1) << device->index;
    device_wake_at(device, LONG_AGO);
}

bool battery_can_read(const struct device *device, decimal volts)
{
    return volts <= battery_scaled(device, CAN_READ_AT_MOST) &&
           (device->config->battery.nominal == 12 || volts >= SHOWS_24_VOLTS_FROM ||
            device->values[BATTERY_VOLTAGE].was_ok);
}

static bool is_switched_off(const struct value *input)
{
    return input->present && input->number < SWITCHED_OFF_BELOW;
}

static void copy_input(struct device *device, enum battery_signal signal, const struct value *input,
                       enum quality quality)
{
    if (!device->live.online || !is_current(quality))
        device_make_stale(device, &device->values[signal]);
    else
        battery_set(device, signal, quality, input->number, input->heard);
}

static void copy_inputs(struct device *device)
{
    const struct value *voltage = device->source.voltage;
    const struct value *current = device->source.current;
    bool impossible = voltage->quality == QUALITY_OK && !battery_can_read(device, voltage->number);

    copy_input(device, BATTERY_VOLTAGE, voltage,
               is_switched_off(voltage) ? QUALITY_STALE
               : impossible             ? QUALITY_ERROR
                                        : voltage->quality);
    if (current)
        copy_input(device, BATTERY_CURRENT, current, current->quality);
    device->live.battery.unbroken &= device->values[BATTERY_VOLTAGE].quality == QUALITY_OK;
}

static void decide_state(struct device *device)
{
    struct battery *battery = &device->live.battery;
    const struct value *voltage = &device->values[BATTERY_VOLTAGE];
    bool turns = battery->motion == MOTION_RUNNING || battery->motion == MOTION_CRANKING;
    bool charging =
        voltage->quality == QUALITY_OK && voltage->number >= battery_scaled(device, CHARGING_FROM);

    if (turns && device->live.online)
        battery_set(device, BATTERY_PHASE, QUALITY_OK,
                    UNITS(battery->motion == MOTION_RUNNING ? PHASE_RUNNING : PHASE_CRANKING),
                    battery->speed_heard);
    else if (voltage->quality == QUALITY_OK)
        battery_set(device, BATTERY_PHASE, QUALITY_OK,
                    UNITS(charging ? PHASE_CHARGING : PHASE_RESTING), voltage->heard);
    else
        device_make_stale(device, &device->values[BATTERY_PHASE]);
    if ((turns || charging) && battery->rest_since != NEVER)
        rest_end(battery);
}

static void take_readings(struct device *device, usec now)
{
    struct battery *battery = &device->live.battery;
    const struct value *voltage = &device->values[BATTERY_VOLTAGE];
    decimal state = device->values[BATTERY_PHASE].number;
    bool box_was_off = battery->marks[0].at < device->live.awaited_since;

    if (voltage->quality != QUALITY_OK)
        return;
    bool fuller =
        state == UNITS(PHASE_RESTING) && rest_take(device, millivolts(voltage->number), now);
    /* These are the only signs of a run that no speed has shown. */
    if ((fuller && box_was_off) ||
        (!device->config->battery.engine && state == UNITS(PHASE_CHARGING)))
        battery->last_ran = now;
    readings_take(device, millivolts(voltage->number), now);
}

/* Returns false while the charger has yet to show whether it can charge. */
static bool ask_charger(const struct device *charger, const struct value *state, enum shore *shore,
                        usec *next, usec now)
{
    usec spoken_by = earliest(charger->live.awaited_since, now) + SLEEPER_SPEAKS_WITHIN;
    bool cannot = state && state->quality == QUALITY_OK && state->text &&
                  strcmp(state->text, "cannot_charge") == 0;

    *shore = cannot || !charger->live.online ? SHORE_UNPLUGGED : SHORE_CONNECTED;
    if (charger->live.online)
        return !state || !state->was_ok || state->quality != QUALITY_STALE;
    *next = now < spoken_by ? spoken_by : *next;
    return now >= spoken_by;
}

static usec decide_shore(struct device *device, usec now)
{
    const struct device *charger = device_of(device, device->config->battery.charger);
    struct battery *battery = &device->live.battery;

    battery->last_ran = earliest(battery->last_ran, now);
    usec due = battery->last_ran + CHARGER_DUE_AFTER;
    usec next = now < due ? due : NEVER;
    enum shore shore = SHORE_NOT_DUE;

    if (!charger || device_is_absent(charger))
        return NEVER;
    const struct value *shown = &device->values[BATTERY_SHORE];
    if ((now < due || ask_charger(charger, device->source.charger_state, &shore, &next, now)) &&
        (shown->quality != QUALITY_OK || shown->number != UNITS(shore)))
        battery_set(device, BATTERY_SHORE, QUALITY_OK, UNITS(shore), now);
    return next;
}

void battery_hear(struct device *device, const struct device *sender, const struct message *message,
                  bool decoded, usec now)
{
    const struct battery_config *config = &device->config->battery;
    const struct battery_inputs *source = &device->source;

    if (sender->config == config->engine && engine_wants(&device->live.battery, message, now)) {
        engine_take(device, message, now);
        device_wake_at(device, now);
    }
    if (!decoded)
        return;
    if (sender->config == config->voltage.device && !is_switched_off(source->voltage)) {
        freshness_heard(device, now);
        copy_inputs(device);
        decide_state(device);
        take_readings(device, now);
    }
    if (sender->config == config->charger)
        device_wake_at(device, decide_shore(device, now));
    /* A new reading of the rest can let an alarm rise that no input has made due. */
    if (device->rules_due || device->live.battery.marks->at == now ||
        device_touched(sender, source->voltage) ||
        (source->current && device_touched(sender, source->current)))
        device_wake_at(device, now);
}

usec battery_update(struct device *device, usec now)
{
    usec next = engine_expire(device, now);

    copy_inputs(device);
    decide_state(device);
    return earliest(next, decide_shore(device, now));
}

void battery_interrupt(struct device *device)
{
    engine_interrupt(&device->live.battery);
    device->live.battery.unbroken = false;
    device_make_stale(device, &device->values[BATTERY_SHORE]);
}

bool batteries_want(const struct table *table, const struct device *sender,
                    const struct message *message, usec now)
{
    for (size_t i = 0; sender->config->gives_speed && i < table->device_count; i++)
        if (table->devices[i].config->battery.engine == sender->config &&
            engine_wants(&table->devices[i].live.battery, message, now))
            return true;
    return false;
}
