/* A unit is one simulated device, and its model says how its type behaves. The models are written
 * from the manuals and use nothing of lib/devices, so that each checks the other. */
#pragma once

#include "lib/j1939/message.h"
#include "tools/sim/vehicle.h"

/* A condition is a fault, or a way in which a unit may be set up. It is switched by name. */
struct condition {
    const char *name; /* NULL ends a list of at most 32 */
    const char *help;
};

enum reaction {
    REACTION_NONE,
    REACTION_NOTED, /* the unit may have something to send, so its step is due at once */
    REACTION_ACTED, /* it has also taken the message as a command */
};

enum pace { EVERY_50_MS, EVERY_SECOND, EVERY_3_SECONDS, EVERY_5_SECONDS, PACES };

struct unit {
    const struct model *model;
    struct world *world;
    struct sim_vehicle *vehicle; /* whose battery it measures, or NULL if it has its own */
    const char *name;
    const char *type;    /* as configured; one model may play several */
    void *state;         /* the model's own, zeroed at first */
    uint64_t j1939_name; /* from the configuration, or 0 */
    usec due;            /* of its next step */
    usec ticks_at[PACES];
    uint32_t conditions; /* bit N is model->conditions[N] */
    unsigned speed;
    uint8_t place; /* among the devices of the configuration */
    uint8_t home;  /* the configured address */
    uint8_t address;
    bool leads; /* it is the vehicle's engine controller, or its charger */
    bool powered;
    bool started;     /* power_up has run since the power came on */
    bool browned_out; /* its supply is too low for it to send */
};

struct model {
    const struct condition *conditions;
    size_t state_size;
    bool on_ignition; /* of a vehicle */
    /* Sets what outlives a power cut. Each hook but `step` may be NULL. */
    void (*install)(struct unit *unit);
    void (*power_up)(struct unit *unit, usec now);
    /* Does what is due. It is called again when unit_wake or unit_ticks have asked for that, and
     * after a reaction or a change of conditions. */
    void (*step)(struct unit *unit, usec now);
    /* Takes a message from another node. */
    enum reaction (*hear)(struct unit *unit, const struct message *message, usec now);
};

/* Puts a frame on the bus as it is. Every unit hears it but `sender`, which may be NULL. */
void world_transmit(struct world *world, const struct unit *sender, struct can_frame frame);

/* Returns whether a unit has this address or is configured for it. */
bool world_uses_address(const struct world *world, uint8_t address);

/* Returns what is left of a voltage, which is less while the engine is being started. */
double world_dip(const struct world *world, double volts);

/* Adds noise, in proportion to `usual`, to a reading that is not negative. 0 stays 0. */
double world_scatter(struct world *world, double reading, double usual);

static inline double unit_volts(const struct unit *unit, double volts)
{
    return world_scatter(unit->world, world_dip(unit->world, volts), volts);
}

/* Noise of 1 % is 2 degrees. `degrees` has the offset of its field added, so it is not negative. */
static inline double unit_degrees(const struct unit *unit, double degrees)
{
    return world_scatter(unit->world, degrees, 200);
}

static inline void unit_send(const struct unit *unit, struct can_frame frame)
{
    frame_set_source(&frame, unit->address);
    if (!unit->browned_out)
        world_transmit(unit->world, unit, frame);
}

static inline bool unit_has(const struct unit *unit, unsigned condition)
{
    return unit->conditions >> condition & 1U;
}

static inline struct can_frame broadcast_new(uint32_t pgn)
{
    return frame_new(PRIORITY_DEFAULT, pgn, ADDRESS_GLOBAL);
}

/* Writes a measurement that is not negative, as the nearest step, into two bytes. */
static inline void put_word(struct can_frame *frame, unsigned byte, double steps)
{
    field_put(frame->data, byte, 0, 16, (uint32_t)(2 * steps + 1) / 2);
}

/* Returns true once in each period, and moves *due on. */
static inline bool timer_fires(usec *due, usec period, usec now)
{
    if (now < *due)
        return false;
    *due = now + period;
    return true;
}

/* Asks for another step, at the latest at `when`. */
static inline void unit_wake(struct unit *unit, usec when)
{
    unit->due = earliest(unit->due, when);
}

/* Returns true at that pace, first after the power comes on, and asks for the step of the next
 * time. */
bool unit_ticks(struct unit *unit, enum pace pace, usec now);
