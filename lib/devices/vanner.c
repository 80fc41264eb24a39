/* Holds what both equalizers have: signals, derived values, controls and their cross-talk. */
#include "lib/devices/vanner.h"

#include "lib/base/text.h"
#include "lib/devices/catalog.h"

/* In the order of the inputs in VANNER_MEMBERS. */
enum { LOWER, TOTAL, RUNNING, SHUTDOWN, ENABLED, HEARTBEAT, UPPER, DIFFERENCE, STATE, STUCK };
/* In device->live.scratch. */
enum { LAST_BEAT, SAME_BEATS };

#define STUCK_AFTER 4
#define CONFIRM_WITHIN SECONDS(7)

static const struct label balance_states[] = {
    {OFF, "off", "It is switched off or shut down, or a battery is below 8 V"},
    {REVERSED, "reversed", "The upper battery is more than 0.05 V below the lower one"},
    {STANDBY, "standby", "The batteries are within 0.05 V, so it has nothing to do"},
    {NORMAL, "normal", "The lower battery is 0.05 to 0.1 V behind, as under a 12 V load"},
    {OVERLOAD, "overload", "The lower battery is more than 0.1 V behind, though it is running"},
    {MALFUNCTION, "malfunction",
     "The lower battery is more than 0.1 V behind, and it is not running"},
    {0},
};

#define STATE_BITS .bits = 2, .kind = KIND_BOOL, .period = SECONDS(3)
#define STATUS(at_byte, at_bit)                                                                    \
    .pgn = VANNER_PGN_STATUS, .byte = (at_byte), .bit = (at_bit), STATE_BITS
#define VOLTAGE(at)                                                                                \
    .pgn = VANNER_PGN_VOLTAGES, .byte = (at), .bits = 16, .scale = MILLI(5), .unit = "V",          \
    .period = SECONDS(3)
#define DERIVED .origin = ORIGIN_DERIVED, .period = SECONDS(3)

// clang-format off
const struct signal vanner_common_signals[] = {
    {.name = "battery_12v.voltage", VOLTAGE(0), .main = true,
     .help = "Voltage of the lower battery, A"},
    {.name = "battery_24v.voltage", VOLTAGE(2), .main = true,
     .help = "Voltage of both batteries in series"},
    {.name = "balance.upper_voltage", DERIVED, .unit = "V",
     .help = "Voltage of the upper battery, B"},
    {.name = "balance.difference", DERIVED, .unit = "V", .main = true,
     .help = "Upper battery's voltage less the lower one's"},
    {.name = "alarm.external_ground", STATUS(1, 0), .help = "Fault in the ground connection"},
    {.name = "alarm.over_voltage", STATUS(1, 2), .has_fault_code = true,
     .help = "The system voltage is too high"},
    {.name = "alarm.under_voltage", STATUS(1, 4), .has_fault_code = true,
     .help = "The system voltage is too low"},
    {.name = "alarm.imbalance", STATUS(1, 6), .has_fault_code = true,
     .help = "The batteries are out of balance"},
    {.name = "equalizer.running", STATUS(2, 0), .help = "It is moving charge to the lower battery"},
    {.name = "alarm.equalizer", STATUS(2, 2), .has_fault_code = true,
     .help = "The equalizer reports a fault of its own"},
    {.name = "equalizer.shutdown", STATUS(2, 4), .help = "It has shut down"},
    {.name = "alarm.compensation_low", STATUS(2, 6), .help = "Voltage compensation is too low"},
    {.name = "equalizer.heartbeat", .pgn = VANNER_PGN_HEARTBEAT, STATE_BITS,
     .help = "Alternates while its monitor runs"},
    {.name = "alarm.heartbeat_stuck", DERIVED, .kind = KIND_BOOL,
     .help = "The heartbeat has stopped alternating"},
    {0},
};

const struct signal vanner_control_signals[] = {
    {.name = "control.jump_start", STATUS(0, 0), .help = "Jump-start override"},
    {.name = "control.remote_onoff", STATUS(0, 2),
     .help = "It may be switched over the bus; off at power-up"},
    {.name = "alarm.external_24v", STATUS(0, 4), .help = "Fault in the 24 V connection"},
    {.name = "alarm.external_12v", STATUS(0, 6), .help = "Fault in the 12 V connection"},
    {.name = "alarm.compensation_high", STATUS(3, 0), .help = "Voltage compensation is too high"},
    {.name = "sensors.reporting", STATUS(3, 2), .help = "It passes on Smart Sensor readings"},
    {.name = "control.enabled", STATUS(3, 4), .help = "The equalizer is switched on"},
    {.name = "alarm.battery", STATUS(3, 6), .help = "Over-voltage, under-voltage or imbalance"},
    {.name = "balance.state", DERIVED, .kind = KIND_ENUM, .labels = balance_states, .main = true,
     .help = "Verdict of the manual's test procedure"},
    {0},
};
// clang-format on

