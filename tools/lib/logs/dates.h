/* Reads the dates in the headers of logs. Few name a time zone, so a date is a reading of a
 * clock, counted from 1970 as if it were UTC. Each function returns NO_DATE for what is no date. */
#pragma once

#include "lib/base/usec.h"

#define NO_DATE NEVER
#define ONE_DAY SECONDS(24 * 3600)

/* This is what a log has said of the date of the frames that follow. */
struct log_date {
    enum {
        DATE_NONE,        /* the times are Unix times, or have no date */
        DATE_UTC_START,   /* the recording began at the Unix time `stated` */
        DATE_LOCAL_START, /* the local clock read `stated` when the recording began */
        DATE_LOCAL_TIMES, /* each time is a reading of the local clock */
    } kind;
    usec stated;
    usec origin;       /* added to a frame's time, it gives that time on the same clock */
    const char *doubt; /* why the frames may belong at another time, or NULL */
};

/* Returns the date of a recording that began at `stated`, when the log's own time was `time`. */
struct log_date date_of_start(usec stated, usec time);

usec date_from_parts(uint32_t year, uint32_t month, uint32_t day, usec time_of_day);

/* Reads "Mon Mar 02 08:00:00.000 am 2026", in English or German. */
usec date_from_words(const char *at);

/* Reads 2026-03-02, 2.3.2026 or 2:3:2026, and the time of day after it. The order in 2/3/2026
 * depends on the country, so that is no date. */
usec date_from_numbers(const char *at);
