/* Plays the Adel charger's side of the bus: its messages, settings and commands. */
#include "tools/sim/model_adel.h"

#include "lib/base/array.h"

enum {
    PGN_CHARGER_1 = 64789,
    PGN_BATTERY = 65290,
    PGN_TEMPERATURE = 65295,
    PGN_CLEAR_HISTORY = 65490,
    PGN_SET_PARAMETER = 65491,
    PGN_TRANSMIT_MAP = 65492,
};

enum { STATE_CHARGING = 1, STATE_MAINTAINING, STATE_BATTERY_FAULT = 13, STATE_CANNOT_CHARGE };

static const struct condition conditions[ADEL_CONDITIONS + 1] = {
    [REVERSED_POLARITY] = {"reversed-polarity", "alarm; charging stops"},
    [BATTERY_DISCONNECTED] = {"battery-disconnected", "alarm; the battery type can be set"},
    [CELL_SHORTED] = {"cell-shorted", "alarm; charging stops"},
    [OVER_VOLTAGE] = {"over-voltage", "alarm; charging stops"},
    [OVERTEMPERATURE] = {"overtemperature", "alarm; a tenth of the current"},
    [OVERLOAD] = {"overload", "alarm; the output is shorted"},
    [DEVICE_FAILURE] = {"device-failure", "alarm; charging stops"},
    [NO_MAINS] = {"no-mains", "it cannot charge"},
    [LOAD] = {"load", "12 A are drawn from the battery"},
    [BATTERY_FLAT] = {"battery-flat", "the battery stays empty"},
    [BATTERY_FULL] = {"battery-full", "the battery stays full; it starts in trickle"},
    [JUMPER_AGM] = {"jumper-agm", "the battery type is AGM"},
    [JUMPER_GEL] = {"jumper-gel", "the battery type is gel"},
    [JUMPER_NICD] = {"jumper-nicd", "the battery type is NiCd"},
    [JUMPER_POWER_SUPPLY] = {"jumper-power-supply", "the power supply function is on"},
    [JUMPER_24V] = {"jumper-24v", "the output is 24 V"},
    [IGNORES_WRITES] = {"ignores-writes", "it keeps its settings and history"},
};

/* The manual's byte map says which parameter starts at each byte of a PGN. */
struct place {
    enum adel_parameter parameter;
    uint8_t bytes;
};

static const struct {
    uint32_t pgn;
    struct place at[CAN_MAX_DLEN];
} map[] = {
    {65290, {[0] = {BATTERY_VOLTAGE, 2}, [2] = {CHARGE_CURRENT, 2}}},
    {65292, {[0] = {CHARGING_STATUS, 1}}},
    {65293, {[0] = {POWER_SUPPLY, 1}, [1] = {SELECTED_TYPE, 1}}},
    {65294, {[0] = {NOMINAL_VOLTAGE, 1}, [1] = {JUMPERS, 2}}},
    {65295, {[0] = {KELVIN, 2}}},
    {65296, {[0] = {VARIANT, 2}, [2] = {FIRMWARE, 2}, [4] = {FUNCTION, 1}}},
    {65300, {[0] = {CYCLES_COMPLETED, 2}, [2] = {CYCLES_ABORTED, 2}, [6] = {RUN_TIME, 2}}},
    {65301,
     {[0] = {LOW_EVENTS, 2},
      [2] = {HIGH_EVENTS, 2},
      [4] = {HIGHEST_VOLTAGE, 2},
      [6] = {LOWEST_VOLTAGE, 2}}},
    {65303, {[0] = {HOT_EVENTS, 2}}},
    {65307,
     {[0] = {BULK_VOLTAGE, 2},
      [2] = {MAX_BULK_TIME, 1},
      [3] = {MIN_BULK_TIME, 1},
      [6] = {TRACTION_BULK, 2}}},
    {65308,
     {[0] = {ABSORPTION_VOLTAGE, 2},
      [2] = {MAX_ABSORPTION_TIME, 1},
      [3] = {MIN_ABSORPTION_TIME, 1},
      [4] = {RETURN_AMPS, 1},
      [5] = {RETURN_AMPS_TIME, 1}}},
    {65309,
     {[0] = {TRICKLE_VOLTAGE, 2},
      [2] = {FORCE_BOOST, 1},
      [3] = {RETURN_TO_BULK_VOLTAGE, 2},
      [5] = {RETURN_TO_BULK_DELAY, 1}}},
    {65310, {[0] = {BATTERY_TYPE, 1}}},
    {65311, {[2] = {SWITCHOFF_VOLTAGE, 2}}},
    {65312, {[0] = {MAX_CURRENT, 2}}},
    {65313, {[0] = {FACTORY_SETTINGS, 1}, [1] = {PRODUCT, 1}}},
    {65314, {[0] = {SWITCHOFF_DELAY, 1}}},
    {65316, {[0] = {CONNECTION_ALARM, 1}, [1] = {VOLTAGE_ALARM, 1}}},
    {65317, {[0] = {FAILURE_ALARM, 1}, [1] = {TEMPERATURE_ALARM, 1}}},
    {65319, {[0] = {LOAD_ALARM, 1}}},
};

