/* Decides which device, if any, is at an address, and puts the evidence into words. */
#include "tools/lib/discover/match.h"

#include "lib/node/address_claim.h"

#include <inttypes.h>

unsigned match_list_clues(struct match *match, const struct sightings *clues, size_t count)
{
    unsigned holding = 0;

    for (size_t i = 0; i < count; i++)
        if (clue_holds(&clues[i]))
            match_say(match, "%s %" PRIu32, holding++ ? "," : "plausible values in PGN",
                      clues[i].pgn);
    return holding;
}

bool clue_repeats(const struct sightings *clue, uint64_t least, usec period)
{
    if (clue->fitting < least)
        return false;
    usec mean = (clue->last - clue->first) / (usec)(clue->fitting - 1);
    return mean == 0 || mean >= period * 3 / 4;
}

/* Whether the daemon would claim this NAME on some box, with a fixed address or without. */
static bool is_daemons_name(uint64_t name)
{
    struct address_claim claim;

    claim_init(&claim, ADDRESS_NULL, name >> 63 == 0, (uint32_t)name);
    return claim.name == name;
}

struct match survey_match(const struct survey *survey, uint8_t address)
{
    const struct sender *sender = &survey->senders[address];
    struct match best = {0};

    if (sender->frames == 0)
        return best;
    if (is_daemons_name(sender->name))
        return (struct match){.certainty = FOUND_TOOL, .evidence = "canbattd, by its NAME"};
    if (sender->questions == sender->frames)
        return (struct match){.certainty = FOUND_TOOL,
                              .evidence = "a node that only asks, such as canbattd"};
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        const struct codec *codec = codecs[type];
        struct match match = {0};

        all_rules[type]->recognize(&match, survey, address);
        /* A NAME outweighs any other evidence that is as good. */
        bool named = codec->owns_name && codec->owns_name(sender->name);
        if (match.certainty > best.certainty || (named && match.certainty == best.certainty))
            best = match;
    }
    return best;
}
