/* Whatever asks for a frame, none goes to the adapter 2.5 s or more into the silence of a vehicle
 * whose devices all sleep. While the vehicle is awake, each kind of frame is sent.
 * PARKED_HISTORIES=N runs more histories, PARKED_SEED=N prints one, and PARKED_TALLY=1 counts. */
#include "lib/base/array.h"
#include "tests/unit/harness.h"
#include "tests/unit/write_model.h"

#include <stdio.h>
#include <stdlib.h>

#define HISTORIES 40
#define SPELLS 16
#define STEP_MS 10
#define OFTEN 10
#define PICK(run, array) ((array)[random_below(&(run)->random, ARRAY_LENGTH(array))])

#define DEVICES                                                                                    \
    "devices: {c: {type: adel, address: 0xBF, sleeps: true}, v: {type: vanner80, sleeps: true}, "  \
    "e: {type: j1939-power, address: 0, sleeps: true}, a: {type: axiomatic, sleeps: true, feeds: " \
    "[{source: v.battery.temperature, pgn: 0xFF80, byte: 0, bits: 8, offset: -40, period: 0.1}]}"
static const char *const configs[] = {
    DEVICES "}",
    DEVICES ", s: {type: vanner-sensor, address: 16, optional: true}}",
    "bus: {address: 251}\n" DEVICES "}",
};

/* Their frames' PGNs, under these masks. */
static const struct {
    const char *name;
    unsigned pgn, mask;
} kinds[] = {
    {"claims", 0xEE00, 0xFF00},          {"Requests", 0xEA00, 0xFF00},
    {"Acknowledgments", 0xE800, 0xFF00}, {"transport replies", 0xEC00, 0xFF00},
    {"commands", 0xFFD2, 0xFFFE},        {"requests for a map", 0xFFD4, 0xFFFF},
    {"feeds", 0xFF80, 0xFFFF},
};

struct tally {
    unsigned sent[ARRAY_LENGTH(kinds)];
};

struct run {
    unsigned seed;
    uint64_t random;
    bool verbose;
    struct harness *harness;
    struct mock_device devices[3];
    int64_t now;
    usec heard;   /* when another node last spoke */
    bool awake;   /* the vehicle */
    bool stopped; /* the daemon: it reads the frames later, each with its own time */
    size_t held;  /* the next frames to leave were handed to the adapter earlier */
    struct tally *tally;
};

static unsigned below(struct run *run, size_t limit)
{
    return random_below(&run->random, limit);
}

static void tap(void *context, const struct can_frame *frame)
{
    struct run *run = context;
    usec silence = run->harness->now - run->heard;

    if (run->verbose)
        printf("%10.2f we    %s\n", (double)run->harness->now / 1e6, frame_text(frame).text);
    if (run->held > 0)
        run->held--;
    else if (silence >= MILLISECONDS(2500))
        fail_msg("seed %u: %s goes out %g s into the silence", run->seed, frame_text(frame).text,
                 (double)silence / 1e6);
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++)
        run->tally->sent[i] += (frame->can_id >> 8 & kinds[i].mask) == kinds[i].pgn;
    for (size_t i = 0; i < ARRAY_LENGTH(run->devices) && run->awake; i++)
        mock_hear(&run->devices[i], frame, run->now);
}

static void hear(struct run *run, struct can_frame frame)
{
    if (run->verbose)
        printf("%10.2f other %s\n", (double)run->harness->now / 1e6, frame_text(&frame).text);
    run->heard = run->harness->now;
    if (run->stopped)
        node_receive(&run->harness->node, &frame, run->harness->now);
    else
        harness_receive(run->harness, &frame);
}

/* Each of these wants an answer. */
static void other_node_speaks(struct run *run)
{
    static const char *const frames[] = {"18EAFFF9#00EE00",           "18EAFBF9#EBFE00",
                                         "1CECFBF9#100A0002FFCAFE00", "1CECFB1A#100A0002FFCAFE00",
                                         "18EEFFFB#FFFFFFFFFFFFFFFF", "18FEF1FB#FFFFFFFFFFFFFFFF"};

    hear(run, harness_frame(PICK(run, frames)));
}

static void set_wire(struct run *run, enum wire wire)
{
    run->held = wire == WIRE_GOOD ? run->harness->stuck_count : 0;
    harness_set_wire(run->harness, wire);
}

