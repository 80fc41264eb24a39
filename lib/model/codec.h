/* Describes one type of device. A codec is constant tables that read like the device's manual, and
 * a few hooks for its quirks. The codecs themselves are in lib/devices. */
#pragma once

#include "lib/base/problem.h"
#include "lib/model/signal.h"

struct device;
struct device_config;
struct write;
struct plan;

#define CODEC_GROUPS_MAX 8
#define CODEC_INPUTS_MAX 12
#define CODEC_ALARM_LISTS_MAX 4

enum { LAMP_MIL, LAMP_RED, LAMP_AMBER, LAMP_PROTECT, LAMP_COUNT };

struct signal_group {
    const struct signal *signals;
    bool assumed; /* rows borrowed from another device's manual */
};

#define ANY_FMI 0xFF

struct fault_text {
    uint32_t spn;        /* 0 ends a list */
    uint8_t fmi;         /* or ANY_FMI */
    const char *follows; /* the flag that it only repeats, or NULL */
    const char *text;    /* or NULL */
    const char *advice;  /* or NULL */
    enum level level;    /* only the configuration's entries have one */
};

struct range {
    decimal min;
    decimal max;
    unsigned cells; /* for a voltage that is given a cell, how many there are; 0 if not known */
};

/* What decides whether a setting has its `range` or its `other_range`. */
enum range_rule { RANGE_FIXED, RANGE_BY_CHEMISTRY, RANGE_BY_VOLTAGE };

/* Which value of a flag can harm a battery, and so needs --yes. */
enum danger { DANGER_NONE, DANGER_WHEN_OFF, DANGER_WHEN_ON };

/* Something that `set` can write. The signal of the same name reads it back; without one, `unit`
 * and `help` describe it and the daemon remembers what it sent. */
struct setting {
    const char *name; /* NULL ends a list */
    const char *help;
    const char *unit;
    decimal scale; /* raw = (value - offset) / scale */
    decimal offset;
    struct range range;
    struct range other_range;
    decimal factory;       /* after a factory reset, where that is documented */
    decimal other_factory; /* the same for NiCd, where it differs */
    uint32_t spn;
    enum range_rule rule;
    enum danger danger;
    uint8_t index;
    uint8_t byte;
    uint8_t bit;
    bool alone; /* it changes the ranges of others, so it shares no request with them */
};

/* Two settings of which one makes no sense above the other, though the device takes it. */
struct ordering {
    const char *lower; /* NULL ends a list */
    const char *upper;
    unsigned factor; /* how many units of `lower` make one of `upper`, where that is not 1 */
};

struct argument {
    const char *word; /* NULL ends a list */
    const char *help;
    uint32_t code;
};

/* Something that `run` can do. `plan` checks the preconditions and adds the commands. */
struct action {
    const char *name; /* NULL ends a list */
    const char *help;
    const struct argument *arguments; /* NULL if it takes none */
    const char *const *concerns;      /* globs for the signals that it is there to change */
    bool (*plan)(const struct write *write, struct plan *plan, struct problem *problem);
    bool needs_yes;
    bool assumed;
};

/* A setting or action that users will look for and that cannot be offered. */
struct refusal {
    const char *pattern; /* a glob; NULL ends a list */
    const char *reason;
};

/* What a device would make of a frame. */
struct effect {
    char text[200];
    bool changes_settings;
    uint8_t setting_index; /* of the settings that it changes, or 0 for all */
};

struct pgn_range {
    uint32_t first;
    uint32_t count;
};

static inline bool pgn_is_in(struct pgn_range range, uint32_t pgn)
{
    return pgn - range.first < range.count;
}

/* A kind of device whose commands name no target, so that it obeys frames that are meant for
 * others. The guard allows for one even if it is not configured. */
struct untargeted {
    const char *article; /* "a" or "an" */
    const char *noun;
    const struct codec *stand_in; /* the type, at its default address, of one not configured */
    struct pgn_range status_pgns; /* by which such a one is heard */
    usec status_period;
    const char *way_out; /* what ends the cross-talk with a device of another kind */
    /* Says what the one called `name` would make of the commands of `other`, if anything. */
    void (*describe_pair)(const char *name, const struct device_config *other, char *text,
                          size_t size);
};

