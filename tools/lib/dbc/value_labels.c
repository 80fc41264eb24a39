/* Tells an enum from a number by its labels, and carries them over. */
#include "tools/lib/dbc/value_labels.h"

#include "lib/base/text.h"
#include "tools/lib/dbc/yaml_text.h"

#include <ctype.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* States have codes that lie close together: on average no further apart than this. */
#define STATES_APART 8
/* Makers put their codes into this part of a field's top, as J1939 does with 251 to 255. */
#define TOP_PART 50
#define BOTTOM_CODES 4

/* The patterns are in lower case, and are matched against the letters and digits alone. */
static bool says(const char *text, const char *const *patterns)
{
    char letters[SIGNAL_LABEL_MAX + 1] = "";

    for (size_t length = 0; *text && length < SIGNAL_LABEL_MAX; text++)
        if (isalnum((unsigned char)*text))
            letters[length++] = (char)tolower((unsigned char)*text);
    for (; *patterns; patterns++)
        if (fnmatch(*patterns, letters, 0) == 0)
            return true;
    return false;
}

#define SAYS(text, ...) says(text, (const char *const[]){__VA_ARGS__, NULL})

static bool says_unavailable(const char *text)
{
    return SAYS(text, "*notavail*", "*unavail*", "sna", "na", "dontcare*");
}

static bool says_no_reading(const char *text)
{
    return says_unavailable(text) || SAYS(text, "*error*", "*invalid*", "*notvalid*", "*fault",
                                          "*fail*", "reserved*", "init*", "unknown", "undefined");
}

static bool is_usable(const struct dbc_label *label, const struct signal *signal)
{
    return label->code >= signal_least(signal) && label->code <= signal_all_ones(signal) &&
           label->text[strspn(label->text, " \n")];
}

/* A negative code may be written as such, or as the bits of the field. */
static uint32_t raw_of(const struct dbc_label *label, const struct signal *signal)
{
    return (uint32_t)label->code & signal_all_ones(signal);
}

static int64_t integer_of(const struct dbc_label *label, const struct signal *signal)
{
    return signal_integer(signal, raw_of(label, signal));
}

static bool is_in_range(const struct dbc_label *label, const struct signal *signal)
{
    int64_t integer = integer_of(label, signal);

    return is_usable(label, signal) && integer >= signal_integer(signal, signal->raw_min) &&
           integer <= signal_integer(signal, signal->raw_max);
}

/* J1939's two highest codes become qualities, which they do by having no label. */
static bool is_state(const struct dbc_label *label, const struct signal *signal)
{
    uint32_t from_top = signal_all_ones(signal) - raw_of(label, signal);

    return is_usable(label, signal) &&
           (signal->bits == 1 ||
            (from_top == 0 ? !says_unavailable(label->text)
                           : from_top > 1 || !SAYS(label->text, "error", "errorindicator")));
}

static bool is_flag(const struct dbc_signal *from, const struct signal *signal)
{
    size_t count = 0;

    for (const struct dbc_label *label = from->labels; label; label = label->next) {
        if (!is_state(label, signal))
            continue;
        if (label->code > 1 || !SAYS(label->text, label->code == 0 ? "false" : "true"))
            return false;
        count++;
    }
    return count == 2;
}

static bool has_unit(const struct dbc_signal *from)
{
    return from->unit[strspn(from->unit, " -")] &&
           !SAYS(from->unit, "bit", "bits", "*state*", "enum*", "bool*", "flag", "none", "na");
}

static bool is_scaled(const struct signal *signal)
{
    return signal->scale != UNITS(1) || signal->offset != 0;
}

static int64_t count_values(const struct signal *signal)
{
    return signal_integer(signal, signal->raw_max) - signal_integer(signal, signal->raw_min) + 1;
}

static bool is_near_top(int64_t integer, const struct signal *signal)
{
    int64_t greatest = signal_greatest(signal);

    return integer == greatest ||
           greatest - integer < (int64_t)(signal_all_ones(signal) / TOP_PART);
}

