/* Parses a typed command and applies it to the world. */
#include "tools/sim/console.h"

#include "lib/base/array.h"
#include "lib/base/text.h"

#include <stdlib.h>

#define WORDS_MAX 4
#define CHOICES_MAX 3

enum verb { FAULT, CLEAR, OFF, ON, NOISE, CRANK, LIST, HELP, VEHICLE, VEHICLE_VERBS };
/* These need a vehicle. */
enum vehicle_verb { KEY = VEHICLE_VERBS, START, ALTERNATOR, LIGHTS, DRAIN, SHORE, CHARGE };

static const struct console_command {
    const char *name;
    const char *usage;
    size_t arguments;
    const char *choices[CHOICES_MAX]; /* if its argument is one of a few words */
    double most;                      /* if that is a number from 0 to this */
    const char *refusal;              /* of a wrong value, if the usage does not say enough */
} commands[] = {
    [FAULT] = {"fault", "fault DEVICE NAME", .arguments = 2},
    [CLEAR] = {"clear", "clear DEVICE NAME", .arguments = 2},
    [OFF] = {"off", "off DEVICE", .arguments = 1},
    [ON] = {"on", "on DEVICE", .arguments = 1},
    [NOISE] = {"noise", "noise PERCENT", .arguments = 1, .most = 10,
               .refusal = "noise takes a number from 0 to 10, such as 0.5"},
    [CRANK] = {"crank", "crank", .arguments = 0},
    [LIST] = {"list", "list", .arguments = 0},
    [HELP] = {"help", "help", .arguments = 0},
    [VEHICLE] = {"vehicle", "vehicle 12|24", .arguments = 1, .choices = {"12", "24"}},
    [KEY] = {"key", "key on|off", .arguments = 1, .choices = {"off", "on"}},
    [START] = {"start", "start", .arguments = 0},
    [ALTERNATOR] = {"alternator", "alternator healthy|failed|overcharging", .arguments = 1,
                    .choices = {[ALTERNATOR_HEALTHY] = "healthy",
                                [ALTERNATOR_FAILED] = "failed",
                                [ALTERNATOR_OVERCHARGING] = "overcharging"}},
    [LIGHTS] = {"lights", "lights on|off", .arguments = 1, .choices = {"off", "on"}},
    [DRAIN] = {"drain", "drain AMPERES, from 0 to 200", .arguments = 1, .most = 200},
    [SHORE] = {"shore", "shore in|out", .arguments = 1, .choices = {"out", "in"}},
    [CHARGE] = {"charge", "charge PERCENT, from 0 to 100", .arguments = 1, .most = 100},
};

/* Returns the number or the index of the choice, 0 if it takes neither, or -1 for a wrong one. */
static double value_of(const struct console_command *command, const char *word)
{
    char *end = NULL;
    double number = strtod(word, &end);

    if (command->most > 0)
        return !*end && number >= 0 && number <= command->most ? number : -1;
    for (unsigned i = 0; i < CHOICES_MAX && command->choices[i]; i++)
        if (strcmp(command->choices[i], word) == 0)
            return i;
    return command->choices[0] ? -1 : 0;
}

static bool work_vehicle(struct world *world, size_t verb, double value, usec now,
                         struct problem *problem)
{
    struct sim_vehicle *vehicle = world_vehicle(world, now);

    if (!vehicle)
        return refuse(problem, ERROR_BAD_REQUEST,
                      "%s needs a vehicle: give \"vehicle 12\" or \"vehicle 24\" first",
                      commands[verb].name);
    if (verb == KEY)
        sim_engine_turn_key(&vehicle->engine, value > 0, now);
    else if (verb == START)
        sim_engine_start(&vehicle->engine, now);
    else if (verb == ALTERNATOR)
        vehicle->alternator = (enum sim_alternator)value;
    else if (verb == LIGHTS)
        vehicle->lights = value > 0;
    else if (verb == DRAIN)
        vehicle->drain = value;
    else if (verb == SHORE)
        vehicle->plugged_in = value > 0;
    else
        vehicle->block = (struct accumulator){.charge = value / 100};
    world_vehicle_changed(world);
    return true;
}

static bool carry_out(struct world *world, size_t verb, const char *const *words, size_t count,
                      usec now, struct buffer *out, struct problem *problem)
{
    const struct console_command *command = &commands[verb];
    double value = value_of(command, words[1]);

    if (count - 1 != command->arguments || (value < 0 && !command->refusal))
        return refuse(problem, ERROR_BAD_REQUEST, "usage: %s", command->usage);
    if (value < 0)
        return refuse(problem, ERROR_BAD_REQUEST, "%s", command->refusal);
    if (verb >= VEHICLE_VERBS)
        return work_vehicle(world, verb, value, now, problem);
    if (verb == FAULT || verb == CLEAR)
        return world_set_fault(world, words[1], words[2], verb == FAULT, now, problem);
    if (verb == OFF || verb == ON)
        return world_set_power(world, words[1], verb == ON, now, problem);
    if (verb == NOISE)
        world_set_noise(world, value / 100, now);
    else if (verb == VEHICLE)
        world_set_vehicle(world, value > 0 ? 24 : 12, now);
    else if (verb == CRANK)
        world_crank(world, now);
    else if (verb == LIST)
        world_list(world, out);
    else
        buffer_add_text(out, CONSOLE_HELP);
    return true;
}

bool console_run(struct world *world, const char *line, usec now, struct buffer *out,
                 struct problem *problem)
{
    char copy[CONSOLE_LINE_MAX + 1] = "";
    const char *words[WORDS_MAX] = {"", "", "", ""};
    char *rest = NULL;
    size_t count = 0;

    if (strlen(line) > CONSOLE_LINE_MAX)
        return refuse(problem, ERROR_BAD_REQUEST, "a command has at most %d characters",
                      CONSOLE_LINE_MAX);
    text_append(copy, sizeof copy, "%s", line);
    for (char *word; count < WORDS_MAX && (word = strtok_r(count ? NULL : copy, " \t\r", &rest));)
        words[count++] = word;
    if (count == 0)
        return true;
    struct nearest nearest = {.word = words[0]};
    for (size_t verb = 0; verb < ARRAY_LENGTH(commands); verb++) {
        if (strcmp(commands[verb].name, words[0]) == 0)
            return carry_out(world, verb, words, count, now, out, problem);
        nearest_offer(&nearest, commands[verb].name);
    }
    return refuse(problem, ERROR_BAD_REQUEST, "\"%s\" is not a command%s", words[0],
                  nearest.best ? nearest_hint(&nearest).text : "; try \"help\"");
}
