/* Whatever befalls a device, a write is `confirmed` or `sent` only if the device took its frame,
 * and a `written` value is the device's. With nothing amiss, every write succeeds.
 * RESULT_HISTORIES=N runs more histories, RESULT_SEED=N prints one, and RESULT_TALLY=1 counts. */
#include "lib/base/array.h"
#include "tests/unit/harness.h"
#include "tests/unit/write_model.h"

#include <stdio.h>
#include <stdlib.h>

#define HISTORIES 320
#define WRITES 24
#define STEP_MS 10
#define OFTEN 10
/* J1939-21 gives a device 200 ms to answer, and has the one who asked wait for 1250 ms. */
#define SLOWEST_MS 1200
#define SHORTEST_RESTART_MS 300
#define OFFLINE_MS 10000 /* a silence that shows on the bus */
#define PICK(run, array) ((array)[below((run), ARRAY_LENGTH(array))])

enum trouble { DEAF, SLOW, RESTARTED, OFFLINE, SHARED, REFUSING, STALLED, TROUBLES };

struct tally {
    unsigned successes[MOCK_TYPES][TROUBLES + 1]; /* the last is for no trouble */
    unsigned failures[MOCK_TYPES][TROUBLES + 1];
    unsigned written;
};

/* The parts of a request have a frame each, or one for all. `rival` is the same from another tool.
 */
struct request_row {
    const char *text;
    const char *rival;
    bool by_itself; /* the device can come to the same state without a command */
};

static const struct request_row adel_requests[] = {
    {"set d.config.bulk_voltage=2.4", "18FFD3F9#BF8FF007006009FF", false},
    {"set d.config.bulk_voltage=2.45", "18FFD3F9#BF8FF007009209FF", false},
    {"set d.config.max_bulk_time=9 d.config.switchoff_delay=20", "18FFD3F9#BF90F007000900FF",
     false},
    {"set d.config.switchoff_delay=10", "18FFD3F9#BFABF007000A00FF", false},
    {"run d clear-history history.cycles_completed", "18FFD2F9#BF7EF0070000FFFF", false},
    {"run d clear-history history.highest_voltage", "18FFD2F9#BF84F0070000FFFF", false},
    {"run d factory-reset", "18FFD3F9#BFA6F007000100FF", false},
    {"run d force-boost", "18FFD3F9#BF9AF007000100FF", false},
};

/* A 70-series takes only the controls. */
#define CONTROLS 5
static const struct request_row vanner_requests[] = {
    {"set d.control.jump_start=on", "18FFD2F9#FDFFFFFFFFFFFFFF", false},
    {"set d.control.jump_start=off", "18FFD2F9#FCFFFFFFFFFFFFFF", true},
    {"set d.control.remote_onoff=on", "18FFD2F9#F7FFFFFFFFFFFFFF", false},
    {"set d.control.remote_onoff=off", "18FFD2F9#F3FFFFFFFFFFFFFF", true},
    {"set d.control.remote_onoff=on d.control.jump_start=on", "18FFD2F9#F5FFFFFFFFFFFFFF", false},
    {"set d.battery_12v.soc=100", "18FFD3F9#076400FFFFFFFFFF", true},
    {"set d.battery_12v.soc=50", "18FFD3F9#073200FFFFFFFFFF", true},
    {"set d.config.under_voltage=24", "18FFD3F9#09FFFFF000FFFFFF", false},
    {"set d.config.under_voltage=20", "18FFD3F9#09FFFFC800FFFFFF", false},
    {"set d.config.cells=6 d.config.fault_delay=5", "18FFD3F9#010600FFFFFFFFFF", false},
    {"set d.config.cells=12", "18FFD3F9#010C00FFFFFFFFFF", false},
    {"run d factory-reset 0", "18FFD3F9#000000FFFFFFFFFF", false},
};

static const struct request_row axiomatic_requests[] = {
    {"run d clear-faults", "18EA1AF9#D3FE00", false},
    {"run d clear-stored-faults", "18EA1AF9#CCFE00", false},
};

