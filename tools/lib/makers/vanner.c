/* Holds what discover and doctor know of Vanner's equalizers and sensors. */
#include "lib/devices/vanner.h"
#include "tools/lib/discover/match.h"

/* An 80-series sends its battery states at least once in the time of this many voltage messages. */
#define VOLTAGES_WITHOUT_STATES 3

/* These are the 80-series' clues, of which the first three are any equalizer's. */
enum { STATUS, HEARTBEAT, VOLTAGES, CURRENTS, BATTERY_STATES };
/* These are the 70-series'. */
enum { TEMPERATURES, SENSOR_VOLTAGES };

static void tell_series(struct match *match, const struct sender *sender)
{
    const struct sightings *of_80 = evidence_of(sender, &vanner80_codec)->clues;
    const struct sightings *of_70 = evidence_of(sender, &vanner70_codec)->clues;

    if (clue_holds(&of_80[BATTERY_STATES])) {
        match_conclude(match, &vanner80_codec, true);
        match_say(match, "; battery states in 65497, which only the 80-series sends");
    } else if (clue_holds(&of_70[TEMPERATURES]) || clue_holds(&of_70[SENSOR_VOLTAGES])) {
        match_conclude(match, &vanner70_codec, true);
        match_say(match, "; Smart Sensor readings, which only the 70-series passes on");
    } else if (clue_holds(&of_80[CURRENTS])) {
        match_conclude(match, &vanner80_codec, true);
        match_say(match, "; currents in 65494, which only the 80-series measures");
    } else {
        match_conclude(match, &vanner70_codec, of_80[VOLTAGES].fitting >= VOLTAGES_WITHOUT_STATES);
        match_say(match, "; neither the currents nor the battery states of an 80-series%s",
                  match->certainty == FOUND_DEVICE ? ""
                                                   : " so far: listen longer to tell the series");
    }
}

static void recognize_equalizer(struct match *match, const struct survey *survey, uint8_t address)
{
    const struct sender *sender = &survey->senders[address];
    const struct sightings *clues = evidence_of(sender, &vanner80_codec)->clues;
    unsigned count = match_list_clues(match, clues, 3);

    if (count < 2 || !clue_holds(&clues[VOLTAGES]))
        return;
    tell_series(match, sender);
    if (count == 3)
        return;
    match->certainty = FOUND_POSSIBLY;
    match_say(match, "; an equalizer sends 65492, 65493 and 65494 every 3 s");
}

static bool has_equalizer(const struct survey *survey)
{
    for (unsigned address = 0; address <= ADDRESS_MAX; address++) {
        struct match match = {0};

        recognize_equalizer(&match, survey, (uint8_t)address);
        if (match.certainty == FOUND_DEVICE)
            return true;
    }
    return false;
}

static void recognize_sensor(struct match *match, const struct survey *survey, uint8_t address)
{
    const struct codec *codec = &vanner_sensor_codec;
    const struct sender *sender = &survey->senders[address];
    const struct sightings *clue = evidence_of(sender, codec)->clues;

    if (address < codec->address_min || address > codec->address_max || !clue_holds(clue) ||
        sender->sends_several)
        return;
    bool steady = clue_repeats(clue, 2, SECONDS(5));
    match_conclude(match, codec, steady || has_equalizer(survey));
    match_list_clues(match, clue, 1);
    match_say(match, " from a sensor's address, which sends nothing else; %s",
              steady                             ? "repeated at a sensor's pace"
              : match->certainty == FOUND_DEVICE ? "an equalizer is on the bus"
                                                 : "but not every 5 s, and no equalizer was found");
}

static const char *current(const struct sender *sender)
{
    return evidence_of(sender, &vanner80_codec)->clues[CURRENTS].fitting > 0 ? "battery_24v.current"
                                                                             : NULL;
}

/* The keys are there because an equalizer takes the dip of a start for under-voltage. */
#define EQUALIZER                                                                                  \
    .role = "equalizer", .recognize = recognize_equalizer, .wiring = WIRING_STARTER,               \
    .nominal = 24, .voltages = {{"battery_24v.voltage", VANNER_PGN_VOLTAGES, .of_starter = true}}, \
    .keys = "alarms: {under_voltage: {for: 15}}", .relays_sensors = true,                          \
    .crosstalk_advice = "Ask Adel how to move a charger to " VANNER_SAFE_ADDRESSES "."

const struct type_rules vanner80_rules = {
    .codec = &vanner80_codec,
    EQUALIZER,
    .clues = {[STATUS] = {.pgn = 65492},
              [HEARTBEAT] = {.pgn = 65493},
              [VOLTAGES] = {65494,
                            {{"battery_24v.voltage", 5, 40}, {"battery_12v.voltage", 0, 24}}},
              [CURRENTS] = {65494,
                            {{"battery_12v.current", -1000, 1000},
                             {"battery_24v.current", -1000, 1000}}},
              [BATTERY_STATES] = {.pgn = 65497}},
    .current = current,
};

const struct type_rules vanner70_rules = {
    .codec = &vanner70_codec,
    EQUALIZER,
    .clues = {[TEMPERATURES] = {.pgn = 65495}, [SENSOR_VOLTAGES] = {.pgn = 65496}},
    .ceilings = {{"sensor?.voltage", 0, 60}},
};

const struct type_rules vanner_sensor_rules = {
    .codec = &vanner_sensor_codec,
    .role = "sensor",
    .clues = {{65495, {{"sensor.voltage", 1, 60}, {"sensor.temperature", -55, 125}}}},
    .undocumented_pgn = VANNER_PGN_SENSOR_VOLTAGES,
    .recognize = recognize_sensor,
};
