/* A device's trouble codes and lamps. */
#include "lib/state/parts.h"

#include <stdio.h>
#include <string.h>

/* A fault is sent each second, so this much silence from a live device shows that it has none. */
#define HEALTHY_AFTER MILLISECONDS(1500)
/* A known fault goes only once there was time to ask for it, in both forms of the Request. */
#define DROPPED_AFTER (FAULT_REPEAT_WITHIN + MILLISECONDS(2500))

static const struct fault_list none;

static void tell_missing(struct device *device, const struct fault_list *list,
                         const struct fault_list *from, enum event_kind kind)
{
    for (size_t i = 0; i < list->count; i++)
        if (!fault_list_has(from, &list->faults[i]))
            table_tell(device->table,
                       &(struct event){.kind = kind, .device = device, .fault = &list->faults[i]});
}

void faults_set_quality(struct device *device, enum quality quality)
{
    if (device->live.active.quality == quality)
        return;
    device->live.active.quality = quality;
    table_tell(device->table, &(struct event){.kind = EVENT_FAULT_QUALITY, .device = device});
}

void faults_forget(struct device *device)
{
    struct presence *live = &device->live;

    tell_missing(device, &live->active.list, &none, EVENT_FAULT_CLEARED);
    live->active.list.count = live->stored.list.count = 0;
    if (device->config->has_dm1)
        faults_set_quality(device, QUALITY_UNKNOWN);
    if (device->codec->has_dm2)
        live->stored.quality = QUALITY_UNKNOWN;
}

static void copy_list(struct fault_list *to, const struct fault_list *from)
{
    to->count = from->count;
    memcpy(to->faults, from->faults, from->count * sizeof from->faults[0]);
}

static void set_active(struct device *device, const struct fault_list *list, uint8_t lamps,
                       usec now)
{
    struct fault_list *active = &device->live.active.list;

    for (struct value *lamp = device->lamps; lamp < device->lamps + LAMP_COUNT; lamp++) {
        uint32_t raw = field_get(&lamps, 0, lamp->signal->bit, lamp->signal->bits);

        if (raw == 2 && device->codec->lamp_2_is_on && lamp->signal->bit == 2)
            raw = 1;
        device_store(device, lamp, signal_read(lamp->signal, raw), now, NEVER);
    }
    tell_missing(device, active, list, EVENT_FAULT_CLEARED);
    tell_missing(device, list, active, EVENT_FAULT_RAISED);
    copy_list(active, list);
    device->live.quiet_since = now;
    device->live.faults_announced = false;
    faults_set_quality(device, QUALITY_OK);
}

const struct fault_list *faults_receive(struct device *device, const struct message *message,
                                        usec now)
{
    struct fault_state *state =
        message->pgn == PGN_DM1 ? &device->live.active : &device->live.stored;
    struct fault_list list;

    if (!fault_list_parse(&list, message))
        return NULL;
    if (message->pgn == PGN_DM1) {
        set_active(device, &list, message->data[0], now);
    } else {
        copy_list(&state->list, &list);
        state->quality = QUALITY_OK;
    }
    state->serial = device->table->serial;
    return &state->list;
}

void faults_announce(struct device *device, usec now)
{
    struct presence *live = &device->live;

    if (live->faults_announced && live->active.quality == QUALITY_OK)
        faults_set_quality(device, QUALITY_STALE);
    live->faults_announced = true;
    live->quiet_since = now;
}

usec faults_infer(struct device *device, usec now)
{
    const struct presence *live = &device->live;
    bool faulty = live->active.list.count > 0;
    usec due = live->quiet_since + (faulty ? DROPPED_AFTER : HEALTHY_AFTER);

    if (!device->codec->silent_when_healthy || !live->online ||
        (!faulty && live->active.quality == QUALITY_OK))
        return NEVER;
    if (now < due)
        return due;
    /* A device that fell silent altogether has not got better; its next frame brings us back. */
    if (live->heard >= live->quiet_since + (faulty ? FAULT_REPEAT_WITHIN : 0)) {
        device->touched_count = 0;
        set_active(device, &none, 0, now);
    }
    return NEVER;
}

void device_fault_text(const struct device *device, const struct fault *fault,
                       char out[FAULT_TEXT_SIZE])
{
    uint32_t spn = fault_spn(fault);
    unsigned fmi = fault_fmi(fault);
    const char *text = fault_text_find(device->config->fault_texts, spn, fmi);
    const uint8_t *bytes = fault->bytes;

    if (!text)
        text = fault_text_find(device->codec->fault_texts, spn, fmi);
    if (fault_is_old_layout(fault))
        snprintf(out, FAULT_TEXT_SIZE, "old, ambiguous SPN layout (bytes %02X%02X%02X%02X): %s",
                 bytes[0], bytes[1], bytes[2], bytes[3], fmi_meaning(fmi));
    else if (text)
        memcpy(out, text, strlen(text) + 1);
    else if (spn_name(spn))
        snprintf(out, FAULT_TEXT_SIZE, "%s: %s", spn_name(spn), fmi_meaning(fmi));
    else
        snprintf(out, FAULT_TEXT_SIZE, "%sSPN %u: %s", spn >= 516096 ? "maker's own " : "", spn,
                 fmi_meaning(fmi));
}
