/* Holds the rows that describe a checkpoint. */
#include "lib/checkpoint/description.h"

#include "lib/health/health.h"
#include "lib/state/delay.h"

#define KEPT TRAIT_KEPT
#define AGE TRAIT_AGE
#define JUDGED TRAIT_JUDGED
#define ALWAYS TRAIT_ALWAYS

static const char *quality_words(unsigned value)
{
    return quality_name((enum quality)value);
}

static const char *level_words(unsigned value)
{
    return level_name((enum level)value);
}

static const char *name_state_words(unsigned value)
{
    switch ((enum name_state)value) {
    case NAME_UNSEEN:
        return "unseen";
    case NAME_LAPSED:
        return "lapsed";
    case NAME_UNVERIFIED:
        return "unverified";
    case NAME_CLAIMED:
        return "claimed";
    }
    return NULL;
}

static const char *motion_words(unsigned value)
{
    switch ((enum motion)value) {
    case MOTION_STILL:
        return "still";
    case MOTION_CRANKING:
        return "cranking";
    case MOTION_RUNNING:
        return "running";
    case MOTION_COASTING:
        return "coasting";
    }
    return NULL;
}

static bool is_field(const void *value)
{
    return ((const struct value *)value)->signal->origin == ORIGIN_FIELD;
}

/* A field's lifetime follows from when it was heard. */
static bool is_no_field(const void *value)
{
    return !is_field(value);
}

static bool has_rule(const void *value)
{
    return ((const struct value *)value)->signal->origin == ORIGIN_ALARM || is_delayed_flag(value);
}

static bool is_present(const void *value)
{
    return ((const struct value *)value)->present;
}

/* Otherwise it is the same as `number`. */
static bool was_ok_earlier(const void *value)
{
    return ((const struct value *)value)->was_ok && !is_present(value);
}

static bool is_acknowledged(const void *finding)
{
    return finding_is_acknowledged(finding);
}

// clang-format off
const struct member table_members[] = {
    {MEMBER("asks", FLAG, table, asks), .traits = ALWAYS},
    {MEMBER("self", COUNT, table, self), .unset = ADDRESS_NULL, .traits = ALWAYS},
    {0},
};

const struct member clock_members[] = {
    {MEMBER("unshown_until", TIME, table, unshown_until), .unset = LONG_AGO, .traits = KEPT | AGE},
    {0},
};

const struct member health_members[] = {
    {MEMBER("woke", TIME, health, woke), .unset = LONG_AGO},
    {MEMBER("was_known", FLAG, health, was_known), .traits = KEPT},
    {MEMBER("numbered", COUNT, health, numbered), .traits = KEPT | JUDGED},
    {0},
};

const struct member trouble_members[] = {
    {MEMBER("since", TIME, trouble_state, since), .unset = NEVER, .traits = KEPT},
    {MEMBER("detail", TEXT, trouble_state, detail), .traits = KEPT | ALWAYS},
    {0},
};

const struct member finding_members[] = {
    {MEMBER("since", TIME, finding, since), .traits = KEPT | AGE},
    {MEMBER("number", COUNT, finding, number), .traits = KEPT},
    {MEMBER("level", COUNT, finding, level), .words = level_words, .traits = KEPT},
    {MEMBER("stale", FLAG, finding, stale), .traits = KEPT},
    {MEMBER("provisional", FLAG, finding, provisional)},
    {MEMBER("acknowledged", TIME, finding, acknowledgment.given), .applies = is_acknowledged, .traits = KEPT | AGE},
    {MEMBER("for", DURATION, finding, acknowledgment.lasts), .traits = KEPT},
    {MEMBER("uid", COUNT, finding, acknowledgment.uid), .traits = KEPT},
    {MEMBER("at_level", COUNT, finding, acknowledgment.level), .words = level_words, .traits = KEPT},
    {MEMBER("note", TEXT, finding, acknowledgment.note), .traits = KEPT},
    {0},
};

/* The memory keeps a NAME, but not where it was: it may have moved while the box was off. */
const struct member presence_members[] = {
    {MEMBER("address", COUNT, presence, address), .traits = ALWAYS},
    {MEMBER("name_state", COUNT, presence, name.state), .words = name_state_words, .traits = ALWAYS},
    {MEMBER("name", NAME, presence, name.value), .traits = KEPT},
    {MEMBER("contender", NAME, presence, name.contender)},
    {MEMBER("former", NAME, presence, name.former)},
    {MEMBER("online", FLAG, presence, online), .traits = KEPT},
    {MEMBER("overslept", FLAG, presence, overslept), .traits = KEPT | JUDGED},
    {MEMBER("partly_unknown", FLAG, presence, partly_unknown), .traits = KEPT | JUDGED},
    {MEMBER("heard", TIME, presence, heard), .unset = NEVER, .traits = KEPT | AGE},
    {MEMBER("online_since", TIME, presence, online_since)},
    {MEMBER("awaited_since", TIME, presence, awaited_since), .unset = LONG_AGO, .traits = JUDGED},
    {MEMBER("run_since", TIME, presence, run_since), .unset = LONG_AGO},
    {MEMBER("heard_as_type", TIME, presence, heard_as_type), .unset = LONG_AGO},
    {MEMBER("scratch", WORDS, presence, scratch)},
    {MEMBER("system_volts", COUNT, presence, system_volts), .traits = KEPT | JUDGED},
    {MEMBER("doubled_since", TIME, presence, doubled_since), .unset = NEVER, .traits = JUDGED},
    {0},
};

