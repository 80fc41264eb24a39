/* Decides which batteries there are, and which device measures each of them best. */
#include "tools/lib/discover/inventory.h"

#include "tools/lib/discover/standard_signals.h"

#include <string.h>

static bool is_a(const struct match *match, const char *type)
{
    return match->certainty == FOUND_DEVICE && strcmp(match->codec->type, type) == 0;
}

/* An ECU may use a few of a charger's PGNs for its own ends, and so seem a possible charger. */
static bool may_be_ecu(const struct match *match)
{
    return match->certainty == FOUND_OTHER || match->certainty == FOUND_POSSIBLY;
}

static uint8_t find_engine(const struct inventory *inventory, const struct survey *survey)
{
    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX; address++)
        if (may_be_ecu(&inventory->matches[address]) && survey->senders[address].sends_speed)
            return address;
    return ADDRESS_NULL;
}

/* A value that comes only on request is of little use. */
static bool is_regular(const struct survey *survey, const struct gauge *gauge)
{
    return gauge->like_12 + gauge->like_24 >= 3 || survey->last - survey->first < SECONDS(5);
}

static unsigned ecu_nominal(const struct sender *sender)
{
    unsigned nominal = 0;

    for (enum gauge_kind kind = 0; kind <= GAUGE_ECU_CHARGING && !nominal; kind++)
        nominal = gauge_nominal(&sender->gauges[kind]);
    return nominal;
}

/* An ECU whose nominal voltage is not the engine's may be behind a converter. */
static void take_best_ecu(struct battery_match *starter, const struct inventory *inventory,
                          const struct survey *survey)
{
    unsigned engines =
        starter->engine == ADDRESS_NULL ? 0 : ecu_nominal(&survey->senders[starter->engine]);
    unsigned best = 0;

    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX; address++)
        for (enum gauge_kind kind = 0; kind <= GAUGE_ECU_CHARGING; kind++) {
            const struct gauge *gauge = &survey->senders[address].gauges[kind];
            unsigned nominal = gauge_nominal(gauge);
            unsigned merit = 32U * (nominal == engines) + 16U * is_regular(survey, gauge) +
                             2U * (GAUGES - kind) + (address == starter->engine);

            if (!nominal || !may_be_ecu(&inventory->matches[address]) || merit <= best)
                continue;
            best = merit;
            starter->voltage = (struct voltage_source){address, gauge_signal(kind)};
            starter->nominal = nominal;
        }
}

/* An equalizer is wired to the batteries' terminals, and is awake while the ECUs are not. An ECU
 * that reads 12 V beside it is on the lower of the same batteries. */
static void take_best_equalizer(struct battery_match *starter, const struct inventory *inventory,
                                const struct survey *survey)
{
    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX && !starter->current.signal;
         address++) {
        const struct match *match = &inventory->matches[address];
        bool has_current = is_a(match, "vanner80") &&
                           survey->senders[address].clues[CLUE_VANNER_CURRENTS].fitting > 0;

        if (!has_current &&
            (starter->voltage.signal || !(is_a(match, "vanner80") || is_a(match, "vanner70"))))
            continue;
        starter->voltage = (struct voltage_source){address, gauge_signal(GAUGE_EQUALIZER)};
        starter->nominal = 24;
        if (has_current)
            starter->current = (struct voltage_source){address, "battery_24v.current"};
    }
}

/* A charger's own current is not used, as it leaves out the loads and the alternator. */
static void take_ecu_current(struct battery_match *starter, const struct inventory *inventory,
                             const struct survey *survey, uint8_t address)
{
    static const char *const names[] = {"battery.current_fine", "battery.current", NULL};

    if (address == ADDRESS_NULL || !may_be_ecu(&inventory->matches[address]))
        return;
    for (size_t i = 0; names[i] && !starter->current.signal; i++)
        if (standard_signals_have(survey->senders[address].standard_signals, names[i]))
            starter->current = (struct voltage_source){address, names[i]};
}