/* The worst quality and the earliest times among the inputs of a derived value, which takes them
 * on. */
struct basis {
    enum quality quality;
    usec heard;
    usec expires;
};

static const struct basis no_inputs = {.quality = QUALITY_OK, .heard = NEVER, .expires = NEVER};

/* Adds an input to the basis. Returns false if the input has no value. */
static bool use(struct basis *basis, const struct value *input)
{
    enum quality quality =
        input->present || input->quality == QUALITY_UNKNOWN ? input->quality : QUALITY_UNAVAILABLE;

    if (basis->quality == QUALITY_OK || quality == QUALITY_UNAVAILABLE ||
        (basis->quality == QUALITY_STALE && quality == QUALITY_UNKNOWN))
        basis->quality = quality;
    basis->heard = earliest(basis->heard, input->heard);
    basis->expires = earliest(basis->expires, input->expires);
    return input->present;
}

static void conclude(struct device *device, size_t output, struct basis basis, decimal number)
{
    struct value *value = device->inputs[output];
    struct reading reading = {
        .quality = basis.quality, .number = number, .text = signal_label(value->signal, number)};

    device_store(device, value, reading, basis.heard, basis.expires);
}

static bool is(const struct value *flag, bool state)
{
    return flag->quality == QUALITY_OK && (flag->number != 0) == state;
}

static int balance_state(struct value *const *inputs, struct basis *basis)
{
    decimal lower = inputs[LOWER]->number;
    decimal upper = inputs[TOTAL]->number - lower;

    if (is(inputs[ENABLED], false) || is(inputs[SHUTDOWN], true)) {
        use(basis, inputs[is(inputs[ENABLED], false) ? ENABLED : SHUTDOWN]);
        return OFF;
    }
    bool measured = use(basis, inputs[LOWER]);
    if (!use(basis, inputs[TOTAL]) || !measured || lower < UNITS(8) || upper < UNITS(8))
        return OFF;
    /* A 70-series may not have the switch at all. */
    if (!inputs[ENABLED]->signal->assumed || inputs[ENABLED]->present)
        use(basis, inputs[ENABLED]);
    use(basis, inputs[SHUTDOWN]);
    if ((inputs[ENABLED]->present && !inputs[ENABLED]->number) || inputs[SHUTDOWN]->number)
        return OFF;
    /* The margin below zero keeps one step of the converter from reading as a fault. */
    if (upper - lower < MILLI(-50))
        return REVERSED;
    if (upper - lower <= MILLI(100))
        return upper - lower <= MILLI(50) ? STANDBY : NORMAL;
    use(basis, inputs[RUNNING]);
    return inputs[RUNNING]->number ? OVERLOAD : MALFUNCTION;
}

static void derive_voltages(struct device *device)
{
    struct basis basis = no_inputs;
    decimal lower = device->inputs[LOWER]->number;
    decimal upper = device->inputs[TOTAL]->number - lower;

    use(&basis, device->inputs[LOWER]);
    use(&basis, device->inputs[TOTAL]);
    conclude(device, UPPER, basis, upper);
    conclude(device, DIFFERENCE, basis, upper - lower);
}

static void derive_stuck(struct device *device)
{
    uint32_t *scratch = device->live.scratch;
    uint32_t beat = device->inputs[HEARTBEAT]->number != 0;
    struct basis basis = no_inputs;

    if (!use(&basis, device->inputs[HEARTBEAT]))
        scratch[SAME_BEATS] = 0;
    else if (beat != scratch[LAST_BEAT])
        scratch[SAME_BEATS] = 1;
    else if (scratch[SAME_BEATS] < STUCK_AFTER)
        scratch[SAME_BEATS]++;
    scratch[LAST_BEAT] = beat;
    conclude(device, STUCK, basis, UNITS(scratch[SAME_BEATS] == STUCK_AFTER));
}

void vanner_derive(struct device *device)
{
    bool any = false;

    if (device_touched(device, device->inputs[LOWER]) ||
        device_touched(device, device->inputs[TOTAL]))
        derive_voltages(device);
    if (device_touched(device, device->inputs[HEARTBEAT]))
        derive_stuck(device);
    for (size_t i = LOWER; i <= ENABLED; i++)
        any |= device_touched(device, device->inputs[i]);
    if (any) {
        struct basis basis = no_inputs;
        int state = balance_state(device->inputs, &basis);

        conclude(device, STATE, basis, UNITS(state));
    }
}