struct adel_limits {
    uint16_t min;
    uint16_t factory;
    uint16_t max;
};

static const struct {
    struct adel_limits usual;
    struct adel_limits nicd; /* where it differs */
} setting_limits[ADEL_PARAMETERS] = {
    [BULK_VOLTAGE] = {.usual = {2200, 2400, 2500}, .nicd = {1400, 1510, 1550}},
    [MAX_BULK_TIME] = {.usual = {1, 15, 24}},
    [MIN_BULK_TIME] = {.usual = {1, 2, 5}},
    [ABSORPTION_VOLTAGE] = {.usual = {2200, 2375, 2500}, .nicd = {1300, 1510, 1550}},
    [MAX_ABSORPTION_TIME] = {.usual = {1, 4, 24}, .nicd = {1, 8, 24}},
    [MIN_ABSORPTION_TIME] = {.usual = {1, 15, 240}},
    [RETURN_AMPS] = {.usual = {1, 6, 100}},
    [RETURN_AMPS_TIME] = {.usual = {1, 30, 240}},
    [TRICKLE_VOLTAGE] = {.usual = {2210, 2230, 2450}, .nicd = {1300, 1400, 1550}},
    [RETURN_TO_BULK_VOLTAGE] = {.usual = {2000, 2130, 2200}, .nicd = {1200, 1280, 1320}},
    [RETURN_TO_BULK_DELAY] = {.usual = {1, 30, 240}},
    [SWITCHOFF_VOLTAGE] = {.usual = {2000, 2183, 2208}, .nicd = {1200, 1310, 1325}},
    [MAX_CURRENT] = {.usual = {600, 5000, 6000}},
    [SWITCHOFF_DELAY] = {.usual = {1, 10, 240}},
};

/* Returns a setting's present limits, or zeros for a parameter that is not a plain setting. */
static struct adel_limits limits_now(const struct adel *adel, uint32_t parameter)
{
    uint16_t type = adel->values[SELECTED_TYPE];
    struct adel_limits limits = setting_limits[parameter].usual;

    if (type == ADEL_NICD && setting_limits[parameter].nicd.max)
        limits = setting_limits[parameter].nicd;
    if (parameter == TRICKLE_VOLTAGE && (type == ADEL_AGM || type == ADEL_GEL))
        limits.factory = type == ADEL_AGM ? 2250 : 2300;
    if (parameter == MAX_CURRENT && adel->values[NOMINAL_VOLTAGE] == 24)
        limits = (struct adel_limits){.min = 500, .factory = 5000, .max = 5000};
    return limits;
}