static const struct {
    const char *name;
    const struct request_row *requests;
    size_t count;
    const char *questions[6]; /* of another tool */
} types[MOCK_TYPES] = {
    {"adel", adel_requests, ARRAY_LENGTH(adel_requests), {"18FFD4F9#BFFFFFFFFFFFFFFF"}},
    {"vanner80",
     vanner_requests,
     ARRAY_LENGTH(vanner_requests),
     {"18EA1EF9#EBFE00", "18EA1EF9#DAFE00", "18EAFFF9#EBFE00", "18EA1EF9#00FEEBFFFFFFFFFF",
      "18EAFFF9#00FEDAFFFFFFFFFF", "18EA1EF9#CAFE00"}},
    {"vanner70", vanner_requests, CONTROLS, {"18EA1EF9#EBFE00"}},
    {"axiomatic",
     axiomatic_requests,
     ARRAY_LENGTH(axiomatic_requests),
     {"18EA1AF9#DAFE00", "18EAFFF9#00EE00", "18EA1AF9#EBFE00"}},
};

static const struct {
    const char *name;
    size_t index, field;
    unsigned steps; /* to a unit */
} hidden[] = {
    {"d.config.cells", 1, 0, 1},
    {"d.config.under_voltage", 9, 1, 10},
    {"d.config.fault_delay", 9, 2, 1},
};

struct run {
    unsigned seed;
    uint64_t random;
    bool verbose;
    struct harness *harness;
    struct mock_device device;
    int64_t now;
    unsigned troubles; /* a bit for each that this history has */
    const struct request_row *request;
    int64_t command_at;      /* when our latest command left */
    int64_t changed_at;      /* when the device came back, changed, from a short restart */
    bool map_after_power_up; /* an Adel has powered up within 2.5 s after a command of this write */
    struct tally *tally;
};

static unsigned below(struct run *run, size_t limit)
{
    return random_below(&run->random, limit);
}

static void trace(const struct run *run, const char *who, const char *what)
{
    if (run->verbose)
        printf("%8.2f %-6s %s\n", (double)run->now / 1000, who, what);
}

static bool is_command(const struct can_frame *frame)
{
    uint32_t pgn = frame->can_id >> 8 & 0xFFFF;

    return pgn == 65490 || pgn == 65491 ||
           (pgn == 0xEA1A && (frame->data[0] == 0xD3 || frame->data[0] == 0xCC));
}

static void tap(void *context, const struct can_frame *frame)
{
    struct run *run = context;

    trace(run, "we", frame_text(frame).text);
    if (is_command(frame))
        run->command_at = run->now;
    mock_hear(&run->device, frame, run->now);
}

static void other_tool_speaks(struct run *run)
{
    const char *text = PICK(run, types[run->device.type].questions);
    struct can_frame frame;

    /* The same command as ours, or one beside it, which often gives the setting another value. */
    if (below(run, 2) == 0) {
        size_t count = types[run->device.type].count;
        size_t ours = (size_t)(run->request - types[run->device.type].requests);

        text = types[run->device.type].requests[(ours + count - 1 + below(run, 3)) % count].rival;
    }
    frame = harness_frame(text ? text : types[run->device.type].questions[0]);
    trace(run, "tool", frame_text(&frame).text);
    mock_hear(&run->device, &frame, run->now);
    harness_receive(run->harness, &frame);
}

/* About once in `seconds`, and far more often just after a command, where it does most harm. */
static bool strikes(struct run *run, enum trouble trouble, unsigned seconds)
{
    return (run->troubles >> trouble & 1) &&
           below(run, run->now - run->command_at <= 3 * STEP_MS ? 16 : seconds * 100) == 0;
}

static void cut_power(struct run *run, int64_t duration)
{
    trace(run, "device", "loses power");
    mock_cut_power(&run->device, run->now + duration);
    mock_live(&run->device, below(run, 2) ? 100 : 50);
    run->changed_at = duration < OFFLINE_MS ? run->device.back_at : 0;
}

static void make_trouble(struct run *run)
{
    struct mock_device *device = &run->device;

    if (strikes(run, DEAF, 8))
        trace(run, "device", (device->deaf = !device->deaf) ? "is deaf" : "hears");
    if (strikes(run, SLOW, 10))
        device->delay = below(run, SLOWEST_MS);
    if (strikes(run, RESTARTED, 20))
        cut_power(run, SHORTEST_RESTART_MS + below(run, 2500));
    if (strikes(run, OFFLINE, 60))
        cut_power(run, OFFLINE_MS + below(run, 10000));
    if (strikes(run, SHARED, 3))
        other_tool_speaks(run);
    if (strikes(run, REFUSING, 20))
        device->refuses = !device->refuses;
    if (strikes(run, STALLED, run->harness->wire == WIRE_GOOD ? 20 : 3))
        harness_set_wire(run->harness,
                         run->harness->wire == WIRE_GOOD ? WIRE_UNACKNOWLEDGED : WIRE_GOOD);
}

