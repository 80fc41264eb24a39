/* Holds the lifetimes of what a device has reported, and handles the events that end them early. */
#include "lib/state/freshness.h"

#include "lib/state/faults.h"

#include <fnmatch.h>

/* A frame that is sent only on change can be lost unseen, so such values are asked for again. Each
 * lifetime here leaves room for several tries after the first. */
#define ON_CHANGE_ASKED_AFTER SECONDS(180)
#define ON_CHANGE_LIFETIME SECONDS(200)
/* An optional signal that comes only on request is asked for again well before it goes stale. */
#define OPTIONAL_ASKED_AFTER SECONDS(5)
#define ON_REQUEST_LIFETIME SECONDS(18)
#define OPTIONAL_ANSWER_WITHIN MILLISECONDS(2500)
/* After these tries, only a PGN that has once held a reading is still asked for, and seldom. */
#define OPTIONAL_TRIES 3
#define OPTIONAL_RETRIED_AFTER SECONDS(160)
/* Some ECUs send DM1 only when asked. */
#define FAULTS_ASKED_AFTER SECONDS(30)
#define FAULTS_LIFETIME SECONDS(34)
/* A device that sends no DM1 while it is healthy repeats its DM1 each second during a fault. */
#define SILENCE_SHOWS_HEALTH MILLISECONDS(1500)
#define REPEATED_FAULT_ASKED_AFTER MILLISECONDS(3500)
#define REPEATED_FAULT_LIFETIME SECONDS(6)
/* A device with no periodic signal stays online for 30 s, which can span a whole stop of the
 * engine. A silence that is longer than this counts as such a stop. */
#define PAUSE MILLISECONDS(5500)
/* J1939 allows 200 ms between the packets of a broadcast, and 1250 ms for a reply. */
#define TRANSFER_TIME(packets) (MILLISECONDS(200) * (packets) + MILLISECONDS(1250))

static void expire_value(struct device *device, struct value *value)
{
    value->expires = NEVER;
    device_make_stale(device, value);
}

static void expire_faults(struct device *device, struct fault_state *state)
{
    state->expires = NEVER;
    if (state->quality != QUALITY_OK)
        return;
    for (size_t i = 0; state == &device->live.active && i < LAMP_COUNT; i++)
        expire_value(device, &device->lamps[i]);
    faults_set_quality(device, state, QUALITY_STALE);
}

static void keep_faults_until(struct device *device, struct fault_state *state, usec expires)
{
    state->expires = expires;
    device_wake_at(device, expires);
}

void freshness_restart_requests(struct device *device)
{
    for (size_t i = 0; i < device->route_count; i++)
        device->routes[i].requests.fruitless = 0;
}

/* What went missing while the device sent nothing at all gets its time to come again. */
static void end_pause(struct device *device, usec now)
{
    struct presence *live = &device->live;

    if (!device->periodic)
        live->run_since = now;
    for (struct value *value = device->values; value < device->values + device->value_count;
         value++)
        if (value->missing_since != NEVER && value->missing_since > live->heard)
            value->missing_since = now;
    if (live->faults_missing_since != NEVER && live->faults_missing_since > live->heard)
        live->faults_missing_since = now;
    freshness_restart_requests(device);
    table_tell(device->table, &(struct event){.kind = EVENT_PAUSE_ENDED, .device = device});
}

void freshness_heard(struct device *device, usec now)
{
    bool first = device->live.heard == NEVER;

    if (!first && now - device->live.heard > PAUSE)
        end_pause(device, now);
    device->live.heard = now;
    if (device->live.online)
        return;
    if (first) {
        device->table->learned++;
        table_note_presence(device->table);
    }
    device->live.online = true;
    freshness_restart_requests(device);
    device->live.online_since = device->live.quiet_since = now;
    device_wake_at(device, now + device->offline_after);
    table_tell(device->table, &(struct event){.kind = EVENT_ONLINE, .device = device});
}

/* Whether we can ask for an on-change value again. If we cannot, it is given no lifetime. */
static bool renews_on_change(const struct device *device)
{
    return device->codec->refresh && device->table->asks;
}

