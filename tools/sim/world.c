/* Steps the simulated devices in order of time, and lets each hear the others' frames. */
#include "tools/sim/world.h"

#include "lib/base/text.h"
#include "lib/devices/catalog.h"
#include "tools/sim/unit.h"

#include <assert.h>
#include <stdlib.h>

/* One step or one frame makes each unit send a few frames at most. */
#define PENDING_MAX (8 * (size_t)DEVICES_MAX)

#define CRANK_TIME SECONDS(4)
#define CRANK_SHARE 0.7

struct world {
    struct world_options options;
    struct unit units[DEVICES_MAX];
    size_t unit_count;
    struct sim_vehicle vehicle; /* there is none while it has no blocks */
    bool awake;                 /* the devices on its ignition have power */
    struct pending_frame {
        struct can_frame frame;
        const struct unit *sender;
    } pending[PENDING_MAX]; /* a ring */
    uint64_t queued;        /* the frames so far */
    uint64_t flushed;       /* those of them that have gone out */
    usec now;               /* of the step that is being made */
    usec cranks_until;
    double noise;
    uint32_t random;
    struct arena arena;
};

#define DECLARE_MODEL(codec, rules, name) extern const struct model name;
#define MODEL_OF(codec, rules, model) &(model),
EACH_TYPE(DECLARE_MODEL)

static const struct model *model_of(const struct codec *codec)
{
    static const struct model *const models[] = {EACH_TYPE(MODEL_OF)};
    size_t type = 0;

    while (codecs[type] != codec)
        type++;
    return models[type];
}

/* Returns false if memory runs out. */
static bool add_unit(struct world *world, const struct device_config *device, size_t place,
                     usec now)
{
    const struct model *model = model_of(device->codec);
    struct unit *unit = &world->units[world->unit_count++];

    *unit = (struct unit){
        .model = model,
        .world = world,
        .name = device->name,
        .type = device->codec->type,
        .state = arena_take(&world->arena, 1, model->state_size),
        .j1939_name = device->j1939_name,
        .due = now,
        .speed = world->options.speed,
        .place = (uint8_t)place,
        .home = device->address,
        .address = device->address,
        .powered = true,
    };
    if (unit->state && model->install)
        model->install(unit);
    return unit->state != NULL;
}

static bool populate(struct world *world, const struct config *config, struct world_options options,
                     usec now)
{
    world->options = options;
    world->options.speed = options.speed ? options.speed : 1;
    world->cranks_until = LONG_AGO;
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];

        if (device->codec->is_battery)
            options.vehicle = options.vehicle ? options.vehicle : device->battery.nominal;
        else if (!add_unit(world, device, i, now))
            return false;
    }
    if (options.vehicle)
        world_set_vehicle(world, options.vehicle, now);
    return true;
}

struct world *world_new(const struct config *config, struct world_options options, usec now,
                        struct problem *problem)
{
    struct world *world = calloc(1, sizeof *world);

    if (world && populate(world, config, options, now))
        return world;
    world_free(world);
    problem_set(problem, ERROR_BUSY, "out of memory");
    return NULL;
}

void world_free(struct world *world)
{
    if (world)
        arena_free(&world->arena);
    free(world);
}

void world_transmit(struct world *world, const struct unit *sender, struct can_frame frame)
{
    assert(world->queued - world->flushed < PENDING_MAX);
    world->pending[world->queued++ % PENDING_MAX] = (struct pending_frame){frame, sender};
}

bool world_uses_address(const struct world *world, uint8_t address)
{
    for (size_t i = 0; i < world->unit_count; i++)
        if (world->units[i].address == address || world->units[i].home == address)
            return true;
    return false;
}

double world_dip(const struct world *world, double volts)
{
    return world->now < world->cranks_until ? volts * CRANK_SHARE : volts;
}

double world_scatter(struct world *world, double reading, double usual)
{
    if (world->noise <= 0 || reading <= 0)
        return reading;
    /* This is a linear congruential generator, so that each run is the same. */
    world->random = world->random * 1664525U + 1013904223U;
    reading += usual * world->noise * (2.0 * world->random / UINT32_MAX - 1);
    return reading > 0 ? reading : 0;
}