static void check_written(struct run *run)
{
    for (size_t i = 0; i < ARRAY_LENGTH(hidden) && run->device.type == MOCK_VANNER80; i++) {
        const char *value = harness_value(run->harness, hidden[i].name);
        unsigned has = run->device.parameters[hidden[i].index][hidden[i].field];

        if (!strstr(value, "written"))
            continue;
        if (strtoul(value, NULL, 10) * hidden[i].steps != has)
            fail_msg("seed %u: %s is %s, and the device has %u", run->seed, hidden[i].name, value,
                     has);
        run->tally->written++;
    }
}

static void step(struct run *run)
{
    struct mock_frames *outbox = &run->device.outbox;

    run->now += STEP_MS;
    harness_wait(run->harness, MILLISECONDS(STEP_MS));
    make_trouble(run);
    mock_step(&run->device, run->now);
    run->map_after_power_up |= run->device.type == MOCK_ADEL &&
                               run->device.started_at == run->now &&
                               run->now <= run->command_at + 2500;
    for (size_t i = 0; i < outbox->count; i++) {
        trace(run, "device", frame_text(&outbox->frames[i]).text);
        harness_receive(run->harness, &outbox->frames[i]);
    }
    outbox->count = 0;
    if (run->now % 500 == 0)
        check_written(run);
}

static void pass(struct run *run, int64_t duration)
{
    for (int64_t end = run->now + duration; run->now < end;)
        step(run);
}

static bool was_taken(const struct run *run, const char *frame)
{
    for (size_t i = 0; i < run->device.taken.count; i++) {
        struct frame_text taken = frame_text(&run->device.taken.frames[i]);

        if (strncmp(frame, taken.text, strlen(taken.text)) == 0)
            return true;
    }
    return false;
}

/* In two cases the bus carries the very frames that a command would bring: a device has come to the
 * wanted state in a short restart, or an Adel powers up just when its answer is due. */
static bool cannot_be_told(const struct run *run, bool confirmed, int64_t since)
{
    return (confirmed && run->request->by_itself && run->changed_at >= since) ||
           run->map_after_power_up;
}

static void check_reply(struct run *run, const char *reply, int64_t since)
{
    const char *frame = strstr(reply, "\"frames\":[\"");
    const char *part = strstr(reply, "\"parts\":");

    if (!frame || !part)
        return;
    frame += strlen("\"frames\":[\"");
    while ((part = strstr(part + 1, "\"result\":\""))) {
        bool confirmed = strncmp(part, "\"result\":\"confirmed", 19) == 0;
        bool sent = strncmp(part, "\"result\":\"sent", 14) == 0;
        const char *end = strchr(frame, '"');

        if ((confirmed || sent) && !was_taken(run, frame) && !cannot_be_told(run, confirmed, since))
            fail_msg("seed %u: the device never took a frame of `%s`: %s", run->seed,
                     run->request->text, reply);
        frame = end[1] == ',' ? end + 3 : frame;
    }
}

/* Only what the manuals say that a healthy device will not do, or cannot show. */
static bool may_fail(const struct run *run, const char *reply, uint8_t controls_before)
{
    return (strstr(run->request->text, "force-boost") && strstr(reply, "\"precondition\"")) ||
           (run->device.type == MOCK_VANNER70 &&
            run->device.messages[0].data[0] == controls_before);
}

static void count(struct run *run, bool success)
{
    unsigned *row = (success ? run->tally->successes : run->tally->failures)[run->device.type];

    for (unsigned i = 0; i < TROUBLES; i++)
        row[i] += run->troubles >> i & 1;
    row[TROUBLES] += !run->troubles;
}