static struct command *add_control(struct command *command, struct plan *plan,
                                   const struct write *write, const struct change *change)
{
    if (!change)
        return command;
    if (!command)
        command = plan_add(plan, change->device, VANNER_PGN_CONTROL);
    field_put(command->frame.data, 0, change->setting->bit, 2, change_raw(change));
    command_carry(command, write, change);
    command_expect(command, change->setting->name, change->value, 0, CONFIRM_WITHIN);
    return command;
}

bool vanner_plan_controls(struct device *device, const struct write *write, struct plan *plan,
                          struct problem *problem)
{
    const struct change *remote = write_change(write, device, "control.remote_onoff");
    const struct change *enabled = write_change(write, device, "control.enabled");

    if (enabled && !remote && !require_current(device, "control.remote_onoff", problem))
        return false;
    if (enabled && !(remote ? remote->value : device_value(device, "control.remote_onoff")->number))
        return refuse(problem, ERROR_PRECONDITION,
                      "control.enabled works only while %s.control.remote_onoff is on; set that to "
                      "on first, or in the same request",
                      device->config->name);
    struct command *command = add_control(NULL, plan, write, remote);
    command = add_control(command, plan, write, write_change(write, device, "control.jump_start"));
    /* The switch waits, in a frame of its own, until remote control is confirmed. */
    add_control(remote ? NULL : command, plan, write, enabled);
    return true;
}

static void describe_controls(uint8_t byte, struct effect *effect)
{
    static const char *const words[3][3] = {
        {"cancel jump-start", "force jump-start", "a reserved jump-start code"},
        {"forbid remote on/off", "allow remote on/off", "a reserved remote on/off code"},
        {"switch off", "switch on", "a reserved on/off code"},
    };

    for (unsigned control = 0; control < 3; control++) {
        unsigned code = byte >> 2 * control & 3;

        if (code != 3)
            text_append(effect->text, sizeof effect->text, "%s%s", *effect->text ? ", " : "",
                        words[control][code]);
    }
}

/* An equalizer's commands have no target, and it obeys any sender. */
bool vanner_would_act(uint8_t address, const struct message *message, struct effect *effect)
{
    uint8_t first = message->size > 0 ? message->data[0] : 0xFF;

    (void)address;
    if (message->pgn == VANNER_PGN_CONTROL)
        describe_controls(first, effect);
    if (message->pgn == VANNER_PGN_PARAMETERS && first <= VANNER_INDEX_CALIBRATE) {
        text_append(effect->text, sizeof effect->text, "%s",
                    first == VANNER_INDEX_RESET       ? "a factory reset"
                    : first == VANNER_INDEX_CALIBRATE ? "a calibration"
                                                      : "a parameter write");
        effect->changes_settings = first != VANNER_INDEX_CALIBRATE;
        effect->setting_index = first;
    }
    return *effect->text;
}

static bool takes(uint32_t pgn, uint8_t first_byte, struct effect *effect)
{
    *effect = (struct effect){0};
    return vanner_would_act(0, &(struct message){.pgn = pgn, .size = 1, .data = &first_byte},
                            effect);
}

/* Whether we might send this byte to an equalizer's controls: bits 6-7 set, no reserved code. */
static bool is_control_byte(uint8_t byte)
{
    return byte >= 0xC0 && (byte & 3) != 2 && (byte >> 2 & 3) != 2 && (byte >> 4 & 3) != 2;
}

/* An Adel has its address in the byte that an equalizer takes for its controls or for an index. */
static void describe_pair(const char *name, const struct device_config *charger, char *text,
                          size_t size)
{
    uint8_t address = charger->address;
    struct effect effect;

    if (charger->codec != &adel_codec || !takes(VANNER_PGN_CONTROL, address, &effect))
        return;
    text_append(text, size, "cross-talk: %s would take clear-history for %s at 0x%02X as \"%s\"",
                name, charger->name, address, effect.text);
    if (takes(VANNER_PGN_PARAMETERS, address, &effect))
        text_append(text, size, ", and its settings as %s", effect.text);
    if (address <= VANNER_INDEX_CALIBRATE || is_control_byte(address))
        text_append(text, size, "; some commands for %s are addressed to %s too", name,
                    charger->name);
    text_append(text, size, "; such writes will be refused (0x3F, 0x7F and 0xBF are safe)");
}

const struct untargeted vanner_equalizers = {
    .article = "an",
    .noun = "equalizer",
    .stand_in = &vanner80_codec,
    .status_pgns = {VANNER_PGN_STATUS, 3},
    .status_period = SECONDS(3),
    .way_out = "beside an equalizer, a charger is safe only at " VANNER_SAFE_ADDRESSES
               " (ask Adel how to move it)",
    .describe_pair = describe_pair,
};
