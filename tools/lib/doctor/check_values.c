/* Finds the raw values that we reject and the readings that cannot be right, and lists the values
 * that rest on an assumption. */
#include "tools/lib/doctor/checks.h"

#include <inttypes.h>

/* Whether nearly all readings would be plausible in the other byte order. */
static bool fits_if_swapped(const struct plausibility *tally)
{
    return tally->fit_if_swapped > 0 &&
           !is_frequent(tally->count - tally->fit_if_swapped, tally->count);
}

static void advise_on_byte_order(struct remark *remark, const struct heard_device *heard,
                                 const struct signal *signal, const struct plausibility *tally)
{
    if (!is_generic(heard->device->codec) && fits_if_swapped(tally))
        remark_advise(
            remark,
            "In the other byte order, %s would be %s. If that is right, set byte_order: %s "
            "under devices.%s.signals.%s, and check the device's other 16-bit values. ",
            signal->name, number_text(signal, tally->last_swapped).text,
            signal->big_endian ? "little" : "big", heard->name, signal->name);
}

static void advise_on_implausible(struct remark *remark, const struct heard_device *heard,
                                  const struct signal *signal, const struct plausibility *tally)
{
    advise_on_byte_order(remark, heard, signal, tally);
    remark_advise(remark, "Do not trust %s until a meter agrees with it. Please " SEND_BUNDLE ".",
                  signal->name);
}

static void check_bounds(const struct heard_device *heard, const struct signal *signal,
                         const struct plausibility *tally)
{
    if (is_frequent(tally->beyond, tally->count))
        advise_on_implausible(departure_of(heard, "implausible",
                                           "%s, in PGN %" PRIu32
                                           ", cannot be right for this device in %" PRIu64
                                           " of %" PRIu64 " readings, such as %s",
                                           signal->name, signal->pgn, tally->beyond, tally->count,
                                           number_text(signal, tally->last_beyond).text),
                              heard, signal, tally);
}

/* The two are sent at different moments, so they may differ now and then. */
static void check_currents(const struct heard_device *heard)
{
    const struct device *device = heard->device;

    if (heard->currents_differing < 3 || heard->currents_differing * 2 < heard->currents_compared)
        return;
    const struct value *battery = device_value(device, heard->rules->twin_currents[0]);
    const struct value *output = device_value(device, heard->rules->twin_currents[1]);
    const struct plausibility *tally = &heard->values[battery - device->values].plausibility;
    if (tally->beyond == 0 && heard->values[output - device->values].plausibility.beyond == 0)
        advise_on_implausible(departure_of(heard, "implausible", "%s is %s while %s is %s",
                                           battery->signal->name,
                                           number_text(battery->signal, heard->differing[0]).text,
                                           output->signal->name,
                                           number_text(output->signal, heard->differing[1]).text),
                              heard, battery->signal, tally);
}

static void report_rejected(const struct heard_device *heard, const struct signal *signal,
                            const struct heard_value *value)
{
    struct remark *remark = departure_of(
        heard, "rejected", "%s, at byte %u of PGN %" PRIu32 ", has a raw value that we reject",
        signal->name, signal->byte, signal->pgn);

    if (value->from_daemon)
        text_append(remark->text, sizeof remark->text, ", by the daemon's account");
    else
        text_append(remark->text, sizeof remark->text,
                    ": %" PRIu32 " (0x%" PRIX32 "), in %" PRIu64 " of %" PRIu64 " messages",
                    value->rejected_raw, value->rejected_raw, value->rejected, value->count);
    advise_on_byte_order(remark, heard, signal, &value->plausibility);
    remark_advise(remark,
                  "The device may be reporting a failed sensor. If it is sound, restate %s under "
                  "devices.%s.signals.%s, and " SEND_BUNDLE ".",
                  signal->kind == KIND_ENUM ? "labels"
                  : signal_is_flag(signal)  ? "byte, bit and bits"
                                            : "raw_min and raw_max, or the layout,",
                  heard->name, signal->name);
}

static void list_assumed(const struct heard_device *heard, const struct signal *signal,
                         struct reading reading)
{
    bool known = reading.quality == QUALITY_OK;
    bool volts = strcmp(signal->unit, "V") == 0;
    struct value_text shown = number_text(signal, reading.number);

    if (!known && signal->optional)
        return;
    struct remark *remark =
        diagnosis_add(heard->exam->diagnosis, REMARK_ASSUMED, heard->name, signal->name, "%s",
                      known ? shown.text : quality_name(reading.quality));
    /* The report goes into a bundle, so it never has a meaning from the configuration. */
    const struct signal *row = codec_row(heard->device->codec, signal->name);
    remark_advise(remark, "%s: ", row ? row->help : signal->name);
    if (known && !signal->assumed)
        remark_advise(remark,
                      "a voltmeter should read %s. If it is far off, the byte order is "
                      "wrong: restate byte_order for each 16-bit signal.",
                      shown.text);
    else if (known && (volts || strcmp(signal->unit, "A") == 0))
        remark_advise(remark, "a %s should read %s. Then set its resolution, now %s, to what fits.",
                      volts ? "voltmeter" : "clamp meter", shown.text,
                      decimal_text(signal->scale).text);
    else if (known)
        remark_advise(remark, "compare that with what the device shows.");
    else
        remark_advise(remark, "there is no value to compare.");
}

void check_values(const struct heard_device *heard)
{
    const struct device *device = heard->device;
    const char *witness = heard->rules->shows_byte_order;
    bool implausible = false;
    bool swapped = true;

    for (size_t i = 0; i < device->value_count; i++) {
        const struct signal *signal = device->values[i].signal;
        const struct heard_value *value = &heard->values[i];

        if (signal_is_from_alarm(signal))
            continue;
        implausible |= value->implausible;
        swapped &= !value->implausible || fits_if_swapped(&value->plausibility);
        if (!value->implausible)
            check_bounds(heard, signal, &value->plausibility);
        if (value->rejected > 0 || (value->from_daemon && signal->origin == ORIGIN_FIELD &&
                                    value->reading.quality == QUALITY_ERROR))
            report_rejected(heard, signal, value);
        if (signal->assumed || (witness && strcmp(signal->name, witness) == 0))
            list_assumed(heard, signal, value->reading);
    }
    check_currents(heard);
    if (implausible)
        remark_advise(
            departure_of(heard, "rejected", "we reject the assumed values of %s as not plausible",
                         heard->name),
            "%sFor %s, %s.",
            swapped
                ? "They would be plausible in the other byte order, which the key byte_order sets. "
                : "",
            heard->name, heard->suggestion);
}
