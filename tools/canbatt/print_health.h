/* Puts the daemon's verdict into words. `health` is a reply to that request, or that event. */
#pragma once

#include "tools/common/page.h"
#include "tools/common/reply.h"

enum { HEALTH_OK, HEALTH_WARNING, HEALTH_CRITICAL, HEALTH_UNKNOWN };

/* Returns the level as a Nagios status: HEALTH_UNKNOWN for one that this client does not know. */
int health_number(const json_t *health);
const char *health_word(int number);

/* Returns a mark such as " (stale)" or " (acknowledged)", or "". */
const char *finding_mark(const json_t *finding);

/* A finding that only repeats another of the list is shown in that one's entry. */
bool finding_is_entry(const json_t *findings, const json_t *finding);
/* Returns the ids of the findings that an entry stands for besides its own, or "". */
struct shown finding_followers(const json_t *findings, const json_t *entry);

/* Prints the level, the rest of that line, and each entry. */
void health_print(struct page *page, const json_t *health, bool with_advice);

/* Ends the line with who has acknowledged a finding, until when, and the note. */
void acknowledgment_print(struct page *page, const json_t *acknowledged);
