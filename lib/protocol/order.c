#include "lib/protocol/order.h"

#include "lib/base/array.h"
#include "lib/base/text.h"
#include "lib/protocol/names.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static bool is_unit(const char *text, const char *unit)
{
    static const char *const synonyms[][2] = {{"V/cell", "V"}, {"degC", "C"}, {"degC", "\u00B0C"}};

    for (size_t i = 0; i < ARRAY_LENGTH(synonyms); i++)
        if (strcmp(unit, synonyms[i][0]) == 0 && strcasecmp(text, synonyms[i][1]) == 0)
            return true;
    return *unit && strcasecmp(text, unit) == 0;
}

static bool parse_number(const struct value *target, const char *text, decimal *number,
                         struct problem *problem)
{
    const char *unit = target->signal->unit;
    const char *end = NULL;
    int result = decimal_parse(text, &end, number);
    bool milli = *end == 'm' && strchr("VAs", *unit) && is_unit(end + 1, unit);
    bool inexact = result == -EDOM;

    if (result == -EINVAL || (*end && !milli && !is_unit(end, unit)))
        return refuse(problem, ERROR_INVALID_VALUE, "%s takes a number%s%s, not \"%s\"",
                      target->name, *unit ? " in " : "", unit, text);
    if (result == -ERANGE) {
        *number = *text == '-' ? -DECIMAL_MAX : DECIMAL_MAX;
    } else if (milli) {
        inexact |= *number % 1000 != 0;
        *number /= 1000;
    }
    /* What was cut off must not leave the value on a step, or on the end of its range. */
    if (inexact && *number % 10 == 0)
        *number += *text == '-' ? -1 : 1;
    return true;
}

static bool parse_label(const struct value *target, const char *text, decimal *number,
                        struct problem *problem)
{
    static const struct label flags[] = {{1, "on"}, {0, "off"}, {1, "true"}, {0, "false"}, {0}};
    const struct label *label = signal_is_flag(target->signal) ? flags : target->signal->labels;
    char choices[200] = "";

    for (; label->text; label++) {
        *number = UNITS(label->code);
        if (strcasecmp(label->text, text) == 0)
            return true;
        text_append(choices, sizeof choices, "%s%s",
                    !*choices       ? ""
                    : label[1].text ? ", "
                                    : " or ",
                    label->text);
    }
    return refuse(problem, ERROR_INVALID_VALUE, "%s takes %s, not \"%s\"", target->name, choices,
                  text);
}

static bool find_setting(const struct table *table, const char *name, struct change *change,
                         struct problem *problem)
{
    const char *signal = NULL;
    struct device *device = device_of_name(table, name, &signal);
    const char *reason = device ? codec_refusal(device->codec, signal) : NULL;

    change->device = device;
    change->setting = device ? codec_setting(device->codec, signal) : NULL;
    if (change->setting)
        return true;
    if (reason)
        return refuse(problem, ERROR_UNSUPPORTED, "%s cannot be set: %s", name, reason);
    if (device && device_value(device, signal))
        return refuse(problem, ERROR_READ_ONLY, "%s is read-only", name);
    refuse_name(table, name, problem);
    return false;
}

static bool parse_change(struct order *order, const struct table *table, const char *word,
                         struct problem *problem)
{
    const char *equals = strchr(word, '=');
    char name[WORD_SIZE_MAX + 1];
    struct change change = {0};

    if (!equals || equals == word)
        return refuse(problem, ERROR_BAD_REQUEST, "\"%s\" is not NAME=VALUE", word);
    snprintf(name, sizeof name, "%.*s", (int)(equals - word), word);
    if (!find_setting(table, name, &change, problem))
        return false;
    if (order_change(order, change.device, change.setting->name))
        return refuse(problem, ERROR_BAD_REQUEST, "%s is set twice", name);
    if (order->change_count == CHANGES_MAX)
        return refuse(problem, ERROR_BAD_REQUEST, "a request sets at most %d values", CHANGES_MAX);
    const struct value *target = device_value(change.device, change.setting->name);
    bool parsed = target->signal->kind == KIND_NUMBER
                      ? parse_number(target, equals + 1, &change.value, problem)
                      : parse_label(target, equals + 1, &change.value, problem);
    if (parsed)
        order->changes[order->change_count++] = change;
    return parsed;
}

