/* Random histories, in which the node must never call ok what freshness_model.c does not, and must
 * ask for what is not current.
 *
 * FRESHNESS_SEED=N runs one history, FRESHNESS_HISTORIES=N runs N of them, and FRESHNESS_TALLY=1
 * prints what they covered. */
#include "lib/base/array.h"
#include "tests/unit/freshness_model.h"
#include "tests/unit/harness.h"

#include <stdio.h>
#include <stdlib.h>

#define HISTORIES 100
#define STEPS 120
#define LINES_KEPT 200
#define OFTEN 20
#define OUR_ADDRESS 251
/* A question may be this late, as our address claim may wait a moment, and 250 ms follow it. */
#define GRACE MILLISECONDS(400)

static const char *const kind_names[MODEL_KINDS] = {
    "periodic", "battery state",    "Adel on-change", "other on-change", "derived",
    "faults",   "80-series faults", "lamp",           "identity"};
static const char *const cause_names[MODEL_CAUSES] = {"current",      "unheard",    "expired",
                                                      "offline",      "missed",     "link lost",
                                                      "address lost", "longer DM1", "written"};
static const char *const types[MODEL_DEVICES] = {
    "adel", "vanner80", "axiomatic",
    "j1939, signals: {fast: {pgn: 61444, byte: 3, bits: 16, period: 0.8},"
    " slow: {pgn: 65271, byte: 4, bits: 16, period: 5},"
    " rare: {pgn: 65165, byte: 0, bits: 16, period: on_change},"
    " late: {pgn: 65165, byte: 6, bits: 8, period: on_change}}"};
static const char *const names[MODEL_DEVICES][2] = {{"c", "d"}, {"v", "w"}, {"a", "b"}, {"e", "f"}};
static const unsigned addresses[MODEL_DEVICES][2] = {
    {0x7F, 0xBF}, {0x1E, 0x1F}, {0x1A, 0x1B}, {0x00, 0x01}};

/* A spell of being ok or stale counts once, however often it is checked. */
struct tally {
    unsigned spells[MODEL_KINDS][MODEL_CAUSES];
    unsigned asked[MODEL_KINDS];
    unsigned asked_after_longest_gap;
};

/* The facts that one Request brings share a question. */
struct asking {
    usec owed_since;
    usec asked;
    unsigned tries;
    unsigned absences;
    bool refused;
};

struct run {
    unsigned seed;
    uint64_t random;
    struct harness *harness;
    struct model model;
    struct tally *tally;

    bool link_down;
    unsigned first, renamed[MODEL_DEVICES], readdressed[MODEL_DEVICES];
    unsigned source[MODEL_DEVICES]; /* This is where each device really is. */
    unsigned raw[MODEL_FACTS];
    bool muted[MODEL_FACTS];
    unsigned drop_percent;

    bool writing;
    size_t written;
    usec handed_over;

    char full_names[MODEL_FACTS][48];
    size_t question_of[MODEL_FACTS];
    struct asking questions[MODEL_FACTS];
    struct asking ecu_signals;
    enum model_cause counted[MODEL_FACTS];
    char lines[LINES_KEPT][120];
    size_t line_count;
};

static unsigned below(struct run *run, unsigned limit)
{
    return random_below(&run->random, limit);
}

static bool chance(struct run *run, unsigned percent)
{
    return below(run, 100) < percent;
}

__attribute__((format(printf, 2, 3))) static void note(struct run *run, const char *format, ...)
{
    char *line = run->lines[run->line_count++ % LINES_KEPT];
    int used = snprintf(line, sizeof run->lines[0], "%11.6f ", (double)run->harness->now / 1e6);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line + used, sizeof run->lines[0] - (size_t)used, format, arguments);
    va_end(arguments);
}

static void note_frame(struct run *run, const char *what, const struct can_frame *frame)
{
    note(run, "%s %s", what, frame_text(frame).text);
}

static void give_up(struct run *run, size_t fact, const char *shown, const char *complaint)
{
    const struct model_belief *belief = &run->model.beliefs[fact];

    for (size_t i = run->line_count > LINES_KEPT ? run->line_count - LINES_KEPT : 0;
         i < run->line_count; i++)
        print_error("%s\n", run->lines[i % LINES_KEPT]);
    fail_msg("FRESHNESS_SEED=%u at %.6f: %s (%s) is [%s], and %s; the model has [%s] or %g, %s",
             run->seed, (double)run->harness->now / 1e6, run->full_names[fact],
             kind_names[model_facts[fact].kind], shown, complaint, belief->text, belief->number,
             cause_names[belief->cause]);
}