static void disturb(struct run *run)
{
    static const char *const writes[] = {
        "set v.battery_12v.soc=70", "set v.config.cells=6", "set c.config.max_bulk_time=9",
        "run c clear-history all --yes", "run a clear-faults --yes"};
    static const enum wire wires[] = {WIRE_GOOD, WIRE_GOOD, WIRE_FULL, WIRE_UNACKNOWLEDGED};
    struct harness *harness = run->harness;
    unsigned which = below(run, 12);

    if (which < 4) {
        harness_write(harness, PICK(run, writes));
    } else if (which < 6) {
        polls_ask_stored(&harness->node, table_device(harness->node.table, which % 2 ? "a" : "e"),
                         true);
    } else if (which < 9) {
        set_wire(run, PICK(run, wires));
    } else if (which == 9) {
        harness_reload(harness, PICK(run, configs));
    } else if (which == 10) {
        node_frames_lost(&harness->node, harness->now);
    } else {
        node_link(&harness->node, false, harness->now);
        node_link(&harness->node, true, harness->now);
    }
}

static void step(struct run *run)
{
    if (run->stopped)
        run->harness->now += MILLISECONDS(STEP_MS);
    else
        harness_wait(run->harness, MILLISECONDS(STEP_MS));
    run->now += STEP_MS;
    for (size_t i = 0; i < ARRAY_LENGTH(run->devices) && run->awake; i++) {
        struct mock_device *device = &run->devices[i];

        mock_step(device, run->now);
        for (size_t j = 0; j < device->outbox.count; j++)
            hear(run, device->outbox.frames[j]);
        device->outbox.count = device->taken.count = 0;
    }
    if (run->awake && run->now % 1000 == 0)
        hear(run, harness_frame("18FEF700#FFFFFFFF1801FFFF"));
}

static void stay_awake(struct run *run)
{
    run->awake = true;
    for (unsigned steps = 1 + below(run, 1200); steps > 0; steps--) {
        /* Much happens in the last moments, so that it is under way when the silence begins. */
        unsigned rarity = steps < 20 ? 10 : 300;

        step(run);
        if (below(run, rarity) == 0)
            other_node_speaks(run);
        if (!run->stopped && below(run, rarity) == 0)
            disturb(run);
        run->stopped |= below(run, 8 * rarity) == 0;
    }
    run->awake = false;
}

static void stay_silent(struct run *run)
{
    struct harness *harness = run->harness;

    if (run->stopped) {
        usec gap = MILLISECONDS(below(run, 6000));

        harness->now += gap;
        harness->node.slept = below(run, 2) ? gap : 0;
        node_resume(&harness->node, harness->now);
        run->stopped = false;
    }
    for (unsigned i = below(run, 8); i > 0; i--) {
        harness_wait(harness, MILLISECONDS(below(run, below(run, 2) ? 2000 : 60000)));
        disturb(run);
    }
    set_wire(run, WIRE_GOOD);
    harness_sent(harness);
}

/* After all that, one quiet night ends every write and every timer of ours, and we still work. */
static void check_recovery(struct run *run)
{
    struct harness *harness = run->harness;

    harness_wait(harness, SECONDS(600));
    assert_null(harness->node.writes);
    assert_true(node_action_deadline(&harness->node) == NEVER);
    run->awake = true;
    for (int i = 0; i < 1000; i++)
        step(run);
    if (!strstr(harness_sent(harness), "18FF80FB#3C"))
        fail_msg("seed %u: the feed has not resumed after 10 s", run->seed);
}

static void run_history(unsigned seed, bool verbose, struct tally *tally)
{
    static const enum mock_type types[] = {MOCK_ADEL, MOCK_VANNER80, MOCK_AXIOMATIC};
    struct run run = {
        .seed = seed, .random = seed, .verbose = verbose, .heard = LONG_AGO, .tally = tally};

    for (size_t i = 0; i < ARRAY_LENGTH(types); i++)
        mock_start(&run.devices[i], types[i], 251);
    run.harness = harness_new(PICK(&run, configs));
    run.harness->node.observer.kinds = 0;
    run.harness->tap = tap;
    run.harness->tap_context = &run;
    node_link(&run.harness->node, true, run.harness->now);
    for (int i = 0; i < SPELLS; i++) {
        stay_silent(&run);
        stay_awake(&run);
    }
    stay_silent(&run);
    check_recovery(&run);
    harness_free(run.harness);
}

static void no_frame_goes_out_on_a_parked_bus(void **state)
{
    struct seeds seeds = property_seeds("PARKED", HISTORIES);
    struct tally tally = {0};

    for (unsigned i = 0; i < seeds.count; i++)
        run_history(seeds.first + i, seeds.alone, &tally);
    if (seeds.alone)
        return;
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++)
        if (getenv("PARKED_TALLY"))
            print_message("%6u %s\n", tally.sent[i], kinds[i].name);
        else if (tally.sent[i] < OFTEN)
            fail_msg("the histories have only %u %s", tally.sent[i], kinds[i].name);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_frame_goes_out_on_a_parked_bus),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
