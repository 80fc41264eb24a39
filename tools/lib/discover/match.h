/* Matches a survey's evidence about one address against the known types of device. */
#pragma once

#include "lib/model/codec.h"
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

/* Takes the node for an ECU, whatever else it might be. */
struct match survey_match_ecu(const struct survey *survey, uint8_t address);