/* The checks. */

static bool is_list(size_t fact)
{
    return model_facts[fact].kind == FAULTS || model_facts[fact].kind == VANNER_FAULTS;
}

static bool can_be_asked_for(const struct model_fact *fact)
{
    return fact->kind == PERIODIC ? fact->device == ECU
                                  : fact->kind != BATTERY_STATE && fact->kind != DERIVED;
}

static const char *show(struct run *run, size_t fact)
{
    return (is_list(fact) ? harness_faults : harness_value)(run->harness, run->full_names[fact]);
}

static bool is_last_heard(const struct model_belief *belief, size_t fact, const char *shown,
                          size_t length)
{
    if (is_list(fact) || belief->text[0])
        return strlen(belief->text) == length - !is_list(fact) &&
               strncmp(shown, belief->text, strlen(belief->text)) == 0;
    char *end = NULL;
    double error = strtod(shown, &end) - belief->number;

    return end != shown && error > -1e-6 && error < 1e-6;
}

/* Returns whether the node calls the fact ok. */
static bool check_fact(struct run *run, size_t fact)
{
    const struct model_belief *belief = &run->model.beliefs[fact];
    const char *shown = show(run, fact);
    const char *quality = strrchr(shown, ' ') ? strrchr(shown, ' ') + 1 : shown;
    bool ok = strcmp(quality, "ok") == 0;
    bool stale = strcmp(quality, "stale") == 0;

    if (ok && belief->cause != CURRENT)
        give_up(run, fact, shown, "may not be ok");
    /* The node may be slower than the model to conclude that an equalizer has no faults, and may
     * forget what came from an address that a stranger then claims. */
    bool may_lag =
        model_facts[fact].pgn == MODEL_DM1 || (model_facts[fact].device == AXIOMATIC && !stale);

    if (belief->cause == CURRENT && (ok || !may_lag) &&
        !is_last_heard(belief, fact, shown, (size_t)(quality - shown)))
        give_up(run, fact, shown, "is not what was last heard");
    if (ok && run->counted[fact] != CURRENT)
        run->tally->spells[model_facts[fact].kind][CURRENT]++;
    if (stale && run->counted[fact] == CURRENT && belief->cause != CURRENT)
        run->tally->spells[model_facts[fact].kind][belief->cause]++;
    run->counted[fact] = ok ? CURRENT : UNHEARD;
    return ok;
}

static bool is_ecu_signal(size_t fact)
{
    return model_facts[fact].device == ECU && model_facts[fact].bits;
}

/* An ECU's signals share one back-off with at least 5 s between tries, and a periodic one first
 * gets a lifetime in which to come by itself. */
static usec ecu_signal_due(const struct run *run, size_t fact)
{
    usec lifetime = MILLISECONDS(3 * model_facts[fact].period_ms + 500);
    usec gap = latest(SECONDS(5), model_back_off(run->ecu_signals.tries));

    return latest(run->questions[fact].owed_since + lifetime, run->ecu_signals.asked) + gap + GRACE;
}

static usec due(const struct run *run, size_t fact)
{
    const struct asking *question = &run->questions[fact];

    if (question->owed_since == NEVER)
        return NEVER;
    if (is_ecu_signal(fact))
        return ecu_signal_due(run, fact);
    return latest(question->owed_since, question->asked + model_back_off(question->tries)) + GRACE;
}

static void check_question(struct run *run, size_t fact, bool wanted)
{
    const struct model_unit *unit = &run->model.units[model_facts[fact].device];
    struct asking *question = &run->questions[fact];

    if (question->absences != unit->absences)
        *question = (struct asking){.owed_since = NEVER, .absences = unit->absences};
    if (!wanted)
        question->tries = 0;
    /* A write keeps the questions of its probe to itself. */
    bool held = run->writing && model_facts[run->written].device == model_facts[fact].device &&
                (model_facts[fact].kind == IDENTITY || model_facts[fact].kind == ADEL_CHANGE);
    if (!wanted || held || question->refused || run->link_down || run->model.listening ||
        run->harness->now >= unit->must_be_online_until)
        question->owed_since = NEVER;
    else
        question->owed_since = earliest(question->owed_since, run->harness->now);
    if (run->harness->now >= due(run, fact))
        give_up(run, fact, show(run, fact), "its message should have been asked for by now");
}