/* The jumpers for AGM, gel and NiCd are bits 0 to 2. */
static uint16_t selected_type(const struct adel *adel, unsigned jumpers)
{
    static const uint16_t types[] = {[1] = ADEL_AGM, [2] = ADEL_GEL, [4] = ADEL_NICD};

    if (jumpers == 0)
        return adel->values[BATTERY_TYPE];
    return __builtin_popcount(jumpers) == 1 ? types[jumpers] : ADEL_UNEXPECTED;
}

/* A new battery type brings its own charging algorithm. */
static void read_jumpers(struct adel *adel)
{
    uint16_t *values = adel->values;
    unsigned jumpers = adel->unit->conditions >> JUMPER_AGM & 7;
    bool retyped = values[SELECTED_TYPE] != selected_type(adel, jumpers);
    bool for_24v =
        adel_has(adel, JUMPER_24V) || (adel->unit->vehicle && adel->unit->vehicle->blocks > 1);

    values[SELECTED_TYPE] = selected_type(adel, jumpers);
    values[POWER_SUPPLY] = adel_has(adel, JUMPER_POWER_SUPPLY);
    values[NOMINAL_VOLTAGE] = for_24v ? 24 : 12;
    values[JUMPERS] =
        (uint16_t)(jumpers | (values[POWER_SUPPLY] ? 0x20U : 0) | (for_24v ? 0x100U : 0));
    values[TRACTION_BULK] = values[SELECTED_TYPE] == ADEL_NICD ? 24 : 40;
    for (unsigned i = 0; retyped && i < ADEL_PARAMETERS; i++)
        if (setting_limits[i].nicd.max)
            values[i] = limits_now(adel, i).factory;
}

static void restore_factory_settings(struct adel *adel)
{
    adel->values[BATTERY_TYPE] = ADEL_OPEN_LEAD;
    read_jumpers(adel);
    for (unsigned i = CYCLES_COMPLETED; i <= HOT_EVENTS; i++)
        adel->values[i] = 0;
    for (unsigned i = 0; i < ADEL_PARAMETERS; i++)
        if (setting_limits[i].usual.max)
            adel->values[i] = limits_now(adel, i).factory;
}

static void install(struct unit *unit)
{
    struct adel *adel = unit->state;

    adel->unit = unit;
    restore_factory_settings(adel);
    adel->battery = (struct sim_battery){.capacity = 40, .charge = 0.8};
    adel->values[VARIANT] = 1;
    adel->values[FIRMWARE] = 100;
    adel->values[FUNCTION] = 2;
    adel->values[PRODUCT] = 8;
    /* The charger starts with a past, so that there is a history to clear. */
    adel->values[CYCLES_COMPLETED] = 41;
    adel->values[CYCLES_ABORTED] = 3;
    adel->values[RUN_TIME] = 5210;
    adel->values[LOW_EVENTS] = 2;
    adel->values[HIGH_EVENTS] = 1;
    adel->values[HIGHEST_VOLTAGE] = 17620;
    adel->values[LOWEST_VOLTAGE] = 10840;
    adel->values[HOT_EVENTS] = 4;
}

static void power_up(struct unit *unit, usec now)
{
    struct adel *adel = unit->state;

    (void)now;
    adel_enter(adel, ADEL_NONE);
    memset(adel->sent, 0, sizeof adel->sent);
}

static uint32_t reported(const struct adel *adel, enum adel_parameter parameter)
{
    double value = adel->values[parameter];

    if (parameter == BATTERY_VOLTAGE)
        value = unit_volts(adel->unit, value);
    else if (parameter == CHARGE_CURRENT)
        value = world_scatter(adel->unit->world, value, 5000);
    else if (parameter == KELVIN)
        value = unit_degrees(adel->unit, value);
    return (uint32_t)(2 * value + 1) / 2;
}

static void send_charger_state(const struct adel *adel)
{
    struct can_frame frame = broadcast_new(PGN_CHARGER_1);
    uint16_t stage = adel->values[CHARGING_STATUS];
    unsigned state = adel_battery_faulty(adel) ? STATE_BATTERY_FAULT
                     : stage == ADEL_NONE      ? STATE_CANNOT_CHARGE
                     : stage == ADEL_TRICKLE   ? STATE_MAINTAINING
                                               : STATE_CHARGING;

    field_put(frame.data, 0, 0, 4, state);
    put_word(&frame, 3, 32000 + reported(adel, CHARGE_CURRENT) / 50.0);
    unit_send(adel->unit, frame);
}