static uint64_t deliver(struct world *world, const struct unit *sender,
                        const struct can_frame *frame, usec now)
{
    struct message message;
    uint64_t acted = 0;

    if (!message_from_frame(&message, frame))
        return 0;
    for (size_t i = 0; i < world->unit_count; i++) {
        struct unit *unit = &world->units[i];

        if (unit == sender || !unit->started || !unit->model->hear ||
            (message.destination != ADDRESS_GLOBAL && message.destination != unit->address))
            continue;
        enum reaction reaction = unit->model->hear(unit, &message, now);
        if (reaction != REACTION_NONE)
            unit->due = now;
        if (reaction == REACTION_ACTED)
            acted |= UINT64_C(1) << unit->place;
    }
    return acted;
}

static void flush(struct world *world, usec now)
{
    while (world->flushed != world->queued) {
        struct pending_frame next = world->pending[world->flushed++ % PENDING_MAX];

        world->options.emit(world->options.context, &next.frame, now);
        deliver(world, next.sender, &next.frame, now);
    }
}

bool unit_ticks(struct unit *unit, enum pace pace, usec now)
{
    static const usec periods[PACES] = {MILLISECONDS(50), SECONDS(1), SECONDS(3), SECONDS(5)};
    bool fires = timer_fires(&unit->ticks_at[pace], periods[pace], now);

    unit_wake(unit, unit->ticks_at[pace]);
    return fires;
}

static void step_unit(struct unit *unit, usec now)
{
    unit->world->now = now;
    unit->due = NEVER;
    if (unit->vehicle && unit->model->on_ignition && !unit->world->awake) {
        unit->started = false;
        return;
    }
    if (!unit->started) {
        unit->started = true;
        unit->address = unit->home;
        memset(unit->ticks_at, 0, sizeof unit->ticks_at);
        if (unit->model->power_up)
            unit->model->power_up(unit, now);
    }
    unit->model->step(unit, now);
    assert(unit->due > now);
    flush(unit->world, now);
}

usec world_deadline(const struct world *world)
{
    usec deadline = world->vehicle.blocks ? vehicle_deadline(&world->vehicle) : NEVER;

    for (size_t i = 0; i < world->unit_count; i++)
        deadline = earliest(deadline, world->units[i].due);
    return deadline;
}

static void follow_ignition(struct world *world)
{
    if (world->awake == vehicle_is_awake(&world->vehicle))
        return;
    world->awake = !world->awake;
    for (size_t i = 0; i < world->unit_count; i++)
        if (world->units[i].model->on_ignition && world->units[i].powered)
            world->units[i].due = world->vehicle.now;
}

void world_step(struct world *world, usec now)
{
    for (usec due; (due = world_deadline(world)) <= now && due != NEVER;) {
        if (world->vehicle.blocks && vehicle_deadline(&world->vehicle) == due) {
            vehicle_step(&world->vehicle, due);
            follow_ignition(world);
        }
        for (size_t i = 0; i < world->unit_count; i++)
            if (world->units[i].due == due)
                step_unit(&world->units[i], due);
    }
}

/* Returns the unit of this model that has the lowest address, or NULL. */
static struct unit *lowest_unit(struct world *world, const struct model *model)
{
    struct unit *lowest = NULL;

    for (struct unit *unit = world->units; unit < world->units + world->unit_count; unit++)
        if (unit->model == model && (!lowest || unit->home < lowest->home))
            lowest = unit;
    return lowest;
}

void world_set_vehicle(struct world *world, unsigned nominal, usec now)
{
    struct unit *engine = lowest_unit(world, &ecu_model);
    struct unit *charger = lowest_unit(world, &adel_model);

    world_step(world, now - 1);
    vehicle_begin(&world->vehicle, nominal, world->options.speed, engine && engine->powered, now);
    if (charger)
        world->vehicle.charger = (struct sim_source){0};
    for (struct unit *unit = world->units; unit < world->units + world->unit_count; unit++) {
        unit->leads = unit == engine || unit == charger;
        /* Any further charger is there for another battery. */
        unit->vehicle = unit->model != &adel_model || unit->leads ? &world->vehicle : NULL;
        unit->due = unit->powered ? now : NEVER;
    }
    world_vehicle_changed(world);
}

