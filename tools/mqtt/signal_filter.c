/* Reads patterns and deadbands, and applies them to the daemon's signals. */
#include "tools/mqtt/signal_filter.h"

#include "lib/base/array.h"
#include "lib/base/glob.h"
#include "lib/base/text.h"
#include "lib/protocol/request.h"
#include "tools/common/mqtt_usage.h"
#include "tools/common/subcommand.h"

#include <stdio.h>
#include <strings.h>

#define DEADBAND_MAX UNITS(1000000)

/* Returns the unit without its prefix, and sets *thousandths to how much of that one of it is. */
static const char *base_unit(const char *unit, decimal *thousandths)
{
    static const char *const prefixed[] = {"V", "V/cell", "A", "Ah", "W", "Wh", "s"};

    *thousandths = 1000;
    if (strcasecmp(unit, "C") == 0 || strcmp(unit, "\u00B0C") == 0)
        return "degC";
    for (size_t i = 0; i < ARRAY_LENGTH(prefixed) && (*unit == 'm' || *unit == 'k'); i++) {
        if (strcasecmp(unit + 1, prefixed[i]) == 0) {
            *thousandths = *unit == 'm' ? 1 : 1000000;
            return unit + 1;
        }
    }
    return unit;
}

/* Returns the index of the deadband for a base unit, or their count if there is none. */
static size_t find_deadband(const struct signal_filter *filter, const char *unit)
{
    size_t at = 0;

    while (at < filter->deadband_count && strcasecmp(filter->deadbands[at].unit, unit) != 0)
        at++;
    return at;
}

bool signal_filter_add_deadband(struct signal_filter *filter, const char *text, bool preset)
{
    const char *unit = text;
    decimal amount = 0;
    decimal thousandths = 0;
    int error = decimal_parse(text, &unit, &amount);

    unit += strspn(unit, " ");
    if (error || amount < 0 || amount > DEADBAND_MAX || !*unit || strchr(",.", *unit) ||
        !text_is_safe(unit, strlen(unit)))
        return refuse_option("--deadband takes 0 to 1000000 with a unit, such as 0.1V, not \"%s\"",
                             text);
    unit = base_unit(unit, &thousandths);
    size_t at = find_deadband(filter, unit);
    if (at == FILTER_ENTRIES_MAX)
        return refuse_option("--deadband can be given for %d units", FILTER_ENTRIES_MAX);
    if (at == filter->deadband_count)
        filter->deadband_count++;
    else if (preset)
        return true;
    filter->deadbands[at] = (struct deadband){
        .text = text, .unit = unit, .amount = amount / 1000 * thousandths, .preset = preset};
    return true;
}

decimal signal_filter_deadband(const struct signal_filter *filter, const char *unit)
{
    decimal thousandths = 0;
    size_t at = find_deadband(filter, base_unit(unit, &thousandths));

    if (at == filter->deadband_count)
        return 0;
    decimal thousands = filter->deadbands[at].amount / thousandths;
    return thousands > DECIMAL_MAX / 1000 ? DECIMAL_MAX : thousands * 1000;
}

bool signal_filter_add_pattern(struct signal_filter *filter, const char *pattern)
{
    size_t length = strlen(pattern);

    if (length == 0 || length > WORD_SIZE_MAX || strpbrk(pattern, " ,") ||
        !text_is_safe(pattern, length) || (*pattern == '@' && strcmp(pattern, PATTERN_MAIN) != 0))
        return refuse_option("--signals takes one pattern, such as charger.battery.* or %s, and "
                             "can be repeated; \"%s\" is not one",
                             PATTERN_MAIN, pattern);
    if (filter->pattern_count == FILTER_ENTRIES_MAX)
        return refuse_option("--signals can be given %d times", FILTER_ENTRIES_MAX);
    filter->patterns[filter->pattern_count++] = pattern;
    return true;
}

/* As in the daemon, a pattern without a dot may also match a device's name. */
static bool matches(const char *pattern, const struct glob *glob, const char *name,
                    const json_t *signal)
{
    char device[GLOB_NAME_MAX + 1];

    if (strcmp(pattern, PATTERN_MAIN) == 0)
        return member_flag(signal, "main");
    snprintf(device, sizeof device, "%.*s", (int)strcspn(name, "."), name);
    return glob_matches(glob, name) || (!strchr(pattern, '.') && glob_matches(glob, device));
}

/* Returns false if memory ran out. */
static bool select_matches(json_t *selected, json_t *signals, const char *pattern)
{
    struct glob glob;
    bool matched = false;

    glob_compile(&glob, pattern);
    for_each_key (name, signals) {
        json_t *signal = json_object_get(signals, name);

        if (!matches(pattern, &glob, name, signal))
            continue;
        matched = true;
        if (json_object_set(selected, name, signal) < 0)
            return false;
    }
    if (!matched)
        complain("warning: --signals %s matches no signal; \"canbatt describe\" lists them",
                 pattern);
    return true;
}

static void check_deadbands(const struct signal_filter *filter, json_t *selected)
{
    bool used[FILTER_ENTRIES_MAX + 1] = {false};
    decimal thousandths = 0;

    for_each_key (name, selected) {
        const char *unit = member_text(json_object_get(selected, name), "unit");

        used[find_deadband(filter, base_unit(unit, &thousandths))] = true;
    }
    for (size_t i = 0; i < filter->deadband_count; i++)
        if (!used[i] && !filter->deadbands[i].preset)
            complain("warning: no published signal has the unit of --deadband %s",
                     filter->deadbands[i].text);
}

bool signal_filter_select(const struct signal_filter *filter, json_t *signals, json_t *selected)
{
    bool done = json_object_clear(selected) == 0;

    for_each_key (name, signals) {
        json_t *signal = json_object_get(signals, name);

        if (filter->pattern_count == 0 || member_flag(signal, "alarm"))
            done &= json_object_set(selected, name, signal) == 0;
    }
    for (size_t i = 0; i < filter->pattern_count; i++)
        done &= select_matches(selected, signals, filter->patterns[i]);
    check_deadbands(filter, selected);
    return done;
}
