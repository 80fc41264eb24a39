/* Holds what discover and doctor know of any other node, which is taken for an ECU. */
#include "tools/lib/discover/match.h"

#include <inttypes.h>

#define NAMES_SHOWN 3

static void recognize(struct match *match, const struct survey *survey, uint8_t address)
{
    const struct sender *sender = &survey->senders[address];
    const struct signal *rows = power_codec.groups[0].signals;
    unsigned count = 0;

    match_say(match, "%" PRIu64 " frame%s%s%s", sender->frames, sender->frames == 1 ? "" : "s",
              sender->sends_dm1 ? ", with DM1" : "",
              sender->sends_speed ? ", with engine speed" : "");
    for (size_t i = 0; rows[i].name; i++)
        if (sender->standard_signals >> i & 1U && count++ < NAMES_SHOWN)
            match_say(match, "%s%s", count == 1 ? "; it sends " : ", ", rows[i].name);
    if (count > NAMES_SHOWN)
        match_say(match, " and %u more", count - NAMES_SHOWN);
    match->codec = count > 0 ? &power_codec : &ecu_codec;
    match->certainty = FOUND_OTHER;
}

static const char *current(const struct sender *sender)
{
    static const char *const names[] = {"battery.current_fine", "battery.current", NULL};

    for (size_t i = 0; names[i]; i++)
        if (sender->standard_signals >>
                (codec_row(&power_codec, names[i]) - power_codec.groups[0].signals) &
            1U)
            return names[i];
    return NULL;
}

/* An ECU is on the ignition. */
#define ECU .role = "ecu", .recognize = recognize, .keys = "sleeps: true, other_faults: ignore"

const struct type_rules standard_rules = {
    .codec = &power_codec,
    ECU,
    .voltages = {[ECU_BATTERY] = {"battery.voltage", 65271, .of_starter = true},
                 [ECU_KEYSWITCH] = {"keyswitch.voltage", 65271, .of_starter = true},
                 [ECU_CHARGING] = {"charging.voltage", 65271, .of_starter = true},
                 [ECU_SECOND] = {"battery2.voltage", 65165, .of_starter = false}},
    .current = current,
};

const struct type_rules ecu_rules = {.codec = &ecu_codec, ECU};
