/* Reads the key `signals`, which restates the codec's signals or adds to them. */
#include "lib/base/array.h"
#include "lib/config/sections.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>

/* Inputs stay below this, so that deriving a value from them cannot overflow. */
#define DERIVED_INPUT_MAX (DECIMAL_MAX / 8)

static bool is_protocol_pgn(uint32_t pgn)
{
    return pgn == PGN_TRANSPORT_CONTROL || pgn == PGN_TRANSPORT_DATA || pgn == PGN_ADDRESS_CLAIM ||
           pgn == PGN_DM1 || pgn == PGN_DM2 || pgn == PGN_COMPONENT_ID || pgn == PGN_SOFTWARE_ID;
}

static void read_period(const struct tree *map, struct signal *signal)
{
    const struct tree *node = tree_child(map, "period");
    const decimal least = SIGNAL_PERIOD_MIN * 1000;
    const decimal most = SIGNAL_PERIOD_MAX * 1000;

    if (!node)
        return;
    bool periodic = strcasecmp(node->text, "on_change") != 0;
    decimal seconds = periodic ? read_decimal(map, "period", 0) : ON_CHANGE;
    if (periodic && (seconds < least || seconds > most))
        reject(node, "a period is %s to %s seconds, or on_change", decimal_text(least).text,
               decimal_text(most).text);
    signal->period = seconds / 1000;
    signal->stale_after = 0;
}

static bool stays_within(const struct signal *signal, decimal limit)
{
    return signal->scale == 0 ||
           (limit - llabs(signal->offset)) / llabs(signal->scale) >= signal_all_ones(signal);
}

void read_layout(const struct tree *map, struct signal *signal, uint32_t message_size)
{
    uint8_t bits = signal->bits;

    signal->pgn = read_integer(map, "pgn", 0, PGN_MAX, signal->pgn);
    signal->byte = (uint16_t)read_integer(map, "byte", 0, message_size - 1, signal->byte);
    signal->bit = (uint8_t)read_integer(map, "bit", 0, 7, signal->bit);
    signal->bits = (uint8_t)read_integer(map, "bits", 1, 32, signal->bits);
    signal->scale = read_decimal(map, "resolution", signal->scale);
    signal->offset = read_decimal(map, "offset", signal->offset);
    read_period(map, signal);
    if (signal->bits != bits)
        signal_reset_range(signal);
    if (pgn_has_destination(signal->pgn) && (signal->pgn & 0xFF) != 0)
        reject(map, "PGN %u includes a destination address; write %u", signal->pgn,
               signal->pgn & ~0xFFU);
    if (is_protocol_pgn(signal->pgn))
        reject(map, "PGN %u belongs to J1939 itself", signal->pgn);
    if (signal->byte * 8U + signal->bit + signal->bits > message_size * 8)
        reject(map, "the field ends after the message's %u bytes", message_size);
    if (signal->scale == 0)
        reject(map, "the resolution must not be 0");
    if (!stays_within(signal, DECIMAL_MAX))
        reject(map, "its values would pass 9000000000; use a larger unit");
}

static void read_labels(const struct tree *map, struct signal *signal)
{
    struct label *label = map ? tree_take(map, map->count + 1, sizeof *label) : NULL;

    if (!label)
        return;
    if (map->count == 0)
        reject(map, "expected codes with labels, as {1: bulk}");
    signal->labels = label;
    signal->kind = KIND_ENUM;
    for_each_child (node, map) {
        uint32_t code = (uint32_t)parse_integer(node, node->key, 0, signal_all_ones(signal));

        if (label_text(signal->labels, code))
            reject(node, "code %u has two labels", code);
        *label++ =
            (struct label){.code = code, .text = read_text(map, node->key, SIGNAL_LABEL_MAX, NULL)};
    }
}

static uint32_t read_raw(const struct tree *map, const char *key, const struct signal *signal,
                         uint32_t otherwise)
{
    const struct tree *node = read_node(map, key, SHAPE_SCALAR);

    if (!node || !signal->is_signed)
        return read_integer(map, key, 0, signal_all_ones(signal), otherwise);
    bool negative = *node->text == '-';
    int64_t magnitude = (int64_t)parse_integer(node, node->text + negative, 0, UINT32_MAX);
    int64_t integer = negative ? -magnitude : magnitude;
    if (integer < signal_least(signal) || integer > signal_greatest(signal))
        reject(node, "%.60s is outside %" PRId64 " to %" PRId64, node->text, signal_least(signal),
               signal_greatest(signal));
    return (uint32_t)integer & signal_all_ones(signal);
}

