/* Matches a survey's evidence about one address against the known types of device. */
#pragma once

#include "lib/base/text.h"
#include "tools/lib/discover/survey.h"

enum certainty {
    FOUND_NOTHING,  /* the address is silent */
    FOUND_TOOL,     /* canbattd, or another node that only asks, so there is nothing to read */
    FOUND_OTHER,    /* a node that is none of our devices */
    FOUND_POSSIBLY, /* too little evidence to read it as one */
    FOUND_DEVICE,
};

struct match {
    enum certainty certainty;
    const struct codec *codec; /* an ECU's for FOUND_OTHER, and NULL below that */
    uint64_t j1939_name;       /* where the address alone will not find it again, else 0 */
    char evidence[400];
};

struct match survey_match(const struct survey *survey, uint8_t address);

/* The rest is for the rules' `recognize`. */

/* Adds to the words for the evidence. */
#define match_say(match, ...) text_append((match)->evidence, sizeof(match)->evidence, __VA_ARGS__)

static inline void match_conclude(struct match *match, const struct codec *codec, bool sure)
{
    match->codec = codec;
    match->certainty = sure ? FOUND_DEVICE : FOUND_POSSIBLY;
}

/* Says which of the first `count` clues hold, and returns their number. */
unsigned match_list_clues(struct match *match, const struct sightings *clues, size_t count);

/* A clue holds if four in five frames fit, since unrelated bytes fit now and then by chance. */
static inline bool clue_holds(const struct sightings *clue)
{
    return clue->fitting > 0 && clue->fitting >= 4 * clue->unfitting;
}

/* Returns whether a message came `least` times, which is at least 2, no faster than about `period`.
 * A slower pace passes because a log may have gaps, and so does a log without times. */
bool clue_repeats(const struct sightings *clue, uint64_t least, usec period);