static void collect_reply(struct run *run)
{
    const char *reply = harness_replies(run->harness);

    if (!reply[0])
        return;
    note(run, "reply %.60s", reply);
    if (run->handed_over != NEVER && !strstr(reply, "\"rejected\""))
        model_end_write(&run->model, run->written, run->handed_over,
                        strstr(reply, "\"unconfirmed\"") != NULL);
    run->writing = false;
}

/* Checks one device, or all of them if given MODEL_DEVICES. */
static void check(struct run *run, enum model_device device)
{
    bool wanted[MODEL_FACTS] = {0};
    bool signal_wanted = false;

    collect_reply(run);
    harness_sent(run->harness);
    run->harness->events.length = 0;
    for (size_t i = 0; i < MODEL_FACTS; i++)
        if (device == MODEL_DEVICES || model_facts[i].device == device)
            wanted[run->question_of[i]] |=
                !check_fact(run, i) || model_wants_renewal(&run->model, i);
    for (size_t i = 0; i < MODEL_FACTS; i++)
        if ((device == MODEL_DEVICES || model_facts[i].device == device) &&
            run->question_of[i] == i && can_be_asked_for(&model_facts[i]))
            check_question(run, i, wanted[i]);
    for (size_t i = 0; i < MODEL_FACTS; i++)
        signal_wanted |= is_ecu_signal(i) && wanted[i];
    if ((device == MODEL_DEVICES || device == ECU) &&
        (!signal_wanted || run->harness->now >= run->model.units[ECU].must_be_online_until))
        run->ecu_signals.tries = 0;
}

static bool asks_for(const struct run *run, const struct can_frame *frame, size_t i)
{
    const struct model_fact *fact = &model_facts[i];
    unsigned address = run->model.units[fact->device].address;
    unsigned pgn = frame->can_id >> 8 & 0xFFFF;
    const uint8_t *data = frame->data;

    if (fact->kind == ADEL_CHANGE)
        return pgn == 65492 && data[0] == address;
    if (pgn != (0xEA00 | address))
        return false;
    /* The equalizer's manual has a Request of 8 bytes, with the high byte first. */
    if (fact->device == VANNER && frame->can_dlc == 8)
        return data[1] * 256U + data[2] == fact->pgn;
    return data[1] * 256U + data[0] == fact->pgn;
}

static void see_sent(void *context, const struct can_frame *frame)
{
    struct run *run = context;
    unsigned pgn = frame->can_id >> 8 & 0xFFFF;

    note_frame(run, "sent", frame);
    if (pgn == 65490 || pgn == 65491 || (pgn >> 8 == 0xEA && frame->data[0] == (65235 & 0xFF)))
        run->handed_over = run->harness->now;
    for (size_t i = 0; i < MODEL_FACTS; i++) {
        struct asking *question = &run->questions[i];

        if (run->question_of[i] != i || !asks_for(run, frame, i))
            continue;
        if (question->owed_since != NEVER) {
            run->tally->asked[model_facts[i].kind]++;
            run->tally->asked_after_longest_gap += model_back_off(question->tries) == SECONDS(160);
        }
        question->asked = run->harness->now;
        question->tries++;
        /* Requests that leave together are one try, unless the back-off ended between them. */
        if (is_ecu_signal(i) &&
            (run->ecu_signals.asked != question->asked || run->ecu_signals.tries == 0)) {
            run->ecu_signals.asked = question->asked;
            run->ecu_signals.tries++;
        }
    }
}

/* What happens on the bus. */

/* Stops to check at each of the model's expiries, and whenever a question falls due. */
static void pass(struct run *run, usec duration)
{
    usec end = run->harness->now + duration;

    while (run->harness->now < end) {
        usec stop = earliest(end, model_next_expiry(&run->model));

        for (size_t i = 0; i < MODEL_FACTS; i++)
            stop = earliest(stop, due(run, i));
        harness_wait(run->harness, stop - run->harness->now);
        model_advance(&run->model, stop);
        check(run, MODEL_DEVICES);
    }
}

