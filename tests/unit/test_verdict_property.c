/* Random histories, in which the node's verdict and what it announces must be those of
 * verdict_model.c, and its memory no later than canbattd(8) allows. A history that fails is printed
 * without the steps that it does not need.
 *
 * VERDICT_SEED=N runs one history, VERDICT_HISTORIES=N runs N of them, and VERDICT_TALLY=1 prints
 * what they covered. */
#include "lib/base/array.h"
#include "tests/unit/harness.h"
#include "tests/unit/verdict_model.h"

#include <stdio.h>
#include <stdlib.h>

#define HISTORIES 120
#define STEPS 120
#define OFTEN 10
#define VERDICT_SAVED_WITHIN SECONDS(2)
#define DELAY_SAVED_WITHIN SECONDS(30)
#define CLOCK_SLACK SECONDS(2)
#define SAVES_IN_A_ROW 60

enum deed {
    WAIT,
    READ,
    MUTE,
    SILENCE,
    SPEAK,
    HEAL,
    FADE,
    LOSE,
    RELOAD,
    ACKNOWLEDGE,
    SUSPEND,
    RESTART,
    CUT,
    ACTIONS
};
enum outcome_kind {
    STALE_ALARM,
    STALE_CODE,
    CUT_SHORT,
    OVERSLEPT,
    ABSENT,
    HEALTHY_WAKE,
    REGRADED,
    HIDDEN,
    DELAY_RESTORED,
    DELAY_LOST,
    VERDICT_LOST,
    CHANGED_WHILE_OFF,
    OUTCOMES
};
enum wall { TRUE_TIME, IN_1970, SAVED_TIME, WALLS };

static const char *const action_names[ACTIONS] = {
    "wait",        "reading", "mute",           "silence", "speak",   "heal",     "fade",
    "lost frames", "reload",  "acknowledgment", "suspend", "restart", "power cut"};
static const unsigned weights[ACTIONS] = {33, 18, 2, 4, 8, 3, 3, 3, 8, 7, 3, 4, 4};
static const char *const outcome_names[OUTCOMES] = {"a stale alarm",
                                                    "a stale code",
                                                    "a delay cut short",
                                                    "a sleeper offline",
                                                    "an absent device",
                                                    "a healthy wake",
                                                    "another level",
                                                    "a level lowered by an acknowledgment",
                                                    "a delay restored",
                                                    "a delay late in the memory",
                                                    "a verdict late in the memory",
                                                    "a rule changed while off"};
static const char *const unit_names[MODEL_UNITS] = {"engine", "sleeper", "extra", "follower"};
static const char *const feed_names[FEEDS] = {"volts", "heat", "codes"};
static const char *const slot_names[SLOTS] = {"offline", "unknown", "fault.168.1",
                                              "alarm.a", "alarm.b", "alarm.c"};
static const char *const grade_names[] = {"ok", "warning", "critical"};
static const char *const news_names[NEWS_KINDS] = {"", "raised", "cleared", "withdrawn",
                                                   "due again"};
static char ids[MODEL_UNITS][SLOTS][32];

struct tally {
    unsigned actions[ACTIONS], outcomes[OUTCOMES], news[SLOTS][NEWS_KINDS];
};

/* A step draws its details from its own seed, so it stays the same when others are left out. */
struct step {
    enum deed action;
    uint64_t seed;
};

/* What a device does on the bus. */
struct speaker {
    int pace; /* the seconds between its messages, or 0 while it is silent */
    int readings[FEEDS];
    bool muted[FEEDS], owed[FEEDS];
};

struct run {
    uint64_t random;
    struct tally *tally;
    bool verbose, failed;
    struct harness *harness;
    struct buffer yaml;
    struct model_setup setups[MODEL_UNITS];
    struct speaker speakers[MODEL_UNITS];
    struct verdict_model model;
    usec elapsed;
    usec clock_error; /* the true time less the box's wall clock */
    bool quiet_wake;  /* nothing has been announced since the wake, and it is still provisional */

