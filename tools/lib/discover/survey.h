/* Gathers, from one bus's frames alone, what might show which devices are on it. */
#pragma once

#include "lib/devices/catalog.h"
#include "tools/lib/discover/type_rules.h"

/* What was heard of one clue. */
struct sightings {
    uint32_t pgn;
    uint64_t fitting; /* with values that the device could give */
    uint64_t unfitting;
    usec first; /* of the fitting ones */
    usec last;
};

/* A gauge sums up the readings of one voltage that could be a battery's. */
struct gauge {
    uint64_t like_12; /* the readings that a 12 V battery could give */
    uint64_t like_24;
    uint64_t higher;
    uint64_t near; /* of the readings that came with the starter battery's, those close to it */
    uint64_t far;
    bool near_while_running;
};

/* What a node's messages show if it is taken to be of one type. The indices are as in its rules. */
struct type_evidence {
    struct sightings clues[CLUES_MAX];
    struct gauge gauges[VOLTAGES_MAX];
};

/* This is what has been heard from one address. */
struct sender {
    uint64_t frames;
    uint64_t questions; /* of the frames, those that only ask something of another node */
    uint64_t name;      /* the NAME that claimed it, or 0 */
    uint64_t loser;     /* the NAME that lost it to `name`, or 0 */
    bool moved;         /* that NAME was at another address before */
    bool sends_dm1;
    bool sends_speed;          /* an engine's */
    bool sends_several;        /* more than one PGN, apart from J1939's housekeeping */
    uint32_t pgn;              /* the last of those PGNs */
    uint32_t standard_signals; /* a bit for each row of standard_rules.codec that had a value */
    struct type_evidence evidence[TYPE_COUNT];
};

/* A zeroed survey has heard nothing. */
struct survey {
    uint64_t frames;
    usec first;
    usec last;
    /* These four are the last that any node has said of the engine and its battery. */
    decimal starter_volts; /* or 0 */
    usec starter_volts_at;
    bool running;
    usec running_at;
    struct sender senders[ADDRESS_MAX + 1];
};

void survey_hear(struct survey *survey, const struct can_frame *frame, usec now);

const struct type_rules *rules_of(const struct codec *codec);
const struct type_evidence *evidence_of(const struct sender *sender, const struct codec *codec);

/* Returns the bound that a clue puts on the signal, or NULL. */
const struct bound *clue_bound(const struct signal *signal);

/* Returns 12 or 24, or 0 if the readings are of neither. */
unsigned gauge_nominal(const struct gauge *gauge);

/* Whether the PGN is one of J1939's own, which any node may send. */
bool pgn_is_housekeeping(uint32_t pgn);
