/* Checks a frame for cross-talk by asking the other devices' codecs whether they would act on it.
 * It also allows for an untargeted device that is on the bus but not in the configuration. */
#include "lib/node/guard.h"

#include "lib/base/text.h"
#include "lib/devices/catalog.h"

#include <stdio.h>

#define LISTEN_FIRST SECONDS(10)

_Static_assert(TYPE_COUNT <= 32, "node->untargeted_heard has a bit for each type");

static void widen(struct pgn_range *all, struct pgn_range more)
{
    if (more.count == 0)
        return;
    uint32_t end = (uint32_t)latest(all->first + all->count, more.first + more.count);

    all->first = all->count > 0 && all->first < more.first ? all->first : more.first;
    all->count = end - all->first;
}

struct pgn_range guard_pgns(void)
{
    struct pgn_range all = {0};

    for (size_t type = 0; type < TYPE_COUNT; type++) {
        widen(&all, codecs[type]->command_pgns);
        if (untargeted_at(type))
            widen(&all, untargeted_at(type)->status_pgns);
    }
    return all;
}

bool guard_notice(struct node *node, const struct message *message)
{
    bool commands = false;

    for (size_t type = 0; type < TYPE_COUNT; type++) {
        const struct untargeted *kind = untargeted_at(type);

        commands |= pgn_is_in(codecs[type]->command_pgns, message->pgn);
        if (kind && message->source == codecs[type]->default_address &&
            pgn_is_in(kind->status_pgns, message->pgn))
            node->untargeted_heard |= 1U << type;
    }
    return commands;
}

const struct device_config *guard_find(const struct config *config, const struct untargeted *kind)
{
    for (size_t i = 0; i < config->device_count; i++)
        if (config->devices[i].codec->untargeted == kind)
            return &config->devices[i];
    return NULL;
}

/* `text` names the devices that would act, and `hit` is the untargeted kind among them, or NULL. */
static void refuse_crosstalk(struct problem *problem, const char *text,
                             const struct untargeted *hit, const struct untargeted *targets)
{
    const struct untargeted *kind = hit ? hit : targets;
    char way_out[200];

    if (hit && hit == targets)
        snprintf(way_out, sizeof way_out, "two %ss take each other's commands at any address",
                 kind->noun);
    else
        snprintf(way_out, sizeof way_out, "%s", kind ? kind->way_out : "move one of the devices");
    problem_set(problem, ERROR_CROSSTALK, "%.360s%s; --force with --yes sends it all the same",
                text, way_out);
}

/* Whether a device other than `target` would act on the frame. If so, it sets `problem`, unless
 * that is NULL. */
static bool finds_crosstalk(const struct node *node, const struct device *target,
                            const struct can_frame *frame, struct problem *problem)
{
    char text[sizeof problem->message] = "";
    const struct untargeted *hit = NULL;
    struct effect effect;

    for (size_t i = 0; i < node->table->device_count; i++) {
        const struct device *other = &node->table->devices[i];

        if (other == target ||
            !codec_would_act(other->codec, other->config->address, frame, &effect))
            continue;
        text_append(text, sizeof text, "%s (%s at 0x%02X) would take this frame as \"%s\"; ",
                    other->config->name, other->codec->type, other->config->address, effect.text);
        hit = hit ? hit : other->codec->untargeted;
    }
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        const struct untargeted *kind = codecs[type]->untargeted;
        uint8_t address = codecs[type]->default_address;
        const struct device *configured = node->table->by_address[address];

        if (!(node->untargeted_heard >> type & 1U) ||
            (configured && configured->codec->untargeted == kind) ||
            !codec_would_act(codecs[type], address, frame, &effect))
            continue;
        text_append(text, sizeof text,
                    "%s %s that was heard at 0x%02X, and is not configured, "
                    "would take this frame as \"%s\"; ",
                    kind->article, kind->noun, address, effect.text);
        hit = kind;
    }
    if (*text && problem)
        refuse_crosstalk(problem, text, hit, target->codec->untargeted);
    return *text;
}

/* Refuses a frame that an untargeted device would act on, while it is too soon to say that the bus
 * has none. */
static bool is_sure(const struct node *node, const struct command *command, usec now,
                    struct problem *problem)
{
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        const struct untargeted *kind = untargeted_at(type);
        struct effect effect;

        if (!kind || node->untargeted_heard >> type & 1U || guard_find(node->config, kind))
            continue;
        /* Listening to a dead bus proves nothing: it may power up with the target. */
        bool listened =
            now - node->listening_since >= LISTEN_FIRST &&
            now - command->device->live.online_since >= silence_after(kind->status_period);

        if (!listened &&
            codec_would_act(codecs[type], codecs[type]->default_address, &command->frame, &effect))
            return refuse(problem, ERROR_BUSY,
                          "%s %s would act on this frame, and it takes 10 s of listening to "
                          "know that the bus has none; try again then",
                          kind->article, kind->noun);
    }
    return true;
}

bool guard_check(const struct node *node, struct plan *plan, bool forced, usec now,
                 struct problem *problem)
{
    for (size_t i = 0; i < plan->command_count; i++) {
        struct command *command = &plan->commands[i];

        frame_set_source(&command->frame, node->claim.address);
        if (finds_crosstalk(node, command->device, &command->frame,
                            forced ? &plan->overridden : problem) &&
            !forced)
            return false;
        if (!is_sure(node, command, now, problem))
            return false;
    }
    return true;
}

bool guard_send(struct node *node, const struct device *target, struct tx_frame item)
{
    return finds_crosstalk(node, target, &item.frame, NULL) || tx_queue_add(&node->tx_queue, item);
}

void guard_warnings_for(const struct config *config, const struct untargeted *kind,
                        const char *name, guard_warn *warn, void *context)
{
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *other = &config->devices[i];
        char text[512] = "";

        if (other->codec->untargeted != kind)
            kind->describe_pair(name, other, text, sizeof text);
        else if (strcmp(other->name, name) != 0)
            snprintf(text, sizeof text,
                     "cross-talk: %s and %s each take the other's commands; such "
                     "writes will be refused",
                     name, other->name);
        if (*text)
            warn(context, text);
    }
}

void guard_warnings(const struct config *config, guard_warn *warn, void *context)
{
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        const struct untargeted *kind = untargeted_at(type);
        const struct device_config *first = kind ? guard_find(config, kind) : NULL;

        if (first)
            guard_warnings_for(config, kind, first->name, warn, context);
    }
}