static void try_write(struct run *run)
{
    int64_t began = run->now;
    uint8_t controls = run->device.messages[0].data[0];
    const char *reply;
    char text[128];

    run->request = &types[run->device.type].requests[below(run, types[run->device.type].count)];
    /* What a device has come back with is the likeliest to mislead. */
    while (run->device.type == MOCK_VANNER80 && began < run->device.started_at + 1000 &&
           !run->request->by_itself)
        run->request = &PICK(run, vanner_requests);
    run->device.taken.count = 0;
    run->map_after_power_up = false;
    run->command_at = 0;
    snprintf(text, sizeof text, "%s --yes", run->request->text);
    trace(run, "client", text);
    for (reply = harness_write(run->harness, text); !*reply;
         reply = harness_replies(run->harness)) {
        if (run->now - began > 80000)
            fail_msg("seed %u: `%s` has no reply", run->seed, text);
        step(run);
    }
    trace(run, "reply", reply);
    /* The report before the write can be one period old. */
    check_reply(run, reply, began - 5000);
    if (!run->troubles && !strstr(reply, "\"ok\":true") && !may_fail(run, reply, controls))
        fail_msg("seed %u: `%s` fails on a healthy device: %s", run->seed, text, reply);
    count(run, strstr(reply, "\"ok\":true"));
    check_written(run);
    /* What a failed write concerned is stale until its next report. */
    pass(run, run->troubles || strstr(reply, "\"ok\":true") ? 0 : 3000);
    harness_sent(run->harness);
}

static void run_history(unsigned seed, bool verbose, struct tally *tally)
{
    struct run run = {.seed = seed, .random = seed, .verbose = verbose, .tally = tally};
    enum mock_type type = seed % MOCK_TYPES;
    uint8_t address = type == MOCK_VANNER70 ? 216 : 251;
    char yaml[200];

    mock_start(&run.device, type, address);
    snprintf(yaml, sizeof yaml, "{bus: {address: %u}, devices: {d: {type: %s, address: %u%s}}}",
             address, types[type].name, run.device.address,
             type == MOCK_VANNER70 ? ", allow_assumed_writes: true" : "");
    run.harness = harness_start(yaml);
    run.harness->node.observer.kinds = 0;
    run.harness->tap = tap;
    run.harness->tap_context = &run;
    run.request = types[type].requests;
    run.device.long_requests = type == MOCK_VANNER80 && below(&run, 2);
    run.device.old_acks = below(&run, 2);
    pass(&run, 12000);
    for (unsigned i = 0; i < TROUBLES && seed / MOCK_TYPES % 8 != 0; i++)
        run.troubles |= (unsigned)(below(&run, i == DEAF || i == SHARED ? 2 : 3) == 0) << i;
    for (int i = 0; i < WRITES; i++) {
        try_write(&run);
        if (type == MOCK_ADEL && below(&run, 3) == 0)
            mock_live(&run.device, below(&run, 100));
        pass(&run, below(&run, 2) ? below(&run, 4000) : 0);
        if (run.device.back_at && below(&run, 2))
            pass(&run, run.device.back_at - run.now + 400);
    }
    harness_free(run.harness);
}

static void expect_variety(const struct tally *tally)
{
    static const char *const names[] = {"deaf",   "slow",     "restarted", "offline",
                                        "shared", "refusing", "stalled",   "healthy"};

    for (size_t type = 0; type < MOCK_TYPES; type++)
        for (size_t i = 0; i <= TROUBLES; i++) {
            unsigned successes = tally->successes[type][i];
            unsigned failures = tally->failures[type][i];

            if (getenv("RESULT_TALLY"))
                print_message("%6u of %6u succeed: %s, %s\n", successes, successes + failures,
                              types[type].name, names[i]);
            else if (successes < OFTEN || (i < TROUBLES && failures < OFTEN))
                fail_msg("%s, %s: only %u successes and %u failures", types[type].name, names[i],
                         successes, failures);
        }
    assert_true(tally->written > OFTEN);
}

static void a_write_succeeds_only_if_the_device_took_it(void **state)
{
    struct seeds seeds = property_seeds("RESULT", HISTORIES);
    struct tally tally = {0};

    for (unsigned i = 0; i < seeds.count; i++)
        run_history(seeds.first + i, seeds.alone, &tally);
    if (seeds.alone)
        return;
    expect_variety(&tally);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_succeeds_only_if_the_device_took_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