    struct verdict_model saved; /* the model when the memory was last written */
    size_t saves, saves_at_boot;
    usec saved_wall, set_wall;       /* the wall clock then, and its greatest so far */
    usec delays[MODEL_UNITS][RULES]; /* at the last check */
    usec verdict_agreed, delay_agreed[MODEL_UNITS][RULES]; /* when `saved` was last up to date */
};

static int below(struct run *run, size_t limit)
{
    return (int)random_below(&run->random, limit);
}

#define PICK(run, ...) ((int[]){__VA_ARGS__}[below(run, ARRAY_LENGTH(((int[]){__VA_ARGS__})))])
#define NOTE(run, ...) ((run)->verbose ? (void)printf(__VA_ARGS__) : (void)0)
#define DISAGREE(run, ...) (NOTE(run, "WRONG: " __VA_ARGS__), (run)->failed = true)

static void print_rule(struct buffer *out, int i, const struct model_rule *rule)
{
    buffer_printf(out, "%c: {signal: %s, %s: %d, for: %d, level: %s", 'a' + i,
                  feed_names[rule->input], rule->above ? "above" : "below", rule->limit,
                  rule->seconds, grade_names[rule->grade]);
    if (rule->clear)
        buffer_printf(out, ", clear: %d", rule->clear);
    buffer_add_text(out, "}, ");
}

static const char *configuration(struct run *run)
{
    struct buffer *out = &run->yaml;

    out->length = 0;
    buffer_add_text(out, "devices:\n");
    for (int u = 0; u < MODEL_UNITS; u++) {
        const struct model_setup *setup = &run->setups[u];
        char period[16] = "on_change";

        if (setup->period)
            snprintf(period, sizeof period, "%d", setup->period);
        buffer_printf(out, "  %s: {type: j1939, address: %d, %s%s", unit_names[u], u,
                      setup->sleeps ? "sleeps: true, " : "",
                      setup->optional ? "optional: true, " : "");
        if (setup->awake_with >= 0)
            buffer_printf(out, "awake_with: %s, ", unit_names[setup->awake_with]);
        buffer_printf(out,
                      "signals: {volts: {pgn: 65280, byte: 0, bits: 8, period: %s},"
                      " heat: {pgn: 65281, byte: 0, bits: 8, period: on_change}},\n    alarms: {",
                      period);
        for (int i = 0; i < RULES; i++)
            if (setup->rules[i].grade)
                print_rule(out, i, &setup->rules[i]);
        buffer_add_text(out, "}}\n");
    }
    return buffer_text(out);
}

static struct model_verdict observe(struct run *run)
{
    const struct health *health = &run->harness->node.health;
    const char *changes = harness_changes(run->harness);
    struct model_verdict seen = {.grade = (enum grade)health->level};
    size_t findings = 0, news = 0;
    unsigned listed = 0;

    for (size_t i = 0; i < health->count; i++)
        listed |= health->findings[i].device ? 1U << health->findings[i].device->index : 0;
    if (*changes)
        NOTE(run, "%8.1f   told: %s\n", (double)run->elapsed / 1e6, changes);
    for (int u = 0; u < MODEL_UNITS; u++) {
        seen.awaited[u] = health_is_provisional(health, 1U << u);
        for (int i = 0; i < SLOTS; i++) {
            const struct finding *finding =
                listed >> u & 1U ? health_finding(health, ids[u][i]) : NULL;

            if (finding)
                seen.entries[u][i] =
                    (struct entry){(enum grade)finding->level, finding->stale, finding->provisional,
                                   finding_is_acknowledged(finding)};
            findings += finding != NULL;
            for (enum news kind = RAISED; *changes && kind < NEWS_KINDS; kind++) {
                char text[64];

                snprintf(text, sizeof text, "%s %.40s;", news_names[kind], ids[u][i]);
                if (!seen.news[u][i] && strstr(changes, text)) {
                    seen.news[u][i] = kind;
                    news++;
                }
            }
        }
    }
    if (findings != health->count || news != count_of(changes, ";"))
        DISAGREE(run, "a finding is foreign, or is told of twice\n");
    return seen;
}