/* Whether labels that leave gaps name states, and not a few marks on a scale. */
static bool names_states(const struct dbc_signal *from, const struct signal *signal)
{
    int64_t count = 0;
    int64_t first = signal_greatest(signal);
    int64_t last = signal_least(signal);

    for (const struct dbc_label *label = from->labels; label; label = label->next) {
        int64_t integer = integer_of(label, signal);

        if (!is_in_range(label, signal) || says_no_reading(label->text) ||
            (signal->bits >= 8 && is_near_top(integer, signal)))
            continue;
        count++;
        first = integer < first ? integer : first;
        last = integer > last ? integer : last;
    }
    bool only_ends = count == 2 && last - first + 1 == count_values(signal) && last - first > 3;
    return count > 1 && !only_ends && last - first < STATES_APART * count;
}

enum kind value_labels_kind(const struct dbc_signal *from, const struct signal *signal)
{
    int64_t labelled = 0;
    int64_t readings = 0;

    if (is_scaled(signal))
        return KIND_NUMBER;
    if (is_flag(from, signal))
        return from->comment && strstr(from->comment, DBC_NONZERO_MARK) ? KIND_NONZERO : KIND_BOOL;
    for (const struct dbc_label *label = from->labels; label; label = label->next) {
        labelled += is_in_range(label, signal);
        readings += is_in_range(label, signal) && !says_no_reading(label->text);
    }
    if (signal->bits == 1 && labelled < 2)
        return has_unit(from) || signal->is_signed ? KIND_NUMBER : KIND_BOOL;
    if (readings > 0 && labelled >= count_values(signal))
        return KIND_ENUM;
    return !has_unit(from) && names_states(from, signal) ? KIND_ENUM : KIND_NUMBER;
}

static bool repeats_code(const struct dbc_signal *from, const struct dbc_label *label,
                         const struct signal *signal)
{
    for (const struct dbc_label *earlier = from->labels; earlier != label; earlier = earlier->next)
        if (raw_of(earlier, signal) == raw_of(label, signal) && is_state(earlier, signal))
            return true;
    return false;
}

/* A label gets its code too if its text is already in `out`, after `start`. */
static void add_label(struct buffer *out, size_t start, const char *text, uint32_t raw)
{
    size_t at = out->length;
    char suffix[16];

    yaml_add_quoted(out, yaml_line(text, SIGNAL_LABEL_MAX).text);
    if (out->failed || !memmem(out->data + start, at - start, out->data + at, out->length - at))
        return;
    snprintf(suffix, sizeof suffix, " (%" PRIu32 ")", raw);
    struct yaml_text line = yaml_line(text, SIGNAL_LABEL_MAX - strlen(suffix));
    text_append(line.text, sizeof line.text, "%s", suffix);
    out->length = at;
    yaml_add_quoted(out, line.text);
}

void value_labels_add(struct buffer *out, const struct dbc_signal *from,
                      const struct signal *signal)
{
    buffer_add_text(out, ", labels: {");
    size_t start = out->length;
    for (const struct dbc_label *label = from->labels; label; label = label->next) {
        if (!is_state(label, signal) || repeats_code(from, label, signal))
            continue;
        buffer_printf(out, "%s%" PRIu32 ": ", out->length > start ? ", " : "",
                      raw_of(label, signal));
        add_label(out, start, label->text, raw_of(label, signal));
    }
    buffer_add_char(out, '}');
}

static double value_of(const struct dbc_label *label, const struct dbc_signal *from,
                       const struct signal *signal)
{
    return (double)integer_of(label, signal) * from->factor + from->offset;
}

static bool is_about(double value, double wanted, const struct dbc_signal *from)
{
    return (value - wanted) * (value - wanted) * 4 <= from->factor * from->factor;
}

/* Whether the label says what the number says anyway. A word that is not known here is taken for a
 * fault's, since a lost reading does less harm than a false one. */