static struct battery_match *add_battery(struct inventory *inventory, const struct survey *survey,
                                         uint8_t address, enum gauge_kind kind)
{
    unsigned nominal = gauge_nominal(&survey->senders[address].gauges[kind]);

    if (!nominal || inventory->battery_count == INVENTORY_BATTERIES_MAX)
        return NULL;
    struct battery_match *battery = &inventory->batteries[inventory->battery_count++];
    *battery = (struct battery_match){.nominal = nominal,
                                      .voltage = {address, gauge_signal(kind)},
                                      .engine = ADDRESS_NULL,
                                      .charger = ADDRESS_NULL};
    return battery;
}

/* It is taken to be, unless its readings show otherwise. */
static bool is_on_starter(const struct battery_match *starter, const struct gauge *gauge)
{
    return starter->starter && gauge_nominal(gauge) == starter->nominal &&
           gauge->far <= gauge->near;
}

static void place_adel(struct inventory *inventory, const struct survey *survey, uint8_t address)
{
    const struct gauge *gauge = &survey->senders[address].gauges[GAUGE_ADEL];
    struct battery_match *battery = inventory->batteries;

    if (!is_on_starter(battery, gauge))
        battery = add_battery(inventory, survey, address, GAUGE_ADEL);
    /* It sees the night, which an ECU does not, and here it has shown that it sees the road. */
    else if (gauge->near_while_running && gauge->near >= 9 * gauge->far &&
             may_be_ecu(&inventory->matches[battery->voltage.address]))
        battery->voltage = (struct voltage_source){address, gauge_signal(GAUGE_ADEL)};
    if (battery && battery->charger == ADDRESS_NULL)
        battery->charger = address;
}

static void add_other_batteries(struct inventory *inventory, const struct survey *survey)
{
    bool has_second = false;

    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX; address++) {
        const struct match *match = &inventory->matches[address];
        const struct gauge *second = &survey->senders[address].gauges[GAUGE_ECU_SECOND];

        if (is_a(match, "adel"))
            place_adel(inventory, survey, address);
        else if (is_a(match, "axiomatic"))
            add_battery(inventory, survey, address, GAUGE_AXIOMATIC);
        /* SPN 444 may be only a second input from the starter battery. */
        else if (may_be_ecu(match) && !has_second && is_regular(survey, second) &&
                 !is_on_starter(inventory->batteries, second))
            has_second = add_battery(inventory, survey, address, GAUGE_ECU_SECOND) != NULL;
    }
}

static void need(struct inventory *inventory, const struct survey *survey, uint8_t address)
{
    if (address == ADDRESS_NULL || !may_be_ecu(&inventory->matches[address]))
        return;
    inventory->matches[address] = survey_match_ecu(survey, address);
    inventory->matches[address].certainty = FOUND_DEVICE;
    inventory->device_count++;
}

void inventory_take(struct inventory *inventory, const struct survey *survey)
{
    memset(inventory, 0, sizeof *inventory);
    for (uint8_t address = 0; address <= (uint8_t)ADDRESS_MAX; address++) {
        inventory->matches[address] = survey_match(survey, address);
        inventory->device_count += inventory->matches[address].certainty == FOUND_DEVICE;
    }
    struct battery_match starter = {
        .starter = true, .engine = find_engine(inventory, survey), .charger = ADDRESS_NULL};

    take_best_equalizer(&starter, inventory, survey);
    if (!starter.voltage.signal)
        take_best_ecu(&starter, inventory, survey);
    if (starter.voltage.signal) {
        take_ecu_current(&starter, inventory, survey, starter.voltage.address);
        take_ecu_current(&starter, inventory, survey, starter.engine);
        inventory->batteries[inventory->battery_count++] = starter;
    }
    add_other_batteries(inventory, survey);
    for (size_t i = 0; i < inventory->battery_count; i++) {
        const struct battery_match *battery = &inventory->batteries[i];

        need(inventory, survey, battery->voltage.address);
        need(inventory, survey, battery->engine);
        if (battery->current.signal)
            need(inventory, survey, battery->current.address);
    }
}