static bool emit(struct run *run, unsigned pgn, unsigned source, const uint8_t *data, size_t length)
{
    unsigned to_all = pgn < 0xF000 ? 0xFF : 0;
    struct can_frame frame = {.can_id = CAN_EFF_FLAG | 6U << 26 | (pgn | to_all) << 8 | source,
                              .can_dlc = (uint8_t)length};
    enum model_device device = 0;

    if (run->link_down || chance(run, run->drop_percent))
        return false;
    memcpy(frame.data, data, length);
    note_frame(run, "hear", &frame);
    model_hear(&run->model, pgn, source, data, length);
    harness_receive(run->harness, &frame);
    while (device < MODEL_DEVICES && run->model.units[device].address != source)
        device++;
    check(run, pgn == MODEL_CLAIM ? MODEL_DEVICES : device);
    return true;
}

static void miss_frames(struct run *run)
{
    note(run, "node_frames_lost");
    model_lose_frames(&run->model, MISSED);
    node_frames_lost(&run->harness->node, run->harness->now);
    check(run, MODEL_DEVICES);
}

static void send_dm1(struct run *run, enum model_device device, unsigned count)
{
    uint8_t data[28] = {0, 0xFF, 0, 0, 0, 0, 0xFF, 0xFF};
    uint8_t size = (uint8_t)(2 + 4 * count);
    uint8_t packets = (uint8_t)((size + 6) / 7);

    if (count > 0 || chance(run, 10))
        data[0] = (uint8_t)(below(run, 256) & (device == VANNER ? 0x14 : 0x55));
    for (unsigned i = 0; i < count; i++)
        memcpy(&data[2 + 4 * i],
               (uint8_t[]){(uint8_t)(100 + 10 * i + below(run, 2)), 0, (uint8_t)below(run, 2), 1},
               4);
    if (count < 2) {
        emit(run, MODEL_DM1, run->source[device], data, 8);
        return;
    }
    emit(run, MODEL_ANNOUNCEMENT, run->source[device],
         (uint8_t[]){0x20, size, 0, packets, 0xFF, 0xCA, 0xFE, 0}, 8);
    for (uint8_t i = 0; i < packets && !chance(run, 12); i++) {
        uint8_t packet[8] = {(uint8_t)(i + 1)};

        memcpy(packet + 1, &data[7 * i], 7);
        pass(run, MILLISECONDS(chance(run, 5) ? 1300 : 50 + below(run, 150)));
        if (chance(run, 3))
            miss_frames(run);
        for (unsigned copies = chance(run, 8) ? below(run, 3) : 1; copies > 0; copies--)
            emit(run, MODEL_PACKET, run->source[device], packet, 8);
    }
}

static bool same_message(const struct model_fact *a, const struct model_fact *b)
{
    return a->device == b->device && a->pgn == b->pgn && a->index == b->index;
}

/* Sends the message that carries a fact, with the values that the device now has. */
static void report(struct run *run, size_t i, size_t length)
{
    const struct model_fact *fact = &model_facts[i];
    uint8_t data[8] = {(uint8_t)fact->index};

    if (fact->pgn == MODEL_DM1) {
        send_dm1(run, fact->device, chance(run, 80) ? below(run, 2) : 2 + below(run, 4));
        return;
    }
    if (fact->kind == IDENTITY) {
        memcpy(data, "*EQ8001*", sizeof data);
        data[0] = fact->pgn == MODEL_SOFTWARE ? 1 : '*';
        data[6] = (uint8_t)('0' + below(run, 10));
        length = 8;
    }
    for (size_t j = 0; j < MODEL_FACTS; j++) {
        const struct model_fact *field = &model_facts[j];

        for (unsigned bit = 0; bit < field->bits && same_message(fact, field); bit += 8)
            data[field->byte + bit / 8] |= (uint8_t)(run->raw[j] << field->bit >> bit);
    }
    if (fact->kind != DERIVED)
        emit(run, fact->pgn, run->source[fact->device], data, length);
}

static void change(struct run *run, size_t i)
{
    run->raw[i] = model_facts[i].low + below(run, model_facts[i].high - model_facts[i].low + 1);
}

static bool starts_message(size_t i)
{
    return i == 0 || !same_message(&model_facts[i], &model_facts[i - 1]);
}

static void claim(struct run *run, unsigned source, uint64_t name)
{
    uint8_t data[8];

    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)(name >> 8 * i);
    emit(run, MODEL_CLAIM, source, data, sizeof data);
}

