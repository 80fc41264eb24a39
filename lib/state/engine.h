/* Follows the engine of a battery by its speed, and notes its starts. */
#pragma once

#include "lib/state/device.h"

#define PGN_ENGINE_SPEED 61444
#define RPM(count) ((count)*8U)
#define ENGINE_RUNS_FROM RPM(400)

/* Reads the speed, in eighths of an rpm, from a message that has one. */
static inline uint32_t engine_speed_in(const struct message *message)
{
    return field_get(message->data, 3, 0, 16);
}

static inline bool engine_speed_is_in(const struct message *message)
{
    return message->pgn == PGN_ENGINE_SPEED && message->size >= 5 &&
           engine_speed_in(message) <= 0xFAFF;
}

/* Whether the battery would take this message of its engine. It takes each change between still,
 * turning and running, nearly all while cranking, and otherwise two a second. The rest have no
 * effect at all, so a history can leave them out. */
bool engine_wants(const struct battery *battery, const struct message *message, usec now);
void engine_take(struct device *device, const struct message *message, usec now);

/* An engine that is silent is off. Returns when to call this again. */
usec engine_expire(struct device *device, usec now);

/* The box was off or suspended, so nothing is known of how a cranking ended. */
void engine_interrupt(struct battery *battery);
