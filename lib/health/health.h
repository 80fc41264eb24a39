/* Decides what is wrong. The verdict is a list of findings and the worst of their levels, and this
 * is the only place that makes one. It works from the state table and the time that is passed in,
 * so the daemon and the reader of a history come to the same. */
#pragma once

#include "lib/health/findings.h"

/* Returns false if memory ran out. After this, only a longer list than ever before allocates. */
bool health_init(struct health *health, struct table *table, struct health_observer observer);
void health_destroy(struct health *health);

/* Goes over to that table after table_inherit, while the old one is still there. */
void health_adopt(struct health *health, struct table *table, usec now);

/* The box was off or suspended from `since` until now. That is one more silence of every device,
 * after which each has its time to speak. Call health_update next. */
void health_wake(struct health *health, usec since, usec now);

/* Gives a finding, and those that only repeat it, this acknowledgment in place of any other, or
 * none if that is zeroed. */
void health_acknowledge(struct health *health, const struct finding *finding,
                        const struct acknowledgment *acknowledgment, usec now);

/* In these, `devices` has a bit for each that is asked about. Trouble with the bus concerns all. */
static inline bool finding_concerns(const struct finding *finding, uint64_t devices)
{
    return !finding->device || (devices >> finding->device->index & 1U);
}
enum level health_level(const struct health *health, uint64_t devices, bool with_provisional);
bool health_is_provisional(const struct health *health, uint64_t devices);

static inline bool health_awaits_link(const struct health *health, usec now)
{
    return health->woke == NEVER || now < health->woke + LINK_UP_WITHIN;
}

/* Reports a trouble of the bus, or its end if `detail` is NULL. For TROUBLE_DOWN the detail is the
 * state, and perhaps ": " and a hint. For TROUBLE_SETTINGS it is the difference and its cure. Any
 * other is put after the trouble's own words. */
void health_set_trouble(struct health *health, enum bus_trouble trouble, const char *detail,
                        usec now);

/* Lets what is due expire in the table, and brings the verdict up to date. */
void health_update(struct health *health, usec now);

/* Returns when health_update is next due without a frame. */
static inline usec health_deadline(const struct health *health)
{
    return earliest(health->table->deadline, health->deadline);
}

/* Moves *now on to `until`, with an update at each deadline before that. So a finding gets the time
 * at which it was due, however late we come to it. */
void health_advance(struct health *health, usec *now, usec until);