static bool acknowledge(struct run *run, enum model_device device, uint8_t control, unsigned pgn)
{
    uint8_t data[8] = {control, 0xFF, 0xFF, 0xFF, OUR_ADDRESS, (uint8_t)pgn, (uint8_t)(pgn >> 8)};

    return emit(run, MODEL_ACKNOWLEDGMENT, run->source[device], data, sizeof data);
}

/* The steps of a history. */

static void send_periodic(struct run *run)
{
    for (size_t i = 0; i < MODEL_FACTS; i++) {
        if (model_facts[i].period_ms && !(run->writing && i == run->written))
            change(run, i);
        if (model_facts[i].period_ms && starts_message(i) && !run->muted[i])
            report(run, i, 8);
    }
}

static void keep_running(struct run *run, usec duration)
{
    for (usec end = run->harness->now + duration; run->harness->now < end;) {
        send_periodic(run);
        pass(run, MILLISECONDS(duration > SECONDS(20) ? 2800 : 200 + below(run, 2600)));
    }
}

static void run_a_while(struct run *run)
{
    unsigned seconds = chance(run, 85) ? 8 : chance(run, 70) ? 90 : 500;

    keep_running(run, SECONDS(1 + below(run, seconds)));
}

static void fall_silent(struct run *run)
{
    static const unsigned longest_ms[] = {10, 300, 2000, 2000, 4000, 12000, 40000, 1800000};

    pass(run, MILLISECONDS(1 + below(run, longest_ms[below(run, ARRAY_LENGTH(longest_ms))])));
}

static void send_one_message(struct run *run)
{
    size_t fact = below(run, MODEL_FACTS);

    change(run, fact);
    report(run, fact, chance(run, 70) ? 8 : 1 + below(run, 7));
}

static void send_everything(struct run *run)
{
    unsigned device = below(run, MODEL_DEVICES + 2);

    for (size_t i = 0; i < MODEL_FACTS; i++) {
        if (device < MODEL_DEVICES && model_facts[i].device != device)
            continue;
        change(run, i);
        if (starts_message(i))
            report(run, i, 8);
    }
}

static void send_several_dm1s(struct run *run)
{
    enum model_device device = VANNER + below(run, 3);

    send_dm1(run, device, below(run, 2));
    for (unsigned count = below(run, 4); count > 0; count--) {
        keep_running(run, below(run, 2));
        send_dm1(run, device, below(run, 6));
    }
}

static void change_conditions(struct run *run)
{
    unsigned percent = chance(run, 40) ? 0 : 35;

    run->drop_percent = chance(run, 70) ? 0 : 15;
    for (size_t i = 0; i < MODEL_FACTS; i++)
        run->muted[i] = chance(run, percent);
}

static void set_link(struct run *run, bool up)
{
    note(run, "link %s", up ? "up" : "down");
    run->link_down = !up;
    model_lose_frames(&run->model, LINK_LOST);
    node_link(&run->harness->node, up, run->harness->now);
    check(run, MODEL_DEVICES);
}

static void lose_link(struct run *run)
{
    set_link(run, false);
    fall_silent(run);
    set_link(run, true);
}

static void claim_an_address(struct run *run)
{
    unsigned *source = &run->source[AXIOMATIC];

    if (chance(run, 35)) {
        unsigned address = addresses[chance(run, 70) ? AXIOMATIC : below(run, 4)][below(run, 2)];

        /* A stranger's NAME may be lower or higher than the Axiomatic's. */
        claim(run, address, (chance(run, 50) ? 0 : UINT64_C(0xA0) << 56) | 0x200000 | address);
        keep_running(run, SECONDS(below(run, 4)));
    }
    if (chance(run, 10)) {
        claim(run, MODEL_NO_ADDRESS, MODEL_NAME);
        keep_running(run, SECONDS(below(run, 4)));
    }
    *source = addresses[AXIOMATIC][run->readdressed[AXIOMATIC] ^ chance(run, 30)];
    if (chance(run, 90))
        claim(run, *source, MODEL_NAME);
}

static void refuse_a_question(struct run *run)
{
    size_t fact = run->question_of[below(run, MODEL_FACTS)];
    enum model_device device = model_facts[fact].device;

    if (device != ADEL && can_be_asked_for(&model_facts[fact]) &&
        acknowledge(run, device, 1, model_facts[fact].pgn))
        run->questions[fact].refused = true;
}