static const char *describe(char text[static 80], const struct model_verdict *verdict, int u, int i)
{
    struct entry entry = verdict->entries[u][i];

    snprintf(text, 80, "%s%s%s%s, told \"%s\"", grade_names[entry.grade],
             entry.stale ? " stale" : "", entry.provisional ? " provisional" : "",
             entry.acknowledged ? " acknowledged" : "", news_names[verdict->news[u][i]]);
    return text;
}

static void compare(struct run *run, const struct model_verdict *seen)
{
    const struct model_verdict *due = &run->model.verdict;
    char ours[80], theirs[80];

    for (int u = 0; u < MODEL_UNITS; u++) {
        if (seen->awaited[u] != due->awaited[u])
            DISAGREE(run, "%s should %sbe awaited\n", unit_names[u], due->awaited[u] ? "" : "not ");
        for (int i = 0; i < SLOTS; i++) {
            struct entry a = seen->entries[u][i], b = due->entries[u][i];

            if (a.grade != b.grade || a.stale != b.stale || a.provisional != b.provisional ||
                a.acknowledged != b.acknowledged || seen->news[u][i] != due->news[u][i])
                DISAGREE(run, "%s is %s, and should be %s\n", ids[u][i],
                         describe(theirs, seen, u, i), describe(ours, due, u, i));
        }
    }
    if (!run->failed && seen->grade != due->grade)
        DISAGREE(run, "the level should be %s\n", grade_names[due->grade]);
}

static bool verdict_is_saved(const struct run *run)
{
    for (int u = 0; u < MODEL_UNITS; u++) {
        if (run->saved.units[u].ever_heard != run->model.units[u].ever_heard)
            return false;
        for (int i = 0; i < SLOTS; i++) {
            struct entry a = run->saved.verdict.entries[u][i], b = run->model.verdict.entries[u][i];

            if (announced(a) != announced(b) || a.acknowledged != b.acknowledged)
                return false;
        }
    }
    return true;
}

static void notice_save(struct run *run)
{
    if (run->saves == run->harness->saves)
        return;
    run->saves = run->harness->saves;
    run->saved = run->model;
    run->saved_wall = harness_wall(run->harness);
    run->set_wall = latest(run->set_wall, run->saved_wall);
}

static bool same_rule(const struct model_rule *a, const struct model_rule *b)
{
    return a->grade == b->grade && a->limit == b->limit && a->clear == b->clear;
}

/* The power could be cut at any moment, so the memory must always be recent enough. */
static void check_memory(struct run *run)
{
    bool spares_flash = run->saves - run->saves_at_boot >= SAVES_IN_A_ROW;
    usec now = run->elapsed;

    notice_save(run);
    if (verdict_is_saved(run))
        run->verdict_agreed = now;
    if (now - run->verdict_agreed > (spares_flash ? DELAY_SAVED_WITHIN : VERDICT_SAVED_WITHIN))
        DISAGREE(run, "the memory lacks a change of the verdict\n");
    for (int u = 0; u < MODEL_UNITS; u++)
        for (int i = 0; i < RULES; i++) {
            usec delay = run->model.units[u].alarms[i].delay;
            bool set_back = delay < run->delays[u][i];
            /* The next boot would drop a delay again that this one's rule has dropped. */
            bool dropped =
                !delay && !same_rule(&run->saved.units[u].setup.rules[i], &run->setups[u].rules[i]);

            run->delays[u][i] = delay;
            if (set_back || dropped || delay == run->saved.units[u].alarms[i].delay)
                run->delay_agreed[u][i] = now;
            if (now - run->delay_agreed[u][i] > DELAY_SAVED_WITHIN)
                DISAGREE(run, "the memory lacks the delay of %s\n", ids[u][ALARM + i]);
        }
}