static bool comes_on_request(const struct device *device, const struct signal *signal)
{
    const struct route *route = device_route(device, signal->pgn);

    return route && route->requests.needed;
}

static usec periodic_lifetime(const struct signal *signal)
{
    return signal->stale_after ? signal->stale_after : silence_after(signal->period);
}

usec freshness_expiry(const struct device *device, const struct signal *signal, usec heard)
{
    if (signal->optional && comes_on_request(device, signal))
        return heard + latest(ON_REQUEST_LIFETIME, silence_after(signal->period));
    if (signal->period != ON_CHANGE)
        return heard + periodic_lifetime(signal);
    return renews_on_change(device) ? heard + ON_CHANGE_LIFETIME : NEVER;
}

void freshness_faults_heard(struct device *device, struct fault_state *state, usec now)
{
    usec lifetime = STORED_FAULTS_LIFETIME;

    if (state == &device->live.active) {
        lifetime = !device->codec->silent_when_healthy ? FAULTS_LIFETIME
                   : faults_show_trouble(device)       ? REPEATED_FAULT_LIFETIME
                                                       : device->offline_after;
        device->live.quiet_since = now;
        device->live.faults_announced = false;
    }
    state->heard = now;
    keep_faults_until(device, state, now + lifetime);
    faults_set_quality(device, state, QUALITY_OK);
}

/* A DM1 that needs several packets has several faults, so if it does not come whole, the old list
 * must not stand in for it. */
void freshness_faults_announced(struct device *device, unsigned packets, usec now)
{
    struct presence *live = &device->live;

    if (live->faults_announced)
        expire_faults(device, &live->active);
    if (live->active.quality == QUALITY_OK)
        keep_faults_until(device, &live->active,
                          earliest(live->active.expires, now + TRANSFER_TIME(packets)));
    live->faults_announced = true;
    live->quiet_since = now;
}

static bool flags_show_fault(const struct device *device)
{
    for (size_t i = 0; i < device->value_count; i++)
        if (device->values[i].signal->has_fault_code && device->values[i].number != 0)
            return true;
    return false;
}

/* For a device that sends DM1 only while it has a fault, a long enough time without one says that
 * it has none, provided that the device was heard at the end of that time, and that no flag of its
 * status says otherwise. Returns when to look again. */
static usec infer_health(struct device *device, usec now)
{
    struct presence *live = &device->live;

    if (!device->codec->silent_when_healthy || !live->online)
        return NEVER;
    bool trouble = faults_show_trouble(device);
    usec due = live->quiet_since + (trouble ? REPEATED_FAULT_LIFETIME : 0);
    usec silence = trouble ? REPEATED_FAULT_ASKED_AFTER : SILENCE_SHOWS_HEALTH;
    if (now < due)
        return due;
    if (live->heard_as_type < live->quiet_since + silence || flags_show_fault(device))
        return NEVER;
    faults_clear(device, now);
    freshness_faults_heard(device, &live->active, now);
    keep_faults_until(device, &live->active, live->heard_as_type + device->offline_after);
    return NEVER;
}

void freshness_heard_as_type(struct device *device, usec now)
{
    device->live.heard_as_type = now;
    device_wake_at(device, infer_health(device, now));
}

void freshness_stored_asked(struct device *device)
{
    expire_faults(device, &device->live.stored);
}

void freshness_stored_refused(struct device *device)
{
    device->live.stored.expires = NEVER;
    faults_set_quality(device, &device->live.stored, QUALITY_UNAVAILABLE);
}

void freshness_name_unverified(struct device *device)
{
    if (device->live.name.state == NAME_CLAIMED)
        device->live.name.state = NAME_UNVERIFIED;
}

void freshness_frames_lost(struct device *device, usec now)
{
    struct presence *live = &device->live;

    transport_reset(&live->transport);
    for (struct value *value = device->values; value < device->values + device->value_count;
         value++)
        if (value->signal->origin == ORIGIN_FIELD && value->signal->period == ON_CHANGE)
            expire_value(device, value);
    expire_faults(device, &live->active);
    /* A DM1 or an address claim may have been among the lost frames. */
    live->quiet_since = now;
    freshness_name_unverified(device);
}

