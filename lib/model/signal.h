/* Describes a signal: where one value of a device is in a message, and what it means. */
#pragma once

#include "lib/j1939/message.h"
#include "lib/model/alarm.h"

enum kind { KIND_NUMBER, KIND_BOOL, KIND_NONZERO, KIND_ENUM, KIND_TEXT };

enum origin {
    ORIGIN_FIELD,    /* a field of a message, as its row says */
    ORIGIN_DERIVED,  /* worked out by the codec */
    ORIGIN_LAMP,     /* a field of DM1 */
    ORIGIN_IDENTITY, /* text that the device gives on request */
    ORIGIN_WRITTEN,  /* a setting that cannot be read back */
    ORIGIN_ALARM,    /* worked out from another signal, by the rule of its alarm */
};

enum quality {
    QUALITY_UNKNOWN,
    QUALITY_OK,
    QUALITY_STALE,
    QUALITY_UNAVAILABLE,
    QUALITY_ERROR,
    QUALITY_WRITTEN,
};

#define ON_CHANGE 0

/* Marks a row whose message is the one with this value in byte 0. */
#define INDEX(value) .indexed = true, .index = (value)

struct label {
    uint32_t code;
    const char *text; /* NULL ends a list */
    const char *help; /* or NULL */
};

/* In a codec's row, `scale`, `unit` and `raw_max` may be left out: signal_complete gives them 1, ""
 * and J1939's valid range. The signals of a loaded configuration are complete. */
struct signal {
    const char *name; /* NULL ends a list */
    const char *help;
    const char *unit;
    const struct label *labels;
    struct alarm *alarm; /* each alarm and lamp of a loaded configuration has one */
    decimal scale;       /* value = raw * scale + offset */
    decimal offset;
    usec period;      /* or ON_CHANGE */
    usec stale_after; /* its lifetime, if that is not the usual one for its period */
    uint32_t pgn;
    uint32_t raw_min; /* both are the bits of the field; signal_integer gives their values */
    uint32_t raw_max;
    uint32_t named_bits; /* of a KIND_NONZERO field: those that are left to other signals */
    enum kind kind;
    enum origin origin;
    uint16_t byte;
    uint8_t bit;
    uint8_t bits;
    uint8_t index;       /* if `indexed`, the value of byte 0 in the messages that hold it */
    uint8_t destination; /* if `addressed`, it is only in messages that are sent to this address */
    bool indexed;
    bool addressed;
    bool is_signed;      /* in two's complement; only a number can be */
    bool big_endian;     /* see field_get_big */
    bool has_fault_code; /* while this flag is on, the device also has a trouble code */
    bool two_is_on;      /* a lamp that is lit by 2 as well as by 1 */
    bool assumed;        /* its layout, scale or meaning is in no manual that we have */
    bool main;           /* one of the few readings that sum the device up */
    bool optional;       /* a device may lack it, so it is not missed until it has been ok once */
    bool never_missed;   /* it never counts towards DEVICE.unknown */
    bool lasting;        /* it says what last happened, so it stays ok while its device is silent */
    bool judged;         /* it is the voltage of a battery */
};

/* A voltage under this is an input that is switched off, as SPN 158 is at key-off. */
#define SWITCHED_OFF_BELOW UNITS(1)

/* How long a message with this period may be missing. */
static inline usec silence_after(usec period)
{
    return 3 * period + MILLISECONDS(500);
}

void signal_complete(struct signal *signal);

static inline uint32_t signal_all_ones(const struct signal *signal)
{
    return (uint32_t)((UINT64_C(1) << signal->bits) - 1);
}

/* False if the message is another one, or too short to hold the field. */
static inline bool signal_extract(const struct signal *signal, const struct message *message,
                                  uint32_t *raw)
{
    if (message->pgn != signal->pgn ||
        message->size * 8 < signal->byte * 8U + signal->bit + signal->bits ||
        (signal->indexed && message->data[0] != signal->index) ||
        (signal->addressed && message->destination != signal->destination))
        return false;
    if (signal->big_endian)
        *raw = field_get_big(message->data, signal->byte, signal->bit, signal->bits);
    else if (message->size == CAN_MAX_DLEN)
        *raw = (uint32_t)(word_get(message->data) >> (signal->byte * 8 + signal->bit)) &
               signal_all_ones(signal);
    else
        *raw = field_get(message->data, signal->byte, signal->bit, signal->bits);
    return true;
}

/* The integer that a field's bits stand for, before its scale and offset. */
static inline int64_t signal_integer(const struct signal *signal, uint32_t raw)
{
    bool negative = signal->is_signed && raw > signal_all_ones(signal) / 2;

    return negative ? (int64_t)raw - signal_all_ones(signal) - 1 : raw;
}

/* The least and the greatest integer that the field can hold. */
int64_t signal_least(const struct signal *signal);
int64_t signal_greatest(const struct signal *signal);

/* Sets raw_min and raw_max to J1939's valid range, or for a signed field to all that it can hold.
 */
void signal_reset_range(struct signal *signal);

/* What a raw value means. A flag is UNITS(0) or UNITS(1), a label UNITS(its code). */
struct reading {
    enum quality quality;
    decimal number;
    const char *text; /* of KIND_ENUM and KIND_TEXT */
};
/* This is the part of signal_read that a valid, unsigned number does not need. */
struct reading signal_read_other(const struct signal *signal, uint32_t raw);

static inline struct reading signal_read(const struct signal *signal, uint32_t raw)
{
    if (signal->kind != KIND_NUMBER || signal->is_signed || raw < signal->raw_min ||
        raw > signal->raw_max)
        return signal_read_other(signal, raw);
    return (struct reading){.quality = QUALITY_OK, .number = raw * signal->scale + signal->offset};
}

/* Whether the same bytes give the same reading. */
bool signal_equal(const struct signal *a, const struct signal *b);

/* Whether the alarm's rule tests this signal, as its input or as its fallback. */
bool alarm_takes(const struct alarm *alarm, const struct signal *signal);

bool signal_is_flag(const struct signal *signal);
bool signal_is_alarm(const struct signal *signal);

/* Whether an alarm or a feed can take it: it is a number or a code, and comes from the device. */
static inline bool signal_is_measured(const struct signal *signal)
{
    return signal->kind != KIND_TEXT && signal->origin != ORIGIN_WRITTEN;
}

/* Whether its device is offline once it has been silent for three of this signal's periods. */
static inline bool signal_keeps_online(const struct signal *signal)
{
    return signal->origin == ORIGIN_FIELD && signal->period != ON_CHANGE && !signal->optional;
}

/* Whether it comes from an alarm's row, and so is in no manual's table of a message. */
static inline bool signal_is_from_alarm(const struct signal *signal)
{
    return signal->origin == ORIGIN_ALARM || signal->named_bits != 0;
}

/* NULL if the code has no label. */
const char *label_text(const struct label *labels, uint32_t code);
/* Returns the label of a reading's number, or NULL if it has none or the signal is no enum. */
const char *signal_label(const struct signal *signal, decimal number);
/* NULL beyond the last quality. */
const char *quality_name(enum quality quality);
/* QUALITY_UNKNOWN if no quality has that name. */
enum quality quality_named(const char *name);
/* "number", "bool", "enum" or "text". */
const char *kind_name(enum kind kind);