static void count_outcomes(struct run *run, const struct model_verdict *before)
{
    const struct model_verdict *verdict = &run->model.verdict;
    unsigned *outcomes = run->tally->outcomes;
    bool provisional = false;

    for (int u = 0; u < MODEL_UNITS; u++) {
        const struct model_unit *unit = &run->model.units[u];

        provisional |= verdict->awaited[u];
        outcomes[CUT_SHORT] += verdict->news[u][UNKNOWN] == RAISED && !unit->online;
        outcomes[OVERSLEPT] += verdict->news[u][OFFLINE] == RAISED && unit->setup.sleeps;
        outcomes[ABSENT] +=
            before->awaited[u] && !verdict->awaited[u] && unit->setup.optional && !unit->ever_heard;
        for (int i = 0; i < SLOTS; i++) {
            struct entry was = before->entries[u][i], is = verdict->entries[u][i];

            run->tally->news[i][verdict->news[u][i]]++;
            run->quiet_wake &= !verdict->news[u][i];
            outcomes[i == CODE ? STALE_CODE : STALE_ALARM] += i >= CODE && is.stale && !was.stale;
            outcomes[REGRADED] += was.grade && is.grade && was.grade != is.grade;
            outcomes[HIDDEN] +=
                is.acknowledged && !was.acknowledged && verdict->grade < before->grade;
        }
    }
    outcomes[HEALTHY_WAKE] += run->quiet_wake && !provisional && verdict->grade == FINE;
    run->quiet_wake &= provisional;
}

static void check(struct run *run)
{
    if (run->failed)
        return;

    struct model_verdict before = run->model.verdict, seen = observe(run);

    verdict_judge(&run->model, &seen);
    compare(run, &seen);
    check_memory(run);
    count_outcomes(run, &before);
    if (run->failed)
        NOTE(run, "%8.1f   verdict: %s\n", (double)run->elapsed / 1e6,
             harness_verdict(run->harness));
}

static void send_feed(struct run *run, int u, enum feed_kind kind)
{
    int reading = run->speakers[u].readings[kind];
    char frame[32];

    if (kind == CODES)
        snprintf(frame, sizeof frame, "18FECA%02X#00FF%sFFFF", u,
                 reading ? "A8000101" : "00000000");
    else
        snprintf(frame, sizeof frame, "18FF%02X%02X#%02XFFFFFFFFFFFFFF", kind, u, reading & 0xFF);
    harness_hear(run->harness, frame);
    verdict_hear(&run->model, u, kind, reading);
    check(run);
}

static void pass_second(struct run *run)
{
    /* The model stops where the memory is written, so that its copy is of the same moment. */
    for (usec end = run->elapsed + SECONDS(1); run->elapsed < end;) {
        usec duration =
            earliest(TICK - run->elapsed % TICK, run->harness->save_at - run->harness->now);

        run->elapsed += duration;
        harness_wait(run->harness, duration);
        verdict_tick(&run->model, duration);
        check(run);
    }
    for (int u = 0; u < MODEL_UNITS; u++) {
        struct speaker *speaker = &run->speakers[u];

        if (!speaker->pace || run->elapsed % SECONDS(speaker->pace))
            continue;
        for (int i = 0; i < FEEDS; i++) {
            enum feed_kind kind = (enum feed_kind)((i + u) % FEEDS);
            bool repeats = kind == CODES || (kind == VOLTS && run->setups[u].period);

            if (!speaker->muted[kind] && (repeats || speaker->owed[kind])) {
                speaker->owed[kind] = false;
                send_feed(run, u, kind);
            }
        }
    }
}

/* The node asks for what is not current, and a device answers with its next messages. */
static void owe_answers(struct speaker *speaker)
{
    speaker->owed[VOLTS] = speaker->owed[HEAT] = true;
}

static void heal(struct run *run, int u)
{
    run->speakers[u] = (struct speaker){.pace = 1, .readings = {[VOLTS] = 9}};
    owe_answers(&run->speakers[u]);
}

