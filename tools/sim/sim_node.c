/* Plays a node's address claim (J1939-81), its DM1 and its answers to Requests. */
#include "tools/sim/sim_node.h"

#define CLAIM_WAIT MILLISECONDS(250)

struct can_frame sim_claim_frame(uint64_t name, uint8_t address)
{
    struct can_frame frame = broadcast_new(PGN_ADDRESS_CLAIM);

    field_put(frame.data, 0, 0, 32, (uint32_t)name);
    field_put(frame.data, 4, 0, 32, (uint32_t)(name >> 32));
    frame_set_source(&frame, address);
    return frame;
}

/* Sends Address Claimed, or Cannot Claim if the unit has no address. */
static void announce_claim(const struct sim_node *node, const struct unit *unit)
{
    unit_send(unit, sim_claim_frame(node->name, unit->address));
}

static uint8_t next_free(const struct sim_node *node, const struct unit *unit)
{
    uint8_t address = unit->address;

    while (address <= ADDRESS_MAX &&
           (node->taken[address] || world_uses_address(unit->world, address)))
        address++;
    return address;
}

static void cancel_transfers(struct sim_node *node)
{
    node->to_all = (struct sim_transport){.bam_priority = PRIORITY_TRANSPORT};
    node->to_one = node->to_all;
}

/* Takes another node's claim, to which the unit may lose its address. */
static void contest_claim(struct sim_node *node, struct unit *unit, const struct message *message,
                          usec now)
{
    if (message->size != CAN_MAX_DLEN || message->source > ADDRESS_MAX)
        return;
    uint64_t rival = name_from_claim(message->data);
    node->taken[message->source] = true;
    if (message->source != unit->address || rival == node->name)
        return;
    if (rival < node->name) {
        unit->address = node->name & NAME_CAN_MOVE ? next_free(node, unit) : ADDRESS_NULL;
        node->quiet_until = unit->address == ADDRESS_NULL ? NEVER : now + CLAIM_WAIT;
        cancel_transfers(node);
    }
    announce_claim(node, unit);
}

void sim_node_power_up(const struct unit *unit, uint64_t name, usec now)
{
    struct sim_node *node = unit->state;

    cancel_transfers(node);
    trouble_set(&node->log, 0);
    node->dm1_due = now;
    node->name = unit->j1939_name ? unit->j1939_name : name | unit->address;
    node->quiet_until = now + CLAIM_WAIT;
    memset(node->taken, 0, sizeof node->taken);
    announce_claim(node, unit);
}

bool sim_node_step(struct unit *unit, usec now)
{
    struct sim_node *node = unit->state;
    struct trouble_log *log = &node->log;

    if (trouble_set(log, unit->conditions | (node->latching ? log->active : 0)))
        node->dm1_due = now;
    if (now < node->quiet_until) {
        unit_wake(unit, node->quiet_until);
        return false;
    }
    if (timer_fires(&node->dm1_due, SECONDS(1), now) && !node->no_dm1)
        sim_transport_send(&node->to_all, trouble_message(log, PGN_DM1, log->active));
    unit_wake(unit, node->dm1_due);
    sim_transport_step(&node->to_all, unit, now);
    sim_transport_step(&node->to_one, unit, now);
    return true;
}

/* A Request to all is never acknowledged. */
static void acknowledge(const struct unit *unit, const struct message *request, uint8_t control)
{
    struct can_frame frame = broadcast_new(PGN_ACKNOWLEDGMENT);

    if (request->destination == ADDRESS_GLOBAL)
        return;
    frame.data[0] = control;
    frame.data[4] = request->source;
    field_put(frame.data, 5, 0, 24, message_requests(request));
    unit_send(unit, frame);
}

static enum reaction clear_codes(struct sim_node *node, const struct unit *unit,
                                 const struct message *request)
{
    if (node->refuses_clearing) {
        acknowledge(unit, request, ACK_NEGATIVE);
        return REACTION_NOTED;
    }
    if (message_requests(request) == PGN_DM3) {
        trouble_forget_stored(&node->log);
    } else {
        trouble_set(&node->log, 0);
        node->dm1_due = 0;
    }
    acknowledge(unit, request, ACK_POSITIVE);
    return REACTION_ACTED;
}

/* Returns an empty message if the node has none of that PGN. */
static struct sim_message compose(const struct sim_node *node, uint32_t pgn)
{
    if (pgn == PGN_DM1 && !node->no_dm1)
        return trouble_message(&node->log, pgn, node->log.active);
    if (pgn == PGN_DM2)
        return trouble_message(&node->log, pgn, node->log.stored);
    if (pgn == PGN_SOFTWARE_ID)
        return sim_text_message(pgn, node->software);
    return sim_text_message(pgn, pgn == PGN_COMPONENT_ID && node->component ? node->component : "");
}

static enum reaction answer(struct sim_node *node, const struct unit *unit,
                            const struct message *request)
{
    uint32_t pgn = message_requests(request);
    struct sim_message outgoing = compose(node, pgn);

    if (pgn == PGN_DM3 || pgn == PGN_DM11)
        return clear_codes(node, unit, request);
    if (outgoing.size == 0) {
        acknowledge(unit, request, ACK_NEGATIVE);
    } else if (outgoing.size <= CAN_MAX_DLEN || request->destination == ADDRESS_GLOBAL ||
               request->source > ADDRESS_MAX) {
        sim_transport_send(&node->to_all, outgoing);
    } else {
        outgoing.destination = request->source;
        sim_transport_send(&node->to_one, outgoing);
    }
    return REACTION_NOTED;
}

enum reaction sim_node_hear(struct unit *unit, const struct message *message, usec now)
{
    struct sim_node *node = unit->state;

    if (message->pgn == PGN_ADDRESS_CLAIM) {
        contest_claim(node, unit, message, now);
        return REACTION_NOTED;
    }
    if (message->pgn != PGN_REQUEST || message->size < 3)
        return sim_transport_hear(&node->to_one, message, now) ? REACTION_NOTED : REACTION_NONE;
    if (message_requests(message) == PGN_ADDRESS_CLAIM)
        announce_claim(node, unit);
    else if (now >= node->quiet_until)
        return answer(node, unit, message);
    return REACTION_NONE;
}
