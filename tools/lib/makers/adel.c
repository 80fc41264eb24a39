/* Holds what discover and doctor know of Adel's charger. */
#include "tools/lib/doctor/checks.h"

/* Adel's maps give the first code, and Network UPS Tools' driver the second. */
#define PRODUCT UNITS(8)
#define PRODUCT_ON_MODBUS UNITS(11)

enum { BATTERY, TEMPERATURE, STATE, STAGE, JUMPERS, CLUES };

static void recognize(struct match *match, const struct survey *survey, uint8_t address)
{
    const struct sightings *clues = evidence_of(&survey->senders[address], &adel_codec)->clues;
    unsigned count = match_list_clues(match, clues, CLUES);
    bool has_temperature = clue_holds(&clues[TEMPERATURE]);

    if (count < 2 || (!has_temperature && !clue_holds(&clues[STATE])))
        return;
    match_conclude(match, &adel_codec,
                   count >= 3 && has_temperature && clue_holds(&clues[BATTERY]));
    if (match->certainty != FOUND_DEVICE)
        match_say(match, "; an Adel sends 65290, 65295 and 64789 each second");
}

static void check_product_code(const struct heard_device *heard)
{
    const struct value *value = device_value(heard->device, "device.product");
    struct reading code = heard->values[value - heard->device->values].reading;

    if (code.quality == QUALITY_OK && code.number != PRODUCT && code.number != PRODUCT_ON_MODBUS)
        remark_advise(
            departure_of(heard, "model",
                         "%s is another model: its product code is %s, and a CB12245AJ has 8 or 11",
                         heard->name, decimal_text(code.number).text),
            "Our ranges may not fit it, so check each setting against its own manual before you "
            "write. Please note the model on its label, and " SEND_BUNDLE ".");
}

const struct type_rules adel_rules = {
    .codec = &adel_codec,
    .role = "charger",
    .clues = {[BATTERY] = {65290, {{"battery.voltage", 0, 40}, {"battery.current", 0, 20}}},
              [TEMPERATURE] = {.pgn = 65295},
              [STATE] = {64789, {{"charger.output_current", -1, 20}}},
              [STAGE] = {.pgn = 65292},
              [JUMPERS] = {.pgn = 65294}},
    .recognize = recognize,
    .wiring = WIRING_SHORE,
    .voltages = {{.signal = "battery.voltage", .pgn = 65290}},
    /* It runs on the mains, which a vehicle has only at the depot. */
    .keys = "sleeps: true, alarms: {cannot_charge: {level: ignore}}",
    .comment = "It is taken to be on shore power. If it always has mains, remove sleeps and "
               "alarms, so that a loss of power is reported.",
    .ceilings = {{"config.*_voltage", 0, 3}, /* for one cell */
                 {"config.max_charge_current", 0, 20},
                 {"history.*est_voltage", 0, 40}},
    .twin_currents = {"battery.current", "charger.output_current"},
    .shows_byte_order = "battery.voltage",
    .check = check_product_code,
};
