/* Paces the Requests to each device, and notes its answers. */
#include "lib/node/polls.h"

#include "lib/node/guard.h"

#define REQUEST_LIFETIME SECONDS(1)
/* The first tries are 1.25 s apart. Then the gap doubles, up to 160 s. */
#define QUICK_TRIES 3
#define DOUBLINGS 7
/* However often clients ask or frames are lost, a question is not repeated sooner. */
#define LEAST_GAP MILLISECONDS(250)
/* An ECU's signals take a Request for each PGN, and may keep going stale if a period is wrong. */
#define ROUTES_LEAST_GAP SECONDS(5)
#define ROUTES_A_TRY 8
/* A device could restart in a longer gap between a command and its probe. */
#define PROBE_LIFETIME MILLISECONDS(250)
#define CLAIMS_GAP SECONDS(10)

static const uint32_t pgns[QUESTION_COUNT] = {
    [QUESTION_NAME] = PGN_ADDRESS_CLAIM,   [QUESTION_COMPONENT] = PGN_COMPONENT_ID,
    [QUESTION_SOFTWARE] = PGN_SOFTWARE_ID, [QUESTION_ACTIVE_FAULTS] = PGN_DM1,
    [QUESTION_STORED_FAULTS] = PGN_DM2,    [QUESTION_VALUES] = UINT32_MAX};

static enum question question_of(uint32_t pgn)
{
    enum question question = 0;

    while (question < QUESTION_VALUES && pgns[question] != pgn)
        question++;
    return question;
}

/* Swaps a PGN's three bytes, for a codec with reversed_requests. */
static uint32_t reversed_pgn(uint32_t pgn)
{
    return __builtin_bswap32(pgn) >> 8;
}

static struct polls *polls_of(struct node *node, const struct device *device)
{
    return &node->schedules[device->index].polls;
}

void polls_init(struct polls *polls)
{
    *polls = (struct polls){.deadline = NEVER, .held_until = LONG_AGO, .commanded_at = LONG_AGO};
    for (size_t i = 0; i < QUESTION_COUNT; i++)
        polls->each[i].asked_at = polls->each[i].others_asked_at = polls->each[i].retry_at =
            LONG_AGO;
}

/* Has the next tick look at the device's questions. */
static void review_soon(struct node *node, const struct device *device)
{
    polls_of(node, device)->deadline = node->polls_deadline = LONG_AGO;
}

static void end_back_off(struct poll *poll)
{
    poll->tries = 0;
    poll->retry_at = LONG_AGO;
}

static void demand(struct node *node, const struct device *device, enum question question)
{
    struct poll *poll = &polls_of(node, device)->each[question];

    end_back_off(poll);
    poll->demanded = true;
    review_soon(node, device);
}

/* The claims tell us where a device has moved to, and which addresses are not free for us. */
void polls_ask_claims(struct node *node, usec now)
{
    if (node->table->self == ADDRESS_NULL || now < node->next_claims_request ||
        node_is_parked(node, now))
        return;
    node->claims_wanted = false;
    node->next_claims_request = now + CLAIMS_GAP;
    node->claim.claims_requested = true;
    guard_send(node, NULL,
               (struct tx_frame){.frame = frame_request(PGN_ADDRESS_CLAIM, ADDRESS_GLOBAL),
                                 .expires = now + REQUEST_LIFETIME});
}

void polls_restart(struct node *node, bool afresh, usec now)
{
    if (node->table->self == ADDRESS_NULL)
        node->next_claims_request = 0;
    node->claims_wanted = true;
    polls_ask_claims(node, now);
    for (size_t i = 0; i < node->table->device_count; i++) {
        struct device *device = &node->table->devices[i];
        struct polls *polls = polls_of(node, device);

        for (size_t question = 0; afresh && question < QUESTION_COUNT; question++)
            if (question != QUESTION_STORED_FAULTS)
                end_back_off(&polls->each[question]);
        if (afresh) {
            memset(polls->refused_routes, 0, sizeof polls->refused_routes);
            freshness_restart_requests(device);
        }
        if (device->codec->refresh && !device->live.online)
            demand(node, device, QUESTION_VALUES);
        review_soon(node, device);
    }
}

/* Whether the device would have sent this message only because it was asked. */
static bool is_answer(const struct polls *polls, const struct event *event, enum question question)
{
    /* The rest of a map that was under way before the probe lacks the message last heard then. */
    if (question == QUESTION_VALUES)
        return event->repeated && event->message->pgn == polls->change_to_repeat;
    if (question == QUESTION_ACTIVE_FAULTS)
        return event->faults->count == 0 && !polls->faulty;
    return true;
}

