/* A node whose bus and clock are the test's. Frames are in cansend's form. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/checkpoint/memory.h"
#include "lib/checkpoint/saving.h"
#include "lib/node/node.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

enum wire {
    WIRE_GOOD,
    WIRE_FULL,           /* write() gives ENOBUFS */
    WIRE_UNACKNOWLEDGED, /* the kernel takes frames, and they stay in `stuck` */
};

struct harness {
    struct config *config;
    struct node node;
    usec now;
    enum wire wire;
    struct can_frame stuck[16];
    size_t stuck_count;
    size_t attempts;       /* to write a frame */
    struct buffer sent;    /* each frame that left, and a space */
    struct buffer events;  /* the lines that a watcher gets, and the notices */
    struct buffer replies; /* of the writes that are done */
    struct buffer changes; /* of findings and settings; see harness_changes */
    size_t verdicts;       /* how often the list of findings has changed */
    size_t findings;       /* how many there were then */
    struct buffer text;
    bool remembers;       /* set it to have the memory saved whenever the daemon would */
    struct buffer memory; /* the file, or empty */
    size_t saves;
    size_t saved_bytes;
    struct anchor anchor;
    struct saving saving;
    usec save_at;
    usec clock_offset; /* the wall clock less `now` */
    /* If set, sees each frame that leaves. It must not call the harness. */
    void (*tap)(void *context, const struct can_frame *frame);
    void *tap_context;
};

/* With the link down. */
struct harness *harness_new(const char *yaml);
/* With the link up for 2 s, our address held, and nothing in `sent` or `events`. */
struct harness *harness_start(const char *yaml);
void harness_free(struct harness *harness);
void harness_reload(struct harness *harness, const char *yaml);

static inline usec harness_wall(const struct harness *harness)
{
    return harness->now + harness->clock_offset;
}
/* Saves the memory, as a daemon that is stopped does. Without this, harness_boot is a power cut. */
void harness_stop(struct harness *harness);
/* Starts a new node from the memory, with the link up and with `now` at `uptime`. `yaml` is NULL
 * for the same configuration. */
void harness_boot(struct harness *harness, const char *yaml, usec uptime, usec wall);
void harness_suspend(struct harness *harness, usec duration);

struct can_frame harness_frame(const char *text);
void harness_receive(struct harness *harness, const struct can_frame *frame);
/* Any number of frames, with spaces between. */
void harness_hear(struct harness *harness, const char *frames);
void harness_wait(struct harness *harness, usec duration);
/* Waits, and hears the frames at the end of every second. */
void harness_keep_hearing(struct harness *harness, const char *frames, int seconds);
void harness_set_wire(struct harness *harness, enum wire wire);

/* Each text lasts until the next call of one of these. The first three empty what they return. */
const char *harness_sent(struct harness *harness);
const char *harness_events(struct harness *harness);
const char *harness_replies(struct harness *harness);
/* Submits a `set` or `run`, and returns harness_replies: "" while it is pending. */
const char *harness_write(struct harness *harness, const char *text);
/* The value as JSON and its quality, as "13.65 ok" or "null unknown". */
const char *harness_value(struct harness *harness, const char *name);
/* The codes and their quality, as "168/1 110/0 ok". */
const char *harness_faults(struct harness *harness, const char *name);

/* The level and the ids, as "critical a.offline a.alarm.hot~". "~" is stale, "?" provisional. */
const char *harness_verdict(struct harness *harness);
/* A finding as "LEVEL: TEXT | ADVICE", or "" if there is none of that id. */
const char *harness_finding(struct harness *harness, const char *id);
/* What the journal would be told, as "raised a.offline; setting a.config.cells; ". It empties. */
const char *harness_changes(struct harness *harness);

size_t count_of(const char *text, const char *part);
/* Steps a generator that gives the same numbers on every machine. */
unsigned random_below(uint64_t *seed, size_t limit);

/* The seeds of a property test's histories. PREFIX_SEED in the environment chooses one, which runs
 * `alone`, and PREFIX_HISTORIES how many there are. */
struct seeds {
    unsigned first;
    unsigned count;
    bool alone;
};
struct seeds property_seeds(const char *prefix, unsigned usual_count);

#define assert_verdict(harness, expected) assert_string_equal(harness_verdict(harness), expected)
#define assert_changes(harness, expected) assert_string_equal(harness_changes(harness), expected)

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        const char *whole_ = (text);                                                               \
        if (!strstr(whole_, (part)))                                                               \
            fail_msg("no \"%s\" in \"%s\"", (part), whole_);                                       \
    } while (0)

#define assert_lacks(text, part)                                                                   \
    do {                                                                                           \
        const char *whole_ = (text);                                                               \
        if (strstr(whole_, (part)))                                                                \
            fail_msg("\"%s\" is in \"%s\"", (part), whole_);                                       \
    } while (0)
