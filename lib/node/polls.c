#include "lib/node/node.h"

#define TRIES 3
#define ANSWER_WITHIN MILLISECONDS(1250)
#define REQUEST_LIFETIME SECONDS(1)
/* However often clients ask or frames are lost, a question is not repeated sooner. */
#define LEAST_GAP MILLISECONDS(250)
#define REFRESH_DOUBLINGS 8
#define CENSUS_GAP SECONDS(10)
/* Some ECUs send DM1 only when asked. */
#define FAULTS_RENEWED_AFTER SECONDS(30)

static const uint32_t pgns[POLL_COUNT] = {[POLL_NAME] = PGN_ADDRESS_CLAIM,
                                          [POLL_COMPONENT] = PGN_COMPONENT_ID,
                                          [POLL_SOFTWARE] = PGN_SOFTWARE_ID,
                                          [POLL_DM1] = PGN_DM1,
                                          [POLL_DM2] = PGN_DM2,
                                          [POLL_REFRESH] = UINT32_MAX};

static struct poll *poll_of(struct node *node, const struct device *device, size_t which)
{
    return &node->peers[device->index].polls.each[which];
}

static void arm(struct node *node, const struct device *device, size_t which, usec due)
{
    struct poll *poll = poll_of(node, device, which);

    poll->armed = node->table->self != ADDRESS_NULL && device->live.address != ADDRESS_NULL;
    poll->tries = 0;
    poll->due = latest(due, poll->not_before);
    if (poll->armed)
        node->polls_deadline = earliest(node->polls_deadline, poll->due);
}

static bool is_missing(const struct value *value)
{
    return value->quality == QUALITY_UNKNOWN || value->quality == QUALITY_STALE;
}

static bool lacks_values(const struct device *device)
{
    for (size_t i = 0; i < device->value_count; i++) {
        const struct value *value = &device->values[i];

        if (value->signal->origin == ORIGIN_FIELD && value->signal->period == ON_CHANGE &&
            is_missing(value))
            return true;
    }
    return false;
}

static void ask_unknown(struct node *node, const struct device *device, usec now)
{
    const struct codec *codec = device->codec;

    if (lacks_values(device))
        polls_refresh(node, device, now);
    if (!device->live.online)
        return;
    if (codec->owns_name && !device->live.name_claimed)
        arm(node, device, POLL_NAME, now);
    if (codec->has_component_id && is_missing(&device->identity[IDENTITY_MODEL]))
        arm(node, device, POLL_COMPONENT, now);
    if (codec->has_software_id && is_missing(&device->identity[IDENTITY_SOFTWARE]))
        arm(node, device, POLL_SOFTWARE, now);
    if (codec->has_dm1 && device->live.active.quality != QUALITY_OK)
        arm(node, device, POLL_DM1, now);
}

static void disarm_all(struct node *node, const struct device *device)
{
    for (size_t which = 0; which < POLL_COUNT; which++)
        poll_of(node, device, which)->armed = false;
}

/* It tells us where a device has moved to, and which addresses are not free for us. */
void polls_census(struct node *node, usec now)
{
    if (node->table->self == ADDRESS_NULL || now < node->next_census)
        return;
    node->census_wanted = false;
    node->next_census = now + CENSUS_GAP;
    node->claim.surveyed = true;
    node_send(node, NULL,
              (struct parcel){.frame = frame_request(PGN_ADDRESS_CLAIM, ADDRESS_GLOBAL),
                              .expires = now + REQUEST_LIFETIME});
}

void polls_restart(struct node *node, usec now)
{
    if (node->table->self == ADDRESS_NULL)
        node->next_census = 0;
    node->census_wanted = true;
    polls_census(node, now);
    for (size_t i = 0; i < node->table->device_count; i++) {
        if (node->table->self == ADDRESS_NULL)
            disarm_all(node, &node->table->devices[i]);
        ask_unknown(node, &node->table->devices[i], now);
    }
}

static void take_answer(struct node *node, const struct event *event, size_t which)
{
    const struct device *device = event->device;
    struct polls *polls = &node->peers[device->index].polls;
    struct poll *poll = &polls->each[which];

    /* A DM1 comes unasked too, so it says nothing of the form unless the device had no reason. */
    bool asked_for =
        which != POLL_DM1 || (event->faults && event->faults->count == 0 && !polls->faulty);
    if (poll->armed && poll->tries > 0 && asked_for)
        polls->reversed = poll->reversed;
    poll->armed = false;
    if (which != POLL_DM1 || !event->faults)
        return;
    polls->faulty = event->faults->count > 0;
    if (!device->codec->silent_when_healthy)
        arm(node, device, POLL_DM1, node->now + FAULTS_RENEWED_AFTER);
    else if (polls->faulty)
        arm(node, device, POLL_DM1, node->now + FAULT_REPEAT_WITHIN);
}

