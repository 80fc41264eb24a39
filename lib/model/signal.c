/* Turns raw values into readings, compares signals, and names the kinds and qualities. */
#include "lib/model/signal.h"

#include "lib/base/text.h"

#include <fnmatch.h>

void signal_complete(struct signal *signal)
{
    if (signal->scale == 0)
        signal->scale = UNITS(1);
    if (!signal->unit)
        signal->unit = "";
    if (signal->raw_max == 0 && signal->bits > 0)
        signal->raw_max = field_valid_max(signal->bits);
}

int64_t signal_least(const struct signal *signal)
{
    return signal->is_signed ? -signal_greatest(signal) - 1 : 0;
}

int64_t signal_greatest(const struct signal *signal)
{
    return signal->is_signed ? signal_all_ones(signal) / 2 : signal_all_ones(signal);
}

void signal_reset_range(struct signal *signal)
{
    uint32_t greatest = (uint32_t)signal_greatest(signal);

    signal->raw_min = signal->is_signed ? greatest + 1 : 0;
    signal->raw_max = signal->is_signed ? greatest : field_valid_max(signal->bits);
}

/* J1939 says "not available" with all ones in the field's top byte. */
static bool is_all_ones(const struct signal *signal, uint32_t raw)
{
    return signal->bits > 8 ? raw >> (signal->bits - 8) == 0xFF : raw == (1U << signal->bits) - 1;
}

static struct reading invalid(const struct signal *signal, uint32_t raw)
{
    bool no_sensor = raw == 0 && signal->raw_min == 1;

    return (struct reading){.quality = is_all_ones(signal, raw) || no_sensor ? QUALITY_UNAVAILABLE
                                                                             : QUALITY_ERROR};
}

/* All ones is -1 here, so makers say "not available" with one of the two extremes. */
static struct reading read_signed(const struct signal *signal, uint32_t raw)
{
    int64_t integer = signal_integer(signal, raw);
    bool extreme = integer == signal_least(signal) || integer == signal_greatest(signal);

    if (integer < signal_integer(signal, signal->raw_min) ||
        integer > signal_integer(signal, signal->raw_max))
        return (struct reading){.quality = extreme ? QUALITY_UNAVAILABLE : QUALITY_ERROR};
    return (struct reading){.quality = QUALITY_OK,
                            .number = integer * signal->scale + signal->offset};
}

struct reading signal_read_other(const struct signal *signal, uint32_t raw)
{
    struct reading reading = {.quality = QUALITY_OK, .number = UNITS(raw)};

    switch (signal->kind) {
    case KIND_BOOL:
        reading.number = UNITS(raw != 0);
        return raw <= 1 || (raw == 2 && signal->two_is_on) ? reading : invalid(signal, raw);
    case KIND_NONZERO:
        reading.number = UNITS((raw & ~signal->named_bits) != 0);
        return raw > 1 && is_all_ones(signal, raw) ? invalid(signal, raw) : reading;
    case KIND_ENUM:
        reading.text = label_text(signal->labels, raw);
        return reading.text ? reading : invalid(signal, raw);
    default:
        return signal->is_signed ? read_signed(signal, raw) : invalid(signal, raw);
    }
}

static bool labels_equal(const struct label *a, const struct label *b)
{
    for (; a && b && a->text && b->text; a++, b++)
        if (a->code != b->code || strcmp(a->text, b->text) != 0)
            return false;
    return (!a || !a->text) && (!b || !b->text);
}

bool alarm_takes(const struct alarm *alarm, const struct signal *signal)
{
    return alarm->input &&
           (fnmatch(alarm->input, signal->name, 0) == 0 ||
            (alarm->fallback && strcmp(alarm->fallback, signal->name) == 0)) &&
           (!alarm->unit ||
            (signal->kind == KIND_NUMBER && strcmp(alarm->unit, signal->unit) == 0));
}

static bool same_name(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static bool fields_equal(const struct signal *a, const struct signal *b)
{
    if (!a || !b)
        return a == b;
    return a->origin == b->origin && a->kind == b->kind && a->pgn == b->pgn &&
           a->indexed == b->indexed && a->index == b->index && a->addressed == b->addressed &&
           a->destination == b->destination && a->byte == b->byte && a->bit == b->bit &&
           a->bits == b->bits && a->is_signed == b->is_signed && a->big_endian == b->big_endian &&
           a->scale == b->scale && a->offset == b->offset && a->raw_min == b->raw_min &&
           a->raw_max == b->raw_max && a->assumed == b->assumed && a->period == b->period &&
           a->stale_after == b->stale_after && strcmp(a->unit, b->unit) == 0 &&
           labels_equal(a->labels, b->labels) && a->named_bits == b->named_bits;
}

/* Whether the same readings make both go on and off at the same times. */
static bool rules_equal(const struct alarm *a, const struct alarm *b)
{
    for (size_t i = 0; i < ALARM_INPUTS_MAX; i++)
        if (!fields_equal(a->inputs[i], b->inputs[i]))
            return false;
    return a->test == b->test && same_name(a->input, b->input) && same_name(a->unless, b->unless) &&
           same_name(a->nominal, b->nominal) && a->by_system == b->by_system &&
           a->limit == b->limit && alarm_clear(a) == alarm_clear(b) && a->delay == b->delay;
}

/* An alarm that is on another has no further input, so they make a chain. The delay of a device's
 * own flag is its finding's, and does not change the flag. */
bool signal_equal(const struct signal *a, const struct signal *b)
{
    if (!fields_equal(a, b))
        return false;
    for (; a->origin == ORIGIN_ALARM; a = a->alarm->inputs[0], b = b->alarm->inputs[0])
        if (!rules_equal(a->alarm, b->alarm))
            return false;
    return true;
}

bool signal_is_flag(const struct signal *signal)
{
    return signal->kind == KIND_BOOL || signal->kind == KIND_NONZERO;
}

bool signal_is_alarm(const struct signal *signal)
{
    return signal_is_flag(signal) && text_starts_with(signal->name, "alarm.");
}

const char *label_text(const struct label *labels, uint32_t code)
{
    for (; labels && labels->text; labels++)
        if (labels->code == code)
            return labels->text;
    return NULL;
}

const char *signal_label(const struct signal *signal, decimal number)
{
    return signal->kind == KIND_ENUM ? label_text(signal->labels, (uint32_t)(number / UNITS(1)))
                                     : NULL;
}

const char *quality_name(enum quality quality)
{
    switch (quality) {
    case QUALITY_UNKNOWN:
        return "unknown";
    case QUALITY_OK:
        return "ok";
    case QUALITY_STALE:
        return "stale";
    case QUALITY_UNAVAILABLE:
        return "unavailable";
    case QUALITY_ERROR:
        return "error";
    case QUALITY_WRITTEN:
        return "written";
    }
    return NULL;
}

enum quality quality_named(const char *name)
{
    for (enum quality quality = 0; quality_name(quality); quality++)
        if (strcmp(name, quality_name(quality)) == 0)
            return quality;
    return QUALITY_UNKNOWN;
}

const char *kind_name(enum kind kind)
{
    switch (kind) {
    case KIND_NUMBER:
        return "number";
    case KIND_BOOL:
    case KIND_NONZERO:
        return "bool";
    case KIND_ENUM:
        return "enum";
    case KIND_TEXT:
        return "text";
    }
    return NULL;
}
