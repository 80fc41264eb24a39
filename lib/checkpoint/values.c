/* Stores each value with its definition, and takes it back only for a signal that still has it. */
#include "lib/checkpoint/values.h"

#include "lib/base/text.h"
#include "lib/checkpoint/description.h"
#include "lib/state/alarms.h"
#include "lib/state/freshness.h"

#include <inttypes.h>

/* Says where a field is, or what an alarm's rule is. */
struct definition {
    char text[200];
};

static struct definition definition_of(const struct signal *signal)
{
    const struct alarm *alarm = signal->alarm;
    struct definition result = {""};

    if (signal->origin == ORIGIN_FIELD)
        text_append(result.text, sizeof result.text, "%" PRIu32 " %d %u.%u %u%s", signal->pgn,
                    signal->indexed ? signal->index : -1, signal->byte, signal->bit, signal->bits,
                    signal->big_endian ? " big" : "");
    else if (signal->origin == ORIGIN_ALARM)
        text_append(result.text, sizeof result.text, "%s %s %s %s %" PRId64, alarm->input,
                    alarm_test_name(alarm->test), decimal_text(alarm->limit).text,
                    decimal_text(alarm_clear(alarm)).text, alarm->delay / MILLISECONDS(1));
    if (signal->addressed)
        text_append(result.text, sizeof result.text, " to %u", signal->destination);
    return result;
}

/* The settings that cannot be read back have a file of their own. */
static bool is_stored(const struct value *value, enum checkpoint_use use)
{
    return use != CHECKPOINT_MEMORY || value->signal->origin != ORIGIN_WRITTEN;
}

void values_write(struct buffer *out, const struct device *device, enum checkpoint_use use)
{
    for (const struct value *value = device->values; value < device->values + device->value_count;
         value++) {
        if (!is_stored(value, use) ||
            (value->quality == QUALITY_UNKNOWN && !value->was_ok && value->missing_since == NEVER))
            continue;
        struct definition definition = definition_of(value->signal);
        json_begin(out, value->signal->name);
        if (*definition.text || use != CHECKPOINT_MEMORY)
            json_text(out, "definition", definition.text);
        members_write(out, value_members, value, use);
        if (value->signal->kind == KIND_TEXT && value->text)
            json_text(out, "text", value->text);
        json_end(out);
    }
}

static void read_value(const struct tree *stored, struct value *value, enum checkpoint_use use)
{
    members_read(stored, value_members, value, use);
    value->present = value->number != NO_NUMBER;
    value->number = value->present ? value->number : 0;
    value->last_ok = value->present && value->was_ok ? value->number : value->last_ok;
    value->text = value->present ? signal_label(value->signal, value->number) : NULL;
    if (value->heard == NEVER && value->quality == QUALITY_OK)
        value->heard = LONG_AGO;
}

static void read_identity(const struct tree *stored, struct device *device, struct value *value)
{
    char *kept = device->live.identity[value - device->identity];
    const char *text = stored_text(stored, "text");

    text_clean(kept, IDENTITY_TEXT_SIZE, text, strlen(text));
    value->text = kept;
}

/* Returns false if the field now means something else than it did. */
static bool decode_again(const struct device *device, struct value *value)
{
    const struct signal *signal = value->signal;
    bool stale = value->quality == QUALITY_STALE;

    if (value->heard == NEVER)
        return true;
    value->raw &= signal_all_ones(signal);
    value->expires = stale ? NEVER : freshness_expiry(device, signal, value->heard);
    /* The codec did not believe it, or it had no value when it went stale. */
    if (!value->present && (stale || (signal->assumed && value->quality == QUALITY_ERROR)))
        return true;
    struct reading reading = signal_read(signal, value->raw);
    bool present = reading.quality == QUALITY_OK;
    bool same = present == value->present && (!present || reading.number == value->number);
    value->quality = stale ? QUALITY_STALE : reading.quality;
    value->present = present;
    value->was_ok |= present;
    value->number = present ? reading.number : 0;
    value->last_ok = present ? reading.number : value->last_ok;
    value->text = present ? reading.text : NULL;
    return same;
}

static bool inputs_differ(const struct device *device, const struct value *value,
                          const bool *differs)
{
    const struct rule *rule = alarms_rule(device, value);
    struct value *const *inputs = rule ? rule->inputs : device->inputs;
    size_t count = rule ? rule->input_count : CODEC_INPUTS_MAX;

    if (!rule && value->signal->origin != ORIGIN_DERIVED)
        return false;
    for (size_t i = 0; i < count && inputs[i]; i++)
        if (differs[inputs[i] - device->values])
            return true;
    return false;
}

/* Returns false if the value is no longer what it was. */
static bool restore(const struct tree *stored, struct device *device, struct value *value,
                    enum checkpoint_use use, const bool *differs)
{
    struct value old = *value;

    read_value(stored, &old, use);
    if (strcmp(stored_text(stored, "definition"), definition_of(value->signal).text) != 0 ||
        inputs_differ(device, value, differs)) {
        if (use == CHECKPOINT_MEMORY)
            alarms_carry_over(device, value, &old);
        return false;
    }
    /* A flag's definition does not have its delay, which may have been another. */
    if (use == CHECKPOINT_READINGS && value->signal->origin != ORIGIN_ALARM)
        old.progress = value->progress;
    *value = old;
    if (use != CHECKPOINT_READINGS)
        flag_delay_adopt(value);
    if (value->present && value->signal->origin == ORIGIN_IDENTITY)
        read_identity(stored, device, value);
    return value->signal->origin != ORIGIN_FIELD || decode_again(device, value);
}

void values_read(const struct tree *values, struct device *device, enum checkpoint_use use)
{
    bool differs[VALUES_MAX] = {0};

    /* The fields come first, and then all that may follow from them. */
    for (int fields = 1; fields >= 0; fields--) {
        for (size_t i = 0; i < device->value_count; i++) {
            struct value *value = &device->values[i];

            if ((value->signal->origin == ORIGIN_FIELD) != fields || !is_stored(value, use))
                continue;
            const struct tree *stored = tree_child(values, value->signal->name);
            differs[i] = stored && !restore(stored, device, value, use, differs);
        }
    }
}
