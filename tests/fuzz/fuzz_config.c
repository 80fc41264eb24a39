/* The configuration reader, and a node built from whatever it accepts. */
#include "lib/base/text.h"
#include "lib/config/load.h"
#include "lib/node/guard.h"
#include "lib/node/node.h"
#include "lib/protocol/replies.h"
#include "lib/protocol/verdict.h"

#include <stdlib.h>

static void check_text(void *context, const char *text)
{
    if (!*text || !text_is_safe(text, strlen(text)))
        abort();
}

static void hear_each_signal(struct node *node, uint8_t fill, usec now)
{
    for (size_t i = 0; i < node->config->device_count; i++) {
        const struct device_config *device = &node->config->devices[i];

        for (size_t j = 0; j < device->signal_count; j++) {
            struct can_frame frame = frame_new(PRIORITY_DEFAULT, device->signals[j].pgn, 0);

            memset(frame.data, fill, sizeof frame.data);
            frame.data[0] = device->signals[j].index;
            frame_set_source(&frame, device->address);
            node_receive(node, &frame, now);
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct node node;
    static struct selection selection;
    struct problem problem;
    struct buffer out = {0};
    usec now = SECONDS(2);
    struct config *config = config_parse("fuzz.yaml", data, size, &problem);

    if (!config) {
        check_text(NULL, problem.message);
        return 0;
    }
    if (!node_init(&node, config, 1, (struct observer){0}))
        abort();
    guard_warnings(config, check_text, NULL);
    node.claim.state = CLAIM_HELD;
    for (int fill = 0; fill <= 0xFF; fill += 0x7D) {
        hear_each_signal(&node, (uint8_t)fill, now);
        node_tick(&node, now);
        reply_health(&out, &node.health, UINT64_MAX, 0, now);
        now += SECONDS(3);
    }
    select_values(&selection, node.table, &(struct request){.count = 1}, &problem);
    reply_values(&out, node.table, &selection, now);
    node_tick(&node, now + SECONDS(3600));
    reply_health(&out, &node.health, UINT64_MAX, 0, now + SECONDS(3600));
    reply_description(&out, node.table, &selection);
    buffer_free(&out);
    node_destroy(&node);
    config_free(config);
    return 0;
}