void polls_hear(struct node *node, const struct event *event)
{
    const struct device *device = event->device;

    /* It may have moved while we were not listening. */
    node->census_wanted |= device->codec->owns_name &&
                           (event->kind == EVENT_OFFLINE ||
                            (event->kind == EVENT_MOVED && device->live.address == ADDRESS_NULL));
    if (event->kind == EVENT_OFFLINE || event->kind == EVENT_MOVED)
        disarm_all(node, device);
    if (event->kind == EVENT_ONLINE || event->kind == EVENT_MOVED)
        ask_unknown(node, device, node->now);
    for (size_t which = POLL_COMPONENT; event->kind == EVENT_MESSAGE && which <= POLL_DM2; which++)
        if (event->message->pgn == pgns[which])
            take_answer(node, event, which);
}

void polls_acknowledged(struct node *node, struct device *device, uint32_t pgn, uint8_t code)
{
    if (code == ACK_POSITIVE && pgn == PGN_DM11 && device->codec->has_dm1)
        arm(node, device, POLL_DM1, node->now);
    if (code != ACK_NEGATIVE && code != ACK_DENIED)
        return;
    for (size_t which = 0; which < POLL_COUNT; which++) {
        struct poll *poll = poll_of(node, device, which);

        if (poll->armed && pgn == pgns[which] && which == POLL_DM2)
            device->live.stored.quality = QUALITY_UNAVAILABLE;
        poll->armed &= pgn != pgns[which];
    }
}

static struct can_frame request(struct node *node, const struct device *device, size_t which)
{
    struct polls *polls = &node->peers[device->index].polls;
    struct poll *poll = &polls->each[which];
    struct can_frame frame = frame_request(pgns[which], device->live.address);

    poll->reversed = device->codec->reversed_requests && polls->reversed != (poll->tries % 2);
    if (poll->reversed) {
        uint8_t low = frame.data[0];

        frame.data[0] = frame.data[2];
        frame.data[2] = low;
        frame.can_dlc = CAN_MAX_DLEN;
    }
    return frame;
}

static bool is_done(const struct device *device, size_t which, unsigned tries)
{
    if (which == POLL_REFRESH)
        return tries > 0 && (!device->live.online || !lacks_values(device));
    return tries == TRIES || (which == POLL_NAME && device->live.name_claimed);
}

static void run(struct node *node, const struct device *device, size_t which, usec now)
{
    struct poll *poll = poll_of(node, device, which);
    bool refresh = which == POLL_REFRESH;

    if (is_done(device, which, poll->tries)) {
        poll->armed = false;
        return;
    }
    struct can_frame frame =
        refresh ? device->codec->refresh(device->live.address) : request(node, device, which);
    poll->due = poll->not_before = now + LEAST_GAP;
    /* With a stalled bus the try counts all the same, so that nobody waits for ever. */
    if (!node_send(node, device,
                   (struct parcel){.frame = frame, .expires = now + REQUEST_LIFETIME}) &&
        !node->outbox.stalled)
        return;
    poll->due = now + (refresh ? ANSWER_WITHIN << poll->tries : ANSWER_WITHIN);
    if (poll->tries < REFRESH_DOUBLINGS)
        poll->tries++;
}

void polls_tick(struct node *node, usec now)
{
    node->polls_deadline = NEVER;
    for (size_t i = 0; i < node->table->device_count; i++)
        for (size_t which = 0; which < POLL_COUNT; which++) {
            const struct poll *poll = &node->peers[i].polls.each[which];

            if (poll->armed && now >= poll->due)
                run(node, &node->table->devices[i], which, now);
            if (poll->armed)
                node->polls_deadline = earliest(node->polls_deadline, poll->due);
        }
}

void polls_refresh(struct node *node, const struct device *device, usec now)
{
    if (device->codec->refresh)
        arm(node, device, POLL_REFRESH, now);
}

void polls_ask_stored(struct node *node, struct device *device, usec now)
{
    struct fault_state *stored = &device->live.stored;

    if (!device->codec->has_dm2 || polls_await_stored(node, device))
        return;
    if (stored->quality == QUALITY_OK)
        stored->quality = QUALITY_STALE;
    if (device->live.online)
        arm(node, device, POLL_DM2, now);
}

bool polls_await_stored(const struct node *node, const struct device *device)
{
    return node->peers[device->index].polls.each[POLL_DM2].armed;
}