/* Draws a rule, and takes all of it or one of its parts. */
static void change_rule(struct run *run, int u, int i, bool whole)
{
    struct model_rule *rule = &run->setups[u].rules[i];
    int part = below(run, 4), limit = 3 + below(run, 4), gap = PICK(run, 0, 0, 1, 2);
    int seconds = PICK(run, 0, 3, 10, 20, 45, 120), grade = PICK(run, WARNING, CRITICAL, CRITICAL);

    whole |= !rule->grade;
    rule->input = i == 1 ? HEAT : VOLTS;
    rule->above = rule->input == HEAT;
    if (whole || part == 0)
        rule->seconds = seconds;
    if (whole || part == 1) {
        rule->limit = limit;
        rule->clear = !gap ? 0 : rule->above ? limit - gap : limit + gap;
    }
    if (whole)
        rule->grade = (enum grade)grade;
    else if (part >= 2)
        rule->grade = part == 3 ? FINE : rule->grade == WARNING ? CRITICAL : WARNING;
}

static const char *change_rules(struct run *run, int u)
{
    struct buffer text = {0};

    for (int count = 1 + below(run, 2); count > 0; count--)
        change_rule(run, u, below(run, RULES), false);
    for (int i = 0; i < RULES; i++)
        if (run->setups[u].rules[i].grade)
            print_rule(&text, i, &run->setups[u].rules[i]);
    NOTE(run, " %s now has %s", unit_names[u], buffer_text(&text));
    buffer_free(&text);
    return configuration(run);
}

static void acknowledge(struct run *run)
{
    struct health *health = &run->harness->node.health;
    int first = below(run, MODEL_UNITS * SLOTS), seconds = PICK(run, 0, 20, 100, 100, 1000, 10000);

    for (int n = first; n < first + MODEL_UNITS * SLOTS; n++) {
        int u = n / SLOTS % MODEL_UNITS, i = n % SLOTS;
        const struct finding *finding = health_finding(health, ids[u][i]);
        struct acknowledgment given = {0};

        if (!finding || finding->provisional || (!seconds && !finding_is_acknowledged(finding)))
            continue;
        if (seconds)
            given = (struct acknowledgment){run->harness->now, SECONDS(seconds),
                                            .level = finding->level};
        NOTE(run, " of %s for %d s", ids[u][i], seconds);
        health_acknowledge(health, finding, &given, run->harness->now);
        verdict_acknowledge(&run->model, u, (enum slot)i, SECONDS(seconds));
        harness_wait(run->harness, 0);
        return;
    }
}

static void count_losses(struct run *run)
{
    run->tally->outcomes[VERDICT_LOST] += !verdict_is_saved(run);
    for (int u = 0; u < MODEL_UNITS; u++)
        for (int i = 0; i < RULES; i++) {
            usec saved = run->saved.units[u].alarms[i].delay;

            run->tally->outcomes[DELAY_RESTORED] += saved > 0;
            run->tally->outcomes[DELAY_LOST] += saved != run->model.units[u].alarms[i].delay;
        }
}

static void boot(struct run *run, int u, bool clean)
{
    int uptime = PICK(run, 3, 20, 5000), off = uptime + PICK(run, 0, 30, 600);
    usec truth = harness_wall(run->harness) + run->clock_error + SECONDS(off);
    usec walls[WALLS] = {truth, SECONDS(uptime), run->set_wall + SECONDS(PICK(run, -100, uptime))};
    usec wall = walls[PICK(run, TRUE_TIME, TRUE_TIME, IN_1970, SAVED_TIME)];
    bool changed = below(run, 3) == 0;

    NOTE(run, " for %d s, to an uptime of %d s and a clock %lld s slow", off, uptime,
         (long long)((truth - wall) / SECONDS(1)));
    if (clean)
        harness_stop(run->harness);
    notice_save(run);
    count_losses(run);
    if (!clean)
        run->model = run->saved;
    else if (!verdict_is_saved(run))
        DISAGREE(run, "the stop has not saved the verdict\n");
    /* A stop that has nothing to write leaves no trace of its time. */
    for (int i = 0; i < MODEL_UNITS; i++)
        memcpy(run->model.units[i].acknowledgments, run->saved.units[i].acknowledgments,
               sizeof run->saved.units[i].acknowledgments);
    run->verdict_agreed = run->elapsed;
    for (int i = 0; i < MODEL_UNITS * RULES; i++)
        run->delay_agreed[i / RULES][i % RULES] = run->elapsed;
    harness_boot(run->harness, changed ? change_rules(run, u) : NULL, SECONDS(uptime), wall);
    run->clock_error = truth - wall;
    run->saves_at_boot = run->saves;
    run->tally->outcomes[CHANGED_WHILE_OFF] += changed;

    /* The manual leaves open whether the uptime counts, how finely the wall clock is followed, and
     * whether one that has once gone back is believed. */
    usec shown = wall - run->set_wall;
    usec least = run->saved_wall == run->set_wall ? latest(shown - CLOCK_SLACK, 0) : 0;

    verdict_wake(&run->model, least, latest(SECONDS(uptime), shown));
    verdict_reload(&run->model, run->setups);
}

