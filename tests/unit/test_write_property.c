/* Whatever is asked for, and however the charger changes meanwhile, no value outside the manuals'
 * ranges goes on the bus. */
#include "lib/base/array.h"
#include "tests/unit/simulated.h"

#define SEEDS 4
#define REQUESTS 4000
#define CHARGER 0xBF
#define PICK(run, array) ((array)[below((run), ARRAY_LENGTH(array))])

struct run {
    uint64_t random;
    unsigned type;  /* as the charger last reported it */
    unsigned volts; /* likewise */
    unsigned charger_frames;
    unsigned equalizer_frames;
};

static unsigned below(struct run *run, size_t limit)
{
    return random_below(&run->random, limit);
}

static bool within(unsigned value, unsigned low, unsigned high)
{
    return value >= low && value <= high;
}

static bool charger_takes(const struct run *run, uint32_t spn, unsigned value)
{
    bool lead = run->type <= 2;
    bool nicd = run->type == 3;

    switch (spn) {
    case 520335:
        return (lead && within(value, 2200, 2500)) || (nicd && within(value, 1400, 1550));
    case 520340:
        return (lead && within(value, 2200, 2500)) || (nicd && within(value, 1300, 1550));
    case 520345:
        return (lead && within(value, 2210, 2450)) || (nicd && within(value, 1300, 1550));
    case 520347:
        return (lead && within(value, 2000, 2200)) || (nicd && within(value, 1200, 1320));
    case 520356:
        return (lead && within(value, 2000, 2208)) || (nicd && within(value, 1200, 1325));
    case 520357:
        return run->volts == 12 ? within(value, 600, 6000) : within(value, 500, 5000);
    case 520336:
    case 520341:
        return within(value, 1, 24);
    case 520337:
        return within(value, 1, 5);
    case 520343:
        return within(value, 1, 100);
    case 520342:
    case 520344:
    case 520348:
    case 520363:
        return within(value, 1, 240);
    case 520349:
        return value <= 3;
    default:
        return (spn == 520346 || spn == 520358) && value == 1;
    }
}

static bool equalizer_takes(unsigned index, unsigned field, unsigned value)
{
    if (value == 0xFFFF)
        return true;
    if (index == 0)
        return field == 0 && value <= 4;
    if (index == 7 || index == 8)
        return (index == 7 || field == 0) && value <= 100;
    if (index == 9)
        return field == 2 ? value <= 60 : within(value, 200, 400);
    if (index == 10)
        return field == 0 && within(value, 0xFF01, 0xFF02);
    return index <= 6 && value <= 64255;
}

static bool is_lawful(const struct run *run, uint32_t pgn, const uint8_t *data)
{
    uint32_t spn = field_get(data, 1, 0, 32);

    if (data[0] == CHARGER && pgn == 65490)
        return within(spn, 520318, 520334) && data[5] == 0;
    if (data[0] == CHARGER)
        return charger_takes(run, spn, field_get(data, 5, 0, 16));
    for (unsigned i = 0; i < 3; i++)
        if (pgn == 65490 ? (data[0] >> 2 * i & 3) == 2
                         : !equalizer_takes(data[0], i, field_get(data, 1 + 2 * i, 0, 16)))
            return false;
    return true;
}

static void spy(void *context, const struct can_frame *frame)
{
    struct run *run = context;
    uint32_t pgn = frame->can_id >> 8 & 0xFFFF;

    if (pgn == 65293)
        run->type = frame->data[1];
    if (pgn == 65294)
        run->volts = frame->data[0];
    if (pgn != 65490 && pgn != 65491)
        return;
    if (frame->can_dlc != 8 || !is_lawful(run, pgn, frame->data))
        fail_msg("%s went out, with battery type %u at %u V", frame_text(frame).text, run->type,
                 run->volts);
    run->charger_frames += frame->data[0] == CHARGER;
    run->equalizer_frames += frame->data[0] != CHARGER;
}

/* Near a limit, or a multiple of 256 steps from one, where a field that wraps would hide it. */
static decimal random_number(struct run *run, const struct setting *setting)
{
    static const int steps[] = {0, 0, 0, 0, 1, -1, 2, -2, 9, -9, 256, -256, 65536, -65536};
    const decimal limits[] = {setting->range.min, setting->range.max, setting->other_range.min,
                              setting->other_range.max};
    decimal limit = limits[below(run, setting->rule == RANGE_FIXED ? 2 : 4)];

    return limit + PICK(run, steps) * setting->scale + (below(run, 20) == 0);
}

static void add_change(struct run *run, struct buffer *request, const struct device_config *device)
{
    static const char *const words[] = {
        "on", "off", "nicd", "agm",  "open_lead",  "unexpected",           "",
        "-0", "1e3", "nan",  "0x10", "4294967298", "99999999999999999999", "2400mV"};
    static const char *const units[] = {"V", "mV", "A", "mA", "%", "s", "min", "h"};
    const struct setting *setting = device->codec->settings;
    size_t count = 1;

    while (setting[count].name)
        count++;
    setting += below(run, count);
    buffer_printf(request, " %s.%s=", device->name, setting->name);
    if (below(run, 8) == 0 || strstr(setting->name, "control."))
        buffer_add_text(request, PICK(run, words));
    else
        buffer_add_text(request, decimal_text(random_number(run, setting)).text);
    if (below(run, 10) == 0)
        buffer_add_text(request, PICK(run, units));
}

static void submit_request(struct run *run, struct harness *harness)
{
    static const char *const actions[] = {
        "c force-boost",     "c factory-reset", "c clear-history all", "v factory-reset 4",
        "v factory-reset 5", "v calibrate 28V", "v calibrate 3"};
    static const char *const flags[] = {"", " --yes", " --yes --force", " --yes --force --staged"};
    struct buffer request = {0};

    if (below(run, 12) == 0) {
        buffer_printf(&request, "run %s", PICK(run, actions));
    } else {
        buffer_add_text(&request, "set");
        do
            add_change(run, &request, &harness->config->devices[below(run, 2)]);
        while (below(run, 3) == 0 && request.length < 300);
    }
    buffer_add_text(&request, PICK(run, flags));
    harness_write(harness, buffer_text(&request));
    buffer_free(&request);
}

static void no_request_puts_a_value_out_of_range_on_the_bus(void **state)
{
    static const char *const changes[] = {"jumper-nicd", "jumper-agm", "jumper-24v",
                                          "battery-disconnected", "ignores-writes"};

    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        struct run run = {.random = seed, .volts = 12};
        struct simulated *simulated =
            simulated_start("devices: {c: {type: adel, address: 0xBF}, v: {type: vanner80, "
                            "allow_assumed_writes: true}}",
                            "fault v supplies-28v;");
        struct problem problem;

        simulated->spy = spy;
        simulated->spy_context = &run;
        for (int i = 0; i < REQUESTS; i++) {
            submit_request(&run, simulated->harness);
            if (below(&run, 4) == 0) {
                const char *change = PICK(&run, changes);

                assert_true(world_set_fault(simulated->world, "c", change, below(&run, 3) == 0,
                                            simulated->harness->now, &problem));
            }
            simulated_wait(simulated, MILLISECONDS(below(&run, 1500)));
        }
        assert_true(run.charger_frames > REQUESTS / 20 && run.equalizer_frames > REQUESTS / 20);
        simulated_free(simulated);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_request_puts_a_value_out_of_range_on_the_bus),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
