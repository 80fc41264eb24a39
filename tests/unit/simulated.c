/* Passes frames and time between a harness and the simulator's devices. */
#include "tests/unit/simulated.h"

#include "lib/base/array.h"
#include "tools/sim/console.h"

#include <stdio.h>
#include <stdlib.h>

static void push(struct frame_queue *queue, const struct can_frame *frame)
{
    assert_true(queue->count < ARRAY_LENGTH(queue->frames));
    queue->frames[queue->count++] = *frame;
}

static void from_world(void *context, const struct can_frame *frame, usec when)
{
    struct simulated *simulated = context;

    (void)when;
    push(&simulated->to_node, frame);
}

static void from_node(void *context, const struct can_frame *frame)
{
    struct simulated *simulated = context;
    uint32_t pgn = frame->can_id >> 8 & PGN_MAX;

    if (pgn == 65490 || pgn == 65491)
        buffer_printf(&simulated->commands, "%s%s", simulated->commands.length ? " " : "",
                      frame_text(frame).text);
    if (simulated->spy)
        simulated->spy(simulated->spy_context, frame);
    push(&simulated->to_world, frame);
}

static void exchange(struct simulated *simulated)
{
    struct frame_queue *to_world = &simulated->to_world;
    struct frame_queue *to_node = &simulated->to_node;
    usec now = simulated->harness->now;

    world_step(simulated->world, now);
    while (to_world->count > 0 || to_node->count > 0) {
        for (size_t i = 0; i < to_world->count; i++)
            simulated->acted |= world_receive(simulated->world, &to_world->frames[i], now);
        to_world->count = 0;
        for (size_t i = 0; i < to_node->count; i++) {
            if (simulated->spy)
                simulated->spy(simulated->spy_context, &to_node->frames[i]);
            harness_receive(simulated->harness, &to_node->frames[i]);
        }
        to_node->count = 0;
    }
}

void simulated_wait(struct simulated *simulated, usec duration)
{
    struct harness *harness = simulated->harness;
    usec end = harness->now + duration;

    exchange(simulated);
    while (harness->now < end) {
        usec next = earliest(world_deadline(simulated->world), node_deadline(&harness->node));

        harness_wait(harness, earliest(next, end) - harness->now);
        exchange(simulated);
    }
    harness_events(harness);
}

void simulated_do(struct simulated *simulated, const char *commands)
{
    for (const char *end; (end = strchr(commands, ';')); commands = end + 1) {
        char line[CONSOLE_LINE_MAX];
        struct problem problem;

        snprintf(line, sizeof line, "%.*s", (int)(end - commands), commands);
        if (!console_run(simulated->world, line, simulated->harness->now, &simulated->reply,
                         &problem))
            fail_msg("%s", problem.message);
    }
    simulated_wait(simulated, SECONDS(6));
}

struct simulated *simulated_start(const char *yaml, const char *commands)
{
    struct simulated *simulated = calloc(1, sizeof *simulated);
    struct world_options options = {.emit = from_world, .context = simulated};
    struct problem problem;

    if (!simulated)
        abort();
    simulated->harness = harness_new(yaml);
    simulated->harness->tap = from_node;
    simulated->harness->tap_context = simulated;
    simulated->world =
        world_new(simulated->harness->config, options, simulated->harness->now, &problem);
    assert_non_null(simulated->world);
    node_link(&simulated->harness->node, true, simulated->harness->now);
    harness_wait(simulated->harness, 0);
    simulated_do(simulated, commands);
    simulated_wait(simulated, SECONDS(5));
    return simulated;
}

void simulated_free(struct simulated *simulated)
{
    world_free(simulated->world);
    harness_free(simulated->harness);
    buffer_free(&simulated->commands);
    buffer_free(&simulated->reply);
    free(simulated);
}

const char *simulated_write(struct simulated *simulated, const char *format, ...)
{
    struct harness *harness = simulated->harness;
    usec limit = harness->now + SECONDS(120);
    char request[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(request, sizeof request, format, arguments);
    va_end(arguments);
    simulated->commands.length = 0;
    simulated->reply.length = 0;
    harness_sent(harness);
    buffer_add_text(&simulated->reply, harness_write(harness, request));
    while (simulated->reply.length == 0) {
        assert_true(harness->now < limit);
        simulated_wait(simulated, MILLISECONDS(250));
        buffer_add_text(&simulated->reply, harness_replies(harness));
    }
    exchange(simulated);
    return buffer_text(&simulated->reply);
}
