/* Defines the state table: what is known about each configured device, and the events by which it
 * tells of changes. The files of this folder call each other in one direction:
 *
 *     table.c -> decode.c -> alarms.c -> delay.c -> device.c
 *     table.c -> follow.c, decode.c -> freshness.c -> faults.c -> device.c
 *     table.c -> battery.c -> engine.c, rest.c -> readings.c -> device.c */
#pragma once

#include "lib/j1939/diagnostics.h"
#include "lib/j1939/identification.h"
#include "lib/j1939/transport.h"
#include "lib/model/config.h"
#include "lib/state/battery_state.h"

/* How far the rule of an alarm has got. Its delay has run from `beyond_since` until `paused_at`, or
 * until now. When it goes on, its start is moved by the length of the pause. */
struct progress {
    usec beyond_since; /* or NEVER */
    usec paused_at;    /* or NEVER */
    decimal number; /* the last reading that was beyond the limit, and the limit that held then */
    decimal limit;
    uint8_t culprit; /* which of its inputs that was */
    bool cut_short;  /* the device fell silent well into the delay, and no reading has decided it */
    bool lasted;     /* a flag of the device's own has been on for its delay */
};

#define NO_PROGRESS ((struct progress){.beyond_since = NEVER, .paused_at = NEVER})

struct value {
    const struct signal *signal;
    const char *name; /* DEVICE.SIGNAL */
    size_t id;        /* its index among all of the table's values */
    enum quality quality;
    bool present; /* it has a number or a text; if not, it shows as null */
    bool was_ok;
    bool is_input;   /* of a rule or a battery, which must hear at once if it is no longer ok */
    bool is_setting; /* it shows how the device is set up */
    bool in_write;   /* a write of ours may be what changes it next */
    uint64_t rules;  /* a bit for each rule that reads it; the 65th shares the first's */
    decimal last_ok; /* its number when it was last ok, so an alarm is raised while this is not 0 */
    usec missing_since; /* for lib/health: since when it should have been known, or NEVER */
    struct progress progress;
    uint32_t raw;     /* of a field, as last heard */
    decimal number;   /* as in struct reading */
    const char *text; /* of KIND_ENUM and KIND_TEXT */
    usec heard;       /* or NEVER */
    usec expires;     /* or NEVER */
    uint64_t serial;  /* table->serial of the message that last held it */
};

/* An alarm of ORIGIN_ALARM, with the values that its rule reads. A flag of the device's own has one
 * if it has a delay, and is then its own input. */
struct rule {
    struct value *output;
    struct value *inputs[ALARM_INPUTS_MAX];
    size_t input_count;
    struct value *unless;  /* or NULL */
    struct value *nominal; /* or NULL */
    bool is_plain;         /* it tests one other value, and learns nothing from that */
};

struct fault_state {
    struct fault_list list;
    enum quality quality;
    usec heard;   /* or NEVER */
    usec expires; /* or NEVER */
};

/* How the Requests for a route of optional signals have fared. */
struct requests {
    usec asked_at;      /* or LONG_AGO */
    usec heard_unasked; /* or LONG_AGO */
    unsigned fruitless; /* how many in a row have brought no reading */
    bool awaited;       /* the last one has had no answer yet */
    bool needed;        /* the message comes only on request */
};

/* The values that one PGN carries, which lie side by side in device->fields. */
struct route {
    uint32_t pgn;
    uint16_t first;
    uint16_t count;
    bool native;   /* the codec knows this message, so it shows what type the sender is */
    bool optional; /* it can be asked for, and all of its signals are periodic and optional */
    struct requests requests;
};

/* How sure we are that the node at a device's address is the one whose NAME we follow. */
enum name_state {
    NAME_UNSEEN,     /* it has never claimed an address, so we go by the configured one */
    NAME_LAPSED,     /* it has been offline since its last claim */
    NAME_UNVERIFIED, /* since its last claim, frames were lost or it has lost the address */
    NAME_CLAIMED,    /* it holds the address */
};

struct followed_name {
    enum name_state state;
    uint64_t value;     /* or 0 */
    uint64_t contender; /* a NAME that took its address while it was there, so did not replace it */
    uint64_t former;    /* the NAME of a unit that seemed to have been replaced */
};

/* What a device keeps when the configuration is reloaded. */
struct presence {
    bool online;
    uint8_t address;       /* where it is now; ADDRESS_NULL while it has lost its own */
    bool faults_announced; /* a multi-packet DM1 has begun, and not come whole */
    uint8_t system_volts;  /* 12 or 24, as its readings have shown; or 0 */
    struct followed_name name;
    usec heard; /* or NEVER */
    usec online_since;
    usec run_since;     /* the end of its last pause, if it has no periodic signal; or LONG_AGO */
    usec heard_as_type; /* in a message that only its type of device sends; or LONG_AGO */
    usec quiet_since;   /* since then no DM1 was heard, and none can have been missed */
    struct fault_state active;
    struct fault_state stored;
    char identity[IDENTITY_FIELDS][IDENTITY_TEXT_SIZE];
    uint32_t scratch[4]; /* memory for the codec's hooks */
    usec doubled_since;  /* a 12 V system has read like a 24 V one since then; or NEVER */
    struct battery battery;
    struct transport transport;

