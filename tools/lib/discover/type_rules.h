/* Describes what discover and doctor know of one type of device, beyond its codec. The rules
 * themselves are in tools/lib/makers. Only `codec`, `role` and `recognize` must be given. */
#pragma once

#include "lib/model/codec.h"

struct heard_device;
struct match;
struct sender;
struct survey;

#define CLUES_MAX 8
#define BOUNDS_MAX 4
#define VOLTAGES_MAX 4

/* The readings that a signal can have, even with a faulty battery. */
struct bound {
    const char *signal; /* NULL ends a list */
    int least;          /* in the signal's unit */
    int most;
};

/* Any number is within a bound that is NULL. */
static inline bool is_within(const struct bound *bound, decimal number)
{
    return !bound || (number >= UNITS(bound->least) && number <= UNITS(bound->most));
}

/* A message that is evidence of a device. It fits if the codec finds a valid value in it and no
 * invalid one. With bounds, only those signals count: the first must have a value, and all must be
 * within their bounds. The doctor holds a device to them too. */
struct clue {
    uint32_t pgn; /* 0 ends a list */
    struct bound bounds[BOUNDS_MAX + 1];
};

/* A signal that may be the voltage of a battery. */
struct voltage {
    const char *signal; /* NULL ends a list */
    uint32_t pgn;
    bool of_starter; /* it is taken to be the starter battery's */
};

/* To which battery a device is wired. */
enum wiring {
    WIRING_NONE,
    WIRING_STARTER,     /* it measures the starter battery, of `nominal` volts, at its terminals */
    WIRING_OWN_BATTERY, /* it has a battery of its own */
    WIRING_SHORE,       /* it charges the starter battery or another from the mains */
};

struct type_rules {
    const struct codec *codec;
    /* Discover names a device after it. The doctor takes types of one role for models of a kind. */
    const char *role;

    struct clue clues[CLUES_MAX + 1];
    uint32_t undocumented_pgn; /* one that the manual mentions without a layout, or 0 */
    /* Fills in a zeroed match if the node may be of this type. See match.h for the means. */
    void (*recognize)(struct match *match, const struct survey *survey, uint8_t address);

    /* These give the batteries of the configuration that discover writes. */
    enum wiring wiring;
    struct voltage voltages[VOLTAGES_MAX + 1]; /* a wired device's first is its battery's */
    unsigned nominal;
    /* Returns the name of the starter battery's current if the node has sent one, or NULL. */
    const char *(*current)(const struct sender *sender);

    /* These give the device's own entry. */
    const char *keys;    /* further ones, such as "sleeps: true" */
    const char *comment; /* on those keys */
    bool on_ignition;    /* it may be, so it gets awake_with if there is an engine */

    /* The rest is for the doctor. */
    struct bound ceilings[BOUNDS_MAX + 1]; /* for signals that no clue bounds; each is a glob */
    const char *twin_currents[2];          /* two signals that must agree to within 1 A */
    const char *shows_byte_order;          /* a voltage to check once, if no manual gives that */
    bool relays_sensors; /* it sends nothing of one that is not fitted; their raw_min is 1 */
    const char *crosstalk_advice; /* an untargeted type must have it */
    /* Makes any checks of its own, of a device that has been heard. */
    void (*check)(const struct heard_device *heard);
};

static inline bool is_undocumented(const struct type_rules *rules, uint32_t pgn)
{
    return pgn != 0 && pgn == rules->undocumented_pgn;
}

/* They are in the order of `codecs`, and the battery's are empty. */
extern const struct type_rules *const all_rules[];

/* These are for any node that is no maker's device, and may send J1939's own signals. Their
 * voltages are in this order, with the best of the starter battery's first. */
extern const struct type_rules standard_rules;
enum { ECU_BATTERY, ECU_KEYSWITCH, ECU_CHARGING, ECU_SECOND };
