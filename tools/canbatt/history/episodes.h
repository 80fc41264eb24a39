/* Keeps the episodes of a history, which are its findings, starts, gaps and writes, in the order
 * in which they were seen. There is no limit to their number, so all but the latest lie in a
 * temporary file. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/base/decimal.h"
#include "lib/model/alarm.h"

#include <stdio.h>

#define EPISODE_TEXT_SIZE 800

/* A void episode is never shown. It was withdrawn, or only holds the new texts of another. */
enum episode_kind { EPISODE_VOID, EPISODE_FINDING, EPISODE_GAP, EPISODE_WRITE, EPISODE_START };
#define EPISODE_ANY EPISODE_VOID /* as the kind that is asked for */
enum gap_cause { GAP_SILENT, GAP_ASLEEP, GAP_NOT_RECORDED, GAP_FRAMES_LOST };
enum start_figure { START_VOLTAGE, START_SECONDS, START_SPEED, START_FIGURES };

/* These say what each kind of episode keeps in its texts. */
enum {
    FINDING_ID = 0,
    FINDING_TEXT,
    FINDING_ADVICE,
    GAP_DEVICE = 0, /* "" for all */
    GAP_SIGNAL,     /* the voltage, or "" */
    START_BATTERY = 0,
    START_RESULT,
    WRITE_LINE = 0,
    WRITE_RESULT,
    WRITE_OLD,
    EPISODE_TEXTS,
};

/* The part of an episode that can change after it was added. */
struct episode_head {
    uint64_t place;    /* its offset in the list */
    uint64_t reworded; /* the place of a void episode whose texts replace its own, or 0 */
    usec from;
    usec to;          /* NEVER while it lasts */
    usec seen;        /* when it was first seen, which is what a finding's figures are from */
    uint64_t leader;  /* of a finding: the link to the last that it has followed, or 0 */
    uint64_t repeats; /* and to the last that repeats_cause has given */
    enum episode_kind kind;
    enum level level; /* of a finding, like the next three */
    bool of_battery;
    bool of_starter;      /* its battery names an engine */
    bool end_unseen;      /* the recording broke off, and it was gone afterwards */
    enum gap_cause cause; /* of a gap, like the next five */
    bool after_gap;       /* it began as another ended, so `before` may be much older */
    bool has_before;
    bool has_after;
    decimal before;
    decimal after;
    decimal figures[START_FIGURES]; /* of a start; each is 0 if it is not known */
    uint32_t uid;                   /* of a write */
    uint32_t pid;
    uint16_t lengths[EPISODE_TEXTS]; /* of the texts that are stored after it */
};

struct episode {
    struct episode_head head;
    char texts[EPISODE_TEXTS][EPISODE_TEXT_SIZE]; /* safe to show */
    uint64_t next;                                /* the place of the one after it */
};

/* A zeroed list is empty. */
struct episodes {
    FILE *file;
    uint64_t file_size;
    struct buffer recent;
    int error; /* the first errno */

    usec from; /* the window, once the list is finished */
    usec to;
    size_t counts[EPISODE_START + 1]; /* of those that touch it, by kind */
    bool ends_unrecorded;             /* nothing is known from `unrecorded_from` to its end */
    usec unrecorded_from;
};

/* Sets head->place, which episodes_update needs. */
void episodes_add(struct episodes *episodes, struct episode_head *head,
                  const char *const texts[EPISODE_TEXTS]);
/* Stores a head that has changed. */
void episodes_update(struct episodes *episodes, const struct episode_head *head);
/* Gives an episode new texts. */
void episodes_reword(struct episodes *episodes, struct episode_head *head,
                     const char *const texts[EPISODE_TEXTS]);
void episodes_close(struct episodes *episodes);

/* Sets the window. The rest of these need that. */
void episodes_finish(struct episodes *episodes, usec from, usec to);
/* Reads the next of this kind that touches the window. Start with a zeroed episode. */
bool episodes_next(const struct episodes *episodes, enum episode_kind kind,
                   struct episode *episode);
/* Reads the episode that a link leads to. Returns false if the link is 0. */
bool episodes_follow(const struct episodes *episodes, uint64_t link, struct episode *episode);
bool episode_touches(const struct episodes *episodes, const struct episode_head *head);
/* Whether it is still so at the window's end, or where the recording ends before that. */
bool episode_lasts(const struct episodes *episodes, const struct episode_head *head);
/* Returns its end, or the last time in the window at which it is known to have lasted. */
usec episode_end(const struct episodes *episodes, const struct episode_head *head);

static inline uint64_t episode_link(const struct episode_head *head)
{
    return head->place + 1;
}

/* Returns "silent", "asleep", "not_recorded" or "frames_lost". */
const char *gap_cause_name(enum gap_cause cause);
