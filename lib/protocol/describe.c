/* Writes the reply to `describe`, all of it from the codecs' tables. */
#include "lib/health/wording.h"
#include "lib/protocol/replies.h"

#include <fnmatch.h>

static void describe_range(struct buffer *out, const struct device *device,
                           const struct setting *setting)
{
    struct problem problem;
    struct range range;
    const char *when = NULL;

    if (setting_range(device, NULL, setting, &range, &when, &problem)) {
        json_decimal(out, "min", range.min);
        json_decimal(out, "max", range.max);
    } else {
        json_text(out, "min", NULL);
        json_text(out, "max", NULL);
        json_text(out, "range_unknown", problem.message);
    }
    json_decimal(out, "step", setting->scale);
}

static void describe_factory(struct buffer *out, const struct device *device,
                             const struct signal *signal, const struct setting *setting)
{
    decimal factory = 0;

    if (!device->codec->factory_now || !device->codec->factory_now(device, setting, &factory))
        return;
    if (signal->kind == KIND_ENUM)
        json_text(out, "factory", number_text(signal, factory).text);
    else if (signal_is_flag(signal))
        json_flag(out, "factory", factory != 0);
    else
        json_decimal(out, "factory", factory);
}

static void describe_labels(struct buffer *out, const struct label *labels)
{
    json_begin_list(out, "labels");
    for (const struct label *label = labels; label->text; label++)
        json_text(out, NULL, label->text);
    json_end_list(out);
    if (!labels->help)
        return;
    json_begin(out, "label_meanings");
    for (const struct label *label = labels; label->text; label++)
        json_text(out, label->text, label->help);
    json_end(out);
}

static void describe_alarm(struct buffer *out, const struct device *device,
                           const struct value *value)
{
    const struct alarm *alarm = value->signal->alarm;

    json_text(out, "level", level_setting_name(alarm->level));
    if (value->signal->origin == ORIGIN_ALARM)
        json_text(out, "rule", alarm_rule_text(device->config, alarm).text);
    json_text(out, "advice", alarm_advice(device, value).text);
}

static void describe_writing(struct buffer *out, const struct device *device,
                             const struct signal *signal)
{
    const struct setting *setting = codec_setting(device->codec, signal->name);
    const char *refusal = codec_refusal(device->codec, signal->name);

    json_flag(out, "writable", setting != NULL);
    if (!setting) {
        if (refusal)
            json_text(out, "unsupported", refusal);
        return;
    }
    if (signal->kind == KIND_NUMBER)
        describe_range(out, device, setting);
    describe_factory(out, device, signal, setting);
    if (setting->danger != DANGER_NONE)
        json_flag(out, "needs_yes", setting->danger == DANGER_WHEN_ON);
    json_flag_if_set(out, "alone", setting->alone);
    json_flag_if_set(out, "assumed_write", device->codec->settings_assumed);
}

static const char *source_name(enum origin origin)
{
    switch (origin) {
    case ORIGIN_FIELD:
        return "field";
    case ORIGIN_DERIVED:
    case ORIGIN_ALARM:
        return "derived";
    case ORIGIN_LAMP:
        return "lamp";
    case ORIGIN_IDENTITY:
        return "identity";
    case ORIGIN_WRITTEN:
        return "written";
    }
    return NULL;
}

static void describe_value(struct buffer *out, const struct device *device,
                           const struct value *value)
{
    const struct signal *signal = value->signal;

    json_begin(out, value->name);
    json_text(out, "meaning", signal->help);
    json_text(out, "kind", kind_name(signal->kind));
    json_text(out, "unit", signal->unit);
    if (signal->kind == KIND_ENUM)
        describe_labels(out, signal->labels);
    json_text(out, "source", source_name(signal->origin));
    if (signal->origin == ORIGIN_FIELD) {
        json_count(out, "pgn", signal->pgn);
        if (signal->period == ON_CHANGE)
            json_text(out, "period", NULL);
        else
            json_seconds(out, "period", signal->period);
    }
    json_flag_if_set(out, "assumed", signal->assumed);
    json_flag_if_set(out, "main", signal->main);
    json_flag_if_set(out, "optional", signal->optional);
    json_flag_if_set(out, "alarm", signal_is_alarm(signal));
    json_flag_if_set(out, "lasting", signal->lasting && !signal_is_alarm(signal));
    if (signal->alarm)
        describe_alarm(out, device, value);
    describe_writing(out, device, signal);
    json_end(out);
}

static void describe_action(struct buffer *out, const struct action *action)
{
    json_begin(out, action->name);
    json_text(out, "meaning", action->help);
    json_flag(out, "needs_yes", action->needs_yes);
    json_flag_if_set(out, "assumed", action->assumed);
    if (action->arguments) {
        json_begin(out, "arguments");
        for (const struct argument *argument = action->arguments; argument->word; argument++)
            json_text(out, argument->word, argument->help);
        json_end(out);
    }
    json_end(out);
}

static bool is_related(const struct action *action, const struct device *device,
                       const struct selection *selection)
{
    for (const char *const *pattern = action->concerns; pattern && *pattern; pattern++)
        for (size_t i = 0; i < device->value_count; i++)
            if (has_value(selection, &device->values[i]) &&
                fnmatch(*pattern, device->values[i].signal->name, 0) == 0)
                return true;
    return selection->whole_devices >> device->index & 1U;
}

void reply_description(struct buffer *out, const struct table *table,
                       const struct selection *selection)
{
    const struct device *end = table->devices + table->device_count;

    reply_begin(out, true);
    json_begin(out, "signals");
    for (const struct device *device = table->devices; device < end; device++)
        for (size_t i = 0; i < device->value_count; i++)
            if (has_value(selection, &device->values[i]))
                describe_value(out, device, &device->values[i]);
    json_end(out);
    json_begin(out, "actions");
    for (const struct device *device = table->devices; device < end; device++) {
        if (!has_device(selection, device))
            continue;
        json_begin(out, device->config->name);
        for (const struct action *action = device->codec->actions; action && action->name; action++)
            if (is_related(action, device, selection))
                describe_action(out, action);
        json_end(out);
    }
    json_end(out);
    json_end_line(out);
}
