/* A diagnosis is what `canbatt doctor` has to say: a list of remarks, each with its advice. */
#pragma once

#include "lib/model/config.h"

enum remark_kind {
    REMARK_DEPARTURE, /* something differs from what we assume; the advice is the cure */
    REMARK_NOTE,      /* something could not be checked, or is worth knowing */
    REMARK_ASSUMED,   /* a value that rests on an assumption; the advice says how to check it */
    REMARK_KINDS,
};

struct remark {
    enum remark_kind kind;
    /* The name of the check, such as "link.down" or "charger.short"; or of the assumed value. */
    char id[DEVICE_NAME_MAX + 1 + SIGNAL_NAME_MAX + 1];
    char device[DEVICE_NAME_MAX + 1]; /* or "" */
    char text[700];
    char advice[700];
};

/* A zeroed diagnosis is empty. */
struct diagnosis {
    struct remark *remarks;
    size_t count;
    size_t counts[REMARK_KINDS];
    bool failed; /* memory ran out, so a remark is missing */
    struct remark spare;
};

/* Adds a remark. `device` may be NULL. The result is never NULL, and lasts until the next call. */
__attribute__((format(printf, 5, 6))) struct remark *
diagnosis_add(struct diagnosis *diagnosis, enum remark_kind kind, const char *device,
              const char *check, const char *format, ...);

/* Adds to the remark's advice. */
__attribute__((format(printf, 2, 3))) void remark_advise(struct remark *remark, const char *format,
                                                         ...);

void diagnosis_free(struct diagnosis *diagnosis);

#define add_departure(diagnosis, ...) diagnosis_add(diagnosis, REMARK_DEPARTURE, __VA_ARGS__)
#define add_note(diagnosis, ...) diagnosis_add(diagnosis, REMARK_NOTE, __VA_ARGS__)

/* For printf arguments: a time in seconds, to a hundredth below one second and else to a tenth. */
struct decimal_text seconds_rounded(usec time);