static void read_meaning(const struct tree *map, struct signal *signal)
{
    /* Each kind up to KIND_TEXT, which no field can have. */
    static const char *const kinds[] = {"number", "bool", "nonzero", "enum", NULL};
    _Static_assert(ARRAY_LENGTH(kinds) == KIND_TEXT + 1, "each kind of field has a word");
    bool scaled = tree_child(map, "resolution") || tree_child(map, "offset");

    read_labels(read_node(map, "labels", SHAPE_MAP), signal);
    enum kind kind = signal->kind = read_choice(map, "kind", kinds, signal->kind);
    signal->unit = read_text(map, "unit", SIGNAL_UNIT_MAX, signal->unit);
    signal->help = read_text(map, "meaning", SIGNAL_MEANING_MAX, signal->help);
    signal->raw_min = read_raw(map, "raw_min", signal, signal->raw_min);
    signal->raw_max = read_raw(map, "raw_max", signal, signal->raw_max);
    if (signal->is_signed && kind != KIND_NUMBER)
        reject(map, "signed needs kind: number, not %s", kinds[kind]);
    if (signal_integer(signal, signal->raw_min) > signal_integer(signal, signal->raw_max))
        reject(map, "raw_min is above raw_max");
    if (kind == KIND_ENUM ? !signal->labels : tree_child(map, "labels") != NULL)
        reject(map, "labels and the kind enum go together");
    if (kind != KIND_NUMBER && scaled && (signal->scale != UNITS(1) || signal->offset != 0))
        reject(map, "a resolution or offset needs kind: number, not %s", kinds[kind]);
    if (signal_is_flag(signal) ? tree_child(map, "byte") && tree_child(map, "bit")
                               : tree_child(map, "resolution") != NULL)
        signal->assumed = false;
}

static void read_signal(const struct tree *map, struct signal *signal)
{
    static const char *const orders[] = {"little", "big", NULL};
    const struct tree *index = tree_child(map, "index");
    const struct tree *destination = tree_child(map, "destination");
    bool was_signed = signal->is_signed;

    read_layout(map, signal, MESSAGE_SIZE_MAX);
    signal->is_signed = read_flag(map, "signed", signal->is_signed);
    signal->big_endian = read_choice(map, "byte_order", orders, signal->big_endian) == 1;
    if (signal->is_signed != was_signed)
        signal_reset_range(signal);
    if (index)
        signal->indexed = strcasecmp(index->text, "none") != 0;
    if (signal->indexed)
        signal->index = (uint8_t)read_integer(map, "index", 0, 255, signal->index);
    signal->addressed |= destination != NULL;
    if (destination && !pgn_has_destination(signal->pgn))
        reject(destination, "PGN %u is a broadcast, which has no destination", signal->pgn);
    signal->destination =
        (uint8_t)read_integer(map, "destination", 0, ADDRESS_GLOBAL, signal->destination);
    read_meaning(map, signal);
}

static bool is_listed(const char *const *patterns, const char *name)
{
    for (; patterns && *patterns; patterns++)
        if (fnmatch(*patterns, name, 0) == 0)
            return true;
    return false;
}

static void restate(const struct codec *codec, const struct tree *map, struct signal *signal)
{
    const struct signal before = *signal;

    if (codec_setting(codec, signal->name) || is_listed(codec->write_inputs, signal->name))
        reject(map, "a write depends on this signal, so it cannot be restated");
    if (signal->origin != ORIGIN_FIELD)
        reject(map, "this signal is not a field, so it cannot be restated");
    read_signal(map, signal);
    if (codec->derive && is_listed(codec->inputs, signal->name) &&
        (signal->kind != before.kind || strcmp(signal->unit, before.unit) != 0 ||
         signal->period == ON_CHANGE || !stays_within(signal, DERIVED_INPUT_MAX)))
        reject(map, "other values derive from this one: keep its kind and unit, a period, and a "
                    "likely resolution");
}

struct hint hint_at_signal(const struct device_config *device, const char *name)
{
    struct nearest nearest = {.word = name};

    for (size_t i = 0; i < device->signal_count; i++)
        nearest_offer(&nearest, device->signals[i].name);
    return nearest_hint(&nearest);
}

static void add(struct device_config *device, const struct tree *map)
{
    const struct tree *bits = tree_child(map, "bits");
    struct signal signal = {
        .name = map->key, .help = HELP_FROM_CONFIGURATION, .period = SECONDS(1), .main = true};

    check_name(map, SIGNAL_NAME_MAX, "._-");
    if (device->signal_count == SIGNALS_MAX)
        reject(map, "a device has at most %d signals", SIGNALS_MAX);
    if (!tree_child(map, "pgn") || !tree_child(map, "byte") || !bits)
        reject(map, "a new signal needs pgn, byte and bits%s",
               hint_at_signal(device, map->key).text);
    else if (strcmp(bits->text, "1") == 0 && !tree_child(map, "resolution"))
        signal.kind = KIND_BOOL;
    signal_complete(&signal);
    read_signal(map, &signal);
    device->signals[device->signal_count++] = signal;
}

void read_signals(struct device_config *device, const struct tree *node)
{
    static const char *const keys[] = {"pgn",        "index",       "byte",    "bit",     "bits",
                                       "resolution", "offset",      "unit",    "period",  "labels",
                                       "kind",       "raw_min",     "raw_max", "meaning", "signed",
                                       "byte_order", "destination", NULL};
    const struct tree *signals = read_node(node, "signals", SHAPE_MAP);
    const struct tree *alarms = tree_child(node, "alarms");
    size_t room = codec_signals(device->codec, device->has_dm1, NULL) + BUILT_IN_ALARMS_MAX +
                  (signals ? signals->count : 0) + (alarms ? alarms->count : 0);

    device->signals = tree_take(node, room, sizeof *device->signals);
    if (!device->signals)
        return;
    device->signal_count = codec_signals(device->codec, device->has_dm1, device->signals);
    for_each_child (map, signals) {
        struct signal *signal = config_signal(device, map->key);

        check_keys(map, keys, 0);
        if (signal)
            restate(device->codec, map, signal);
        else
            add(device, map);
    }
}