static void act_on_device(struct run *run, enum deed action, int u)
{
    struct speaker *speaker = &run->speakers[u];
    int kind = PICK(run, VOLTS, VOLTS, HEAT, HEAT, CODES);

    NOTE(run, " %s", unit_names[u]);
    if (action == READ) {
        speaker->readings[kind] = kind == CODES   ? below(run, 2)
                                  : below(run, 8) ? below(run, 10)
                                                  : NOT_AVAILABLE;
        speaker->muted[kind] = false;
        speaker->owed[kind] = true;
        NOTE(run, ".%s = %d", feed_names[kind], speaker->readings[kind]);
    } else if (action == MUTE) {
        speaker->muted[kind] = true;
        NOTE(run, ".%s", feed_names[kind]);
    } else {
        speaker->pace = action == SILENCE ? 0 : PICK(run, 1, 1, 1, 2, 3, 8);
        owe_answers(speaker);
        NOTE(run, ", each %d s", speaker->pace);
    }
}

/* A device falls silent at about the time from which a delay counts as cut short. */
static void fade(struct run *run, int u)
{
    int seconds = PICK(run, 15, 16, 17, 25);

    NOTE(run, " %s: volts = 0 and heat = 9 for %d s, and then silence\n", unit_names[u], seconds);
    run->speakers[u] = (struct speaker){.pace = 1, .readings = {[HEAT] = 9}};
    owe_answers(&run->speakers[u]);
    for (int i = 0; i < seconds; i++)
        pass_second(run);
    run->speakers[u].pace = 0;
}

static void take_step(struct run *run, struct step step)
{
    run->random = step.seed;

    int u = below(run, MODEL_UNITS), seconds = PICK(run, 1, 1, 2, 3, 5, 8, 12, 16, 25, 40);

    run->tally->actions[step.action]++;
    NOTE(run, "%8.1f %s", (double)run->elapsed / 1e6, action_names[step.action]);
    switch (step.action) {
    case WAIT:
        NOTE(run, " %d s", seconds);
        break;
    case HEAL:
        for (int i = 0; i < MODEL_UNITS; i++)
            heal(run, i);
        break;
    case FADE:
        fade(run, u);
        break;
    case LOSE:
        node_frames_lost(&run->harness->node, run->harness->now);
        harness_wait(run->harness, 0);
        verdict_lose_frames(&run->model);
        break;
    case RELOAD:
        harness_reload(run->harness, change_rules(run, u));
        verdict_reload(&run->model, run->setups);
        break;
    case ACKNOWLEDGE:
        acknowledge(run);
        break;
    case SUSPEND:
        NOTE(run, " for %d s", 3 * seconds);
        harness_suspend(run->harness, SECONDS(3 * seconds));
        verdict_wake(&run->model, SECONDS(3 * seconds), SECONDS(3 * seconds));
        break;
    case RESTART:
    case CUT:
        boot(run, u, step.action == RESTART);
        break;
    default:
        act_on_device(run, step.action, u);
    }
    NOTE(run, "\n");
    run->quiet_wake |= step.action >= SUSPEND;
    for (int i = 0; i < MODEL_UNITS && (step.action == LOSE || step.action >= SUSPEND); i++)
        owe_answers(&run->speakers[i]);
    check(run);
    for (int i = 0; i < seconds && step.action == WAIT && !run->failed; i++)
        pass_second(run);
}

