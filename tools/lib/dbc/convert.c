/* Works out a signal's place, scale, range and kind from what a DBC file says of it. */
#include "tools/lib/dbc/convert.h"

#include "lib/base/text.h"
#include "tools/lib/dbc/value_labels.h"
#include "tools/lib/dbc/yaml_text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

/* A factor is refused if rounding it to nine places changes it by more than this part. */
#define ROUNDING_MAX 1e-4
/* The ends of a range are often rounded, so one may miss its raw value by this part of a step. */
#define RANGE_SLACK 0.1

#define skip_because(conversion, ...) refuse(&(conversion)->problem, ERROR_UNSUPPORTED, __VA_ARGS__)
#define remark(conversion, ...)                                                                    \
    text_append((conversion)->remarks, sizeof(conversion)->remarks, "; " __VA_ARGS__)

bool is_index_byte(const struct dbc_signal *signal)
{
    return signal->is_multiplexor && signal->index < 0 && signal->bits == 8 &&
           signal->start == (signal->big_endian ? 7 : 0);
}

static bool convert_index(struct conversion *conversion, struct signal *signal)
{
    const struct dbc_signal *from = conversion->from;
    const struct dbc_signal *multiplexor = NULL;
    size_t count = 0;

    if (from->index < 0)
        return true;
    for (const struct dbc_signal *each = conversion->choice->message->signals; each;
         each = each->next)
        if (each != from && each->is_multiplexor &&
            (!from->multiplexor || strcmp(each->key, from->multiplexor) == 0)) {
            multiplexor = each;
            count++;
        }
    if (count != 1)
        return skip_because(conversion, "the file does not say which signal is its multiplexor");
    if (!is_index_byte(multiplexor))
        return skip_because(conversion, "its multiplexor %s is not the whole of byte 0",
                            multiplexor->name);
    if (from->has_several_indexes || from->index > UINT8_MAX)
        return skip_because(conversion, "it is not selected by one value of byte 0");
    signal->indexed = true;
    signal->index = (uint8_t)from->index;
    return true;
}

static bool convert_place(struct conversion *conversion, struct signal *signal)
{
    const struct dbc_signal *from = conversion->from;
    int64_t byte = from->start / 8;
    /* DBC places a big-endian field by its highest bit. */
    int64_t bit = (from->big_endian ? from->start + 33 - from->bits : from->start) % 8;
    int64_t size = conversion->choice->message->size;

    if (from->is_float)
        return skip_because(conversion, "it is a floating-point number");
    if (from->bits < 1 || from->bits > 32)
        return skip_because(conversion, "it has %" PRId64 " bits, and a signal has 1 to 32",
                            from->bits);
    /* A size of 0 stands for one that varies. */
    size = size == 0 || size > MESSAGE_SIZE_MAX ? MESSAGE_SIZE_MAX : size;
    if (byte * 8 + bit + from->bits > size * 8)
        return skip_because(conversion, "it ends after the message's %" PRId64 " bytes", size);
    signal->byte = (uint16_t)byte;
    signal->bit = (uint8_t)bit;
    signal->bits = (uint8_t)from->bits;
    signal->big_endian = from->big_endian && bit + from->bits > 8;
    /* Editors make a new signal signed, and on a flag that is often left so. */
    signal->is_signed = from->is_signed && (from->bits > 1 || from->min < 0);
    return true;
}

/* A double holds 15 digits, so no more of them are taken. */
static bool to_decimal(double number, decimal *value)
{
    char text[DECIMAL_TEXT_SIZE];
    const char *end = NULL;
    int places = 9;

    if (fabs(number) >= 9e9)
        return false;
    for (int64_t whole = (int64_t)fabs(number); whole >= 1000000; whole /= 10)
        places--;
    snprintf(text, sizeof text, "%.*f", places, number);
    return decimal_parse(text, &end, value) == 0;
}

static bool convert_scale(struct conversion *conversion, struct signal *signal)
{
    double factor = conversion->from->factor;

    if (!to_decimal(factor, &signal->scale) ||
        !to_decimal(conversion->from->offset, &signal->offset))
        return skip_because(conversion, "its factor or offset passes 9000000000");
    double error = fabs((double)signal->scale / 1e9 - factor);
    if (signal->scale == 0 || error > ROUNDING_MAX * fabs(factor))
        return skip_because(conversion, "its factor, %g, is 0 or too fine for nine decimal places",
                            factor);
    if (error > 1e-14 * fabs(factor))
        remark(conversion, "its factor, %.15g, is rounded to %s", factor,
               decimal_text(signal->scale).text);
    return true;
}

