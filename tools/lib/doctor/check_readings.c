/* Finds what a device that is there does not tell: its readings, and its trouble codes. */
#include "tools/lib/doctor/checks.h"

#include <inttypes.h>

#define NAMES_SHOWN 8
#define DM1_PERIOD SECONDS(1)
/* A DM1 that has come before may have been an answer, and the daemon asks for it every 30 s. */
#define DM1_ASKED_WITHIN SECONDS(35)

struct signal_names {
    char text[560];
    size_t count;
};

static void add_name(struct signal_names *names, const struct signal *signal)
{
    if (names->count < NAMES_SHOWN)
        text_append(names->text, sizeof names->text, "%s%s (PGN %" PRIu32 ")",
                    names->count ? ", " : "", signal->name, signal->pgn);
    else if (names->count == NAMES_SHOWN)
        text_append(names->text, sizeof names->text, " and more");
    names->count++;
}

/* Whether the verdict needs it: an alarm that was asked for, or a main reading of the type. */
static bool is_needed(const struct device *device, size_t index)
{
    const struct value *value = &device->values[index];
    const struct signal *signal = value->signal;

    if (signal->optional && !value->was_ok)
        return false;
    return signal->alarm ? signal->alarm->configured && signal->alarm->level != LEVEL_OK
                         : signal->main && index < device->native_count;
}

static void check_unavailable(const struct heard_device *heard)
{
    const struct device *device = heard->device;
    struct signal_names needed = {0};
    struct signal_names others = {0};

    for (size_t i = 0; i < device->value_count; i++) {
        const struct signal *signal = device->values[i].signal;
        const struct heard_value *value = &heard->values[i];
        bool unavailable = value->reading.quality == QUALITY_UNAVAILABLE;

        if (!is_message_field(signal))
            continue;
        if (is_needed(device, i) &&
            (unavailable || (!signal->optional && is_frequent(value->unavailable, value->count))))
            add_name(&needed, signal);
        else if ((unavailable && i >= device->native_count) ||
                 (signal->optional && signal->main && value->reading.quality == QUALITY_STALE))
            add_name(&others, signal);
    }
    if (needed.count > 0)
        remark_advise(departure_of(heard, "no_reading", "%s sends \"not available\" for %s",
                                   heard->name, needed.text),
                      "Check its sensors and their wires, and that it is set up to send these. If "
                      "it is sound, its layout differs from ours: please " SEND_BUNDLE ".");
    if (others.count > 0)
        remark_advise(
            note_on(heard, "unavailable", "%s has no reading for %s", heard->name, others.text),
            "Check those sensors, and what devices.%s.signals says of them.", heard->name);
}

/* In a type for any ECU, every signal is optional. A device that gives none of them is
 * probably not the one that the user meant. */
static void check_any_reading(const struct heard_device *heard)
{
    const struct device *device = heard->device;

    for (size_t i = 0; i < device->value_count; i++)
        if (device->values[i].signal->origin == ORIGIN_FIELD &&
            (!device->values[i].signal->optional || device->values[i].was_ok ||
             heard->values[i].reading.quality == QUALITY_OK))
            return;
    if (heard->message_count > 0)
        remark_advise(note_on(heard, "unavailable", "%s gave none of the readings of the type %s",
                              heard->name, device->codec->type),
                      "It may send them only when asked: run this while canbattd runs. \"canbatt "
                      "discover\" shows which nodes send them.");
}

static void check_dm1(const struct heard_device *heard)
{
    const struct device *device = heard->device;
    bool never = heard->awake_at_dm1 == NEVER;
    usec without = heard->awake - (never ? 0 : heard->awake_at_dm1);

    if (!device->lamps || device->codec->silent_when_healthy ||
        device->live.active.quality == QUALITY_UNAVAILABLE ||
        without <= (never ? silence_after(DM1_PERIOD) : DM1_ASKED_WITHIN))
        return;
    const struct heard_value *lamp = &heard->values[device->lamps - device->values];
    if (lamp->from_daemon &&
        (lamp->reading.quality == QUALITY_OK || lamp->reading.quality == QUALITY_UNAVAILABLE))
        return;
    /* Many a sound ECU sends DM1 only when asked, or never. */
    bool ecu = is_generic(device->codec);
    struct remark *remark = diagnosis_add(
        heard->exam->diagnosis, ecu ? REMARK_NOTE : REMARK_DEPARTURE, heard->name, "no_dm1",
        "%s has sent for %s s without a DM1 (PGN 65226), so its trouble codes are not known",
        heard->name, seconds_rounded(without).text);
    remark_advise(remark, "Switch DM1 on with its maker's tool.");
    if (ecu && !heard->daemon_asks)
        remark_advise(
            remark,
            " It may send DM1 only when asked, which canbattd does unless it only listens.");
}

void check_readings(const struct heard_device *heard)
{
    check_unavailable(heard);
    check_any_reading(heard);
    if (!heard->exam->untimed)
        check_dm1(heard);
}
