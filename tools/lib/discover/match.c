/* Decides which device, if any, is at an address, and puts the evidence into words. */
#include "tools/lib/discover/match.h"

#include "lib/base/text.h"
#include "lib/devices/catalog.h"
#include "lib/node/address_claim.h"
#include "tools/lib/discover/standard_signals.h"

#include <inttypes.h>

/* An 80-series sends its battery states at least once in the time of this many voltage messages. */
#define VOLTAGES_WITHOUT_STATES 3

#define say(match, ...) text_append((match)->evidence, sizeof(match)->evidence, __VA_ARGS__)

/* A clue holds if four in five frames fit, since unrelated bytes fit now and then by chance. */
static bool holds(const struct sender *sender, enum clue clue)
{
    const struct sightings *sightings = &sender->clues[clue];

    return sightings->fitting > 0 && sightings->fitting >= 4 * sightings->unfitting;
}

/* Names the clues from `first` to `last` that hold, and returns their number. */
static unsigned list_clues(struct match *match, const struct sender *sender, enum clue first,
                           enum clue last)
{
    unsigned count = 0;

    for (enum clue clue = first; clue <= last; clue++)
        if (holds(sender, clue))
            say(match, "%s %" PRIu32, count++ ? "," : "plausible values in PGN", clue_pgn(clue));
    return count;
}

static bool is_alone(const struct sender *sender, enum clue clue)
{
    return holds(sender, clue) && !sender->sends_several;
}

/* Returns whether a message came `least` times, no faster than about `period`. A slower pace passes
 * because a log may have gaps, and so does a log without times. */
static bool repeats(const struct sightings *sightings, uint64_t least, usec period)
{
    if (sightings->fitting < least)
        return false;
    usec mean = (sightings->last - sightings->first) / (usec)(sightings->fitting - 1);
    return mean == 0 || mean >= period * 3 / 4;
}

static void conclude(struct match *match, const char *type, bool sure)
{
    match->codec = codec_find(type);
    match->certainty = sure ? FOUND_DEVICE : FOUND_POSSIBLY;
}

static void find_adel(struct match *match, const struct survey *survey, uint8_t address)
{
    const struct sender *sender = &survey->senders[address];
    unsigned count = list_clues(match, sender, CLUE_ADEL_BATTERY, CLUE_ADEL_JUMPERS);
    bool has_temperature = holds(sender, CLUE_ADEL_TEMPERATURE);

    if (count < 2 || (!has_temperature && !holds(sender, CLUE_ADEL_STATE)))
        return;
    conclude(match, "adel", count >= 3 && has_temperature && holds(sender, CLUE_ADEL_BATTERY));
    if (match->certainty != FOUND_DEVICE)
        say(match, "; an Adel sends 65290, 65295 and 64789 each second");
}

static void tell_series(struct match *match, const struct sender *sender)
{
    if (holds(sender, CLUE_VANNER_BATTERY_STATES)) {
        conclude(match, "vanner80", true);
        say(match, "; battery states in 65497, which only the 80-series sends");
    } else if (holds(sender, CLUE_VANNER_TEMPERATURES) ||
               holds(sender, CLUE_VANNER_SENSOR_VOLTAGES)) {
        conclude(match, "vanner70", true);
        say(match, "; Smart Sensor readings, which only the 70-series passes on");
    } else if (holds(sender, CLUE_VANNER_CURRENTS)) {
        conclude(match, "vanner80", true);
        say(match, "; currents in 65494, which only the 80-series measures");
    } else {
        conclude(match, "vanner70",
                 sender->clues[CLUE_VANNER_VOLTAGES].fitting >= VOLTAGES_WITHOUT_STATES);
        say(match, "; neither the currents nor the battery states of an 80-series%s",
            match->certainty == FOUND_DEVICE ? "" : " so far: listen longer to tell the series");
    }
}

static void find_vanner(struct match *match, const struct survey *survey, uint8_t address)
{
    const struct sender *sender = &survey->senders[address];
    unsigned count = list_clues(match, sender, CLUE_VANNER_STATUS, CLUE_VANNER_VOLTAGES);

    if (count < 2 || !holds(sender, CLUE_VANNER_VOLTAGES))
        return;
    tell_series(match, sender);
    if (count == 3)
        return;
    match->certainty = FOUND_POSSIBLY;
    say(match, "; an equalizer sends 65492, 65493 and 65494 every 3 s");
}

