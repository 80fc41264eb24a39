/* Defines a finding and the state of the verdict, and makes the list of findings. */
#pragma once

#include "lib/state/table.h"

/* A device may stay silent for this long after the one that it wakes with. */
#define AWAKE_WITH_AFTER SECONDS(15)

/* After a start or a resume, the link gets this long to come up. */
#define LINK_UP_WITHIN SECONDS(5)

#define ACKNOWLEDGED_FOR "7d" /* unless the request says otherwise */
#define NOTE_MAX 200
#define FINDING_ID_SIZE (DEVICE_NAME_MAX + 1 + SIGNAL_NAME_MAX + 1)
#define TROUBLE_TEXT_SIZE 520

enum bus_trouble {
    TROUBLE_DOWN, /* the link is absent, down or bus-off */
    TROUBLE_SETTINGS,
    TROUBLE_ERRORS,
    TROUBLE_STALLED,
    TROUBLE_ADDRESS_LOST,
    TROUBLE_ADDRESS_CONFLICT,
    TROUBLE_COUNT,
};

enum finding_kind { FINDING_BUS, FINDING_OFFLINE, FINDING_ALARM, FINDING_FAULT, FINDING_UNKNOWN };

/* Someone knows of a finding, which then does not count towards the level. */
struct acknowledgment {
    usec given;
    usec lasts; /* 0 if there is none */
    uint32_t uid;
    enum level level; /* of the finding at that time */
    char note[NOTE_MAX + 1];
};

struct finding {
    const struct device *device; /* NULL for FINDING_BUS */
    const struct value *value;   /* FINDING_ALARM: the alarm, or a lamp */
    usec since;
    struct acknowledgment acknowledgment;
    uint32_t number; /* tells it from earlier findings of its id; 0 while it is provisional */
    enum finding_kind kind;
    enum level level;
    enum bus_trouble trouble; /* FINDING_BUS */
    struct fault fault;       /* FINDING_FAULT */
    bool stale;               /* it was there when last known, and is not known now */
    bool provisional;         /* the device has not yet had the time to be heard */
    char id[FINDING_ID_SIZE];
    char follows[FINDING_ID_SIZE]; /* the id of the finding that it only repeats, or "" */
};

enum finding_change {
    FINDING_RAISED, /* it is new, is no longer provisional, or has another level */
    FINDING_CLEARED,
    FINDING_EXPLAINED, /* the lamp is still on, and a trouble code now accounts for it */
    FINDING_WITHDRAWN, /* a new configuration has ended it; its cause may still be there */
    FINDING_DUE_AGAIN, /* the time of its acknowledgment is over */
};

/* Whoever is told of changes. Any function may be NULL. */
struct health_observer {
    /* Provisional findings are not told of. */
    void (*on_finding)(void *context, const struct finding *finding, enum finding_change change);
    /* Follows any change of the list, or of which devices are awaited. */
    void (*on_verdict)(void *context);
    /* Comes before each update that health_advance makes, once it has moved the time. */
    void (*on_deadline)(void *context);
    void *context;
};

struct trouble_state {
    usec since; /* or NEVER */
    char detail[TROUBLE_TEXT_SIZE];
};

struct health {
    struct finding *findings; /* the critical ones first, and the acknowledged ones last */
    size_t count;
    enum level level;
    bool was_known;   /* there has been a verdict that was not provisional */
    uint64_t awaited; /* a bit for each device that has not had its time to speak */
    uint64_t news;    /* counts the changes of the findings that are not provisional */
    usec woke;        /* the last start or resume; NEVER before the first verdict */
    usec deadline;    /* call health_update then, and after each frame */

    struct table *table;
    struct health_observer observer;
    struct finding *draft; /* the next list, while it is being made */
    size_t draft_count;
    size_t capacity;   /* of both lists */
    bool draft_failed; /* memory ran out, so the draft lacks some of the mildest findings */
    bool awaits_frame; /* the next frame may change the verdict without changing a value */
    uint32_t numbered; /* the last number that a finding was given */
    uint64_t revision; /* of the table, as last looked at */
    struct trouble_state troubles[TROUBLE_COUNT];
};

/* Makes room for that many findings. Returns false if memory ran out. */
bool health_reserve(struct health *health, size_t count);

/* Fills health->draft, and sets health->awaited, health->deadline and health->awaits_frame. What a
 * finding keeps from the last list is left to the caller. */
void findings_collect(struct health *health, usec now);

/* Call this after a change of the configuration, which may no longer ask for what was missing. */
void findings_reconsider(struct device *device);

/* Returns what follows "bus." in the id of its finding. */
const char *trouble_name(enum bus_trouble trouble);

/* These return the finding with this id, or NULL. */
const struct finding *findings_find(const struct finding *list, size_t count, const char *id);
const struct finding *health_finding(const struct health *health, const char *id);

static inline bool finding_is_acknowledged(const struct finding *finding)
{
    return finding->acknowledgment.lasts > 0;
}

/* Whether the observer has been told of it. `finding` may be NULL. */
static inline bool finding_is_announced(const struct finding *finding)
{
    return finding && finding->number != 0;
}

/* Whether the device is silent, and that is no failure. */
static inline bool device_is_asleep(const struct device *device)
{
    return device->config->sleeps && !device->live.online && !device->live.overslept &&
           !device_is_absent(device);
}

/* Whether a value counts towards DEVICE.unknown now. */
bool health_misses(const struct device *device, const struct value *value);
bool health_misses_faults(const struct device *device);
/* Returns a critical alarm whose device fell silent well into its delay, or NULL. */
const struct rule *health_undecided(const struct device *device);
