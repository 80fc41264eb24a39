/* The round trip: at every step of random histories, a table that is restored from a checkpoint
 * equals the one that never stopped, byte for byte, and goes on as that one does. */
#include "lib/base/array.h"
#include "lib/checkpoint/checkpoint.h"
#include "lib/checkpoint/description.h"
#include "lib/config/load.h"
#include "lib/protocol/verdict.h"
#include "lib/state/freshness.h"
#include "tests/unit/harness.h"
#include "tools/sim/world.h"

#include <stdio.h>
#include <stdlib.h>

#define SEEDS 6
#define STEPS 350
#define TWINS 4

#if __has_builtin(__builtin_clear_padding)
#define clear_padding(object) __builtin_clear_padding(object)
#else
#define clear_padding(object) (void)(object)
#endif

#define DEVICES                                                                                    \
    "devices: {e: {type: j1939-power, address: 0, sleeps: true}, c: {type: adel, address: 0xBF, "  \
    "optional: true}, a: {type: axiomatic}, s: {type: vanner-sensor, address: 16, sleeps: true, "  \
    "awake_with: e}, v: {type: vanner80, alarms: {low_charge: {for: 5}, under_voltage: {for: "     \
    "15}, "                                                                                        \
    "flat: {signal: battery_24v.voltage, below: 23.6, clear: 24.8, for: 60, level: critical}}}"

/* The simulator is not told of the battery, so that each device's faults have their own effect. */
static const char played[] = DEVICES "}";
static const char yaml[] =
    "\uFEFF# \"quoted\" \\ \u00E9\t\r\n" DEVICES
    ", b: {type: battery, nominal: 24, voltage: v.battery_24v.voltage, current: "
    "v.battery_24v.current, engine: e, charger: c}}\n";

/* The engine at 0, 200 and 800 rpm. */
static const char *const speeds[] = {"0CF00400#FFFFFF0000FFFFFF", "0CF00400#FFFFFF4006FFFFFF",
                                     "0CF00400#FFFFFF0019FFFFFF", "0CF00400#FFFFFF0019FFFFFF"};

static const char *const faults[][2] = {
    {"v", "under-voltage"}, {"v", "imbalance"},       {"v", "heartbeat-stuck"}, {"v", "low-charge"},
    {"c", "no-mains"},      {"c", "overload"},        {"a", "supply-low"},      {"a", "coarse"},
    {"a", "battery-low"},   {"e", "oil-pressure"},    {"e", "boost-sensor"},    {"s", "no-probe"},
    {"s", "hot"},           {"a", "address-conflict"}};

/* Questions for the devices, and then frames that no simulated device sends. */
static const char *const requests[] = {"18FFD4FB#BFFFFFFFFFFFFFFF", "18EA00FB#EBFE00",
                                       "18EA00FB#CBFE00",           "18EA1AFB#CBFE00",
                                       "18EAFFFB#00EE00",           "18EA1EFB#00FECAFFFFFFFFFF"};
static const char *const strays[] = {
    "18FEF700#FFFFFFFF3002FFFF",                              /* 28 V */
    "18FE8D00#1801FFFFFFFFFFFF",                              /* the second battery's voltage */
    "18FE8D00#FFFFFFFFFFFFFFFF", "18EEFF1A#1B004014188D0080", /* another Axiomatic */
    "18EEFF1A#0100000000000000",                              /* another maker's node */
    "1CECFF00#200A0002FFCAFE00",                              /* a DM1 that never comes whole */
    "18FFD91E#04FFFF9600640000",                              /* the upper battery at 10 % */
    "18FEEB00#EFBFBF2A222A2A2A"};                             /* U+FFFF and a quote as its make */

struct copy {
    struct table *table;
    struct health health;
};

struct history {
    struct config *config;
    struct world *world;
    struct copy copies[1 + TWINS]; /* the first never stops */
    uint64_t seed;
    size_t speed; /* an index into `speeds`, or beyond it for silence */
    usec now;
};

/* Which rows have had a value that a new table lacks, so that dropping them would show. */
static const struct member *exercised[128];

#define for_each_copy(copy, history)                                                               \
    for (struct copy * (copy) = (history)->copies;                                                 \
         (copy) < (history)->copies + ARRAY_LENGTH((history)->copies) && (copy)->table; (copy)++)

