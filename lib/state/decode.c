/* Reassembles a device's messages, and decodes each by the rows of its codec. */
#include "lib/state/decode.h"

#include "lib/state/alarms.h"
#include "lib/state/faults.h"
#include "lib/state/freshness.h"

bool device_sends(const struct device *device, uint32_t pgn)
{
    switch (pgn) {
    case PGN_DM1:
        return device->config->has_dm1;
    case PGN_DM2:
        return device->codec->has_dm2;
    case PGN_COMPONENT_ID:
    case PGN_SOFTWARE_ID:
        return device->identity != NULL;
    default:
        return device_route(device, pgn) != NULL;
    }
}

/* Decodes the signals of one PGN. Returns true if the message only repeated values that we had. */
static bool decode_fields(struct device *device, const struct route *route,
                          const struct message *message, usec now)
{
    const struct codec *codec = device->codec;
    bool believed = !codec->believes || codec->believes(device, message);
    bool repeated = true;

    for (struct value **field = device->fields + route->first, **end = field + route->count;
         field < end; field++) {
        struct value *value = *field;
        const struct signal *signal = value->signal;
        uint32_t raw = 0;

        if (!signal_extract(signal, message, &raw))
            continue;
        struct reading reading = signal_read(signal, raw);
        if (!believed && signal->assumed && reading.quality == QUALITY_OK)
            reading.quality = QUALITY_ERROR;
        repeated &= value->heard != NEVER && value->raw == raw;
        value->raw = raw;
        device_store(device, value, reading, now, freshness_expiry(device, signal, now));
    }
    if (codec->derive)
        codec->derive(device);
    return repeated && device->touched_count > 0;
}

static void decode_identity(struct device *device, const struct message *message, usec now)
{
    for (unsigned field = 0; field < IDENTITY_FIELDS && message->size > 0; field++) {
        struct value *value = &device->identity[field];
        char *kept = device->live.identity[field];
        char text[IDENTITY_TEXT_SIZE];

        if (value->signal->pgn != message->pgn)
            continue;
        bool given = field == IDENTITY_SOFTWARE
                         ? identity_software(message, device->codec->counts_in_ascii, text)
                         : identity_component(message, field, text);
        /* The number goes up when the text changes, so that device_store raises an event. */
        struct reading reading = {.quality = given ? QUALITY_OK : QUALITY_UNAVAILABLE,
                                  .number = value->number,
                                  .text = kept};
        if (given && strcmp(kept, text) != 0) {
            memcpy(kept, text, strlen(text) + 1);
            reading.number++;
        }
        device_store(device, value, reading, now, NEVER);
    }
}

static void decode(struct device *device, const struct message *message, usec now)
{
    struct event event = {.kind = EVENT_MESSAGE, .device = device, .message = message};
    struct route *route = device_route(device, message->pgn);
    struct fault_state *faults = NULL;

    if (!route && !device_sends(device, message->pgn))
        return;
    freshness_heard(device, now);
    device->table->serial++;
    device->touched_count = 0;
    if (route && route->optional)
        freshness_optional_heard(device, route, now);
    if (route)
        event.repeated = decode_fields(device, route, message, now);
    else if (message->pgn == PGN_DM1 || message->pgn == PGN_DM2)
        faults = faults_decode(device, message, now);
    else
        decode_identity(device, message, now);
    if (route && route->optional)
        freshness_optional_decoded(device, route);
    if (faults) {
        freshness_faults_heard(device, faults, now);
        event.faults = &faults->list;
    }
    if (device->touched_count > 0 || event.faults)
        table_tell(device->table, &event);
    if (route && route->native && device->touched_count > 0)
        freshness_heard_as_type(device, now);
    if (device->rules_due)
        device_wake_at(device, alarms_update(device, device->rules_due, now));
}

static void device_answer(struct device *device, const struct transport_result *result)
{
    if (result->answer)
        table_tell(
            device->table,
            &(struct event){.kind = EVENT_ANSWER, .device = device, .frame = &result->frame});
}

void device_receive(struct device *device, const struct message *message, usec now)
{
    if (device->codec->any_frame_is_life)
        freshness_heard(device, now);
    if (message->pgn != PGN_TRANSPORT_CONTROL && message->pgn != PGN_TRANSPORT_DATA) {
        decode(device, message, now);
        return;
    }
    struct transport *transport = &device->live.transport;
    struct transport_result result =
        transport_receive(transport, message, device->table->self, now);
    if (transport_announces(message) == PGN_DM1)
        freshness_faults_announced(device, message->data[3], now);
    device_answer(device, &result);
    device_wake_at(device, transport_deadline(transport));
    if (result.complete)
        decode(device, &result.message, now);
}

void device_expire(struct device *device, usec now)
{
    struct transport *transport = &device->live.transport;
    struct transport_result timeout = transport_expire(transport, now);

    device_answer(device, &timeout);
    usec next = freshness_expire(device, now);
    next = earliest(next, alarms_update(device, ALL_RULES, now));
    device->deadline = earliest(next, transport_deadline(transport));
}