static void send_map(struct adel *adel, bool second_passed)
{
    for (size_t i = 0; i < ARRAY_LENGTH(map); i++) {
        struct can_frame frame = broadcast_new(map[i].pgn);
        struct can_frame *sent = &adel->sent[map[i].pgn - ADEL_PGN_FIRST];
        bool periodic = map[i].pgn == PGN_BATTERY || map[i].pgn == PGN_TEMPERATURE;

        for (unsigned byte = 0; byte < CAN_MAX_DLEN; byte++)
            if (map[i].at[byte].bytes)
                field_put(frame.data, byte, 0, 8U * map[i].at[byte].bytes,
                          reported(adel, map[i].at[byte].parameter));
        if (periodic ? second_passed : !frame_equal(&frame, sent))
            unit_send(adel->unit, frame);
        *sent = frame;
    }
}

static void step(struct unit *unit, usec now)
{
    struct adel *adel = unit->state;
    bool second_passed = unit_ticks(unit, EVERY_SECOND, now);

    read_jumpers(adel);
    adel_measure(adel);
    for (unsigned i = 0; second_passed && i < unit->speed; i++)
        adel_charge_for_a_second(adel);
    send_map(adel, second_passed);
    if (second_passed)
        send_charger_state(adel);
}

static void set_parameter(struct adel *adel, uint32_t parameter, uint16_t value)
{
    struct adel_limits limits = limits_now(adel, parameter);

    if (limits.max && value >= limits.min && value <= limits.max) {
        adel->values[parameter] = value;
    } else if (parameter == BATTERY_TYPE && value <= ADEL_NICD &&
               adel_has(adel, BATTERY_DISCONNECTED)) {
        adel->values[parameter] = value;
        read_jumpers(adel);
    } else if (parameter == FORCE_BOOST && value == 1 &&
               adel->values[CHARGING_STATUS] == ADEL_TRICKLE) {
        adel_enter(adel, ADEL_BULK);
        adel->values[FORCE_BOOST] = 1;
    } else if (parameter == FACTORY_SETTINGS && value == 1) {
        restore_factory_settings(adel);
    }
}

static void take_write(struct adel *adel, const struct message *message)
{
    uint32_t parameter = field_get(message->data, 1, 0, 32) - ADEL_SPN_BASE;

    if (message->pgn == PGN_SET_PARAMETER && message->size >= 7 && parameter < ADEL_PARAMETERS)
        set_parameter(adel, parameter, (uint16_t)field_get(message->data, 5, 0, 16));
    if (message->pgn == PGN_CLEAR_HISTORY && message->data[5] == 0 &&
        parameter >= CYCLES_COMPLETED && parameter <= HOT_EVENTS)
        adel->values[parameter] = 0;
}

/* The charger takes any message on these PGNs with its address in byte 0, even an equalizer's
 * status. The manual does not say what an unknown SPN does, so that also counts as acting. */
static enum reaction hear(struct unit *unit, const struct message *message, usec now)
{
    struct adel *adel = unit->state;

    (void)now;
    if (message->pgn < PGN_CLEAR_HISTORY || message->pgn > PGN_TRANSMIT_MAP || message->size < 1 ||
        message->data[0] != unit->address)
        return REACTION_NONE;
    if (message->pgn == PGN_TRANSMIT_MAP)
        memset(adel->sent, 0, sizeof adel->sent);
    else if (message->size >= 6 && !unit_has(unit, IGNORES_WRITES))
        take_write(adel, message);
    return REACTION_ACTED;
}

const struct model adel_model = {
    .conditions = conditions,
    .state_size = sizeof(struct adel),
    .install = install,
    .power_up = power_up,
    .step = step,
    .hear = hear,
};