/* The device takes the write, ignores it or does not answer, and later steps see it to its end. */
static void write_something(struct run *run)
{
    static const char *const targets[] = {"config.max_bulk_time", "control.remote_onoff",
                                          "battery_12v.soc", "faults"};
    unsigned which = below(run, ARRAY_LENGTH(targets));
    enum model_device device = (enum model_device[]){ADEL, VANNER, VANNER, AXIOMATIC}[which];
    size_t fact = model_find(device, targets[which]);
    unsigned value = which == 1 ? below(run, 2) : 1 + below(run, 24);
    char request[100];

    if (run->writing)
        return;
    if (device == AXIOMATIC)
        claim(run, run->source[device], MODEL_NAME);
    send_periodic(run);
    report(run, fact, 8);
    pass(run, MILLISECONDS(1));
    if (device == AXIOMATIC)
        snprintf(request, sizeof request, "run %s clear-faults --yes", run->full_names[fact]);
    else if (which == 1)
        snprintf(request, sizeof request, "set %s=%s --yes", run->full_names[fact],
                 value ? "on" : "off");
    else
        snprintf(request, sizeof request, "set %s=%u --yes", run->full_names[fact], value);
    note(run, "%s", request);
    run->written = fact;
    run->handed_over = NEVER;
    run->writing = !harness_write(run->harness, request)[0];
    pass(run, MILLISECONDS(1 + below(run, 300)));

    unsigned fate = below(run, 4);

    if (run->handed_over == NEVER)
        return;
    if (fate >= 2) {
        size_t first = fact;

        while (!starts_message(first))
            first--;
        run->muted[first] = true;
        keep_running(run, SECONDS(which == 2 ? 31 : below(run, 9)));
    } else if (device == AXIOMATIC) {
        acknowledge(run, device, (uint8_t)fate, 65235);
    } else {
        if (fate == 0)
            run->raw[fact] = which == 2 ? 10 * value : value;
        report(run, fact, 8);
    }
}

static void describe(struct run *run, bool listening, struct buffer *yaml)
{
    buffer_printf(yaml, "bus: {mode: %s}\ndevices:\n", listening ? "listen" : "active");
    for (unsigned i = 0; i < MODEL_DEVICES; i++) {
        unsigned device = (run->first + i) % MODEL_DEVICES;

        buffer_printf(yaml, "  %s: {address: %u, type: %s}\n", names[device][run->renamed[device]],
                      addresses[device][run->readdressed[device]], types[device]);
    }
}

static void enter_configuration(struct run *run, enum model_device device)
{
    run->source[device] = addresses[device][run->readdressed[device]];
    if (device == ECU)
        run->ecu_signals = (struct asking){0};
    model_configure(&run->model, device, run->source[device]);
    for (size_t i = 0; i < MODEL_FACTS; i++) {
        if (model_facts[i].device != device)
            continue;
        snprintf(run->full_names[i], sizeof run->full_names[i], is_list(i) ? "%s" : "%s.%s",
                 names[device][run->renamed[device]], model_facts[i].name);
        run->questions[i] = (struct asking){.owed_since = NEVER};
        run->counted[i] = UNHEARD;
    }
}

static void reload(struct run *run)
{
    static const char *const ways[] = {"the same", "reordered", "renamed", "readdressed", "mode"};
    unsigned way = run->model.listening && chance(run, 70) ? 4 : below(run, ARRAY_LENGTH(ways));
    enum model_device device = below(run, MODEL_DEVICES);
    bool listening = run->model.listening ^ (way == 4);
    struct buffer yaml = {0};

    run->first += way == 1 ? 1 + below(run, 3) : 0;
    run->renamed[device] ^= way == 2;
    run->readdressed[device] ^= way == 3;
    note(run, "reload, %s: %s at 0x%02X, %s", ways[way], names[device][run->renamed[device]],
         addresses[device][run->readdressed[device]], listening ? "listen" : "active");
    if (way == 2 || way == 3)
        enter_configuration(run, device);
    model_set_listening(&run->model, listening);
    describe(run, listening, &yaml);
    harness_reload(run->harness, buffer_text(&yaml));
    buffer_free(&yaml);
}

