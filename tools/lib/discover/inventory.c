/* Decides which batteries there are, and which device measures each of them best. */
#include "tools/lib/discover/inventory.h"

/* An ECU may use a few of a charger's PGNs for its own ends, and so seem a possible charger. */
static bool may_be_ecu(const struct match *match)
{
    return match->certainty == FOUND_OTHER || match->certainty == FOUND_POSSIBLY;
}

static const struct type_rules *rules_for(const struct match *match)
{
    return match->certainty == FOUND_DEVICE ? rules_of(match->codec) : &standard_rules;
}

static const struct gauge *gauges_of(const struct inventory *inventory, uint8_t address)
{
    const struct codec *codec = rules_for(&inventory->matches[address])->codec;

    return evidence_of(&inventory->survey->senders[address], codec)->gauges;
}

/* A value that comes only on request is of little use. */
static bool is_regular(const struct survey *survey, const struct gauge *gauge)
{
    return gauge->like_12 + gauge->like_24 >= 3 || survey->last - survey->first < SECONDS(5);
}

/* An ECU whose nominal voltage is not the engine's may be behind a converter. */
static void take_best_ecu(struct battery_match *starter, const struct inventory *inventory)
{
    unsigned engines = 0;
    unsigned best = 0;

    for (unsigned i = 0; starter->engine != ADDRESS_NULL && i <= ECU_CHARGING && !engines; i++)
        engines = gauge_nominal(&gauges_of(inventory, starter->engine)[i]);
    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX; address++)
        for (unsigned i = 0; i <= ECU_CHARGING; i++) {
            const struct gauge *gauge = &gauges_of(inventory, address)[i];
            unsigned nominal = gauge_nominal(gauge);
            unsigned merit = 32U * (nominal == engines) +
                             16U * is_regular(inventory->survey, gauge) + 2U * (VOLTAGES_MAX - i) +
                             (address == starter->engine);

            if (!nominal || !may_be_ecu(&inventory->matches[address]) || merit <= best)
                continue;
            best = merit;
            starter->voltage = (struct voltage_source){address, standard_rules.voltages[i].signal};
            starter->nominal = nominal;
        }
}

/* A monitor is wired to the battery's terminals, and is awake while the ECUs are not. An ECU that
 * reads 12 V beside one of 24 V is on the lower of the same batteries. */
static void take_best_monitor(struct battery_match *starter, const struct inventory *inventory)
{
    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX && !starter->current.signal;
         address++) {
        const struct type_rules *rules = rules_for(&inventory->matches[address]);
        const char *current =
            rules->current ? rules->current(&inventory->survey->senders[address]) : NULL;

        if (rules->wiring != WIRING_STARTER || (!current && starter->voltage.signal))
            continue;
        starter->voltage = (struct voltage_source){address, rules->voltages->signal};
        starter->current = (struct voltage_source){address, current};
        starter->nominal = rules->nominal;
    }
}

/* A charger's own current is not used, as it leaves out the loads and the alternator. */
static void take_ecu_current(struct battery_match *starter, const struct inventory *inventory,
                             uint8_t address)
{
    if (!starter->current.signal && address != ADDRESS_NULL &&
        may_be_ecu(&inventory->matches[address]))
        starter->current = (struct voltage_source){
            address, standard_rules.current(&inventory->survey->senders[address])};
}

static struct battery_match *add_battery(struct inventory *inventory, const struct gauge *gauge,
                                         struct voltage_source voltage)
{
    unsigned nominal = gauge_nominal(gauge);

    if (!nominal || inventory->battery_count == INVENTORY_BATTERIES_MAX)
        return NULL;
    struct battery_match *battery = &inventory->batteries[inventory->battery_count++];
    *battery = (struct battery_match){
        .nominal = nominal, .voltage = voltage, .engine = ADDRESS_NULL, .charger = ADDRESS_NULL};
    return battery;
}

/* It is taken to be, unless its readings show otherwise. */
static bool is_on_starter(const struct battery_match *starter, const struct gauge *gauge)
{
    return starter->starter && gauge_nominal(gauge) == starter->nominal &&
           gauge->far <= gauge->near;
}

static void place_charger(struct inventory *inventory, const struct gauge *gauge,
                          struct voltage_source voltage)
{
    struct battery_match *battery = inventory->batteries;

    if (!is_on_starter(battery, gauge))
        battery = add_battery(inventory, gauge, voltage);
    /* It sees the night, which an ECU does not, and here it has shown that it sees the road. */
    else if (gauge->near_while_running && gauge->near >= 9 * gauge->far &&
             may_be_ecu(&inventory->matches[battery->voltage.address]))
        battery->voltage = voltage;
    if (battery && battery->charger == ADDRESS_NULL)
        battery->charger = voltage.address;
}

static void add_other_batteries(struct inventory *inventory)
{
    bool has_second = false;

    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX; address++) {
        const struct match *match = &inventory->matches[address];
        const struct type_rules *rules = rules_for(match);
        size_t i = rules == &standard_rules ? ECU_SECOND : 0;
        const struct gauge *gauge = &gauges_of(inventory, address)[i];
        struct voltage_source voltage = {address, rules->voltages[i].signal};

        if (rules->wiring == WIRING_SHORE)
            place_charger(inventory, gauge, voltage);
        else if (rules->wiring == WIRING_OWN_BATTERY)
            add_battery(inventory, gauge, voltage);
        /* SPN 444 may be only a second input from the starter battery. */
        else if (may_be_ecu(match) && !has_second && is_regular(inventory->survey, gauge) &&
                 !is_on_starter(inventory->batteries, gauge))
            has_second = add_battery(inventory, gauge, voltage) != NULL;
    }
}

static void need(struct inventory *inventory, uint8_t address)
{
    if (address == ADDRESS_NULL || !may_be_ecu(&inventory->matches[address]))
        return;
    inventory->matches[address] = (struct match){0};
    standard_rules.recognize(&inventory->matches[address], inventory->survey, address);
    inventory->matches[address].certainty = FOUND_DEVICE;
    inventory->device_count++;
}

void inventory_take(struct inventory *inventory, const struct survey *survey)
{
    struct battery_match starter = {
        .starter = true, .engine = ADDRESS_NULL, .charger = ADDRESS_NULL};

    memset(inventory, 0, sizeof *inventory);
    inventory->survey = survey;
    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX; address++) {
        struct match *match = &inventory->matches[address];

        *match = survey_match(survey, address);
        inventory->device_count += match->certainty == FOUND_DEVICE;
        if (starter.engine == ADDRESS_NULL && may_be_ecu(match) &&
            survey->senders[address].sends_speed)
            starter.engine = address;
    }
    take_best_monitor(&starter, inventory);
    if (!starter.voltage.signal)
        take_best_ecu(&starter, inventory);
    if (starter.voltage.signal) {
        take_ecu_current(&starter, inventory, starter.voltage.address);
        take_ecu_current(&starter, inventory, starter.engine);
        inventory->batteries[inventory->battery_count++] = starter;
    }
    add_other_batteries(inventory);
    for (size_t i = 0; i < inventory->battery_count; i++) {
        const struct battery_match *battery = &inventory->batteries[i];

        need(inventory, battery->voltage.address);
        need(inventory, battery->engine);
        if (battery->current.signal)
            need(inventory, battery->current.address);
    }
}
