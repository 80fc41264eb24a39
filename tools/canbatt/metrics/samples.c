/* Names the families of metrics, and writes their samples with any text escaped. */
#include "tools/canbatt/metrics/samples.h"

#include "lib/base/text.h"

#include <inttypes.h>
#include <stdio.h>

#define PREFIX "canbatt_"

static const struct {
    const char *name; /* after PREFIX; a counter's ends in "_total" */
    const char *help;
} families[FAMILY_COUNT] = {
    [UP] = {"up", "Whether canbattd answered."},
    [HEALTH_LEVEL] = {"health_level", "The verdict: 0 is ok, 1 warning and 2 critical."},
    [HEALTH_PROVISIONAL] = {"health_provisional", "Whether a device may yet be heard in time."},
    [FINDING] = {"finding_active", "A finding of the verdict."},
    [FINDING_STALE] = {"finding_stale", "Whether the finding is only the last that was known."},
    [FINDING_PROVISIONAL] = {"finding_provisional", "Always 0: a provisional finding is left out."},
    [FINDING_ACKNOWLEDGED] = {"finding_acknowledged", "Whether it is known, and does not count."},
    [FINDING_FOLLOWS] = {"finding_follows", "Whether it only repeats another finding."},
    [FINDING_SINCE] = {"finding_start_timestamp_seconds", "When the finding began."},
    [BUS_UP] = {"bus_up", "Whether the CAN link is up."},
    [BUS_RECEIVED] = {"bus_received_frames_total", "Frames that passed the kernel's filters."},
    [BUS_SENT] = {"bus_sent_frames_total", "Frames that the adapter took."},
    [BUS_DROPPED] = {"bus_dropped_frames_total", "Frames lost in the socket's queue."},
    [BUS_OVERRUNS] = {"bus_overruns_total", "Overflows of the CAN controller."},
    [BUS_RESTARTS] = {"bus_restarts_total", "Restarts of the CAN controller."},
    [BUS_STALLED] = {"bus_tx_stalled", "Whether our frames are not leaving."},
    [DEVICE_ONLINE] = {"device_online", "Whether the device is heard."},
    [DEVICE_ASLEEP] = {"device_asleep", "Whether the device is silent, and that is no failure."},
    [DEVICE_ABSENT] = {"device_absent", "Whether the device is optional and was never heard."},
    [FAULTS] = {"faults", "Active trouble codes of the device."},
    [FAULT_ACTIVE] = {"fault_active", "An active trouble code."},
    [ALARM_ACTIVE] = {"alarm_active", "Whether the alarm is raised."},
    [FLAG] = {"signal_flag", "A flag that is no alarm."},
    [STATE] = {"signal_state", "Whether the signal is in this state."},
    [LAST_STATE] = {"signal_last_state", "Whether a battery was in this state when last measured."},
    [MEASURED] = {"signal_timestamp_seconds", "When a reading that may be old was measured."},
    [TEXT] = {"signal_info", "A text, such as a model or a serial number."},
    [VOLTS] = {"signal_volts", "A voltage."},
    [CELL_VOLTS] = {"signal_cell_volts", "A voltage for each cell."},
    [AMPERES] = {"signal_amperes", "A current."},
    [WATTS] = {"signal_watts", "A power."},
    [COULOMBS] = {"signal_coulombs", "A charge."},
    [JOULES] = {"signal_joules", "An energy."},
    [CELSIUS] = {"signal_celsius", "A temperature."},
    [DURATION] = {"signal_seconds", "A duration."},
    [RATIO] = {"signal_ratio", "A share, where 1 is 100 %."},
    [OTHER] = {"signal_value", "A number with no unit, or in the unit of its label."},
};

static void put_label(struct buffer *out, char before, const char *key, const char *text)
{
    char clean[512];

    text_clean(clean, sizeof clean, text, strlen(text));
    buffer_add_char(out, before);
    buffer_add_text(out, key);
    buffer_add_text(out, "=\"");
    for (const char *at = clean; *at; at++) {
        if (*at == '"' || *at == '\\')
            buffer_add_char(out, '\\');
        buffer_add_char(out, *at);
    }
    buffer_add_char(out, '"');
}

void samples_add_text(struct samples *samples, enum family family,
                      const struct sample_label *labels, const char *number)
{
    struct buffer *out = &samples->of[family];
    bool labelled = *samples->instance != '\0';

    buffer_add_text(out, PREFIX);
    buffer_add_text(out, families[family].name);
    if (labelled)
        put_label(out, '{', "bus", samples->instance);
    for (; labels && labels->key; labels++) {
        if (!labels->text)
            continue;
        put_label(out, labelled ? ',' : '{', labels->key, labels->text);
        labelled = true;
    }
    buffer_add_text(out, labelled ? "} " : " ");
    buffer_add_text(out, number);
    buffer_add_char(out, '\n');
}

void samples_add(struct samples *samples, enum family family, const struct sample_label *labels,
                 uint64_t value)
{
    char number[sizeof "18446744073709551615"];

    snprintf(number, sizeof number, "%" PRIu64, value);
    samples_add_text(samples, family, labels, number);
}

void samples_render(const struct samples *samples, struct buffer *out)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        const struct buffer *lines = &samples->of[family];
        const char *name = families[family].name;

        out->failed |= lines->failed;
        if (lines->length == 0)
            continue;
        buffer_printf(out, "# HELP " PREFIX "%s %s\n", name, families[family].help);
        buffer_printf(out, "# TYPE " PREFIX "%s %s\n", name,
                      strstr(name, "_total") ? "counter" : "gauge");
        buffer_add(out, lines->data, lines->length);
    }
}

void samples_clear(struct samples *samples)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        buffer_clear(&samples->of[family]);
}

void samples_free(struct samples *samples)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        buffer_free(&samples->of[family]);
}
