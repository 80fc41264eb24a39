/* The memory, and with it the reader of a checkpoint. The input is the JSON; it is sealed here. */
#include "lib/base/sealed.h"
#include "lib/protocol/replies.h"
#include "lib/protocol/verdict.h"
#include "tests/unit/harness.h"

#include <stdlib.h>

static const char yaml[] =
    "devices: {engine: {type: j1939-power, address: 0, sleeps: true}, aux: {type: axiomatic}, "
    "equalizer: {type: vanner80, sleeps: true, awake_with: engine, alarms: {flat: {signal: "
    "battery_24v.voltage, below: 23.6, for: 120, level: critical}, under_voltage: {for: 15}}}, "
    "starter: {type: battery, nominal: 24, voltage: equalizer.battery_24v.voltage, current: "
    "equalizer.battery_24v.current, engine: engine, charger: aux}}";

/* Whatever was taken must be fit to show, to judge and to save again. */
static void go_on(struct harness *harness)
{
    node_link(&harness->node, true, harness->now);
    reply_health(&harness->replies, &harness->node.health, UINT64_MAX, harness_wall(harness),
                 harness->now);
    render_devices(&harness->replies, harness->node.table, harness->now);
    harness_keep_hearing(harness, "18FFD61E#98083011007D007D 18FECA00#00FF00000000FFFF", 3);
    harness_keep_hearing(harness, "18FFD61E#98083011007D007D 0CF00400#FFFFFF0019FFFFFF", 2);
    harness_stop(harness);
    harness_boot(harness, NULL, SECONDS(20), harness_wall(harness));
    harness_free(harness);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct harness *harness = harness_new(yaml);
    struct buffer text = {0};
    struct arena arena = {0};
    struct problem problem;

    buffer_add_text(&text, "canbatt-memory 1\n");
    buffer_add(&text, data, size);
    sealed_finish(&text);
    memory_restore(&harness->node.health, &harness->anchor, text.data, text.length,
                   harness_wall(harness), harness->now, &problem);
    go_on(harness);
    buffer_free(&text);

    const struct tree *stored = tree_parse_json(&arena, "it", data, size, &problem);
    if (stored) {
        harness = harness_new(yaml);
        if (!checkpoint_read(stored, &harness->node.health, CHECKPOINT_WHOLE))
            abort();
        health_update(&harness->node.health, harness->now);
        reply_health(&harness->replies, &harness->node.health, UINT64_MAX, 0, harness->now);
        harness_free(harness);
    }
    arena_free(&arena);
    return 0;
}