static bool is_plain_reading(const struct dbc_label *label, const struct dbc_signal *from,
                             const struct signal *signal)
{
    double value = value_of(label, from, signal);
    char *end = NULL;
    double stated = strtod(label->text, &end);

    if (is_about(value, 0, from) && SAYS(label->text, "off", "zero", "stop", "stopped",
                                         "standstill", "idle", "closed", "noerror*", "nofault*"))
        return true;
    if (end != label->text && is_about(value, stated, from)) {
        end += strspn(end, " ");
        return !*end || strcmp(end, from->unit) == 0;
    }
    return SAYS(label->text, "full", "empty", "min", "minimum", "max", "maximum");
}

/* A bare number may be a count or a code, whose labels are mostly names of its values. */
static bool may_be_fault_code(const struct dbc_label *label, const struct dbc_signal *from,
                              const struct signal *signal)
{
    return !is_plain_reading(label, from, signal) &&
           (is_scaled(signal) || has_unit(from) || says_no_reading(label->text) ||
            is_near_top(integer_of(label, signal), signal));
}

/* Ends the range before the label, if that is at or near one of its ends. */
static bool cut_at(const struct dbc_label *label, struct signal *signal)
{
    int64_t integer = integer_of(label, signal);
    int64_t first = signal_integer(signal, signal->raw_min);
    int64_t last = signal_integer(signal, signal->raw_max);
    bool near_bottom =
        signal->is_signed && signal->bits >= 8 && integer - signal_least(signal) < BOTTOM_CODES;

    if (integer > first && (integer == last || is_near_top(integer, signal)))
        signal->raw_max = (uint32_t)(integer - 1) & signal_all_ones(signal);
    else if (integer < last && (integer == first || near_bottom))
        signal->raw_min = (uint32_t)(integer + 1) & signal_all_ones(signal);
    else
        return false;
    return true;
}

void value_labels_narrow(const struct dbc_signal *from, struct signal *signal)
{
    for (bool narrowed = true; narrowed;) {
        narrowed = false;
        for (const struct dbc_label *label = from->labels; label; label = label->next) {
            struct signal cut = *signal;

            if (is_in_range(label, signal) && cut_at(label, &cut) &&
                may_be_fault_code(label, from, signal)) {
                *signal = cut;
                narrowed = true;
            }
        }
    }
}

/* Says why the configuration lacks the label, or returns NULL if it has it. */
static const char *why_left_out(const struct dbc_label *label, const struct dbc_signal *from,
                                const struct signal *signal)
{
    if (!is_usable(label, signal))
        return "is left out, since it is empty or does not fit the field";
    if (signal->kind == KIND_NUMBER || !is_state(label, signal))
        return "is no reading";
    if (signal->kind != KIND_ENUM)
        return SAYS(label->text, "true", "false") ? NULL
                                                  : "is left out, since the signal is a flag";
    return repeats_code(from, label, signal) ? "is left out, since its code has another" : NULL;
}

void value_labels_explain(const struct import *import, const char *about,
                          const struct dbc_signal *from, const struct signal *signal)
{
    int64_t unlabelled = count_values(signal);

    for (const struct dbc_label *label = from->labels; label; label = label->next) {
        const char *reason = why_left_out(label, from, signal);
        struct yaml_text line = yaml_line(label->text, SIGNAL_LABEL_MAX);

        unlabelled -= signal->kind == KIND_ENUM && is_in_range(label, signal) &&
                      !repeats_code(from, label, signal);
        if (signal->kind == KIND_NUMBER && is_in_range(label, signal))
            import_note(import,
                        "%s: the label %" PRId64
                        " \"%s\" is left out, and the code reads as the number %.10g",
                        about, label->code, line.text, value_of(label, from, signal));
        else if (reason)
            import_note(import, "%s: the label %" PRId64 " \"%s\" %s", about, label->code,
                        line.text, reason);
    }
    if (signal->kind == KIND_ENUM && unlabelled > 0)
        import_note(import,
                    "%s: it is an enum, so its codes without a label (%" PRId64
                    ") are no reading; if it is a number, remove its labels",
                    about, unlabelled);
}