/* An answer is to our Request only if no other tool has just asked for the same. */
static void take_answer(struct polls *polls, const struct poll *poll, usec now)
{
    if (now > poll->asked_at + ANSWER_LATEST || now <= poll->others_asked_at + ANSWER_WITHIN)
        return;
    if (poll->probe)
        polls->answered = true;
    else
        polls->reversed = poll->reversed;
}

static void take_message(struct node *node, const struct event *event)
{
    const struct device *device = event->device;
    struct polls *polls = polls_of(node, device);
    const struct route *route = device_route(device, event->message->pgn);
    enum question question = route ? QUESTION_VALUES : question_of(event->message->pgn);
    struct poll *poll = &polls->each[question];

    if (is_answer(polls, event, question))
        take_answer(polls, poll, node->now);
    if (route && device->touched[0]->signal->period == ON_CHANGE)
        polls->last_change = route->pgn;
    if (question == QUESTION_ACTIVE_FAULTS)
        polls->faulty = event->faults->count > 0;
    if (question == QUESTION_STORED_FAULTS)
        poll->demanded = false;
    if (poll->tries > 0 || poll->refused || (route && route->requests.needed))
        review_soon(node, device);
    poll->refused = false;
    if (route)
        polls->refused_routes[route - device->routes] = false;
}

static void take_value(struct node *node, const struct device *device, const struct value *value)
{
    /* A lamp can come on without a fault, and its DM1 may then be asked for sooner. */
    if (value->signal->origin == ORIGIN_LAMP ||
        (value->quality == QUALITY_STALE && value->signal->origin == ORIGIN_IDENTITY))
        review_soon(node, device);
    if (value->quality != QUALITY_STALE || value->signal->origin != ORIGIN_FIELD ||
        (value->signal->period != ON_CHANGE && !device->codec->answers_any_request))
        return;
    end_back_off(&polls_of(node, device)->each[QUESTION_VALUES]);
    review_soon(node, device);
}

/* A device that comes back, or moves, is asked everything afresh, even what it had refused. */
static void start_over(struct polls *polls)
{
    for (struct poll *poll = polls->each; poll < polls->each + QUESTION_COUNT; poll++) {
        end_back_off(poll);
        poll->demanded = poll->refused = false;
    }
    memset(polls->refused_routes, 0, sizeof polls->refused_routes);
}

void polls_hear(struct node *node, const struct event *event)
{
    const struct device *device = event->device;

    /* It may have moved while we were not listening. */
    node->claims_wanted |= device->codec->owns_name &&
                           (event->kind == EVENT_OFFLINE ||
                            (event->kind == EVENT_MOVED && device->live.address == ADDRESS_NULL));
    if (event->kind == EVENT_ONLINE || event->kind == EVENT_OFFLINE || event->kind == EVENT_MOVED)
        start_over(polls_of(node, device));
    if (event->kind == EVENT_MESSAGE)
        take_message(node, event);
    else if (event->kind == EVENT_VALUE)
        take_value(node, device, event->value);
    else
        review_soon(node, device);
}

static bool asks_for_values(const struct device *device, const struct message *message)
{
    struct can_frame frame = device->codec->refresh(device->live.address);
    struct message ours;

    return message_from_frame(&ours, &frame) && message->pgn == ours.pgn && message->size > 0 &&
           message->data[0] == ours.data[0];
}

/* Returns the poll that asks the same as the message, or NULL. Only those of probes matter. */
static struct poll *poll_like(struct polls *polls, const struct device *device,
                              const struct message *message, uint32_t pgn)
{
    if (device->codec->refresh)
        return asks_for_values(device, message) ? &polls->each[QUESTION_VALUES] : NULL;
    if (pgn == UINT32_MAX || !device->codec->reversed_requests)
        return NULL;
    return &polls->each[question_of(question_of(pgn) == QUESTION_VALUES ? reversed_pgn(pgn) : pgn)];
}

void polls_overhear(struct node *node, const struct can_frame *frame, bool ours, usec now)
{
    struct message message;
    struct effect effect;

    if (!message_from_frame(&message, frame))
        return;
    for (size_t i = 0; i < node->table->device_count; i++) {
        const struct device *device = &node->table->devices[i];
        struct polls *polls = polls_of(node, device);
        bool addressed =
            message.destination == device->live.address || message.destination == ADDRESS_GLOBAL;
        uint32_t pgn = addressed ? message_requests(&message) : UINT32_MAX;
        struct poll *poll = poll_like(polls, device, &message, pgn);

        if (poll && ours)
            poll->asked_at = now;
        else if (poll)
            poll->others_asked_at = now;
        else if (!ours && (pgn_clears_faults(pgn) ||
                           codec_would_act(device->codec, device->config->address, frame, &effect)))
            polls->commanded_at = now;
    }
}

