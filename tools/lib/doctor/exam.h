/* An exam gathers what the configured devices really send, for the checks to hold against their
 * codecs. It takes frames from a bus or a log, and sends nothing. */
#pragma once

#include "lib/health/health.h"
#include "tools/lib/discover/match.h"
#include "tools/lib/doctor/diagnosis.h"

#define UNKNOWN_MESSAGES_MAX 32

/* The times that something fell silent and came back. */
struct silences {
    uint64_t count;
    usec longest;
    usec longest_from; /* since the start of the exam */
};

/* The gaps between one message and the next that lie on one side of what is documented. */
struct gaps {
    uint64_t count;
    usec sum;
};

/* What was heard of one documented message: a PGN, or one index of it. */
struct heard_message {
    const struct signal *signal; /* its first, which gives the PGN and the index */
    usec period;                 /* the shortest of its signals', or ON_CHANGE */
    usec slowest;                /* the longest period that the manual allows */
    bool optional;
    uint64_t count;
    usec last;
    usec awake_at_last; /* the device's `awake` then */
    usec busy_at_last;  /* the exam's `busy` then */
    struct gaps too_short, fitting, too_long;
    struct silences lapses; /* while the device sent other messages */
    uint64_t cut_count;     /* how often it ended before one of its signals */
    size_t cut_size;
    const struct signal *cut_signal;
    uint8_t ones[CAN_MAX_DLEN]; /* the bits that were ever 1, and ever 0 */
    uint8_t zeros[CAN_MAX_DLEN];
};

/* Counts the readings of a signal that its device could not give even with a faulty battery, and
 * those that it could give if the byte order were the other one. */
struct plausibility {
    const struct bound *bound; /* or NULL */
    uint64_t count;
    uint64_t beyond;
    decimal last_beyond;
    uint64_t fit_if_swapped;
    decimal last_swapped;
};

struct heard_value {
    struct reading reading; /* the last, without its text */
    uint64_t count;
    struct plausibility plausibility;
    uint64_t unavailable;
    uint64_t rejected;
    uint32_t rejected_raw;
    bool implausible; /* the codec does not believe the last one at its assumed resolution */
    bool from_daemon; /* we did not hear it, so the reading is the daemon's */
};

struct unknown_message {
    uint32_t pgn;
    int index; /* or -1 if the whole PGN is unknown */
};

struct heard_device {
    const struct exam *exam;
    const struct device *device;
    const char *name;
    const struct type_rules *rules;
    uint64_t frames;
    usec last;
    usec awake;        /* the time for which it has been sending */
    usec awake_at_ask; /* `awake` when someone first asked for its on-change messages; or NEVER */
    usec awake_at_dm1; /* `awake` at its last DM1; or NEVER */
    usec busy_at_last; /* the exam's `busy` at its last frame */
    usec sending;      /* like `awake`, but without the long gaps that an ECU is allowed */
    usec other_sending_at_last; /* `sending` of its awake_with device, at its own last frame */
    struct silences dropouts;
    struct silences naps;       /* those that `sleeps` allows */
    struct silences pauses;     /* those in which the whole log was silent */
    uint64_t currents_compared; /* the rules' twin_currents */
    uint64_t currents_differing;
    decimal differing[2]; /* the last such pair */
    bool daemon_hears;    /* it is online for the daemon */
    bool daemon_knows;    /* the daemon has heard it at some time */
    bool daemon_asks;     /* the daemon can ask for its on-change messages */
    struct heard_message *messages;
    size_t message_count;
    struct heard_value *values; /* one for each of its signals */
    struct unknown_message unknown[UNKNOWN_MESSAGES_MAX];
    size_t unknown_count;
    char suggestion[400]; /* the codec's, for values that it does not believe */
};

/* The frames that more than one configured device would take as a command. */
struct shared_commands {
    uint64_t count;
    uint32_t pgn; /* this and the rest are of the last one */
    uint8_t source;
    const struct device *takers[2];
};

struct exam {
    struct diagnosis *diagnosis; /* for the checks to add to */
    struct table *table;
    struct health health;
    struct survey survey;
    struct heard_device devices[DEVICES_MAX];
    struct shared_commands shared;
    usec start; /* or NEVER before it has begun */
    usec now;
    usec busy;     /* the time that has passed, less the holes that a log may have */
    bool live;     /* the frames come from a bus, so a pause is no hole */
    bool untimed;  /* the frames have no times, so no rate and no absence can be judged */
    bool in_claim; /* the table is taking an address claim, whose notices are no suggestions */
};

/* Both must outlive the exam. Returns NULL if memory ran out. */
struct exam *exam_new(const struct config *config, struct diagnosis *diagnosis);
void exam_free(struct exam *exam);

/* Moves the time on. The first call of this or of exam_hear begins the exam. */
void exam_advance(struct exam *exam, usec now);
void exam_hear(struct exam *exam, const struct can_frame *frame, usec now);

/* Takes an address claim that the daemon heard before the exam. */
void exam_recall_claim(struct exam *exam, uint8_t address, uint64_t name);

/* Takes the daemon's reading of the device's signal with that index, unless we have heard the
 * signal ourselves. */
void exam_stand_in(struct heard_device *heard, size_t signal, struct reading reading);

static inline const struct heard_device *heard_of(const struct exam *exam,
                                                  const struct device_config *config)
{
    return &exam->devices[config - exam->table->config->devices];
}

/* Whether the signal is a row of a message's table, in a manual or in the configuration. */
static inline bool is_message_field(const struct signal *signal)
{
    return signal->origin == ORIGIN_FIELD && !signal_is_from_alarm(signal);
}

/* Whether the signal is a field of that message. */
bool message_holds(const struct heard_message *message, const struct signal *signal);

/* Whether it has come at its period, and so by itself. */
static inline bool is_steady(const struct heard_message *message)
{
    uint64_t timely = message->fitting.count + message->too_short.count;

    return timely >= 2 && timely > message->too_long.count;
}

/* Whether the type stands for any node, which sends much that is none of our business. */
static inline bool is_generic(const struct codec *codec)
{
    return codec->any_frame_is_life;
}
