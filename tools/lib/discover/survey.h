/* Gathers, from one bus's frames alone, what might show which devices are on it. */
#pragma once

#include "tools/lib/discover/gauge.h"

/* A clue is a message that is evidence of a device. */
enum clue {
    CLUE_ADEL_BATTERY,
    CLUE_ADEL_TEMPERATURE,
    CLUE_ADEL_STATE,
    CLUE_ADEL_STAGE,
    CLUE_ADEL_JUMPERS,
    CLUE_VANNER_STATUS,
    CLUE_VANNER_HEARTBEAT,
    CLUE_VANNER_VOLTAGES,
    CLUE_VANNER_CURRENTS,
    CLUE_VANNER_BATTERY_STATES,
    CLUE_VANNER_TEMPERATURES,
    CLUE_VANNER_SENSOR_VOLTAGES,
    CLUE_SENSOR,
    CLUE_AXIOMATIC,
    CLUES,
};

struct sightings {
    uint64_t fitting; /* with values that the device could give */
    uint64_t unfitting;
    usec first; /* of the fitting ones */
    usec last;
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
    uint32_t standard_signals; /* the bits of standard_signals_in */
    struct sightings clues[CLUES];
    struct gauge gauges[GAUGES];
};

/* A zeroed survey has heard nothing. */
struct survey {
    uint64_t frames;
    usec first;
    usec last;
    struct starter_news news;
    struct sender senders[ADDRESS_MAX + 1];
};

void survey_hear(struct survey *survey, const struct can_frame *frame, usec now);

uint32_t clue_pgn(enum clue clue);

/* Gives the readings that a battery device's signal can have, if it is one that a clue bounds. */
bool clue_bounds(const struct signal *signal, struct range *range);

/* Whether the PGN is one of J1939's own, which any node may send. */
bool pgn_is_housekeeping(uint32_t pgn);