void polls_acknowledged(struct node *node, struct device *device, uint32_t pgn, uint8_t code)
{
    struct polls *polls = polls_of(node, device);
    enum question question = question_of(pgn);
    struct poll *poll = &polls->each[question];
    const struct route *route = device_route(device, pgn);
    usec asked_at = route && route->optional ? route->requests.asked_at : poll->asked_at;

    if (node->now > asked_at + ANSWER_LATEST || (question == QUESTION_VALUES && !route))
        return;
    if (poll->probe)
        take_answer(polls, poll, node->now);
    if (code != ACK_NEGATIVE && code != ACK_DENIED)
        return;
    if (question == QUESTION_VALUES) {
        polls->refused_routes[route - device->routes] = true;
        review_soon(node, device);
        return;
    }
    if (question == QUESTION_STORED_FAULTS)
        freshness_stored_refused(device);
    if (question == QUESTION_ACTIVE_FAULTS && !poll->refused)
        device_notice(device, "it refuses the Request for DM1, so its faults are known only if it "
                              "sends them unasked");
    poll->refused = true;
    poll->demanded = false;
}

/* Returns false if it is worth trying again soon. */
static bool send_request(struct node *node, const struct device *device, struct can_frame frame,
                         usec lifetime)
{
    return guard_send(node, device,
                      (struct tx_frame){.frame = frame, .expires = node->now + lifetime});
}

static usec route_wanted_at(const struct polls *polls, const struct device *device, size_t index)
{
    const struct route *route = &device->routes[index];

    if (pgn_clears_faults(route->pgn) || polls->refused_routes[index])
        return NEVER;
    return freshness_ask_route_at(device, route);
}

static usec wanted_at(const struct polls *polls, const struct device *device,
                      enum question question)
{
    const struct codec *codec = device->codec;
    usec when = polls->each[question].refused ? NEVER : freshness_ask_at(device, question);

    if (question == QUESTION_VALUES && (codec->refresh || codec->answers_any_request))
        for (size_t i = 0; i < device->route_count; i++)
            when = earliest(when, route_wanted_at(polls, device, i));
    return when;
}

/* Asks an ECU for some of the PGNs that are due, taking turns among them. */
static bool ask_routes(struct node *node, const struct device *device)
{
    struct polls *polls = polls_of(node, device);

    for (size_t seen = 0, asked = 0; seen < device->route_count && asked < ROUTES_A_TRY; seen++) {
        size_t index = polls->next_route++ % device->route_count;
        struct can_frame frame = frame_request(device->routes[index].pgn, device->live.address);

        if (node->now < route_wanted_at(polls, device, index))
            continue;
        if (!send_request(node, device, frame, REQUEST_LIFETIME))
            return false;
        asked++;
    }
    return true;
}

static struct can_frame request(const struct device *device, enum question question, bool reversed)
{
    if (question == QUESTION_VALUES)
        return device->codec->refresh(device->live.address);
    struct can_frame frame = frame_request(pgns[question], device->live.address);
    if (reversed) {
        field_put(frame.data, 0, 0, 24, reversed_pgn(pgns[question]));
        frame.can_dlc = CAN_MAX_DLEN;
    }
    return frame;
}

static bool ask(struct node *node, const struct device *device, enum question question)
{
    struct polls *polls = polls_of(node, device);
    struct poll *poll = &polls->each[question];

    if (question == QUESTION_VALUES && !device->codec->refresh)
        return ask_routes(node, device);
    poll->probe = false;
    poll->reversed = device->codec->reversed_requests && polls->reversed != (poll->tries % 2);
    return send_request(node, device, request(device, question, poll->reversed), REQUEST_LIFETIME);
}

/* A DM1 will not do for a probe, as some devices send an empty one unasked. */
static bool is_for_probes(const struct codec *codec, enum question question)
{
    if (question == QUESTION_VALUES)
        return codec->refresh;
    return codec->has_component_id &&
           (question == QUESTION_COMPONENT || question == QUESTION_SOFTWARE);
}