struct sim_vehicle *world_vehicle(struct world *world, usec now)
{
    if (!world->vehicle.blocks)
        return NULL;
    world_step(world, now - 1);
    vehicle_step(&world->vehicle, now);
    follow_ignition(world);
    return &world->vehicle;
}

void world_vehicle_changed(struct world *world)
{
    vehicle_settle(&world->vehicle);
    follow_ignition(world);
}

/* An engine does not run without its controller, and a charger that is off charges nothing. */
static void switch_leader(const struct unit *unit, usec now)
{
    struct sim_vehicle *vehicle = world_vehicle(unit->world, now);

    if (unit->model == &ecu_model)
        sim_engine_turn_key(&vehicle->engine, unit->powered, now);
    else
        vehicle->charger.limit = 0;
    world_vehicle_changed(unit->world);
}

uint64_t world_receive(struct world *world, const struct can_frame *frame, usec now)
{
    world_step(world, now);
    uint64_t acted = deliver(world, NULL, frame, now);
    flush(world, now);
    world_step(world, now);
    return acted;
}

static struct unit *find_unit(struct world *world, const char *name, struct problem *problem)
{
    struct nearest nearest = {.word = name};

    for (size_t i = 0; i < world->unit_count; i++) {
        if (strcmp(world->units[i].name, name) == 0)
            return &world->units[i];
        nearest_offer(&nearest, world->units[i].name);
    }
    problem_set(problem, ERROR_NOT_FOUND, "there is no device \"%s\"%s", name,
                nearest_hint(&nearest).text);
    return NULL;
}

bool world_set_fault(struct world *world, const char *device, const char *fault, bool present,
                     usec now, struct problem *problem)
{
    struct unit *unit = find_unit(world, device, problem);
    struct nearest nearest = {.word = fault};

    if (!unit)
        return false;
    for (unsigned i = 0; unit->model->conditions[i].name; i++) {
        if (strcmp(unit->model->conditions[i].name, fault) == 0) {
            world_step(world, now - 1);
            unit->conditions = (unit->conditions & ~(1U << i)) | (uint32_t)present << i;
            unit->due = unit->powered ? now : NEVER;
            return true;
        }
        nearest_offer(&nearest, unit->model->conditions[i].name);
    }
    return refuse(problem, ERROR_NOT_FOUND, "%s has no fault \"%s\"%s", device, fault,
                  nearest_hint(&nearest).text);
}

bool world_set_power(struct world *world, const char *device, bool on, usec now,
                     struct problem *problem)
{
    struct unit *unit = find_unit(world, device, problem);

    if (!unit)
        return false;
    world_step(world, now - 1);
    unit->powered = on;
    unit->started = unit->started && on;
    unit->due = on ? now : NEVER;
    if (unit->leads)
        switch_leader(unit, now);
    return true;
}

void world_set_noise(struct world *world, double share, usec now)
{
    world_step(world, now - 1);
    world->noise = share;
}

void world_crank(struct world *world, usec now)
{
    struct sim_vehicle *vehicle = world_vehicle(world, now);

    world_step(world, now - 1);
    if (vehicle && !sim_engine_runs(&vehicle->engine)) {
        sim_engine_start(&vehicle->engine, now);
        world_vehicle_changed(world);
    } else {
        world->cranks_until = now + CRANK_TIME;
    }
}

void world_list(const struct world *world, struct buffer *out)
{
    for (size_t i = 0; i < world->unit_count; i++) {
        const struct unit *unit = &world->units[i];
        const struct condition *conditions = unit->model->conditions;

        buffer_printf(out, "%s: %s at 0x%02X, %s\n", unit->name, unit->type, unit->address,
                      unit->powered ? "on" : "off");
        for (unsigned j = 0; conditions[j].name; j++)
            buffer_printf(out, "  %c %-22s %s\n", unit_has(unit, j) ? '*' : ' ', conditions[j].name,
                          conditions[j].help);
    }
    if (world->vehicle.blocks)
        vehicle_describe(&world->vehicle, out);
}