static void open_copy(struct copy *copy, const struct config *config)
{
    copy->table = table_new(config, (struct observer){0});
    assert_non_null(copy->table);
    assert_true(health_init(&copy->health, copy->table, (struct health_observer){0}));
}

static void close_copy(struct copy *copy)
{
    health_destroy(&copy->health);
    table_free(copy->table);
    *copy = (struct copy){0};
}

static void pass_time(struct history *history, usec until)
{
    for_each_copy (copy, history) {
        for (usec due = 0; (due = earliest(copy->table->deadline, copy->health.deadline)) < until;)
            health_update(&copy->health, latest(due, history->now));
        health_update(&copy->health, until);
    }
    history->now = until;
}

static void hear(void *context, const struct can_frame *frame, usec when)
{
    struct history *history = context;
    struct message message;

    pass_time(history, latest(when, history->now));
    assert_true(message_from_frame(&message, frame));
    for_each_copy (copy, history) {
        table_receive(copy->table, &message, history->now);
        health_update(&copy->health, history->now);
    }
}

/* Does what the daemon does to a table besides giving it frames. */
static void disturb(struct copy *copy, unsigned kind, uint64_t seed, usec now)
{
    struct health *health = &copy->health;
    struct device *engine = copy->table->devices;

    if (kind == 0) {
        for (size_t i = 0; i < copy->table->device_count; i++)
            freshness_frames_lost(&copy->table->devices[i], now);
    } else if (kind == 1) {
        health_set_trouble(health, random_below(&seed, TROUBLE_COUNT),
                           random_below(&seed, 2) ? " a \"detail\"" : NULL, now);
    } else if (kind == 2 && health->count > 0) {
        struct acknowledgment acknowledgment = {
            .given = now, .lasts = SECONDS(20), .uid = 4000000000, .note = "it's \\ known"};
        const struct finding *finding = &health->findings[random_below(&seed, health->count)];

        acknowledgment.level = finding->level;
        health_acknowledge(health, finding, &acknowledgment, now);
    } else if (kind == 3 && random_below(&seed, 3) == 0) {
        health_wake(health, now, now);
        copy->table->unshown_until = now;
    } else if (kind == 4) {
        freshness_optional_asked(device_route(engine, 65165), now);
    }
    health_update(health, now);
}

static void step(struct history *history)
{
    uint64_t *seed = &history->seed;
    unsigned kind = random_below(seed, 14);
    const char *const *fault = faults[random_below(seed, ARRAY_LENGTH(faults))];
    struct can_frame request = harness_frame(requests[random_below(seed, ARRAY_LENGTH(requests))]);
    struct can_frame stray = harness_frame(strays[random_below(seed, ARRAY_LENGTH(strays))]);
    struct problem problem;
    usec end = history->now + MILLISECONDS(1 + random_below(seed, 7000));

    for_each_copy (copy, history)
        disturb(copy, kind, *seed, history->now);
    if (kind == 4 || kind == 5)
        hear(history, &stray, history->now);
    else if (kind == 6 || kind == 7)
        assert_true(world_set_power(history->world, fault[0], random_below(seed, 5) > 1,
                                    history->now, &problem));
    else if (kind >= 8 && kind <= 10)
        assert_true(world_set_fault(history->world, fault[0], fault[1], random_below(seed, 2),
                                    history->now, &problem));
    else if (kind > 10)
        world_receive(history->world, &request, history->now);
    if (random_below(seed, history->speed == 1 ? 2 : 12) == 0)
        history->speed = random_below(seed, ARRAY_LENGTH(speeds) + 1);
    for (usec at = history->now; at < end && history->speed < ARRAY_LENGTH(speeds);
         at += MILLISECONDS(300)) {
        struct can_frame speed = harness_frame(speeds[history->speed]);

        world_step(history->world, at);
        hear(history, &speed, at);
    }
    world_step(history->world, end);
    pass_time(history, end);
}

static void cut_text(char *text, size_t size)
{
    memset(text + strlen(text), 0, size - strlen(text));
}

static void cut_list(struct fault_list *list)
{
    size_t used = offsetof(struct fault_list, faults) + list->count * sizeof *list->faults;

    memset((char *)list + used, 0, sizeof *list - used);
}