static void convert_range(struct conversion *conversion, struct signal *signal)
{
    const struct dbc_signal *from = conversion->from;
    bool rising = from->factor > 0;
    double low = ((rising ? from->min : from->max) - from->offset) / from->factor - RANGE_SLACK;
    double high = ((rising ? from->max : from->min) - from->offset) / from->factor + RANGE_SLACK;
    int64_t least = signal_least(signal);
    int64_t greatest = signal_greatest(signal);

    signal_reset_range(signal);
    if (from->min == 0 && from->max == 0)
        return;
    /* Each cast is of a number that is not negative, and so rounds it down. */
    bool overlaps = low <= (double)greatest && high >= (double)least;
    int64_t first =
        overlaps && low > (double)least ? greatest - (int64_t)((double)greatest - low) : least;
    int64_t last =
        overlaps && high < (double)greatest ? least + (int64_t)(high - (double)least) : greatest;
    if (!overlaps || first > last) {
        remark(conversion, "its range, %g to %g, holds none of its values and is left out",
               from->min, from->max);
        return;
    }
    signal->raw_min = (uint32_t)first & signal_all_ones(signal);
    signal->raw_max = (uint32_t)last & signal_all_ones(signal);
}

static void add_place(struct buffer *out, const struct conversion *conversion,
                      const struct signal *signal)
{
    buffer_printf(out, "{pgn: %" PRIu32, conversion->choice->pgn);
    if (conversion->choice->destination != ANY_DESTINATION)
        buffer_printf(out, ", destination: 0x%02X", conversion->choice->destination);
    if (signal->indexed)
        buffer_printf(out, ", index: %u", signal->index);
    buffer_printf(out, ", byte: %u", signal->byte);
    if (signal->bit > 0)
        buffer_printf(out, ", bit: %u", signal->bit);
    buffer_printf(out, ", bits: %u%s", signal->bits, signal->big_endian ? ", byte_order: big" : "");
    if (conversion->period > 0)
        buffer_printf(out, ", period: %s", decimal_text(conversion->period * 1000).text);
}

static void add_number(struct buffer *out, struct conversion *conversion,
                       const struct signal *signal)
{
    struct yaml_text unit = yaml_line(conversion->from->unit, SIGNAL_UNIT_MAX);
    struct signal usual = *signal;

    signal_reset_range(&usual);
    buffer_add_text(out, signal->bits == 1 ? ", kind: number" : "");
    buffer_add_text(out, signal->is_signed ? ", signed: true" : "");
    if (signal->scale != UNITS(1))
        buffer_printf(out, ", resolution: %s", decimal_text(signal->scale).text);
    if (signal->offset != 0)
        buffer_printf(out, ", offset: %s", decimal_text(signal->offset).text);
    if (*unit.text) {
        buffer_add_text(out, ", unit: ");
        yaml_add_quoted(out, unit.text);
    }
    if (unit.cut)
        remark(conversion, "its unit is cut to %d bytes", SIGNAL_UNIT_MAX);
    if (signal->raw_min != usual.raw_min)
        buffer_printf(out, ", raw_min: %" PRId64, signal_integer(signal, signal->raw_min));
    if (signal->raw_max != usual.raw_max)
        buffer_printf(out, ", raw_max: %" PRId64, signal_integer(signal, signal->raw_max));
}

static void add_values(struct buffer *out, struct conversion *conversion, struct signal *signal)
{
    signal->kind = value_labels_kind(conversion->from, signal);
    if (signal->kind == KIND_ENUM) {
        value_labels_add(out, conversion->from, signal);
    } else if (signal->kind == KIND_NONZERO) {
        buffer_add_text(out, ", kind: nonzero");
    } else if (signal->kind == KIND_BOOL) {
        buffer_add_text(out, signal->bits > 1 ? ", kind: bool" : "");
    } else {
        value_labels_narrow(conversion->from, signal);
        add_number(out, conversion, signal);
    }
}

bool convert_signal(struct conversion *conversion)
{
    const char *comment = conversion->from->comment;
    struct yaml_text meaning = yaml_line(comment ? comment : "", SIGNAL_MEANING_MAX);
    struct signal *signal = &conversion->signal;
    struct buffer *out = &conversion->keys;

    if (!convert_place(conversion, signal) || !convert_index(conversion, signal) ||
        !convert_scale(conversion, signal))
        return false;
    convert_range(conversion, signal);
    add_place(out, conversion, signal);
    add_values(out, conversion, signal);
    if (*meaning.text) {
        buffer_add_text(out, ", meaning: ");
        yaml_add_quoted(out, meaning.text);
    }
    if (meaning.cut)
        remark(conversion, "its comment is cut to %d bytes", SIGNAL_MEANING_MAX);
    buffer_add_char(out, '}');
    return true;
}
