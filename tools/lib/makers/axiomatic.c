/* Holds what discover and doctor know of Axiomatic's charger. */
#include "tools/lib/doctor/checks.h"

#include <inttypes.h>

#define AX090600_INSTANCE 3

static void recognize(struct match *match, const struct survey *survey, uint8_t address)
{
    const struct codec *codec = &axiomatic_codec;
    const struct sender *sender = &survey->senders[address];
    const struct sightings *status = evidence_of(sender, codec)->clues;

    if (codec->owns_name(sender->name)) {
        match_conclude(match, codec, true);
        match->j1939_name = sender->moved ? sender->name : 0;
        match_say(match,
                  "it claimed the address with NAME 0x%016" PRIX64 ", an Axiomatic charger's%s",
                  sender->name, sender->moved ? ", having had another address" : "");
        return;
    }
    if (sender->name != 0 || !clue_holds(status) || sender->sends_several)
        return;
    bool at_default = address == codec->default_address;
    match_conclude(match, codec, at_default && clue_repeats(status, 3, SECONDS(1)));
    match_list_clues(match, status, 1);
    match_say(match, "%s, which sends nothing else; no address claim was heard%s",
              at_default ? " from its default address" : " from an address",
              match->certainty == FOUND_DEVICE ? "" : ": listen while it powers up");
}

static void check_function_instance(const struct heard_device *heard)
{
    uint64_t claimed = heard->device->live.name.value;
    unsigned instance = claimed >> 35 & 0x1F;

    if (!claimed)
        remark_advise(note_on(heard, "unchecked",
                              "the NAME of %s was not heard, so its model was not checked",
                              heard->name),
                      "Run this while canbattd runs, or while the charger powers up.");
    else if (instance != AX090600_INSTANCE)
        remark_advise(departure_of(heard, "model",
                                   "%s is another model: its NAME 0x%016" PRIX64
                                   " has function instance %u, and an AX090600 has %d",
                                   heard->name, claimed, instance, AX090600_INSTANCE),
                      "Its layout of PGN 65280 may differ, as the AX090690's does. Copy byte and "
                      "resolution from Electronic Assistant to devices.%s.signals, and " SEND_BUNDLE
                      ".",
                      heard->name);
}

const struct type_rules axiomatic_rules = {
    .codec = &axiomatic_codec,
    .role = "aux",
    .clues = {{65280,
               {{"supply.voltage", 9, 40}, {"battery.current", 0, 3}, {"battery.voltage", 0, 20}}}},
    .recognize = recognize,
    .wiring = WIRING_OWN_BATTERY,
    .voltages = {{.signal = "battery.voltage", .pgn = 65280}},
    .on_ignition = true, /* as it draws on the starter battery */
    .check = check_function_instance,
};
