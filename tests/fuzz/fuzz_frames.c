/* Frames and transport, mixed with time, writes, reloads and faults of the link. The harness itself
 * fails if the node would spin. */
#include "lib/base/array.h"
#include "lib/base/text.h"
#include "lib/protocol/verdict.h"
#include "tests/unit/harness.h"

#include <stdlib.h>

#define DEVICES                                                                                    \
    "devices: {c: {type: adel, address: 0x80}, v: {type: vanner80},"                               \
    " s: {type: vanner-sensor, address: 16}, a: {type: axiomatic, feeds: [{source: "               \
    "c.battery.voltage,"                                                                           \
    " pgn: 0xFF80, byte: 0, bits: 8, resolution: 0.1}]}, e: {type: j1939, address: 0,"             \
    " signals: {far: {pgn: 0xFF00, byte: 20, bit: 7, bits: 32, resolution: 0.001}}}"

static const char *const configs[] = {
    DEVICES "}",
    DEVICES ", b: {type: axiomatic, address: 0x1B}, w: {type: vanner70, address: 0x1F}}",
    "bus: {address: 216}\ndevices: {a: {type: axiomatic}, e: {type: j1939, address: 0x1B}}",
    "devices: {c: {type: adel, address: 0x80, sleeps: true, alarms: {low_voltage: {for: 0},"
    " low: {signal: battery.voltage, below: 12, clear: 13}, long: {signal: alarm.low, is: on, for: "
    "2}}},"
    " v: {type: vanner80, sleeps: true, awake_with: c, alarms: {imbalance: {level: ignore}},"
    " faults: [{spn: 168, fmi: 1, level: ignore}, {spn: 168, fmi: 0, level: warning}]}}",
};
static const char *const writes[] = {
    "set c.config.max_bulk_time=9 v.config.cells=6",
    "set c.config.bulk_voltage=2.3",
    "set v.control.remote_onoff=on v.control.enabled=off --yes",
    "run c factory-reset --yes",
    "run c clear-history all --yes --force",
    "run a clear-faults --yes",
    "run v factory-reset 1 --yes",
};
static const uint8_t sources[] = {0x80, 0x1E, 0x1A, 0x1B, 0, 16, 0x1F, 0xFB, 216, 0xFE, 0xFF};
static const uint32_t groups[] = {0xEAFB, 0xEAFF, 0xEBFB, 0xECFB, 0xEBFF, 0xECFF,
                                  0xEB80, 0xEC80, 0xEC00, 0xEB00, 0xEEFF, 0xE8FF,
                                  0xE8FB, 0xFECA, 0xFECB, 0xFEDA, 0xFEEB, 0xFD15};

/* Whatever happens, no fault is cleared at a node that is not known to be an Axiomatic. */
static void inspect(void *context, const struct can_frame *frame)
{
    const struct harness *harness = context;
    struct message message;

    if (!message_from_frame(&message, frame))
        abort();
    const struct device *device = harness->node.table->by_address[message.destination];
    if (message_requests(&message) == PGN_DM11 && harness->stuck_count == 0 &&
        !(device && device->live.name.state == NAME_CLAIMED))
        abort();
}

static void check_lines(const char *text)
{
    for (size_t length; *text; text += length + 1) {
        length = strcspn(text, "\n");
        if (!text_is_safe(text, length))
            abort();
    }
}

static void hear(struct harness *harness, const uint8_t record[11])
{
    uint32_t group = record[1] < 128   ? groups[record[1] % ARRAY_LENGTH(groups)]
                     : record[1] < 240 ? 0xFF00U + (record[1] & 63U)
                                       : 0xFFD0U + (record[1] & 15U);
    struct can_frame frame = {.can_id = CAN_EFF_FLAG | group << 8 |
                                        sources[record[2] % ARRAY_LENGTH(sources)],
                              .can_dlc = record[0] < 16 ? record[0] : 8};

    memcpy(frame.data, record + 3, sizeof frame.data);
    harness_receive(harness, &frame);
}

static void act(struct harness *harness, const uint8_t record[11])
{
    if (record[0] < 200)
        hear(harness, record);
    else if (record[0] < 230)
        harness_wait(harness, MILLISECONDS(record[1] * record[1]));
    else if (record[0] < 245)
        check_lines(harness_write(harness, writes[record[1] % ARRAY_LENGTH(writes)]));
    else if (record[0] < 250)
        harness_set_wire(harness, (enum wire)(record[1] % 3));
    else if (record[0] < 252)
        node_link(&harness->node, record[1] & 1, harness->now);
    else if (record[0] < 254)
        node_frames_lost(&harness->node, harness->now);
    else
        harness_reload(harness, configs[record[1] % ARRAY_LENGTH(configs)]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct harness *harness = harness_start(configs[0]);

    harness->tap = inspect;
    harness->tap_context = harness;
    for (size_t at = 0; at + 11 <= size; at += 11) {
        act(harness, data + at);
        if (harness->verdicts > 0)
            reply_health(&harness->replies, &harness->node.health, UINT64_MAX, 0, harness->now);
        harness->verdicts = 0;
    }
    check_lines(harness_events(harness));
    check_lines(harness_replies(harness));
    harness_free(harness);
    return 0;
}