void freshness_values_written(struct device *device, const char *pattern, uint64_t since)
{
    struct value *end = device->values + device->value_count;
    bool input_expired = false;

    for (struct value *value = device->values; value < end; value++) {
        if (value->serial > since || value->signal->origin == ORIGIN_ALARM ||
            fnmatch(pattern, value->signal->name, 0) != 0)
            continue;
        expire_value(device, value);
        for (size_t i = 0; device->inputs[i]; i++)
            input_expired |= device->inputs[i] == value;
    }
    for (struct value *value = device->values; input_expired && value < end; value++)
        if (value->signal->origin == ORIGIN_DERIVED)
            expire_value(device, value);
}

void freshness_faults_written(struct device *device)
{
    expire_faults(device, &device->live.active);
    expire_faults(device, &device->live.stored);
}

void freshness_unit_changed(struct device *device, usec now)
{
    freshness_restart_requests(device);
    freshness_frames_lost(device, now);
    freshness_values_written(device, "*", UINT64_MAX);
    expire_faults(device, &device->live.stored);
}

static void go_offline(struct device *device)
{
    struct presence *live = &device->live;

    if (!live->online)
        return;
    live->online = false;
    /* Whoever is there next has to show its NAME again. */
    if (live->name.state != NAME_UNSEEN)
        live->name.state = NAME_LAPSED;
    table_tell(device->table, &(struct event){.kind = EVENT_OFFLINE, .device = device});
    transport_reset(&live->transport);
    for (size_t i = 0; i < device->value_count; i++)
        if (!device->values[i].signal->lasting)
            expire_value(device, &device->values[i]);
    expire_faults(device, &live->active);
    expire_faults(device, &live->stored);
    if (device->codec->derive)
        memset(live->scratch, 0, sizeof live->scratch);
}

void freshness_interrupt(struct device *device, usec now)
{
    go_offline(device);
    freshness_frames_lost(device, now);
}

static void forget_list(struct device *device, struct fault_state *state)
{
    state->list.count = 0;
    state->heard = state->expires = NEVER;
    if (state->quality != QUALITY_UNAVAILABLE)
        faults_set_quality(device, state, QUALITY_UNKNOWN);
}

void freshness_forget_faults(struct device *device)
{
    forget_list(device, &device->live.active);
    forget_list(device, &device->live.stored);
}

void freshness_forget(struct device *device)
{
    struct presence *live = &device->live;

    for (size_t i = 0; i < device->value_count; i++)
        device_forget(device, &device->values[i]);
    go_offline(device);
    memset(live->scratch, 0, sizeof live->scratch);
    live->heard_as_type = LONG_AGO;
    forget_list(device, &live->stored);
    /* Nothing has shown that its faults are over, so they stay, as stale. */
    if (live->active.list.count == 0)
        forget_list(device, &live->active);
}

usec freshness_expire(struct device *device, usec now)
{
    struct presence *live = &device->live;

    if (live->online && now >= live->heard + device->offline_after)
        go_offline(device);
    usec next = infer_health(device, now);
    if (now >= live->active.expires)
        expire_faults(device, &live->active);
    if (now >= live->stored.expires)
        expire_faults(device, &live->stored);
    next = earliest(next, earliest(live->active.expires, live->stored.expires));
    for (size_t i = 0; i < device->value_count; i++) {
        if (now >= device->values[i].expires)
            expire_value(device, &device->values[i]);
        next = earliest(next, device->values[i].expires);
    }
    return live->online ? earliest(next, live->heard + device->offline_after) : next;
}

static usec ask_value_at(const struct device *device, const struct value *value)
{
    const struct signal *signal = value->signal;

    if (signal->period == ON_CHANGE && is_current(value->quality))
        return renews_on_change(device) ? value->heard + ON_CHANGE_ASKED_AFTER : NEVER;
    if (signal->period == ON_CHANGE)
        return LONG_AGO;
    if (!device->codec->answers_any_request || signal->optional || is_current(value->quality))
        return NEVER;
    /* A periodic value first gets the time to come by itself. */
    return freshness_expiry(device, signal, device->live.online_since);
}