static bool find_action(struct order *order, const char *name, struct problem *problem)
{
    const struct codec *codec = order->device->codec;
    const char *reason = codec_refusal(codec, name);
    char actions[200] = "";

    for (const struct action *action = codec->actions; action && action->name; action++) {
        if (strcmp(action->name, name) == 0) {
            order->action = action;
            return true;
        }
        text_append(actions, sizeof actions, "%s%s", *actions ? ", " : "", action->name);
    }
    if (reason)
        return refuse(problem, ERROR_UNSUPPORTED, "%s cannot %s: %s", order->device->config->name,
                      name, reason);
    return refuse(problem, ERROR_NOT_FOUND, "%s has no action \"%s\"; it has %s",
                  order->device->config->name, name, *actions ? actions : "none");
}

/* A signal may be given with or without its group or its device. */
static bool means(const struct order *order, const char *word, const struct argument *argument)
{
    const char *dot = strchr(argument->word, '.');
    const struct value *value = dot ? device_value(order->device, argument->word) : NULL;

    return strcasecmp(word, argument->word) == 0 ||
           (value && (strcmp(word, dot + 1) == 0 || strcmp(word, value->name) == 0));
}

static bool find_argument(struct order *order, const char *word, struct problem *problem)
{
    const struct action *action = order->action;
    char choices[400] = "";

    if (!action->arguments)
        return !word || refuse(problem, ERROR_BAD_REQUEST, "%s takes no argument", action->name);
    for (const struct argument *argument = action->arguments; argument->word; argument++) {
        if (word && means(order, word, argument)) {
            order->argument = argument;
            return true;
        }
        text_append(choices, sizeof choices, "%s%s", *choices ? ", " : "", argument->word);
    }
    /* Where the arguments count from 0, another number is out of range. */
    bool numeric = word && *choices == '0' && !word[strspn(word, "-0123456789")];
    return refuse(problem,
                  !word     ? ERROR_BAD_REQUEST
                  : numeric ? ERROR_OUT_OF_RANGE
                            : ERROR_INVALID_VALUE,
                  "%s takes one of %s", action->name, choices);
}

static bool parse_run(struct order *order, const struct table *table, const struct words *words,
                      struct problem *problem)
{
    if (words->count < 3 || words->count > 4)
        return refuse(problem, ERROR_BAD_REQUEST, "expected: run DEVICE ACTION [ARGUMENT]");
    order->device = find_device(table, words->each[1], problem);
    return order->device && find_action(order, words->each[2], problem) &&
           find_argument(order, words->count == 4 ? words->each[3] : NULL, problem);
}

bool order_parse(struct order *order, const struct table *table, struct words *words,
                 struct problem *problem)
{
    bool is_set = strcmp(words->each[0], "set") == 0;

    *order = (struct order){0};
    order->dry_run = words_take_flag(words, "--dry-run");
    order->yes = words_take_flag(words, "--yes");
    order->force = words_take_flag(words, "--force");
    order->staged = is_set && words_take_flag(words, "--staged");
    if (!words_expect_no_flag(words, "--dry-run, --yes and --force", problem))
        return false;
    if (order->staged && !order->dry_run)
        return refuse(problem, ERROR_BAD_REQUEST, "--staged needs --dry-run");
    if (!is_set)
        return parse_run(order, table, words, problem);
    for (size_t i = 1; i < words->count; i++)
        if (!parse_change(order, table, words->each[i], problem))
            return false;
    return words->count > 1 || refuse(problem, ERROR_BAD_REQUEST, "expected: set NAME=VALUE...");
}