    /* lib/health keeps these here, so that a reload carries them over. */
    usec awaited_since;        /* its time to speak began then; NEVER before the first verdict */
    usec faults_missing_since; /* or NEVER */
    bool overslept;            /* it was silent while the device that it wakes with was heard */
    bool partly_unknown;       /* something has been missing for too long */
};

/* The values of other devices that a battery is worked out from. */
struct battery_inputs {
    const struct value *voltage;
    const struct value *current;       /* or NULL */
    const struct value *charger_state; /* says if the charger cannot charge; or NULL */
};

struct device {
    const struct device_config *config;
    const struct codec *codec;
    struct table *table;
    size_t index;         /* in table->devices */
    struct value *values; /* one for each of config->signals, in that order */
    size_t value_count;
    size_t native_count; /* of the values, the first that many are the codec's own */
    struct rule *rules;
    size_t rule_count;
    uint64_t rules_due; /* those with an input that has been heard, or has changed its quality */
    uint64_t read_by;   /* a bit for each battery that takes something from it */
    struct value *inputs[CODEC_INPUTS_MAX];
    struct value *lamps;    /* the four in a row, or NULL */
    struct value *identity; /* IDENTITY_FIELDS in a row, or NULL */
    struct battery_inputs source;
    struct value **fields; /* those of ORIGIN_FIELD, by PGN */
    struct route *routes;
    size_t route_count;
    struct value **touched; /* the values that the message being decoded held */
    size_t touched_count;
    bool periodic; /* it has a signal whose period sets offline_after */
    usec offline_after;
    usec deadline; /* nothing of it expires before this */
    struct presence live;
};

enum event_kind {
    EVENT_VALUE,   /* a change of value or quality */
    EVENT_MESSAGE, /* one was decoded, into device->touched */
    EVENT_SETTING, /* a setting has changed, and no write of ours explains that */
    EVENT_ONLINE,
    EVENT_OFFLINE,
    EVENT_PAUSE_ENDED, /* it is heard again after some seconds without a frame */
    EVENT_MOVED,       /* to another address, or to none */
    EVENT_FAULT_RAISED,
    EVENT_FAULT_CLEARED,
    EVENT_FAULT_QUALITY,
    EVENT_START, /* the engine of a battery has started, or has failed to */
    EVENT_NOTICE,
    EVENT_ANSWER, /* the transport protocol wants a frame sent */
};

struct event {
    enum event_kind kind;
    struct device *device;
    const struct value *value;       /* VALUE, SETTING */
    decimal before;                  /* SETTING */
    const struct message *message;   /* MESSAGE */
    const struct fault_list *faults; /* MESSAGE, if it was a DM1 or a DM2 */
    const struct fault *fault;       /* FAULT_RAISED, FAULT_CLEARED */
    const char *text;                /* NOTICE */
    const struct can_frame *frame;   /* ANSWER */
    bool repeated;                   /* MESSAGE: it only repeated values that we had */
};

/* Whoever is told of the events. */
struct observer {
    void (*hear)(void *context, const struct event *event);
    void *context;
    unsigned kinds; /* 1 << kind for each that it wants */
};

#define EVERY_EVENT (~0U)

struct table {
    const struct config *config;
    struct device *devices;
    size_t device_count;
    size_t value_count;
    uint64_t batteries; /* a bit for each device that is one */
    struct device *by_address[256];
    uint64_t claims[256]; /* the NAME that last claimed each address and has not moved, or 0 */
    struct observer observer;
    bool asks;            /* someone asks the devices for what is due: a node that may transmit */
    bool judges;          /* someone wants a verdict, so the rules of the alarms are applied */
    bool all_sleep;       /* each device sleeps or is absent, so a silent bus is a parked vehicle */
    bool written_changed; /* a `written` value has changed; whoever saves them clears it */
    uint8_t self;         /* our address, at which transfers are answered; or ADDRESS_NULL */
    uint64_t serial;      /* counts decoded messages, to order them within one instant */
    uint64_t revision;    /* counts the changes that may bear on the verdict */
    uint64_t batteries_saw; /* the revision with which the batteries were last worked out */
    uint64_t learned;       /* counts the other changes that the memory must have at once */
    usec unshown_until;     /* the clocks do not show how long ago a time up to this was */
    usec deadline;          /* call table_expire then */
    struct arena arena;
};

static inline void table_tell(struct table *table, const struct event *event)
{
    table->revision += event->kind != EVENT_VALUE && event->kind != EVENT_MESSAGE;
    if (table->observer.kinds >> event->kind & 1U)
        table->observer.hear(table->observer.context, event);
}