usec freshness_ask_route_at(const struct device *device, const struct route *route)
{
    usec when = NEVER;

    for (size_t i = route->first; device->live.online && i < route->first + route->count; i++)
        when = earliest(when, ask_value_at(device, device->fields[i]));
    return when;
}

static bool had_reading(const struct device *device, const struct route *route)
{
    for (size_t i = route->first; i < route->first + route->count; i++)
        if (device->fields[i]->was_ok)
            return true;
    return false;
}

usec freshness_ask_optional_at(const struct device *device, const struct route *route)
{
    const struct requests *requests = &route->requests;
    bool tried = requests->fruitless >= OPTIONAL_TRIES;
    bool current = false;

    if (!device->live.online || (tried && !had_reading(device, route)))
        return NEVER;
    for (size_t i = route->first; i < route->first + route->count; i++)
        current |= is_current(device->fields[i]->quality);
    if (current && !requests->needed)
        return NEVER;
    /* It first gets the time to come by itself. */
    usec first =
        device->live.online_since + silence_after(device->fields[route->first]->signal->period);
    return latest(first,
                  requests->asked_at + (tried ? OPTIONAL_RETRIED_AFTER : OPTIONAL_ASKED_AFTER));
}

void freshness_optional_asked(struct route *route, usec now)
{
    route->requests.asked_at = now;
    route->requests.awaited = true;
    route->requests.fruitless++;
}

/* One message that we did not ask for may be the answer to another tool, so it takes two to show
 * that the device sends it by itself. */
void freshness_optional_heard(const struct device *device, struct route *route, usec now)
{
    struct requests *requests = &route->requests;
    usec period = device->fields[route->first]->signal->period;

    if (requests->awaited && now <= requests->asked_at + OPTIONAL_ANSWER_WITHIN) {
        requests->needed = true;
    } else {
        requests->needed &= now > requests->heard_unasked + silence_after(period);
        requests->heard_unasked = now;
    }
    requests->awaited = false;
}

void freshness_optional_decoded(const struct device *device, struct route *route)
{
    if (route->requests.fruitless > 0 && had_reading(device, route))
        route->requests.fruitless = 0;
}

void freshness_inherit(struct device *device, const struct device *old)
{
    for (struct route *route = device->routes; route < device->routes + device->route_count;
         route++) {
        const struct route *before = device_route(old, route->pgn);

        if (route->optional && before)
            route->requests = before->requests;
    }
}

static usec ask_faults_at(const struct device *device)
{
    const struct fault_state *active = &device->live.active;

    if (active->quality != QUALITY_OK)
        return device->config->has_dm1 ? LONG_AGO : NEVER;
    if (!device->codec->silent_when_healthy)
        return active->heard + FAULTS_ASKED_AFTER;
    return faults_show_trouble(device) ? active->heard + REPEATED_FAULT_ASKED_AFTER : NEVER;
}

usec freshness_ask_at(const struct device *device, enum question question)
{
    const struct codec *codec = device->codec;
    const struct value *identity = device->identity;

    if (!device->live.online)
        return NEVER;
    if (question == QUESTION_NAME && codec->owns_name)
        return device->live.name.state == NAME_CLAIMED ? NEVER : LONG_AGO;
    if (question == QUESTION_COMPONENT && codec->has_component_id)
        return is_current(identity[IDENTITY_MODEL].quality) ? NEVER : LONG_AGO;
    if (question == QUESTION_SOFTWARE && codec->has_software_id)
        return is_current(identity[IDENTITY_SOFTWARE].quality) ? NEVER : LONG_AGO;
    return question == QUESTION_ACTIVE_FAULTS ? ask_faults_at(device) : NEVER;
}

usec freshness_first_wait(const struct signal *signal)
{
    return latest(periodic_lifetime(signal), FIRST_ANSWERS_WITHIN);
}