const struct member battery_members[] = {
    {MEMBER("motion", COUNT, battery, motion), .words = motion_words},
    {MEMBER("speed", COUNT, battery, speed)},
    {MEMBER("speed_heard", TIME, battery, speed_heard), .unset = NEVER},
    {MEMBER("running_since", TIME, battery, running_since)},
    {MEMBER("last_ran", TIME, battery, last_ran), .unset = NEVER, .traits = KEPT | AGE},
    {MEMBER("cranked_at", TIME, battery, cranked_at)},
    {MEMBER("turns", INTEGER, battery, turns)},
    {MEMBER("crank_voltage", COUNT, battery, crank_voltage)},
    {MEMBER("read_at", TIME, battery, read_at)},
    {MEMBER("unbroken", FLAG, battery, unbroken)},
    {MEMBER("peaks_at", TIME, battery, peaks_at)},
    {MEMBER("peaks", WORDS, battery, peaks)},
    {MEMBER("running", WORDS, battery, running), .traits = KEPT},
    {MEMBER("running_unsampled", DURATION, battery, running_unsampled)},
    {MEMBER("rest_since", TIME, battery, rest_since), .unset = NEVER, .traits = KEPT | AGE},
    {MEMBER("current_sum", INTEGER, battery, current_sum), .traits = KEPT},
    {MEMBER("current_count", COUNT, battery, current_count), .traits = KEPT},
    {0},
};

const struct member mark_members[] = {
    {MEMBER("at", TIME, rest_mark, at), .unset = NEVER, .traits = KEPT | AGE},
    {MEMBER("span", DURATION, rest_mark, span), .traits = KEPT},
    {MEMBER("count", COUNT, rest_mark, count), .traits = KEPT},
    {MEMBER("sum", COUNT, rest_mark, sum), .traits = KEPT},
    {MEMBER("lowest", COUNT, rest_mark, lowest), .traits = KEPT},
    {MEMBER("highest", COUNT, rest_mark, highest), .traits = KEPT},
    {0},
};

const struct member active_members[] = {
    {MEMBER("quality", COUNT, presence, active.quality), .words = quality_words, .traits = KEPT | ALWAYS},
    {MEMBER("heard", TIME, presence, active.heard), .unset = NEVER, .traits = KEPT | AGE},
    {MEMBER("expires", TIME, presence, active.expires), .unset = NEVER},
    {MEMBER("missing_since", TIME, presence, faults_missing_since), .unset = NEVER, .traits = KEPT | JUDGED},
    {MEMBER("quiet_since", TIME, presence, quiet_since)},
    {MEMBER("announced", FLAG, presence, faults_announced)},
    {MEMBER("codes", FAULTS, presence, active.list), .traits = KEPT | ALWAYS},
    {0},
};

const struct member stored_members[] = {
    {MEMBER("quality", COUNT, presence, stored.quality), .words = quality_words},
    {MEMBER("heard", TIME, presence, stored.heard), .unset = NEVER},
    {MEMBER("expires", TIME, presence, stored.expires), .unset = NEVER},
    {MEMBER("codes", FAULTS, presence, stored.list)},
    {0},
};

const struct member request_members[] = {
    {MEMBER("asked_at", TIME, requests, asked_at), .unset = LONG_AGO},
    {MEMBER("heard_unasked", TIME, requests, heard_unasked), .unset = LONG_AGO},
    {MEMBER("fruitless", COUNT, requests, fruitless)},
    {MEMBER("awaited", FLAG, requests, awaited)},
    {MEMBER("needed", FLAG, requests, needed)},
    {0},
};

/* A value has a number exactly if that member is there, so none is `unset`. */
const struct member value_members[] = {
    {MEMBER("quality", COUNT, value, quality), .words = quality_words, .unset = QUALITY_OK, .traits = KEPT | ALWAYS},
    {MEMBER("raw", COUNT, value, raw), .applies = is_field, .traits = KEPT | ALWAYS},
    {MEMBER("expires", TIME, value, expires), .applies = is_no_field, .unset = NEVER},
    {MEMBER("number", NUMBER, value, number), .applies = is_present, .unset = NO_NUMBER, .traits = KEPT},
    {MEMBER("last_ok", NUMBER, value, last_ok), .applies = was_ok_earlier, .traits = KEPT | ALWAYS},
    {MEMBER("heard", TIME, value, heard), .unset = NEVER, .traits = KEPT | AGE},
    {MEMBER("missing_since", TIME, value, missing_since), .unset = NEVER, .traits = KEPT | JUDGED},
    {MEMBER("was_ok", FLAG, value, was_ok), .traits = KEPT},
    {MEMBER("beyond_since", TIME, value, progress.beyond_since), .unset = NEVER, .traits = KEPT},
    {MEMBER("paused_at", TIME, value, progress.paused_at), .unset = NEVER, .traits = KEPT},
    {MEMBER("reading", NUMBER, value, progress.number), .applies = has_rule, .traits = KEPT | ALWAYS},
    {MEMBER("limit", NUMBER, value, progress.limit), .applies = has_rule, .traits = KEPT | ALWAYS},
    {MEMBER("culprit", COUNT, value, progress.culprit), .applies = has_rule, .traits = KEPT | ALWAYS},
    {MEMBER("cut_short", FLAG, value, progress.cut_short), .traits = KEPT},
    {MEMBER("lasted", FLAG, value, progress.lasted), .traits = KEPT},
    {0},
};
// clang-format on