static bool has_equalizer(const struct survey *survey)
{
    for (unsigned address = 0; address <= ADDRESS_MAX; address++) {
        struct match match = {0};

        find_vanner(&match, survey, (uint8_t)address);
        if (match.certainty == FOUND_DEVICE)
            return true;
    }
    return false;
}

static void find_sensor(struct match *match, const struct survey *survey, uint8_t address)
{
    const struct codec *codec = codec_find("vanner-sensor");
    const struct sender *sender = &survey->senders[address];

    if (address < codec->address_min || address > codec->address_max ||
        !is_alone(sender, CLUE_SENSOR))
        return;
    bool steady = repeats(&sender->clues[CLUE_SENSOR], 2, SECONDS(5));
    conclude(match, codec->type, steady || has_equalizer(survey));
    list_clues(match, sender, CLUE_SENSOR, CLUE_SENSOR);
    say(match, " from a sensor's address, which sends nothing else; %s",
        steady                             ? "repeated at a sensor's pace"
        : match->certainty == FOUND_DEVICE ? "an equalizer is on the bus"
                                           : "but not every 5 s, and no equalizer was found");
}

static void find_axiomatic(struct match *match, const struct survey *survey, uint8_t address)
{
    const struct codec *codec = codec_find("axiomatic");
    const struct sender *sender = &survey->senders[address];

    if (codec->owns_name(sender->name)) {
        conclude(match, codec->type, true);
        match->j1939_name = sender->moved ? sender->name : 0;
        say(match, "it claimed the address with NAME 0x%016" PRIX64 ", an Axiomatic charger's%s",
            sender->name, sender->moved ? ", having had another address" : "");
        return;
    }
    if (sender->name != 0 || !is_alone(sender, CLUE_AXIOMATIC))
        return;
    bool at_default = address == codec->default_address;
    conclude(match, codec->type,
             at_default && repeats(&sender->clues[CLUE_AXIOMATIC], 3, SECONDS(1)));
    list_clues(match, sender, CLUE_AXIOMATIC, CLUE_AXIOMATIC);
    say(match, "%s, which sends nothing else; no address claim was heard%s",
        at_default ? " from its default address" : " from an address",
        match->certainty == FOUND_DEVICE ? "" : ": listen while it powers up");
}

/* Whether the daemon would claim this NAME on some box, with a fixed address or without. */
static bool is_daemons_name(uint64_t name)
{
    struct address_claim claim;

    claim_init(&claim, ADDRESS_NULL, name >> 63 == 0, (uint32_t)name);
    return claim.name == name;
}

struct match survey_match_ecu(const struct survey *survey, uint8_t address)
{
    const struct sender *sender = &survey->senders[address];
    struct match match = {.certainty = FOUND_OTHER};

    say(&match, "%" PRIu64 " frame%s%s%s", sender->frames, sender->frames == 1 ? "" : "s",
        sender->sends_dm1 ? ", with DM1" : "", sender->sends_speed ? ", with engine speed" : "");
    match.codec =
        standard_signals_offer(sender->standard_signals, match.evidence, sizeof match.evidence);
    return match;
}

struct match survey_match(const struct survey *survey, uint8_t address)
{
    static void (*const finders[])(struct match *, const struct survey *, uint8_t) = {
        find_axiomatic, find_adel, find_vanner, find_sensor, NULL};
    const struct sender *sender = &survey->senders[address];
    struct match best = {0};

    if (sender->frames == 0)
        return best;
    if (is_daemons_name(sender->name))
        return (struct match){.certainty = FOUND_TOOL, .evidence = "canbattd, by its NAME"};
    if (sender->questions == sender->frames)
        return (struct match){.certainty = FOUND_TOOL,
                              .evidence = "a node that only asks, such as canbattd"};
    best = survey_match_ecu(survey, address);
    for (size_t i = 0; finders[i]; i++) {
        struct match match = {0};

        finders[i](&match, survey, address);
        if (match.certainty > best.certainty)
            best = match;
    }
    return best;
}
