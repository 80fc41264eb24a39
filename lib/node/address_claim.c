/* Follows the address claim procedure of J1939-81. */
#include "lib/node/address_claim.h"

#define FUNCTION_DATA_LOGGER 130
#define FIRST_FREE_ADDRESS 128
#define LAST_FREE_ADDRESS 247

#define SETTLE_TIME MILLISECONDS(250)
/* Nodes answer within 200 ms. A vehicle controller may not claim at all, but speaks each second. */
#define CLAIMS_TIME MILLISECONDS(400)
#define CONTROLLER_CLAIMS_TIME MILLISECONDS(1250)
/* Keeps a node that never gives way from drawing us into filling the bus. */
#define ANNOUNCE_GAP MILLISECONDS(100)
/* A node that uses our address without claiming it may never answer our claim. */
#define RECLAIM_GAP SECONDS(10)
/* The winner may have been a service tool, long unplugged. */
#define RETRY_AFTER SECONDS(300)

void claim_init(struct address_claim *claim, uint8_t address, bool fixed, uint32_t identity)
{
    *claim = (struct address_claim){
        .name =
            (uint64_t)!fixed << 63 | (uint64_t)FUNCTION_DATA_LOGGER << 40 | (identity & 0x1FFFFF),
        .address = address,
        .fixed = fixed,
        .until = NEVER,
        .announce_at = NEVER,
        .announced = LONG_AGO,
        .intruder_heard = LONG_AGO,
        .reclaimed = LONG_AGO,
    };
}

static void enter(struct address_claim *claim, struct tx_queue *tx_queue, enum claim_state state)
{
    tx_queue_withdraw(tx_queue, &claim->tx_state);
    tx_queue_clear(tx_queue);
    claim->state = state;
    claim->tx_state = TX_NONE;
    claim->intruder_heard = LONG_AGO;
    claim->until = claim->announce_at = NEVER;
}

static void send(struct address_claim *claim, struct tx_queue *tx_queue, struct can_frame frame,
                 uint8_t source)
{
    frame_set_source(&frame, source);
    tx_queue_withdraw(tx_queue, &claim->tx_state);
    tx_queue_add(tx_queue, (struct tx_frame){.frame = frame,
                                             .expires = NEVER,
                                             .state = &claim->tx_state,
                                             .claiming = true});
}

static void announce(struct address_claim *claim, struct tx_queue *tx_queue, usec now)
{
    struct can_frame frame = frame_new(PRIORITY_DEFAULT, PGN_ADDRESS_CLAIM, ADDRESS_GLOBAL);

    field_put(frame.data, 0, 0, 32, (uint32_t)claim->name);
    field_put(frame.data, 4, 0, 32, (uint32_t)(claim->name >> 32));
    send(claim, tx_queue, frame, claim->state == CLAIM_LOST ? ADDRESS_NULL : claim->address);
    claim->announced = now;
    claim->announce_at = NEVER;
}

static void announce_soon(struct address_claim *claim, usec now)
{
    /* All who cannot claim share one identifier, so J1939 has each wait 0 to 255 times 0.6 ms. */
    usec delay = claim->state == CLAIM_LOST ? (usec)(claim->name & 0xFF) * 600 : 0;

    claim->announce_at =
        earliest(claim->announce_at, latest(now + delay, claim->announced + ANNOUNCE_GAP));
}

static void request_claims(struct address_claim *claim, struct tx_queue *tx_queue)
{
    enter(claim, tx_queue, CLAIM_REQUESTING);
    send(claim, tx_queue, frame_request(PGN_ADDRESS_CLAIM, ADDRESS_GLOBAL), ADDRESS_NULL);
}

static void claim_now(struct address_claim *claim, struct tx_queue *tx_queue, usec now)
{
    enter(claim, tx_queue, CLAIM_SENDING);
    claim->was_lost = false;
    announce_soon(claim, now);
}

static bool is_free(const struct address_claim *claim, uint8_t address)
{
    return !claim->taken[address] && !claim->reserved[address] &&
           (claim->fixed || address != ADDRESS_VEHICLE_CONTROLLER);
}