/* These blank what description.h lists as left out. Any other field has to come back. */
static void blank_presence(struct presence *live)
{
    memset(&live->transport, 0, sizeof live->transport);
    memset(live->identity, 0, sizeof live->identity); /* compared as each value's text */
    cut_list(&live->active.list);
    cut_list(&live->stored.list);
    clear_padding(&live->battery);
    clear_padding(live);
}

static void blank_value(struct value *value)
{
    value->name = value->text = NULL;
    value->serial = 0;
    clear_padding(value);
}

static void blank_finding(struct finding *finding)
{
    finding->device = NULL;
    finding->value = NULL;
    cut_text(finding->follows, sizeof finding->follows);
    cut_text(finding->id, sizeof finding->id);
    cut_text(finding->acknowledgment.note, sizeof finding->acknowledgment.note);
    clear_padding(finding);
}

static void blank_health(struct health *health)
{
    health->findings = health->draft = NULL;
    health->table = NULL;
    health->capacity = health->draft_count = health->news = health->revision = 0;
    health->deadline = 0;
    for (struct trouble_state *trouble = health->troubles;
         trouble < health->troubles + TROUBLE_COUNT; trouble++) {
        if (trouble->since == NEVER)
            trouble->detail[0] = '\0';
        cut_text(trouble->detail, sizeof trouble->detail);
    }
    clear_padding(health);
}

static void blank_requests(struct requests *of_route)
{
    clear_padding(of_route);
}

static void compare_bytes(const char *what, const void *a, const void *b, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (((const char *)a)[i] != ((const char *)b)[i])
            fail_msg("%s differs at byte %zu", what, i);
}

#define compare(type, what, a, b)                                                                  \
    do {                                                                                           \
        static struct type both[2];                                                                \
        both[0] = (a);                                                                             \
        both[1] = (b);                                                                             \
        blank_##type(&both[0]);                                                                    \
        blank_##type(&both[1]);                                                                    \
        compare_bytes(what, &both[0], &both[1], sizeof both[0]);                                   \
    } while (0)

static void compare_devices(const struct device *a, const struct device *b)
{
    compare(presence, a->config->name, a->live, b->live);
    for (size_t i = 0; i < a->route_count; i++)
        compare(requests, "a route", a->routes[i].requests, b->routes[i].requests);
    for (size_t i = 0; i < a->value_count; i++) {
        compare(value, a->values[i].name, a->values[i], b->values[i]);
        assert_string_equal(value_text(&a->values[i]).text, value_text(&b->values[i]).text);
    }
    if (a->live.address != ADDRESS_NULL)
        assert_ptr_equal(b->table->by_address[a->live.address], b);
}

static void compare_copies(const struct copy *a, const struct copy *b, usec now)
{
    struct buffer replies[2] = {0};

    for (size_t i = 0; i < a->table->device_count; i++)
        compare_devices(&a->table->devices[i], &b->table->devices[i]);
    assert_memory_equal(a->table->claims, b->table->claims, sizeof a->table->claims);
    assert_int_equal(a->table->unshown_until, b->table->unshown_until);
    assert_int_equal(a->table->asks, b->table->asks);
    assert_int_equal(a->table->self, b->table->self);
    assert_int_equal(a->table->all_sleep, b->table->all_sleep);
    reply_health(&replies[0], &a->health, UINT64_MAX, now, now);
    reply_health(&replies[1], &b->health, UINT64_MAX, now, now);
    assert_string_equal(buffer_text(&replies[0]), buffer_text(&replies[1]));
    compare(health, "the verdict", a->health, b->health);
    for (size_t i = 0; i < a->health.count; i++)
        compare(finding, a->health.findings[i].id, a->health.findings[i], b->health.findings[i]);
    buffer_free(&replies[0]);
    buffer_free(&replies[1]);
}

static const struct member **place_of(const struct member *member)
{
    const struct member **place = exercised;

    while (*place && *place != member)
        assert_true(++place < exercised + ARRAY_LENGTH(exercised));
    return place;
}

static void note_rows(const struct member *list, const void *used, const void *fresh)
{
    for (const struct member *member = list; member->key; member++)
        if (memcmp((const char *)used + member->offset, (const char *)fresh + member->offset,
                   member->size) != 0)
            *place_of(member) = member;
}