/* Asks the question if that is due, and returns when to look at it again. */
static usec review(struct node *node, const struct device *device, enum question question, usec now)
{
    struct poll *poll = &polls_of(node, device)->each[question];
    bool stored = question == QUESTION_STORED_FAULTS;
    bool by_route = question == QUESTION_VALUES && !device->codec->refresh;
    usec wanted = wanted_at(polls_of(node, device), device, question);

    /* A client waits for the stored faults, so they get only the quick tries. */
    if (stored && poll->tries == QUICK_TRIES && now >= poll->asked_at + ANSWER_WITHIN)
        poll->demanded = false;
    if (!poll->demanded && now < wanted) {
        end_back_off(poll);
        return wanted;
    }
    usec due = latest(poll->retry_at, poll->asked_at + (by_route ? ROUTES_LEAST_GAP : LEAST_GAP));
    if (is_for_probes(device->codec, question))
        due = latest(due, polls_of(node, device)->held_until);
    if (now >= due) {
        poll->asked_at = now;
        /* On a stalled bus the try counts unsent, so that nobody waits for ever. */
        if (!ask(node, device, question) && !node->tx_queue.stalled)
            return now + LEAST_GAP;
        poll->demanded &= stored;
        unsigned doublings = ++poll->tries < QUICK_TRIES ? 0 : poll->tries - QUICK_TRIES + 1;
        poll->retry_at = now + (ANSWER_WITHIN << (doublings < DOUBLINGS ? doublings : DOUBLINGS));
        due = poll->retry_at;
    }
    return stored ? earliest(due, poll->asked_at + ANSWER_WITHIN) : due;
}

/* Does the same for an ECU's PGNs that hold only optional signals. Each has its own pace, so one
 * that is never answered cannot delay one that comes only on request. */
static usec review_optional(struct node *node, const struct device *device, usec now)
{
    usec next = NEVER;

    for (size_t i = 0; i < device->route_count; i++) {
        struct route *route = &device->routes[i];

        if (!route->optional || polls_of(node, device)->refused_routes[i])
            continue;
        if (now >= freshness_ask_optional_at(device, route)) {
            if (!send_request(node, device, frame_request(route->pgn, device->live.address),
                              ANSWER_WITHIN))
                return now + ANSWER_WITHIN;
            freshness_optional_asked(route, now);
        }
        next = earliest(next, freshness_ask_optional_at(device, route));
    }
    return next;
}

void polls_tick(struct node *node, usec now)
{
    node->polls_deadline = NEVER;
    for (size_t i = 0; i < node->table->device_count; i++) {
        const struct device *device = &node->table->devices[i];
        struct polls *polls = &node->schedules[i].polls;
        bool reachable = node->table->self != ADDRESS_NULL && device->live.address != ADDRESS_NULL;

        if (now >= polls->deadline) {
            polls->deadline = reachable ? review_optional(node, device, now) : NEVER;
            for (enum question question = 0; reachable && question < QUESTION_COUNT; question++)
                polls->deadline = earliest(polls->deadline, review(node, device, question, now));
            polls->each[QUESTION_STORED_FAULTS].demanded &= reachable;
        }
        node->polls_deadline = earliest(node->polls_deadline, polls->deadline);
    }
}

void polls_prompt(struct node *node, const struct device *device)
{
    demand(node, device, device->codec->refresh ? QUESTION_VALUES : QUESTION_NAME);
}

void polls_hold(struct node *node, const struct device *device, usec until)
{
    if (until < polls_of(node, device)->held_until)
        review_soon(node, device);
    polls_of(node, device)->held_until = until;
}

bool polls_are_open(const struct node *node, const struct device *device)
{
    const struct poll *each = node->schedules[device->index].polls.each;

    for (enum question question = 0; question < QUESTION_COUNT; question++)
        if (is_for_probes(device->codec, question) &&
            node->now < each[question].asked_at + ANSWER_WITHIN)
            return true;
    return false;
}

void polls_probe(struct node *node, const struct device *device)
{
    struct polls *polls = polls_of(node, device);

    polls->answered = false;
    polls->change_to_repeat = polls->last_change;
    polls_hold(node, device, node->now + ANSWER_LATEST);
    for (enum question question = 0; question < QUESTION_COUNT; question++) {
        if (!is_for_probes(device->codec, question))
            continue;
        polls->each[question].probe = true;
        polls->each[question].asked_at = node->now;
        for (int reversed = 0; reversed <= device->codec->reversed_requests; reversed++)
            send_request(node, device, request(device, question, reversed), PROBE_LIFETIME);
    }
}

void polls_ask_stored(struct node *node, struct device *device, bool urgent)
{
    const struct poll *poll = &polls_of(node, device)->each[QUESTION_STORED_FAULTS];
    const struct fault_state *stored = &device->live.stored;
    bool answered = stored->heard != NEVER && stored->heard >= poll->asked_at;
    bool recent = stored->quality == QUALITY_OK ||
                  (!answered && node->now < poll->asked_at + STORED_FAULTS_LIFETIME);

    if (!device->codec->has_dm2 || poll->demanded || (recent && !urgent) ||
        node->table->self == ADDRESS_NULL || !device->live.online)
        return;
    freshness_stored_asked(device);
    demand(node, device, QUESTION_STORED_FAULTS);
}

bool polls_await_stored(const struct node *node, const struct device *device)
{
    return node->schedules[device->index].polls.each[QUESTION_STORED_FAULTS].demanded &&
           !node_is_parked(node, node->now);
}