static void choose(struct address_claim *claim, struct tx_queue *tx_queue, usec now)
{
    for (uint8_t next = FIRST_FREE_ADDRESS;
         !claim->fixed && !is_free(claim, claim->address) && next <= LAST_FREE_ADDRESS; next++)
        if (is_free(claim, next))
            claim->address = next;
    if (is_free(claim, claim->address)) {
        claim_now(claim, tx_queue, now);
        return;
    }
    enter(claim, tx_queue, CLAIM_LOST);
    claim->contender_heard = now;
    if (!claim->was_lost)
        announce_soon(claim, now);
    claim->was_lost = true;
}

static void give_way(struct address_claim *claim, struct tx_queue *tx_queue, usec now)
{
    if (claim->fixed || claim->claims_requested)
        choose(claim, tx_queue, now);
    else
        request_claims(claim, tx_queue);
}

void claim_start(struct address_claim *claim, struct tx_queue *tx_queue, usec now)
{
    memset(claim->taken, 0, sizeof claim->taken);
    claim->claims_requested = false;
    if (claim->address == ADDRESS_VEHICLE_CONTROLLER || claim->reserved[claim->address] ||
        claim->was_lost)
        request_claims(claim, tx_queue);
    else
        claim_now(claim, tx_queue, now);
}

void claim_stop(struct address_claim *claim, struct tx_queue *tx_queue)
{
    enter(claim, tx_queue, CLAIM_NONE);
    claim->was_lost = false;
}

/* Our claim makes a node that follows J1939 answer with its own, or move. */
static void meet_intruder(struct address_claim *claim, usec now)
{
    claim->intruder_heard = now;
    if (now < claim->reclaimed + RECLAIM_GAP)
        return;
    claim->reclaimed = now;
    announce_soon(claim, now);
}

static void meet_contender(struct address_claim *claim, struct tx_queue *tx_queue,
                           const struct message *message, bool is_claim, usec now)
{
    claim->contender_heard = now;
    if (claim->state == CLAIM_LOST || claim->state == CLAIM_REQUESTING)
        return;
    /* The vehicle controller keeps its address whatever its NAME, and without claiming it. */
    if (claim->address == ADDRESS_VEHICLE_CONTROLLER ||
        (is_claim && name_from_claim(message->data) < claim->name))
        give_way(claim, tx_queue, now);
    else if (is_claim)
        announce_soon(claim, now);
    else
        meet_intruder(claim, now);
}

void claim_receive(struct address_claim *claim, struct tx_queue *tx_queue,
                   const struct message *message, usec now)
{
    bool is_claim = message->pgn == PGN_ADDRESS_CLAIM && message->size == CAN_MAX_DLEN;

    if (claim->state == CLAIM_NONE || (is_claim && name_from_claim(message->data) == claim->name))
        return;
    claim->taken[message->source] = true;
    if (message->source == claim->address)
        meet_contender(claim, tx_queue, message, is_claim, now);
    if (claim->state == CLAIM_LOST && now >= claim->contender_heard + RETRY_AFTER)
        claim_start(claim, tx_queue, now);
    if (message_requests(message) == PGN_ADDRESS_CLAIM && claim->state != CLAIM_REQUESTING &&
        (message->destination == ADDRESS_GLOBAL ||
         (message->destination == claim->address && claim->state != CLAIM_LOST)))
        announce_soon(claim, now);
}

void claim_tick(struct address_claim *claim, struct tx_queue *tx_queue, usec now)
{
    if (claim->tx_state == TX_SENT && claim->state == CLAIM_SENDING) {
        claim->state = CLAIM_SETTLING;
        claim->until = now + SETTLE_TIME;
    }
    if (claim->tx_state == TX_SENT && claim->state == CLAIM_REQUESTING && claim->until == NEVER)
        claim->until = now + (claim->address == ADDRESS_VEHICLE_CONTROLLER ? CONTROLLER_CLAIMS_TIME
                                                                           : CLAIMS_TIME);
    if (now >= claim->until && claim->state == CLAIM_REQUESTING) {
        claim->claims_requested = true;
        choose(claim, tx_queue, now);
    } else if (now >= claim->until) {
        claim->state = CLAIM_HELD;
        claim->until = NEVER;
    }
    if (now >= claim->announce_at)
        announce(claim, tx_queue, now);
}

const char *claim_state_name(const struct address_claim *claim)
{
    if (claim->state == CLAIM_NONE)
        return "none";
    if (claim->state == CLAIM_HELD)
        return "held";
    return claim->state == CLAIM_LOST || claim->was_lost ? "lost" : "claiming";
}