static void take_step(struct run *run)
{
    static const struct {
        unsigned percent;
        void (*take)(struct run *run);
    } steps[] = {
        {20, run_a_while},      {9, fall_silent},        {10, send_one_message},
        {14, send_everything},  {10, send_several_dm1s}, {6, change_conditions},
        {4, miss_frames},       {3, lose_link},          {6, claim_an_address},
        {3, refuse_a_question}, {8, write_something},    {7, reload},
    };
    unsigned roll = below(run, 100);
    size_t i = 0;

    while (roll >= steps[i].percent)
        roll -= steps[i++].percent;
    steps[i].take(run);
    check(run, MODEL_DEVICES);
}

static size_t first_with_same_question(size_t fact)
{
    size_t i = 0;

    while (model_facts[fact].kind == ADEL_CHANGE
               ? model_facts[i].kind != ADEL_CHANGE
               : !same_message(&model_facts[i], &model_facts[fact]))
        i++;
    return i;
}

static void run_history(unsigned seed, struct tally *tally)
{
    struct run run = {.seed = seed, .random = seed * UINT64_C(0x9E3779B97F4A7C15), .tally = tally};
    struct buffer yaml = {0};

    describe(&run, false, &yaml);
    run.harness = harness_start(buffer_text(&yaml));
    buffer_free(&yaml);
    run.harness->tap = see_sent;
    run.harness->tap_context = &run;
    for (enum model_device device = 0; device < MODEL_DEVICES; device++)
        enter_configuration(&run, device);
    model_advance(&run.model, run.harness->now);
    for (size_t i = 0; i < MODEL_FACTS; i++) {
        run.question_of[i] = first_with_same_question(i);
        change(&run, i);
    }
    for (int step = 0; step < STEPS; step++)
        take_step(&run);
    harness_free(run.harness);
}

static void expect_often(unsigned count, const char *what, const char *how)
{
    if (getenv("FRESHNESS_TALLY"))
        print_message("%6u %s, %s\n", count, what, how);
    else if (count < OFTEN)
        fail_msg("the histories have only %u cases of %s, %s", count, what, how);
}

static void expect_variety(const struct tally *tally)
{
    enum {
        AGE = 1 << EXPIRED,
        LOSS = 1 << MISSED | 1 << LINK_LOST,
        MOVE = 1 << ADDRESS_LOST,
        LONGER = 1 << LONGER_DM1,
        WRITE = 1 << WRITTEN,
    };
    /* Besides these, every kind must be seen ok, and stale because its device is offline. */
    static const unsigned causes[MODEL_KINDS] = {
        [PERIODIC] = AGE | WRITE,
        [BATTERY_STATE] = AGE | WRITE,
        [ADEL_CHANGE] = AGE | LOSS | WRITE,
        [OTHER_CHANGE] = LOSS,
        [DERIVED] = AGE,
        [FAULTS] = AGE | LOSS | MOVE | LONGER | WRITE,
        [VANNER_FAULTS] = AGE | LOSS | LONGER,
        [LAMP] = AGE | LOSS | MOVE | LONGER | WRITE,
    };
    static const enum model_kind asked[] = {PERIODIC, ADEL_CHANGE,   OTHER_CHANGE,
                                            FAULTS,   VANNER_FAULTS, IDENTITY};

    for (size_t kind = 0; kind < MODEL_KINDS; kind++)
        for (size_t cause = 0; cause < MODEL_CAUSES; cause++)
            if (cause == CURRENT || cause == OFFLINE || causes[kind] >> cause & 1)
                expect_often(tally->spells[kind][cause], kind_names[kind], cause_names[cause]);
    for (size_t i = 0; i < ARRAY_LENGTH(asked); i++)
        expect_often(tally->asked[asked[i]], kind_names[asked[i]], "asked for");
    expect_often(tally->asked_after_longest_gap, "anything", "asked for after 160 s");
}

static void nothing_is_ok_for_longer_than_documented_and_the_rest_is_asked_for(void **state)
{
    struct seeds seeds = property_seeds("FRESHNESS", HISTORIES);
    struct tally tally = {0};

    for (unsigned i = 0; i < seeds.count; i++)
        run_history(seeds.first + i, &tally);
    if (seeds.alone)
        return;
    expect_variety(&tally);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_is_ok_for_longer_than_documented_and_the_rest_is_asked_for),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