static bool agrees(unsigned seed, const struct step *steps, size_t count, struct tally *tally,
                   bool verbose)
{
    struct run run = {.random = seed, .tally = tally, .verbose = verbose};

    for (int u = 0; u < MODEL_UNITS; u++) {
        run.setups[u] = (struct model_setup){.period = PICK(&run, 1, 1, 4, 0),
                                             .sleeps = u % 2,
                                             .optional = u == 2,
                                             .awake_with = u == 3 ? below(&run, 2) : -1};
        for (int i = 0; i < RULES; i++)
            change_rule(&run, u, i, true);
        heal(&run, u);
        run.speakers[u].pace = !run.setups[u].optional;
    }
    run.harness = harness_new(configuration(&run));
    NOTE(&run, "%sAll but extra speak each second.\n", buffer_text(&run.yaml));
    run.harness->remembers = true;
    run.saved_wall = run.set_wall = harness_wall(run.harness);
    harness_boot(run.harness, NULL, run.harness->now, run.saved_wall);
    verdict_start(&run.model, run.setups);
    run.saved = run.model;
    check(&run);
    for (size_t i = 0; i < count && !run.failed; i++)
        take_step(&run, steps[i]);
    harness_free(run.harness);
    buffer_free(&run.yaml);
    return !run.failed;
}

static size_t shorten(unsigned seed, struct step *steps, size_t count)
{
    struct tally ignored = {0};

    for (size_t i = count; i-- > 0;) {
        struct step fewer[STEPS];

        memcpy(fewer, steps, i * sizeof *steps);
        memcpy(fewer + i, steps + i + 1, (count - i - 1) * sizeof *steps);
        if (!agrees(seed, fewer, count - 1, &ignored, false))
            memcpy(steps, fewer, --count * sizeof *steps);
    }
    return count;
}

static void run_history(unsigned seed, struct tally *tally)
{
    struct step steps[STEPS];
    uint64_t random = ~(uint64_t)seed;

    for (size_t i = 0; i < STEPS; i++) {
        enum deed action = WAIT;

        for (unsigned lot = random_below(&random, 100); lot >= weights[action]; action++)
            lot -= weights[action];
        steps[i] = (struct step){action, random_below(&random, INT32_MAX)};
    }
    if (agrees(seed, steps, STEPS, tally, false))
        return;
    agrees(seed, steps, shorten(seed, steps, shorten(seed, steps, STEPS)), tally, true);
    fflush(stdout);
    fail_msg("the node and the model disagree with VERDICT_SEED=%u", seed);
}

static void expect_often(unsigned count, const char *what, const char *how)
{
    if (getenv("VERDICT_TALLY"))
        print_message("%6u %s %s\n", count, what, how);
    else if (count < OFTEN)
        fail_msg("the histories have only %u cases of %s %s", count, what, how);
}

static void the_verdict_is_that_of_the_manual(void **state)
{
    struct seeds seeds = property_seeds("VERDICT", HISTORIES);
    struct tally tally = {0};

    for (int u = 0; u < MODEL_UNITS; u++)
        for (int i = 0; i < SLOTS; i++)
            snprintf(ids[u][i], sizeof ids[u][i], "%s.%s", unit_names[u], slot_names[i]);
    for (unsigned i = 0; i < seeds.count; i++)
        run_history(seeds.first + i, &tally);
    if (seeds.alone)
        return;
    for (int i = 0; i < ACTIONS; i++)
        expect_often(tally.actions[i], "the step", action_names[i]);
    for (int i = 0; i < OUTCOMES; i++)
        expect_often(tally.outcomes[i], "the outcome", outcome_names[i]);
    for (int i = 0; i < SLOTS; i++)
        for (int kind = RAISED; kind < NEWS_KINDS; kind++)
            if (kind != WITHDRAWN || (i != OFFLINE && i != CODE))
                expect_often(tally.news[i][kind], slot_names[i], news_names[kind]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_verdict_is_that_of_the_manual)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