struct codec {
    const char *type;
    const char *product;
    uint8_t default_address; /* ADDRESS_NULL if the configuration must give one */
    uint8_t address_min;
    uint8_t address_max;

    struct signal_group groups[CODEC_GROUPS_MAX];
    /* The built-in alarms, and the advice for the device's own flags. */
    const struct alarm *alarms[CODEC_ALARM_LISTS_MAX];
    const struct fault_text *fault_texts;
    const char *fault_advice;   /* for any of its faults that has none of its own, or NULL */
    const char *silence_advice; /* what keeps such a device from sending, or NULL */
    /* Says why a main reading is not known, and what to do. It may leave both empty. */
    void (*explain_unknown)(const struct device *device, char *text, char *advice, size_t size);
    bool is_battery; /* it has no address, and is worked out from other devices */
    bool has_dm1;
    bool has_dm2;
    bool has_component_id;
    bool has_software_id;
    bool any_frame_is_life;   /* else only the messages that we decode keep it online */
    bool silent_when_healthy; /* it sends DM1 only while it has a fault */
    bool lamp_2_is_on;        /* it lights the amber lamp with 2, not 1 */
    bool reversed_requests;   /* it may want a Request's PGN with the high byte first */
    bool counts_in_ascii;     /* its Software ID starts with the digit "1", not the byte 1 */
    bool answers_any_request; /* it may be asked for the PGN of any of its signals */
    bool takes_feeds;

    /* The signals that the hooks below read and derive, as device->inputs in this order. */
    const char *inputs[CODEC_INPUTS_MAX];
    /* Says, before a message is decoded, whether its assumed signals are plausible. */
    bool (*believes)(struct device *device, const struct message *message);
    /* Works out the derived values, after a message was decoded. */
    void (*derive)(struct device *device);
    /* Says whether a NAME is of this type. It is set only for devices that claim their address. */
    bool (*owns_name)(uint64_t name);
    /* Returns the frame that makes the device repeat what it sends on change, if there is one. */
    struct can_frame (*refresh)(uint8_t address);

    const struct setting *settings;
    const struct ordering *orderings;
    const struct action *actions;
    const struct refusal *refusals;
    const char *const *write_inputs; /* globs for the signals that writes read besides settings */
    bool settings_assumed;
    usec command_gap; /* the least time between two commands */
    /* Implements setting_range for a rule other than RANGE_FIXED. `write` may be NULL. */
    bool (*range_now)(const struct device *device, const struct write *write,
                      const struct setting *setting, struct range *range, const char **when,
                      struct problem *problem);
    /* Gives a setting's factory default for the battery in use, where that is documented. */
    bool (*factory_now)(const struct device *device, const struct setting *setting, decimal *value);
    /* Checks the preconditions of this device's changes in `write` and adds their commands. */
    bool (*plan_changes)(struct device *device, const struct write *write, struct plan *plan,
                         struct problem *problem);
    struct pgn_range command_pgns;       /* all that `would_act` and `refresh` use */
    const struct untargeted *untargeted; /* or NULL */
    /* Whether a device at `address` would take the message as a command. */
    bool (*would_act)(uint8_t address, const struct message *message, struct effect *effect);
};

/* Writes every signal of such a device to `out`, unless that is NULL, and returns their number: the
 * codec's rows, the settings with no read-back, the lamps and the identification. */
size_t codec_signals(const struct codec *codec, bool has_dm1, struct signal *out);

/* Whether a device of this type at `address` would take the frame as a command, and how. */
bool codec_would_act(const struct codec *codec, uint8_t address, const struct can_frame *frame,
                     struct effect *effect);

/* Whether the frame, from any node, makes a device of this type at `address` repeat its values. */
bool codec_is_refresh(const struct codec *codec, uint8_t address, const struct can_frame *frame);

/* Each of these returns NULL if there is none. */
const struct signal *codec_row(const struct codec *codec, const char *name);
const struct alarm *codec_alarm(const struct codec *codec, const char *name);
const struct setting *codec_setting(const struct codec *codec, const char *name);
const char *codec_refusal(const struct codec *codec, const char *name);
/* An entry for that very FMI comes before one for any. */
const struct fault_text *fault_text_find(const struct fault_text *texts, uint32_t spn,
                                         unsigned fmi);