static void note_exercised(const struct copy *used, const struct copy *fresh)
{
    note_rows(table_members, used->table, fresh->table);
    note_rows(clock_members, used->table, fresh->table);
    note_rows(health_members, &used->health, &fresh->health);
    note_rows(trouble_members, used->health.troubles, fresh->health.troubles);
    for (size_t i = 0; i < used->health.count; i++)
        note_rows(finding_members, &used->health.findings[i], &(struct finding){0});
    for (size_t i = 0; i < used->table->device_count; i++) {
        const struct device *a = &used->table->devices[i];
        const struct device *b = &fresh->table->devices[i];

        note_rows(presence_members, &a->live, &b->live);
        note_rows(active_members, &a->live, &b->live);
        note_rows(battery_members, &a->live.battery, &b->live.battery);
        note_rows(mark_members, a->live.battery.marks, b->live.battery.marks);
        note_rows(stored_members, &a->live, &b->live);
        for (size_t j = 0; j < a->route_count; j++)
            note_rows(request_members, &a->routes[j].requests, &b->routes[j].requests);
        for (size_t j = 0; j < a->value_count; j++)
            note_rows(value_members, &a->values[j], &b->values[j]);
    }
}

static void restore_twin(struct history *history, struct copy *twin)
{
    struct buffer line = {0};
    struct buffer source = {0};
    struct arena arena = {0};
    struct problem problem = {0};

    /* A transfer that is under way is left out, so every copy loses it. */
    for_each_copy (copy, history) {
        for (size_t i = 0; i < copy->table->device_count; i++)
            transport_reset(&copy->table->devices[i].live.transport);
    }
    json_begin(&line, NULL);
    checkpoint_write(&line, &history->copies[0].health, CHECKPOINT_WHOLE);
    json_end_line(&line);
    const struct tree *stored = tree_parse_json(&arena, "it", line.data, line.length, &problem);
    assert_string_equal(problem.message, "");
    checkpoint_read_config(stored, &source);
    assert_string_equal(buffer_text(&source), yaml);
    close_copy(twin);
    open_copy(twin, history->config);
    note_exercised(history->copies, twin);
    assert_true(checkpoint_read(stored, &twin->health, CHECKPOINT_WHOLE));
    health_update(&twin->health, history->now);
    arena_free(&arena);
    buffer_free(&source);
    buffer_free(&line);
}

static void run_history(uint64_t seed)
{
    struct history history = {.seed = seed, .now = SECONDS(1000)};
    struct problem problem = {0};

    print_message("seed %u\n", (unsigned)seed);
    history.config = config_parse("test.yaml", yaml, strlen(yaml), &problem);
    assert_string_equal(problem.message, "");
    struct config *devices = config_parse("played.yaml", played, strlen(played), &problem);
    history.world = world_new(devices, (struct world_options){.emit = hear, .context = &history},
                              history.now, &problem);
    assert_true(world_set_power(history.world, "c", seed % 2, history.now, &problem));
    open_copy(history.copies, history.config);
    history.copies[0].table->asks = seed % 3 != 0;
    history.copies[0].table->self = seed % 3 != 0 ? 0xFB : ADDRESS_NULL;
    /* The engine's first reading says that its system has 12 V. */
    hear(&history, (struct can_frame[]){harness_frame("18FEF700#FFFFFFFF1801FFFF")}, history.now);
    for (size_t i = 0; i < STEPS; i++) {
        step(&history);
        restore_twin(&history, &history.copies[1 + i % TWINS]);
        for_each_copy (copy, &history)
            compare_copies(history.copies, copy, history.now);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(history.copies); i++)
        close_copy(&history.copies[i]);
    world_free(history.world);
    config_free(devices);
    config_free(history.config);
}

static void a_restored_table_goes_on_as_the_one_that_never_stopped(void **state)
{
    const struct member *const lists[] = {table_members,   health_members,   trouble_members,
                                          finding_members, presence_members, active_members,
                                          stored_members,  request_members,  value_members,
                                          clock_members,   battery_members,  mark_members};

    for (uint64_t seed = 1; seed <= SEEDS; seed++)
        run_history(seed);
    for (size_t i = 0; i < ARRAY_LENGTH(lists); i++)
        for (const struct member *member = lists[i]; member->key; member++)
            if (!*place_of(member))
                fail_msg("no history gave \"%s\" of list %zu a value", member->key, i);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_restored_table_goes_on_as_the_one_that_never_stopped),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
